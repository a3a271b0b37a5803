"""GIS files to layers of features in degrees."""

import json
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError

from telefate.problems import Finding, InputError
from telefate.tables.text import decode, read_bytes, sniff_encoding

_EXPORT = "Export it again as GeoJSON, GeoPackage, shapefile or KML."
_LONGEST_EDGE_DEGREES = 0.05
_POLAR_DEGREES = 85


def read_layers(path: Path, file: str) -> tuple[dict[str, gpd.GeoDataFrame], list[Finding]]:
    """Every layer that has geometry, by name, in EPSG:4326. `file` is the name for messages."""
    is_json = path.suffix.lower() in (".geojson", ".json")
    findings: list[Finding] = []
    if is_json:
        text, findings = _json_text(read_bytes(path), file)
        layers = {"": _read_geojson(text, file)}
    else:
        layers = _read_with_gdal(path, file)
    layers = {name: layer for name, layer in layers.items() if len(layer)}
    if not is_json and not all(map(_has_crs, layers.values())):
        message = (
            "No coordinate system is stated, so the numbers were read as longitude and latitude "
            "(WGS84). Check the map in the report."
        )
        findings.append(Finding("warning", "site_crs_assumed", message, file))
    return {name: _in_degrees(layer, file) for name, layer in layers.items()}, findings


def _json_text(data: bytes, file: str) -> tuple[str, list[Finding]]:
    """GeoJSON is UTF-8 by its standard, so the study file has no setting for its encoding."""
    try:
        text = decode(data, file)
    except InputError:
        raise InputError(f"this is not UTF-8 text. {_EXPORT}", file=file) from None
    if sniff_encoding(data).startswith("utf"):
        return text, []
    message = "This file is not UTF-8, so some letters in its names may be wrong. Save it as UTF-8."
    return text, [Finding("warning", "encoding_guessed", message, file)]


def _read_geojson(text: str, file: str) -> gpd.GeoDataFrame:
    """Parsed here because GDAL reads only UTF-8, and drops malformed features in silence."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"this is not valid JSON ({error.msg}). {_EXPORT}", file=file, row=error.lineno
        ) from None
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list):
        raise InputError(f"this is not GeoJSON: it has no list of features. {_EXPORT}", file=file)
    rows = [_feature(feature, file, n) for n, feature in enumerate(features, 1)]
    return gpd.GeoDataFrame(
        pd.DataFrame([properties for properties, _ in rows], dtype=object),
        geometry=[shape for _, shape in rows],
        crs=_stated_crs(document, file),
    )


def _feature(
    feature: Any, file: str, number: int
) -> tuple[dict[str, Any], shapely.Geometry | None]:
    try:
        geometry = feature.get("geometry", feature)
        shape = shapely.geometry.shape(geometry) if geometry else None
        return dict(feature.get("properties") or {}), shape
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        raise InputError(
            f"this is not a GeoJSON feature with a type and numeric coordinates. {_EXPORT}",
            file=file,
            setting=f"feature {number}",
        ) from None


def _stated_crs(document: Any, file: str) -> CRS | None:
    stated = document.get("crs") if isinstance(document, dict) else None
    if not stated:
        return None
    try:
        if isinstance(stated, dict):
            stated = stated["properties"].get("name") or stated["properties"]["code"]
        return CRS.from_user_input(stated)
    except (AttributeError, KeyError, ProjError):
        raise InputError(
            f"the coordinate system {stated!r} is unknown. Export it in WGS84 (EPSG:4326).",
            file=file,
        ) from None


def _read_with_gdal(path: Path, file: str) -> dict[str, gpd.GeoDataFrame]:
    try:
        with warnings.catch_warnings():
            # GDAL warns of open rings and measured coordinates; neither matters here.
            warnings.simplefilter("ignore")
            names = gpd.list_layers(path).dropna(subset="geometry_type")["name"]
            return {name: gpd.read_file(path, layer=name, on_invalid="fix") for name in names}
    except (RuntimeError, ValueError, OSError):
        is_shapefile = path.suffix.lower() == ".shp"
        parts = " A shapefile needs its .shx and .dbf beside it." if is_shapefile else ""
        raise InputError(f"this cannot be read as a map.{parts} {_EXPORT}", file=file) from None


def _has_crs(layer: gpd.GeoDataFrame) -> bool:
    """A GeoPackage writes a missing system as an "undefined" one."""
    return layer.crs is not None and not layer.crs.name.lower().startswith("undefined")


def _in_degrees(layer: gpd.GeoDataFrame, file: str) -> gpd.GeoDataFrame:
    layer = layer.set_geometry(layer.geometry.force_2d())
    if not _has_crs(layer):
        layer = layer.set_crs(4326, allow_override=True)
    if layer.crs.is_geographic:
        _check_degrees(layer, file)
        layer = layer.set_geometry(_with_short_edges(layer.geometry))
    try:
        layer = layer.to_crs(4326)
    except ProjError:
        raise InputError(
            f"{layer.crs.name!r} cannot be placed on Earth. Export it in WGS84 (EPSG:4326).",
            file=file,
        ) from None
    _check_degrees(layer, file)
    return layer


def _check_degrees(layer: gpd.GeoDataFrame, file: str) -> None:
    xy = shapely.get_coordinates(layer.geometry.to_numpy())
    wrong = xy[~(np.abs(xy) <= (360, 90)).all(axis=1)]
    if len(wrong):
        raise InputError(
            f"({wrong[0, 0]:.10g}, {wrong[0, 1]:.10g}) is not a longitude and a latitude, in that "
            "order. Export the file with its coordinate system (a shapefile's .prj), or in WGS84 "
            "(EPSG:4326).",
            file=file,
        )


def _with_short_edges(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """An edge straight in degrees bends in metres.

    Edges across 180 degrees or near a pole are left to take the shortest way.
    """
    bounds = shapes.bounds
    polar = bounds[["miny", "maxy"]].abs().max(axis=1) > _POLAR_DEGREES
    plain = (bounds["maxx"] - bounds["minx"] < 180) & ~polar & shapes.is_valid
    shapes = shapes.copy()
    shapes[plain] = shapes[plain].segmentize(_LONGEST_EDGE_DEGREES)
    return shapes
