"""The shoreline as short pieces, each in one subregion and counted once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from marmam.core import Array, InputError, IntArray, suggest
from marmam.plugins.harbour_seal.coverage.geometry import Frame, subdivide
from marmam.plugins.harbour_seal.coverage.maps import CoverageContext, Features, Geometries, read_features

_PIECES_PER_BUFFER = 10
_MOST_PIECES = 20_000_000
_POLYGON = 3
_LINES = (1, 2)


@dataclass(frozen=True)
class Shoreline:
    """The pieces of shore, each with its ends, its length and its subregion.

    `starts` and `ends` are flat, and `subregion` indexes `names`. `land` is empty if the file has only lines.
    """

    frame: Frame
    starts: Array
    ends: Array
    starts_in_space: Array
    ends_in_space: Array
    km: Array
    subregion: IntArray
    names: pd.DataFrame
    land: Geometries


def read_shoreline(context: CoverageContext) -> Shoreline:
    features = read_features(context, "shoreline", context.settings.layer)
    frame = Frame(shapely.get_coordinates(features.geometries))
    parts, feature = _simple_parts(shapely.transform(features.geometries, frame.flatten))
    kind = shapely.get_type_id(parts)
    rings, polygon = shapely.get_rings(parts[kind == _POLYGON], return_index=True)
    is_line = np.isin(kind, _LINES)
    if not is_line.any() and not len(rings):
        raise context.fault("shoreline", "it holds only points. It needs lines or polygons.")
    # An edge that two land polygons share is inland. A line drawn twice is one shore.
    edges = [
        _segments(rings, feature[kind == _POLYGON][polygon], keep=False),
        _segments(parts[is_line], feature[is_line], keep="first"),
    ]
    starts, ends, owner = (np.concatenate(columns) for columns in zip(*edges, strict=True))
    longest = min(context.settings.buffer_m / _PIECES_PER_BUFFER, 200)
    if not len(starts) or np.linalg.norm(ends - starts, axis=1).sum() / longest > _MOST_PIECES:
        limit = f"{_MOST_PIECES * longest / 1000:,.0f} km"
        raise context.fault("shoreline", f"its length must be above 0 and under {limit}. Check its coordinate system.")
    starts, ends, segment = subdivide(starts, ends, longest)

    if "subregions" in context.files:
        features = read_features(context, "subregions")
        owner = _containing(context, shapely.transform(features.geometries, frame.flatten), (starts + ends) / 2)
        labels = _labels(context, "subregions", features)
    else:
        owner = owner[segment]
        labels = _labels(context, "shoreline", features)
    starts = starts[owner >= 0]
    ends = ends[owner >= 0]
    owner = owner[owner >= 0]
    names = labels.iloc[np.unique(owner)].drop_duplicates().sort_values(["region", "subregion"], ignore_index=True)
    split = names.subregion[names.subregion.duplicated()]
    if len(split):
        raise InputError(f"The subregion '{split.iloc[0]}' is in more than one region. Each needs a name of its own.")
    subregion = pd.Index(names.subregion).get_indexer(labels.subregion)[owner]
    first = frame.in_space(starts)
    last = frame.in_space(ends)
    km = np.linalg.norm(last - first, axis=1) / 1000
    return Shoreline(frame, starts, ends, first, last, km, subregion, names, parts[kind == _POLYGON])


def _simple_parts(geometries: Geometries) -> tuple[Geometries, IntArray]:
    """Break collections into points, lines and polygons. Return those, and the geometry that each came from."""
    owner = np.arange(len(geometries))
    while True:
        geometries, index = shapely.get_parts(geometries, return_index=True)
        owner = owner[index]
        if not (shapely.get_type_id(geometries) > _POLYGON).any():
            return geometries, owner


def _segments(lines: Geometries, owner: IntArray, *, keep: str | bool) -> tuple[Array, Array, IntArray]:
    points, line = shapely.get_coordinates(lines, return_index=True)
    joined = (line[1:] == line[:-1]) & (points[1:] != points[:-1]).any(axis=1)
    starts = points[:-1][joined]
    ends = points[1:][joined]
    first = starts.round(2)
    last = ends.round(2)
    # A segment is the same in either direction, so its key starts at its western end, or else its southern.
    east, north = (last - first).T
    backwards = (east < 0) | ((east == 0) & (north < 0))
    keys = np.where(backwards[:, None], np.hstack([last, first]), np.hstack([first, last]))
    keys += 0.0  # turns -0.0 into 0.0
    kept = ~pd.DataFrame(keys).duplicated(keep=keep).to_numpy()
    return starts[kept], ends[kept], owner[line[:-1][joined]][kept]


def _containing(context: CoverageContext, areas: Geometries, points: Array) -> IntArray:
    """Return the first area that holds each point, or -1."""
    owner = np.full(len(points), -1)
    shapely.prepare(areas)
    for index, area in enumerate(areas):
        owner[(owner < 0) & shapely.intersects_xy(area, *points.T)] = index
    if (owner < 0).all():
        raise context.fault("subregions", "none of the shoreline lies in its polygons. Check both coordinate systems.")
    if (owner < 0).any():
        context.warn(f"About {np.mean(owner < 0):.1%} of the shoreline is in no subregion, and is left out.")
    return owner


def _labels(context: CoverageContext, name: str, features: Features) -> pd.DataFrame:
    settings = context.settings
    fields = features.fields
    count = len(features.geometries)
    labels = {}
    for level, field in (("region", settings.region_field), ("subregion", settings.subregion_field)):
        if field.casefold() not in fields:
            if field != level:
                raise context.fault(name, f"it has no attribute '{field}'. {suggest(field, fields)}")
            warning = f"{context.files[name].name} names no {level}s, so there is one, called 'all'."
            if fields:
                warning += f" Its attributes are {', '.join(fields)}: name one with {level}_field."
            context.warn(warning)
        labels[level] = fields.get(field.casefold(), ["all"] * count)
        if "" in labels[level]:
            raise context.fault(name, f"feature {labels[level].index('') + 1} has no {field}.")
    return pd.DataFrame(labels)
