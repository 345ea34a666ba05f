"""The distributions whose values or parameters are vectors or matrices, and those that only tie nodes together."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from marmam.core import Array
from marmam.jags._language.arrays import by_draw, elements, matrices
from marmam.jags._language.counts import binomial_count

type Normals = Callable[[int], Array]  # gives so many standard normal numbers for each draw, as (number, draw)


class Multivariate(NamedTuple):
    """A distribution, as a function that draws from it and one that gives its density.

    `draw` takes the normals and then the parameters. `log_density` takes a value and then the parameters.
    """

    draw: Callable[..., Array]
    log_density: Callable[..., Array]


def _shares(weights: Array) -> Array:
    weights = elements(weights)
    return np.where((weights < 0).any(axis=0), np.nan, weights / weights.sum(axis=0))


def _gamma(normal: Array, shape: Array) -> Array:
    from scipy.special import gammaincinv, ndtr

    return np.where(shape == 0, 0, gammaincinv(shape, ndtr(normal)))


def _log_gamma(value: Array) -> Array:
    from scipy.special import gammaln

    return np.asarray(gammaln(value))


def _draw_category(normals: Normals, weights: Array) -> Array:
    from scipy.special import ndtr

    so_far = np.cumsum(_shares(weights), axis=0)
    category = 1.0 + (ndtr(normals(1)) > so_far[:-1]).sum(axis=0)
    return np.where(np.isnan(so_far[-1]), np.nan, category)


def _category_density(value: Array, weights: Array) -> Array:
    shares = _shares(weights)
    is_chosen = np.arange(1, len(shares) + 1)[:, None] == value
    return np.asarray(np.log((shares * is_chosen).sum(axis=0)))


def _draw_multinomial(normals: Normals, weights: Array, size: Array) -> Array:
    """Draw a count for each class, as a binomial part of those that the earlier classes left."""
    shares = _shares(weights)
    still_to_come = np.cumsum(shares[::-1], axis=0)[::-1]
    left = np.rint(size)
    counts = []
    for normal, share, rest in zip(normals(len(shares)), shares, still_to_come, strict=True):
        counts.append(binomial_count(normal, np.where(rest == 0, 0, np.minimum(share / rest, 1)), left))
        left = left - counts[-1]
    return np.array(counts)


def _multinomial_density(value: Array, weights: Array, size: Array) -> Array:
    from scipy.special import xlogy

    density = _log_gamma(size + 1) + (xlogy(value, _shares(weights)) - _log_gamma(value + 1)).sum(axis=0)
    return np.where(value.sum(axis=0) == size, density, -np.inf)


def _draw_dirichlet(normals: Normals, alpha: Array) -> Array:
    return _shares(_gamma(normals(len(alpha)), alpha))


def _dirichlet_density(value: Array, alpha: Array) -> Array:
    each = np.where(alpha == 0, 0, (alpha - 1) * np.log(value) - _log_gamma(alpha))
    return np.asarray(_log_gamma(alpha.sum(axis=0)) + each.sum(axis=0))


def _inverse(matrix: Array) -> Array:
    return np.moveaxis(np.linalg.inv(matrices(matrix)), 0, -1)


def _root(covariance: Array) -> Array:
    """Return (draw, row, column) of a matrix that, times its own transpose, gives the covariance."""
    values, vectors = np.linalg.eigh(np.nan_to_num(matrices(covariance)))
    return np.asarray(vectors * np.sqrt(np.where(values > 0, values, np.nan))[:, None, :])


def _correlated(normal: Array, covariance: Array) -> Array:
    return np.asarray((_root(covariance) @ by_draw(normal)[:, :, None])[:, :, 0].T)


def _draw_normal(normals: Normals, mean: Array, covariance: Array) -> Array:
    return mean + _correlated(normals(len(elements(mean))), covariance)


def _log_determinant(matrix: Array) -> Array:
    return np.asarray(np.linalg.slogdet(matrices(matrix)).logabsdet)


def _squared_distance(value: Array, mean: Array, precision: Array) -> Array:
    gap = value - mean
    return np.asarray(np.einsum("i...,ij...,j...->...", gap, precision, gap))


def _normal_density(value: Array, mean: Array, precision: Array) -> Array:
    scale = _log_determinant(precision) - len(value) * np.log(2 * np.pi)
    return np.asarray((scale - _squared_distance(value, mean, precision)) / 2)


def _draw_t(normals: Normals, mean: Array, precision: Array, freedom: Array) -> Array:
    numbers = normals(len(mean) + 1)
    chi_squared = 2 * _gamma(numbers[-1], freedom / 2)
    return np.asarray(mean + _correlated(numbers[:-1], _inverse(precision)) * np.sqrt(freedom / chi_squared))


def _t_density(value: Array, mean: Array, precision: Array, freedom: Array) -> Array:
    power = (freedom + len(value)) / 2
    scale = _log_gamma(power) - _log_gamma(freedom / 2) - len(value) * np.log(freedom * np.pi) / 2
    falling_off = power * np.log1p(_squared_distance(value, mean, precision) / freedom)
    return np.asarray(scale + _log_determinant(precision) / 2 - falling_off)


def _draw_wishart(normals: Normals, rate: Array, freedom: Array) -> Array:
    """Draw a matrix by Bartlett's decomposition."""
    size = len(rate)
    triangle = by_draw(normals(size * size).reshape(size, size, -1)).copy()
    for row in range(size):
        triangle[:, row, row] = np.sqrt(2 * _gamma(triangle[:, row, row], (freedom - row) / 2))
    factor = _root(_inverse(rate)) @ np.tril(triangle)
    return np.moveaxis(factor @ np.swapaxes(factor, 1, 2), 0, -1)


def _wishart_density(value: Array, rate: Array, freedom: Array) -> Array:
    from scipy.special import multigammaln

    size = len(rate)
    determinants = freedom * _log_determinant(rate) + (freedom - size - 1) * _log_determinant(value)
    trace = (rate * value).sum(axis=(0, 1))
    return np.asarray((determinants - trace - size * freedom * np.log(2)) / 2 - multigammaln(freedom / 2, size))


def _tie(function: Callable[..., Array]) -> Multivariate:
    """Return a distribution whose only possible value is a function of its parameters."""

    def log_density(value: Array, *parameters: Array) -> Array:
        return np.where(elements(np.isclose(value, function(*parameters))).all(axis=0), 0.0, -np.inf)

    return Multivariate(lambda normals, *parameters: function(*parameters), log_density)


MULTIVARIATE = {
    "dcat": Multivariate(_draw_category, _category_density),
    "dmulti": Multivariate(_draw_multinomial, _multinomial_density),
    "ddirch": Multivariate(_draw_dirichlet, _dirichlet_density),
    "dmnorm": Multivariate(
        lambda normals, mean, precision: _draw_normal(normals, mean, _inverse(precision)), _normal_density
    ),
    "dmnorm.vcov": Multivariate(
        _draw_normal, lambda value, mean, covariance: _normal_density(value, mean, _inverse(covariance))
    ),
    "dmt": Multivariate(_draw_t, _t_density),
    "dwish": Multivariate(_draw_wishart, _wishart_density),
    "dsum": _tie(lambda *parts: reduce(np.add, parts)),
    "dinterval": _tie(lambda value, cuts: (value > elements(cuts)).sum(axis=0).astype(float)),
    "dround": _tie(lambda value, digits: np.rint(value * 10**digits) / 10**digits),
}
