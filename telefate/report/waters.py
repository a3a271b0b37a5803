"""The site and the routes through it, in whole metres for the page's map."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from telefate.geometry.distance import LocalMap
from telefate.geometry.routes import Router, has_water, swimmable
from telefate.geometry.site import in_metres

_MOST_VERTICES = 12_000
_MOST_ROUTES = 1500
_MOST_MOVES_TESTED = 50_000


def outlines(site: gpd.GeoDataFrame | None, local: LocalMap) -> list[dict[str, Any]]:
    """For each role, its rings and its lines. A hole winds against the ring around it."""
    if site is None:
        return []
    drawn = []
    for (is_line, role), features in in_metres(site, local).groupby(["is_line", "role"]):
        shape = _simple(shapely.union_all(features["shape"].to_numpy()))
        parts = shapely.get_parts(shapely.orient_polygons(shape))
        lines = parts if is_line else shapely.get_rings(parts)
        points = [_whole(shapely.get_coordinates(line)) for line in lines]
        drawn.append({"role": role, "isLine": bool(is_line), "lines": points})
    return drawn


def _simple(shape: shapely.Geometry) -> shapely.Geometry:
    tolerance_m, simple = 1.0, shape
    while shapely.get_num_coordinates(simple) > _MOST_VERTICES:
        simple, tolerance_m = shape.simplify(tolerance_m, preserve_topology=False), 2 * tolerance_m
    return simple


def _whole(points_m: np.ndarray) -> list[list[int]]:
    return points_m.round().astype(int).tolist()


def detours(
    site: gpd.GeoDataFrame | None, local: LocalMap, places: pd.DataFrame, visits: pd.DataFrame
) -> dict[str, list[list[int]]]:
    """The way around land for the commonest moves that need one, by "lower higher" place number."""
    if site is None or not has_water(site):
        return {}
    degrees = places[["latitude", "longitude"]].to_numpy(float)
    pairs = _moves(visits[np.isfinite(degrees).all(axis=1)[visits["place"]]])
    water = swimmable(in_metres(site, local))
    shapely.prepare(water)
    points_m = np.column_stack(local.to_metres(*degrees.T))
    blocked = pairs[~shapely.covers(water, shapely.linestrings(points_m[pairs]))][:_MOST_ROUTES]
    if not len(blocked):
        return {}
    router = Router(site)
    paths = local.project([router.path(*degrees[start], *degrees[end]) for start, end in blocked])
    return {
        f"{start} {end}": _whole(shapely.get_coordinates(path))
        for (start, end), path in zip(blocked, paths, strict=True)
    }


def _moves(visits: pd.DataFrame) -> np.ndarray:
    """The pairs of places between which a fish moved, commonest first."""
    fish, place = visits["fish"].to_numpy(), visits["place"].to_numpy()
    moved = (np.diff(fish) == 0) & (np.diff(place) != 0)
    ends = pd.DataFrame(np.sort(np.column_stack([place[:-1], place[1:]])[moved], axis=1))
    counts = ends.groupby([0, 1]).size().sort_values(ascending=False, kind="stable")
    return counts.index.to_frame().to_numpy(int)[:_MOST_MOVES_TESTED]
