"""Surveys of a stock that grows by Equation 8, in the years and with the coverage of the context's own."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from marmam.core import Context, InputError, Simulation, Simulator, theta_logistic
from marmam.plugins.harbour_seal.theta_logistic.fitting import SDS, priors
from marmam.plugins.harbour_seal.theta_logistic.inputs import read_series
from marmam.plugins.harbour_seal.theta_logistic.likelihood import PARAMETERS, STABLE
from marmam.plugins.harbour_seal.theta_logistic.settings import ThetaLogisticSettings


def _parameters(context: Context[ThetaLogisticSettings]) -> dict[str, float]:
    """Return the default true values, which are the medians of the first region's priors, for every region."""
    medians = [median for median, _ in priors(read_series(context)[0], context.settings)]
    return dict(zip((*PARAMETERS, *SDS), medians, strict=True))


def _simulate(context: Context[ThetaLogisticSettings], values: Mapping[str, float]) -> Simulation:
    if min(values[name] for name in PARAMETERS) <= 0 or min(values[name] for name in SDS) < 0:
        raise InputError(f"{', '.join(PARAMETERS)} must be above 0, and no sd can be negative.")
    if values["r_max"] * values["theta"] > STABLE:
        raise InputError(f"r_max times theta must be {STABLE:g} or less, or the stock cycles.")
    rng = context.rng("simulation")
    regions = read_series(context)
    parts = []
    truth: dict[str, float] = {}
    for series in regions:
        path = [math.log(values["n_init"] / values["k"])]
        for noise in rng.normal(0, values["process_sd"], series.years.size - 1):
            path.append(path[-1] + theta_logistic(path[-1], values["r_max"], values["theta"]) + noise)
        seen = values["k"] * rng.lognormal(np.array(path)[series.rows], values["survey_sd"] / np.sqrt(series.weight))
        surveys = {"year": series.years[series.rows], "estimate": seen, "coverage": series.weight}
        parts.append(pd.DataFrame({"region": series.region, **surveys}))
        if context.settings.state_space:
            suffix = f" ({series.region})" if len(regions) > 1 else ""
            truth |= {name + suffix: values[name] for name in PARAMETERS}
        truth |= {f"parameters[{series.region}, maximum likelihood, {name}]": values[name] for name in PARAMETERS}
    return Simulation({"series": pd.concat(parts)}, truth)


SIMULATOR = Simulator(parameters=_parameters, run=_simulate)
