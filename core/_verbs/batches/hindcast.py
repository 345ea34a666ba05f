"""How well a model predicts surveys that it has not seen, against "the same as the last survey"."""

from collections.abc import Callable, Mapping

import pandas as pd

from marmam.core._advice import log_ratio
from marmam.core._contract import Finding, Results, Table
from marmam.core._runs import Assessment, StoredRun
from marmam.core._verbs.hindcast_figure import hindcast_figure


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
        Table("hindcast_surveys", "The surveys of the hindcast", seen[["series", "year", "observed"]], section="fit"),
    ]
    findings = [Finding(f"MASE, {row.series}", f"{row.mase:.2f}") for row in table.itertuples()]
    return Results(findings, tables, [hindcast_figure(seen, predictions)])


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
