"""Futures of the fitted stock. Every scenario meets the same draws and the same run of years."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from marmam.core import Array
from marmam.plugins.beluga.history import Values, parameters_of
from marmam.plugins.beluga.posterior import derive, take
from marmam.plugins.beluga.process import Conditions, step, vital_rates
from marmam.plugins.beluga.stock import Stock

_RUNS_AT_ONCE = 1000


@dataclass(frozen=True)
class Scenario:
    """Percent changes: to the two hazards from the start, and to covariates steadily, of their recent mean."""

    description: str
    base_hazard: float = 0.0
    dystocia_hazard: float = 0.0
    covariates: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Future:
    """A row a run. `repeated` holds, for each future year, the recent year whose conditions it repeats."""

    stock: Stock
    values: Values
    stages: Array
    growth: Array
    repeated: Any
    recent_mean: Mapping[str, float]

    def simulate(self, scenario: Scenario, each: Callable[..., Any] = map) -> tuple[Array, Array]:
        """Return abundance, from the last fitted year on, and the fewest adult females in each run. `each` is a map."""
        starts = range(0, len(self.stages), _RUNS_AT_ONCE)
        paths, fewest = zip(*each(lambda i: self._some(scenario, slice(i, i + _RUNS_AT_ONCE)), starts), strict=True)
        return np.concatenate(paths), np.concatenate(fewest)

    def _some(self, scenario: Scenario, rows: slice) -> tuple[Array, Array]:
        stock, values, repeated = self.stock, take(self.values, rows), self.repeated[rows]
        young, all_ages, calving = (np.take_along_axis(values[f"epsilon_{k}"], repeated, axis=1) for k in "daz")
        linear, elapsed = np.zeros(repeated.shape), np.linspace(0, 1, repeated.shape[1] + 1)[1:]
        for name in stock.covariates:
            change = scenario.covariates.get(name, 0) / 100 * abs(self.recent_mean[name]) / stock.covariates[name].std()
            linear += values[f"beta_{name}"] * (stock.standardised[name].to_numpy()[repeated] + change * elapsed)
        all_ages = all_ages + np.log1p(scenario.base_hazard / 100)
        calving = calving + np.log1p(scenario.dystocia_hazard / 100)

        stages, growth, parameters = self.stages[rows], self.growth[rows], parameters_of(values)
        path, fewest = [stages.sum(axis=1, keepdims=True)], np.full(len(stages), np.inf)
        for year in np.stack([linear, young, all_ages, calving]).T:
            rates = vital_rates(stock.life, parameters, path[-1], Conditions(1.0, *year.T[..., None]))
            stages = step(stock.life, stages, rates, growth)
            path.append(stages.sum(axis=1, keepdims=True))
            # A stock that has died out stays at 0.
            growth = np.maximum(path[-1], 1e-100) / np.maximum(path[-2], 1e-100)
            fewest = np.minimum(fewest, (stages * stock.life.adult_female).sum(axis=1))
        return np.hstack(path), fewest


def draw_future(stock: Stock, values: Values, runs: int, years: int, since: int, rng: np.random.Generator) -> Future:
    """Use every draw equally often. A year's effects and covariates stay together, as they were fitted."""
    rows = np.resize(rng.permutation(len(values["phi"])), runs)
    used, place = np.unique(rows, return_inverse=True)
    ends = derive(
        stock,
        take(values, used),
        lambda _, history: {"stages": history.stages[-1], "growth": history.abundance[-1] / history.abundance[-2]},
    )
    repeated = rng.choice(np.flatnonzero(stock.recent_years >= since), (runs, years))
    recent_mean = stock.covariates.fillna(stock.covariates.mean()).loc[since:].mean()
    return Future(stock, take(values, rows), ends["stages"][place], ends["growth"][place, None], repeated, recent_mean)
