"""Surveys and pregnancies from known parameters. JAGS itself follows the herd, with those parameters as data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from marmam.core import Array, Context, InputError, Simulation, Simulator
from marmam.jags import JagsError, JagsSettings, sample
from marmam.plugins.grey_seal.population.data import PopulationContext, prepare, read_pregnancy, read_surveys

JAGS_FILE = Path(__file__).with_name("population.jags")
_RATES = [f"b[{age}]" for age in range(1, 6)]


def _parameters(context: PopulationContext) -> dict[str, float]:
    data = prepare(context)["data"]
    rates = (data["pregnant"] + 1) / (data["sampled"] + 2)
    # The first herd is large enough to grow into every survey, and so to bear the early removals.
    traced_back = data["survey"] / context.settings.first_growth ** (data["survey_year"] - 1)
    enlargement = max(traced_back.max() / data["survey"][0], 1)
    half_survival, _ = data["D_prior"]
    first_abundance, _ = data["N0_prior"]
    female_survival, _ = context.settings.female_survival
    male_survival, _ = context.settings.male_survival
    return {
        "smax": 0.7,
        "theta": 1.5,
        "D": half_survival / 2,
        "N0": first_abundance * enlargement,
        "sf": female_survival,
        "sm": male_survival,
        **dict(zip(_RATES, rates, strict=True)),
        "extra_sd": 0.05,
    }


def follow(context: PopulationContext, values: Mapping[str, float]) -> dict[str, Array]:
    """Return each year's `pups` and `abundance` at these parameters."""
    data = prepare(context)["data"]
    scores = _scores(data, values)
    if not np.isfinite(scores).all() or values["extra_sd"] <= 0:
        raise InputError("Every parameter must be above 0, and smax and each b must be below 1.")
    one_draw = Context(settings=JagsSettings(chains=1, iter=2, extend=False))
    try:
        drawn = sample(one_draw, JAGS_FILE, data | {"score": scores}, ["pups", "abundance"])
    except JagsError:  # it divides by the older seals
        raise InputError("With these parameters the removals wipe out the herd. Raise N0 or smax.") from None
    return {name: drawn[name].values[0, 0] for name in ("pups", "abundance")}


def _scores(data: Mapping[str, Any], values: Mapping[str, float]) -> Array:
    """Return the standard normal scores from which the JAGS file works out these parameters."""
    from scipy import stats

    def standardised(value: float, prior: tuple[float, float]) -> float:
        mean, sd = prior
        return (value - mean) / sd

    def standardised_log(value: float, prior: tuple[float, float]) -> float:
        median, log_sd = prior
        return float(np.log(value / median) / log_sd)

    shape, rate = data["theta_prior"]
    with np.errstate(all="ignore"):
        scores = [
            stats.norm.ppf(values["smax"]),
            stats.norm.ppf(stats.gamma.cdf(values["theta"], shape, scale=1 / rate)),
            standardised_log(values["D"], data["D_prior"]),
            standardised_log(values["N0"], data["N0_prior"]),
            standardised(values["sf"], data["female_survival"]),
            standardised(values["sm"], data["male_survival"]),
            *stats.norm.ppf([values[name] for name in _RATES]),
            values["extra_sd"] / data["extra_sd_scale"],
        ]
    return np.array(scores)


def _simulate(context: PopulationContext, values: Mapping[str, float]) -> Simulation:
    if "pup_production" in context.tables:
        raise InputError("The table pup_production cannot be simulated. Put its season in the table pups.")
    rng = context.rng("simulation")
    herd = follow(context, values)
    surveys = read_surveys(context)
    born = herd["pups"][surveys.index - context.tables["removals"].year.min()]
    log_sd = np.sqrt(np.log1p(surveys.cv**2) + values["extra_sd"] ** 2)
    pups = np.ceil(rng.lognormal(np.log(born), log_sd))
    pregnancy = read_pregnancy(context)
    pregnant = rng.binomial(pregnancy.n, [values[name] for name in _RATES])
    tables = {
        "pups": pd.DataFrame({"year": surveys.index, "pups": pups, "cv": surveys.cv.to_numpy()}),
        "pregnancy": pd.DataFrame({"age": pregnancy.index, "n": pregnancy.n.to_numpy(), "preg": pregnant}),
    }
    return Simulation(tables, {**values, f"abundance[{herd['abundance'].size}]": herd["abundance"][-1]})


SIMULATOR = Simulator(parameters=_parameters, run=_simulate)
