"""The published objective, and its minimum for the data as they stand."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from marmam.core import Array, Context, InputError, IntArray
from marmam.plugins.harp_seal.history import history, predicted_pregnancy
from marmam.plugins.harp_seal.marquardt import Solution, minimise
from marmam.plugins.harp_seal.process import Parameters
from marmam.plugins.harp_seal.settings import LeastSquaresSettings
from marmam.plugins.harp_seal.stock import Stock

LOG_ALPHA, MORTALITY, LOG_CAPACITY, SLOPE = range(4)  # the places of the unknowns
CAPACITY = "K"
_ESTIMATED = ("alpha", "mortality", CAPACITY, "the climate slope")
_BATCH = 1000  # small enough for a year's arrays to stay in the processor's cache
_UNEVEN_PRECISION = 3


@dataclass(frozen=True)
class Objective:
    """Weighted squares of the pup surveys, and of the 8+ rates in the years `rows`.

    The unknowns are log alpha, the estimated mortality, log K and, if it is estimated, the climate slope.
    """

    stock: Stock
    rows: IntArray
    pregnancy_sd: Array
    pup_sd: Array
    pup_mortality_bounds: tuple[float, float] | None = None
    carrying_capacity_bounds: tuple[float, float] | None = None

    @classmethod
    def rough(cls, stock: Stock) -> Self:
        """Return an objective that any data can be fitted with, to find somewhere to start."""
        return cls(stock, np.arange(stock.years.size), np.full(stock.years.size, 0.15), stock.surveys.se.to_numpy())

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return 4 if self.stock.estimates_slope else 3

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The lowest and the highest value of each unknown."""
        largest = self.stock.surveys.pups.max()
        alpha = largest / self.stock.initial_ages.sum()
        settings = self.stock.settings
        if settings.formulation == "revised":
            mortality = np.array([0, 3.0])
            pup_mortality_ratio = 1.0
        else:
            mortality = np.array([0, 0.5])
            pup_mortality_ratio = settings.mortality_ratio
        if self.pup_mortality_bounds:
            mortality = np.array(self.pup_mortality_bounds) / pup_mortality_ratio
        capacity = np.maximum((largest, largest * 200), 1)
        if self.carrying_capacity_bounds:
            capacity = np.maximum(self.carrying_capacity_bounds, 1)
        limits = np.array([np.log([alpha / 1000, alpha * 1000]), mortality, np.log(capacity), (-5, 5)])
        return limits[: self.size, 0], limits[: self.size, 1]

    def at_bounds(self, x: Array) -> Iterator[tuple[str, str, float]]:
        """Yield each unknown that ran to a limit in more than a few replicates, with the side and the share."""
        for name, values, lower, upper in zip(_ESTIMATED, x, *self.bounds, strict=False):
            shares = {"lower": np.mean(values <= lower + 1e-9), "upper": np.mean(values >= upper - 1e-9)}
            for side, share in shares.items():
                if share > 0.025:
                    yield name, side, float(share)

    def parameters(self, x: Array) -> Parameters:
        settings = self.stock.settings
        log_alpha, mortality, log_capacity = x[:3]
        if settings.formulation == "revised":
            pup_mortality = mortality
            adult_mortality = np.full_like(mortality, settings.adult_mortality)
        else:
            pup_mortality = settings.mortality_ratio * mortality
            adult_mortality = mortality
        if self.stock.estimates_slope:
            slope = x[SLOPE]
        elif self.stock.climate is None:
            slope = np.zeros_like(mortality)
        else:
            slope = np.full_like(mortality, settings.climate_slope)
        return Parameters(
            alpha=np.exp(log_alpha),
            pup_mortality=pup_mortality,
            adult_mortality=adult_mortality,
            carrying_capacity=np.exp(log_capacity),
            climate_slope=slope,
        )

    def residuals(self, x: Array, pups: Array, pregnancy: Array) -> Array:
        """Return the weighted gaps between the model and the data, as (observation, ..., replicate).

        The arguments are (unknown, ..., replicate), (survey, replicate) and (year, class, replicate).
        """
        stock = self.stock
        parameters = self.parameters(x)
        trajectory = history(stock, parameters, pregnancy)
        predicted = predicted_pregnancy(stock, parameters, trajectory.abundance, self.rows)
        # The floor is the authors', and goes with their lag. Runs stored without the lag had none.
        floor = 0 if stock.settings.pregnancy_density == "last-year" else -np.inf
        fitted = [trajectory.pups[stock.survey_rows], np.maximum(predicted, floor)]
        observed = np.concatenate([pups, pregnancy[self.rows, -1]])
        sd = np.concatenate([self.pup_sd, self.pregnancy_sd])
        middle_axes = tuple(range(1, x.ndim - 1))  # those that x has between its unknowns and its replicates
        gaps = np.concatenate(fitted) - np.expand_dims(observed, middle_axes)
        return np.asarray(gaps / np.expand_dims(sd[:, None], middle_axes))

    def solve(self, start: Array, pups: Array, pregnancy: Array, advance: Callable[[int], object] = int) -> Solution:
        """Fit each replicate from the best of its starts, given as (unknown, start, replicate)."""

        def residuals(x: Array, which: IntArray) -> Array:
            batches = [slice(first, first + _BATCH) for first in range(0, which.size, _BATCH)]
            parts = [self.residuals(x[..., b], pups[:, which[b]], pregnancy.take(which[b], axis=2)) for b in batches]
            return np.concatenate(parts, axis=-1)

        everyone = np.arange(start.shape[2])
        chosen = (residuals(start, everyone) ** 2).sum(axis=0).argmin(axis=0)
        return minimise(residuals, start[:, chosen, everyone], *self.bounds, advance)


def build_objective(context: Context[LeastSquaresSettings], stock: Stock) -> Objective:
    settings = context.settings
    pregnancy = stock.pregnancy
    if settings.pregnancy_years == "all":
        rows = np.arange(stock.years.size)
    else:
        rows = np.flatnonzero(pregnancy.observed[:, -1])
    rate = pregnancy.rate[rows, -1]
    size = pregnancy.size[rows, -1]
    if rows.size < 3 or np.ptp(rate) == 0:
        problem = (
            f"the fit needs differing 8+ rates from at least 3 years with {stock.settings.min_sample} females. "
            "Lower min_sample, or set pregnancy_years = all."
        )
        raise context.fault("pregnancy", problem)
    # Half a female from 0 or 1, so that no year has infinite weight.
    inside = np.clip(rate, 0.5 / size, 1 - 0.5 / size)
    if settings.pregnancy_variance == "binomial":
        sd = np.sqrt(inside * (1 - inside) / size)
    else:
        sd = np.full(rows.size, rate.std(ddof=1))
    pup_sd = _pup_sd(context, stock.surveys)
    return Objective(stock, rows, sd, pup_sd, settings.pup_mortality_bounds, settings.carrying_capacity_bounds)


def _pup_sd(context: Context[LeastSquaresSettings], surveys: pd.DataFrame) -> Array:
    if context.settings.pup_variance == "own":
        return np.asarray(surveys.se, dtype=float)
    if surveys.pups.nunique() == 1:
        raise context.fault(
            "pups", "the surveys are all equal, so have no variance to weight by. Set pup_variance = own."
        )
    cv = surveys.se / surveys.pups
    if cv.max() > _UNEVEN_PRECISION * cv.min():
        context.warn(
            f"The pup surveys' CVs run from {cv.min():.0%} to {cv.max():.0%}, but all surveys weigh the same, as in "
            "the published method. To weight each by its own standard error, set pup_variance = own."
        )
    return np.full(len(surveys), surveys.pups.std())


def point_fit(objective: Objective) -> Array:
    """Return the best fit to the data as given. A stock that dies out leaves no slope to follow, so try many starts."""
    stock = objective.stock
    largest = stock.surveys.pups.max()
    alphas = largest / stock.initial_ages.sum() * np.geomspace(0.2, 60, 14)
    mortalities = (0.1, 0.4, 1.0) if stock.settings.formulation == "revised" else (0.02, 0.05, 0.1)
    grid = itertools.product(np.log(alphas), mortalities, np.log(largest * np.array([6, 15])), [0.0])
    start = np.transpose(list(grid))[: objective.size]
    pups = np.repeat(stock.surveys.pups.to_numpy()[:, None], start.shape[1], axis=1)
    pregnancy = np.repeat(stock.pregnancy.rate[:, :, None], start.shape[1], axis=2)
    solution = objective.solve(start[:, None], pups, pregnancy)
    best = solution.x[:, np.nanargmin(solution.cost)]
    exhausted = history(stock, objective.parameters(best), stock.pregnancy.rate).older_exhausted
    if exhausted.any():
        first = int(np.argmax(exhausted))
        problem = (
            f"In {stock.years[first]}, the removals of older seals ({stock.older_removals[first]:,.0f} "
            "with those struck and lost) exceed the stock that best fits the surveys. Check that year's removals, "
            "and that the surveys are in pups rather than thousands."
        )
        if objective.carrying_capacity_bounds:
            problem += " The bounds on K and M0 may also be another stock's."
        raise InputError(problem)
    return np.asarray(best)
