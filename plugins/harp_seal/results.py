"""The answers: parameters, abundance, pup production and reference points, with checks on the fit."""

from functools import partial

import numpy as np
import pandas as pd

from marmam.core import (
    Array,
    Context,
    DataTree,
    Finding,
    Results,
    Table,
    estimates,
    finding_from,
    minimum_population,
    pooled,
    potential_biological_removal,
    reference_levels,
    reference_table,
    round_count,
    year_spans,
)
from marmam.plugins.harp_seal import figures
from marmam.plugins.harp_seal.figures_of_conditions import conditions
from marmam.plugins.harp_seal.history import predicted_pregnancy
from marmam.plugins.harp_seal.posterior import read_parameters
from marmam.plugins.harp_seal.pregnancy import CLASSES, resampling_check
from marmam.plugins.harp_seal.settings import StockSettings
from marmam.plugins.harp_seal.stock import Stock, read_stock

LABELS = {
    "alpha": ("Initial multiplier, alpha", 1.0),
    "M0": ("Pup mortality, M0 (a year)", 1.0),
    "M": ("Adult mortality, M (a year)", 1.0),
    "K": ("Parameter K (millions)", 1e6),
    "slope": ("Climate slope", 1.0),
    "pup_cv": ("Extra CV of surveys", 1.0),
    "dispersion": ("Dispersion of 8+ pregnancy", 1.0),
}
_WORTH_A_WARNING = 0.025


def reference_points(abundance: Array, settings: StockSettings) -> dict[str, float]:
    """Return the reference levels and PBR, from abundance by (draw, year).

    N_max is the largest yearly mean, and N_min comes from the last year.
    """
    last = abundance[:, -1]
    n_min = minimum_population(last.mean(), last.std(ddof=1) / last.mean()) if last.any() else 0.0
    pbr = potential_biological_removal(n_min, settings.r_max, settings.recovery_factor)
    return reference_levels(float(abundance.mean(axis=0).max())) | {"n_min": n_min, "pbr": pbr}


def results[S: StockSettings](context: Context[S], fitted: DataTree) -> Results:
    stock = read_stock(context)
    posterior = fitted["posterior"].to_dataset()
    abundance = pooled(posterior["abundance"])
    pups = pooled(posterior["pup_production"])
    parameters = {name: pooled(posterior[name]) for name in LABELS if name in posterior}
    if stock.climate is None:
        del parameters["slope"]
    points = reference_points(abundance, stock.settings)
    predicted = predicted_pregnancy(stock, read_parameters(fitted), abundance.T).T.clip(0)
    surveys = _survey_fit(stock, pups)
    _warn(context, stock, abundance, pups, surveys)
    check = resampling_check(stock.pregnancy, stock.years, context.rng("resampling check"))

    summary = estimates(np.column_stack(list(parameters.values())), parameter=list(parameters))
    fixed = [np.ptp(draws) == 0 for draws in parameters.values()]
    summary.loc[fixed, "mean"] = summary["median"]
    summary.loc[fixed, "sd"] = 0.0
    tables = [
        reference_table(
            points,
            "n70, n50 and n30 are 70%, 50% and 30% of the highest yearly estimate. pbr is a limit on all "
            "removals, by every country and with those struck and lost, so it is not a quota.",
        ),
        Table(
            "parameters",
            "Parameters",
            summary,
            "alpha scales the first year's ages. M0 and M are pup and adult mortality, K is the size at which no "
            "pup survives, and slope is the climate's effect on it. An sd of 0 marks a fixed value.",
        ),
        Table("abundance", "Abundance", estimates(abundance, year=stock.years), "All ages, with the year's pups."),
        Table("pup_production", "Pup production", estimates(pups, year=stock.years), "Pups born, before any die."),
        *_fit_tables(stock, surveys, predicted, check),
    ]
    varying = {}
    for name, draws in parameters.items():
        if np.ptp(draws) > 0:
            label, unit = LABELS[name]
            varying[label] = draws / unit
    drawn = figures.fit_figures(stock, pups, predicted, varying, check)
    drawn += conditions(context, stock, read_parameters(fitted))
    return Results(_findings(stock, pups, parameters["K"]), tables, drawn)


def _survey_fit(stock: Stock, pups: Array) -> pd.DataFrame:
    surveys = stock.surveys[["year", "pups", "se"]]
    draws = pups[:, stock.survey_rows]
    return surveys.assign(fitted=draws.mean(axis=0), residual=(surveys.pups - draws.mean(axis=0)) / surveys.se)


def _fit_tables(stock: Stock, surveys: pd.DataFrame, predicted: Array, check: pd.DataFrame) -> list[Table]:
    pregnancy = stock.pregnancy
    years = stock.years
    rates = {
        "year": np.repeat(years, len(CLASSES)),
        "age": np.tile(CLASSES, years.size),
        "sampled": pregnancy.sampled.ravel().astype(int),
        "pregnant": pregnancy.pregnant.ravel().astype(int),
        "source": np.where(pregnancy.observed, "observed", "smoothed").ravel(),
        "rate": pregnancy.rate.ravel(),
        "binomial_size": pregnancy.size.ravel().astype(int),
    }
    removals = {
        "year": years,
        "pups": stock.pup_removals,
        "older": stock.older_removals,
        "ice_survival": stock.ice_survival,
    }
    rows = pregnancy.sampled[:, -1] > 0
    sampled = pregnancy.sampled[rows, -1]
    expected = predicted.mean(axis=0)[rows].clip(0.001)
    squares = (pregnancy.pregnant[rows, -1] - sampled * expected) ** 2 / (sampled * expected * (1 - expected))
    caption = (
        "The paper's check resamples within a year, where the variance is binomial by construction. Between years, "
        f"8+ pregnancy varies around the model {squares.sum() / max(rows.sum(), 1):.1f} times as much as a binomial."
    )
    return [
        Table("survey_fit", "Pup surveys against the fit", surveys, "Residuals are in standard errors.", "fit"),
        Table("pregnancy", "Pregnancy rates used", pd.DataFrame(rates), "", "fit"),
        Table("removals", "Removals and ice", pd.DataFrame(removals), "With those struck and lost.", "fit"),
        Table("overdispersion", "Resampling check for overdispersion", check, caption, "diagnostics"),
    ]


def _warn[S: StockSettings](
    context: Context[S], stock: Stock, abundance: Array, pups: Array, surveys: pd.DataFrame
) -> None:
    older = (abundance - pups) * np.exp(-stock.settings.adult_mortality / 2)
    shares = {
        "pups exceed the pups that survive the ice": (pups * stock.ice_survival < stock.pup_removals).mean(axis=0),
        "older seals take over half of them": (older < 2 * stock.older_removals).mean(axis=0),
    }
    for problem, share in shares.items():
        if (years := stock.years[share > _WORTH_A_WARNING]).size:
            context.warn(
                f"In {year_spans(years)}, the removals of {problem}, in up to {share.max():.0%} of draws. The model "
                "takes no more than there are."
            )
    if (missed := surveys.year[surveys.residual.abs() > 3]).size:
        context.warn(f"The fit misses the pup surveys of {year_spans(missed)} by more than three standard errors.")


def _findings(stock: Stock, pups: Array, capacity: Array) -> list[Finding]:
    estimate = partial(finding_from, show=round_count, centre=np.mean)
    last = stock.years[-1]
    return [
        estimate(f"Pups born in {last}", pups[:, -1]),
        estimate("Parameter K, at which no pup survives", capacity),
    ]
