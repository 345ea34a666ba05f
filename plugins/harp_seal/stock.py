"""From the input tables to the yearly series that drive the model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marmam.core import Array, Context, IntArray, Settings, year_spans
from marmam.plugins.harp_seal.ice import past_survival, require_years
from marmam.plugins.harp_seal.pregnancy import Pregnancy, read_pregnancy
from marmam.plugins.harp_seal.process import AGE_CLASSES
from marmam.plugins.harp_seal.settings import StockSettings

_FEWEST_SURVEYS = 3


@dataclass(frozen=True)
class Stock:
    """A stock's data, with one entry a year. `reported` is the removals table.

    `environment` and `climate` are the two forms of the environment's effect, and each is None if unused.
    """

    settings: StockSettings
    years: IntArray
    reported: pd.DataFrame
    pup_removals: Array
    older_removals: Array
    ice_survival: Array
    environment: Array | None
    climate: Array | None
    initial_ages: Array
    pregnancy: Pregnancy
    surveys: pd.DataFrame

    @property
    def survey_rows(self) -> IntArray:
        return np.asarray(self.surveys.year.to_numpy() - self.years[0])

    @property
    def density_rows(self) -> IntArray:
        """For each year, the year whose abundance its 8+ pregnancy responds to. The first year has only its own."""
        rows = np.arange(self.years.size)
        if self.settings.pregnancy_density == "last-year":
            return np.maximum(rows - 1, 0)
        return rows

    @property
    def estimates_slope(self) -> bool:
        return self.climate is not None and self.settings.climate_slope is None


def read_stock[S: StockSettings](context: Context[S]) -> Stock:
    reported = reported_removals(context)
    years = reported.year.to_numpy()
    pups, older = total_removals({name: reported[name].to_numpy() for name in reported}, context.settings)
    environment, climate = _environment(context, years)
    return Stock(
        settings=context.settings,
        years=years,
        reported=reported,
        pup_removals=pups,
        older_removals=older,
        ice_survival=past_survival(context, years),
        environment=environment,
        climate=climate,
        initial_ages=_initial_ages(context),
        pregnancy=read_pregnancy(context, years),
        surveys=checked_surveys(context, years),
    )


def total_removals(reported: Mapping[str, Array | IntArray | float], settings: StockSettings) -> tuple[Array, Array]:
    """Return the pups and the older seals killed, with those struck and lost."""
    early = reported["year"] < settings.modern_hunt_year
    greenland = reported["greenland"] / settings.greenland_recovered
    arctic = reported["arctic"] / settings.arctic_recovered
    northern_pups = greenland * reported["PpupGrnlnd"] + arctic * settings.arctic_pup_share
    pups = reported["canpup"] / np.where(early, settings.pups_recovered_early, settings.pups_recovered)
    older = reported["can1plus"] / np.where(early, settings.older_recovered_early, settings.older_recovered)
    return pups + reported["bypup"] + northern_pups, older + reported["by1plus"] + greenland + arctic - northern_pups


def reported_removals[S: Settings](context: Context[S]) -> pd.DataFrame:
    table = context.tables["removals"].sort_values("year")
    if gaps := set(range(table.year.min(), table.year.max())) - set(table.year):
        raise context.fault("removals", f"there is no row for {year_spans(gaps)}. Give 0 where none were taken.")
    if "greenland" in table and "PpupGrnlnd" not in table:
        raise context.fault("removals", "column 'PpupGrnlnd', the share of pups in the Greenland catch, is missing.")
    if absent := [name for name in ("bypup", "by1plus", "greenland", "arctic") if name not in table]:
        context.warn(
            f"{context.files['removals'].name} has no {' or '.join(absent)}, so those removals are taken as 0."
        )
    return table.assign(**{name: 0.0 for name in [*absent, "PpupGrnlnd"] if name not in table})


def checked_surveys[S: Settings](context: Context[S], years: IntArray) -> pd.DataFrame:
    table = context.tables["pups"].sort_values(["year", "pups", "se"])
    file = context.files["pups"].name
    late = table[table.year > years[-1]]
    if len(late):
        problem = f"the survey of {late.year.iloc[0]} comes after the last year of removals, {years[-1]}."
        raise context.fault("pups", problem, row=late.index[0], column="year")
    early = table.year < years[0]
    if early.any():
        context.warn(f"The pup survey of {year_spans(table.year[early])} is not used: the model starts in {years[0]}.")
    repeated = table.year[table.year.duplicated()]
    if len(repeated):
        context.warn(f"{file} has more than one survey in {year_spans(repeated)}. Each is fitted as independent.")
    if table.year[~early].nunique() < _FEWEST_SURVEYS:
        raise context.fault("pups", f"at least {_FEWEST_SURVEYS} years from {years[0]} to {years[-1]} need a survey.")
    return table[~early]


def _initial_ages[S: StockSettings](context: Context[S]) -> Array:
    """Return ages 1 to 7, and the sum of the rest. The first year's pups come from its pregnancy rates."""
    table = context.tables["initial_ages"]
    if missing := sorted(set(range(1, max(AGE_CLASSES, table.age.max()) + 1)) - set(table.age)):
        raise context.fault("initial_ages", f"there is no row for age {year_spans(missing)}.")
    ages = table[table.age > 0].groupby(table.age.clip(upper=AGE_CLASSES)).abundance.sum().to_numpy(dtype=float)
    if ages[-1] == 0:
        raise context.fault("initial_ages", f"there are no seals of age {AGE_CLASSES} or more.")
    return np.asarray(ages)


def _environment[S: StockSettings](context: Context[S], years: IntArray) -> tuple[Array | None, Array | None]:
    """Return the index that multiplies K as it stands, and the one that acts through a slope. One at most is used."""
    settings = context.settings
    given = [name for name in ("climate", "environment") if name in context.tables]
    if settings.formulation == "previous" or settings.climate_slope == 0:
        return None, None
    if not given:
        context.warn("There is no environment or climate table, so the environment is the same in every year.")
        return None, None
    if given == ["environment"] and settings.climate_slope is not None:
        problem = "this index has no slope. For climate_slope, give a standardised index as the table climate."
        raise context.fault("environment", problem)
    if len(given) > 1:
        context.warn(
            "The environment follows the climate table through its slope, so the table environment is not used."
        )
    used = given[0]
    index = require_years(context, used, context.tables[used].set_index("year")["index"], years)
    if used == "climate":
        return None, index
    return index, None
