"""A study as layers of a map, in WGS84, and their GeoPackage and GeoJSON files."""

from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from telefate.geometry.distance import LocalMap
from telefate.geometry.routes import Router, has_water
from telefate.results import Results, observations_of, residences_of

Layers = Mapping[str, gpd.GeoDataFrame]
_POSITION = ["latitude", "longitude"]
_CRS = "EPSG:4326"


def map_layers(results: Results, scenario: str) -> Layers:
    """The layers that have any features, from the lowest to the top."""
    array, residences = observations_of(results).array, residences_of(results)
    # The order of the tracks, so that the last position is the place that a fate names.
    heard = residences.astype({"fish": str, "station": str}).sort_values("last", kind="stable")
    fates = results.fates[results.fates["scenario"] == scenario]
    fates = fates[["fish", "scenario", "fate", "date", "rule", "review", "last_place"]]
    fates = fates.astype({"date": "date32[pyarrow]"})
    stations = _stations(array.deployments, heard[~heard["by_hand"]])
    fixes = heard.loc[heard["by_hand"], ["fish", "first", "last", "count", "role", *_POSITION]]
    ends = heard.drop_duplicates("fish", keep="last")[["fish", "last", *_POSITION]]
    paths = fates.drop(columns="last_place").merge(_paths(heard, array.site))
    layers = {
        "site": None if array.site is None else array.site[["name", "role", "zone", "geometry"]],
        "ranges": _ranges(stations),
        "paths": gpd.GeoDataFrame(paths, geometry="geometry", crs=_CRS),
        "stations": _points(stations),
        "hand_fixes": _points(fixes.astype({"role": str}).rename(columns={"count": "detections"})),
        "last_positions": _points(fates.merge(ends).rename(columns={"last": "last_heard"})),
    }
    return {
        name: layer.reset_index(drop=True)
        for name, layer in layers.items()
        if layer is not None and len(layer)
    }


def _points(table: pd.DataFrame) -> gpd.GeoDataFrame:
    points = gpd.points_from_xy(table["longitude"], table["latitude"])
    return gpd.GeoDataFrame(table.drop(columns=_POSITION), geometry=points, crs=_CRS)


def _stations(deployments: pd.DataFrame, heard: pd.DataFrame) -> pd.DataFrame:
    """A row for each position that a station had."""
    keys = ["station", *_POSITION]
    stations = deployments.groupby(keys).agg(
        role=("role", "first"), zone=("zone", "first"), range_m=("range_m", "max")
    )
    counts = heard.groupby(keys).agg(detections=("count", "sum"), n_fish=("fish", "nunique"))
    return stations.join(counts.reindex(stations.index, fill_value=0)).reset_index()


def _ranges(stations: pd.DataFrame) -> gpd.GeoDataFrame:
    circles = [
        LocalMap(latitude, longitude).unproject([shapely.Point(0, 0).buffer(range_m)])[0]
        for latitude, longitude, range_m in stations[[*_POSITION, "range_m"]].to_numpy(float)
    ]
    return gpd.GeoDataFrame(stations[["station", "range_m"]], geometry=circles, crs=_CRS)


def _paths(heard: pd.DataFrame, site: gpd.GeoDataFrame | None) -> pd.DataFrame:
    """Fish, first and last heard, and a line through its positions, for each fish that moved."""
    router = Router(site) if has_water(site) else None

    @cache
    def leg(start: tuple[float, float], end: tuple[float, float]) -> np.ndarray:
        """The points after the start, as longitude and latitude."""
        if router is None:
            return np.array([end[::-1]])
        return shapely.get_coordinates(router.path(*start, *end))[1:]

    rows = []
    for fish, track in heard.groupby("fish"):
        places = track[_POSITION].to_numpy(float)
        places = places[np.append(True, np.diff(places, axis=0).any(axis=1))]
        if legs := [leg(start, end) for start, end in pairwise(map(tuple, places))]:
            line = shapely.LineString(np.vstack([places[0, ::-1], *legs]))
            rows.append((fish, track["first"].min(), track["last"].max(), line))
    return pd.DataFrame(rows, columns=["fish", "first_heard", "last_heard", "geometry"])


def write_geopackage(layers: Layers, path: Path) -> None:
    for name, layer in layers.items():
        # Version 1.2 opens without a warning in older QGIS and ArcGIS.
        layer.to_file(path, layer=name, use_arrow=True, dataset_options={"VERSION": "1.2"})


def write_geojson(layers: Layers, folder: Path) -> None:
    folder.mkdir()
    for name, layer in layers.items():
        layer.to_file(folder / f"{name}.geojson", use_arrow=True, RFC7946="YES")
