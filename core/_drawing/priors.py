"""The table `priors`, and the figures of priors against posteriors."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from marmam.core._contract import Array, Axes, Canvas, Figure, Parameter, Results, Table
from marmam.core._drawing.figures import COLOURS, UNDER_A_SMALL_PANEL, panels, shared_legend
from marmam.core._inference import Prior

type Quantile = Callable[[Array], Array]

_ROUNDING = 1e-12
_PANELS_ON_A_PAGE = 24
_MOST_PAGES = 2
_TABLE_CAPTION = (
    "Each prior's median and 95% interval stand beside the posterior's. "
    "In the distributions, sd is a standard deviation, and sdlog is that of the natural logarithm. "
    "Any limit on x says where a distribution is cut off."
)
_NO_NUMBERS = "Numbers are left out where a row stands for many values, or where they cannot be worked out."
_FIGURE_CAPTION = "A posterior that follows its prior means that the data say little about that quantity."
_LEFT_OUT = "The table of priors has further parameters."


class _Interval(NamedTuple):
    median: float
    lower: float
    upper: float


class _Panel(NamedTuple):
    label: str
    prior: Quantile
    posterior: Array


def prior_results(parameters: Sequence[Parameter], in_words: Callable[[str], str] = str) -> Results:
    """Return the table `priors`, and a figure for each group. `in_words` gives a panel's label from a name."""
    if not parameters:
        return Results()
    figures = []
    for group in dict.fromkeys(one.group for one in parameters):
        figures += _figures_of_group([one for one in parameters if one.group == group], in_words)
    return Results(tables=[_table(parameters)], figures=figures)


def priors_figure(shown: Mapping[str, tuple[Array, Array]], note: str = "", group: str = "") -> Figure:
    """Return a figure of priors and posteriors. A model that declares its `priors` is given one without this.

    Args:
        shown: For each panel's label, the draws of the prior and those of the posterior.
        note: A sentence to add to the caption.
        group: The colony or region that it is of.
    """
    page = [_Panel(label, partial(np.quantile, prior), posterior) for label, (prior, posterior) in shown.items()]
    return _figure(page, note, group)


def _prior_quantile(parameter: Parameter) -> Quantile | None:
    if parameter.prior_draws is not None:
        return partial(np.quantile, parameter.prior_draws)
    if isinstance(parameter.prior, str):
        return None
    return parameter.prior.quantile


def _median_and_interval(quantile: Quantile | None) -> _Interval:
    if quantile is None:
        return _Interval(math.nan, math.nan, math.nan)
    median, lower, upper = map(float, quantile(np.array([0.5, 0.025, 0.975])))
    if abs(median) < _ROUNDING * min(-lower, upper):  # which is all that keeps it from 0
        median = 0.0
    return _Interval(median, lower, upper)


def _row(parameter: Parameter) -> dict[str, object]:
    prior = _median_and_interval(_prior_quantile(parameter))
    if parameter.posterior is not None:
        posterior = _median_and_interval(partial(np.quantile, parameter.posterior))
    elif isinstance(parameter.prior, Prior) and parameter.prior.is_fixed:
        posterior = prior
    else:
        posterior = _median_and_interval(None)
    return {
        "group": parameter.group,
        "parameter": parameter.name,
        "prior": parameter.prior if isinstance(parameter.prior, str) else parameter.prior.notation,
        "source": parameter.source,
        **{f"prior_{name}": value for name, value in prior._asdict().items()},
        **{f"posterior_{name}": value for name, value in posterior._asdict().items()},
    }


def _notes(parameters: Sequence[Parameter]) -> list[str]:
    return list(dict.fromkeys(one.note for one in parameters if one.note))


def _table(parameters: Sequence[Parameter]) -> Table:
    frame = pd.DataFrame(map(_row, parameters))
    frame = frame.drop(columns=[name for name in ("group", "source") if (frame[name] == "").all()])
    sentences = [_TABLE_CAPTION]
    if frame[["prior_median", "posterior_median"]].isna().any(axis=None):
        sentences.append(_NO_NUMBERS)
    return Table("priors", "Priors", frame, " ".join([*sentences, *_notes(parameters)]), "priors")


def _figures_of_group(parameters: Sequence[Parameter], in_words: Callable[[str], str]) -> list[Figure]:
    """Return the figure `priors`, and `priors_2` for those that do not fit on its page."""
    drawable = []
    shown = []
    for one in parameters:
        prior = _prior_quantile(one)
        if prior and one.posterior is not None and _varies(one.posterior):
            drawable.append(one)
            shown.append(_Panel(in_words(one.name), prior, one.posterior.ravel()))
    if not shown:
        return []
    notes = _notes(drawable)
    if len(shown) > _MOST_PAGES * _PANELS_ON_A_PAGE:
        shown = shown[: _MOST_PAGES * _PANELS_ON_A_PAGE]
        notes.append(_LEFT_OUT)
    pages = math.ceil(len(shown) / _PANELS_ON_A_PAGE)
    page_size = 4 * math.ceil(len(shown) / pages / 4)
    figures = []
    for number in range(pages):
        page = shown[number * page_size : (number + 1) * page_size]
        figure = _figure(page, " ".join(notes), parameters[0].group)
        if number:
            figure = replace(figure, name=f"priors_{number + 1}", title="Priors and posteriors, continued")
        figures.append(figure)
    return figures


def _varies(draws: Array) -> bool:
    if not np.isfinite(draws).all():
        return False
    low, high = np.quantile(draws, [0.001, 0.99])
    return bool(low < high)


def _figure(page: Sequence[_Panel], note: str, group: str) -> Figure:
    columns = 3 if len(page) <= 6 else 4

    def draw(canvas: Canvas) -> None:
        for number, (axes, panel) in enumerate(zip(panels(canvas, len(page), columns), page, strict=True)):
            _plot_panel(axes, panel)
            axes.set_ylabel("Density" if number % columns == 0 else "")
        shared_legend(canvas)

    size = (9, 0.9 + 1.9 * math.ceil(len(page) / columns))
    return Figure("priors", "Priors and posteriors", draw, f"{_FIGURE_CAPTION} {note}".strip(), "priors", group, size)


def _plot_panel(axes: Axes, panel: _Panel) -> None:
    """Draw the posterior as a histogram under the prior's density."""
    edges = _bin_edges(panel)
    is_discrete = _takes_a_few_whole_values(panel, edges)
    if is_discrete:
        edges = np.arange(np.floor(edges[0]), np.ceil(edges[-1]) + 2) - 0.5
    widths = np.diff(edges)
    posterior = np.histogram(panel.posterior, edges)[0] / (panel.posterior.size * widths)
    axes.stairs(posterior, edges, fill=True, color=COLOURS[0], alpha=0.55, label="Posterior")

    # The shares lie closest together in the tails, where a posterior may have settled.
    shares = 1 / (1 + np.exp(-np.linspace(-14, 14, 1200)))
    weight_below = np.interp(edges, panel.prior(shares), shares)
    middles = (edges[1:] + edges[:-1]) / 2
    line = "o" if is_discrete else "-"
    axes.plot(middles, np.diff(weight_below) / widths, line, color=COLOURS[1], markersize=4, label="Prior")

    axes.set(xlabel=panel.label, yticks=[])
    axes.set_ylim(bottom=0)
    axes.xaxis.label.set(fontsize=9, label=UNDER_A_SMALL_PANEL)
    is_large = np.median(np.abs(panel.posterior)) >= 1e4
    axes.locator_params("x", nbins=3 if is_large else 4, integer=is_discrete)
    if is_large:
        axes.xaxis.set_major_formatter("{x:,.0f}")


def _takes_a_few_whole_values(panel: _Panel, edges: Array) -> bool:
    return bool((panel.posterior % 1 == 0).all() and edges[-1] - edges[0] < len(edges))


def _bin_edges(panel: _Panel) -> Array:
    """Span the posterior, and the prior as far as that leaves the posterior visible."""
    low, high = np.quantile(panel.posterior, [0.001, 0.99])
    reach = 2 * (high - low)
    least, prior_low, prior_high, most = panel.prior(np.array([1e-6, 0.002, 0.95, 1 - 1e-6]))
    low = min(low, max(prior_low, low - reach))
    high = max(high, min(prior_high, high + reach))
    margin = 0.08 * (high - low)
    start = max(low - margin, min(least, panel.posterior.min()))
    end = min(high + margin, max(most, panel.posterior.max()))
    return np.linspace(start, end, 61)
