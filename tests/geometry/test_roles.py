import numpy as np
import pytest
import shapely
from geometry.tiny_site import FEATURES, PASS, PLACES, WATER, degrees, make_study, station

from telefate.geometry.roles import build_array, place_fixes
from telefate.problems import InputError


def roles(array):
    return {row.station: (row.role, row.zone) for row in array.deployments.itertuples()}


def placed(array, *positions, place="equator"):
    lon, lat = degrees(*np.array(positions, dtype=float).T, place)
    return list(place_fixes(lat, lon, array).itertuples(index=False, name=None))


@pytest.mark.parametrize("place", PLACES)
def test_stations_take_their_roles_from_the_site(tmp_path, place):
    stations = [
        station("mid", 0, 0), station("beach", -2200, 0), station("gate", 2800, 0),
        station("up", 60, 4000), station("sea", 3200, 0, range_m=100.0),
        station("inland", -2400, 0), station("told", -9000, 0, role="bay"),
    ]  # fmt: skip
    array = build_array(make_study(tmp_path, stations, place=place))
    assert roles(array) == {
        "mid": ("bay", ""), "beach": ("bay", ""), "gate": ("exit", "Pass"),
        "up": ("creek", "Brook"), "sea": ("outside", ""), "inland": ("outside", ""),
        "told": ("bay", ""),
    }  # fmt: skip
    (finding,) = array.findings
    assert (finding.check, finding.file, finding.row) == ("station_off_water", "stations.csv", 7)
    assert "inland (1 in all)" in finding.message


@pytest.mark.parametrize("place", PLACES)
def test_fixes_are_placed_inside_outside_or_up_a_creek(tmp_path, place):
    stations = [station("mid", 0, 0), station("gate", 3000, 0, zone="East")]
    array = build_array(make_study(tmp_path, stations, place=place))
    expected = {
        (500, 500): ("bay", ""), (2800, 0): ("bay", ""), (2850, 450): ("bay", ""),
        (2950, 0): ("exit", "East"), (3150, 0): ("outside", ""), (3150, 400): ("outside", ""),
        (200, 3000): ("creek", "Brook"), (0, -2200): ("bay", ""), (0, -2300): ("outside", ""),
    }  # fmt: skip
    assert placed(array, *expected, place=place) == list(expected.values())


def test_water_drawn_past_an_exit_is_outside(tmp_path):
    features = [(WATER | shapely.box(3000, -9000, 20_000, 9000), {"role": "water"})]
    features += [(shapely.LineString([(2500, -400), (2500, 400)]), {"role": "exit"})]
    stations = [station("mid", 0, 0), station("gate", 2600, 0)]
    array = build_array(make_study(tmp_path, stations, features))
    assert placed(array, (9000, 0), (1000, 0)) == [("outside", ""), ("bay", "")]
    assert array.findings == []

    stations += [station("west", -900, 0), station("gulf", 9000, 0)]
    (finding,) = build_array(make_study(tmp_path, stations, features)).findings
    assert finding.check == "station_across_exit"
    assert "gulf (1 in all)" in finding.message


def test_polygons_mark_exits_creeks_and_outside(tmp_path):
    features = [
        (WATER, {"role": "Bay"}),
        (shapely.box(2500, -300, 3000, 300), {"role": "EXIT", "zone": "Pass"}),
        (shapely.box(-50, 2000, 50, 4000), {"role": "creek"}),
        (shapely.box(3000, -5000, 9000, 5000), {"role": "outside"}),
    ]
    stations = [station("a", 2600, 0), station("b", 2400, 0), station("c", 5000, 4000)]
    stations += [station("e", 0, 2100), station("d", 90, 3900), station("f", 0, 1950)]
    array = build_array(make_study(tmp_path, stations, features))
    assert roles(array) == {
        "a": ("exit", "Pass"), "b": ("bay", ""), "c": ("outside", ""),
        "d": ("creek", "d"), "e": ("creek", "d"), "f": ("bay", ""),
    }  # fmt: skip
    assert [finding.check for finding in array.findings] == ["exits_unchecked"]


def test_without_a_site_overlapping_ranges_make_zones_and_place_fixes(tmp_path):
    stations = [station(name, 0, y, role="exit") for name, y in [("c", 0), ("b", 700), ("a", 1400)]]
    stations += [station("d", 0, 2300, role="exit"), station("k", 500, 0, role="creek")]
    stations += [station("mid", 5000, 0)]
    array = build_array(make_study(tmp_path, stations, features=None))
    assert list(array.deployments["zone"]) == ["a", "a", "a", "d", "k", ""]
    expected = [("exit", "a"), ("creek", "k"), ("bay", "")]
    assert placed(array, (200, 0), (300, 0), (950, 0)) == expected


def test_a_role_on_one_of_a_stations_rows_holds_for_the_rest(tmp_path):
    stations = [station("g", 0, 0, role="exit", zone="Dam"), station("g", 0, 0)]
    array = build_array(make_study(tmp_path, stations, features=None))
    assert array.deployments[["role", "zone"]].to_numpy().tolist() == [["exit", "Dam"]] * 2


def test_a_fix_beside_a_bay_station_off_the_outline_is_not_outside(tmp_path):
    array = build_array(make_study(tmp_path, [station("marsh", -4000, 0, role="bay")]))
    assert placed(array, (-4100, 0), (-5000, 0)) == [("bay", ""), ("outside", "")]


def test_a_site_of_exits_alone_puts_nothing_outside(tmp_path):
    array = build_array(make_study(tmp_path, features=[(PASS, {"role": "exit"})]))
    assert placed(array, (-50_000, 0), (3000, 0)) == [("bay", ""), ("exit", "exit 1")]


@pytest.mark.parametrize("features", [FEATURES, None])
def test_no_fixes_and_fixes_without_a_position_are_placed(tmp_path, features):
    stations = [station("gate", 3000, 0, role="exit")]
    array = build_array(make_study(tmp_path, stations, features))
    assert place_fixes([], [], array).shape == (0, 2)
    assert list(place_fixes([np.nan], [np.nan], array)["role"]) == ["bay"]


def test_a_site_far_from_every_station_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"site\.geojson: the site is 98 km .* swapped"):
        build_array(make_study(tmp_path, [station("far", -100_000, 0)]))
