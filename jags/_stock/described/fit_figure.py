"""The figure of one node's observations against the fit."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from marmam.core import COLOURS, Axes, Canvas, Figure, panels, shared_legend
from marmam.jags._stock.described.panels import Layout, Panel

_WIDTH = 9.0
_POINTS_IN_AN_INCH = 72
_WIDEST_BAR = 9  # in points
_CAPTION = (
    "Dots are the data. The dark bar is the 95% credible interval of the value that the model expects, and the dash "
    "is its median. The pale bar is the 95% predictive interval, which adds the error of an observation."
)


def figure_name(node: str) -> str:
    return f"fit_{node}"


def fit_figure(node: str, layout: Layout, further_sentences: Sequence[str]) -> Figure:
    count = len(layout.panels)
    columns = _columns(count)
    height = 4.0 if count <= 2 else 1.1 + 1.9 * math.ceil(count / columns)
    caption = " ".join([_CAPTION, *layout.sentences, *further_sentences])
    return Figure(figure_name(node), f"Fit to '{node}'", partial(_draw, layout), caption, "fit", size=(_WIDTH, height))


def _columns(count: int) -> int:
    if count <= 4:
        return min(count, 2)
    return 3 if count <= 12 else 4


def _draw(layout: Layout, canvas: Canvas) -> None:
    count = len(layout.panels)
    columns = _columns(count)
    is_x_shared = len({panel.x_label for panel in layout.panels}) == 1
    for number, (axes, panel) in enumerate(
        zip(panels(canvas, count, columns, sharex=is_x_shared), layout.panels, strict=True)
    ):
        _plot(axes, panel, 0.8 * _POINTS_IN_AN_INCH * _WIDTH / columns)
        if number % columns == 0:
            axes.set_ylabel(layout.y_label)
        if number >= count - columns:
            axes.set_xlabel(panel.x_label)
            axes.tick_params(labelbottom=True)
        axes.locator_params(nbins=8 if columns == 1 else 4)
    shared_legend(canvas)


def _plot(axes: Axes, panel: Panel, width_in_points: float) -> None:
    places = max(len(panel.x), np.ptp(panel.x) + 1 if panel.is_by_count else 0)
    bar = float(np.clip(0.7 * width_in_points / places, 0.8, _WIDEST_BAR))
    dot = float(np.clip(bar, 1.5, 4.5))
    lower, _, upper = panel.predicted
    axes.vlines(panel.x, lower, upper, color="#C6DDEE", linewidth=bar, label="95% predictive interval")
    lower, median, upper = panel.expected
    axes.vlines(panel.x, lower, upper, color="#5FA5CE", linewidth=bar, label="95% interval of the expected value")
    axes.plot(panel.x, median, "_", color=COLOURS[0], markersize=bar + 2, markeredgewidth=1.5, label="Expected")
    axes.plot(panel.x, panel.observed, "o", color="black", markersize=dot, markeredgewidth=0, label="Observed")
    if panel.title:
        axes.set_title(panel.title, y=1)
    if panel.is_by_count:
        axes.locator_params("x", integer=True, min_n_ticks=1)
    axes.yaxis.set_major_formatter(lambda value, _: f"{round(value, 12):,.10g}")
