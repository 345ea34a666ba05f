"""The tag records themselves: the paper's Figures 5 to 7."""

import math
from functools import partial

import numpy as np
import pandas as pd

from marmam.core import COLOURS, Array, Canvas, Figure, format_date, panels, shared_legend
from marmam.plugins.harbour_seal.haulout.settings import HauloutSettings

_MOST_TIMELINES = 12
_MOST_NAMED = 60


def tag_figures(records: pd.DataFrame, settings: HauloutSettings) -> list[Figure]:
    seals = records.seal.nunique()
    surveyed = records[records.survey]
    shown = sorted(records.seal.value_counts().index[:_MOST_TIMELINES])
    which = ""
    if seals > len(shown):
        which = f" These are the {len(shown)} longest of {seals} records."
    return [
        Figure(
            "timelines",
            "Time dry, by day and hour",
            partial(_timelines, records, shown, settings.local_zone),
            f"Hours are local. Bands that drift later from day to day follow the tide.{which}",
            "fit",
            size=(9, 1.2 + 1.7 * math.ceil(len(shown) / 3)),
        ),
        Figure(
            "dryness",
            "How dry the hours are",
            partial(_dryness, records, settings.dry_percent),
            "Each thin line is one seal. The fewer hours lie near the threshold, the less its choice matters.",
            "fit",
            size=(9, 3.8),
        ),
        Figure(
            "survey-hours",
            "Each seal in survey conditions",
            partial(_aligned, surveyed),
            "Only the hours in survey conditions are shown, in order. Seals that haul out together line up in columns.",
            "fit",
            size=(9, 1.8 + 0.2 * min(surveyed.seal.nunique(), _MOST_NAMED)),
        ),
    ]


def _timelines(records: pd.DataFrame, seals: list[str], zone: str, canvas: Canvas) -> None:
    grid = panels(canvas, len(seals), sharey=True)
    for axes, seal in zip(grid, seals, strict=True):
        own = records[records.seal == seal]
        local = own.hour.dt.tz_convert(zone).dt.tz_localize(None)
        first = local.min().normalize()
        day = (local - first).dt.days
        dry = np.full((24, day.max() + 1), np.nan)
        dry[local.dt.hour, day] = own.percent_dry
        image = axes.imshow(dry, vmin=0, vmax=100, aspect="auto", origin="lower", extent=(0, day.max() + 1, 0, 24))
        axes.set(title=f"{seal}, from {format_date(first)}", yticks=[0, 12, 24])
        axes.grid(False)
    canvas.supxlabel("Day of the record", size=10)
    canvas.supylabel("Hour of the day", size=10)
    canvas.colorbar(image, ax=grid, label="Percent dry", aspect=40)


def _dryness(records: pd.DataFrame, threshold: float, canvas: Canvas) -> None:
    axes = canvas.subplots()
    edges = np.arange(-5, 106, 10)

    def shares(dry: pd.Series) -> Array:
        hours, _ = np.histogram(dry, edges)
        return np.asarray(100 * hours / len(dry))

    for _, dry in records.groupby("seal").percent_dry:
        axes.plot(edges[1:] - 5, shares(dry), color=COLOURS[0], alpha=0.4, linewidth=0.8)
    axes.plot(edges[1:] - 5, shares(records.percent_dry), color="black", label="All seals")
    axes.axvline(threshold, color=COLOURS[1], linestyle="--", label="Hauled out from here")
    axes.set(xlabel="Percent of the hour dry", ylabel="Share of hours (%)", ylim=(0, None))
    shared_legend(canvas)


def _aligned(records: pd.DataFrame, canvas: Canvas) -> None:
    axes = canvas.subplots()
    row, seals = pd.factorize(records.seal, sort=True)
    order = records.hour.rank(method="dense")
    for chosen, size, colour, label in ((records.hauled, 14, 0, "Hauled out"), (~records.hauled, 5, 1, "At sea")):
        axes.scatter(order[chosen], row[chosen], size, COLOURS[colour], linewidths=0, label=label)
    named = seals if len(seals) <= _MOST_NAMED else []
    axes.set_yticks(range(len(named)), named)
    axes.set(xlabel="Hour in survey conditions", ylim=(len(seals) - 0.3, -0.7))
    shared_legend(canvas)
