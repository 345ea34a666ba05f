"""Surveys of a stock with a known growth rate and recent abundance, under the context's own catches."""

from collections.abc import Mapping

import numpy as np

from marmam.core import Context, InputError, Simulation, Simulator
from marmam.plugins.whales.inputs import read_stock
from marmam.plugins.whales.process import draw_kills, log_catchability, solve_for_k, trajectory
from marmam.plugins.whales.settings import BackwardsSettings


def _parameters(context: Context[BackwardsSettings]) -> dict[str, float]:
    low, high = read_stock(context).recent_range
    return {"r_max": sum(context.settings.r_max_range) / 2, "recent_abundance": float(np.sqrt(low * high))}


def _simulate(context: Context[BackwardsSettings], values: Mapping[str, float]) -> Simulation:
    stock = read_stock(context)
    settings = context.settings
    rng = context.rng("simulation")
    if not (0 <= values["r_max"] <= 0.3 and values["recent_abundance"] > 1):
        raise InputError("r_max must be from 0 to 0.3, and recent_abundance above 1.")
    r_max = np.array([values["r_max"]])
    killed = draw_kills(stock, settings, rng, 1)
    k = solve_for_k(np.array([values["recent_abundance"]]), r_max, settings.theta, killed[: stock.recent + 1])
    path = trajectory(k, r_max, settings.theta, killed)
    if path.min() <= 1:
        raise InputError(f"With these parameters, the simulated stock is gone by {stock.years[path.argmin()]}.")
    surveyed = path[stock.rows]
    log_median = np.log(surveyed) + log_catchability(stock, surveyed)
    drawn = rng.lognormal(log_median[:, 0], stock.log_sd)
    drawn = drawn / np.where(stock.surveys.is_index, 1, settings.multiplier_median)
    kind = stock.surveys.is_index.map({True: "index", False: "absolute"})
    surveys = stock.surveys.drop(columns="is_index").assign(estimate=[float(f"{x:.4g}") for x in drawn], type=kind)
    truth = {"r_max": r_max[0], "k": k[0], "n_lowest": path.min(), f"abundance[{len(path)}]": path[-1, 0]}
    return Simulation({"surveys": surveys}, truth)


SIMULATOR = Simulator(parameters=_parameters, run=_simulate)
