"""A square bay, 4 km a side, with a pass to the east and a creek to the north, anywhere."""

import json
from datetime import date

import pandas as pd
import shapely
from pyproj import Proj

from telefate.study.settings import Settings
from telefate.study.study import Study

PLACES = {"equator": (0, 10), "70 north": (70, 20), "date line": (-17, 180), "pole": (89.995, 0)}
WATER = shapely.box(-2000, -2000, 2000, 2000) | shapely.box(2000, -300, 3000, 300)
PASS = shapely.LineString([(3000, -300), (3000, 300)])
CREEK = shapely.LineString([(0, 2000), (0, 5000)])
FEATURES = [
    (WATER, {"role": "water"}),
    (PASS, {"role": "exit", "name": "Pass"}),
    (CREEK, {"role": "creek", "name": "Brook"}),
]


def degrees(east_m, north_m, place="equator"):
    """Longitude and latitude, by PROJ and not by the code under test."""
    lat, lon = PLACES[place]
    return Proj(proj="aeqd", lat_0=lat, lon_0=lon, ellps="WGS84")(east_m, north_m, inverse=True)


def in_degrees(shape, place="equator"):
    return shapely.transform(shape, lambda x, y: degrees(x, y, place), interleaved=False)


def geojson(features, place="equator"):
    rows = [
        {"type": "Feature", "properties": told, "geometry": in_degrees(s, place).__geo_interface__}
        for s, told in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": rows}, ensure_ascii=False)


def station(name, east_m, north_m, **more):
    return {"station": name, "at": (east_m, north_m), **more}


def make_study(folder, stations=(), features=FEATURES, place="equator", site=None, **settings):
    """A study of 2020 with only what geometry reads."""
    files = {"stations": folder / "stations.csv"}
    if site is None and features:
        site = folder / "site.geojson"
        site.write_text(geojson(features, place), encoding="utf-8")
    if site is not None:
        files["site"] = site
    rows = []
    for row, given in enumerate(stations or [station("mid", 0, 0)], 2):
        lon, lat = degrees(*given["at"], place)
        blank = {"role": "", "zone": "", "range_m": 400.0, "deployed": None, "recovered": None}
        rows.append(blank | given | {"latitude": lat, "longitude": lon, "row": row})
    deployments = pd.DataFrame(rows).drop(columns="at")
    for column in ("deployed", "recovered"):
        deployments[column] = pd.to_datetime(deployments[column], utc=True, format="ISO8601")
    year = {"start": date(2020, 1, 1), "end": date(2020, 12, 31)}
    none = pd.DataFrame()
    return Study(
        path=folder / "study.toml", folder=folder,
        settings=Settings.model_validate({"study": year, "site": settings}),
        fish=none, tags=none, deployments=deployments, reports=none, overrides=none, ages=None,
        files=files, inputs=[], findings=[],
    )  # fmt: skip
