"""Values for the chains to start from: a stock of about the surveys' size, which can supply its removals."""

import numpy as np

from marmam.core import Array
from marmam.plugins.harp_seal.ipm.process import LEAST_LOG_HAZARD, MILLION
from marmam.plugins.harp_seal.ipm.stock import Stock

_OLDER_SEALS_FOR_EACH_PUP = 4.5
_FEWEST_MILLIONS = 0.2  # below this, the bounds on phi leave no room for crowding
_RANGES = {
    **{"b1": (2.5, 3.5), "b2": (0.25, 0.35), "thetaF": (0.8, 1.2), "deltaF": (0, 0.4), "sigmaF": (0.4, 0.7)},
    **{"a0": (1.8, 2.4), "a1": (0.05, 0.15), "a2": (0.006, 0.009), "thetaS": (0.9, 1.3), "deltaS": (0.2, 0.8)},
    **{"sigmaS": (0.5, 1), "zeta": (5, 10), "psiG": (-1.2, -0.5), "psiF": (-1.2, -0.5), "psi2": (2, 3.5)},
    **{"tau": (100, 250), "sigmaH": (0.6, 0.9)},
}


def _pups_by_year(stock: Stock) -> Array:
    return np.asarray(np.interp(stock.years, stock.surveys.year, stock.surveys.pups))


def usual_millions(stock: Stock) -> float:
    """Return roughly the millions of older seals in the years with age samples, which tell most about crowding."""
    pups = _pups_by_year(stock)[stock.rows(stock.ages.index)].mean()
    return max(float(_OLDER_SEALS_FOR_EACH_PUP * pups / MILLION), _FEWEST_MILLIONS)


def starting_values(stock: Stock, rng: np.random.Generator) -> dict[str, Array]:
    values = {name: rng.uniform(low, high, (1, 1)) for name, (low, high) in _RANGES.items()}
    pups = _pups_by_year(stock)
    older = _OLDER_SEALS_FOR_EACH_PUP * pups
    values["N0"] = np.minimum(older[0] / MILLION * rng.uniform(0.85, 1.1, (1, 1)), 9)
    # Crowding starts at about 2 for pregnancy and 2.5 for the pups' hazard, if the priors' bounds allow that.
    values["phiF"] = np.minimum(2 ** (1 / values["thetaF"]) / usual_millions(stock), 9)
    values["phiS"] = np.minimum(2.5 ** (1 / values["thetaS"]) / usual_millions(stock), 9)
    removals = stock.removals
    shares_killed = {
        ("u0", "m0"): removals.pups / removals.pups_reported / pups,
        ("u1", "m1"): removals.older / removals.older_reported / older,
    }
    for (yearly, mean), share in shares_killed.items():
        hazard = -np.log1p(-np.minimum(share.to_numpy(), 0.6))
        values[yearly] = np.log(hazard)[None] - LEAST_LOG_HAZARD
        values[mean] = np.maximum(values[yearly].mean(keepdims=True), 0.5)
    values["eF"] = rng.normal(0, 0.1, (1, stock.years.size))
    values["eS"] = rng.normal(0, 0.1, (1, stock.years.size))
    return values
