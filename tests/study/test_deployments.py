import pytest

from telefate.problems import InputError

HEADER = "station,receiver,latitude,longitude,deployed,recovered,role,range_m\n"


def moved(first, second):
    return f"{HEADER}B,109924,27.4,-82.6,{second}\nA,VR2W-109924,27.3,-82.6,{first}\n"


@pytest.mark.parametrize(
    ("first", "second", "handover"),
    [
        ("2005-01-01,2005-02-01", "2005-03-01,", ("02-02 00", "03-01 00")),
        ("2005-01-01,", "2005-03-01,", ("03-01 00", "03-01 00")),
        (",", "2005-03-01,", ("03-01 00", "03-01 00")),
        ("2005-01-01,2005-03-01", "2005-03-01 14:00,", ("03-01 14", "03-01 14")),
        ("2005-01-01,2005-03-01 10:00", "2005-03-01,", ("03-01 10", "03-01 10")),
    ],
)
def test_a_moved_receiver_is_in_one_place_at_a_time(load, first, second, handover):
    found = load(stations=moved(first, second)).deployments
    times = found["recovered"][0], found["deployed"][1]
    assert tuple(f"{time.tz_convert('America/New_York'):%m-%d %H}" for time in times) == handover
    assert found["recovered"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (",", ","),
        ("2005-01-01,", "2005-01-01,"),
        ("2005-01-01,2005-03-02", "2005-03-01,"),
        ("2005-01-01,2005-03-01 15:00", "2005-03-01 14:00,"),
    ],
)
def test_overlaps_name_both_rows(load, first, second):
    with pytest.raises(InputError, match=r"stations.csv, rows 2 and 3: .* overlap"):
        load(stations=moved(first, second))


def test_roles_ranges_and_positions_are_read(load):
    stations = f"{HEADER}A,1,27 18 N,82 36 W,,,Exit,250 m\nB,2,27.3,-82.6,,,NA,\n"
    found = load("[stations]\nrange_m = 300", stations=stations).deployments
    assert found[["role", "zone", "range_m"]].values.tolist() == [["exit", "", 250], ["", "", 300]]
    assert found["longitude"].tolist() == pytest.approx([-82.6, -82.6])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("27.3,82.6", "minus sign"),
        ("-27.3,-82.6", "minus sign"),
        ("-82.6,27.3", "swapped"),
        ("-117.2,50.1", "swapped"),
        ("82.6 W,27.3 N", "swapped"),
        ("0,0", "no position was set"),
        (",-82.6", "gives no position"),
        ("3020000,341000", "UTM"),
        ("27.3,-82.6,2005-02-01,2005-01-31", "before the receiver was deployed"),
        ("27.3,-82.6,,,exits", "Did you mean 'exit'"),
        ("27.3,-82.6,,,,0", "not a range"),
    ],
)
def test_bad_stations_are_named(load, row, message):
    with pytest.raises(InputError, match=f"stations.csv, row 2, .*{message}"):
        load(stations=f"{HEADER}A,1,{row}\nB,2,27.4,-82.6\nC,3,27.4,-82.5\n")


def test_a_sign_lost_in_every_row_shows_against_the_time_zone(load):
    findings = load(stations=f"{HEADER}A,1,27.3,82.6\n").findings
    (finding,) = (found for found in findings if found.check != "used")
    assert finding.check == "stations_far_away"


def test_arrays_across_the_equator_and_the_date_line_pass(load):
    stations = f"{HEADER}A,1,0.2,179.9\nB,2,-0.2,-179.9\nC,3,0.2,179.8\n"
    assert len(load(stations=stations).deployments) == 3


def test_a_serial_is_one_receiver_under_any_model_name(load):
    with pytest.raises(InputError, match="overlap"):
        load(stations=f"{HEADER}A,VR2W180-300813,27.3,-82.6\nB,VR2W-300813,27.4,-82.6\n")
