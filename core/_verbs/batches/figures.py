"""A batch's fits side by side: series overlaid, and other estimates as points with their intervals."""

import math
import textwrap
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from marmam.core._basics import format_date, format_number
from marmam.core._contract import Canvas, Figure, Table
from marmam.core._drawing import COLOURS, label_counts, panels, shared_legend
from marmam.core._runs import EPOCH

_MOST_PANELS = 12
_MOST_FITS_DRAWN = 60
_MOST_LINES_NAMED = 15
_LABEL_WIDTH = 50
_STYLES = ("-", "--", ":", "-.")


def side_by_side(rows: pd.DataFrame, titles: Mapping[str, str]) -> Iterator[Figure | Table]:
    """Yield a figure and a readable table for each result table that is small enough to take in."""
    rows = rows.assign(fit=rows.fit.mask(rows.converged == "no", rows.fit + " (not converged)"))
    # A fixed value, the same in every fit, has nothing to show.
    each = rows.groupby(["table", "quantity"])
    rows = rows[(each.estimate.transform("nunique") > 1) | (each.width.transform("max") > 0)]
    for table, part in rows.groupby("table", sort=False):
        if part.quantity.nunique() > _MOST_PANELS:
            continue
        name = f"by_fit_{table}"
        title = titles[table]
        part = part.assign(quantity=_without_common_words(part.quantity).replace("", title))
        is_by_year = part.groupby(["fit", "quantity"]).size().max() > 1
        if is_by_year:
            yield _series_figure(name, title, part)
            part = part.sort_values("year", kind="stable").groupby(["fit", "quantity"]).tail(1).sort_index()
        elif part.fit.nunique() <= _MOST_FITS_DRAWN:
            yield _points_figure(name, title, part)
        texts = part.assign(text=[_text(row) for row in part.itertuples()])
        wide = texts.pivot_table(values="text", index="fit", columns="quantity", aggfunc="first", sort=False)
        yield Table(name, title, wide.fillna("").reset_index(), "Estimates, with 95% intervals in brackets.")


def _lines_of_longest_name(part: pd.DataFrame) -> int:
    return max(len(textwrap.wrap(fit, _LABEL_WIDTH)) for fit in part.fit.unique())


def _series_figure(name: str, title: str, part: pd.DataFrame) -> Figure:
    fits = part.fit.nunique()
    height = 2 + 2.8 * math.ceil(part.quantity.nunique() / 2)
    if _lines_of_longest_name(part) > 1:  # the legend then has one column
        height += 0.2 * min(fits, _MOST_LINES_NAMED)
    caption = "The black line is the base, and the band is its 95% interval."
    if fits > _MOST_FITS_DRAWN:
        caption += f" Only the first {_MOST_FITS_DRAWN} fits are drawn."
    return Figure(name, title, partial(_series, part), caption, size=(9, height))


def _points_figure(name: str, title: str, part: pd.DataFrame) -> Figure:
    height_of_a_fit = 0.08 + 0.14 * _lines_of_longest_name(part)
    height_of_a_row = 1.0 + height_of_a_fit * part.fit.nunique()
    height = 0.4 + height_of_a_row * math.ceil(part.quantity.nunique() / 4)
    caption = "The dashed line is the base. Any bars are 95% intervals."
    return Figure(name, title, partial(_points, part), caption, size=(9, height))


def _without_common_words(quantities: pd.Series) -> pd.Series:
    """Shorten labels such as `North, pups` by the parts that all of them share."""
    distinct = pd.Series(quantities.unique(), quantities.unique())
    words = distinct.str.split(", ", expand=True).fillna("")
    varying = words.loc[:, words.nunique() > 1]
    if not varying.size:
        return quantities
    return quantities.map(varying.agg(lambda row: ", ".join(filter(None, row)), axis="columns"))


def _date(day: float) -> str:
    return format_date(EPOCH + pd.Timedelta(days=round(day)), year=False)


def _short(value: float, _: object) -> str:
    return f"{value / 1e6:g} M" if abs(value) >= 1e6 else f"{value:,.6g}"


def _text(row: Any) -> str:
    if pd.isna(row.estimate):
        return ""
    show = _date if row.is_date else format_number
    text = show(row.estimate)
    if pd.notna(row.width):
        text += f" ({show(row.lower)} to {show(row.upper)})"
    if pd.notna(row.year):
        text += f" in {row.year:.0f}"
    return text


def _series(part: pd.DataFrame, canvas: Canvas) -> None:
    fits = list(part.fit.unique())[:_MOST_FITS_DRAWN]
    by_quantity = part[part.fit.isin(fits)].groupby("quantity", sort=False)
    for axes, (quantity, rows) in zip(panels(canvas, len(by_quantity), 2), by_quantity, strict=True):
        for fit, own in rows.sort_values("year", kind="stable").groupby("fit", sort=False):
            number = fits.index(fit)
            is_base = number == 0
            axes.plot(
                own.year,
                own.estimate,
                label=fit if number < _MOST_LINES_NAMED else "",
                color="black" if is_base else COLOURS[(number - 1) % 6],
                linestyle=_STYLES[number % len(_STYLES)],
                linewidth=2.2 if is_base else 1.3,
                zorder=3 if is_base else 2,
                marker="o",
                markevery=[-1],
                markersize=4,
            )
            if is_base:
                axes.fill_between(own.year, own.lower, own.upper, color="black", alpha=0.1, linewidth=0)
        axes.set(xlabel="Year", title=quantity if len(by_quantity) > 1 else "")
        axes.locator_params("x", integer=True)
        label_counts(axes, rows.statistic.iloc[0].replace("_", " ").capitalize())
        axes.set_ylim(bottom=min(0, rows[["estimate", "lower"]].min().min()))
    shared_legend(canvas)


def _points(part: pd.DataFrame, canvas: Canvas) -> None:
    by_quantity = part.groupby("quantity", sort=False)
    fits = list(part.fit.unique())
    grid = panels(canvas, len(by_quantity), 4, sharey=True)
    for axes, (quantity, rows) in zip(grid, by_quantity, strict=True):
        places = [fits.index(fit) for fit in rows.fit]
        axes.hlines(places, rows.lower, rows.upper, color=COLOURS[0])
        axes.plot(rows.estimate, places, "o", markersize=4)
        if pd.notna(base := rows.base.iloc[0]):
            axes.axvline(base, color="black", linestyle="--", linewidth=0.8)
        axes.set_xlabel(textwrap.fill(quantity, 72 // min(len(grid), 4)))
        axes.locator_params("x", nbins=3, integer=bool(rows.is_date.any()))
        axes.xaxis.set_major_formatter((lambda day, _: _date(day)) if rows.is_date.any() else _short)
        axes.tick_params(labelsize=8)
    grid[0].set_yticks(range(len(fits)), [textwrap.fill(fit, _LABEL_WIDTH) for fit in fits])
    grid[0].set_ylim(len(fits) - 0.5, -0.5)
