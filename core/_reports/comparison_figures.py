"""A comparison's figures: the runs' abundance on one chart, and a bridge as a waterfall."""

import itertools
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from marmam.core._contract import Axes, Canvas, Figure
from marmam.core._drawing import COLOURS, shared_legend
from marmam.core._reports.bridge_sentences import in_brief, shown_beside, step_title
from marmam.core._reports.language import Language
from marmam.core._runs import (
    BridgeStep,
    ComparedRun,
    ComparedRuns,
    ComparedStock,
    StoredRun,
    abundance_is_within_error,
    read_comparison,
    take_is_within_error,
)

_LINES = ("--", "-", "-.", ":")
_RISE = COLOURS[0]
_FALL = COLOURS[1]
_TOTAL = COLOURS[-1]
_LETTERS_IN_A_LINE = 34


class _Bar(NamedTuple):
    """A level of a waterfall. It `follows` the one before if both count the same thing."""

    level: float | None
    follows: bool = False
    is_within_error: bool = False


def figures_of_comparison(run: StoredRun, language: Language | None = None) -> list[Figure]:
    """Return a finished comparison's figures, from its own files. They are in English, unless a `language` is given."""
    comparison = read_comparison(run)
    language = language or Language()
    return [*overlays(comparison, language), *waterfalls(comparison, language, in_full=True)]


def overlays(comparison: ComparedRuns, language: Language) -> list[Figure]:
    """Return a figure of the runs' abundance for each region."""
    title = language.say("Abundance in each run")
    caption = language.say("Lines are estimates, and bands are 95% intervals.")
    regions = comparison.histories.groupby("region", sort=False)
    return [
        Figure(
            "abundance",
            title,
            partial(_draw_overlay, comparison.record.runs, str(region), rows, language),
            caption,
            group=str(region) if len(regions) > 1 else "",
            size=(8, 4),
        )
        for region, rows in regions
    ]


def _draw_overlay(
    runs: Sequence[ComparedRun], region: str, rows: pd.DataFrame, language: Language, canvas: Canvas
) -> None:
    axes = canvas.subplots()
    for run, colour, line in zip(runs, itertools.cycle(COLOURS), itertools.cycle(_LINES)):
        own = rows[rows.run == run.label]
        if own.empty:
            continue
        label = run.label.lstrip("_")  # matplotlib leaves such a label out of a legend
        if run.failed_a_check or run.converged is False:
            label = language.say("Unreliable: {text}", text=label)
        axes.fill_between(own.year, own.lower, own.upper, color=colour, alpha=0.16, linewidth=0)
        axes.plot(own.year, own.estimate, line, color=colour, label=label, marker="o", markevery=[-1], markersize=4)
    stock = runs[-1].stock(region)
    if stock is not None and stock.shared_year is not None:
        axes.axvline(stock.shared_year, color="black", linewidth=0.7, label=language.say("Last year in common"))
    axes.set(xlabel=language.say("Year"), ylabel=language.say("Abundance (animals)"))
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(lambda value, _: language.number(round(value, 6)))
    axes.locator_params("x", integer=True)
    shared_legend(canvas)


def waterfalls(comparison: ComparedRuns, language: Language, *, in_full: bool) -> list[Figure]:
    """Return a figure of the bridge for each region. Unless it is `in_full`, steps of one kind are drawn as one."""
    say = language.say
    record = comparison.record
    if record.bridge is None or not record.bridge.steps:
        return []
    old = record.runs[0]
    new = record.runs[-1]
    if in_full:
        titled = [(step_title(step.changes, language), step) for step in record.bridge.steps]
    else:
        titled = in_brief(record.bridge.steps, language)
    figures = []
    for stock in new.stocks:
        caption = [say("Each step keeps the changes before it, so the size of a step depends on their order.")]
        if len(stock.takes) > 1:
            caption.append(say("The take is for the hunt with {hunt}.", hunt=language.stored.text(stock.takes[0].name)))
        figure = Figure(
            "bridge",
            say("From the old run to the new, one change at a time"),
            partial(_draw_waterfall, old, titled, stock, language),
            " ".join(caption),
            group=stock.region if len(new.stocks) > 1 else "",
            size=(8, 1.3 + 0.45 * (len(titled) + 2)),
        )
        figures.append(figure)
    return figures


def _draw_waterfall(
    old: ComparedRun, titled: Sequence[tuple[str, BridgeStep]], last: ComparedStock, language: Language, canvas: Canvas
) -> None:
    say = language.say
    stocks = [run.stock(last.region) or ComparedStock(region="") for run in (old, *(step.run for _, step in titled))]
    panels: dict[str, tuple[list[_Bar], Callable[[float], str]]] = {}
    if last.shared is not None:
        panels[say("Abundance in {year}", year=last.shared_year)] = (_abundance_bars(stocks), language.count)
    takes = _take_bars(stocks, last)
    panels[say("Advised take")] = (takes, partial(shown_beside, takes=[bar.level for bar in takes], language=language))
    titles = [say("Earlier assessment")]
    for title, step in titled:
        titles.append(say("Unreliable: {text}", text=title) if step.run.converged is False else title)
    titles.append(say("New assessment"))
    all_axes = canvas.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (heading, (bars, show)) in zip(all_axes, panels.items(), strict=True):
        _draw_bars(axes, [*bars, _Bar(bars[-1].level)], show, language)
        axes.set_title(heading)
    shown = [textwrap.fill(title, _LETTERS_IN_A_LINE, max_lines=3, placeholder="...") for title in titles]
    all_axes[0].set_yticks(range(len(titles)), shown, fontsize=9)
    all_axes[0].set_ylim(len(titles) - 0.5, -0.5)
    if any(bar.is_within_error for bars, _ in panels.values() for bar in bars):
        canvas.supxlabel(say("A star marks a change within Monte Carlo error."), fontsize=9)


def _abundance_bars(stocks: Sequence[ComparedStock]) -> list[_Bar]:
    levels = [None if stock.shared is None else stock.shared.estimate for stock in stocks]
    bars = [_Bar(levels[0])]
    for level, (before, after) in zip(levels[1:], itertools.pairwise(stocks), strict=True):
        bars.append(_Bar(level, before.shared is not None, abundance_is_within_error(before, after)))
    return bars


def _take_bars(stocks: Sequence[ComparedStock], last: ComparedStock) -> list[_Bar]:
    takes = [stock.take_for(last.take_for({}).hunt) for stock in stocks]
    bars = [_Bar(takes[0].take)]
    for before, after in itertools.pairwise(takes):
        bars.append(_Bar(after.take, before.is_like(after), take_is_within_error(before, after)))
    return bars


def _draw_bars(axes: Axes, bars: Sequence[_Bar], show: Callable[[float], str], language: Language) -> None:
    """Draw each level as a change from the last. One that does not follow from the last is drawn whole."""
    previous = 0.0
    for row, bar in enumerate(bars):
        if bar.level is None:
            _write(axes, language.say("no advice"), 0, row)
            continue
        start = previous if bar.follows else 0.0
        change = bar.level - start
        text = show(abs(change))
        colour = _TOTAL
        if bar.follows:
            colour = _RISE if change > 0 else _FALL
            text = f"{'+' if change > 0 else '-'}{text}" if change else text
        if bar.is_within_error:
            text += " *"
        if change:
            axes.barh(row, change, 0.6, start, color="none" if bar.is_within_error else colour, edgecolor=colour)
        if row < len(bars) - 1:
            axes.plot([bar.level] * 2, [row + 0.3, row + 0.7], color="black", linewidth=0.6)
        _write(axes, text, max(start, bar.level), row)
        previous = bar.level
    axes.set_xlim(0, 1.35 * max(bar.level or 0 for bar in bars) or 1)
    axes.grid(axis="y", visible=False)
    axes.locator_params("x", nbins=3)
    axes.xaxis.set_major_formatter(lambda value, _: language.number(round(value, 6)))


def _write(axes: Axes, text: str, x: float, row: int) -> None:
    axes.annotate(text, (x, row), (4, 0), textcoords="offset points", va="center", fontsize=9)
