"""The findings, tables and figures that most models' results have."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import SupportsFloat

import numpy as np
import pandas as pd

from marmam.core._basics import format_number
from marmam.core._contract import Array, Canvas, Figure, Finding, IntArray, Table
from marmam.core._drawing.figures import COLOURS, label_counts, plot_band, plot_levels, plot_surveys, shared_legend
from marmam.core._drawing.gaps import plot_unrecorded


def finding_from(
    label: str,
    draws: Array,
    show: Callable[[float], str] = format_number,
    centre: Callable[[Array], SupportsFloat] = np.median,
    *,
    key: str = "",
    unit: str = "",
) -> Finding:
    """Return a headline answer with its 95% interval.

    Args:
        label: What it is, in words.
        draws: Its draws.
        show: Turns each number into text.
        centre: Gives the estimate from the draws.
        key: A name for what it is, as in `Finding`.
        unit: Its unit.
    """
    estimate = float(centre(draws))
    lower, upper = map(float, np.quantile(draws, [0.025, 0.975]))
    interval = "" if show(lower) == show(upper) else f"{show(lower)} to {show(upper)}"
    finding = Finding(label, show(estimate), interval, key=key, unit=unit)
    if not np.isfinite([estimate, lower, upper]).all():
        return finding
    return replace(finding, estimate=estimate, lower=lower, upper=upper)


def reference_table(points: Mapping[str, float], caption: str = "") -> Table:
    """Return the table `reference_points`, from the `points` by name, with a `caption`."""
    return Table(
        "reference_points",
        "Reference points",
        pd.DataFrame(points.items(), columns=["name", "value"]),
        caption,
        rests_on=["reference", "status"],
    )


def history_figure(
    name: str,
    title: str,
    years: IntArray | Array | Sequence[int],
    draws: Array,
    *,
    label: str = "Animals",
    surveys: pd.DataFrame | None = None,
    levels: Mapping[str, float] | None = None,
    catches: Mapping[str, Array] | None = None,
    assumed_catch: Array | None = None,
    note: str = "",
) -> Figure:
    """Return a figure of a quantity by year, above a panel of any catches.

    Args:
        name: The figure's name.
        title: Its heading.
        years: The calendar years.
        draws: An array of (draw, year).
        label: The label of the y axis.
        surveys: A table of `year`, `estimate` and `cv`, and perhaps `series`.
        levels: Reference levels, by name.
        catches: The catch in each year, by its kind. It is NaN in a year with no record.
        assumed_catch: What the model puts in the place of the catch, in the years with no record.
        note: A sentence to add to the caption.
    """
    kinds = {kind: np.nan_to_num(values) for kind, values in (catches or {}).items() if np.nansum(values)}

    def draw(canvas: Canvas) -> None:
        heights = [3, 1] if kinds else [3]
        grid = canvas.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        above = grid[0]
        below = grid[-1]  # the same axes, if there are no catches
        plot_band(above, years, draws, label="Model")
        if surveys is not None:
            named = surveys if "series" in surveys else surveys.assign(series="absolute")
            for number, (series, own) in enumerate(named.groupby("series")):
                shown = "Surveys" if series == "absolute" else f"Series {series}"
                plot_surveys(above, own.year, own.estimate, own.cv, shown, number)
        plot_levels(above, levels or {})
        label_counts(above, label)
        stacked = np.zeros(len(years))
        for number, (kind, values) in enumerate(kinds.items()):
            colour = (COLOURS[-1], *COLOURS[4:0:-1])[number % 5]
            below.bar(years, values, 1, stacked, color=colour, label=kind if len(kinds) > 1 else "")
            stacked = stacked + values
        if kinds:
            recorded = np.sum([values for kind, values in (catches or {}).items() if kind in kinds], axis=0)
            plot_unrecorded(below, years, recorded, assumed_catch)
            label_counts(below, "Catch" if len(kinds) > 1 else next(iter(kinds)))
        below.set_xlabel("Year")
        below.locator_params("x", integer=True)
        shared_legend(canvas)

    caption = f"Lines are medians, and bands and bars are 95% intervals. {note}".strip()
    return Figure(name, title, draw, caption, size=(9, 5.5 if kinds else 4.5), rests_on=["reference"] if levels else [])
