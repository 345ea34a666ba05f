"""The answers: abundance, trends and PBR, by region and in total."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from marmam.core import (
    DataTree,
    Finding,
    InputError,
    Results,
    Table,
    check_names,
    minimum_population,
    potential_biological_removal,
)
from marmam.plugins.harbour_seal.abundance.estimates import (
    Estimates,
    estimate_abundance,
    lognormal_limits,
    shared_variance,
)
from marmam.plugins.harbour_seal.abundance.figures import site_map, trend_figures
from marmam.plugins.harbour_seal.abundance.sums import latest_sums, survey_sums
from marmam.plugins.harbour_seal.abundance.surveys import AbundanceContext
from marmam.plugins.harbour_seal.abundance.trends import TOTAL, fit_trends
from marmam.plugins.harbour_seal.coverage_classes import coverage_classes

_WIDER_WORTH_A_WARNING = 1.1


class _Limit(NamedTuple):
    """A row of the table of PBR."""

    region: str
    n_min: float
    recovery_factor: float
    pbr: float


def results(context: AbundanceContext, _: DataTree) -> Results:
    settings = context.settings
    found = estimate_abundance(context)
    regions = found.regions
    check_names("anchors", settings.anchors, regions.region, "region")
    check_names("basis_sizes", settings.basis_sizes, regions.region, "region")
    check_names("recovery_factors", settings.recovery_factors, regions.region, "region")
    year = int(regions.year.max()) if settings.year is None else settings.year
    latest = regions.groupby("region").tail(1)
    summed = sum_of_latest(context, found, latest)
    trends, pbr, basis = trends_and_pbr(context, found)
    context.resolved(year=year)
    now = trends[trends.year == year].set_index("region")
    periods = _period_totals(context, found)
    sensitivity = _density_sensitivity(context, regions, year)

    abundance = pd.concat([regions, summed])[["region", "year", "estimate", "cv", "lower", "upper"]]
    tables = [
        Table("pbr", "Potential biological removal", pbr, basis, rests_on=["status"]),
        Table("abundance", "Abundance by survey", abundance, "The total is the sum of each region's latest survey."),
        Table("trend", "Trends", trends.drop(columns="cv")),
        Table("series", "Series for the theta-logistic model", _series(found), "", "fit"),
    ]
    tables += [latest_sums(latest, summed, now), survey_sums(regions)]
    if len(periods):
        caption = "The sum of each region's latest survey within the period."
        tables.insert(2, Table("period_totals", "Summed surveys by period", periods, caption))
    if len(sensitivity):
        caption = "The trends again, with missed shoreline holding this multiple of the assumed density."
        tables.append(Table("density_sensitivity", "Sensitivity to density", sensitivity, caption, "fit"))
    if found.subregions is not None:
        tables.append(
            Table(
                "subregions",
                "From counts to abundance",
                _subregion_table(found.subregions),
                "n_surveyed adds unborn pups and seals at sea; n_added is for shoreline missed.",
                "fit",
            )
        )
        tables.append(coverage_classes(found.subregions))
    context.labels |= settings.region_names
    findings = _findings(pd.concat([summed, latest]), now, pbr.set_index("region"), year, settings.region_names)
    return Results(
        findings, tables, [*trend_figures(settings, found, trends, sensitivity, periods), *site_map(context, found)]
    )


def trends_and_pbr(context: AbundanceContext, found: Estimates) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """Return the trends, the table of PBR, and what that rests on."""
    year = context.settings.year or int(found.regions.year.max())
    latest = found.regions.groupby("region").tail(1)
    trends = fit_trends(context, found.regions, year)
    total = trends[(trends.year == year) & (trends.region == TOTAL)].iloc[0]
    surveys_cv = sum_of_latest(context, found, latest).cv.item()
    pbr, basis = _pbr(context, latest.set_index("region"), total, surveys_cv)
    return trends, pbr, basis


def sum_of_latest(context: AbundanceContext, found: Estimates, latest: pd.DataFrame) -> pd.DataFrame:
    estimate = latest.estimate.sum()
    variance = ((latest.estimate * latest.cv) ** 2).sum()
    if context.settings.p_error == "shared":
        variance += shared_variance(latest)
    elif found.subregions is not None:
        wider = np.sqrt(1 + shared_variance(found.subregions.merge(latest[["region", "year"]])) / variance)
        if wider > _WIDER_WORTH_A_WARNING:
            context.warn(
                "Subregions' variances are added as if independent, as in the paper, but they share the error in p. "
                f"With p_error = shared, the interval of the summed surveys would be {wider - 1:.0%} wider."
            )
    cv = np.sqrt(variance) / estimate
    return pd.DataFrame(
        [
            {
                "region": TOTAL,
                "year": latest.year.max(),
                "estimate": estimate,
                "cv": cv,
                **lognormal_limits(context, estimate, cv),
            }
        ]
    )


def _period_totals(context: AbundanceContext, found: Estimates) -> pd.DataFrame:
    rows = []
    regions = found.regions
    for first, last in context.settings.periods:
        if first > last:
            raise InputError(f"Setting 'periods': give the earlier year first, not {first} and then {last}.")
        latest = regions[regions.year.between(first, last)].groupby("region").tail(1)
        if lacking := sorted(set(regions.region) - set(latest.region)):
            context.warn(f"There is no total for {first} to {last}, when {', '.join(lacking)} had no survey.")
        else:
            rows.append(sum_of_latest(context, found, latest).assign(first_year=first, last_year=last))
    columns = ["first_year", "last_year", "estimate", "cv", "lower", "upper"]
    return pd.concat(rows)[columns] if rows else pd.DataFrame(columns=columns)


def _pbr(
    context: AbundanceContext, latest: pd.DataFrame, trend: pd.Series, surveys_cv: float
) -> tuple[pd.DataFrame, str]:
    """Return the table, and what its rows rest on. `trend` is the summed trends' row for the common year."""
    settings = context.settings

    def limit(region: str, estimate: float, cv: float) -> _Limit:
        n_min = minimum_population(estimate, cv)
        factor = settings.recovery_factors.get(region, settings.recovery_factor)
        return _Limit(region, n_min, factor, potential_biological_removal(n_min, settings.r_max, factor))

    regional = [limit(survey.Index, survey.estimate, survey.cv) for survey in latest.itertuples()]
    if len(regional) == 1 and settings.total_n_min == "surveys":
        total = regional[0]._replace(region=TOTAL)
        basis = "The one region is the whole stock. Its N_min is from its latest survey."
        return pd.DataFrame([*regional, total]), basis

    total_cv = trend.cv
    if settings.total_n_min == "surveys":
        # Surveys can lie close to a smooth trend by chance, or because they share an error such as that in p.
        total_cv = max(trend.cv, surveys_cv)
    total = limit(TOTAL, trend.estimate, total_cv)
    factors_differ = any(one.recovery_factor != total.recovery_factor for one in regional)
    own = "its own recovery factor" if factors_differ else "its own CV"
    basis = (
        f"The regional PBRs add up to {sum(one.pbr for one in regional):,.0f}, and the total's is {total.pbr:,.0f}. "
        f"They are separate calculations: each region uses its latest survey and {own}, while the total uses the "
        f"summed trends in {trend.year:.0f} and a recovery factor of {total.recovery_factor:g}. The regional limits "
        "guard against local depletion, and are not shares of the total."
    )
    context.warn(basis)
    return pd.DataFrame([*regional, total]), basis


def _density_sensitivity(context: AbundanceContext, regions: pd.DataFrame, year: int) -> pd.DataFrame:
    if not (regions.n_added > 0).any():
        return pd.DataFrame(columns=["region", "density_factor", "year", "estimate"])
    if regions.n_added.isna().any():
        context.warn("The regional estimates give no n_added, so they stay fixed in the sensitivity to density.")
    refits = []
    for change in (-context.settings.density_change, context.settings.density_change):
        changed = regions.assign(estimate=regions.estimate + change * regions.n_added.fillna(0))
        refits.append(fit_trends(replace(context, warnings=[]), changed, year).assign(density_factor=1 + change))
    return pd.concat(refits)[["region", "density_factor", "year", "estimate"]]


def _series(found: Estimates) -> pd.DataFrame:
    """Return the series of the regions, and then of the subregions in the years that they were surveyed."""
    series = [found.regions]
    if found.subregions is not None:
        parts = found.subregions.query("km_surveyed > 0 and estimate > 0")
        names = parts.region + ": " + parts.subregion
        series.append(parts.assign(region=names, coverage=parts.km_surveyed / parts.shoreline_km))
    return pd.concat(series)[["region", "year", "estimate", "coverage"]]


def _subregion_table(subregions: pd.DataFrame) -> pd.DataFrame:
    cv = (np.sqrt(subregions.variance) / subregions.estimate).fillna(0)
    first = ["region", "subregion", "year", "count", "n_surveyed", "km_surveyed", "shoreline_km", "seals_per_km"]
    return subregions[[*first, "density_from", "n_added", "estimate"]].assign(cv=cv)


def _findings(
    latest: pd.DataFrame, now: pd.DataFrame, pbr: pd.DataFrame, year: int, names: dict[str, str]
) -> list[Finding]:
    findings = []
    for _, survey in latest.iterrows():
        group = "All regions" if survey.region == TOTAL else names.get(survey.region, survey.region)
        trend = _size(f"Abundance in {year}, from the trend", now.loc[survey.region], group)
        limit = pbr.loc[survey.region]
        removals = Finding("PBR", f"{limit.pbr:,.0f}", "", group, ["status"], leading=True, estimate=float(limit.pbr))
        factor = Finding("Recovery factor", f"{limit.recovery_factor:g}", group=group)
        if survey.region == TOTAL:
            trend = replace(trend, key="abundance")
            removals = replace(removals, key="pbr")
            factor = replace(factor, key="recovery_factor")
        findings += [
            _size("Latest survey", survey, group),
            replace(trend, leading=True),
            Finding("Minimum estimate", f"{limit.n_min:,.0f}", group=group),
            factor,
            removals,
        ]
    return findings


def _size(label: str, row: pd.Series, group: str) -> Finding:
    return Finding(
        label,
        f"{row.estimate:,.0f}",
        f"{row.lower:,.0f} to {row.upper:,.0f}",
        group,
        estimate=float(row.estimate),
        lower=float(row.lower),
        upper=float(row.upper),
        unit="animals",
    )
