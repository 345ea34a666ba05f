"""A year of the population."""

import numpy as np

from marmam.core import Array, theta_logistic


def next_year(
    abundance: Array | float, k: Array | float, r_max: Array | float, theta: Array | float, removals: Array | float
) -> tuple[Array, Array]:
    """Return next year's abundance before process error, and the animals killed. A test holds this to the JAGS file."""
    grown = abundance * np.exp(theta_logistic(np.log(abundance / k), r_max, theta))
    left = np.maximum(grown - removals, np.maximum(0.001 * grown, 1e-100))
    return left, np.minimum(removals, 0.999 * grown)
