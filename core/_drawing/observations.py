"""The figure of observations beside what the fit predicts of them."""

import math

import pandas as pd

from marmam.core._contract import Axes, Canvas, Figure
from marmam.core._drawing.figures import COLOURS, label_counts, panels, shared_legend

_MOST_SERIES = 12
_CAPTION = (
    "Each bar holds 95% of the values that the fitted model would give for that observation. "
    "It includes the error of sampling, and any extra error that the model estimates."
)


def observations_figure(name: str, title: str, compared: pd.DataFrame, label: str, note: str = "") -> Figure:
    """Return a figure of data against the fit, by year, with a panel for each series.

    Args:
        name: The figure's name.
        title: Its heading.
        compared: What `observations` returns.
        label: The label of the y axis.
        note: A sentence to add to the caption.
    """
    caption = f"{_CAPTION} {note}".strip()
    if compared.series.nunique() > _MOST_SERIES:
        compared = largest_series(compared, _MOST_SERIES)
        caption += f" These are the {_MOST_SERIES} largest series."
    series = compared.groupby("series", sort=False)

    def draw(canvas: Canvas) -> None:
        for axes, (series_name, own) in zip(panels(canvas, len(series), 2), series, strict=True):
            _plot_series(axes, own, label)
            axes.set_title(series_title(str(series_name)), y=1)  # at a fixed height, which is quicker to lay out
        shared_legend(canvas)

    height = max(4.0, 1.2 + 2.2 * math.ceil(len(series) / 2))
    return Figure(name, title, draw, caption, "fit", size=(9, height))


def largest_series(compared: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return the rows of the `count` series whose observations are largest on average."""
    largest = compared.groupby("series")["observed"].mean().nlargest(count).index
    return compared[compared.series.isin(largest)]


def series_title(series: str) -> str:
    """Return the title of a series' panel. One word stays as it is, since it may be a node, whose case matters."""
    if series.isdigit():
        return f"Series {series}"
    if " " not in series:
        return series
    return series[:1].upper() + series[1:]


def _plot_series(axes: Axes, own: pd.DataFrame, label: str) -> None:
    width = 5 if own.year.nunique() <= 30 else 2.5
    axes.vlines(
        own.year, own.lower, own.upper, color=COLOURS[0], alpha=0.3, linewidth=width, label="95% predictive interval"
    )
    axes.plot(own.year, own.fitted, "_", color=COLOURS[0], markersize=width + 3, markeredgewidth=1.5, label="Model")
    axes.plot(own.year, own.observed, "o", color="black", markersize=3, label="Observed", clip_on=False)
    axes.set(xlabel="Year", ylabel=label)
    if own.observed.min() >= 0 and own.observed.max() > 1:
        label_counts(axes, label)
    if pd.api.types.is_numeric_dtype(own.year) and own.year.nunique() == 1:
        axes.set_xlim(own.year.iloc[0] - 2, own.year.iloc[0] + 2)
    axes.locator_params("x", integer=True, nbins=6)
