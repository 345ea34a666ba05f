"""From tag and tide files to one row a seal and hour, marked as hauled out or not, and in survey conditions or not."""

from __future__ import annotations

import numpy as np
import pandas as pd

from marmam.core import Context, check_names
from marmam.plugins.harbour_seal.haulout.settings import HauloutSettings

type HauloutContext = Context[HauloutSettings]

_BINS = [f"bin{hour}" for hour in range(1, 25)]
_MOST_HOURS_WITHOUT_TIDE = 0.1


def seal_hours(context: HauloutContext) -> pd.DataFrame:
    """Return `seal, hour, percent_dry, hauled, survey`, with hours in UTC."""
    settings = context.settings
    tags = _tags(context)
    check_names("exclude", settings.exclude, tags.seal, "seal")
    settled = tags.hour >= tags.groupby("seal").hour.transform("min") + pd.Timedelta(hours=settings.skip_hours)
    tags = tags[settled & ~tags.seal.isin(settings.exclude)]
    if tags.empty:
        raise context.fault(
            "tags", f"no record is left after each tag's first {settings.skip_hours} hours and the seals excluded."
        )
    first, last = settings.survey_hours
    in_hours = tags.hour.dt.tz_convert(settings.local_zone).dt.hour.between(first, last - 1)
    tide = tags.hour.map(_hourly_tides(context, tags.hour, tags.hour[in_hours]))
    marked = tags.assign(
        hauled=tags.percent_dry >= settings.dry_percent, survey=in_hours & tide.between(*settings.tide_range)
    )
    return marked[["seal", "hour", "percent_dry", "hauled", "survey"]]


def _in_utc(times: pd.Series, zone: str) -> pd.Series:
    if times.dt.tz is None:
        # When clocks go back, the first of the two hours is still in summer time.
        times = times.dt.tz_localize(zone, ambiguous=np.ones(len(times), bool), nonexistent="shift_forward")
    return times.dt.tz_convert("UTC").dt.as_unit("us")


def _tags(context: HauloutContext) -> pd.DataFrame:
    table = context.tables["tags"]
    file = context.files["tags"].name
    zone = context.settings.tag_zone
    if "percent_dry" in table:
        table = table.assign(hour=_in_utc(table.time, zone).dt.floor("h"))
    else:
        # A tag's first row bears the time at which it began, but its bins count from midnight.
        midnight = table.time.dt.normalize()
        table = _timelines(context, table.assign(time=_in_utc(midnight, zone)))
    table = table.dropna(subset="percent_dry")
    if 0 < table.percent_dry.max() <= 1:
        raise context.fault("tags", "no value is above 1. Give percent dry from 0 to 100, not a fraction.")
    distinct = table.drop_duplicates(["seal", "hour", "percent_dry"])
    clashes = distinct[distinct.duplicated(["seal", "hour"])].itertuples()
    context.refuse(
        "tags",
        ((r.Index, "", f"{r.seal} has another value for {r.hour:%Y-%m-%d %H:00} UTC.") for r in clashes),
    )
    if len(distinct) < len(table):
        context.warn(f"{file}: {len(table) - len(distinct):,} hours that repeat a record exactly were counted once.")
    return distinct


def _timelines(context: HauloutContext, table: pd.DataFrame) -> pd.DataFrame:
    """Unfold Wildlife Computers' rows, each a day of 24 hourly bins."""
    if not set(_BINS) <= set(table):
        raise context.fault("tags", "it needs a column percent_dry, or the columns Bin1 to Bin24.")
    outside = ((table[_BINS] < 0) | (table[_BINS] > 100)).stack()
    context.refuse("tags", ((row, column, "it is not a percentage.") for row, column in outside[outside].index))
    hours = [
        table[["seal"]].assign(hour=table.time.dt.floor("h") + pd.Timedelta(hours=offset), percent_dry=table[name])
        for offset, name in enumerate(_BINS)
    ]
    return pd.concat(hours)


def _hourly_tides(context: HauloutContext, hours: pd.Series, survey_hours: pd.Series) -> pd.Series:
    table = context.tables["tides"].dropna()
    zone = context.settings.tide_zone
    if table.empty:
        raise context.fault("tides", "it has no heights.")
    if table.time.dt.tz is None and zone is None:
        raise context.fault(
            "tides", "its times have no zone, and tide tables differ. Set tide_zone, as UTC or America/Vancouver."
        )
    tides = table.height.groupby(_in_utc(table.time, zone or "UTC").dt.floor("h")).median()

    def span(times: pd.Series | pd.Index) -> str:
        return f"{times.min():%Y-%m-%d %H:%M} to {times.max():%Y-%m-%d %H:%M} UTC"

    needed = survey_hours.drop_duplicates()
    if len(needed) and (needed.min() < tides.index.min() or needed.max() > tides.index.max()):
        raise context.fault("tides", f"the tides, {span(tides.index)}, do not span the tag records, {span(hours)}.")
    missing = needed[~needed.isin(tides.index)]
    if len(missing):
        gap = (
            f"{len(missing):,} of the tags' {len(needed):,} hours at survey time have no tide height, "
            f"within {span(missing)}."
        )
        if len(missing) > _MOST_HOURS_WITHOUT_TIDE * len(needed):
            raise context.fault("tides", f"the tides do not span the tag records: {gap}")
        context.warn(f"{gap} They are left out.")
    return tides
