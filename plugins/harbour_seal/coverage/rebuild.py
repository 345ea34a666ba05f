"""Rebuilding a track from the sites that it visited, by least-cost paths that hug the shore."""

import itertools

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from marmam.core import Array, IntArray
from marmam.plugins.harbour_seal.coverage.settings import CoverageSettings
from marmam.plugins.harbour_seal.coverage.shoreline import Shoreline

_SMALLEST_CELL_M = 40
_MOST_CELLS = 250_000
_LEAST_MARGIN_M = 2000
_LAND_OVER_WATER = 20  # an aircraft can cross land, so land is dear rather than barred


class Router:
    """Finds the paths that an aircraft would take along one shoreline."""

    def __init__(self, shoreline: Shoreline, settings: CoverageSettings) -> None:
        self._settings = settings
        self._land = shoreline.land
        self._shore = KDTree((shoreline.starts + shoreline.ends) / 2, balanced_tree=False)
        self._land_index = shapely.STRtree(self._land)
        shapely.prepare(self._land)

    def distance_to_shore(self, points: Array) -> Array:
        distance, _ = self._shore.query(points)
        return np.asarray(distance)

    def route(self, sites: Array) -> Array:
        """Return the points of a path through flat `sites`, in their order."""
        return np.vstack([sites[:1], *(self._leg(start, end) for start, end in itertools.pairwise(sites))])

    def _leg(self, start: Array, end: Array) -> Array:
        margin = max(_LEAST_MARGIN_M, 0.75 * float(np.linalg.norm(end - start)))
        low = np.minimum(start, end) - margin
        high = np.maximum(start, end) + margin
        cell = max(_SMALLEST_CELL_M, float(np.sqrt(np.prod(high - low) / _MOST_CELLS)))
        x, y = np.meshgrid(np.arange(low[0], high[0], cell), np.arange(low[1], high[1], cell), indexing="ij")
        cells = np.column_stack([x.ravel(), y.ravel()])
        first, last = (int(np.linalg.norm(cells - point, axis=1).argmin()) for point in (start, end))
        graph = _grid_graph(self._costs(cells, cell, shapely.box(*low, *high)).reshape(x.shape))
        _, previous = dijkstra(graph, directed=False, indices=first, return_predecessors=True)
        path = [last]
        while path[-1] != first:
            path.append(previous[path[-1]])
        return np.vstack([cells[path[::-1]], end])

    def _costs(self, cells: Array, cell: float, window: shapely.Geometry) -> Array:
        """Return each cell's cost: 1 within a cell of the shore, rising over the next three to open water's."""
        dearest = self._settings.open_water_cost
        distance, _ = self._shore.query(cells, distance_upper_bound=4 * cell + self._settings.shrink_m)
        costs = 1 + (dearest - 1) * np.clip((distance / cell - 1) / 3, 0, 1)
        candidates = np.flatnonzero(distance > self._settings.shrink_m)
        for polygon in self._land[self._land_index.query(window)]:
            inland = shapely.contains_xy(polygon, *cells[candidates].T)
            costs[candidates[inland]] = _LAND_OVER_WATER * dearest
            candidates = candidates[~inland]
        return np.asarray(costs)


def _grid_graph(costs: Array) -> sparse.csr_array:
    """Join each cell to its eight neighbours."""
    index = np.arange(costs.size).reshape(costs.shape)
    pairs: list[tuple[IntArray, IntArray, float]] = [
        (index[1:], index[:-1], 1.0),
        (index[:, 1:], index[:, :-1], 1.0),
        (index[1:, 1:], index[:-1, :-1], np.sqrt(2)),
        (index[1:, :-1], index[:-1, 1:], np.sqrt(2)),
    ]
    first, second = np.hstack([[one.ravel(), other.ravel()] for one, other, _ in pairs])
    lengths = np.concatenate([np.full(cells.size, length) for cells, _, length in pairs])
    step_costs = lengths * (costs.flat[first] + costs.flat[second]) / 2
    return sparse.csr_array((step_costs, (first, second)), shape=(costs.size, costs.size))
