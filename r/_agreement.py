"""Do two estimates of a quantity agree, given Monte Carlo error and printed rounding?

The means are compared, and so are the limits of the 95% interval, or the sds where there are no limits.
A limit is compared by the share of our draws that lie beyond it, which needs no assumption about tails.
"""

import math
from dataclasses import dataclass

import numpy as np

from marmam.core import Array
from marmam.core._inference import QUANTILES
from marmam.r._legacy.reference import Estimate

# The chance of calling any quantity different, over a whole comparison, when none is.
FALSE_ALARM_RATE = 0.01
IDENTICAL = "identical"
WITHIN = "within Monte Carlo error"
DIFFERENT = "different"
UNKNOWN = "cannot tell"
_SAME_TO = 1e-8
# Short of these, chains have not shown how far they wander, and their effective size is overstated.
_FEWEST = 50
_MOST_RHAT = 1.1
_BLUNT = 0.25  # in posterior sds: a Monte Carlo error past this can hide a gap of about one
_PLAIN = 1.0  # in posterior sds: the most that a stuck quantity is taken to drag one that mixes well


@dataclass(frozen=True)
class Agreement:
    """The evidence on one quantity. `p_values` has one entry for each statistic tested.

    `unsound` says, for our chains and then theirs, that the Monte Carlo error cannot be trusted.
    """

    ours: dict[str, float]
    theirs: dict[str, float]
    identical: bool
    p_values: dict[str, float]
    mcse_ours: float
    mcse_theirs: float
    rounding: float
    unsound: tuple[bool, bool] = (False, False)

    @property
    def centre(self) -> str:
        return "mean" if "mean" in self.theirs else "50%"


def weigh(ours: Array, theirs: Estimate, saved: float | None, *, shuffled: bool = False) -> Agreement:
    """Compare a (chain, draw) array with a legacy estimate. `saved` is the legacy run's number of draws."""
    if shuffled and theirs.draws is not None:
        # Shuffled draws look independent, so their effective size is at most that of as many of ours.
        with np.errstate(all="ignore"):
            saved = theirs.draws.size
            apparent = _ess(theirs.draws, None) if np.isfinite(theirs.draws).all() else None
            theirs = Estimate(None, _statistics(theirs.draws), ess=apparent)
    with np.errstate(all="ignore"):
        mine = _statistics(ours)
        stats = dict(theirs.stats) if theirs.draws is None else _statistics(theirs.draws)
        if ours.size == 1:  # a point estimate has nothing to set against an interval
            stats = {stat: stats[stat] for stat in ("mean", "50%") if stat in stats}
        scale = float(np.abs(ours[np.isfinite(ours)]).mean()) if np.isfinite(ours).any() else 0.0
        slack = {stat: theirs.rounding.get(stat, 0.0) + _SAME_TO * scale for stat in stats}
        # R2jags interpolates the quantiles of a positive quantity on the log scale.
        logged = {s: float(np.exp(np.quantile(np.log(ours), p))) for s, p in QUANTILES.items()}
        identical = all(
            any(value == stats[s] or abs(value - stats[s]) <= slack[s] for value in (mine[s], logged.get(s, math.nan)))
            for s in stats
        ) or (theirs.draws is not None and np.array_equal(ours, theirs.draws, equal_nan=True))
        rounding = theirs.rounding.get("mean" if "mean" in stats else "50%", 0.0)
        if not all(map(math.isfinite, [*mine.values(), *stats.values()])):
            return Agreement(mine, stats, identical, {"mean": float(identical)}, math.nan, math.nan, rounding)

        def sizes(p: float | None) -> tuple[float, float]:
            if theirs.draws is not None:
                return _ess(ours, p), _ess(theirs.draws, p)
            # R2jags' n.eff has two or so degrees of freedom, and is often far too high. So the legacy
            # chains are also taken to mix, draw for draw, no better than ours.
            at_mean = _ess(ours, None)
            here = _ess(ours, p)
            like_ours = at_mean * (saved or ours.size) / ours.size if ours.size > 1 else math.inf
            return here, min(theirs.ess or math.inf, like_ours) * min(1.0, here / at_mean)

        ess = sizes(None)
        own_ess = ess[1] if theirs.draws is not None else theirs.ess or ess[1] * max(1.0, _FEWEST / ess[0])
        their_rhat = theirs.rhat or 1.0 if theirs.draws is None else _rhat(theirs.draws)
        unsound = (
            unsettled(ours, ess[0]),
            stats.get("sd", 1.0) > 0 and ours.size > 1 and (own_ess < _FEWEST or not their_rhat < _MOST_RHAT),
        )
        errors = (mine["sd"] / math.sqrt(ess[0]), stats.get("sd", mine["sd"]) / math.sqrt(ess[1]))
        p_values = {}
        if "mean" in stats:
            p_values["mean"] = _p_value(abs(mine["mean"] - stats["mean"]) - slack["mean"], math.hypot(*errors), ess)
        limits = [stat for stat in ("2.5%", "97.5%") if stat in stats]
        for stat in [*limits, *["50%"] * ("mean" not in stats)]:
            p_values[stat] = _compare_quantile(ours, stats[stat], slack[stat], QUANTILES[stat], sizes(QUANTILES[stat]))
        if not limits and "sd" in stats:
            p_values["sd"] = _compare_sd(ours, stats["sd"], slack["sd"], ess)
    return Agreement(mine, stats, identical, p_values, *errors, rounding, unsound)


def unsettled(chains: Array, ess: float | None = None) -> bool:
    """Whether chains are too short, or too far apart, for their Monte Carlo error to be estimated."""
    if not np.isfinite(chains).all() or np.ptp(chains) == 0:
        return False
    return (ess or _ess(chains, None)) < _FEWEST or not _rhat(chains) < _MOST_RHAT


def _rhat(chains: Array) -> float:
    """Return the split R-hat of the ranks, which a lone chain has too."""
    from arviz_stats.base import array_stats

    if chains.shape[1] < 8 or np.ptp(chains) == 0:
        return 1.0
    compared = chains if len(chains) > 1 else chains[0, : chains.size // 2 * 2].reshape(2, -1)
    return float(array_stats.rhat(compared, method="z_scale"))


def _statistics(chains: Array) -> dict[str, float]:
    quantiles = dict(zip(QUANTILES, np.quantile(chains, list(QUANTILES.values())).tolist(), strict=True))
    return {"mean": float(chains.mean()), "sd": float(chains.std(ddof=min(1, chains.size - 1))), **quantiles}


def _ess(chains: Array, p: float | None) -> float:
    """Return the effective size for the mean, or for the quantile `p`."""
    from arviz_stats.base import array_stats

    if np.ptp(chains) == 0:
        return float(chains.size)
    standard = (chains - chains.mean()) / chains.std()
    ess = (
        array_stats.ess(standard, method="mean") if p is None else array_stats.ess(standard, method="quantile", prob=p)
    )
    return min(float(ess), chains.size) if ess >= 1 else 1.0


def _p_value(gap: float, error: float, ess: tuple[float, float]) -> float:
    from scipy.special import stdtr

    if gap <= 0 or error == 0:
        return float(gap <= 0)
    # The errors are themselves estimates, from about a third as many independent batches as the ESS.
    freedom = max(2.0, 4 / (3 * (1 / ess[0] + 1 / ess[1])))
    return float(2 * stdtr(freedom, -gap / error))


def _compare_quantile(ours: Array, theirs: float, slack: float, p: float, ess: tuple[float, float]) -> float:
    share = float(np.clip(p, np.mean(ours < theirs - slack), np.mean(ours <= theirs + slack)))
    if np.ptp(ours) == 0:
        return float(share == p)
    # On the arcsine scale a share's variance does not depend on its size.
    gap = abs(math.asin(math.sqrt(share)) - math.asin(math.sqrt(p)))
    return _p_value(gap, math.sqrt((1 / ess[0] + 1 / ess[1]) / 4), ess)


def _compare_sd(ours: Array, theirs: float, slack: float, ess: tuple[float, float]) -> float:
    sd = float(ours.std(ddof=1))
    nearest = float(np.clip(sd, theirs - slack, theirs + slack))
    if sd == 0 or nearest <= 0:
        return float(nearest == sd)
    kurtosis = max(3.0, float(np.mean(((ours - ours.mean()) / sd) ** 4)))
    return _p_value(abs(math.log(nearest / sd)), math.sqrt((kurtosis - 1) / 4 * (1 / ess[0] + 1 / ess[1])), ess)


def adjusted_p_values(agreements: list[Agreement]) -> list[float]:
    """Return each quantity's smallest p-value, allowing by Bonferroni's rule for every test that was made."""
    tests = sum(len(agreement.p_values) for agreement in agreements)
    return [min(1.0, tests * min(agreement.p_values.values())) for agreement in agreements]


def statuses(agreements: list[Agreement], p_values: list[float], *, any_unsound: bool) -> list[str]:
    """Judge each quantity. One that mixes well may lean on one that does not, so then only a plain gap counts."""
    found = []
    for one, p in zip(agreements, p_values, strict=True):
        sd = max(one.ours["sd"], one.theirs.get("sd", 0.0))
        if one.identical:
            found.append(IDENTICAL)
        elif any(one.unsound):
            found.append(UNKNOWN)
        elif p < FALSE_ALARM_RATE:
            slight = abs(one.ours[one.centre] - one.theirs[one.centre]) < _PLAIN * sd
            found.append(UNKNOWN if any_unsound and slight else DIFFERENT)
        else:
            found.append(UNKNOWN if math.hypot(one.mcse_ours, one.mcse_theirs) > _BLUNT * sd > 0 else WITHIN)
    return found
