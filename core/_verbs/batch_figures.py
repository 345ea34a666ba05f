"""A batch's fits side by side: series overlaid, and other estimates as points with their intervals."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from marmam.core._basics import format_date, format_number
from marmam.core._contract import Canvas, Figure, Table
from marmam.core._drawing import COLOURS, label_counts, panels, shared_legend
from marmam.core._reports import Language
from marmam.core._runs import EPOCH, StoredRun, all_estimates
from marmam.core._verbs.hindcast_figure import stored_hindcast_figure

_PREFIX = "by_fit_"
DATE_COLUMNS = {"estimate": "date", "lower": "date_lower", "upper": "date_upper"}

_MOST_PANELS = 12
_MOST_FITS_DRAWN = 60
_MOST_LINES_NAMED = 15
_LABEL_WIDTH = 50
_STYLES = ("-", "--", ":", "-.")


def figures_of_batch(batch: StoredRun) -> list[Figure]:
    """Return a finished batch's figures, from its tables. They need neither its fits nor its plugin."""
    drawn = {figure.name: figure.title for figure in batch.manifest.fit.figures}
    figures: list[Figure] = []
    if "comparison" in batch.table_names:
        rows = stored_comparison(batch)
        titles = {table: drawn[_PREFIX + table] for table in rows.table.unique() if _PREFIX + table in drawn}
        if titles:
            figures += figures_by_fit(rows[rows.table.isin(list(titles))], titles)
    return [*figures, *stored_hindcast_figure(batch)]


def stored_comparison(batch: StoredRun) -> pd.DataFrame:
    """Return a batch's table `comparison` with its dates as days, and with the base's estimates."""
    rows = batch.table("comparison").astype({"year": float})
    texts = rows.columns.intersection(["quantity", "converged", "region", "hunt"])
    rows[texts] = rows[texts].astype(object).fillna("")
    rows["is_date"] = rows.date.notna() if "date" in rows else False
    for number, date in DATE_COLUMNS.items():
        if date in rows:
            rows[number] = rows[number].mask(rows.is_date, (rows[date] - EPOCH) / pd.Timedelta(days=1))
    return rows.assign(base=rows.estimate - rows.change)


def figures_by_fit(rows: pd.DataFrame, titles: Mapping[str, str]) -> Iterator[Figure]:
    """Yield a figure for each result table that is small enough to take in."""
    rows = rows.assign(fit=rows.fit.mask(rows.converged == "no", rows.fit + " *"))
    if "hunt" in rows:
        in_words = (rows.region.fillna("") + ", " + rows.hunt.fillna("")).str.strip(", ")
        rows = rows.assign(quantity=in_words.where(in_words != "", rows.quantity))
    for table, part in _worth_showing(rows, titles):
        if _is_by_year(part):
            figure = _series_figure(_PREFIX + table, titles[table], part)
        elif part.fit.nunique() <= _MOST_FITS_DRAWN:
            figure = _points_figure(_PREFIX + table, titles[table], part)
        else:
            continue
        if (part.converged == "no").any():
            figure = replace(figure, caption=f"{figure.caption} A star marks a fit that did not converge.")
        yield figure


def tables_by_fit(rows: pd.DataFrame, titles: Mapping[str, str]) -> Iterator[Table]:
    """Yield the same estimates laid out for reading, with a series in its last year alone."""
    rows = rows.assign(fit=rows.fit.mask(rows.converged == "no", rows.fit + " (not converged)"))
    for table, part in _worth_showing(rows, titles):
        if _is_by_year(part):
            part = part.sort_values("year", kind="stable").groupby(["fit", "quantity"]).tail(1).sort_index()
        texts = part.assign(text=[_text(row) for row in part.itertuples()])
        wide = texts.pivot_table(values="text", index="fit", columns="quantity", aggfunc="first", sort=False)
        caption = "Estimates, with 95% intervals in brackets."
        yield Table(_PREFIX + table, titles[table], wide.fillna("").reset_index(), caption)


def _worth_showing(rows: pd.DataFrame, titles: Mapping[str, str]) -> Iterator[tuple[str, pd.DataFrame]]:
    # A fixed value, the same in every fit, has nothing to show.
    each = rows.groupby(["table", "quantity"])
    rows = rows[(each.estimate.transform("nunique") > 1) | (each.width.transform("max") > 0)]
    for table, part in rows.groupby("table", sort=False):
        if part.quantity.nunique() <= _MOST_PANELS:
            yield table, part.assign(quantity=_without_common_words(part.quantity).replace("", titles[table]))


def _is_by_year(part: pd.DataFrame) -> bool:
    return bool(part.groupby(["fit", "quantity"]).size().max() > 1)


def abundance_by_fit(runs: Sequence[tuple[str, StoredRun]], language: Language) -> Figure | None:
    """Return some named fits' abundance over that of the first, for a document. Without a series there is none."""
    named = runs[:_MOST_LINES_NAMED]
    series = [_abundance_of(run).assign(fit=name) for name, run in named]
    if series[0].empty or not any(len(one) for one in series[1:]):
        return None
    rows = pd.concat(series)
    rows = rows[rows.quantity.isin(series[0].quantity.unique()[:_MOST_PANELS])]
    rows = rows.assign(quantity=_without_common_words(rows.quantity), statistic="abundance")
    caption = [language.say("The black line is this assessment, and the band is its 95% interval.")]
    if len(named) < len(runs):
        caption.append(language.say("Only the first {count} fits are drawn.", count=len(named)))
    figure = _series_figure("abundance", "", rows)

    def draw(canvas: Canvas) -> None:
        figure.draw(canvas)
        for axes in canvas.axes:
            axes.set(xlabel=language.say("Year"), ylabel=language.say("Abundance (animals)"))
            axes.yaxis.set_major_formatter(lambda value, _: language.number(round(value, 6)))

    return replace(figure, draw=draw, caption=" ".join(caption))


def _abundance_of(run: StoredRun) -> pd.DataFrame:
    if "stock_history" in run.table_names:
        history = run.table("stock_history")
        return history[["year", "lower", "upper"]].assign(estimate=history["median"], quantity="")
    return all_estimates(run, ["abundance"]).dropna(subset="year")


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
        if (rows.statistic == "take").all() and rows.estimate.max() > 0:  # so that a small difference looks small
            axes.set_xlim(-0.03 * rows.estimate.max(), 1.05 * rows.estimate.max())
        axes.set_xlabel(textwrap.fill(quantity, 72 // min(len(grid), 4)))
        axes.locator_params("x", nbins=3, integer=bool(rows.is_date.any()))
        axes.xaxis.set_major_formatter((lambda day, _: _date(day)) if rows.is_date.any() else _short)
        axes.tick_params(labelsize=8)
    grid[0].set_yticks(range(len(fits)), [textwrap.fill(fit, _LABEL_WIDTH) for fit in fits])
    grid[0].set_ylim(len(fits) - 0.5, -0.5)
