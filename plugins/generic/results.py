"""The parameters, depletion and growth, and how much of each answer is owed to its prior."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from marmam.core import (
    Array,
    Context,
    DataTree,
    Results,
    Table,
    capacity_doubt,
    estimates,
    finding_from,
    pooled,
    prior_influence,
    priors_figure,
    round_count,
    theta_logistic,
    year_spans,
)
from marmam.plugins.generic.process import next_year
from marmam.plugins.generic.settings import ProductionSettings
from marmam.plugins.generic.stock import Stock, read_stock

_LABELS = {
    "k": "Carrying capacity",
    "r_max": "Greatest growth rate",
    "theta": "Theta",
    "initial_depletion": "Initial depletion",
    "process_sd": "Process sd",
    "extra_cv": "Extra CV of surveys",
}


def read_draws(fitted: DataTree) -> dict[str, Array]:
    return {str(name): pooled(values) for name, values in fitted["posterior"].to_dataset().items()}


def productivity_level(r_max: Array, theta: Array) -> Array:
    """Return the abundance at which the stock adds most animals a year, as a share of K."""
    depletion = np.linspace(0.001, 1, 1000)
    blocks = zip(*(np.array_split(x[:, None], 1 + x.size // 1000) for x in (r_max, theta)), strict=True)
    best = [(depletion * np.expm1(theta_logistic(np.log(depletion), *block))).argmax(axis=1) for block in blocks]
    return np.asarray(depletion[np.concatenate(best)])


def results(context: Context[ProductionSettings], fitted: DataTree) -> Results:
    stock = read_stock(context)
    draws = read_draws(fitted)
    abundance = draws["abundance"]
    k = draws["k"]
    priors = prior_draws(context, stock)
    learnt, idle, doubt = learning(priors, draws)
    if idle:
        context.warn(
            f"The data say next to nothing beyond the priors of {', '.join(idle)}. Try others with `marmam batch`."
        )
    if doubt and "k" not in idle:
        context.warn("The data set no upper limit on K, so K, depletion and the productivity level lean on k_prior.")
    _warn(context, stock, draws, fitted)
    mnpl = k * productivity_level(draws["r_max"], draws["theta"])
    growth = np.diff(np.log(abundance))
    named = {name: draws[name] for name in (*_LABELS, "struck_and_lost")} | {"mnpl": mnpl}
    named |= {f"catchability of {name}": np.exp(q) for name, q in zip(stock.indices, draws["log_q"].T[1:], strict=True)}
    tables = [
        Table("parameters", "Parameters", estimates(np.column_stack(list(named.values())), parameter=list(named))),
        Table("depletion", "Depletion", estimates(abundance / k[:, None], year=stock.years), "Abundance over K."),
        Table(
            "growth_rate",
            "Growth rate",
            estimates(growth, year=stock.years[1:]),
            "The log change from the year before, after removals.",
        ),
        Table(
            "prior_influence",
            "What the data add to each prior",
            learnt,
            "The posterior's sd over the prior's, and its shift in prior sds. Near 1 and 0, the data say nothing.",
            "priors",
        ),
    ]
    findings = [
        finding_from("Greatest growth rate", draws["r_max"]),
        finding_from("Maximum net productivity level", mnpl, round_count),
    ]
    figures = [priors_figure({label: (priors[name], draws[name]) for name, label in _LABELS.items()})]
    return Results(findings, tables, figures)


def prior_draws(context: Context[ProductionSettings], stock: Stock) -> dict[str, Array]:
    rng = context.rng("priors")
    size = 300_000
    drawn = {name: median * rng.lognormal(0, sd, size) for name, (median, sd) in stock.priors.items()}
    drawn["initial_depletion"] = rng.uniform(*context.settings.initial_depletion, size)
    stable = drawn["r_max"] * drawn["theta"] <= 2
    return {name: values[stable if stable.sum() > 100 else slice(None)] for name, values in drawn.items()}


def learning(priors: Mapping[str, Array], draws: Mapping[str, Array]) -> tuple[pd.DataFrame, list[str], str]:
    """Return what the data add to each prior, the parameters to which they add nothing, and any doubt about K."""
    scales = dict.fromkeys(_LABELS, np.log) | {"initial_depletion": np.positive}
    table, idle = prior_influence({name: (scale(priors[name]), scale(draws[name])) for name, scale in scales.items()})
    doubt = capacity_doubt("k" in idle, draws["k"], draws["abundance"])
    return table, [name for name in idle if name != "extra_cv"], doubt


def _warn(context: Context[Any], stock: Stock, draws: Mapping[str, Array], fitted: DataTree) -> None:
    k, r_max, theta, lost = (draws[name][:, None] for name in ("k", "r_max", "theta", "struck_and_lost"))
    supply = next_year(draws["abundance"], k, r_max, theta, 0)[0]
    if (excess := np.mean(np.nan_to_num(stock.catch) / (1 - lost) > supply, axis=0) > 0.05).any():
        context.warn(f"The removals of {year_spans(stock.years[excess])} may exceed the stock. Check their units.")
    below = np.mean(
        pooled(fitted["posterior_predictive"].dataset["estimate"]) < stock.surveys.estimate.to_numpy(), axis=0
    )
    if (far := np.abs(below - 0.5) > 0.499).any():
        context.warn(
            f"The survey of {year_spans(stock.surveys.year[far])} is far from the fit. Check it and its error."
        )
    before = np.nansum(stock.catch[: stock.rows.min()])
    if context.verdict and context.verdict.converged is False and before > stock.surveys.estimate.min():
        context.warn(
            "More were caught before the first survey than it found. Chains seldom mix on a stock that was hunted so "
            "hard, so give the same files to the backwards method: marmam fit whales --data surveys=FILE --data "
            "catches=FILE"
        )
    if np.median(draws["extra_cv"]) > 0.3:
        context.warn("The surveys disagree with the model, or with each other, far more than their errors allow.")
    if (gap := stock.years[-1] - stock.surveys.year.max()) > 8:
        context.warn(f"The last survey is {gap} years before the last year, so today's abundance is a projection.")
