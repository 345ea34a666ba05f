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
_LONG_SERIES = 40
_PALE = "#C6DDEE"
_DARK = "#5FA5CE"
_CAPTION = (
    "Dots are the data. The dark bar is the 95% interval of the value that the model expects, and the dash "
    "is its median. The pale bar is the 95% predictive interval, which adds the error of an observation."
)


def figure_name(node: str) -> str:
    return f"fit_{node}"


def fit_figure(node: str, layout: Layout, further_sentences: Sequence[str], *, is_a_sample: bool) -> Figure:
    title = f"Fit to a random sample of '{node}'" if is_a_sample else f"Fit to '{node}'"
    rows = math.ceil(len(layout.panels) / _columns(layout))
    height = 4.0 if rows == 1 else 1.1 + 1.9 * rows
    caption = " ".join([_CAPTION, *layout.sentences, *further_sentences])
    return Figure(figure_name(node), title, partial(_draw, layout), caption, "fit", size=(_WIDTH, height))


def _columns(layout: Layout) -> int:
    count = len(layout.panels)
    if count <= 3 and all(panel.is_by_count for panel in layout.panels):
        is_long = max(len(panel.x) for panel in layout.panels) > _LONG_SERIES
        return 1 if is_long else count
    if count <= 4:
        return min(count, 2)
    return 3 if count <= 12 else 4


def _draw(layout: Layout, canvas: Canvas) -> None:
    count = len(layout.panels)
    columns = _columns(layout)
    is_x_shared = len({panel.x_label for panel in layout.panels}) == 1
    every_x = np.concatenate([panel.x for panel in layout.panels])
    room = 0.7 * _POINTS_IN_AN_INCH * _WIDTH / columns
    all_axes = panels(canvas, count, columns, sharex=is_x_shared)
    for number, (axes, panel) in enumerate(zip(all_axes, layout.panels, strict=True)):
        places = len(panel.x)
        if panel.is_by_count:
            places = max(places, int(np.ptp(every_x if is_x_shared else panel.x)) + 1)
        _plot(axes, panel, bar_width=float(np.clip(0.7 * room / places, 0.8, _WIDEST_BAR)))
        if number % columns == 0:
            axes.set_ylabel(layout.y_label)
        if number >= count - columns:
            axes.set_xlabel(panel.x_label)
            axes.tick_params(labelbottom=True)
        axes.locator_params("x", nbins=8 if columns == 1 else 4)
        axes.locator_params("y", nbins=5)
    _add_legend(canvas)


def _plot(axes: Axes, panel: Panel, bar_width: float) -> None:
    lower, _, upper = panel.predicted
    axes.vlines(panel.x, lower, upper, color=_PALE, linewidth=bar_width)
    lower, median, upper = panel.expected
    axes.vlines(panel.x, lower, upper, color=_DARK, linewidth=bar_width)
    axes.plot(panel.x, median, "_", color=COLOURS[0], markersize=bar_width + 2, markeredgewidth=1.5)
    dot = float(np.clip(bar_width, 2, 4.5))
    axes.plot(panel.x, panel.observed, "o", color="black", markersize=dot, markeredgewidth=0)
    if panel.title:
        axes.set_title(panel.title, y=1)  # at a fixed height, which is quicker to lay out
    if panel.is_by_count:
        axes.locator_params("x", integer=True, min_n_ticks=1)
    axes.yaxis.set_major_formatter(lambda value, _: f"{round(value, 12) + 0.0:,.10g}")


def _add_legend(canvas: Canvas) -> None:
    """Its marks are drawn apart, since those of crowded data are too thin to tell."""
    axes = canvas.axes[0]
    axes.plot([], [], "o", color="black", markersize=4, label="Observed")
    axes.plot([], [], "_", color=COLOURS[0], markersize=10, markeredgewidth=1.5, label="Expected")
    axes.plot([], [], color=_DARK, linewidth=7, label="95% interval of the expected")
    axes.plot([], [], color=_PALE, linewidth=7, label="95% predictive interval")
    shared_legend(canvas)
