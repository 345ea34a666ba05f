"""Abundance and its variance, by subregion and by region (Equations 5 to 7, and Appendix B's Equation 4)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from marmam.core import InputError, year_spans
from marmam.plugins.harbour_seal.abundance.surveys import (
    AbundanceContext,
    check_subregions,
    checked_coverage,
    counted_parts,
)
from marmam.plugins.harbour_seal.common import shoreline_covered

_AS_GIVEN = ["region", "year", "estimate", "cv", "lower", "upper"]
_SUMS = ["count", "n_surveyed", "n_added", "shoreline_km", "km_missed"]
_REGIONAL = [*_AS_GIVEN, *_SUMS, "coverage", "early_error", "recent_error"]


@dataclass(frozen=True)
class Estimates:
    """The corrected abundance of each survey, by region and by subregion, and the recent proportion hauled out.

    The columns `early_error` and `recent_error` are the sds that each period's p brings, where they can be told apart.
    """

    regions: pd.DataFrame
    subregions: pd.DataFrame | None
    p: float


def lognormal_limits(
    context: AbundanceContext, estimate: pd.Series | float, cv: pd.Series | float
) -> dict[str, pd.Series | float]:
    factor = np.exp(context.settings.interval_multiplier * np.sqrt(np.log1p(cv**2)))
    return {"lower": estimate / factor, "upper": estimate * factor}


def shared_variance(rows: pd.DataFrame) -> float:
    """Return what an error in p that is common to all `rows` adds to the variance of their sum."""
    errors = rows[["early_error", "recent_error"]]
    return float((errors.sum() ** 2 - (errors**2).sum()).sum())


def estimate_abundance(context: AbundanceContext) -> Estimates:
    tables = context.tables
    if "counts" not in tables and "regional" not in tables:
        raise InputError("Give counts (--data counts=FILE), or regional estimates (--data regional=FILE).")
    corrections = [name for name in ("coverage", "densities", "haulout") if name in tables]
    if corrections and "counts" not in tables:
        raise InputError(
            f"The table '{corrections[0]}' corrects counts, but there are only regional estimates, which "
            "are already corrected."
        )
    p, se, rho = haulout_values(context)
    subregions = None
    if "counts" in tables:
        subregions = _subregions(context, p, se, rho)
    frames = []
    if "regional" in tables:
        frames.append(_given(context))
    if subregions is not None:
        frames.append(_sum_subregions(context, subregions))
    regions = pd.concat([frame[_REGIONAL] for frame in frames], ignore_index=True)
    repeated = regions[regions.duplicated(["region", "year"])]
    if len(repeated):
        row = repeated.iloc[0]
        raise InputError(f"{row.region} has both counts and a regional estimate for {row.year}. Keep one.")
    if (regions.region.str.casefold() == "total").any():
        raise InputError("'total' is the name of the sum over regions. Remove those rows, or rename the region.")
    return Estimates(regions.sort_values(["region", "year"], ignore_index=True), subregions, p)


def haulout_values(context: AbundanceContext) -> tuple[float, float, float]:
    settings = context.settings
    if "haulout" not in context.tables:
        return settings.p, settings.p_se, settings.rho
    table = context.tables["haulout"]
    if len(table) > 1:
        raise context.fault("haulout", "it must have one row.", row=table.index[1])
    p, se, rho = table.iloc[0][["p", "se", "rho"]]
    context.details["haul-out"] = (
        f"p {p:.4g}, se {se:.3g} and rho {max(rho, 0):.3g}, from the table, in place of the settings"
    )
    return p, se, max(rho, 0.0)


def _given(context: AbundanceContext) -> pd.DataFrame:
    table = context.tables["regional"]
    given = table.reindex(columns=[*_AS_GIVEN, *_SUMS]).assign(coverage=shoreline_covered(context, "regional"))
    faults = [
        (i, "", "the estimate needs a cv, an se, or both lower and upper. To assume a CV, set default_cv.")
        for i in given.index[given.cv.isna() & (given.lower.isna() | given.upper.isna())]
    ]
    faults += [
        (i, "estimate", "it is not between lower and upper.")
        for i in given.index[(given.lower >= given.estimate) | (given.upper <= given.estimate)]
    ]
    faults += [(i, "n_added", "it is more than the estimate.") for i in given.index[given.n_added > given.estimate]]
    context.refuse("regional", faults)
    log_sd = np.log(given.upper / given.lower) / (2 * context.settings.interval_multiplier)
    given["cv"] = given.cv.fillna(np.sqrt(np.expm1(log_sd**2)))
    return given.fillna(lognormal_limits(context, given.estimate, given.cv)).assign(early_error=0.0, recent_error=0.0)


def _subregions(context: AbundanceContext, p: float, se: float, rho: float) -> pd.DataFrame:
    settings = context.settings
    coverage = checked_coverage(context)
    parts = counted_parts(context, coverage)
    usual = type(settings).model_fields
    early = parts.year < settings.p_change_year
    if early.any() and p != usual["p"].default and settings.p_early == usual["p_early"].default:
        context.warn(
            f"Surveys before {settings.p_change_year} use p_early = {settings.p_early:g}, not p = {p:.3g}. If "
            "that is wrong, set p_change_year."
        )
    share = np.where(early, settings.p_early, p)
    share_cv = np.where(early, settings.p_early_cv, se / p)
    n = parts.with_pups / share
    error_from_p = n * share_cv
    parts = parts.assign(
        n_surveyed=n,
        behaviour=n * (1 - share) / (parts.repeats * share) * (1 + (n - 1).clip(lower=0) * rho),
        early_error=error_from_p.where(early, 0.0),
        recent_error=error_from_p.where(~early, 0.0),
    )
    summed = dict.fromkeys(["count", "n_surveyed", "km_surveyed", "behaviour", "early_error", "recent_error"], "sum")
    seen = parts.groupby(["region", "subregion", "survey_year"]).agg(summed | {"shoreline_km": "last"})
    seen = seen.reset_index().rename(columns={"survey_year": "year"})
    too_long = seen[seen.km_surveyed > seen.shoreline_km]
    if len(too_long):
        row = too_long.iloc[0]
        problem = (
            f"the parts of {row.subregion} in the survey of {row.year} add up to {row.km_surveyed:g} "
            f"km, but it has only {row.shoreline_km:g} km of shoreline."
        )
        raise context.fault("coverage", problem)
    scale = seen.shoreline_km / seen.km_surveyed
    seen[["early_error", "recent_error"]] = seen[["early_error", "recent_error"]].mul(scale, axis=0)
    seen["estimate"] = seen.n_surveyed * scale
    seen["variance"] = seen.behaviour * scale**2 + seen.early_error**2 + seen.recent_error**2
    table = pd.concat([seen.assign(density_from="survey"), *_unsurveyed(context, coverage, seen)], ignore_index=True)
    table = table.fillna(0).assign(seals_per_km=table.estimate / table.shoreline_km)
    table["n_added"] = table.estimate - table.n_surveyed
    return table.sort_values(["region", "subregion", "year"], ignore_index=True)


def _unsurveyed(context: AbundanceContext, coverage: pd.DataFrame, seen: pd.DataFrame) -> list[pd.DataFrame]:
    """Give a subregion that a survey left out its stated density, or the mean of its surveys before and after."""
    stated = {}
    if "densities" in context.tables:
        check_subregions(context, "densities", coverage)
        stated = context.tables["densities"].set_index(["subregion", "year"]).seals_per_km.to_dict()
    rows = []
    lacking = []
    filled = set()
    for (region, subregion), shore in coverage.groupby(["region", "subregion"]):
        own = seen[seen.subregion == subregion].sort_values("year")
        density = (own.estimate / own.shoreline_km).set_axis(own.year)
        missed = sorted(set(seen.year[seen.region == region]) - set(own.year))
        for year in missed:
            nearest = np.abs(shore.year - year).argmin()
            km = shore.shoreline_km.iloc[nearest]
            if not km:
                continue
            before = density[density.index < year].tail(1)
            after = density[density.index > year].head(1)
            around = dict([*before.items(), *after.items()])
            if (subregion, year) in stated:
                value = stated[subregion, year]
                source = "given"
            elif around:
                value = np.mean(list(around.values()))
                source = " and ".join(map(str, around))
                if len(around) == 1:
                    context.warn(
                        f"{subregion} was not surveyed in {year}, and takes its density of {source} alone. If it "
                        "was then part of another, give it a coverage row with a shoreline of 0."
                    )
            else:
                lacking.append(f"{subregion} in {year}")
                continue
            variance = (context.settings.unsurveyed_cv * value * km) ** 2
            rows.append((region, subregion, year, km, value * km, variance, source))
            filled.add((subregion, year))
    if lacking:
        raise InputError(f"Never surveyed, so the table 'densities' must give seals_per_km for: {', '.join(lacking)}.")
    unused = [f"{name} in {year}" for name, year in stated if (name, year) not in filled]
    if unused:
        context.warn(f"Densities not used, since no survey of that year left the subregion out: {', '.join(unused)}.")
    columns = ["region", "subregion", "year", "shoreline_km", "estimate", "variance", "density_from"]
    return [pd.DataFrame(rows, columns=columns)] if rows else []


def _sum_subregions(context: AbundanceContext, subregions: pd.DataFrame) -> pd.DataFrame:
    surveys = subregions.groupby(["region", "year"])
    added_up = ["count", "n_surveyed", "n_added", "shoreline_km", "km_surveyed", "early_error", "recent_error"]
    table = surveys[["estimate", "variance", *added_up]].sum()
    table["km_missed"] = table.shoreline_km - table.km_surveyed
    empty = table[table.estimate == 0]
    if len(empty):
        region, _ = empty.index[0]
        raise context.fault(
            "counts",
            f"no seal was counted in {region} in {year_spans(empty.loc[region].index)}, so it "
            "has no interval or trend.",
        )
    if context.settings.p_error == "shared":
        table["variance"] += surveys.apply(shared_variance)
    table = table.assign(cv=np.sqrt(table.variance) / table.estimate, coverage=table.km_surveyed / table.shoreline_km)
    return table.assign(**lognormal_limits(context, table.estimate, table.cv)).reset_index()
