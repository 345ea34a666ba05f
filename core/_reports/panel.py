"""The advice document's figure: removals, abundance, the removal rate and births, each from zero."""

from collections.abc import Callable

import numpy as np

from marmam.core._contract import Axes, Canvas, Figure
from marmam.core._drawing import COLOURS, panels, plot_levels
from marmam.core._reports.language import Language
from marmam.core._reports.sentences import facts_of, zone_of
from marmam.core._runs import Run


def four_panels(run: Run, language: Language) -> Figure:
    say, stock, projected = language.say, run.table("stock_history"), facts_of(run, "projection")
    hunted, quotas = "removals" in stock and bool(stock.removals.sum()), projected.get("quotas", [])

    def band(axes: Axes, lower: str, middle: str, upper: str) -> None:
        axes.fill_between(stock.year, stock[lower], stock[upper], color=COLOURS[0], alpha=0.18, linewidth=0)
        axes.plot(stock.year, stock[middle], color=COLOURS[0])

    def removals(axes: Axes) -> None:
        if hunted:
            axes.bar(stock.year, stock.removals, 1, color=COLOURS[-1], label=say("Known removals"))
        for number, one in enumerate(quotas):
            label = say("Quota") + (f" ({language.stored(one['name'])})" if one.get("name") else "")
            span = [stock.year.iloc[-1] + 1, projected["last_year"]]
            axes.plot(span, [one["quota"] or 0] * 2, color=COLOURS[1 + number % 6], label=label, clip_on=False)

    def abundance(axes: Axes) -> None:
        band(axes, "lower", "median", "upper")
        if zone := zone_of(run):
            plot_levels(axes, dict(zip((say("Precautionary level"), say("Limit")), zone[1], strict=True)))

    def rate(axes: Axes) -> None:
        axes.plot(stock.year, 100 * stock.removals / np.maximum(stock["median"], 1), color=COLOURS[0])

    offered: list[tuple[bool, str, Callable[[Axes], None]]] = [
        (hunted or bool(quotas), say("Removals (animals a year)"), removals),
        (True, say("Abundance (animals)"), abundance),
        (hunted, say("Removal rate (% of the stock a year)"), rate),
        (
            "births" in stock,
            say("Births (animals a year)"),
            lambda axes: band(axes, "births_lower", "births", "births_upper"),
        ),
    ]
    shown = [(title, plot) for present, title, plot in offered if present]

    def draw(canvas: Canvas) -> None:
        for axes, letter, (title, plot) in zip(panels(canvas, len(shown), 2), "ABCD", shown, strict=False):
            plot(axes)
            entries = len(axes.get_legend_handles_labels()[1])
            top = axes.get_ylim()[1] * (1.05 + 0.14 * entries)
            axes.set(title=f"{letter}. {title}", xlabel=say("Year"), ylim=(0, top))
            axes.yaxis.set_major_formatter(lambda value, _: language.number(round(value, 6)))
            axes.locator_params("x", integer=True, nbins=5)
            if entries:
                axes.legend(loc="upper left", fontsize=8, labelspacing=0.2, borderaxespad=0.1)

    caption = say("The stock year by year. Lines are medians, and bands are 95% intervals.")
    return Figure("advice", "", draw, caption, size=(8, 0.3 + 2.5 * -(-len(shown) // 2)))
