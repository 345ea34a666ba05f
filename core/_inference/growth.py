"""Theta-logistic growth, which any stock without an age structure can use."""

import numpy as np

from marmam.core._contract import Array


def theta_logistic(log_depletion: Array | float, r_max: Array | float, theta: Array | float) -> Array:
    """Return a year's change in log abundance, r_max (1 - (N / K)^theta).

    Args:
        log_depletion: log(N / K).
        r_max: The growth rate of a very small stock.
        theta: The shape of density dependence. Where r_max x theta is above 2, the stock cycles.
    """
    crowding: Array = np.exp(np.minimum(theta * log_depletion, 50))
    return r_max * (1 - crowding)
