"""The fit's findings and tables."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from marmam.core import (
    HIGH_PARETO_K,
    Array,
    Context,
    DataTree,
    Parameter,
    Results,
    Table,
    estimates,
    finding_from,
    leave_one_out,
    pooled,
    reference_table,
    round_count,
)
from marmam.plugins.beluga import checks
from marmam.plugins.beluga.advice import LEVELS, current_capacity, productivity_peak, reference_points
from marmam.plugins.beluga.figures import figures
from marmam.plugins.beluga.history import EFFECTS
from marmam.plugins.beluga.posterior import as_fitted, read_values, take
from marmam.plugins.beluga.priors import priors, table_2
from marmam.plugins.beluga.series import SHARES, Series, classes, derive_series
from marmam.plugins.beluga.settings import BelugaSettings
from marmam.plugins.beluga.stock import SOURCES, Stock, read_stock

_MOST_DRAWS_FOR_SERIES = 4000
_MOST_DRAWS_FOR_THE_PEAK = 400
_CONSTRAINED = "The priors are shown before the three constraints act on them."
_SOURCE = "The source is the paper's Table 2, or the setting priors."


def results(context: Context[BelugaSettings], fitted: DataTree) -> Results:
    posterior = fitted["posterior"].to_dataset()
    stock = as_fitted(read_stock(context), posterior)
    context.labels |= _labels_from_the_data(stock)
    values = read_values(stock, posterior)
    abundance = pooled(posterior["abundance"])
    spaced = slice(None, None, math.ceil(len(abundance) / _MOST_DRAWS_FOR_SERIES))
    series = derive_series(stock, take(values, spaced), abundance)
    capacity = current_capacity(stock, values)
    points = reference_points(abundance[:, -1], capacity, stock.settings)
    predictive = checks.predictive_checks(fitted)
    pointwise = leave_one_out(fitted)
    for source in predictive.source[predictive.p_value < 0.01]:
        context.warn(f"The model fits the {SOURCES[source]} poorly: see the table predictive_checks.")

    names = [*priors(stock), stock.n_last]
    parameters = estimates(np.column_stack([pooled(posterior[name]) for name in names]), parameter=names)
    meanings = (
        f"n_min is the 20th percentile of abundance in {stock.years[-1]}. k_current is the median K with alpha at 0 "
        f"and covariates at their mean since {stock.settings.recent_from}. mnpl, prl and lrl are 60, 48 and 24% of it."
    )
    tables = [
        reference_table(points, meanings),
        Table("parameters", "Parameters", parameters, "Named as in the paper's Table 2."),
        Table("abundance", "Abundance", estimates(abundance, year=stock.years)),
        *_vital_tables(series),
        *_productivity_table(context, stock, values),
        Table(
            "predictive_checks",
            "Posterior predictive checks",
            predictive,
            "The share of values inside their 95% predictive interval, and the chance that data drawn from the fit "
            "stray further than the real ones. A p value near 0 marks a poor fit.",
            "fit",
        ),
        Table(
            "influence",
            "Influence of each source",
            checks.influence(pointwise),
            f"From PSIS-LOO. An observation with a Pareto k above {HIGH_PARETO_K} moves the fit much, and its "
            "elpd is unreliable. Catches always do, since each has an effect of its own.",
            "fit",
        ),
    ]
    if "selection" in fitted.children:
        steps = fitted["selection"].to_dataset().to_dataframe()
        steps["dropped"] = np.where(steps.dropped, "yes", "no")
        caption = "Each fit drops the weakest covariate whose 80% interval holds 0."
        tables.append(Table("covariate_selection", "Selection of covariates", steps, caption, "fit"))

    findings = [
        finding_from("Current K", capacity, round_count, key="carrying_capacity", unit="animals"),
        finding_from(f"Abundance in {stock.years[0]}", abundance[:, 0], round_count, np.mean),
    ]
    return Results(findings, tables, figures(series, fitted, pointwise))


def _productivity_table(context: Context[BelugaSettings], stock: Stock, values: Mapping[str, Array]) -> list[Table]:
    """Check the reference levels' assumption about where productivity peaks."""
    spaced = slice(None, None, math.ceil(len(values["phi"]) / _MOST_DRAWS_FOR_THE_PEAK))
    peaks = productivity_peak(stock, take(values, spaced))
    if not peaks.size:
        context.warn("Under today's conditions the stock hardly grows at any size, so its productivity has no peak.")
        return []
    assumed = LEVELS["mnpl"]
    if np.median(peaks) > assumed + 0.05:
        context.warn(
            f"Productivity peaks at {np.median(peaks):.0%} of K, and the reference levels assume {assumed:.0%}. So "
            "they are lower than this stock needs."
        )
    caption = (
        "The share of current K at which a simulated stock gains most whales in a year. The reference levels assume "
        f"{assumed:g}."
    )
    frame = estimates(peaks[:, None], quantity=["share of K"])
    return [Table("productivity_peak", "Where productivity peaks", frame, caption, "fit")]


def parameters_with_priors(context: Context[BelugaSettings], fitted: DataTree) -> list[Parameter]:
    stock = as_fitted(read_stock(context), fitted["posterior"].to_dataset())
    papers = table_2(stock)
    found = []
    for name, prior in priors(stock).items():
        source = "paper" if prior == papers[name] else "set"
        found.append(Parameter(name, prior, source=source, note=_CONSTRAINED))
    for effect, sigma in EFFECTS.items():
        found.append(Parameter(effect, f"Normal(mean = 0, sd = {sigma})", source="paper", note=_SOURCE))
    return found


def _labels_from_the_data(stock: Stock) -> dict[str, str]:
    labels = {stock.n_first: f"abundance in {stock.years[0]}", stock.n_last: f"abundance in {stock.years[-1]}"}
    for beta, covariate in zip(stock.betas, stock.covariates, strict=True):
        labels[beta] = f"effect of {covariate}"
    return labels


def _vital_tables(series: Series) -> list[Table]:
    stock = series.stock
    yearly = series.yearly

    def by_year(key: str, names: Iterable[str]) -> pd.DataFrame:
        return pd.concat(estimates(yearly[n], **{key: n}, year=stock.recent_years) for n in names if n in yearly)

    by_age = [
        estimates(draws, density=name, age=stock.life.labels) for name, draws in series.survival_by_density.items()
    ]
    shares = (
        "Calves and yearlings, and grey animals other than calves, among all; pregnant and with calf among adult "
        "females; and deaths in calving among adult females' deaths."
    )
    return [
        Table("survival", "Survival by class", by_year("class", classes(stock))),
        Table("survival_by_age", "Survival by age", pd.concat(by_age), "Females, before hazards rose."),
        Table(
            "pregnancy", "Pregnancy rate of available females", estimates(yearly["pregnancy"], year=stock.recent_years)
        ),
        Table("stage_shares", "Shares of the stock", by_year("share", SHARES), shares),
    ]
