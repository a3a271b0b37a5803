"""Routes through water, against lengths by Pythagoras and on two real shores."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from geometry.tiny_site import PLACES, degrees, in_degrees
from pyproj import Geod

from telefate.geometry.distance import LocalMap, distance_m
from telefate.geometry.routes import Router

LAKE = shapely.box(0, 0, 4000, 4000)
SPIT = LAKE - shapely.box(1900, -1, 2100, 3000)


def router(*waters, creek=None, place="equator"):
    shapes = [in_degrees(shape, place) for shape in (*waters, creek) if shape is not None]
    roles = ["water"] * len(waters) + ["creek"] * (creek is not None)
    return Router(gpd.GeoDataFrame({"role": roles}, geometry=shapes, crs=4326))


def ends(one, other, place="equator"):
    return *degrees(*one, place)[::-1], *degrees(*other, place)[::-1]


@pytest.mark.parametrize("place", PLACES)
def test_a_route_rounds_a_spit_anywhere_on_earth(place):
    length_m = router(SPIT, place=place).distance_m(*ends((1000, 1000), (3000, 1000), place))
    assert length_m == pytest.approx([2 * np.hypot(900, 2000) + 200], abs=3)


@pytest.mark.parametrize(
    ("waters", "one", "other", "expected_m"),
    [
        ([SPIT], (100, 3500), (3900, 3500), 3800),
        ([SPIT], (100, 100), (100, 100), 0),
        ([LAKE - shapely.box(1000, 1000, 3000, 3500)], (0, 2000), (4000, 2000), 2000 + 2828.4),
        ([SPIT], (1950, 1000), (2100, 3000), 50 + 2000 + 200),
        ([LAKE, shapely.box(4000, 0, 5000, 4000)], (100, 100), (4900, 100), 4800),
        ([LAKE, shapely.box(5000, 0, 6000, 4000)], (100, 100), (5500, 100), np.nan),
        ([SPIT], (100, 100), (-300, 100), np.nan),
    ],
    ids=["clear", "no move", "island", "just ashore", "side by side", "unconnected", "inland"],
)
def test_lengths(waters, one, other, expected_m):
    length_m = router(*waters).distance_m(*ends(one, other))
    assert length_m == pytest.approx([expected_m], abs=3, nan_ok=True)


def test_a_creek_line_is_a_way_through():
    cut = shapely.LineString([(1800, 1000), (2200, 1000)])
    length_m = router(SPIT, creek=cut).distance_m(*ends((1000, 1000), (3000, 1000)))
    assert length_m == pytest.approx([2000], abs=1)


def test_a_path_bends_at_the_land_and_is_straight_where_there_is_no_way():
    path = router(SPIT).path(*ends((1000, 1000), (3000, 1000)))
    corners = shapely.LineString([(1000, 1000), (1900, 3000), (2100, 3000), (3000, 1000)])
    assert path.equals_exact(in_degrees(corners), 2e-5)
    assert len(router(SPIT).path(*ends((100, 100), (-900, 100))).coords) == 2


def test_a_very_detailed_shore_gives_the_length_round_a_circle():
    """Two tangents from twice the radius, and a sixth of the circle between them."""
    island = shapely.Point(2000, 2000).buffer(1000, quad_segs=500)
    xy = shapely.get_coordinates(shapely.segmentize(LAKE.buffer(500), 2).exterior)[:-1]
    rough = shapely.Polygon(xy + np.random.default_rng(1).uniform(-0.7, 0.7, xy.shape))
    length_m = router(rough - island).distance_m(*ends((0, 2000), (4000, 2000)))
    assert length_m == pytest.approx([2000 * np.sqrt(3) + 1000 * np.pi / 3], rel=0.003)


def test_sarasota_routes_stay_afloat_and_show_the_outlines_closed_waterway(real_data):
    folder = real_data / "studies" / "sarasota_bay"
    site = gpd.read_file(folder / "water.geojson").assign(role="water")
    places = pd.read_csv(folder / "places.csv", index_col="name")
    places = places[["water_latitude", "water_longitude"]]
    trip = *places.loc["Phillippi Creek mouth"], *places.loc["North Creek mouth"]
    routes = Router(site)
    path, length_m = routes.path(*trip), routes.distance_m(*trip)[0]
    local = LocalMap(*trip[:2])
    assert local.project(site.geometry)[0].buffer(3).contains(local.project([path])[0])
    assert Geod(ellps="WGS84").geometry_length(path) == pytest.approx(length_m, rel=1e-4)
    assert length_m > 2 * distance_m(*trip)  # by the Gulf
    channel = shapely.Point(-82.5375, 27.260).buffer(0.003)
    mended = gpd.GeoDataFrame({"role": ["water"] * 2}, geometry=[*site.geometry, channel])
    assert Router(mended).distance_m(*trip)[0] < 1.25 * distance_m(*trip)


def test_kootenays_sections_join_and_no_route_beats_the_straight_line(real_data):
    folder = real_data / "studies" / "kootenay_trout"
    site = gpd.read_file(folder / "sections.geojson").assign(role="water")
    stations = pd.read_csv(folder / "stations.csv", index_col="Station")[["Latitude", "Longitude"]]
    trips = *stations.loc["Crawford Bay"], *stations.to_numpy().T
    detour_m = pd.Series(Router(site).distance_m(*trips) - distance_m(*trips), stations.index)
    assert (detour_m > -1).all()
    assert detour_m["Mountain Shores W"] < 500  # down the lake, across several sections
    assert detour_m["Woodbury Point"] > 5000  # round Pilot Point
