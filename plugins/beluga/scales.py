"""How a parameter is made from a variable on the real line, so that the variable's posterior is close to normal.

Each function rises steadily, and takes an array of NumPy's or of JAX's.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from marmam.core import ModelArray
from marmam.plugins.beluga.equilibrium import bisect

type Scale = Callable[[ModelArray], ModelArray]


def _softplus(variable: ModelArray, width: float = 1.0) -> ModelArray:
    """Behave like an exponential near 0, and like a straight line above `width`."""
    softened: ModelArray = variable.__array_namespace__().logaddexp(0.0, variable)
    return width * softened


def _exponential(variable: ModelArray) -> ModelArray:
    value: ModelArray = variable.__array_namespace__().exp(variable)
    return value


def _share(variable: ModelArray) -> ModelArray:
    """Follow the normal's distribution function closely. A logit has a long tail where a share piles up at 1."""
    log_odds = 1.6 * variable + 0.07 * variable**3
    return _exponential(-_softplus(-log_odds))


def _delta(variable: ModelArray) -> ModelArray:
    """Shorten the tail above 1, where the data cannot tell one delta from another and only the prior is left."""
    return _exponential(variable + _softplus(3 * variable) ** 2 / 4)


def _sigma_z(variable: ModelArray) -> ModelArray:
    """Shorten the tail in which a few bad years hold all the deaths in calving."""
    sigma: ModelArray = variable.__array_namespace__().expm1(_softplus(variable, 0.2))
    return sigma


SCALES: dict[str, Scale] = {
    "delta": _delta,
    "omega": partial(_softplus, width=0.1),
    "theta": partial(_softplus, width=0.3),
    "sigma_d": partial(_softplus, width=0.2),
    "sigma_a": partial(_softplus, width=0.2),
    "sigma_z": _sigma_z,
    "sigma_h": partial(_softplus, width=0.2),
    "nu": _exponential,
    "rho": _share,
    "psi_1": _share,
    "psi_2": _share,
}
GAMMA_SCALE = partial(_softplus, width=0.5)


def variable_for(scale: Scale, value: ModelArray) -> ModelArray:
    """Return the variable that gives this value."""
    with np.errstate(over="ignore"):
        return bisect(lambda variable: scale(variable) < value, np.full_like(value, -100), np.full_like(value, 2000))
