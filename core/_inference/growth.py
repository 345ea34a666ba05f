"""Theta-logistic growth, which any stock without an age structure can use."""

from typing import Any

import numpy as np


def theta_logistic(log_depletion: Any, r_max: Any, theta: Any) -> Any:
    """Return a year's change in log abundance, where `log_depletion` is log(N / K). Above 2, r_max x theta cycles."""
    return r_max * (1 - np.exp(np.minimum(theta * log_depletion, 50)))
