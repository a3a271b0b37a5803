"""Where points lie on a site. Everything here is in metres on a `LocalMap`."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

# Outlines are rough, and a boat's position is not the fish's.
SHORE_SLACK_M = 250.0
LINE_SLACK_M = 100.0
_CUT_M = 1.0


def merged(features: pd.DataFrame, *roles: str) -> shapely.Geometry:
    """The features of some roles as one shape."""
    return shapely.union_all(features.loc[features["role"].isin(roles), "shape"].to_numpy())


def distances_m(points: np.ndarray, shapes: ArrayLike) -> np.ndarray:
    """From each point (rows) to each shape; infinite where either is missing."""
    lengths_m = shapely.distance(points[:, None], np.asarray(shapes)[None, :])
    return np.where(np.isnan(lengths_m), np.inf, lengths_m)


def locate(
    points: np.ndarray, features: pd.DataFrame, reach_m: ArrayLike, inner_points: np.ndarray
) -> pd.DataFrame:
    """Each point's role, and whether it is `adrift`: outside only by being far from the water.

    A point within `reach_m` of an exit line is at that exit. `inner_points` show which side of
    an exit is the study's, where the water is drawn on both.
    """
    lines, areas = features[features["is_line"]], features[~features["is_line"]]

    def to(shapes: pd.DataFrame, role: str) -> np.ndarray:
        return _distance_m(points, merged(shapes, role))

    water, cut_off = _split_water(features, inner_points)
    water_m, creek_m = _distance_m(points, water), to(features, "creek")
    ashore = np.isfinite(water_m) & (water_m > 0)
    at_exit = (to(lines, "exit") <= np.asarray(reach_m)) | (to(areas, "exit") == 0)
    in_creek = (creek_m == 0) | (to(lines, "creek") <= LINE_SLACK_M)
    in_creek |= ashore & (creek_m <= np.minimum(water_m, SHORE_SLACK_M))
    outside_m = np.minimum(to(areas, "outside"), _distance_m(points, cut_off))
    outside = outside_m == 0
    outside[ashore] |= _beyond_exit(points[ashore], water, features)
    far = ashore & (water_m > SHORE_SLACK_M)
    outside |= far & (outside_m <= SHORE_SLACK_M)
    role = np.select([at_exit, in_creek, outside | far], ["exit", "creek", "outside"], "bay")
    return pd.DataFrame({"role": role, "adrift": (role == "outside") & ~outside})


def _distance_m(points: np.ndarray, shape: shapely.Geometry) -> np.ndarray:
    """Most points are in the water, where a prepared test spares the slow distance."""
    shapely.prepare(shape)
    apart = ~shapely.intersects(shape, points)
    lengths_m = np.zeros(len(points))
    lengths_m[apart] = distances_m(points[apart], [shape])[:, 0]
    return lengths_m


def _cut_water(features: pd.DataFrame) -> tuple[np.ndarray, shapely.Geometry]:
    """The pieces that the exits cut the water into, and the exits as thin areas."""
    areas = merged(features[~features["is_line"]], "exit")
    gates = _lengthened_exit_lines(features).buffer(_CUT_M) | areas.buffer(_CUT_M)
    if gates.is_empty:
        return np.array([], dtype=object), gates
    # The buffer joins polygons that were drawn side by side.
    water = merged(features, "water").buffer(_CUT_M / 4)
    return shapely.get_parts(water.difference(gates)), gates


def _piece_of(points: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """The piece that each point is in or beside, or -1."""
    slack_m = np.full(len(points), SHORE_SLACK_M)
    return np.column_stack([slack_m, distances_m(points, pieces)]).argmin(axis=1) - 1


def _split_water(
    features: pd.DataFrame, inner_points: np.ndarray
) -> tuple[shapely.Geometry, shapely.Geometry]:
    """The study's water, and the water that exits cut off from every inner point."""
    pieces, gates = _cut_water(features)
    inner = _piece_of(inner_points, pieces)
    if not (inner >= 0).any():
        return merged(features, "water"), shapely.Polygon()
    beyond = shapely.dwithin(pieces, gates, _CUT_M)
    beyond[inner[inner >= 0]] = False
    return shapely.union_all(pieces[~beyond]), shapely.union_all(pieces[beyond])


def across_an_exit(points: np.ndarray, features: pd.DataFrame) -> np.ndarray:
    """Which points lie in water that an exit parts from the water holding most of them."""
    pieces, gates = _cut_water(features)
    piece = _piece_of(points, pieces)
    if not (piece >= 0).any():
        return np.zeros(len(points), dtype=bool)
    main = np.bincount(piece[piece >= 0]).argmax()
    touches = shapely.dwithin(pieces[:, None], shapely.get_parts(gates), _CUT_M)
    return np.isin(piece, np.flatnonzero((touches & touches[main]).any(axis=1))) & (piece != main)


def _beyond_exit(points: np.ndarray, water: shapely.Geometry, features: pd.DataFrame) -> np.ndarray:
    """Whether the shortest way from each point, off the water, back to it passes an exit."""
    ends = shapely.get_coordinates(shapely.shortest_line(points, water)).reshape(-1, 2, 2)
    start, shore = ends[:, 0], ends[:, 1]
    heading = _unit(shore - start)
    # A line may be drawn a little inside the outline, so the way runs on past the shore.
    onward = shapely.linestrings(np.stack([start, shore + heading * LINE_SLACK_M], axis=1))
    lines = _lengthened_exit_lines(features)
    areas = merged(features[~features["is_line"]], "exit").buffer(-_CUT_M)
    return shapely.intersects(onward, lines) | shapely.intersects(shapely.linestrings(ends), areas)


def _lengthened_exit_lines(features: pd.DataFrame) -> shapely.Geometry:
    """A line drawn from bank to bank may stop just short of the outline."""
    drawn = features.loc[features["is_line"] & (features["role"] == "exit"), "shape"]
    lines = []
    for line in shapely.get_parts(drawn.to_numpy(copy=True)):
        xy = shapely.get_coordinates(line)
        outward = _unit(xy[[0, -1]] - xy[[1, -2]]) * LINE_SLACK_M
        lines.append(np.vstack([xy[0] + outward[0], xy, xy[-1] + outward[1]]))
    return shapely.MultiLineString(lines)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.hypot(*vectors.T), 1e-9)[:, None]
