"""The model for NUTS, written in variables that it can move through. Each change is exact, and adds its Jacobian.

The data tell a rate at the stock's usual size, and how fast it changes with size. They hardly tell how much of the
rate is due to crowding. So the intercept, phi and theta trade off along a thin curve, and NUTS samples the rate and its
slope in place of two of them. That is done for pregnancy and for the pups' hazard. The posterior reaches each phi's
upper bound, where a trajectory would diverge, so the slopes are bent to stay inside it.
"""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax.scipy import special, stats
from numpyro.distributions import ImproperUniform, constraints

from marmam.core import ModelArray
from marmam.plugins.harp_seal.ipm.history import EFFECTS, History, expected, follow
from marmam.plugins.harp_seal.ipm.observations import log_likelihoods
from marmam.plugins.harp_seal.ipm.priors import PRIORS, log_prior
from marmam.plugins.harp_seal.ipm.process import Values
from marmam.plugins.harp_seal.ipm.start import usual_millions
from marmam.plugins.harp_seal.ipm.stock import Stock

_AS_THEY_ARE = ("deltaF", "deltaS", "psiG", "psiF", "m0", "m1", "eF", "u0", "u1")
_BETWEEN_BOUNDS = ("N0", "b2", "thetaF", "sigmaF", "a2", "sigmaS", "zeta", "psi2", "tau", "sigmaH")
# Sampled through a softplus of this width: like a log near 0, and linear above it.
_WIDTHS = {"a0": 0.3, "a1": 0.04}
_CROWDING_WIDTH = 0.3
_THETA_WIDTH = 0.08
_BOUND_WIDTH = 0.15
_PUP_YOUTH = 10  # the multiple of a1 in a pup's log hazard


def model(stock: Stock) -> None:
    free = {
        name: numpyro.sample(f"free_{name}", ImproperUniform(constraints.real, (), shape))
        for name, shape in _shapes(stock).items()
    }
    values, history, density = evaluate(stock, free)
    numpyro.factor("density", density)
    for name, value in values.items():
        numpyro.deterministic(name, value[0] if name in EFFECTS else value[0, 0])
    numpyro.deterministic("abundance", history.abundance[:, 0, 0])
    numpyro.deterministic("pup_production", history.pups[:, 0, 0])


def evaluate(stock: Stock, free: Values) -> tuple[dict[str, ModelArray], History, ModelArray | float]:
    """Return the model's parameters, the stock's history, and the log density of the sampler's variables."""
    values, jacobian = _transform(stock, free)
    history, _ = follow(stock, values)
    likelihoods = log_likelihoods(stock, expected(stock, history), values, stats, special)
    of_data = sum(term.sum() for term in likelihoods.values())
    return values, history, of_data + log_prior(stock.settings, values, stats) + jacobian


def _shapes(stock: Stock) -> dict[str, tuple[int, ...]]:
    scalars = [*_AS_THEY_ARE, *_BETWEEN_BOUNDS, *_WIDTHS, "pregnancy", "pregnancy_slope", "hazard", "hazard_slope"]
    return dict.fromkeys(scalars, (1, 1)) | dict.fromkeys(EFFECTS, (1, stock.years.size))


def _transform(stock: Stock, free: Values) -> tuple[dict[str, ModelArray], ModelArray | float]:
    values = {name: free[name] for name in _AS_THEY_ARE}
    log_slopes: list[ModelArray | float] = []
    for name in _BETWEEN_BOUNDS:
        prior = PRIORS[name]
        values[name] = prior.lower + (prior.upper - prior.lower) * jax.nn.sigmoid(free[name])
        log_slopes.append(jax.nn.log_sigmoid(free[name]) + jax.nn.log_sigmoid(-free[name]))
        log_slopes.append(np.log(prior.upper - prior.lower))
    for name, width in _WIDTHS.items():
        values[name] = width * jax.nn.softplus(free[name])
        log_slopes.append(np.log(width) + jax.nn.log_sigmoid(free[name]))
    values["eS"] = values["sigmaS"] * free["eS"]
    log_slopes.append(stock.years.size * jnp.log(values["sigmaS"]))

    # Crowding is (phi M)^theta at the usual size M, and its slope against log M is theta times that.
    millions = usual_millions(stock)
    most = values["thetaF"] * np.log(PRIORS["phiF"].upper * millions)  # the log of crowding at phiF's upper bound
    below_most = (most - free["pregnancy_slope"] + jnp.log(values["thetaF"])) / _BOUND_WIDTH
    crowding = jnp.exp(most - _BOUND_WIDTH * jax.nn.softplus(below_most))
    values["b1"] = free["pregnancy"] + crowding
    values["phiF"] = crowding ** (1 / values["thetaF"]) / millions
    log_slopes.append(jax.nn.log_sigmoid(below_most) + jnp.log(values["phiF"] / values["thetaF"]))
    left_for_crowding = (free["hazard"] - values["a0"] - _PUP_YOUTH * values["a1"]) / _CROWDING_WIDTH
    crowding = _CROWDING_WIDTH * jax.nn.softplus(left_for_crowding)
    least_theta = _least_theta(crowding, millions)
    above_least = (free["hazard_slope"] / crowding - least_theta) / _THETA_WIDTH
    values["thetaS"] = least_theta + _THETA_WIDTH * jax.nn.softplus(above_least)
    values["phiS"] = crowding ** (1 / values["thetaS"]) / millions
    log_slopes.append(jax.nn.log_sigmoid(left_for_crowding) + jax.nn.log_sigmoid(above_least))
    log_slopes.append(jnp.log(values["phiS"] / values["thetaS"] / crowding**2))
    return values, sum(jnp.sum(term) for term in log_slopes)


def _least_theta(crowding: ModelArray, millions: float) -> ModelArray:
    """Return the thetaS at which phiS has its upper bound."""
    xp = crowding.__array_namespace__()
    theta: ModelArray = xp.maximum(xp.log(crowding), 0) / np.log(PRIORS["phiS"].upper * millions)
    return theta


def _before_softplus(value: ModelArray, width: float) -> ModelArray:
    return np.log(np.expm1(value / width))


def as_free(stock: Stock, values: Values) -> dict[str, ModelArray]:
    """Return the sampler's variables at these parameters."""
    free = {name: values[name] for name in _AS_THEY_ARE}
    for name in _BETWEEN_BOUNDS:
        free[name] = np.log((values[name] - PRIORS[name].lower) / (PRIORS[name].upper - values[name]))
    for name, width in _WIDTHS.items():
        free[name] = _before_softplus(values[name], width)
    free["eS"] = values["eS"] / values["sigmaS"]

    millions = usual_millions(stock)
    crowding = (values["phiF"] * millions) ** values["thetaF"]
    free["pregnancy"] = values["b1"] - crowding
    most = values["thetaF"] * np.log(PRIORS["phiF"].upper * millions)
    below_most = _before_softplus(most - np.log(crowding), _BOUND_WIDTH)
    free["pregnancy_slope"] = most + np.log(values["thetaF"]) - _BOUND_WIDTH * below_most
    crowding = (values["phiS"] * millions) ** values["thetaS"]
    of_crowding = _CROWDING_WIDTH * _before_softplus(crowding, _CROWDING_WIDTH)
    free["hazard"] = values["a0"] + _PUP_YOUTH * values["a1"] + of_crowding
    least_theta = _least_theta(crowding, millions)
    above_least = _before_softplus(values["thetaS"] - least_theta, _THETA_WIDTH)
    free["hazard_slope"] = crowding * (least_theta + _THETA_WIDTH * above_least)
    return free
