"""The site: water, exits, creeks and what lies outside."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from telefate.geometry.distance import LocalMap
from telefate.geometry.site_files import read_layers
from telefate.problems import Finding, InputError, located, suggest
from telefate.study.conditions import matches
from telefate.study.settings import SiteSource
from telefate.study.study import Study

_FEATURE_ROLES = {
    "water": "water", "bay": "water", "exit": "exit", "exits": "exit", "creek": "creek",
    "creeks": "creek", "outside": "outside", "ignore": "ignore",
}  # fmt: skip
_PROPERTIES = ("role", "name", "zone")
_REMEDY = "Set the role in the file, or with `columns` or `recode` under [site]."


def read_site(study: Study) -> tuple[gpd.GeoDataFrame | None, list[Finding]]:
    """The site's lines and polygons (role, name, geometry) in EPSG:4326, or None without a file."""
    path = study.files.get("site")
    if path is None:
        return None, []
    file = study.name_of(path)
    layers, findings = read_layers(path, file)
    nothing = InputError(
        "there is no polygon or line to use. Draw the water as a polygon, or set `file = false` "
        "under [site].",
        file=file,
    )
    if not layers:
        raise nothing
    features = pd.concat([_as_text(name, layer) for name, layer in layers.items()])
    features = _remap(features.reset_index(drop=True), study.settings.site, study.path.name)
    features["role"] = _roles(features, file)
    site, set_aside = _usable_parts(features[features["role"] != "ignore"], file)
    if site.empty:
        raise nothing
    site, repairs = _repair(site, file)
    return site, [*findings, *set_aside, *repairs]


def make_valid(shapes: np.ndarray) -> np.ndarray:
    """Polygons stay polygons and lines stay lines."""
    return shapely.make_valid(shapes, method="structure", keep_collapsed=False)


def in_metres(site: gpd.GeoDataFrame, local: LocalMap) -> pd.DataFrame:
    """The site with valid shapes in metres, in the column `shape`, and `is_line`."""
    shapes = make_valid(local.project(site.geometry))
    return pd.DataFrame(site.drop(columns="geometry")).assign(
        shape=shapes, is_line=shapely.get_dimensions(shapes) == 1
    )


def _text(value: Any) -> str:
    if pd.isna(value) is True:
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _as_text(name: str, layer: gpd.GeoDataFrame) -> pd.DataFrame:
    """Properties as text under lower-case names: `Role` and `role` are one column."""
    table = pd.DataFrame(index=layer.index)
    for column in layer.columns.drop(layer.geometry.name):
        key, cells = str(column).strip().lower(), layer[column].astype(object).map(_text)
        table[key] = table[key].where(table[key] != "", cells) if key in table else cells
    prefix = f"layer {name!r}, " if name else ""
    return table.assign(
        _layer=name,
        _where=[f"{prefix}feature {n + 1}" for n in range(len(layer))],
        _shape=layer.geometry.to_numpy(),
    )


def _remap(features: pd.DataFrame, source: SiteSource, study_file: str) -> pd.DataFrame:
    theirs = [name for name in features if not name.startswith("_")]
    features = features.fillna(dict.fromkeys(theirs, ""))
    mapped = {}
    for ours, name in source.columns.items():
        with located(study_file, "[site] columns"):
            _check_property(ours)
            if name.strip().lower() not in theirs:
                raise InputError(f"the site has no property {name!r}. {suggest(name, theirs)}")
        mapped[ours] = features[name.strip().lower()]
    if "name" in mapped:
        mapped.setdefault("zone", "")
    features = features.assign(**{name: "" for name in _PROPERTIES if name not in theirs})
    features = features.assign(**mapped)
    original = features.drop(columns=["_where", "_shape", "_layer"])
    if "layer" not in original:
        original["layer"] = features["_layer"]
    for recode in source.recode:
        with located(study_file, "[site] recode"):
            chosen = matches(original, recode.when)
            for name, value in recode.set.items():
                _check_property(name)
                features.loc[chosen, name] = _text(value)
    return features.assign(name=features["zone"].where(features["zone"] != "", features["name"]))


def _check_property(name: str) -> None:
    if name not in _PROPERTIES:
        raise InputError(f"a site has no {name!r}. {suggest(name, _PROPERTIES)}")


def _roles(features: pd.DataFrame, file: str) -> pd.Series:
    """From the property, else from a layer named after a role. With neither, all is water."""
    by_layer = features["_layer"].str.strip().str.lower().map(_FEATURE_ROLES).fillna("")
    stated = features["role"].str.lower().where(features["role"] != "", by_layer)
    if (stated == "").all():
        return pd.Series("water", index=features.index)
    roles = stated.map(_FEATURE_ROLES)
    wrong = features[roles.isna() & (shapely.get_dimensions(features["_shape"].to_numpy()) > 0)]
    if len(wrong):
        role, where = wrong.iloc[0][["role", "_where"]]
        cause = f"{role!r} is not a role." if role else "it has no role, though others do."
        raise InputError(
            f"{cause} {suggest(role, dict.fromkeys(_FEATURE_ROLES.values()))} {_REMEDY} "
            f"The role 'ignore' leaves a feature out. Features like this: {len(wrong)}.",
            file=file,
            setting=where,
        )
    return roles


def _shapes_for(role: str, shape: shapely.Geometry | None) -> list[shapely.Geometry]:
    """What of a feature can play its role. An outline drawn as a closed line is an area."""
    if shape is None or shape.is_empty:
        return []
    if shape.geom_type == "GeometryCollection":
        return [usable for part in shape.geoms for usable in _shapes_for(role, part)]
    dimensions = shapely.get_dimensions(shape)
    if dimensions == 1 and role in ("water", "outside"):
        area = shapely.build_area(shape)
        return [] if area.is_empty else [area]
    return [shape] if dimensions and shape.length else []


def _usable_parts(features: pd.DataFrame, file: str) -> tuple[gpd.GeoDataFrame, list[Finding]]:
    rows, unused = [], []
    for role, name, where, shape in features[["role", "name", "_where", "_shape"]].to_numpy():
        shapes = _shapes_for(role, shape)
        rows += [(role, name, usable) for usable in shapes]
        if not shapes:
            unused.append(where)
    findings = []
    if unused:
        message = (
            f"Features left out: {len(unused)} (the first is {unused[0]}). Water and outside must "
            f"be polygons; exits and creeks must be lines or polygons. {_REMEDY}"
        )
        findings.append(Finding("warning", "site_features_unused", message, file))
    table = pd.DataFrame(rows, columns=["role", "name", "geometry"])
    return gpd.GeoDataFrame(table, geometry="geometry", crs=4326), findings


def _repair(site: gpd.GeoDataFrame, file: str) -> tuple[gpd.GeoDataFrame, list[Finding]]:
    """Judged in metres, since a sound polygon across 180 degrees looks twisted in degrees."""
    local = LocalMap.around_shapes(site.geometry.to_numpy())
    shapes = local.project(site.geometry)
    broken = ~shapely.is_valid(shapes) & ~site.geometry.is_valid.to_numpy()
    if not broken.any():
        return site, []
    site.loc[broken, "geometry"] = local.unproject(make_valid(shapes[broken]))
    message = (
        f"Polygons that cross or overlap themselves were repaired: {broken.sum()}. "
        "Check the map in the report."
    )
    site = site[~site.geometry.is_empty].reset_index(drop=True)
    return site, [Finding("info", "site_repaired", message, file)]
