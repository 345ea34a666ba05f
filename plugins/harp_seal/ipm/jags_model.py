"""The data and initial values of `harp_seal_ipm.jags`, for whoever wants to check the model in JAGS or in R."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from marmam.core import Array
from marmam.plugins.harp_seal.ipm.observations import observed
from marmam.plugins.harp_seal.ipm.priors import priors
from marmam.plugins.harp_seal.ipm.start import starting_values
from marmam.plugins.harp_seal.ipm.stock import Stock

JAGS_FILE = Path(__file__).with_name("harp_seal_ipm.jags")


def jags_data(stock: Stock) -> dict[str, ArrayLike]:
    """Return the data of the JAGS file, in which years count from 1."""
    return {
        **{f"{name}_prior": list(prior.numbers) for name, prior in priors(stock.settings).items()},
        **{name: series.ravel() for name, series in stock.conditions._asdict().items()},
        **observed(stock),
        "n_years": stock.years.size,
        "initial_shares": stock.initial_shares,
        "pups_year": stock.rows(stock.surveys.year) + 1,
        "pups_sd": stock.surveys.sd,
        "pregnancy_year": stock.rows(stock.pregnancy.year) + 1,
        "pregnancy_age": stock.pregnancy.age,
        "pregnancy_of": stock.pregnancy.n,
        "ages_year": stock.rows(stock.ages.index) + 1,
        "first_age": stock.settings.first_age,
        "pups_reported": stock.removals.pups_reported,
        "older_reported": stock.removals.older_reported,
        "removals_cv": stock.settings.removals_cv,
    }


def jags_inits(stock: Stock, rng: np.random.Generator) -> dict[str, Array]:
    return {name: values[0] for name, values in starting_values(stock, rng).items()}
