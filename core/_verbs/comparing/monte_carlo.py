"""How far a run's abundance and advised take would move if it were only fitted again with another seed."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from marmam.core._advice import is_from_surveys_alone, minimum_of_draws
from marmam.core._contract import Array, Population
from marmam.core._runs import AdvisedTake, ComparedStock, StockAdvice, StoredRun

_BATCHES = 20
_SDS_IN_AN_INTERVAL = 3.92
# The standard error of each, for normal draws, as a multiple of that of their mean.
_OF_A_MEDIAN = 1.25
_OF_THE_20TH_PERCENTILE = 1.43


def with_errors(
    run: StoredRun, stock: ComparedStock, advice: StockAdvice | None, draws: Population | None
) -> ComparedStock:
    """Return a stock with its Monte Carlo errors. Chains that did not converge say nothing of those.

    With no `draws`, as when the plugin is missing, they come from the interval and the run's smallest effective size.
    """
    if run.verdict.converged is False:
        return stock
    stock = replace(stock, shared_mc_error=_error_of_abundance(run, stock, draws))
    if advice is None:
        return stock
    takes = [
        replace(shown, mc_error=_error_of_take(run, advice, take, draws))
        for shown, take in zip(stock.takes, advice.takes, strict=True)
    ]
    return replace(stock, takes=takes)


def _error_of_abundance(run: StoredRun, stock: ComparedStock, draws: Population | None) -> float | None:
    if stock.shared is None:
        return None
    is_a_mean = run.manifest.statistic == "mean"
    if draws is not None and stock.shared_year in draws.years:
        in_the_year = draws.abundance[:, list(draws.years).index(stock.shared_year)]
        return _error_by_batches(in_the_year, np.mean if is_a_mean else np.median)
    of_the_mean = _error_from_interval(run, stock.shared.lower, stock.shared.upper)
    if of_the_mean is None or is_a_mean:
        return of_the_mean
    return _OF_A_MEDIAN * of_the_mean


def _error_of_take(run: StoredRun, stock: StockAdvice, take: AdvisedTake, draws: Population | None) -> float | None:
    """Return the error of what the take was worked out from, in proportion to what its later steps have left."""
    if take.take is None:
        return None
    quota = take.quota
    if take.basis == "pbr" or quota is None:
        share = _relative_error_of_pbr(run, stock, take, draws)
        if share is None:
            return None
        if quota is None or not take.take:
            return share * take.take
        # PBR limits every death. Those of other hunts are fixed, so all of its error falls on this one.
        return share * quota.removals_under(take.take) / quota.killed_per_take
    start = quota.allowed if quota.floor is None else quota.floor.take
    error = quota.mc_error if quota.floor is None else quota.floor.mc_error
    if not error:
        return error
    # A quota is a whole number of steps, so the least error can move it by one.
    step = run.manifest.part("projection").settings.get("quota_step") or 0
    error = math.hypot(error, step / math.sqrt(12))
    return error * take.take / start if start else error


def _relative_error_of_pbr(
    run: StoredRun, stock: StockAdvice, take: AdvisedTake, draws: Population | None
) -> float | None:
    if stock.pbr is None or stock.pbr.n_min_from == "last survey" or is_from_surveys_alone(take):
        return 0.0
    if draws is not None:
        today = draws.abundance[:, -1]
        error = _error_by_batches(today, minimum_of_draws)
    else:
        of_the_mean = _error_from_interval(run, stock.abundance.lower, stock.abundance.upper)
        error = None if of_the_mean is None else _OF_THE_20TH_PERCENTILE * of_the_mean
    if error is None or not stock.pbr.n_min:
        return None
    return error / stock.pbr.n_min


def _error_by_batches(values: Array, statistic: Callable[[Array], float]) -> float | None:
    """Compare batches of successive draws, which allows for the likeness of each draw to the last."""
    are_quantiles = bool(np.all(np.diff(values) >= 0))  # a method with no sampler gives those in place of draws
    if are_quantiles:
        return 0.0
    if len(values) < 2 * _BATCHES:
        return None
    of_batches = [statistic(batch) for batch in np.array_split(values, _BATCHES)]
    return float(np.std(of_batches, ddof=1) / math.sqrt(_BATCHES))


def _error_from_interval(run: StoredRun, lower: float | None, upper: float | None) -> float | None:
    if lower is None or upper is None or not run.verdict.ess_bulk:
        return None
    return (upper - lower) / _SDS_IN_AN_INTERVAL / math.sqrt(run.verdict.ess_bulk)
