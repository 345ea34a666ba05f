"""The pregnancy samples beside the fit. The host draws the pup surveys."""

from functools import partial

import numpy as np
import pandas as pd

from marmam.core import COLOURS, Array, Canvas, Figure, observations, observations_figure, shared_legend
from marmam.plugins.grey_seal.population.data import BREEDING_AGES, PopulationContext, read_pregnancy

_REPLICATES = 2000
_BY_AGE = (
    "The samples of all years are added up, as they are in the fit. Each has its exact binomial 95% interval, and the "
    "model's rates have their 95% credible intervals."
)
_BY_YEAR = "The model gives each age one rate for all years."


def pregnancy_figures(context: PopulationContext, rates: Array) -> list[Figure]:
    """Return the figures of pregnancy, from the draws of its `rates`, as (draw, age)."""
    draw = partial(_draw_by_age, read_pregnancy(context), rates)
    # Under this name it replaces the figure that the node pregnant would be given.
    figures = [Figure("fit_pregnant", "Pregnancy by age, against the fit", draw, _BY_AGE, "fit", size=(9, 4))]
    samples = context.tables["pregnancy"]
    if "year" in samples and samples.year.nunique() > 1:
        compared = _by_year(samples, rates, context.rng("pregnancy samples"))
        title = "Each year's pregnancy samples against the fit"
        figures.append(observations_figure("pregnancy_by_year", title, compared, "Share pregnant", _BY_YEAR))
    return figures


def _age_name(age: int) -> str:
    return f"{age}+" if age == BREEDING_AGES[-1] else str(age)


def _draw_by_age(summed: pd.DataFrame, rates: Array, canvas: Canvas) -> None:
    from scipy.special import betaincinv

    ages = np.array(BREEDING_AGES)
    share = summed.preg / summed.n
    barren = summed.n - summed.preg
    least = np.where(summed.preg > 0, betaincinv(summed.preg, barren + 1, 0.025), 0)
    most = np.where(barren > 0, betaincinv(summed.preg + 1, barren, 0.975), 1)
    lower, median, upper = np.quantile(rates, [0.025, 0.5, 0.975], axis=0)
    axes = canvas.subplots()
    axes.errorbar(ages - 0.06, share, [share - least, most - share], fmt="o", color="black", label="Observed")
    axes.errorbar(ages + 0.06, median, [median - lower, upper - median], fmt="s", color=COLOURS[0], label="Model")
    axes.set_xticks(ages, [f"{_age_name(age)}\nn = {size}" for age, size in summed.n.items()])
    axes.set(xlabel="Age (years)", ylabel="Share pregnant", ylim=(0, 1.03))
    shared_legend(canvas)


def _by_year(samples: pd.DataFrame, rates: Array, rng: np.random.Generator) -> pd.DataFrame:
    fitted = samples[(samples.age >= BREEDING_AGES[0]) & (samples.n > 0)]
    fitted = fitted.assign(age=fitted.age.clip(upper=BREEDING_AGES[-1]))
    yearly = fitted.groupby(["age", "year"], as_index=False)[["n", "preg"]].sum().astype(int)
    sizes = yearly.n.to_numpy()
    chances = rng.choice(rates, _REPLICATES)[:, yearly.age - BREEDING_AGES[0]]
    series = [f"age {_age_name(age)}" for age in yearly.age]
    compared = observations(series, yearly.year, yearly.preg / sizes, rng.binomial(sizes, chances) / sizes)
    # The median of a sample of one or two is 0 or 1, which would hide the rate.
    return compared.assign(fitted=pd.Series(np.median(chances, axis=0)))
