"""Km surveyed by subregion and year, in the form that `harbour-seal:abundance` takes, and their maps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marmam.core import Array, Figure, Finding, InputError, Results, Table, suggest
from marmam.plugins.harbour_seal.coverage.figures import draw_agreement, draw_map, outline
from marmam.plugins.harbour_seal.coverage.geometry import share_within, subdivide
from marmam.plugins.harbour_seal.coverage.maps import CoverageContext
from marmam.plugins.harbour_seal.coverage.rebuild import Router
from marmam.plugins.harbour_seal.coverage.shoreline import Shoreline, read_shoreline
from marmam.plugins.harbour_seal.coverage.tracks import read_fixes
from marmam.plugins.harbour_seal.coverage_classes import coverage_classes

_TRACK_POINTS_PER_BUFFER = 20
_LONGEST_STEP_M = 200_000
_FARTHEST_SITE_M = 20_000


@dataclass(frozen=True)
class _Track:
    """Flat points, each joined or not to the one before. It counts for `subregion` alone, if it names one."""

    year: int
    source: str
    subregion: str
    points: Array
    joined: NDArray[np.bool_]


def results(context: CoverageContext) -> Results:
    if "tracks" not in context.files and "sites" not in context.tables:
        raise InputError("Give flight tracks (--data tracks=FILE or FOLDER), or the sites visited (--data sites=FILE).")
    shoreline = read_shoreline(context)
    surveys: dict[tuple[int, str], list[_Track]] = {}
    for track in (*_flown(context, shoreline), *_rebuilt(context, shoreline)):
        surveys.setdefault((track.year, track.source), []).append(track)

    names = shoreline.names.assign(shoreline_km=np.bincount(shoreline.subregion, shoreline.km))
    rows = []
    figures = []
    with context.progress("Measuring coverage", len(surveys)) as advance:
        for (year, source), tracks in sorted(surveys.items()):
            share = _share_seen(context, shoreline, tracks)
            km = np.minimum(np.bincount(shoreline.subregion, shoreline.km * share), names.shoreline_km)
            if not km.any():
                context.warn(
                    f"No track of {year} comes within {context.settings.buffer_m:g} m of the shoreline. Check "
                    "the signs of its longitudes."
                )
            rows.append(names.assign(year=year, km_surveyed=km, source=source))
            figures.append(_map(shoreline, share, tracks))
            advance(1)
    columns = ["region", "subregion", "year", "shoreline_km", "km_surveyed", "source"]
    table = pd.concat(rows, ignore_index=True).round(3)
    if not table.km_surveyed.any():
        raise InputError(
            f"No track comes within {context.settings.buffer_m:g} m of the shoreline. Check the signs of "
            "longitudes, and the shoreline's coordinate system."
        )
    # A subregion that one kind of track missed keeps a row of 0 only if the other kind missed it too.
    seen = table.groupby(["subregion", "year"]).km_surveyed.transform("max") > 0
    table = table[(table.km_surveyed > 0) | (~seen & ~table.duplicated(["subregion", "year"]))]
    table = table[columns].sort_values(["region", "subregion", "year"])
    both = table.pivot_table("km_surveyed", ["subregion", "year"], "source").dropna()
    if both.shape[1] == 2 and len(both):
        ratio = both.reconstructed.sum() / both.gps.sum()
        caption = f"Each point is a survey with both. In all, the rebuilt tracks cover {ratio:.0%} as much shoreline."
        figures.append(
            Figure(
                "rebuilt", "Rebuilt and recorded tracks", partial(draw_agreement, both), caption, "fit", size=(6, 5.5)
            )
        )
    caption = "An abundance run takes this table, and prefers a GPS track to a rebuilt one."
    preferred = table.sort_values("source").drop_duplicates(["subregion", "year"])  # gps sorts first
    tables = [Table("coverage", "Shoreline surveyed", table, caption), coverage_classes(preferred)]
    return Results(_findings(preferred), tables, figures)


def _flown(context: CoverageContext, shoreline: Shoreline) -> Iterator[_Track]:
    if "tracks" not in context.files:
        return
    for (year, subregion), fixes in read_fixes(context, list(shoreline.names.subregion)).groupby(["year", "subregion"]):
        points = shoreline.frame.flatten(fixes[["longitude", "latitude"]].to_numpy())
        # A receiver with no fix may log 0, 0. A line out to that and back would sweep up shoreline on the way.
        step_lengths = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1)
        leaps = fixes.joined.to_numpy() & (step_lengths > _LONGEST_STEP_M)
        if leaps.any():
            context.warn(
                f"The tracks of {year} leap more than {_LONGEST_STEP_M // 1000} km {leaps.sum()} times. "
                "Those steps are left out."
            )
        yield _Track(int(year), "gps", subregion, points, fixes.joined.to_numpy() & ~leaps)


def _rebuilt(context: CoverageContext, shoreline: Shoreline) -> Iterator[_Track]:
    if "sites" not in context.tables:
        return
    sites = context.tables["sites"]
    known = list(shoreline.names.subregion)
    router = Router(shoreline, context.settings)
    if "order" in sites:
        sites = sites.sort_values("order", kind="stable")
    flat = shoreline.frame.flatten(sites[["longitude", "latitude"]].to_numpy())
    distance = pd.Series(router.distance_to_shore(flat), sites.index)
    unknown = sites[~sites.subregion.isin(known)].drop_duplicates("subregion").itertuples()
    faults = [
        (row.Index, "subregion", f"'{row.subregion}' is not in the shoreline. {suggest(row.subregion, known)}")
        for row in unknown
    ]
    faults += [
        (row, "", f"the site is {far / 1000:,.0f} km from any shore.")
        for row, far in distance[distance > _FARTHEST_SITE_M].items()
    ]
    context.refuse("sites", faults)
    with context.progress("Rebuilding tracks", len(sites)) as advance:
        for (year, subregion), rows in sites.groupby(["year", "subregion"]).indices.items():
            points = router.route(flat[rows])
            advance(len(rows))
            yield _Track(int(year), "reconstructed", subregion, points, np.arange(len(points)) > 0)


def _share_seen(context: CoverageContext, shoreline: Shoreline, tracks: list[_Track]) -> Array:
    """Return the share of each piece of shore that any of a survey's tracks saw."""
    reach = context.settings.buffer_m
    share = np.zeros(shoreline.km.size)
    for track in tracks:
        steps = np.flatnonzero(track.joined)
        between, _, _ = subdivide(track.points[steps - 1], track.points[steps], reach / _TRACK_POINTS_PER_BUFFER)
        points = shoreline.frame.in_space(np.vstack([between, track.points[~np.roll(track.joined, -1)]]))
        own = slice(None)
        if track.subregion:
            number = list(shoreline.names.subregion).index(track.subregion)
            own = shoreline.subregion == number
        seen = share_within(shoreline.starts_in_space[own], shoreline.ends_in_space[own], points, reach, context.cores)
        share[own] = np.maximum(share[own], seen)
    return share


def _map(shoreline: Shoreline, share: Array, tracks: list[_Track]) -> Figure:
    starts = np.vstack([track.points[:-1][track.joined[1:]] for track in tracks])
    ends = np.vstack([track.points[1:][track.joined[1:]] for track in tracks])
    seen = share >= 0.5
    missed = outline(shoreline.frame, shoreline.starts[~seen], shoreline.ends[~seen])
    surveyed = outline(shoreline.frame, shoreline.starts[seen], shoreline.ends[seen])
    draw = partial(draw_map, shoreline.frame, missed, surveyed, outline(shoreline.frame, starts, ends))
    group = str(tracks[0].year)
    if tracks[0].source != "gps":
        group += ", rebuilt from sites"
    return Figure("map", "Shoreline surveyed", draw, "", group=group, size=(9, 6.5))


def _findings(preferred: pd.DataFrame) -> list[Finding]:
    findings = []
    for year, (surveyed, whole) in preferred.groupby("year")[["km_surveyed", "shoreline_km"]].sum().iterrows():
        cells = {
            "Shoreline, km": f"{whole:,.1f}",
            "Surveyed, km": f"{surveyed:,.1f}",
            "Covered": f"{surveyed / whole:.1%}",
        }
        findings += [Finding(label, value, group=str(year)) for label, value in cells.items()]
    return findings
