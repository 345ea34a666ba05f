"""A year of the population."""

from typing import Any

import numpy as np

from marmam.core import theta_logistic


def next_year(abundance: Any, k: Any, r_max: Any, theta: Any, removals: Any) -> Any:
    """Return next year's abundance before process error. A test holds this equal to the JAGS file."""
    grown = abundance * np.exp(theta_logistic(np.log(abundance / k), r_max, theta))
    return np.maximum(grown - removals, np.maximum(0.001 * grown, 1e-100))
