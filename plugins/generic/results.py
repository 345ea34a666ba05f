"""The parameters, depletion and growth, and how much of each answer is owed to its prior."""

from collections.abc import Mapping
from typing import NamedTuple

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
    judge_whole_stock,
    pooled,
    prior_influence,
    read_draws,
    round_count,
    theta_logistic,
    year_spans,
)
from marmam.plugins.generic.process import next_year
from marmam.plugins.generic.settings import ProductionSettings
from marmam.plugins.generic.stock import Stock, read_stock

_ESTIMATED = ("k", "r_max", "theta", "initial_depletion", "process_sd", "extra_cv")


def productivity_level(r_max: Array, theta: Array) -> Array:
    """Return the abundance at which the stock adds most animals a year, as a share of K."""
    depletion = np.linspace(0.001, 1, 1000)
    peaks = []
    for draws in np.array_split(np.arange(r_max.size), 1 + r_max.size // 1000):  # in blocks, to spare memory
        growth = np.expm1(theta_logistic(np.log(depletion), r_max[draws, None], theta[draws, None]))
        peaks.append((depletion * growth).argmax(axis=1))
    return np.asarray(depletion[np.concatenate(peaks)])


def results(context: Context[ProductionSettings], fitted: DataTree) -> Results:
    stock = read_stock(context)
    draws = read_draws(fitted)
    abundance = draws["abundance"]
    k = draws["k"]
    priors = prior_draws(context, stock)
    learnt = compare_with_priors(priors, draws)
    if learnt.still_priors:
        names = ", ".join(learnt.still_priors)
        context.warn(f"The data say next to nothing beyond the priors of {names}. Try others with `marmam batch`.")
    if learnt.capacity_doubt and "k" not in learnt.still_priors:
        context.warn("The data set no upper limit on K, so K, depletion and the productivity level lean on k_prior.")
    _warn_of_catches(context, stock, draws)
    _warn_of_surveys(context, stock, draws, fitted)
    mnpl = k * productivity_level(draws["r_max"], draws["theta"])
    growth = np.diff(np.log(abundance))
    named = {name: draws[name] for name in (*_ESTIMATED, "struck_and_lost")}
    named["mnpl"] = mnpl
    for number, index in enumerate(stock.indices, start=1):
        named[f"catchability of {index}"] = np.exp(draws["log_q"][:, number])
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
            learnt.table,
            "The posterior's sd over the prior's, and its shift in prior sds. Near 1 and 0, the data say nothing.",
            "priors",
        ),
    ]
    findings = [
        finding_from("Greatest growth rate", draws["r_max"]),
        finding_from("Maximum net productivity level", mnpl, round_count),
    ]
    absolute = stock.surveys[~stock.surveys.is_index]
    whole_stock = judge_whole_stock(context, "surveys", "estimate", absolute.estimate, absolute.series.unique())
    return Results(findings, tables, checks=[whole_stock])


def prior_draws(context: Context[ProductionSettings], stock: Stock) -> dict[str, Array]:
    rng = context.rng("priors")
    size = 300_000
    drawn = {name: median * rng.lognormal(0, sd, size) for name, (median, sd) in stock.priors.items()}
    drawn["initial_depletion"] = rng.uniform(*context.settings.initial_depletion, size)
    stable = drawn["r_max"] * drawn["theta"] <= 2
    if stable.sum() <= 100:
        return drawn
    return {name: values[stable] for name, values in drawn.items()}


class PriorComparison(NamedTuple):
    """What the data add to the priors."""

    table: pd.DataFrame
    still_priors: list[str]  # the parameters to which the data add nothing
    capacity_doubt: str  # why K is not known, or empty


def compare_with_priors(priors: Mapping[str, Array], draws: Mapping[str, Array]) -> PriorComparison:
    pairs = {name: (np.log(priors[name]), np.log(draws[name])) for name in _ESTIMATED}
    pairs["initial_depletion"] = (priors["initial_depletion"], draws["initial_depletion"])
    table, still_priors = prior_influence(pairs)
    doubt = capacity_doubt("k" in still_priors, draws["k"], draws["abundance"])
    return PriorComparison(table, [name for name in still_priors if name != "extra_cv"], doubt)


def _warn_of_catches(context: Context[ProductionSettings], stock: Stock, draws: Mapping[str, Array]) -> None:
    column = {name: draws[name][:, None] for name in ("k", "r_max", "theta", "struck_and_lost")}
    supply, _ = next_year(draws["abundance"], column["k"], column["r_max"], column["theta"], 0)
    removals = np.nan_to_num(stock.catch) / (1 - column["struck_and_lost"])
    excessive = np.mean(removals > supply, axis=0) > 0.05
    if excessive.any():
        context.warn(f"The removals of {year_spans(stock.years[excessive])} may exceed the stock. Check their units.")
    caught_before_surveys = np.nansum(stock.catch[: stock.rows.min()])
    unconverged = context.verdict is not None and context.verdict.converged is False
    if unconverged and caught_before_surveys > stock.surveys.estimate.min():
        context.warn(
            "More were caught before the first survey than it found. Chains seldom mix on a stock that was hunted so "
            "hard, so give the same files to the backwards method: marmam fit whales --data surveys=FILE --data "
            "catches=FILE"
        )


def _warn_of_surveys(
    context: Context[ProductionSettings], stock: Stock, draws: Mapping[str, Array], fitted: DataTree
) -> None:
    predicted = pooled(fitted["posterior_predictive"].dataset["estimate"])
    share_below = np.mean(predicted < stock.surveys.estimate.to_numpy(), axis=0)
    is_far = np.abs(share_below - 0.5) > 0.499
    if is_far.any():
        years = year_spans(stock.surveys.year[is_far])
        context.warn(f"The survey of {years} is far from the fit. Check it and its error.")
    if np.median(draws["extra_cv"]) > 0.3:
        context.warn("The surveys disagree with the model, or with each other, far more than their errors allow.")
    gap = stock.years[-1] - stock.surveys.year.max()
    if gap > 8:
        context.warn(f"The last survey is {gap} years before the last year, so today's abundance is a projection.")
