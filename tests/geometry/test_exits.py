import pandas as pd
import pytest
import shapely
from geometry.tiny_site import PASS, PLACES, WATER, make_study, station

from telefate.geometry.roles import build_array


def messages(array):
    return {finding.check: finding.message for finding in array.findings}


def deaf_spans(array):
    return [(e, f"{a:%Y-%m-%d %H}", f"{b:%Y-%m-%d %H}") for e, a, b in array.deaf.to_numpy()]


@pytest.mark.parametrize("place", PLACES)
def test_the_gap_is_the_line_less_the_chord(tmp_path, place):
    """A range of 250 m, 150 m from the line, covers a chord of 400 m."""
    array = build_array(make_study(tmp_path, [station("g", 2850, 0, range_m=250.0)], place=place))
    (row,) = array.exits.itertuples()
    assert (row.exit, row.stations, row.closed) == ("Pass", 1, False)
    assert (row.width_m, row.gap_m) == pytest.approx((600, 200), abs=0.1)
    assert "200 m of its 600 m" in messages(array)["exit_open"]


@pytest.mark.parametrize(
    "ends",
    [
        [(2500, -900), (2500, 900)],
        [(2980, -300), (3020, 300)],
        [(3030, -300), (3030, 300)],
        [(3200, -300), (3200, 300)],
    ],
    ids=["ends on land", "askew on the outline", "just off the outline", "well off it"],
)
def test_the_width_is_that_of_the_water_however_the_line_is_drawn(tmp_path, ends):
    features = [(WATER, {"role": "water"}), (shapely.LineString(ends), {"role": "exit"})]
    array = build_array(make_study(tmp_path, [station("g", ends[0][0], 0)], features))
    assert array.exits["width_m"].item() == pytest.approx(shapely.LineString(
        [(x, max(-300, min(300, y))) for x, y in ends]).length, abs=0.1)  # fmt: skip
    assert array.exits["closed"].item()
    assert array.findings == []


def test_an_exit_is_open_while_one_receiver_is_out_and_deaf_while_both_are(tmp_path):
    stations = [
        station("n", 3000, 150, range_m=200.0, recovered="2020-03-01"),
        station("n", 3000, 150, range_m=200.0, deployed="2020-04-11"),
        station("s", 3000, -150, range_m=200.0, deployed="2019-01-01", recovered="2020-04-01"),
        station("s", 3000, -150, range_m=200.0, deployed="2020-04-11", recovered="2022-01-01"),
    ]
    array = build_array(make_study(tmp_path, stations))
    assert array.exits[["stations", "gap_m", "closed"]].to_numpy().tolist() == [[2, 0, True]]
    assert deaf_spans(array) == [("Pass", "2020-04-01 00", "2020-04-11 00")]
    said = messages(array)
    assert "10 days (2020-04-01 to 2020-04-10)" in said["exit_deaf"]
    assert "31 days (2020-03-01 to 2020-03-31), leaving up to 250 m" in said["exit_open_for_a_time"]


def test_one_receiver_moved_along_a_line_never_closes_it(tmp_path):
    stations = [
        station("n", 3000, 150, range_m=200.0, recovered="2020-06-01"),
        station("s", 3000, -150, range_m=200.0, deployed="2020-06-01"),
    ]
    array = build_array(make_study(tmp_path, stations))
    assert array.exits["gap_m"].item() == pytest.approx(250, abs=0.1)
    assert array.deaf.empty


def test_a_short_swap_is_deaf_without_a_warning(tmp_path):
    stations = [
        station("g", 3000, 0, recovered="2020-05-05 10:00"),
        station("g", 3000, 0, deployed="2020-05-05 12:00"),
    ]
    array = build_array(make_study(tmp_path, stations))
    assert deaf_spans(array) == [("Pass", "2020-05-05 10", "2020-05-05 12")]
    assert array.findings == []


def test_a_line_with_no_station_is_deaf_throughout(tmp_path):
    array = build_array(make_study(tmp_path))
    assert array.exits.to_numpy().tolist() == [["Pass", 0, 600, 600, False]]
    assert deaf_spans(array) == [("Pass", "2020-01-01 00", "2021-01-01 00")]
    assert list(messages(array)) == ["exit_deaf"]


def test_lines_are_tied_to_stations_by_position_and_not_by_name(tmp_path):
    stations = [station("a", 3000, 0, zone="East"), station("b", 3000, 100)]
    stations += [station("c", -1900, 0, role="exit", zone="Pass")]
    features = [(WATER, {"role": "water"}), (PASS, {"role": "exit", "name": "Pass"})]
    exits = build_array(make_study(tmp_path, stations, features)).exits.set_index("exit")
    assert exits["stations"].to_dict() == {"East": 2, "Pass": 1}
    assert exits.loc["East", "closed"]
    assert exits.loc["Pass", "closed"] is pd.NA


def test_two_zones_on_one_line_close_it_together(tmp_path):
    stations = [station(z, 3000, y, zone=z, range_m=200.0) for z, y in [("n", 150), ("s", -150)]]
    assert list(build_array(make_study(tmp_path, stations)).exits["closed"]) == [True, True]


def test_a_site_with_no_exits_is_said_to_be_closed(tmp_path):
    array = build_array(make_study(tmp_path, features=None))
    assert array.exits.empty
    assert str(array.deaf["start"].dt.tz) == "UTC"
    assert "taken as closed" in messages(array)["no_exits"]
