"""Matching counts with coverage: a row for each subregion in each of its region's surveys."""

from __future__ import annotations

import numpy as np
import pandas as pd

from marmam.core import Context, InputError, check_names, suggest, year_spans
from marmam.plugins.harbour_seal.abundance.settings import AbundanceSettings

type AbundanceContext = Context[AbundanceSettings]


def checked_coverage(context: AbundanceContext) -> pd.DataFrame:
    """Return one row a subregion and year, from a GPS track where there is also a rebuilt one."""
    if "coverage" not in context.tables:
        raise InputError("Counts need the table 'coverage', with each subregion's shoreline: add --data coverage=FILE.")
    table = context.tables["coverage"]
    faults = []
    for row in table[table.km_surveyed > table.shoreline_km].itertuples():
        problem = (
            f"{row.km_surveyed:g} km were surveyed in {row.subregion} in {row.year}, but it has only "
            f"{row.shoreline_km:g} km of shoreline."
        )
        faults.append((row.Index, "km_surveyed", problem))
    first = table.groupby("subregion").region.transform("first")
    faults += [
        (row.Index, "region", f"{row.subregion} is also in {first[row.Index]}.")
        for row in table[table.region != first].itertuples()
    ]
    context.refuse("coverage", faults)
    rebuilt = table.get("source", pd.Series("", table.index)).str.casefold() != "gps"
    ranked = table.assign(blank=table.km_surveyed.isna(), rebuilt=rebuilt).sort_values(
        ["blank", "rebuilt"], kind="stable"
    )
    return ranked.drop_duplicates(["subregion", "year"]).sort_values(["subregion", "year"])


def check_subregions(context: AbundanceContext, name: str, coverage: pd.DataFrame) -> pd.Series:
    """Refuse a table's unknown subregions, and return each row's region."""
    table = context.tables[name]
    regions = coverage.groupby("subregion").region.first()
    faults = [
        (
            row.Index,
            "subregion",
            f"'{row.subregion}' is not in the coverage table. {suggest(row.subregion, regions.index)}",
        )
        for row in table[~table.subregion.isin(regions.index)].drop_duplicates("subregion").itertuples()
    ]
    context.refuse(name, faults)
    region = table.subregion.map(regions)
    if "region" in table:
        wrong = table[table.region != region].itertuples()
        context.refuse(
            name, ((r.Index, "region", f"the coverage table puts {r.subregion} in {region[r.Index]}.") for r in wrong)
        )
    return region


def pupping_factor(counts: pd.DataFrame, settings: AbundanceSettings) -> pd.Series:
    """Return the factor that adds the unborn pups to each count (Equations 1 and 2).

    A survey belongs to the nearest peak, which may lie across New Year.
    """
    from scipy.special import ndtr

    peak = counts.region.map(lambda region: settings.pupping_peaks.get(region, settings.pupping_peak))
    after_peak = (counts.date.dt.day_of_year - peak + 182.5) % 365 - 182.5
    return 1 + settings.pups_per_seal * ndtr(-after_peak / settings.pupping_sd)


def counted_parts(context: AbundanceContext, coverage: pd.DataFrame) -> pd.DataFrame:
    """Return each subregion's count in each year, with the km that it covered and the `survey_year` it goes to.

    `with_pups` has the unborn added, and `repeats` is the paper's k.
    """
    settings = context.settings
    counts = context.tables["counts"]
    counts = counts.assign(region=check_subregions(context, "counts", coverage), year=counts.date.dt.year)
    usual = AbundanceSettings.model_fields["pupping_peaks"].default
    check_names("pupping_peaks", set(settings.pupping_peaks) - set(usual), counts.region, "region")
    counts["with_pups"] = counts["count"] * pupping_factor(counts, settings)
    keys = ["region", "subregion", "year"]
    if "survey" in counts:
        keys.append("survey")
        first_survey = counts.groupby(["subregion", "year"]).survey.transform("first")
        torn = counts[counts.survey != first_survey].itertuples()
        faults = [(row.Index, "survey", f"{row.subregion} is in two surveys in {row.year}.") for row in torn]
        context.refuse("counts", faults)

    sites = _site_means(context, counts, keys)
    sites["unrepeated"] = sites.with_pups / sites.repeats
    parts = sites.groupby(keys, as_index=False)[["count", "with_pups", "unrepeated"]].sum()
    parts["repeats"] = (parts.with_pups / parts.unrepeated).fillna(1)
    parts = parts.merge(coverage[["subregion", "year", "shoreline_km", "km_surveyed"]], how="left")
    unmeasured = parts[~(parts.km_surveyed > 0)]
    if len(unmeasured):
        raise context.fault("coverage", f"there are counts, but no km surveyed, for {_places(unmeasured)}.")
    flown = coverage[coverage.km_surveyed > 0].merge(parts[["subregion", "year"]], how="left", indicator=True)
    flown = flown[(flown["_merge"] == "left_only") & flown.year.isin(parts.year) & flown.region.isin(parts.region)]
    if len(flown):
        context.warn(
            f"Flown but not counted, so taken as unsurveyed: {_places(flown)}. If no seal was seen, give a count of 0."
        )
    return parts.assign(survey_year=_survey_years(context, parts))


def _site_means(context: AbundanceContext, counts: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return each site's mean count and its number of repeats, which are its counts on several dates."""
    if "site" in counts:
        twice = counts[counts.duplicated(["subregion", "site", "date"])].itertuples()
        context.refuse(
            "counts", ((r.Index, "site", f"{r.site} already has a count on {r.date:%Y-%m-%d}.") for r in twice)
        )
    else:
        repeated = counts.duplicated()
        if repeated.any():
            context.warn(
                "Counts that exactly repeat an earlier row were added again: rows "
                f"{year_spans(counts.index[repeated])}."
            )
        choice = context.settings.several_dates
        unclear = counts[counts.date != counts.groupby(keys).date.transform("first")]
        if len(unclear) and choice is None:
            row = next(unclear.itertuples())
            problem = (
                f"{row.subregion} has counts on several dates in {row.year}. Add a site column, or set "
                "several_dates = add if they cover different parts, or average if they are repeats."
            )
            raise context.fault("counts", problem, row=row.Index, column="date")
        counts = counts.groupby([*keys, "date"], as_index=False)[["count", "with_pups"]].sum()
        counts["site"] = counts.date if choice == "add" else ""
    by_site = counts.groupby([*keys, "site"], as_index=False)
    return by_site.agg(count=("count", "mean"), with_pups=("with_pups", "mean"), repeats=("date", "size"))


def _survey_years(context: AbundanceContext, parts: pd.DataFrame) -> pd.Series:
    """Give each part the year in which its survey covered the most shoreline."""
    assigned = parts.year.copy()
    for region, rows in parts.groupby("region"):
        labels = rows.get("survey")
        if labels is None:
            labels = rows.year.map(_join_years(rows, context.settings.survey_years))
        taken = set()
        for _, survey in rows.groupby(labels):
            year = int(survey.groupby("year").km_surveyed.sum().idxmax())
            if year in taken:
                raise context.fault(
                    "counts", f"{region} has two surveys in {year}. Give them one name.", column="survey"
                )
            taken.add(year)
            assigned[survey.index] = year
            if survey.year.nunique() > 1:
                context.warn(f"{region}: the counts of {year_spans(survey.year)} form one survey, dated {year}.")
    return assigned


def _join_years(rows: pd.DataFrame, longest: int) -> dict[int, int]:
    first_years: dict[int, int] = {}
    first = -np.inf
    seen = set[str]()
    for year, subregions in rows.groupby("year").subregion:
        if year - first >= longest or seen & set(subregions):
            first = year
            seen = set()
        first_years[year] = int(first)
        seen |= set(subregions)
    return first_years


def _places(rows: pd.DataFrame) -> str:
    """Name the rows' subregions, each with its years."""
    return "; ".join(f"{subregion} in {year_spans(years)}" for subregion, years in rows.groupby("subregion").year)
