"""From the input tables to the yearly series that the integrated model needs."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marmam.core import Array, Context, InputError, IntArray, year_spans
from marmam.plugins.harp_seal.ice import require_years
from marmam.plugins.harp_seal.ipm.inputs import AREAS
from marmam.plugins.harp_seal.ipm.process import AGES, Conditions
from marmam.plugins.harp_seal.ipm.settings import IpmSettings
from marmam.plugins.harp_seal.pregnancy import checked_pregnancy
from marmam.plugins.harp_seal.stock import checked_surveys, reported_removals

type IpmContext = Context[IpmSettings]

_USUAL_FRONT_SHARE = 0.75
_MOST_YEARS_BEFORE_REMOVALS = 5


@dataclass(frozen=True)
class Stock:
    """A stock's data. Its yearly series have an entry for each of `years`.

    Attributes:
        removals: The `pups` and `older` seals that were reported, and the shares of those killed that they are.
        ice: The anomalies in the `gulf` and at the `front`, by year, as they were given.
        climate: The index by year, as it was given.
        ages: The samples, with a row for each year and a column for each age from `first_age`.
    """

    settings: IpmSettings
    years: IntArray
    initial_shares: Array
    removals: pd.DataFrame
    ice: pd.DataFrame
    climate: pd.Series
    front_share: Array
    surveys: pd.DataFrame
    pregnancy: pd.DataFrame
    ages: pd.DataFrame

    def rows(self, years: pd.Series | pd.Index) -> IntArray:
        """Return where some years are among the stock's own."""
        return np.asarray(np.asarray(years) - self.years[0])

    @property
    def conditions(self) -> Conditions:
        """The fitted years' conditions, each shaped (year, 1, 1). Years before the ice table have a usual amount."""
        ice = self.ice.reindex(self.years, fill_value=0.0)
        series = (self.climate[self.years], self.climate[self.years + 1], ice.gulf, ice.front, self.front_share)
        return Conditions(*(np.asarray(each, dtype=float)[:, None, None] for each in series))


def read_stock(context: IpmContext) -> Stock:
    removals = _removals(context)
    years = removals.index.to_numpy()
    context.resolved(first_year=int(years[0]))
    climate = context.tables["climate"].set_index("year")["index"].sort_index()
    require_years(context, "climate", climate, np.append(years, years[-1] + 1))
    surveys = checked_surveys(context, years)
    pregnancy = checked_pregnancy(context).query("age >= 4")
    return Stock(
        settings=context.settings,
        years=years,
        initial_shares=_initial_shares(context),
        removals=removals,
        ice=_ice(context, years),
        climate=climate,
        front_share=_front_share(context, surveys, years),
        surveys=surveys.assign(sd=np.minimum(surveys.se, context.settings.largest_survey_cv * surveys.pups)),
        pregnancy=_within(context, "pregnancy", pregnancy.set_index("year"), years).reset_index(),
        ages=_within(context, "ages", _age_samples(context), years),
    )


def _removals(context: IpmContext) -> pd.DataFrame:
    """Split the northern catches into whole pups and older seals, and add up what was reported and what was killed."""
    settings = context.settings
    table = reported_removals(context).set_index("year")
    parts = table[["canpup", "can1plus", "bypup", "by1plus"]].copy()
    for hunt, share in (("greenland", table.PpupGrnlnd), ("arctic", settings.arctic_pup_share)):
        parts[f"{hunt}_pups"] = (table[hunt] * share).round()
        parts[f"{hunt}_older"] = (table[hunt] - parts[f"{hunt}_pups"]).round()
    recorded_from = int(parts.index[0])
    first = recorded_from if settings.first_year is None else settings.first_year
    if not recorded_from - _MOST_YEARS_BEFORE_REMOVALS <= first <= parts.index[-1]:
        raise InputError(
            f"first_year is {first}, but the removals run from {recorded_from} to {parts.index[-1]}. It must be among "
            f"them, or at most {_MOST_YEARS_BEFORE_REMOVALS} years before."
        )
    parts = parts.reindex(range(first, parts.index[-1] + 1)).fillna(parts.head(2).mean())

    is_whitecoat_hunt = parts.index <= settings.last_whitecoat_year
    pups_recovered = np.where(is_whitecoat_hunt, settings.pups_recovered_early, settings.pups_recovered)
    northern_pups = parts.greenland_pups + parts.arctic_pups
    hunted_older = parts.can1plus + parts.greenland_older + parts.arctic_older
    pups = parts.canpup + northern_pups + parts.bypup
    older = hunted_older + parts.by1plus
    pups_killed = parts.canpup / pups_recovered + northern_pups / settings.others_recovered + parts.bypup
    older_killed = hunted_older / settings.others_recovered + parts.by1plus
    if none := list(parts.index[(pups == 0) | (older == 0)]):
        problem = (
            f"no pup, or no older seal, was removed in {year_spans(none)}. The model estimates each year's hazard of "
            "being killed, which cannot be 0. Give a small bycatch for those years."
        )
        raise context.fault("removals", problem)
    shares = {"pups_reported": pups / pups_killed, "older_reported": older / older_killed}
    return pd.DataFrame({"pups": pups, "older": older, **shares})


def _ice(context: IpmContext, years: IntArray) -> pd.DataFrame:
    ice = context.tables["ice"].set_index("year").sort_index()
    ice = ice.rename(columns={"gulf_anomaly": "gulf", "front_anomaly": "front"})
    first = min(ice.index[0], years[-1])
    require_years(context, "ice", ice.gulf, years[years >= first])
    if first > years[0]:
        context.warn(f"The ice table starts in {first}. Earlier years are taken to have had a usual amount of ice.")
    return ice


def _front_share(context: IpmContext, surveys: pd.DataFrame, years: IntArray) -> Array:
    by_area = surveys.set_index("year").reindex(columns=list(AREAS)).dropna(subset="front")
    by_area = by_area[by_area.notna().sum(axis=1) > 1]  # the Front alone says nothing of its share
    surveyed = (by_area.front / by_area.sum(axis=1)).dropna()
    usual = context.settings.front_share
    if usual is None and surveyed.empty:
        usual = _USUAL_FRONT_SHARE
        context.warn(f"No survey is divided by area, so the Front is taken to have {usual:.0%} of pups (front_share).")
    elif usual is None:
        usual = float(surveyed.mean())
    context.resolved(front_share=usual)
    return np.asarray(surveyed.reindex(years).fillna(usual), dtype=float)


def _initial_shares(context: IpmContext) -> Array:
    table = context.tables["initial_ages"].query("age > 0")
    if missing := set(AGES.tolist()) - set(table.age):
        raise context.fault("initial_ages", f"there is no row for age {year_spans(missing)}. Give ages 1 to 36.")
    numbers = table.groupby(table.age.clip(upper=AGES[-1])).abundance.sum().to_numpy(dtype=float)
    if not numbers.all():
        raise context.fault("initial_ages", "every age needs a share above 0.")
    return np.asarray(numbers / numbers.sum())


def _age_samples(context: IpmContext) -> pd.DataFrame:
    table = context.tables["ages"]
    if "year" in table or "count" in table:
        if not {"year", "count"} <= set(table):
            raise context.fault("ages", "it needs both year and count, or else a column for each year.")
        long = table[["age", "year", "count"]]
    else:
        for heading in table.columns.drop("age"):
            if not re.fullmatch(r"X?\d{4}", heading):
                raise context.fault("ages", "this heading is not a year.", column=heading)
        long = table.melt("age", var_name="year", value_name="count")
        long["year"] = long.year.str.removeprefix("X").astype(int)
    counts = long["count"].groupby([long.year, long.age.clip(upper=AGES[-1])]).sum().unstack(fill_value=0)
    counts = counts.reindex(columns=AGES[context.settings.first_age - 1 :], fill_value=0).astype(int)
    return counts[counts.sum(axis=1) > 0]


def _within(context: IpmContext, name: str, table: pd.DataFrame, years: IntArray) -> pd.DataFrame:
    is_inside = table.index.isin(years)
    if not is_inside.any():
        raise context.fault(name, f"it has no sample that can be fitted from {years[0]} to {years[-1]}.")
    if not is_inside.all():
        outside = year_spans(table.index[~is_inside])
        context.warn(f"{context.files[name].name}: the samples of {outside} are outside the model's years, and unused.")
    return table[is_inside]
