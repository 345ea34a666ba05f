"""Do two estimates of a quantity agree, given Monte Carlo error and printed rounding?

The means are compared, and so are the limits of the 95% interval, or the sds where there are no limits.
A limit is compared by the share of our draws that lie beyond it, which needs no assumption about tails.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from marmam.core import Array
from marmam.core._inference import QUANTILES
from marmam.r._legacy.reference import LegacyQuantity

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


class Sides[T](NamedTuple):
    """Something of the run's, and the same of the legacy output's."""

    ours: T
    theirs: T


_BOTH_SOUND = Sides(False, False)


@dataclass(frozen=True)
class Agreement:
    """The evidence on one quantity. `ours` and `theirs` are its statistics, and `p_values` has one for each test.

    `unsound` says, for each side's chains, that the Monte Carlo error cannot be trusted.
    """

    ours: dict[str, float]
    theirs: dict[str, float]
    identical: bool
    p_values: dict[str, float]
    mcse_ours: float
    mcse_theirs: float
    rounding: float
    unsound: Sides[bool] = _BOTH_SOUND

    @property
    def centre(self) -> str:
        return "mean" if "mean" in self.theirs else "50%"


@np.errstate(all="ignore")
def measure_agreement(ours: Array, theirs: LegacyQuantity, saved: float | None, *, shuffled: bool = False) -> Agreement:
    """Compare a (chain, draw) array with a legacy quantity. `saved` is the legacy run's number of draws."""
    if shuffled and theirs.draws is not None:
        # Shuffled draws look independent, so they are taken as a summary, which mixes no better than ours.
        saved = theirs.draws.size
        apparent_ess = _ess(theirs.draws, None) if np.isfinite(theirs.draws).all() else None
        theirs = LegacyQuantity(None, _statistics(theirs.draws), ess=apparent_ess)
    our_stats = _statistics(ours)
    their_stats = dict(theirs.stats) if theirs.draws is None else _statistics(theirs.draws)
    if ours.size == 1:  # a point estimate has nothing to set against an interval
        their_stats = {stat: their_stats[stat] for stat in ("mean", "50%") if stat in their_stats}
    finite = ours[np.isfinite(ours)]
    size = float(np.abs(finite).mean()) if finite.size else 0.0
    slack = {stat: theirs.rounding.get(stat, 0.0) + _SAME_TO * size for stat in their_stats}
    rounding = theirs.rounding.get("mean" if "mean" in their_stats else "50%", 0.0)

    identical = _print_the_same(ours, our_stats, their_stats, slack)
    if theirs.draws is not None and np.array_equal(ours, theirs.draws, equal_nan=True):
        identical = True
    if not all(map(math.isfinite, [*our_stats.values(), *their_stats.values()])):
        return Agreement(our_stats, their_stats, identical, {"mean": float(identical)}, math.nan, math.nan, rounding)

    ess = _effective_sizes(ours, theirs, saved, None)
    our_error = our_stats["sd"] / math.sqrt(ess.ours)
    their_error = their_stats.get("sd", our_stats["sd"]) / math.sqrt(ess.theirs)
    p_values = {}
    quantiles: list[str] = [stat for stat in ("2.5%", "97.5%") if stat in their_stats]
    has_limits = bool(quantiles)
    if "mean" in their_stats:
        gap = abs(our_stats["mean"] - their_stats["mean"]) - slack["mean"]
        p_values["mean"] = _p_value(gap, math.hypot(our_error, their_error), ess)
    else:
        quantiles.append("50%")
    for stat in quantiles:
        ess_there = _effective_sizes(ours, theirs, saved, QUANTILES[stat])
        p_values[stat] = _compare_quantile(ours, their_stats[stat], slack[stat], QUANTILES[stat], ess_there)
    if not has_limits and "sd" in their_stats:
        p_values["sd"] = _compare_sd(ours, their_stats["sd"], slack["sd"], ess)

    both_vary = ours.size > 1 and their_stats.get("sd", 1.0) > 0
    unsound = Sides(unsettled(ours, ess.ours), both_vary and _legacy_is_unsettled(theirs, *ess))
    return Agreement(our_stats, their_stats, identical, p_values, our_error, their_error, rounding, unsound)


def _print_the_same(
    ours: Array, our_stats: dict[str, float], their_stats: dict[str, float], slack: dict[str, float]
) -> bool:
    for stat, theirs in their_stats.items():
        candidates = [our_stats[stat]]
        if stat in QUANTILES:  # R2jags interpolates the quantiles of a positive quantity on the log scale
            candidates.append(float(np.exp(np.quantile(np.log(ours), QUANTILES[stat]))))
        if not any(value == theirs or abs(value - theirs) <= slack[stat] for value in candidates):
            return False
    return True


def _effective_sizes(ours: Array, theirs: LegacyQuantity, saved: float | None, p: float | None) -> Sides[float]:
    """Return our effective size and theirs, for the mean or for the quantile `p`."""
    our_ess = _ess(ours, p)
    if theirs.draws is not None:
        return Sides(our_ess, _ess(theirs.draws, p))
    # R2jags' n.eff has two or so degrees of freedom, and is often far too high. So the legacy
    # chains are also taken to mix, draw for draw, no better than ours.
    our_ess_of_mean = _ess(ours, None)
    their_ess_of_mean = theirs.ess if theirs.ess else math.inf
    if ours.size > 1:
        their_draws = saved if saved else ours.size
        their_ess_of_mean = min(their_ess_of_mean, our_ess_of_mean * their_draws / ours.size)
    return Sides(our_ess, their_ess_of_mean * min(1.0, our_ess / our_ess_of_mean))


def _legacy_is_unsettled(theirs: LegacyQuantity, our_ess: float, their_ess: float) -> bool:
    if theirs.draws is not None:
        return their_ess < _FEWEST or not _rhat(theirs.draws) < _MOST_RHAT
    # An effective size that was only inferred from ours must not blame their chains for our short ones.
    own_ess = theirs.ess if theirs.ess else their_ess * max(1.0, _FEWEST / our_ess)
    are_apart = theirs.rhat is not None and not theirs.rhat < _MOST_RHAT
    return own_ess < _FEWEST or are_apart


def unsettled(chains: Array, ess: float | None = None) -> bool:
    """Whether chains are too short, or too far apart, for their Monte Carlo error to be estimated."""
    if not np.isfinite(chains).all() or np.ptp(chains) == 0:
        return False
    if ess is None:
        ess = _ess(chains, None)
    return ess < _FEWEST or not _rhat(chains) < _MOST_RHAT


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
    if p is None:
        ess = array_stats.ess(standard, method="mean")
    else:
        ess = array_stats.ess(standard, method="quantile", prob=p)
    return min(float(ess), chains.size) if ess >= 1 else 1.0


def _p_value(gap: float, error: float, ess: Sides[float]) -> float:
    from scipy.special import stdtr

    if gap <= 0 or error == 0:
        return float(gap <= 0)
    # The errors are themselves estimates, from about a third as many independent batches as the ESS.
    freedom = max(2.0, 4 / (3 * (1 / ess.ours + 1 / ess.theirs)))
    return float(2 * stdtr(freedom, -gap / error))


def _compare_quantile(ours: Array, theirs: float, slack: float, p: float, ess: Sides[float]) -> float:
    share = float(np.clip(p, np.mean(ours < theirs - slack), np.mean(ours <= theirs + slack)))
    if np.ptp(ours) == 0:
        return float(share == p)
    # On the arcsine scale a share's variance does not depend on its size.
    gap = abs(math.asin(math.sqrt(share)) - math.asin(math.sqrt(p)))
    return _p_value(gap, math.sqrt((1 / ess.ours + 1 / ess.theirs) / 4), ess)


def _compare_sd(ours: Array, theirs: float, slack: float, ess: Sides[float]) -> float:
    sd = float(ours.std(ddof=1))
    nearest = float(np.clip(sd, theirs - slack, theirs + slack))
    if sd == 0 or nearest <= 0:
        return float(nearest == sd)
    kurtosis = max(3.0, float(np.mean(((ours - ours.mean()) / sd) ** 4)))
    return _p_value(abs(math.log(nearest / sd)), math.sqrt((kurtosis - 1) / 4 * (1 / ess.ours + 1 / ess.theirs)), ess)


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
        elif math.hypot(one.mcse_ours, one.mcse_theirs) > _BLUNT * sd > 0:
            found.append(UNKNOWN)
        else:
            found.append(WITHIN)
    return found
