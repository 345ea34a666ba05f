"""The estimate at each step of its correction, its tables, and a map."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from marmam.core import (
    COLOURS,
    Canvas,
    Context,
    DataTree,
    Figure,
    Finding,
    InputError,
    Judgement,
    Results,
    Table,
    check_names,
)
from marmam.plugins.pup_survey import process
from marmam.plugins.pup_survey.inputs import read_photographs, share_present
from marmam.plugins.pup_survey.settings import TransectSettings

_STEPS = {
    "total": "Pup production",
    "readers": "Pups on the ice, corrected for the readers",
    "raw": "Pups on the ice, as counted",
}
_SPACING_TOLERANCE = 0.1


def spacings(context: Context[TransectSettings], photos: pd.DataFrame) -> dict[str, float]:
    given = context.settings.spacing
    strata = list(photos.stratum.unique())
    if not isinstance(given, dict):
        return dict.fromkeys(strata, given)
    check_names("spacing", given, strata, "stratum")
    if lacking := [name for name in strata if name not in given]:
        raise InputError(f"The setting spacing has no entry for the stratum '{lacking[0]}'.")
    return given


def results(context: Context[TransectSettings], fitted: DataTree) -> Results:
    photos = read_photographs(context)
    share, share_se = share_present(context)
    spacing = spacings(context, photos)
    readers = process.readers(photos)
    lines = pd.concat({name: process.transects(own) for name, own in photos.groupby("stratum")}, names=["stratum"])
    lines = lines.reset_index("stratum")
    points = lines.transect[lines.length < 1]
    if len(points):
        problem = f"transect {points.iloc[0]} has no length. It needs photographs of two places."
        raise context.fault("photographs", problem)
    if unchecked := list(readers.reader[readers.slope_se.isna()]):
        context.warn(f"There are too few agreed counts to correct the readings of: {', '.join(unchecked)}.")
    slopes = photos.reader.map(readers.set_index("reader").slope)
    raw, raw_variance = process.stratified(photos, spacing)
    corrected, sampling_variance = process.stratified(photos.assign(count=photos["count"] * slopes), spacing)
    reading_variance = process.reading_variance(photos, readers, spacing)
    share_variance = (corrected * share_se / share) ** 2
    total_variance = (sampling_variance + reading_variance + share_variance) / share**2
    pups = np.array([raw, corrected, corrected / share])
    se = np.sqrt([raw_variance, sampling_variance, total_variance])
    steps = pd.DataFrame({"step": ["raw", "readers", "total"], "pups": pups, "se": se})
    factor = np.exp(1.96 * np.sqrt(np.log1p((se / pups) ** 2)))
    limits = steps[["step"]].assign(estimate=pups, lower=pups / factor, upper=pups * factor)
    findings = [
        Finding(_STEPS[row.step], f"{row.estimate:,.0f}", f"{row.lower:,.0f} to {row.upper:,.0f}")
        for row in limits[::-1].itertuples()
    ]
    findings += [
        Finding("Share of pups on the ice", f"{share:.1%}"),
        Finding("Pups counted", f"{photos['count'].sum():,.0f}"),
    ]
    meaning = (
        "raw and readers have the sampling error alone. total adds that of the readers and of the share on the ice."
    )
    tables = [
        Table("estimate", "The estimate, step by step", steps, meaning),
        Table("intervals", "The same, with lognormal 95% intervals", limits),
        *_series(context, pups[-1], se[-1]),
        Table("transects", "Transects", lines, "across and length are in metres, and area in square metres.", "fit"),
        Table("readers", "Readers", readers, "slope is the agreed count for each pup that the reader counts.", "fit"),
    ]
    caption = "Grey lines are photographs. A circle's area is in proportion to the pups counted on one."
    figure = Figure("map", "Pups counted", partial(_map, photos), caption, size=(8, 7))
    return Results(findings, tables, [figure], [_judge_spacing(lines, spacing)])


def _series(context: Context[TransectSettings], pups: float, se: float) -> list[Table]:
    settings = context.settings
    earlier = context.tables.get("pups")
    year = settings.year
    if year is None and settings.date is not None:
        year = settings.date.year
    if year is None:
        context.warn("To hand this estimate to a population model, as the table pups, set year or date.")
        return []
    context.resolved(year=year)
    if earlier is not None and year in earlier.year.to_numpy():
        context.warn(
            f"The earlier surveys already have one in {year}. If it is this one, remove it, or it counts twice."
        )
    series = pd.concat([earlier, pd.DataFrame({"year": [year], "pups": round(pups), "se": round(se)})])
    caption = "Give this run to harp-seal or northeast-seals, as --data pups=RUN."
    return [Table("pups", "Surveys of pup production", series[["year", "pups", "se"]], caption)]


def _judge_spacing(lines: pd.DataFrame, spacing: Mapping[str, float]) -> Judgement:
    """Check the spacing against that flown.

    The estimate is in proportion to the spacing, and the default is that of one survey.
    """
    flown = lines.groupby("stratum").across.agg(lambda across: across.diff().median())
    gaps = (flown / pd.Series(spacing) - 1).abs()
    name = gaps.idxmax()
    where = f" of '{name}'" if len(flown) > 1 else ""
    said = f"The transects{where} lie {flown[name]:,.0f} m apart, and the setting spacing is {spacing[name]:,.0f} m."
    return Judgement("spacing", "fail" if gaps[name] > _SPACING_TOLERANCE else "pass", said)


def _map(photos: pd.DataFrame, canvas: Canvas) -> None:
    axes = canvas.subplots()
    seen = photos["count"] > 0
    most = photos["count"].max()
    longitude = np.unwrap(photos.longitude, period=360)
    axes.plot(longitude, photos.latitude, ".", color="#bbbbbb", markersize=2)
    style: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.5, "linewidth": 0}
    axes.scatter(longitude[seen], photos.latitude[seen], 400 * photos["count"][seen] / most, **style)
    for count in sorted({1, max(most // 4, 1), most}):
        axes.scatter([], [], 400 * count / most, label=f"{count:.0f}", **style)
    canvas.legend(title="Pups", loc="outside right center", labelspacing=1.5)
    axes.set(xlabel="Longitude (degrees east)", ylabel="Latitude (degrees north)")
    axes.set_aspect(1 / max(np.cos(np.radians(photos.latitude.mean())), 0.05), adjustable="datalim")
