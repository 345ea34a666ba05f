"""The figure of a batch's hindcast: each survey beside its prediction by a fit that had not seen it."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd

from marmam.core._contract import Canvas, Figure
from marmam.core._drawing import COLOURS, label_counts, panels, shared_legend
from marmam.core._runs import StoredRun


def stored_hindcast_figure(batch: StoredRun, *, only_converged: bool = False) -> Iterator[Figure]:
    """Yield a finished batch's figure of its hindcast, if it has one and kept the surveys that it shows."""
    if "hindcast_surveys" not in batch.table_names:
        return
    predictions = batch.table("hindcast_predictions")
    if only_converged:
        predictions = predictions[predictions.converged != "no"]
    if len(predictions):
        yield hindcast_figure(batch.table("hindcast_surveys"), predictions)


def hindcast_figure(seen: pd.DataFrame, predictions: pd.DataFrame) -> Figure:
    note = "Each prediction is from a fit that lacked that year's surveys and all later ones. Bars are 95% intervals."
    size = (9, 1.5 + 2.5 * math.ceil(predictions.series.nunique() / 2))
    return Figure("hindcast", "Hindcast", partial(_draw, seen, predictions), note, size=size)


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
