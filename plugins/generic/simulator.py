"""Surveys from known parameters, in the context's own years and under its own catches."""

from collections.abc import Mapping

import numpy as np

from marmam.core import Context, InputError, Simulation, Simulator
from marmam.plugins.generic.process import next_year
from marmam.plugins.generic.settings import ProductionSettings
from marmam.plugins.generic.stock import read_stock, survey_distribution


def _parameters(context: Context[ProductionSettings]) -> dict[str, float]:
    """Return the default true values, which are the priors' medians."""
    medians = {name: median for name, (median, _) in read_stock(context).priors.items()}
    return medians | {"initial_depletion": sum(context.settings.initial_depletion) / 2}


def _simulate(context: Context[ProductionSettings], values: Mapping[str, float]) -> Simulation:
    stock = read_stock(context)
    rng = context.rng("simulation")
    if unusable := [name for name, value in values.items() if value <= 0]:
        raise InputError(f"The parameter {unusable[0]} must be above 0.")
    path = [values["k"] * values["initial_depletion"]]
    for year, catch in zip(stock.years, np.nan_to_num(stock.catch[:-1]), strict=False):
        removals = catch / (1 - context.settings.struck_and_lost)
        left, _ = next_year(path[-1], values["k"], values["r_max"], values["theta"], removals)
        if left < 0.002 * path[-1]:
            raise InputError(f"With these parameters, the removals of {year} exceed the simulated stock.")
        path.append(float(left) * rng.lognormal(0, values["process_sd"]))
    # An index keeps about the level that it has in the design.
    ratio = np.log(stock.surveys.estimate / np.array(path)[stock.rows])
    log_q = np.array([0, *ratio[stock.surveys.is_index].groupby(stock.surveys.series).mean()])
    expected = survey_distribution(stock, np.array([path]), log_q[None], np.array([values["extra_cv"]]))
    drawn = expected.draw(rng)
    drawn = drawn / np.where(stock.surveys.is_index, 1, context.settings.multiplier_median)
    kind = stock.surveys.is_index.map({True: "index", False: "absolute"})
    surveys = stock.surveys.drop(columns="is_index").assign(
        estimate=[float(f"{x:.4g}") for x in drawn.ravel()], type=kind
    )
    return Simulation({"surveys": surveys}, {**values, f"abundance[{len(path)}]": path[-1]})


SIMULATOR = Simulator(parameters=_parameters, run=_simulate)
