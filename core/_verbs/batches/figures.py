"""A batch's fits side by side: series overlaid, and other estimates as points with their intervals."""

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
    for name, part in rows.groupby("table", sort=False):
        if (count := part.quantity.nunique()) > _MOST_PANELS:
            continue
        title = titles[name]
        fits = part.fit.nunique()
        lines = max(len(textwrap.wrap(fit, _LABEL_WIDTH)) for fit in part.fit.unique())
        part = part.assign(quantity=_without_common_words(part.quantity).replace("", title))
        if part.groupby(["fit", "quantity"]).size().max() > 1:
            caption = "The black line is the base, and the band is its 95% interval."
            size = (9, 2 + 2.8 * -(-count // 2) + 0.2 * min(fits, _MOST_LINES_NAMED) * (lines > 1))
            caption += f" Only the first {_MOST_FITS_DRAWN} fits are drawn." * (fits > _MOST_FITS_DRAWN)
            yield Figure(f"by_fit_{name}", title, partial(_series, part), caption, size=size)
            part = part.sort_values("year", kind="stable").groupby(["fit", "quantity"]).tail(1).sort_index()
        elif fits <= _MOST_FITS_DRAWN:
            size = (9, 0.4 + (1.0 + (0.08 + 0.14 * lines) * fits) * -(-count // 4))
            yield Figure(
                f"by_fit_{name}",
                title,
                partial(_points, part),
                "The dashed line is the base. Any bars are 95% intervals.",
                size=size,
            )
        wide = part.assign(text=[_text(row) for row in part.itertuples()]).pivot_table(
            "text", "fit", "quantity", "first", sort=False
        )
        yield Table(
            f"by_fit_{name}", title, wide.fillna("").reset_index(), "Estimates, with 95% intervals in brackets."
        )


def _without_common_words(quantities: pd.Series) -> pd.Series:
    distinct = pd.Series(quantities.unique(), quantities.unique())
    words = distinct.str.split(", ", expand=True).fillna("")
    varying = words.loc[:, words.nunique() > 1]
    return quantities.map(
        varying.agg(lambda row: ", ".join(filter(None, row)), axis="columns") if varying.size else distinct
    )


def _date(day: float) -> str:
    return format_date(EPOCH + pd.Timedelta(days=round(day)), year=False)


def _short(value: float, _: object) -> str:
    return f"{value / 1e6:g} M" if abs(value) >= 1e6 else f"{value:,.6g}"


def _text(row: Any) -> str:
    if pd.isna(row.estimate):
        return ""
    show = _date if row.is_date else format_number
    interval = f" ({show(row.lower)} to {show(row.upper)})" if pd.notna(row.width) else ""
    return f"{show(row.estimate)}{interval}" + (f" in {row.year:.0f}" if pd.notna(row.year) else "")


def _series(part: pd.DataFrame, canvas: Canvas) -> None:
    fits = list(part.fit.unique())[:_MOST_FITS_DRAWN]
    by_quantity = part[part.fit.isin(fits)].groupby("quantity", sort=False)
    for axes, (quantity, rows) in zip(panels(canvas, len(by_quantity), 2), by_quantity, strict=True):
        for fit, own in rows.sort_values("year", kind="stable").groupby("fit", sort=False):
            number = fits.index(fit)
            colour = COLOURS[(number - 1) % 6] if number else "black"
            style: dict[str, Any] = {
                "color": colour,
                "linestyle": _STYLES[number % 4],
                "marker": "o",
                "markevery": [-1],
                "linewidth": 1.3 if number else 2.2,
                "zorder": 2 if number else 3,
            }
            axes.plot(own.year, own.estimate, label=fit if number < _MOST_LINES_NAMED else "", markersize=4, **style)
            if not number:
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
