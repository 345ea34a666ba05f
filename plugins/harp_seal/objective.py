"""The published objective, and its minimum for the data as they stand."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from marmam.core import Array, Context, InputError
from marmam.plugins.harp_seal.marquardt import Solution, minimise
from marmam.plugins.harp_seal.process import Parameters, history, predicted_pregnancy
from marmam.plugins.harp_seal.stock import Stock

ESTIMATED = ("alpha", "mortality", "K", "the climate slope")
_BATCH = 1000  # small enough for a year's arrays to stay in the processor's cache


@dataclass(frozen=True)
class Objective:
    """Weighted squares of the pup surveys, and of the 8+ rates in the years `rows`.

    The unknowns are log alpha, the estimated mortality, log K and, if it is estimated, the climate slope.
    """

    stock: Stock
    rows: Any
    pregnancy_sd: Array

    @property
    def bounds(self) -> tuple[Array, Array]:
        largest, size = self.stock.surveys.pups.max(), 3 + self.stock.estimates_slope
        alpha = largest / self.stock.initial_ages.sum()
        mortality = 3.0 if self.stock.settings.formulation == "revised" else 0.5
        lower, upper = (
            [np.log(alpha / 1000), 0, np.log(largest), -5],
            [np.log(alpha * 1000), mortality, np.log(largest * 200), 5],
        )
        return np.array(lower[:size]), np.array(upper[:size])

    def parameters(self, x: Array) -> Parameters:
        settings = self.stock.settings
        revised = settings.formulation == "revised"
        slope = settings.climate_slope if self.stock.climate is not None else 0.0
        return Parameters(
            alpha=np.exp(x[0]),
            pup_mortality=x[1] if revised else settings.mortality_ratio * x[1],
            adult_mortality=np.full_like(x[1], settings.adult_mortality) if revised else x[1],
            carrying_capacity=np.exp(x[2]),
            climate_slope=x[3] if self.stock.estimates_slope else np.full_like(x[1], slope),
        )

    def residuals(self, x: Array, pups: Array, pregnancy: Array) -> Array:
        """The arguments are (unknown, ..., replicate), (survey, replicate) and (year, class, replicate)."""
        stock, parameters = self.stock, self.parameters(x)
        trajectory = history(stock, parameters, pregnancy)
        fitted = [
            trajectory.pups[stock.survey_rows],
            predicted_pregnancy(stock, parameters, trajectory.abundance, self.rows),
        ]
        observed = np.concatenate([pups, pregnancy[self.rows, -1]])
        sd = np.concatenate([stock.surveys.se, self.pregnancy_sd])
        spread = (slice(None), *[None] * (x.ndim - 2))
        return np.asarray((np.concatenate(fitted) - observed[spread]) / sd[:, None][spread])

    def solve(self, start: Array, pups: Array, pregnancy: Array, advance: Callable[[int], object] = int) -> Solution:
        """Fit each replicate from the best of its starts, given as (unknown, start, replicate)."""

        def residuals(x: Array, which: Any) -> Array:
            batches = [slice(first, first + _BATCH) for first in range(0, which.size, _BATCH)]
            parts = [self.residuals(x[..., b], pups[:, which[b]], pregnancy.take(which[b], axis=2)) for b in batches]
            return np.concatenate(parts, axis=-1)

        everyone = np.arange(start.shape[2])
        chosen = (residuals(start, everyone) ** 2).sum(axis=0).argmin(axis=0)
        return minimise(residuals, start[:, chosen, everyone], *self.bounds, advance)


def build_objective(context: Context[Any], stock: Stock, years: str, variance: str) -> Objective:
    pregnancy = stock.pregnancy
    rows = np.flatnonzero(pregnancy.observed[:, -1] | (years == "all"))
    rate, size = pregnancy.rate[rows, -1], pregnancy.size[rows, -1]
    if rows.size < 3 or np.ptp(rate) == 0:
        problem = (
            f"the fit needs differing 8+ rates from at least 3 years with {stock.settings.min_sample} females. "
            "Lower min_sample, or set pregnancy_years = all."
        )
        raise context.fault("pregnancy", problem)
    # Half a female from 0 or 1, so that no year has infinite weight.
    inside = np.clip(rate, 0.5 / size, 1 - 0.5 / size)
    sd = np.sqrt(inside * (1 - inside) / size) if variance == "binomial" else np.full(rows.size, rate.std(ddof=1))
    return Objective(stock, rows, sd)


def point_fit(objective: Objective) -> Array:
    """Return the best fit to the data as given. A stock that dies out leaves no slope to follow, so try many starts."""
    stock = objective.stock
    largest = stock.surveys.pups.max()
    alphas = largest / stock.initial_ages.sum() * np.geomspace(0.2, 60, 14)
    mortalities = (0.1, 0.4, 1.0) if stock.settings.formulation == "revised" else (0.02, 0.05, 0.1)
    grid = itertools.product(np.log(alphas), mortalities, np.log(largest * np.array([6, 15])), [0.0])
    start = np.transpose(list(grid))[: 3 + stock.estimates_slope]
    pups = np.repeat(stock.surveys.pups.to_numpy()[:, None], start.shape[1], axis=1)
    solution = objective.solve(
        start[:, None], pups, np.repeat(stock.pregnancy.rate[:, :, None], start.shape[1], axis=2)
    )
    best = solution.x[:, np.nanargmin(solution.cost)]
    exhausted = history(stock, objective.parameters(best), stock.pregnancy.rate).older_exhausted
    if exhausted.any():
        first = int(np.argmax(exhausted))
        raise InputError(
            f"In {stock.years[first]}, the removals of older seals ({stock.older_removals[first]:,.0f} "
            "with those struck and lost) exceed the stock that best fits the surveys. Check that year's removals, "
            "and that the surveys are in pups rather than thousands."
        )
    return np.asarray(best)
