"""What each source should see (Equations 14 to 21), how likely its data are, and how to draw new ones."""

from collections.abc import Mapping
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from marmam.core import Array, IntArray, ModelArray
from marmam.plugins.beluga.history import History, Values
from marmam.plugins.beluga.process import deaths, newborn_survival
from marmam.plugins.beluga.stock import BINOMIAL, SURVEYS, Stock

_ALL = slice(None)
_LEAST_SHARE = 1e-300


def expected_series(
    stock: Stock, values: Values, history: History, steps: IntArray | slice = _ALL
) -> dict[str, ModelArray]:
    """Return, for each year after the first, what the sources observe. Arrays run (year, draw, ...).

    With `steps`, it is for only those years, and so are the history's rates.
    """
    life = stock.life
    rates = history.rates
    before = history.stages[:-1][steps]
    stages = history.stages[1:][steps]
    xp = stages.__array_namespace__()
    abundance = stages.sum(axis=-1)
    dead = deaths(before, rates)
    all_dead = dead["base"] + dead["dystocia"] + dead["harvest"]
    in_calving = dead["dystocia"].sum(axis=-1)
    grey = stages[..., 1:] @ stock.grey[1:]

    born = (before * xp.exp(-rates.total)) @ (life.state == "pregnant").astype(float)
    newborns = born * (1 - newborn_survival(rates)[..., 0]) + stock.settings.dystocia_calf_share * in_calving
    calves = values["psi_1"][:, 0] * (all_dead[..., 0] + newborns)
    found = xp.concat([calves[..., None], all_dead[..., 1:]], axis=-1) @ life.sex_and_class
    return {
        "abundance": abundance,
        "young": stages[..., :2].sum(axis=-1) / abundance,
        "carcasses": found / found.sum(axis=-1, keepdims=True),
        "calving_deaths": in_calving,
        "female_deaths": all_dead @ life.adult_female,
        "grey": grey / abundance,
        "proportion_grey": values["psi_2"][:, 0] * grey / abundance,
        "hunt_sample": grey / (abundance - stages[..., 0]),
        "harvest": dead["harvest"].sum(axis=-1),
    }


def observed_steps(stock: Stock) -> IntArray:
    """Return the places, among the years after the first, of those that some source observes."""
    seen: list[int] = []
    for table in stock.observed.values():
        for first, last in zip(table.year, table.get("last_year", table.year), strict=True):
            seen += range(int(first), int(last) + 1)
    return np.flatnonzero(np.isin(stock.years[1:], seen))


def expected(stock: Stock, series: Mapping[str, ModelArray], steps: IntArray | slice = _ALL) -> dict[str, ModelArray]:
    """Return each source's expected value, shaped (draw, observation, ...)."""
    found = {}
    years = stock.years[1:][steps][:, None]
    for name, table in stock.observed.items():
        if name == "dystocia":
            span = ((years >= table.year.to_numpy()) & (years <= table.last_year.to_numpy())).astype(float)
            found[name] = (series["calving_deaths"].T @ span) / (series["female_deaths"].T @ span)
        else:
            rows = np.searchsorted(years[:, 0], table.year.to_numpy())
            quantity = "abundance" if name in SURVEYS else name
            found[name] = series[quantity][rows].swapaxes(0, 1)
    return found


def column(name: str) -> str:
    """Return the column that holds a source's observations. Carcasses have many."""
    others = {"harvest": "catch", "proportion_grey": "proportion"}
    if name in BINOMIAL:
        return BINOMIAL[name].part
    return others.get(name, "estimate")


def observed(stock: Stock, name: str) -> Array:
    table = stock.observed[name]
    if name == "carcasses":
        return np.asarray(table.drop(columns="year").to_numpy())
    return np.asarray(table[column(name)].to_numpy())


def log_likelihood(stock: Stock, name: str, mean: ModelArray, values: Values, stats: ModuleType) -> ModelArray:
    """Return a source's log likelihood, shaped (draw, observation). `stats` is SciPy's module or JAX's."""
    from scipy.special import gammaln

    xp = mean.__array_namespace__()
    seen = observed(stock, name)
    table = stock.observed[name]
    terms: ModelArray
    if name in SURVEYS:
        terms = stats.norm.logpdf(np.log(seen), *_lognormal(mean, table.se.to_numpy())) - np.log(seen)
    elif name in BINOMIAL:
        terms = stats.binom.logpmf(seen, table[BINOMIAL[name].whole].to_numpy(), mean)
    elif name == "carcasses":
        orderings = gammaln(seen.sum(axis=-1) + 1) - gammaln(seen + 1).sum(axis=-1)
        # A die-off can leave nothing of a cohort, and then to find none of its carcasses is certain.
        terms = orderings + (seen * xp.log(xp.maximum(mean, _LEAST_SHARE))).sum(axis=-1)
    elif name == "proportion_grey":
        terms = stats.beta.logpdf(seen, mean * values["nu"], (1 - mean) * values["nu"])
    else:
        terms = stats.poisson.logpmf(seen, mean)
    return terms


def draw(
    stock: Stock, name: str, mean: ModelArray, values: Values, rng: np.random.Generator
) -> Array | NDArray[np.integer]:
    """Return new data for a source, at its own sample sizes and standard errors."""
    table = stock.observed[name]
    if name in SURVEYS:
        return rng.lognormal(*_lognormal(mean, table.se.to_numpy()))
    if name in BINOMIAL:
        return rng.binomial(table[BINOMIAL[name].whole].to_numpy(), mean)
    if name == "carcasses":
        return rng.multinomial(observed(stock, name).sum(axis=-1).astype(int), mean).astype(np.int32)
    if name == "proportion_grey":
        return rng.beta(mean * values["nu"], (1 - mean) * values["nu"])
    return rng.poisson(mean)


def _lognormal(mean: ModelArray, se: Array) -> tuple[ModelArray, ModelArray]:
    """Return the mean and sd of the log of a lognormal that has this mean and standard error."""
    xp = mean.__array_namespace__()
    variance = xp.log1p((se / mean) ** 2)
    return xp.log(mean) - variance / 2, xp.sqrt(variance)
