"""How well a model predicts surveys that it has not seen, against "the same as the last survey"."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from marmam.core._advice import log_ratio
from marmam.core._contract import Canvas, Figure, Finding, Results, Table
from marmam.core._drawing import COLOURS, label_counts, panels, shared_legend
from marmam.core._runs import Assessment, StoredRun


def hindcast(base: Assessment, fits: Mapping[int, StoredRun], warn: Callable[[str], None]) -> Results:
    """Set each survey beside its prediction by a fit that had not seen it.

    `fits` holds, for each survey year, the run that lacked it and all later ones. `warn` is told of any that predicts
    nothing.
    """
    assert base.model.surveys
    context = base.open(cores=1, progress=False)
    rows = []
    seen = pd.DataFrame()
    for year, run in fits.items():
        compared = base.model.surveys.compare(context, run.posterior())
        if compared.empty:
            warn(f"The hindcast leaves out {year}, since {run.path.name} predicts no surveys. Its report says why.")
            continue
        seen = compared
        before = seen[seen.year < year].groupby("series")["observed"].last()
        predicted = seen[seen.year == year].assign(converged="no" if run.verdict.converged is False else "yes")
        rows.append(predicted.assign(last_survey=predicted.series.map(before)).dropna(subset="last_survey"))
    if not any(map(len, rows)):
        return Results()
    columns = ["series", "year", "observed", "fitted", "lower", "upper", "last_survey", "converged"]
    predictions = pd.concat(rows)[columns].rename(columns={"fitted": "predicted"}).sort_values(["series", "year"])
    table = skill(predictions)
    caption = (
        "MASE is the mean absolute log error over that of predicting the last survey again. Below 1, the model does "
        "better than that. p_inside is the share of surveys inside their 95% predictive intervals."
    )
    tables = [
        Table("hindcast", "Hindcast", table, caption),
        Table("hindcast_predictions", "Each prediction", predictions),
    ]
    findings = [Finding(f"MASE, {row.series}", f"{row.mase:.2f}") for row in table.itertuples()]
    note = "Each prediction is from a fit that lacked that year's surveys and all later ones. Bars are 95% intervals."
    size = (9, 1.5 + 2.5 * math.ceil(len(table) / 2))
    return Results(
        findings, tables, [Figure("hindcast", "Hindcast", partial(_draw, seen, predictions), note, size=size)]
    )


def skill(predictions: pd.DataFrame) -> pd.DataFrame:
    errors = predictions.assign(
        error=log_ratio(predictions.observed, predictions.predicted).abs(),
        naive=log_ratio(predictions.observed, predictions.last_survey).abs(),
        inside=predictions.observed.between(predictions.lower, predictions.upper),
    )
    table = errors.groupby("series", as_index=False).agg(
        mean_error=("error", "mean"), naive_error=("naive", "mean"), n=("error", "size"), p_inside=("inside", "mean")
    )
    table.insert(1, "mase", table.mean_error / table.naive_error)
    return table


def _draw(seen: pd.DataFrame, predictions: pd.DataFrame, canvas: Canvas) -> None:
    series = predictions.groupby("series")
    for axes, (name, own) in zip(panels(canvas, len(series), 2), series, strict=True):
        surveys = seen[seen.series == name]
        axes.plot(surveys.year, surveys.observed, "o-", color="black", linewidth=0.6, markersize=4, label="Survey")
        axes.vlines(own.year, own.lower, own.upper, color=COLOURS[1], alpha=0.5, linewidth=2)
        axes.plot(own.year, own.predicted, "D", color=COLOURS[1], markersize=5, label="Predicted")
        axes.set(title=name, xlabel="Year")
        axes.locator_params("x", integer=True)
        label_counts(axes, "Estimate")
    shared_legend(canvas)
