"""Flight tracks, from GPX files and tables of fixes."""

import io
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from marmam.core import InputError, Source, suggest
from marmam.plugins.harbour_seal.coverage.inputs import FIXES
from marmam.plugins.harbour_seal.coverage.maps import CoverageContext

_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_USUAL_INTERVALS_IN_A_GAP = 10


def read_fixes(context: CoverageContext, subregions: list[str]) -> pd.DataFrame:
    """Return `longitude, latitude, year, subregion`, and `joined` where a fix follows on from the one before.

    A fix with no subregion counts for any shoreline that it passes.
    """
    source = context.files["tracks"]
    members = source.members()
    flights = []
    for member in members:
        if member.suffix.lower() == ".gpx" or member.content.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<"):
            fixes = _gpx(member)
        elif member is source or member.suffix.lower() in _TABLES:
            fixes = _table(context, member, subregions)
        else:
            context.warn(f"{member.name} is neither GPX nor a table, and was left out.")
            continue
        if "subregion" not in fixes:
            folder = Path(member.name).parent.name
            fixes["subregion"] = folder if member is not source and folder in subregions else ""
        flights.append(_join(context, member, fixes))
    if not flights:
        raise context.fault("tracks", "it holds no GPX file or table of fixes.")
    return pd.concat(flights, ignore_index=True)


def _table(context: CoverageContext, source: Source, subregions: list[str]) -> pd.DataFrame:
    fixes = context.read(FIXES, source)
    if "time" not in fixes and "year" not in fixes:
        raise InputError(f"{source.name} needs a column 'time' or 'year'.")
    if "subregion" in fixes:
        strangers = fixes.subregion[~fixes.subregion.isin(["", *subregions])]
        if len(strangers):
            name = strangers.iloc[0]
            place = source.locate(strangers.index[0], "subregion")
            raise InputError(f"{place}: '{name}' is not in the shoreline. {suggest(name, subregions)}")
    return fixes


def _gpx(source: Source) -> pd.DataFrame:
    rows = []
    flight = 0
    try:
        for _, element in ElementTree.iterparse(io.BytesIO(source.content)):
            tag = element.tag.rpartition("}")[2]
            if tag in ("trkpt", "rtept"):
                rows.append(
                    (float(element.attrib["lon"]), float(element.attrib["lat"]), element.findtext("{*}time"), flight)
                )
                element.clear()
            elif tag in ("trkseg", "rte"):
                flight += 1
        fixes = pd.DataFrame(rows, columns=["longitude", "latitude", "time", "flight"])
        fixes["time"] = pd.to_datetime(fixes.time, utc=True, format="ISO8601")
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise InputError(f"{source.name} cannot be read as GPX, near track point {len(rows) + 1}: {error}") from None
    if fixes.empty:
        raise InputError(f"{source.name} has no track points.")
    valid = fixes.latitude.between(-90, 90) & fixes.longitude.between(-180, 360) & fixes.time.notna()
    if not valid.all():
        raise InputError(
            f"{source.name}: track point {valid.argmin() + 1} lacks a possible position, or the "
            "time that gives its year."
        )
    return fixes


def _join(context: CoverageContext, source: Source, fixes: pd.DataFrame) -> pd.DataFrame:
    if "year" not in fixes:
        fixes["year"] = fixes.time.dt.year
    keys = [name for name in ("year", "subregion", "flight") if name in fixes]
    order = [*keys, "time"] if "time" in fixes else keys
    fixes = fixes.sort_values(order, kind="stable")
    joined = (fixes[keys] == fixes[keys].shift()).all(axis=1)
    if "time" in fixes:
        seconds = fixes.time.diff().dt.total_seconds()
        usual = np.nan_to_num(seconds[joined].median())
        gaps = joined & (seconds > max(context.settings.gap_seconds, _USUAL_INTERVALS_IN_A_GAP * usual))
        brief = gaps & (seconds < 3600)
        if brief.any():
            context.warn(
                f"{source.name}: fixes stop {brief.sum()} times for under an hour. Shoreline "
                "passed then is not counted."
            )
        joined &= ~gaps
    return fixes[["longitude", "latitude", "year", "subregion"]].assign(joined=joined)
