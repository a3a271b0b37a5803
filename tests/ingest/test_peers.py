"""The filter and residences against glatos and mort, and on small inputs."""

import pandas as pd
import pytest

from telefate import InputError, find_residences, read_detections

pytestmark = pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")


@pytest.mark.parametrize("species", ["walleye", "lamprey"])
def test_the_filter_fails_exactly_the_rows_that_glatos_fails(real_data, species):
    path = real_data / "receivers" / "glatos" / f"{species}_detections.csv"
    detections = read_detections(path, max_lag_s=3600)
    peer = pd.read_json(real_data / "reference" / "glatos_results.json", typ="series")[species]
    # glatos counts data rows from 0, and a spreadsheet counts the header as row 1.
    assert sorted(detections["row"][~detections["passed"]] - 2) == peer["failed_rows_0based"]


def test_residences_are_those_of_mort(real_data):
    char = pd.read_csv(real_data / "reference" / "mort_detections.csv.gz")
    peer = pd.read_csv(real_data / "reference" / "mort_events.csv.gz")
    char["time_utc"] = pd.to_datetime(char["DateTimeUTC"])
    ours = find_residences(char, max_gap_s=86_400, animal="ID", place="Station.Name")
    assert len(ours) == 11_487
    expected = peer[["ID", "Station.Name", "ResidenceStart", "ResidenceEnd"]].astype(str)
    assert sorted(ours.iloc[:, :4].astype(str).values.tolist()) == sorted(expected.values.tolist())


def test_a_residence_ends_at_another_place_or_a_long_gap_but_not_at_a_false_hit():
    minutes = [0, 5, 6, 10, 20, 81, 3]
    detections = pd.DataFrame(
        {
            "time_utc": pd.to_datetime(minutes, unit="m", utc=True),
            "transmitter": list("aaaaaab"),
            "receiver": list("XXYXYYX"),
            "passed": [True, True, False, True, True, True, True],
        }
    )
    residences = find_residences(detections)
    assert residences[["transmitter", "receiver", "count"]].values.tolist() == [
        ["a", "X", 3],
        ["a", "Y", 1],
        ["a", "Y", 1],
        ["b", "X", 1],
    ]
    assert residences["last"][0] - residences["first"][0] == pd.Timedelta(minutes=10)
    assert find_residences(detections[:0]).empty
    with pytest.raises(InputError, match="no column 'station'"):
        find_residences(detections, place="station")
