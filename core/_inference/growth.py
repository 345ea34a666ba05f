"""Theta-logistic growth, which any stock without an age structure can use."""

from typing import Any

import numpy as np


def theta_logistic(log_depletion: Any, r_max: Any, theta: Any) -> Any:
    """Return a year's change in log abundance, r_max (1 - (N / K)^theta).

    Args:
        log_depletion: log(N / K).
        r_max: The growth rate of a very small stock.
        theta: The shape of density dependence. Where r_max x theta is above 2, the stock cycles.
    """
    return r_max * (1 - np.exp(np.minimum(theta * log_depletion, 50)))
