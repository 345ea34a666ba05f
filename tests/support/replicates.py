"""The harp seal's replicates, set up for marmam's optimiser and for the R baseline alike."""

from pathlib import Path

import numpy as np

from marmam import r
from marmam.core._runs.assessment import assemble
from marmam.plugins.harp_seal.least_squares import fit_replicates, redraw
from marmam.plugins.harp_seal.objective import build_objective, point_fit
from marmam.plugins.harp_seal.stock import read_stock


def open_stock(example="simulated", *, model="harp-seal", data=None, **settings):
    context = assemble(model, example=example, data=data, settings=settings).open(cores=2, progress=False)
    return context, read_stock(context)


class Replicates:
    def __init__(self, example, count):
        self.context, self.stock = open_stock(example, replicates=count, pregnancy_density="last-year")  # as in the R
        self.objective = build_objective(self.context, self.stock)
        self.start = point_fit(self.objective)
        self.pups, self.rates = redraw(self.context, self.stock)

    def fit(self):
        return fit_replicates(self.objective, self.start, self.pups, self.rates)

    def fit_in_r(self, count):
        stock = self.stock
        problem = {
            "start": self.start,
            "pups": self.pups[:, :count],
            "rates": self.rates[:, :, :count],
            "ages": self.context.tables["initial_ages"].abundance.to_numpy()[1:],
            "ice": stock.ice_survival,
            "climate": np.zeros(stock.years.size) if stock.climate is None else stock.climate,
            "environment": 1 if stock.environment is None else stock.environment,
            "pup_removals": stock.pup_removals,
            "older_removals": stock.older_removals,
            "survey_rows": stock.survey_rows + 1,
            "se": self.objective.pup_sd,
            "rate_rows": self.objective.rows + 1,
            "rate_sd": self.objective.pregnancy_sd,
        }
        return r.call("fit_each", problem, script=Path(__file__).with_name("optim_baseline.R"))
