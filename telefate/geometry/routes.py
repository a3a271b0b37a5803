"""Shortest routes through water."""

from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from telefate.geometry.distance import LocalMap
from telefate.geometry.places import SHORE_SLACK_M
from telefate.geometry.site import in_metres

_MOST_VERTICES = 4000
_CREEK_HALF_WIDTH_M = 25.0
_SEAM_M = 0.5
_BLOCK = 256

Point = tuple[float, float]


def has_water(site: gpd.GeoDataFrame | None) -> bool:
    """Whether the site draws its water, so that the rest can be taken as land."""
    return site is not None and bool((site["role"] == "water").any())


def swimmable(features: pd.DataFrame) -> shapely.Geometry:
    """Every polygon of a site, and a channel along each creek line, as one shape in metres."""
    shapes, is_line = features["shape"].to_numpy(), features["is_line"].to_numpy()
    creeks = shapes[is_line & (features["role"] == "creek").to_numpy()]
    # The seam joins polygons that were drawn side by side.
    areas = shapely.buffer(shapes[~is_line], _SEAM_M, join_style="mitre")
    return shapely.union_all([*areas, *shapely.buffer(creeks, _CREEK_HALF_WIDTH_M, quad_segs=2)])


class Router:
    """Distances and paths that stay in a site's water.

    A shortest route bends only at corners of land, and only grazes them, so those
    corners and the clear lines between them are the whole graph. A point up to 250 m
    ashore joins the nearest water. A very detailed shore is simplified first.
    """

    def __init__(self, site: gpd.GeoDataFrame) -> None:
        self._map = LocalMap.around_shapes(site.geometry.to_numpy())
        self._water, tolerance_m = _simplified(swimmable(in_metres(site, self._map)))
        self._snap_m = SHORE_SLACK_M + tolerance_m
        # A line along the shore must count as in the water, in spite of rounding.
        self._clear = self._water.buffer(0.05, join_style="mitre")
        shapely.prepare([self._water, self._clear])
        self._corners, self._sides = _corners(self._water)
        self._views: dict[Point, np.ndarray] = {}

    @property
    def longest_m(self) -> float:
        """A length that no route exceeds."""
        return float(self._water.length / 2 + 2 * self._snap_m)

    def distance_m(
        self, lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike
    ) -> np.ndarray:
        """The length of each shortest route; NaN where no water joins the two points."""
        lat1, lon1, lat2, lon2 = np.broadcast_arrays(*np.atleast_1d(lat1, lon1, lat2, lon2))
        (starts, start_m), (ends, end_m) = self._afloat(lat1, lon1), self._afloat(lat2, lon2)
        lengths_m = np.hypot(*(ends - starts).T)
        blocked = np.flatnonzero(np.isfinite(lengths_m))
        blocked = blocked[~self._is_clear(starts[blocked], ends[blocked])]
        origins, origin_of = np.unique(starts[blocked], axis=0, return_inverse=True)
        for number, origin in enumerate(origins):
            reach_m, _ = self._reach(origin)
            for row in blocked[origin_of == number]:
                lengths_m[row] = (reach_m + self._view(ends[row])).min(initial=np.inf)
        return np.where(np.isinf(lengths_m), np.nan, lengths_m + start_m + end_m)

    def path(self, lat1: float, lon1: float, lat2: float, lon2: float) -> shapely.LineString:
        """The shortest route in degrees; the straight line where no water joins the points."""
        afloat, _ = self._afloat([lat1, lat2], [lon1, lon2])
        bends = self._bends(*afloat) if np.isfinite(afloat).all() else []
        latitude, longitude = self._map.to_degrees(*np.reshape(bends, (-1, 2)).T)
        line = shapely.LineString([(lon1, lat1), *np.c_[longitude, latitude], (lon2, lat2)])
        return shapely.remove_repeated_points(line, 1e-8)

    def _bends(self, start: np.ndarray, end: np.ndarray) -> list[np.ndarray]:
        if self._is_clear(start[None], end[None])[0]:
            return [start, end]
        reach_m, came_from = self._reach(start)
        totals_m = reach_m + self._view(end)
        if not np.isfinite(totals_m).any():
            return []
        backward, corner = [end], totals_m.argmin()
        while corner < len(self._corners):
            backward.append(self._corners[corner])
            corner = came_from[corner]
        return [start, *reversed(backward)]

    def _afloat(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Each point moved into the water (NaN if it is far inland), and how far it was moved."""
        given = np.column_stack(self._map.to_metres(latitude, longitude))
        moved = given.copy()
        ashore = np.isfinite(given).all(axis=1) & ~shapely.intersects_xy(self._water, given)
        dry, which = np.unique(given[ashore], axis=0, return_inverse=True)
        ways = shapely.shortest_line(self._water, shapely.points(dry))
        moved[ashore] = shapely.get_coordinates(ways)[::2][which]
        moved_m = np.hypot(*(moved - given).T)
        moved[moved_m > self._snap_m] = np.nan
        return moved, moved_m

    def _is_clear(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(starts, ends), axis=1))
        return shapely.contains_properly(self._clear, lines)

    def _view(self, point: np.ndarray) -> np.ndarray:
        """How far it is to each corner that a route from here can round; infinite for others."""
        key = (point[0], point[1])
        if key not in self._views:
            offsets = self._corners - point
            seen = np.flatnonzero(_grazes(offsets, self._sides))
            seen = seen[self._is_clear(point[None], self._corners[seen])]
            self._views[key] = np.full(len(offsets), np.inf)
            self._views[key][seen] = np.hypot(*offsets[seen].T) + 1e-9  # 0 would mean no edge
        return self._views[key]

    def _reach(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to every corner, and the node before it. The point is the last node."""
        view_m = self._view(point)
        first_hops = sparse.csr_array(np.append(np.where(np.isinf(view_m), 0, view_m), 0)[None])
        graph = sparse.vstack([self._graph, first_hops], format="csr")
        reach_m, came_from = dijkstra(graph, indices=len(view_m), return_predecessors=True)
        return reach_m[:-1], came_from

    @cached_property
    def _graph(self) -> sparse.csr_array:
        """The clear lines between corners, with a spare column for a route's start."""
        corners, sides, n = self._corners, self._sides, len(self._corners)
        pairs = [np.empty((0, 2), np.int32)]
        for first in range(0, n, _BLOCK):
            block = slice(first, first + _BLOCK)
            offsets = corners - corners[block, None]
            both = _grazes(offsets, sides) & _grazes(offsets, sides[block, None])
            pairs.append(np.argwhere(np.triu(both, first + 1)) + np.array([first, 0]))
        starts, ends = np.concatenate(pairs).astype(np.int32).T
        clear = self._is_clear(corners[starts], corners[ends])
        starts, ends = np.r_[starts[clear], ends[clear]], np.r_[ends[clear], starts[clear]]
        lengths_m = np.hypot(*(corners[starts] - corners[ends]).T)
        return sparse.csr_array((lengths_m, (starts, ends)), shape=(n, n + 1))


def _simplified(water: shapely.Geometry) -> tuple[shapely.Geometry, float]:
    """The water with few enough vertices for a quick graph, and how far its shore has moved."""
    tolerance_m, simple = 0.1, water.simplify(0.1)
    while shapely.get_num_coordinates(simple) > _MOST_VERTICES:
        tolerance_m = max(2 * tolerance_m, 4)
        least_m = 8 * tolerance_m  # around an islet or a pond that is still worth keeping
        parts = [
            shapely.Polygon(part.exterior, [r for r in part.interiors if r.length > least_m])
            for part in shapely.get_parts(simple)
            if part.exterior.length > least_m
        ]
        simple = shapely.union_all(parts).simplify(tolerance_m)
    return simple, tolerance_m


def _corners(water: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
    """The vertices where land juts into the water, and the two directions of the shore at each."""
    corners, sides = [np.empty((0, 2))], [np.empty((0, 2, 2))]
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(water))):
        xy = shapely.get_coordinates(ring)[:-1]
        back, ahead = np.roll(xy, 1, axis=0) - xy, np.roll(xy, -1, axis=0) - xy
        juts = _cross(back, ahead) > 0  # with the water on the left, a turn to the right
        corners.append(xy[juts])
        sides.append(np.stack([back, ahead], axis=1)[juts])
    return np.concatenate(corners), np.concatenate(sides)


def _grazes(offsets: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Whether a line through a corner leaves both of its shores on one side, or runs along one."""
    behind, ahead = _cross(offsets, sides[..., 0, :]), _cross(offsets, sides[..., 1, :])
    return (behind * ahead >= 0) | (np.minimum(np.abs(behind), np.abs(ahead)) < 1e-3)


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
