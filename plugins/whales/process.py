"""The stock's growth under whaling, for many draws at once. Arrays have a row a year and a column a draw."""

import numpy as np

from marmam.core import Array, solve_each
from marmam.plugins.whales.inputs import Stock
from marmam.plugins.whales.settings import BackwardsSettings


def grown(abundance: Array, k: Array, r_max: Array, theta: float) -> Array:
    """Return next year's abundance before the catch."""
    return np.asarray(abundance + r_max * abundance * (1 - (abundance / k) ** theta))


def trajectory(k: Array, r_max: Array, theta: float, killed: Array) -> Array:
    """Return abundance from K in the first year, for as many years as `killed` has."""
    path = np.empty_like(killed)
    path[0] = k
    for t in range(len(killed) - 1):
        path[t + 1] = np.maximum(grown(path[t], k, r_max, theta) - killed[t], 1)
    return path


def solve_for_k(recent: Array, r_max: Array, theta: float, killed: Array) -> Array:
    """Return the K from which the stock reaches `recent` in the last year of `killed`."""
    # K is at least what is left, and at most that and every whale killed.
    return solve_each(lambda k: trajectory(k, r_max, theta, killed)[-1] > recent, recent, recent + killed.sum(axis=0))


def draw_kills(stock: Stock, settings: BackwardsSettings, rng: np.random.Generator, count: int) -> Array:
    """Draw the whales killed in each year.

    One uniform number a draw places every year between its lowest and highest catch.
    """
    mean, sd = np.transpose([settings.catch_factors.get(name, (1, 0)) for name in stock.low])
    factors = np.maximum(rng.normal(mean, sd, (count, mean.size)).T, 0)
    place = rng.uniform(size=count)
    return np.asarray(stock.low.to_numpy() @ factors + (stock.high - stock.low).to_numpy() @ factors * place)


def log_catchability(stock: Stock, expected: Array) -> Array:
    """Return each survey's best log catchability, from its (survey, draw) abundance. An absolute survey's is 0."""
    series = stock.surveys.series.to_numpy()
    weight = 1 / stock.log_sd**2
    shares = (series[:, None] == series) * weight
    shares *= stock.surveys.is_index.to_numpy()[:, None] / shares.sum(axis=1, keepdims=True)
    return np.asarray(shares @ np.log(stock.surveys.estimate.to_numpy()[:, None] / expected))
