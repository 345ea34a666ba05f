"""The advice document's figure: abundance with its surveys and its projection, removals, their rate, and births."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from marmam.core._contract import Axes, Canvas, Figure
from marmam.core._drawing import COLOURS, FITTED_BARS, plot_levels, plot_surveys, plot_unrecorded, shared_legend
from marmam.core._reports.language import Language
from marmam.core._runs import StockAdvice, StoredRun


def stock_figure(run: StoredRun, stock: StockAdvice, language: Language) -> Figure:
    say = language.say
    history = run.table("stock_history")
    surveys = _hosts_table(run, "stock_surveys")
    future = _hosts_table(run, "advised_projection")
    shown: dict[str, Callable[[Axes], None]] = {
        say("Abundance (animals)"): partial(_abundance, history, surveys, future, stock, language)
    }
    if history.filter(["removals", "assumed_removals"]).sum().any():
        shown[say("Removals (animals a year)")] = partial(_removals, history, future, stock, language)
        shown[say("Removal rate (% of the stock a year)")] = partial(_rate, history, language)
    if "births" in history:
        shown[say("Births (animals a year)")] = partial(_births, history, surveys, language)

    def draw(canvas: Canvas) -> None:
        layout = {1: "A", 2: "AB", 3: "AA;BC", 4: "AB;CD"}[len(shown)]
        for (letter, axes), title in zip(canvas.subplot_mosaic(layout).items(), shown, strict=True):
            shown[title](axes)
            axes.set(title=f"{letter}. {title}" if len(shown) > 1 else title, xlabel=say("Year"))
            axes.set_ylim(bottom=0)
            axes.yaxis.set_major_formatter(lambda value, _: language.number(round(value, 6)))
            axes.locator_params("x", integer=True, nbins=5)
        shared_legend(canvas)

    caption = [say("The stock year by year. Lines are medians, and bands and bars are 95% intervals.")]
    if len(surveys) and (surveys.kind == "index").any():
        caption.append(say("Indices are drawn on the scale of the stock."))
    if "cv_is_fitted" in surveys:
        caption.append(say(FITTED_BARS))
    advised = stock.takes[0]
    if len(future) and len(stock.takes) > 1 and advised.quota:
        caption.append(
            say("The projection is for the hunt with {hunt}.", hunt=language.stored.text(advised.quota.name))
        )
    height = 3.2 if len(shown) <= 2 else 5.4
    return Figure("advice", "", draw, " ".join(caption), size=(8, height))


def _hosts_table(run: StoredRun, name: str) -> pd.DataFrame:
    listed = [one.name for one in run.manifest.part("advice").tables if one.name.endswith(name)]
    return run.table(listed[0]) if listed else pd.DataFrame()


def _band(axes: Axes, years: pd.Series, values: pd.DataFrame, colour: str, label: str) -> None:
    """Draw a line and its band, from `values` that have the lower limit, the median and the upper limit, in order."""
    lower, median, upper = values.to_numpy().T
    axes.fill_between(years, lower, upper, color=colour, alpha=0.18, linewidth=0)
    axes.plot(years, median, color=colour, label=label)


def _points(axes: Axes, surveys: pd.DataFrame, kind: str, label: str, style: int) -> None:
    if len(surveys) and len(own := surveys[surveys.kind == kind]):
        plot_surveys(axes, own.year, own.value, own.cv.fillna(0), label, style)


def _abundance(
    history: pd.DataFrame,
    surveys: pd.DataFrame,
    future: pd.DataFrame,
    stock: StockAdvice,
    language: Language,
    axes: Axes,
) -> None:
    say = language.say
    columns = ["lower", "median", "upper"]
    _band(axes, history.year, history[columns], COLOURS[0], say("Estimate"))
    if len(future):
        joined = pd.concat([history.tail(1), future])
        _band(axes, joined.year, joined[columns], COLOURS[1], say("Projection under the advised take"))
    _points(axes, surveys, "estimate", say("Surveys"), 0)
    _points(axes, surveys, "index", say("Indices"), 2)
    standing = stock.standing
    if standing.zone != "unknown":
        plot_levels(axes, {say("Precautionary level"): standing.precautionary, say("Limit"): standing.limit})


def _removals(history: pd.DataFrame, future: pd.DataFrame, stock: StockAdvice, language: Language, axes: Axes) -> None:
    axes.bar(history.year, history.removals, 1, color=COLOURS[-1], label=language.say("Known removals"))
    plot_unrecorded(axes, history.year, history.removals, history.get("assumed_removals"), language.say)
    advised = stock.takes[0]
    if len(future) and advised.removals is not None:
        span = [stock.first_take_year or future.year.iloc[0], future.year.iloc[-1]]
        label = language.say("Projection under the advised take")
        axes.plot(span, [advised.removals] * 2, color=COLOURS[1], label=label, clip_on=False)


def _rate(history: pd.DataFrame, language: Language, axes: Axes) -> None:
    animals = np.maximum(history["median"], 1)
    axes.plot(history.year, 100 * history.removals / animals, color=COLOURS[0])
    if "assumed_removals" in history:
        axes.plot(history.year, 100 * history.assumed_removals / animals, ".", color=COLOURS[-1], markersize=3)
    plot_unrecorded(axes, history.year, history.removals, None, language.say)


def _births(history: pd.DataFrame, surveys: pd.DataFrame, language: Language, axes: Axes) -> None:
    _band(axes, history.year, history[["births_lower", "births", "births_upper"]], COLOURS[0], "")
    _points(axes, surveys, "births", language.say("Surveys"), 0)
