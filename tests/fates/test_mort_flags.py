"""Thresholds learned from live fish, against mort and on small inputs."""

import json

import pandas as pd
import pytest

from telefate import InputError, find_residences, flag_deaths


def test_the_arctic_char_are_flagged_as_mort_flags_them_in_every_run(real_data):
    folder = real_data / "reference"
    peer = json.loads((folder / "mort_results.json").read_text(encoding="utf-8"))
    char = pd.read_csv(folder / "mort_detections.csv.gz")
    char["time_utc"] = pd.to_datetime(char["DateTimeUTC"], utc=True)
    names = {"animal": "ID", "place": "Station.Name"}
    residences = find_residences(char, max_gap_s=86_400, **names)
    runs = [
        {"method": "last"},
        {"method": "any"},
        {"method": "cumulative"},
        {"method": "all"},
        {"method": "any", "backwards": True},
        {"method": "infrequent", "heard_days": 3, "window": 52 * 7},
        {"method": "infrequent", "heard_days": 0.5, "window": ("2006-06-15", "2006-10-15")},
        {"method": "any", "seasons": pd.read_csv(folder / "mort_seasons.csv")},
        {"method": "any", "drift": pd.read_csv(folder / "mort_ddd.csv")},
    ]
    for options, run in zip(runs, peer["runs"], strict=True):
        ours = flag_deaths(residences, **names, **options).iloc[:, :4]
        expected = [list(row.values())[:4] for row in run["flagged"]]
        assert [[str(cell)[:19] for cell in row] for row in ours.values] == expected, run["args"]
    thresholds = flag_deaths(residences, **names).groupby("method")["threshold_days"].first()
    assert thresholds.tolist() == pytest.approx(
        [peer["threshold_days"], peer["threshold_cumulative_days"]]
    )


@pytest.fixture
def residences():
    """The live fish's longest residence is 10 days, and its longest run at one place 30."""
    rows = [
        *[("live", "X", 0, 10), ("live", "X", 28, 30), ("live", "Y", 40, 50)],
        *[("long", "X", 0, 1), ("long", "Y", 2, 3), ("long", "Y", 5, 16), ("long", "Y", 20, 21)],
        *[("sparse", "Z", 0, 0), ("sparse", "Z", 31, 31)],
        *[("drifts", "X", 0, 6), ("drifts", "Z", 7, 12)],
    ]
    table = pd.DataFrame(rows[::-1], columns=["transmitter", "receiver", "first", "last"])
    return table.assign(**{n: pd.to_datetime(table[n], unit="D") for n in ("first", "last")})


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"method": "last"}, {}),
        ({"method": "any"}, {"long": 5}),
        ({"method": "any", "backwards": True}, {"long": 2}),
        ({"method": "cumulative"}, {"sparse": 0}),
        ({"method": "all"}, {"long": 5, "sparse": 0}),
        ({"method": "last", "drift": [("X", "Z")]}, {"drifts": 0}),
        ({"method": "last", "drift": [("Z", "X")]}, {}),
        ({"method": "any", "seasons": ("1970-01-25", "1970-03-01")}, {"live": 40}),
        ({"method": "infrequent", "heard_days": 1, "window": 5}, {"sparse": 31}),
    ],
)
def test_each_method_flags_its_own_kind_of_stillness(residences, options, expected):
    flagged = flag_deaths(residences, **options).set_index("transmitter")
    assert (flagged["first"] - pd.Timestamp(0)).dt.days.to_dict() == expected


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "cumulativ"}, "cumulative"),
        ({"method": "infrequent"}, "needs `heard_days`"),
        ({"animal": "fish"}, "no column 'fish'"),
        ({"seasons": ("spring", "fall")}, "not two times"),
        ({"drift": ["X", "Y", "Z"]}, "pairs"),
        ({"drift": [("X", "Y"), ("X", "Z")]}, "No animal moved"),
    ],
)
def test_bad_arguments_are_explained(residences, options, words):
    with pytest.raises(InputError, match=words):
        flag_deaths(residences, **options)


@pytest.mark.parametrize(
    ("method", "argument", "text", "expected"),
    [
        ("last", "drift", "from,to\nX,Z\n", ["drifts"]),
        ("any", "seasons", "start,end\n25/01/1970,31/03/1970\n", ["live"]),
    ],
)
def test_drift_and_seasons_may_be_files(residences, tmp_path, method, argument, text, expected):
    path = tmp_path / "pairs.csv"
    path.write_text(text, encoding="utf-8")
    assert list(flag_deaths(residences, method, **{argument: path})["transmitter"]) == expected
