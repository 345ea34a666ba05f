"""The distributions of JAGS' module `bugs`: their densities, and draws from them.

A draw is a function of standard normal numbers that the caller supplies, so that every take can meet the same luck.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from marmam.core import Array
from marmam.jags._language.counts import binomial_count, poisson_count
from marmam.jags._language.multivariate import MULTIVARIATE, Normals

type Bounds = tuple[Array | None, Array | None]


class _Family(NamedTuple):
    """A distribution in scipy.stats, with a function from JAGS' parameters to scipy's."""

    scipy_name: str
    translate: Callable[..., dict[str, Array]]


_CONTINUOUS = {
    "dbeta": _Family("beta", lambda a, b: {"a": a, "b": b}),
    "dchisqr": _Family("chi2", lambda k: {"df": k}),
    "ddexp": _Family("laplace", lambda mu, tau: {"loc": mu, "scale": 1 / tau}),
    "dexp": _Family("expon", lambda rate: {"scale": 1 / rate}),
    "df": _Family("f", lambda n, m: {"dfn": n, "dfd": m}),
    "dgamma": _Family("gamma", lambda shape, rate: {"a": shape, "scale": 1 / rate}),
    "dgen.gamma": _Family("gengamma", lambda r, rate, power: {"a": r, "c": power, "scale": 1 / rate}),
    "dlnorm": _Family("lognorm", lambda mu, tau: {"s": tau**-0.5, "scale": np.exp(mu)}),
    "dlogis": _Family("logistic", lambda mu, tau: {"loc": mu, "scale": 1 / tau}),
    "dnchisqr": _Family("ncx2", lambda k, delta: {"df": k, "nc": delta}),
    "dnorm": _Family("norm", lambda mu, tau: {"loc": mu, "scale": tau**-0.5}),
    "dnt": _Family("nct", lambda mu, tau, k: {"df": k, "nc": mu * tau**0.5, "scale": tau**-0.5}),
    "dpar": _Family("pareto", lambda alpha, least: {"b": alpha, "scale": least}),
    "dt": _Family("t", lambda mu, tau, k: {"df": k, "loc": mu, "scale": tau**-0.5}),
    "dunif": _Family("uniform", lambda low, high: {"loc": low, "scale": high - low}),
    "dweib": _Family("weibull_min", lambda shape, rate: {"c": shape, "scale": rate ** (-1 / shape)}),
}
_COUNTS = {
    "dbern": _Family("bernoulli", lambda p: {"p": p}),
    "dbetabin": _Family("betabinom", lambda a, b, n: {"n": np.rint(n), "a": a, "b": b}),
    "dbin": _Family("binom", lambda p, n: {"n": np.rint(n), "p": p}),
    "dhyper": _Family("nchypergeom_fisher", lambda n1, n2, m, psi: {"M": n1 + n2, "n": n1, "N": m, "odds": psi}),
    "dnegbin": _Family("nbinom", lambda p, r: {"n": r, "p": p}),
    "dpois": _Family("poisson", lambda mean: {"mu": mean}),
}
SCALAR = _CONTINUOUS | _COUNTS
_ALIASES = {"dbinom": "dbin", "dchisq": "dchisqr", "ddirich": "ddirch", "dnbinom": "dnegbin", "dweibull": "dweib"}


def usual_name(name: str) -> str:
    return _ALIASES.get(name, name)


def is_scalar(name: str) -> bool:
    """Say whether a distribution is one of single numbers, with single numbers as its parameters."""
    return usual_name(name) in SCALAR


def is_known(name: str) -> bool:
    return is_scalar(name) or usual_name(name) in MULTIVARIATE


def is_discrete(name: str) -> bool:
    return usual_name(name) in (*_COUNTS, "dcat", "dmulti")


def _in_scipy(name: str, parameters: Sequence[Array]) -> tuple[Any, dict[str, Array]]:
    """Return a scalar distribution's counterpart in scipy.stats, and its parameters as that takes them."""
    from scipy import stats

    family = SCALAR[usual_name(name)]
    return getattr(stats, family.scipy_name), family.translate(*parameters)


def cumulative(name: str, value: Array, parameters: Sequence[Array]) -> Array:
    distribution, translated = _in_scipy(name, parameters)
    return np.asarray(distribution.cdf(value, **translated), dtype=float)


def quantile(name: str, share: Array, parameters: Sequence[Array]) -> Array:
    distribution, translated = _in_scipy(name, parameters)
    return np.asarray(distribution.ppf(share, **translated), dtype=float)


def log_density(name: str, value: Array, parameters: Sequence[Array], bounds: Bounds = (None, None)) -> Array:
    if not is_scalar(name):
        return MULTIVARIATE[usual_name(name)].log_density(value, *parameters)
    distribution, translated = _in_scipy(name, parameters)
    untruncated = distribution.logpmf if is_discrete(name) else distribution.logpdf
    density = np.asarray(untruncated(value, **translated), dtype=float)
    below, up_to_top = _shares_at(name, parameters, bounds)
    lower, upper = _limits(bounds)
    return np.where((value < lower) | (value > upper), -np.inf, density - np.log(up_to_top - below))


def _limits(bounds: Bounds) -> tuple[Array, Array]:
    lower, upper = bounds
    if lower is None:
        lower = np.full(1, -np.inf)
    if upper is None:
        upper = np.full(1, np.inf)
    return lower, upper


def _shares_at(name: str, parameters: Sequence[Array], bounds: Bounds) -> tuple[Array, Array]:
    """Return the chances of a value below the lower bound, and of one up to the upper bound."""
    lower, upper = bounds
    below = np.zeros(1)
    up_to_top = np.ones(1)
    if lower is not None:
        below = cumulative(name, np.ceil(lower) - 1 if is_discrete(name) else lower, parameters)
    if upper is not None:
        up_to_top = cumulative(name, upper, parameters)
    return below, up_to_top


def draw(name: str, parameters: Sequence[Array], bounds: Bounds, normals: Normals) -> Array:
    """Return a value for each draw, which is NaN where the parameters are impossible."""
    from scipy.special import gammaincinv, ndtr

    name = usual_name(name)
    if not is_scalar(name):
        return MULTIVARIATE[name].draw(normals, *parameters)
    if name == "dnegbin" and not _is_truncated(bounds):  # a Poisson whose mean is gamma, which is far quicker
        chance, size = parameters
        of_count, of_mean = normals(2)
        return poisson_count(of_count, gammaincinv(size, ndtr(of_mean)) * (1 - chance) / chance)
    return matching(name, normals(1)[0], parameters, bounds)


def _is_truncated(bounds: Bounds) -> bool:
    return any(bound is not None for bound in bounds)


def matching(name: str, normal: Array, parameters: Sequence[Array], bounds: Bounds) -> Array:
    """Return the quantile of a scalar distribution that matches each standard `normal` value."""
    from scipy.special import ndtr

    name = usual_name(name)
    lower, upper = _limits(bounds)
    if name == "dnorm":
        return _normal(normal, parameters, lower, upper)
    if name == "dlnorm":
        return np.exp(_normal(normal, parameters, np.log(np.maximum(lower, 0)), np.log(upper)))
    if _is_truncated(bounds):
        below, up_to_top = _shares_at(name, parameters, bounds)
        share = below + ndtr(normal) * (up_to_top - below)
        return np.clip(quantile(name, share, parameters), lower, upper)
    if name == "dpois":
        return poisson_count(normal, *parameters)
    if name == "dbin":
        return binomial_count(normal, *parameters)
    if name == "dunif":
        low, high = parameters
        return np.where(low <= high, low + ndtr(normal) * (high - low), np.nan)
    return quantile(name, ndtr(normal), parameters)


def _normal(normal: Array, parameters: Sequence[Array], lower: Array, upper: Array) -> Array:
    from scipy.special import ndtr, ndtri

    mean, precision = parameters
    sd = 1 / np.sqrt(precision)
    if np.isinf(lower).all() and np.isinf(upper).all():
        return np.asarray(mean + sd * normal)
    # Far above the mean, shares round to 1. So a range that starts above the mean is worked out in the mirror.
    side = np.where(lower > mean, -1, 1)
    at_lower = ndtr(side * (lower - mean) / sd)
    at_upper = ndtr(side * (upper - mean) / sd)
    standard = side * ndtri(at_lower + ndtr(normal) * (at_upper - at_lower))
    return np.where(at_lower == at_upper, np.clip(mean, lower, upper), np.clip(mean + sd * standard, lower, upper))
