"""Pup surveys and pregnancy samples from known parameters, under the context's own removals, ice and environment."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from marmam.core import Array, Context, InputError, Simulation, Simulator
from marmam.plugins.harp_seal.history import predicted_pregnancy
from marmam.plugins.harp_seal.objective import LOG_ALPHA, LOG_CAPACITY, MORTALITY, SLOPE, Objective, point_fit
from marmam.plugins.harp_seal.process import Parameters, Year, run
from marmam.plugins.harp_seal.settings import StockSettings
from marmam.plugins.harp_seal.stock import Stock, read_stock


def _parameters[S: StockSettings](context: Context[S]) -> dict[str, float]:
    """Return the defaults, from a rough fit. `pregnancy_sd` is that of the 8+ rate's logit around the model's."""
    stock = read_stock(context)
    objective = Objective.rough(stock)
    x = point_fit(objective)

    def misfit(log_alpha: float) -> float:
        parameters = objective.parameters(np.r_[log_alpha, x[MORTALITY:]][:, None])
        _, pups, _ = _follow(stock, parameters, np.zeros(stock.years.size))
        return float(np.sum(((pups[stock.survey_rows] - stock.surveys.pups) / stock.surveys.se) ** 2))

    # The fit drives births with the observed rates, and the simulator with the model's, so alpha must be found again.
    x[LOG_ALPHA] = min(x[LOG_ALPHA] + np.linspace(-0.15, 0.45, 21), key=misfit)
    mortality = "M0" if context.settings.formulation == "revised" else "M"
    values = {"alpha": np.exp(x[LOG_ALPHA]), mortality: x[MORTALITY], "K": np.exp(x[LOG_CAPACITY])}
    if stock.estimates_slope:
        values["slope"] = x[SLOPE]
    values["pregnancy_sd"] = 0.15
    return values


def _simulate[S: StockSettings](context: Context[S], values: Mapping[str, float]) -> Simulation:
    stock = read_stock(context)
    rng = context.rng("simulation")
    truth = {name: value for name, value in values.items() if name != "pregnancy_sd"}
    alpha, mortality, capacity, *slope = truth.values()
    if min(alpha, capacity) <= 0 or min(mortality, values["pregnancy_sd"]) < 0:
        raise InputError("alpha and K must be above 0, and mortality and pregnancy_sd cannot be negative.")
    unknowns = np.array([np.log(alpha), mortality, np.log(capacity), *slope])
    parameters = Objective.rough(stock).parameters(unknowns[:, None])
    noise = rng.normal(0, values["pregnancy_sd"], stock.years.size)
    rates, pups, abundance = _follow(stock, parameters, noise)
    born = pups[stock.survey_rows]
    if (born < 3 * stock.surveys.se).any():
        raise InputError("With these parameters the stock is too small for the surveys' standard errors.")
    surveys = stock.surveys[["year", "se"]].assign(pups=abs(rng.normal(born, stock.surveys.se)).round())
    sampled = stock.pregnancy.sampled.astype(int)
    pregnant = rng.binomial(sampled, rates)
    year, age = np.nonzero(sampled)
    samples = {"year": stock.years[year], "age": age + 4, "n": sampled[year, age], "preg": pregnant[year, age]}
    truth[f"abundance[{stock.years.size}]"] = abundance[-1]
    return Simulation({"pups": surveys, "pregnancy": pd.DataFrame(samples)}, truth)


def _follow(stock: Stock, parameters: Parameters, noise: Array) -> tuple[Array, Array, Array]:
    """Return the pregnancy rates, pups and abundance. The younger classes keep their smoothed rates."""
    rates = stock.pregnancy.smoothed.copy()
    ages = np.multiply.outer(stock.initial_ages, parameters.alpha)
    pups, abundance = np.zeros((2, stock.years.size, 1))
    for t, removals in enumerate(zip(stock.ice_survival, stock.pup_removals, stock.older_removals, strict=True)):
        # The 8+ rate may depend on the year's own abundance, which includes the pups that it gives.
        for _ in range(30):
            year = run(ages, [Year(rates[t], *removals)], parameters, stock.settings)
            pups[t] = year.pups[0]
            abundance[t] = year.abundance[0]
            expected = max(predicted_pregnancy(stock, parameters, abundance, [t]).item(), 0.02)
            with_noise = 1 / (1 + np.exp(-noise[t]) * (1 / expected - 1))  # added on the logit scale
            rates[t, -1] = (rates[t, -1] + with_noise) / 2
        ages = year.next_ages
    return rates, pups[:, 0], abundance[:, 0]


SIMULATOR = Simulator(parameters=_parameters, run=_simulate)
