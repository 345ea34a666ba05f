"""The data and initial values of `beluga.jags`."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from marmam.core import Array
from marmam.plugins.beluga.history import EFFECTS
from marmam.plugins.beluga.life_history import LifeHistory
from marmam.plugins.beluga.observations import observed
from marmam.plugins.beluga.priors import fixed_values, priors, table_2
from marmam.plugins.beluga.stock import BINOMIAL, SOURCES, SURVEYS, Stock

MODEL = Path(__file__).with_name("beluga.jags")
_SETTLING = 200  # steps to reach the stable stages, as in the paper
_DEGREES_OF_FREEDOM = {"cauchy": [1.0], "normal": [1e6]}


def jags_data(stock: Stock) -> dict[str, ArrayLike]:
    settings = stock.settings
    life = stock.life
    steps = 2 * _SETTLING + stock.years.size - 1
    hunted = 2 * _SETTLING + 1 + np.arange(stock.hunt_years.size)
    return {
        **settings.model_dump(include={"max_growth", "max_growth_sd", "rise_ratio", "dystocia_calf_share"}),
        "first_growth": 1,
        **_priors(stock),
        **_as_the_file_names(stock, fixed_values(stock)),
        "settling": _SETTLING,
        "n_steps": steps,
        "n_years": stock.years.size - 1,
        "n_recent": stock.recent_years.size,
        "n_hunts": hunted.size,
        "unhunted": np.setdiff1d(np.arange(1, steps + 1), hunted),
        "chi": np.pad(stock.degradation, (2 * _SETTLING, 0)),
        "n_covariates": len(stock.betas),
        "X": np.pad(stock.standardised.to_numpy(), [(0, 0), (0, 1)]),
        "grey": stock.grey,
        **_stages(life),
        **_observations(stock),
    }


def jags_values(stock: Stock, values: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
    """Rename one draw's parameters as the file names them, less the fixed. Yearly effects that are left out are 0."""
    effects = dict.fromkeys(EFFECTS, np.zeros(stock.recent_years.size)) | {"epsilon_h": np.zeros(stock.hunt_years.size)}
    fixed = fixed_values(stock)
    free = {name: value for name, value in values.items() if name not in fixed}
    return {**effects, **_as_the_file_names(stock, free)}


def _as_the_file_names(stock: Stock, values: Mapping[str, ArrayLike]) -> dict[str, Array]:
    named = {name: np.ravel(value) for name, value in values.items()}
    if stock.n_first in named:
        named["n_first"] = named.pop(stock.n_first)
    if set(stock.betas) & set(named):
        missing = np.array([np.nan])
        named["beta"] = np.concatenate([*(named.pop(name, missing) for name in stock.betas), missing])
    return named


def _priors(stock: Stock) -> dict[str, ArrayLike]:
    """Return each prior's numbers. A fixed parameter is data, so it keeps the paper's, which only add a constant."""
    numbers = {}
    for name, prior in priors(stock).items():
        used = table_2(stock)[name] if prior.is_fixed else prior
        numbers[name] = [*used.numbers, *_DEGREES_OF_FREEDOM.get(used.family, [])]
    betas = {}
    if stock.betas:
        betas["beta_prior"] = np.array([numbers.pop(name) for name in stock.betas])
    numbers["n_first"] = numbers.pop(stock.n_first)
    return {**{f"{name}_prior": values for name, values in numbers.items()}, **betas}


def _stages(life: LifeHistory) -> dict[str, ArrayLike]:
    def moves(states: dict[str, list[str]], classes: int) -> Array:
        pairs = [(source, target) for source, targets in states.items() for target in targets]
        allowed = sum(np.outer(life.state == target, life.state == source) for source, target in pairs)
        matrix = allowed * (life.age_class[:, None] == life.age_class + classes)
        return np.asarray(matrix / np.maximum(matrix.sum(axis=0), 1))

    same = {str(state): [str(state)] for state in life.state}
    fertility = np.zeros(life.state.size)
    fertility[life.state == "available"] = life.fertility
    return {
        "n_stages": life.state.size,
        "age": life.middle_age,
        "duration": life.duration,
        "calf": life.first_age == 0,
        "oldest": life.first_age == life.first_age.max(),
        "male": life.state == "male",
        "pregnant": life.state == "pregnant",
        "adult_female": life.adult_female,
        "fertility": fertility,
        "harvest_weight": life.harvest_weight,
        "sex_and_class": life.sex_and_class,
        "older": moves(same | {"juvenile": ["juvenile", "available", "male"]}, 1),
        "breed": moves({"available": ["pregnant"], "pregnant": ["with_calf"]}, 0),
        "rest": moves(same | {"pregnant": ["available"], "with_calf": ["available"]}, 0),
    }


def _observations(stock: Stock) -> dict[str, ArrayLike]:
    surveys = stock.surveys
    estimates = np.concatenate([observed(stock, name) for name in surveys])
    data: dict[str, ArrayLike] = {
        "surveys": estimates,
        "surveys_year": np.concatenate([stock.rows(name) for name in surveys]),
        "survey_se": np.concatenate([stock.observed[name].se for name in surveys]),
        "n_surveys": estimates.size,
    }
    for name in SOURCES:
        if name in SURVEYS:
            continue
        data[f"n_{name}"] = len(stock.observed.get(name, ()))
        if name not in stock.observed:
            continue
        table = stock.observed[name]
        data[name] = observed(stock, name)
        data[f"{name}_year"] = stock.rows(name)
        if name in BINOMIAL:
            data[f"{name}_of"] = table[BINOMIAL[name].whole]
        if name == "carcasses":
            data["carcasses_of"] = observed(stock, name).sum(axis=1)
        if name == "dystocia":
            data["dystocia_last_year"] = table.last_year - stock.years[0]
    return data
