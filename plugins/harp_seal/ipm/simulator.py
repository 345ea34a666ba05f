"""All five kinds of data from known parameters, under the context's own ice, climate, years and sample sizes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from marmam.core import InputError, Simulation, Simulator
from marmam.plugins.harp_seal.ipm import observations
from marmam.plugins.harp_seal.ipm.history import expected, follow
from marmam.plugins.harp_seal.ipm.priors import PRIORS
from marmam.plugins.harp_seal.ipm.stock import IpmContext, Stock, read_stock

# Close to the posterior of the Northwest Atlantic stock.
_USUAL = {
    **{"N0": 2.4, "b1": 2.4, "b2": 0.29, "phiF": 0.45, "thetaF": 0.75, "deltaF": 0.2, "sigmaF": 0.6},
    **{"a0": 1.2, "a1": 0.09, "a2": 0.0087, "phiS": 1.8, "thetaS": 0.67, "deltaS": 0.9, "sigmaS": 1.0, "zeta": 7.0},
    **{"psiG": 0.6, "psiF": -1.5, "psi2": 2.8, "tau": 220.0, "m0": 6.0, "m1": 3.7, "sigmaH": 0.7},
}


def _simulate(context: IpmContext, given: Mapping[str, float]) -> Simulation:
    for name, value in given.items():
        if not PRIORS[name].lower < value < PRIORS[name].upper:
            raise InputError(f"The parameter {name} must be between {PRIORS[name].lower:g} and {PRIORS[name].upper:g}.")
    stock = _with_one_hunt(read_stock(context))
    rng = context.rng("simulation")
    values = {name: np.full((1, 1), value) for name, value in given.items()}
    shape = (1, stock.years.size)
    values["eF"] = rng.normal(0, given["sigmaF"], shape)
    values["eS"] = rng.normal(0, given["sigmaS"], shape)
    values["u0"] = rng.normal(given["m0"], given["sigmaH"], shape)
    values["u1"] = rng.normal(given["m1"], given["sigmaH"], shape)
    history, _ = follow(stock, values)
    means = expected(stock, history)
    sd = means["pups"][0] * stock.surveys.sd / stock.surveys.pups  # each survey keeps its CV
    stock = replace(stock, surveys=stock.surveys.assign(sd=sd))
    drawn = {name: data[0] for name, data in observations.draw(stock, means, values, rng).items()}

    ages = pd.DataFrame(drawn["ages"], stock.ages.index, stock.ages.columns).stack().rename("count").reset_index()
    removals = pd.DataFrame({"year": stock.years, "canpup": drawn["pups_removed"], "can1plus": drawn["older_removed"]})
    tables = {
        "pups": pd.DataFrame({"year": stock.surveys.year, "pups": abs(drawn["pups"]), "se": sd}).round(),
        "pregnancy": stock.pregnancy.assign(preg=drawn["pregnancy"]),
        "ages": ages,
        "removals": removals.round().clip(lower=1).assign(bypup=0, by1plus=0, greenland=0, PpupGrnlnd=0, arctic=0),
    }
    truth = {**given, f"abundance[{stock.years.size}]": history.abundance[-1].item()}
    return Simulation(tables, truth, {"front_share": float(stock.front_share[0])})


def _with_one_hunt(stock: Stock) -> Stock:
    """Return the stock as it is simulated: all its removals are Canada's, and no survey is divided by area."""
    settings = stock.settings
    is_early = stock.years <= settings.last_whitecoat_year
    removals = stock.removals.assign(
        pups_reported=np.where(is_early, settings.pups_recovered_early, settings.pups_recovered),
        older_reported=settings.others_recovered,
    )
    return replace(stock, removals=removals, front_share=np.full(stock.years.size, np.median(stock.front_share)))


SIMULATOR = Simulator(parameters=lambda context: _USUAL, run=_simulate)
