"""Measuring on the ellipsoid: which share of each piece of shore lies within reach of a track."""

import numpy as np
import pyproj
from scipy.spatial import KDTree

from marmam.core import Array, IntArray


class Frame:
    """A flat map in metres, centred on the shoreline, for drawing lines. Lengths are measured off it, in space."""

    def __init__(self, degrees: Array) -> None:
        longitude, latitude = np.radians(degrees[:: max(1, len(degrees) // 10_000)]).T
        self.longitude = float(np.degrees(np.angle(np.exp(1j * longitude).mean())))
        self.latitude = float(np.degrees(latitude.mean()))
        self._projection = pyproj.Proj(proj="aeqd", lon_0=self.longitude, lat_0=self.latitude, R=6_371_000)
        self._to_space = pyproj.Transformer.from_crs(4979, 4978, always_xy=True)

    def flatten(self, degrees: Array) -> Array:
        return np.column_stack(self._projection(*degrees.T))

    def degrees(self, flat: Array) -> Array:
        return np.column_stack(self._projection(flat[:, 0], flat[:, 1], inverse=True))

    def in_space(self, flat: Array) -> Array:
        """Return Earth-centred coordinates, in which short distances are true anywhere."""
        longitude, latitude = self.degrees(flat).T
        return np.column_stack(self._to_space.transform(longitude, latitude, np.zeros(len(flat))))


def subdivide(starts: Array, ends: Array, longest: float) -> tuple[Array, Array, IntArray]:
    """Cut segments into equal pieces no longer than `longest`. Return the pieces' ends, and each one's segment."""
    counts = np.maximum(np.ceil(np.linalg.norm(ends - starts, axis=1) / longest), 1).astype(int)
    parent = np.repeat(np.arange(counts.size), counts)
    step = ((ends - starts) / counts[:, None])[parent]
    position = np.arange(parent.size) - np.repeat(counts.cumsum() - counts, counts)
    first = starts[parent] + position[:, None] * step
    return first, first + step, parent


def share_within(starts: Array, ends: Array, track: Array, reach: float, cores: int) -> Array:
    """Return the share of each short piece that is within `reach` of any of the track's closely spaced points."""
    tree = KDTree(track, balanced_tree=False, compact_nodes=True)
    limit = reach + 1.01 * float(np.linalg.norm(ends - starts, axis=1).max())
    from_starts, _ = tree.query(starts, distance_upper_bound=limit, workers=cores)
    from_ends, _ = tree.query(ends, distance_upper_bound=limit, workers=cores)
    distances = np.minimum([from_starts, from_ends], limit)
    near = distances.min(axis=0)
    far = distances.max(axis=0)
    return np.asarray(np.clip((reach - near) / np.maximum(far - near, 1e-9), 0, 1))
