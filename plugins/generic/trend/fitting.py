"""The fit: the four sds are drawn and weighted, and the sizes are drawn for each."""

import numpy as np

from marmam.core import Array, Context, DataTree, Verdict, posterior_from
from marmam.plugins.generic.trend.inputs import Counts, read_counts
from marmam.plugins.generic.trend.laplace import Drawn, Posterior
from marmam.plugins.generic.trend.settings import TrendSettings

_PROPOSALS = 200
_FEWEST_EFFECTIVE = 40
_MOST_ROUNDS = 4
_FREEDOM = 5  # of the t that proposes the sds' logs, whose posterior has a long lower tail
_LOWEST_LOG_SD = -8.0
_HIGHEST_LOG_SD = 1.5
_MOST_CAUGHT = 0.9  # of the stock in one year
_DRAWS_AT_ONCE = 100


def removed_before(killed: Array, abundance: Array) -> Array:
    """Return the change in log size from all the kills before each year. The years are on the last axis."""
    yearly = np.log1p(-np.minimum(np.nan_to_num(killed) / abundance, _MOST_CAUGHT))
    return np.asarray(np.cumsum(yearly, axis=-1) - yearly)


def _mode(posterior: Posterior) -> tuple[Array, Array]:
    """Return the most likely logs of the sds, and a matrix that gives their spread from standard numbers."""
    from scipy.optimize import approx_fprime, minimize

    def misfit(log_sds: Array) -> float:
        return -posterior.peak(log_sds).log_posterior

    bounds = [(_LOWEST_LOG_SD, _HIGHEST_LOG_SD)] * len(posterior.names)
    best = minimize(
        misfit, np.log(posterior.scales / 2), method="L-BFGS-B", bounds=bounds, options={"eps": 1e-3, "ftol": 1e-7}
    ).x
    curvature = approx_fprime(best, lambda at: approx_fprime(at, misfit, 0.02), 0.02)
    sizes, directions = np.linalg.eigh((curvature + curvature.T) / 2)
    return best, directions / np.sqrt(np.maximum(sizes, 0.5))


def _with_catches(counts: Counts, killed: Array, multiplier: float) -> tuple[Posterior, Array]:
    """Return the posterior that allows for the catches, and the change in log size that they make.

    A catch is a share of a stock whose size is not yet known, so each is worked out from the other in turn.
    """
    removed = np.zeros(counts.years.size)
    posterior = Posterior(counts, removed)
    if not np.nansum(killed):
        return posterior, removed
    log_sds, _ = _mode(posterior)
    for _ in range(8):
        total = multiplier * np.exp(posterior.peak(log_sds).log_size).sum(axis=0)
        removed = removed_before(killed, total)
        posterior = Posterior(counts, removed)
    return posterior, removed


def _weighted_sds(posterior: Posterior, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return proposals of the sds' logs and their weights. If a few take all the weight, propose again around those."""
    centre, root = _mode(posterior)
    for _ in range(_MOST_ROUNDS):
        standard = rng.standard_normal((_PROPOSALS, centre.size))
        standard /= np.sqrt(rng.chisquare(_FREEDOM, (_PROPOSALS, 1)) / _FREEDOM)
        proposed = centre + standard @ root.T
        log_weights = (_FREEDOM + centre.size) / 2 * np.log1p((standard**2).sum(axis=1) / _FREEDOM)
        for number, log_sds in enumerate(proposed):
            if log_sds.min() > _LOWEST_LOG_SD and log_sds.max() < _HIGHEST_LOG_SD:
                log_weights[number] += posterior.peak(log_sds).log_posterior
            else:
                log_weights[number] = -np.inf
        weights = np.nan_to_num(np.exp(log_weights - np.nanmax(log_weights)))
        weights /= weights.sum()
        if 1 / (weights**2).sum() >= 2 * _FEWEST_EFFECTIVE:
            break
        centre = weights @ proposed
        covariance = (weights * (proposed - centre).T) @ (proposed - centre)
        root = np.linalg.cholesky(covariance + 0.2 * root @ root.T)
    return proposed, weights


def fit(context: Context[TrendSettings]) -> DataTree:
    import xarray as xr

    settings = context.settings
    counts = read_counts(context)
    rng = context.rng("laplace")
    killed = counts.catch / (1 - settings.struck_and_lost)
    posterior, removed = _with_catches(counts, killed, settings.multiplier_median)
    proposed, weights = _weighted_sds(posterior, rng)
    context.verdict = _verdict(1 / (weights**2).sum())

    # Each proposal gets its share of the draws. Only summaries of the sites' years are kept, to spare memory.
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(settings.draws) + 0.5) / settings.draws)
    summaries = _Summaries()
    for number, count in zip(*np.unique(chosen, return_counts=True), strict=True):
        peak = posterior.peak(proposed[number])
        for start in range(0, count, _DRAWS_AT_ONCE):
            summaries.add(posterior.draw(peak, min(_DRAWS_AT_ONCE, count - start), rng))

    order = rng.permutation(settings.draws)
    multiplier = settings.multiplier_median * rng.lognormal(0, settings.multiplier_log_sd, settings.draws)
    abundance = multiplier[:, None] * summaries.joined("totals")[order]
    # The catches were fitted as shares of the likeliest stock. A smaller one must have grown faster to bear them.
    faster = (removed[-1] - removed_before(killed, abundance)[:, -1]) / (counts.years.size - 1)
    draws = {"abundance": abundance, "drift": summaries.joined("drift")[order] + faster}
    draws |= dict(zip(posterior.names, np.exp(proposed[chosen][order]).T, strict=True))
    if settings.multiplier_log_sd:
        draws["multiplier"] = multiplier
    fitted = posterior_from(draws, year=counts.years)
    mean_log, sd_log = summaries.log_sizes()
    by_site = {
        "mean_log": (("site", "year"), mean_log),
        "sd_log": (("site", "year"), sd_log),
        "last_share": (("sample", "site"), summaries.joined("last_shares")[order]),
        "slope": (("sample", "site"), summaries.joined("slopes")[order] + faster[:, None]),
        "growth": (("sample", "site"), summaries.joined("growth")[order]),
    }
    fitted["sites"] = xr.DataTree(xr.Dataset(by_site, {"site": counts.sites, "year": counts.years}))
    return fitted


def _verdict(effective: float) -> Verdict:
    worth = f"The weights of {_PROPOSALS} draws of the sds are worth {effective:.0f} (needs {_FEWEST_EFFECTIVE})."
    if effective >= _FEWEST_EFFECTIVE:
        return Verdict(True, f"Converged. {worth}")
    return Verdict(False, f"Not converged: do not rely on these estimates. {worth} Check the counts for slips.")


class _Summaries:
    """What is kept of each block of draws."""

    def __init__(self) -> None:
        self._blocks: list[dict[str, Array]] = []
        self._sum: Array = np.zeros(())
        self._sum_of_squares: Array = np.zeros(())
        self._count = 0

    def add(self, drawn: Drawn) -> None:
        sizes = np.exp(drawn.log_size)
        totals = sizes.sum(axis=0)
        span = len(totals) - 1
        block = {
            "totals": totals.T,
            "drift": drawn.drift,
            "last_shares": (sizes[:, -1] / totals[-1]).T,
            "slopes": drawn.slopes.T,
            "growth": ((drawn.log_size[:, -1] - drawn.log_size[:, 0]) / span).T,
        }
        self._blocks.append(block)
        self._sum = self._sum + drawn.log_size.sum(axis=-1)
        self._sum_of_squares = self._sum_of_squares + (drawn.log_size**2).sum(axis=-1)
        self._count += drawn.drift.size

    def joined(self, name: str) -> Array:
        return np.concatenate([block[name] for block in self._blocks])

    def log_sizes(self) -> tuple[Array, Array]:
        """Return the mean and the sd of the log size, by site and year."""
        mean = self._sum / self._count
        return mean, np.sqrt(np.maximum(self._sum_of_squares / self._count - mean**2, 0))
