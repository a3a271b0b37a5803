import json

import geopandas as gpd
import pytest
import shapely
from geometry.tiny_site import FEATURES, PASS, WATER, geojson, in_degrees, make_study

from telefate.geometry.distance import LocalMap
from telefate.geometry.site import in_metres, read_site
from telefate.problems import InputError

EXPECTED = [
    ("water", "", 16_600_000, 18_000),
    ("exit", "Pass", 0, 600),
    ("creek", "Brook", 0, 3000),
]


def frame():
    shapes = [in_degrees(shape) for shape, _ in FEATURES]
    return gpd.GeoDataFrame([told for _, told in FEATURES], geometry=shapes, crs=4326)


def read(folder, **options):
    """Each feature's role, name, area and length, and the checks that found something."""
    site, findings = read_site(make_study(folder, **options))
    flat = in_metres(site, LocalMap(0, 10))[["role", "name", "shape"]].to_numpy()
    rows = [(role, name, round(s.area, -2), round(s.length)) for role, name, s in flat]
    return rows, [finding.check for finding in findings]


@pytest.mark.parametrize(
    ("name", "crs"), [("s.geojson", 32632), ("s.gpkg", 3857), ("s.gpkg", 4326), ("s.kml", 4326)]
)
def test_any_format_and_coordinate_system_gives_the_same_site(tmp_path, name, crs):
    frame().to_crs(crs).to_file(tmp_path / name, driver="LIBKML" if "kml" in name else None)
    assert read(tmp_path, site=tmp_path / name) == (EXPECTED, [])


def test_layers_named_after_roles_need_no_role_property(tmp_path):
    for n, layer in enumerate(["Water", "exits", "creeks"]):
        frame().drop(columns="role").iloc[[n]].to_file(tmp_path / "s.gpkg", layer=layer)
    assert sorted(read(tmp_path, site=tmp_path / "s.gpkg")[0]) == sorted(EXPECTED)


def test_a_missing_coordinate_system_is_degrees_only_if_the_numbers_allow(tmp_path):
    for name, crs in [("degrees", 4326), ("metres", 32632)]:
        frame().iloc[:1].to_crs(crs).to_file(tmp_path / f"{name}.shp")
        (tmp_path / f"{name}.prj").unlink()
    assert read(tmp_path, site=tmp_path / "degrees.shp") == (EXPECTED[:1], ["site_crs_assumed"])
    with pytest.raises(InputError, match=r"metres\.shp: .* not a longitude .*\.prj"):
        read(tmp_path, site=tmp_path / "metres.shp")


@pytest.mark.parametrize(
    ("encoding", "checks"), [("utf-8-sig", []), ("utf-16", []), ("cp1252", ["encoding_guessed"])]
)
def test_geojson_saved_on_windows_is_read(tmp_path, encoding, checks):
    path = tmp_path / "s.geojson"
    path.write_text(geojson([(PASS, {" Role ": " Exit", "NAME": "Baía"})]), encoding=encoding)
    assert read(tmp_path, site=path) == ([("exit", "Baía", 0, 600)], checks)


def test_a_bow_tie_keeps_both_halves(tmp_path):
    bow = shapely.Polygon([(0, 0), (1000, 1000), (1000, 0), (0, 1000)])
    rows, checks = read(tmp_path, features=[(bow, {})])
    assert (rows[0][2], checks) == (500_000, ["site_repaired"])


def test_without_roles_areas_are_water_and_the_rest_is_counted(tmp_path):
    features = [(shapely.LineString(WATER.exterior), {}), (PASS, {}), (shapely.Point(0, 0), {})]
    assert read(tmp_path, features=features) == (EXPECTED[:1], ["site_features_unused"])


def test_properties_can_be_remapped_and_recoded(tmp_path):
    features = [(WATER, {"Kind": "lake"}), (PASS, {"Kind": "exit", "No": 7}), (WATER, {"Kind": 1})]
    recode = [
        {"when": {"Kind": "lake"}, "set": {"role": "water"}},
        {"when": {"Kind": 1}, "set": {"role": "ignore"}},
    ]
    columns = {"role": "Kind", "name": "No"}
    rows, _ = read(tmp_path, features=features, columns=columns, recode=recode)
    assert rows == [EXPECTED[0], ("exit", "7", 0, 600)]


def test_a_long_edge_follows_its_parallel(tmp_path):
    path = tmp_path / "s.geojson"
    path.write_text(shapely.to_geojson(shapely.box(18, 70, 22, 71)), encoding="utf-8")
    site, _ = read_site(make_study(tmp_path, site=path))
    local = LocalMap(70, 20)
    assert in_metres(site, local)["shape"].item().distance(shapely.Point(0, 0)) < 1


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("s.geojson", '{\n"type": ', "row 2: this is not valid JSON"),
        ("s.geojson", "7", "not GeoJSON"),
        ("s.geojson", '{"features": []}', "no polygon or line"),
        ("s.geojson", '{"features": [{"geometry": {"type": "Blob"}}]}', "feature 1"),
        ("s.geojson", json.dumps({"features": [], "crs": "mine"}), "'mine' is unknown"),
        ("s.geojson", geojson([(PASS, {"role": "exti"})]), "feature 1: .*Did you mean 'exit'"),
        ("s.geojson", geojson([FEATURES[0], (PASS, {})]), "feature 2: it has no role"),
        ("s.gpkg", "not a database", "cannot be read as a map"),
        ("s.shp", "", r"\.shx and \.dbf"),
    ],
    ids=range(9),
)
def test_a_bad_site_names_file_and_cause(tmp_path, name, text, message):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"^{name}.*{message}"):
        read(tmp_path, site=tmp_path / name)


def test_a_mapping_to_a_missing_property_suggests_the_nearest(tmp_path):
    with pytest.raises(InputError, match=r"no property 'nme'\. Did you mean 'name'"):
        read(tmp_path, columns={"name": "nme"})


def test_the_kootenay_sections_are_all_water(tmp_path, real_data):
    path = real_data / "studies" / "kootenay_trout" / "sections.geojson"
    site, _ = read_site(make_study(tmp_path, site=path))
    sections = json.loads(path.read_text(encoding="utf-8"))["features"]
    assert list(site["role"]) == ["water"] * len(sections)
