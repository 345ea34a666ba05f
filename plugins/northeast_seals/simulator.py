"""Pup surveys of a stock with known parameters, under the context's own catches, maturity and fecundity."""

from collections.abc import Mapping

import numpy as np

from marmam.core import InputError, Simulation, Simulator
from marmam.plugins.northeast_seals.fitting import natural, optimum
from marmam.plugins.northeast_seals.inputs import PARAMETERS, read_stock
from marmam.plugins.northeast_seals.process import exhausted, history
from marmam.plugins.northeast_seals.settings import StockContext


def _parameters(context: StockContext) -> dict[str, float]:
    """Return the design's own optimum, since most other true values give a stock that vanishes or explodes."""
    best = optimum(context, read_stock(context))
    values = natural(best.x[None]).ravel()
    return dict(zip(PARAMETERS, values, strict=True))


def _simulate(context: StockContext, values: Mapping[str, float]) -> Simulation:
    stock = read_stock(context)
    if min(values.values()) <= 0:
        raise InputError("Every parameter must be above 0.")
    seals = history(stock, np.array([[values[name]] for name in PARAMETERS]))
    short = exhausted(stock, seals).any(axis=(0, 2))
    if short.any():
        raise InputError(f"With these parameters, the catch of {stock.years[short][0]} exceeds the simulated stock.")
    born = seals.pups[stock.rows, 0]
    se = (born * stock.surveys.cv).round()
    drawn = np.maximum(context.rng("simulation").normal(born, se), se).round()
    last = {f"abundance[{stock.years.size}]": seals.pups[-1, 0] + seals.older[-1, 0]}
    return Simulation({"pups": stock.surveys[["year"]].assign(pups=drawn, se=se)}, {**values, **last})


SIMULATOR = Simulator(parameters=_parameters, run=_simulate)
