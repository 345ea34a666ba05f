"""Both fits' parameters and trajectories, and the paper's Figure 15."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from marmam.core import (
    COLOURS,
    Array,
    Canvas,
    Context,
    DataTree,
    Figure,
    Finding,
    Parameter,
    Prior,
    Results,
    Table,
    estimates,
    format_number,
    label_counts,
    panels,
    plot_band,
    read_draws,
    shared_legend,
)
from marmam.plugins.harbour_seal.theta_logistic.fitting import SDS, priors
from marmam.plugins.harbour_seal.theta_logistic.inputs import Series, read_series
from marmam.plugins.harbour_seal.theta_logistic.likelihood import PARAMETERS, STABLE, MaximumLikelihood, maximise
from marmam.plugins.harbour_seal.theta_logistic.settings import ThetaLogisticSettings

_LABELS = {
    "n_init": "Initial abundance",
    "k": "Carrying capacity",
    "r_max": "Greatest growth rate",
    "theta": "Theta",
}
_STABILITY = "The growth rate times theta is kept at or below 2, beyond which the stock would cycle."
# The table's word for whether a parameter is unbounded below, and whether it is above.
_UNBOUNDED = {(False, False): "", (True, False): "below", (False, True): "above", (True, True): "both"}


@dataclass(frozen=True)
class _Fitted:
    series: Series
    best: MaximumLikelihood
    draws: dict[str, Array]


def results(context: Context[ThetaLogisticSettings], fitted: DataTree) -> Results:
    fits = []
    for series in read_series(context):
        draws = {}
        if "posterior" in fitted.children:
            draws = read_draws(fitted, group=series.region, year=series.years)
        fits.append(_Fitted(series, maximise(series), draws))
    parameters = pd.concat(_parameters(context, one) for one in fits)
    likelihoods = [(one.series.region, one.series.rows.size, one.best.log_likelihood, one.best.sd) for one in fits]
    tables = [
        Table(
            "parameters",
            "Parameters",
            parameters,
            "'unbounded' marks a side on which the data set no limit. The state-space estimate is the median.",
        ),
        Table("abundance", "Fitted abundance", pd.concat(map(_abundance, fits))),
        Table(
            "likelihood",
            "Maximum likelihood",
            pd.DataFrame(likelihoods, columns=["region", "surveys", "log_likelihood", "survey_sd"]),
            "",
            "fit",
        ),
    ]
    caption = "Larger points covered more shoreline, and weigh more. A band is a 95% interval."
    rows_of_panels = math.ceil(len(fits) / 2)
    height = 4.5 if rows_of_panels == 1 else 1 + 2.5 * rows_of_panels
    figures = [Figure("growth", "Surveys and theta-logistic growth", partial(_growth, fits), caption, size=(9, height))]
    return Results(_findings(parameters), tables, figures)


def _parameters(context: Context[ThetaLogisticSettings], one: _Fitted) -> pd.DataFrame:
    region = one.series.region
    best = one.best
    rows = []
    loose = []
    for name, value, limits, (below, above) in zip(PARAMETERS, best.estimate, best.limits, best.unbounded, strict=True):
        rows.append((region, "maximum likelihood", name, value, *limits, _UNBOUNDED[bool(below), bool(above)]))
        if below or above:
            loose.append(name)
    if loose:
        context.warn(f"{region}: the surveys alone do not bound {', '.join(loose)}. See the table of parameters.")
    if one.draws:
        for name in (*PARAMETERS, *SDS):
            median, lower, upper = np.quantile(one.draws[name], [0.5, 0.025, 0.975])
            rows.append((region, "state-space", name, median, lower, upper, ""))
    return pd.DataFrame(rows, columns=["region", "method", "parameter", "estimate", "lower", "upper", "unbounded"])


def _abundance(one: _Fitted) -> pd.DataFrame:
    labels = {"region": one.series.region, "year": one.series.years, "maximum_likelihood": one.best.trajectory}
    return estimates(one.draws["abundance"], **labels) if one.draws else pd.DataFrame(labels)


def _findings(parameters: pd.DataFrame) -> list[Finding]:
    findings = []
    for row in parameters[parameters.parameter.isin(PARAMETERS)].itertuples():
        lower = "no limit" if row.unbounded in ("below", "both") else format_number(row.lower)
        upper = "no limit" if row.unbounded in ("above", "both") else format_number(row.upper)
        findings.append(
            Finding(
                _LABELS[row.parameter],
                format_number(row.estimate),
                f"{lower} to {upper}",
                f"{row.region}, {row.method}",
                key="carrying_capacity" if row.parameter == "k" else "",
            )
        )
    return findings


def parameters_with_priors(context: Context[ThetaLogisticSettings], fitted: DataTree) -> list[Parameter]:
    found = []
    for series in read_series(context):
        named = zip((*PARAMETERS, *SDS), priors(series, context.settings), strict=True)
        lognormal = {name: Prior("lognormal", (math.log(median), sd)) for name, (median, sd) in named}
        limited = {
            "r_max": lognormal["r_max"].with_product_below(STABLE, lognormal["theta"], "theta"),
            "theta": lognormal["theta"].with_product_below(STABLE, lognormal["r_max"], "r_max"),
        }
        for name, prior in lognormal.items():
            found.append(Parameter(name, limited.get(name, prior), group=series.region, note=_STABILITY))
    return found


def prior_draws(context: Context[ThetaLogisticSettings], series: Series) -> dict[str, Array]:
    rng = context.rng("priors")
    named = zip((*PARAMETERS, *SDS), priors(series, context.settings), strict=True)
    drawn = {name: median * rng.lognormal(0, sd, 300_000) for name, (median, sd) in named}
    stable = drawn["r_max"] * drawn["theta"] <= STABLE
    return {name: values[stable] for name, values in drawn.items()}


def _growth(fits: list[_Fitted], canvas: Canvas) -> None:
    for axes, one in zip(panels(canvas, len(fits), 2), fits, strict=True):
        series = one.series
        if one.draws:
            plot_band(axes, series.years, one.draws["abundance"], label="State-space")
        axes.plot(series.years, one.best.trajectory, "--", color=COLOURS[1], label="Maximum likelihood")
        axes.scatter(
            series.years[series.rows], series.estimate, 6 + 26 * series.weight, "black", label="Survey", zorder=3
        )
        axes.set(title=series.region, xlabel="Year")
        axes.locator_params("x", integer=True, steps=[1, 2, 5, 10], nbins=7)
        label_counts(axes, "Seals")
    shared_legend(canvas)
