"""Tag records with a known P and rho, for the seals and hours of the context's own."""

from collections.abc import Mapping

import numpy as np

from marmam.core import InputError, Simulation, Simulator
from marmam.plugins.harbour_seal.common import beta_binomial
from marmam.plugins.harbour_seal.haulout.records import HauloutContext, seal_hours


def _simulate(context: HauloutContext, values: Mapping[str, float]) -> Simulation:
    if not (0 < values["P"] < 1 and 0 < values["P_other_hours"] < 1 and 0 <= values["rho"] < 1):
        raise InputError("P and P_other_hours must lie between 0 and 1, and rho from 0 up to 1.")
    records = seal_hours(context).reset_index(drop=True)
    rng = context.rng("tags")
    dry = np.zeros(len(records), int)
    for (_, survey), rows in records.groupby(["hour", "survey"]).indices.items():
        p = values["P" if survey else "P_other_hours"]
        dry[rows] = 100 * beta_binomial(rng, np.ones(rows.size, int), p, values["rho"])
    tags = records[["seal"]].assign(time=records.hour.dt.strftime("%Y-%m-%dT%H:%MZ"), percent_dry=dry)
    # The design's first hours and excluded seals are already gone.
    return Simulation({"tags": tags}, {"P": values["P"], "rho": values["rho"]}, {"skip_hours": 0, "exclude": []})


SIMULATOR = Simulator(parameters=lambda context: {"P": 0.785, "P_other_hours": 0.385, "rho": 0.02}, run=_simulate)
