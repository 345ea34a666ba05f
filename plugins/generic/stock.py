"""The checked data, the priors, and what the surveys should see."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from marmam.core import USUAL_R_MAX, Array, Context, InputError, IntArray, read_surveys
from marmam.plugins.generic.inputs import ONE_SURVEY, check_catch_years, from_first_year, read_catches
from marmam.plugins.generic.settings import PROCESS_SD, ProductionSettings

_FEWEST_YEARS = 2


@dataclass(frozen=True)
class Stock:
    """The surveys, the catches and the priors, laid out by year.

    `surveys` has year, estimate, cv, series and is_index. `catch` is NaN in a year with no record.
    """

    years: IntArray
    surveys: pd.DataFrame
    catch: Array
    priors: dict[str, tuple[float, float]]

    @property
    def rows(self) -> IntArray:
        """Each survey's place among the years."""
        return np.asarray(self.surveys.year - self.years[0])

    @property
    def indices(self) -> list[str]:
        return sorted(set(self.surveys.series[self.surveys.is_index]))

    @property
    def scale_of(self) -> IntArray:
        """The number of each survey's scale: 0 if it is absolute, and otherwise its index's number from 1."""
        numbers = {name: number for number, name in enumerate(self.indices, start=1)}
        return np.array([numbers[survey.series] if survey.is_index else 0 for survey in self.surveys.itertuples()])


def read_stock(context: Context[ProductionSettings]) -> Stock:
    settings = context.settings
    surveys = from_first_year(context, "surveys", read_surveys(context, settings.indices), settings.first_year)
    if surveys.year.nunique() < _FEWEST_YEARS:
        raise context.fault("surveys", f"at least {_FEWEST_YEARS} different years need a survey. {ONE_SURVEY}")
    surveys["estimate"] = surveys.estimate.where(surveys.is_index, surveys.estimate * settings.multiplier_median)
    catches = read_catches(context, settings.first_year)
    data_years = [*surveys.year, *catches.index]
    last_data_year = int(max(data_years))
    if settings.last_year is not None and settings.last_year < last_data_year:
        raise InputError(f"last_year is {settings.last_year}, but the data run to {last_data_year}.")
    first_year = settings.first_year or int(min(data_years))
    last_year = settings.last_year or last_data_year
    years = np.arange(first_year, last_year + 1)
    if len(catches):
        check_catch_years(context, set(catches.index), years)
    if settings.taxon is None:
        context.warn(
            "taxon is not set, so the defaults are a pinniped's. For a whale, --set taxon=cetacean: its PBR is a third."
        )
    absolute = surveys.estimate[~surveys.is_index]
    if absolute.empty and settings.k_prior is None:
        raise InputError("Indices alone do not say how many animals there are. Add an absolute survey, or set k_prior.")
    if absolute.empty:
        context.warn("With no absolute survey, the size of the stock rests on k_prior and the catches.")
    taxon = settings.taxon or "pinniped"
    r_max = USUAL_R_MAX[taxon]
    priors = {
        "r_max": settings.r_max_prior or (r_max, 0.4),
        "theta": settings.theta_prior,
        "process_sd": settings.process_sd_prior or (PROCESS_SD[taxon], 0.5),
        "extra_cv": settings.extra_cv_prior,
        "k": settings.k_prior or (absolute.max() + catches.sum() / 2, 1.0),
    }
    context.resolved(taxon="pinniped", pbr_r_max=r_max, last_year=int(years[-1]))
    context.resolved(**{f"{name}_prior": list(map(float, prior)) for name, prior in priors.items()})
    return Stock(years, surveys, catches.reindex(years).to_numpy(dtype=float), priors)


class SurveyDistribution(NamedTuple):
    """The surveys' lognormal. It stands in for SciPy's, which takes a tenth of a fit's time to import."""

    log_median: Array
    log_sd: Array

    def draw(self, rng: np.random.Generator) -> Array:
        return np.asarray(rng.lognormal(self.log_median, self.log_sd))

    def log_density(self, values: Array) -> Array:
        standardised = (np.log(values) - self.log_median) / self.log_sd
        return np.asarray(-(standardised**2) / 2 - np.log(values * self.log_sd * np.sqrt(2 * np.pi)))


def survey_distribution(stock: Stock, abundance: Array, log_q: Array, extra_cv: Array) -> SurveyDistribution:
    """Return the surveys' lognormal, for arrays with a row a draw. `log_q` starts with the absolute surveys' 0."""
    variance = np.log1p(stock.surveys.cv.to_numpy() ** 2 + extra_cv[:, None] ** 2)
    log_mean = np.log(abundance[:, stock.rows]) + log_q[:, stock.scale_of]
    return SurveyDistribution(log_mean - variance / 2, np.sqrt(variance))
