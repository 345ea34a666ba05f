"""From the input tables to the data of `population.jags`."""

from typing import Any

import numpy as np
import pandas as pd

from marmam.core import Array, Context, InputError, check_names, year_spans
from marmam.plugins.grey_seal.population.inputs import OTHER_OLDER
from marmam.plugins.grey_seal.population.settings import PopulationSettings

type PopulationContext = Context[PopulationSettings]
type Lognormal = tuple[float, float]  # the median, and the sd of the log

PARAMETERS = ("smax", "theta", "D", "N0", "sf", "sm", "b", "extra_sd")
BREEDING_AGES = range(4, 9)
_SCORES = 12
_FEWEST_SURVEYS = 4
_OLDER_SEALS_FOR_EACH_PUP = 5
_Z = 1.96


def prepare(context: PopulationContext) -> dict[str, Any]:
    """Return what `stock_model` needs for a fit."""
    settings = context.settings
    context.caveat(
        "This is marmam's own model, and is smaller than DFO's, which also fits resightings of branded seals. No "
        "published quota checks it, and it does not give DFO's advice."
    )
    surveys = read_surveys(context)
    yearly = _removals(context, surveys)
    years = yearly.index
    ice, future_ice = _ice(context, years)
    pregnancy = read_pregnancy(context)
    half_survival, first_abundance = priors_of_sizes(settings, surveys)
    context.resolved(half_survival_prior=half_survival, first_abundance_prior=first_abundance, last_year=int(years[-1]))
    data = {
        **{name: series.to_numpy() for name, series in yearly.items()},
        **settings.model_dump(include={"female_survival", "male_survival", "theta_prior", "extra_sd_scale"}),
        "n_years": len(years),
        "ice": ice,
        "crowded_by_pups": settings.density == "pups",
        "first_shares": _first_shares(settings),
        "D_prior": half_survival,
        "N0_prior": first_abundance,
        "identity": np.eye(_SCORES),
        "sampled": pregnancy.n.to_numpy(),
        "pregnant": pregnancy.preg.to_numpy(),
        "survey": surveys.pups.to_numpy(),
        "survey_cv": surveys.cv.to_numpy(),
        "survey_year": surveys.index.to_numpy() - years[0] + 1,
    }

    def inits(rng: np.random.Generator) -> dict[str, object]:
        from scipy.special import ndtri

        of_pregnancy = ndtri((pregnancy.preg + 1) / (pregnancy.n + 2))
        return {"score": [*rng.uniform(-0.5, 0.5, 6), *of_pregnancy, 1.5]}  # a large extra sd lets a chain find its way

    stock = {"first_year": int(years[0]), "years": "n_years", "future": {"ice": future_ice}}
    return {"data": data, "inits": inits, "monitor": [*PARAMETERS, "abundance", "pups"], "stock": stock}


def priors_of_sizes(settings: PopulationSettings, surveys: pd.DataFrame) -> tuple[Lognormal, Lognormal]:
    """Return the priors of D and N0, whose defaults take their scale from the surveys."""
    largest_crowd = surveys.pups.max()
    if settings.density == "older":
        largest_crowd *= _OLDER_SEALS_FOR_EACH_PUP
    half_survival = settings.half_survival_prior or (float(largest_crowd), 1.0)
    first_abundance = settings.first_abundance_prior or (float(_OLDER_SEALS_FOR_EACH_PUP * surveys.pups.iloc[0]), 2.0)
    return half_survival, first_abundance


def read_surveys(context: PopulationContext) -> pd.DataFrame:
    """Return `pups` and `cv` by year."""
    surveys = context.tables["pups"].set_index("year")[["pups", "cv"]]
    if "pup_production" in context.tables:
        corrected = _sum_of_colonies(context)
        if replaced := set(corrected.index) & set(surveys.index):
            context.warn(f"The table pup_production replaces the survey of {year_spans(replaced)}.")
        surveys = corrected.combine_first(surveys)
    elif context.settings.colonies:
        raise InputError(
            "colonies picks from the table pup_production. Add --data pup_production=RUN, or leave it out."
        )
    if len(surveys) < _FEWEST_SURVEYS:
        problem = f"at least {_FEWEST_SURVEYS} surveys are needed. For fewer, try generic:trend with a multiplier."
        raise context.fault("pups", problem)
    return surveys.sort_index()


def _sum_of_colonies(context: PopulationContext) -> pd.DataFrame:
    """Add up each colony's largest count. Their errors are added too, since they share the stages' durations."""
    settings = context.settings
    table = context.tables["pup_production"]
    if settings.colonies:
        check_names("colonies", settings.colonies, table.colony, "colony")
        table = table[table.colony.isin(settings.colonies)]
    largest = table.loc[table.groupby(["season", "colony"])["count"].idxmax()]
    for season, colonies in largest.groupby("season").colony:
        if lacking := set(settings.colonies or largest.colony) - set(colonies):
            raise context.fault("pup_production", f"{', '.join(sorted(lacking))} has no count in {season}.")
    context.warn(
        f"The pups of {', '.join(largest.colony.unique())} are taken for the whole herd's in "
        f"{year_spans(largest.season)}. They are not corrected for those that died or were missed."
    )
    summed = largest.groupby("season")[["median", "lower", "upper"]].sum()
    if not (summed["median"] > 0).all():
        raise context.fault("pup_production", "a season's pups must add up to more than 0.")
    of_timing = (summed.upper - summed.lower) / (2 * _Z * summed["median"])
    return pd.DataFrame({"pups": summed["median"], "cv": np.hypot(of_timing, settings.count_cv)})


def _removals(context: PopulationContext, surveys: pd.DataFrame) -> pd.DataFrame:
    table = context.tables["removals"].set_index("year").sort_index()
    first = table.index[0]
    last_recorded = table.index[-1]
    if gaps := set(range(first, last_recorded)) - set(table.index):
        raise context.fault("removals", f"there is no row for {year_spans(gaps)}. Give 0 where none were taken.")
    if surveys.index[0] < first:
        problem = f"it starts in {first}, after the survey of {surveys.index[0]}. Give a row for every year from then."
        raise context.fault("removals", problem)
    last = context.settings.last_year or max(last_recorded, surveys.index[-1])
    if last < surveys.index[-1]:
        raise InputError(f"last_year is {last}, but there is a survey in {surveys.index[-1]}.")
    if last > last_recorded:
        context.caveat(f"Assumed: the removals of {last_recorded} are repeated up to {last}, for want of later ones.")
    table = table.reindex(columns=["canpup", "can1plus", "cullpup", *OTHER_OLDER], fill_value=0)
    table = table.reindex(range(first, last + 1)).ffill()
    return pd.DataFrame(
        {
            "pup_catch": table.canpup,
            "older_catch": table.can1plus,
            "other_pups": table.cullpup,
            "other_older": table[list(OTHER_OLDER)].sum(axis=1),
        }
    )


def _ice(context: PopulationContext, years: pd.Index) -> tuple[Array, str | float]:
    """Return each year's survival of the ice, and how it goes on."""
    if "ice" not in context.tables:
        return np.ones(len(years)), 1.0
    survival = context.tables["ice"].set_index("year").survival.reindex(years)
    recent = survival.loc[context.settings.ice_from :].dropna().index
    if recent.empty:
        raise context.fault("ice", f"it has no year from {context.settings.ice_from} on. Set ice_from earlier.")
    if gaps := set(range(recent[0], recent[-1])) - set(recent):
        raise context.fault("ice", f"there is no row for {year_spans(gaps)}.")
    if survival.isna().any():
        context.warn(f"The ice table lacks {year_spans(years[survival.isna()])}.")
        context.caveat("Assumed: no pup died of poor ice in the years that have no record of the ice.")
    return np.asarray(survival.fillna(1.0)), f"{recent[0]}-{recent[-1]}"


def read_pregnancy(context: PopulationContext) -> pd.DataFrame:
    """Return `n` and `preg` at each age that breeds."""
    table = context.tables["pregnancy"]
    too_many = table.index[table.preg > table.n]
    context.refuse("pregnancy", [(row, "preg", "more are pregnant than were sampled.") for row in too_many])
    unknown = table.index[table.preg.isna() & (table.n > 0)]
    context.refuse("pregnancy", [(row, "preg", "females were sampled, so this needs a number.") for row in unknown])
    summed = table.groupby(table.age.clip(upper=BREEDING_AGES[-1]))[["n", "preg"]].sum().astype(int)
    if summed.preg[summed.index < BREEDING_AGES[0]].any():
        context.warn("The model takes no female under 4 to be pregnant, so those samples are not used.")
    summed = summed.reindex(BREEDING_AGES, fill_value=0)
    if not summed.n.all():
        raise context.fault("pregnancy", f"no female of age {year_spans(summed.index[summed.n == 0])} was sampled.")
    return summed


def _first_shares(settings: PopulationSettings) -> Array:
    """Return the shares of females at ages 1 to 8 and over, and then of males, in a stock that grows steadily."""
    female_survival, _ = settings.female_survival
    male_survival, _ = settings.male_survival
    of_females = female_survival / settings.first_growth
    of_males = male_survival / settings.first_growth
    young_females = of_females ** np.arange(7)
    older_females = of_females**7 / (1 - of_females)
    males = 1 / (1 - of_males)
    numbers = np.array([*young_females, older_females, males])
    return np.asarray(numbers / numbers.sum())
