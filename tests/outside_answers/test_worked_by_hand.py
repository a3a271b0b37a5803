"""Estimators on invented inputs that are small enough to work out by hand."""

from math import exp, log, sqrt

import pandas as pd
import pytest

import telefate


def test_chapman_robson_with_hoenigs_correction_and_smiths_error():
    """Counted from age 2, the 100 fish have 25 + 2 x 15 = 55 years among them."""
    survival = 55 / (100 + 55 - 1)
    z = -log(survival) - 99 * 98 / (100 * 56 * 154)
    expected = [60 * survival, 60 * survival**2]
    chi2 = (25 - expected[0]) ** 2 / expected[0] + (15 - expected[1]) ** 2 / expected[1]
    se = (1 - exp(-z)) / sqrt(100 * exp(-z)) * sqrt(chi2 / 2)

    catch = pd.DataFrame({"age": [2, 3, 4], "count": [60, 25, 15]})
    found = telefate.catch_curve(catch, (2, 4)).set_index("label").loc["chapman-robson"]
    assert list(found[["estimate", "se", "lower", "upper"]]) == pytest.approx(
        [z, se, z - 1.959964 * se, z + 1.959964 * se]
    )


def day(number):
    return pd.Timestamp("2021-01-01", tz="UTC") + pd.Timedelta(days=number)


@pytest.fixture
def residences():
    """From a ping a day. Before its last move, "live" stays 4 days, and 9 at X with the gap."""
    heard = {
        "live": [("X", 0, 4), ("X", 8, 9), ("Y", 10, 11), ("X", 12, 13)],
        "level": [("X", 0, 1), ("Y", 2, 6)],
        "still": [("Y", 0, 1), ("X", 2, 7)],
        "faint": [("X", 0, 1), ("Y", 2, 2), ("Y", 7, 8), ("Y", 14, 14)],
    }
    pings = [
        (day(number), fish, receiver)
        for fish, visits in heard.items()
        for receiver, first, last in visits
        for number in range(first, last + 1)
    ]
    detections = pd.DataFrame(pings, columns=["time_utc", "transmitter", "receiver"])
    return telefate.find_residences(detections, max_gap_s=86_400)


@pytest.mark.parametrize(
    ("options", "flagged"),
    [
        # The 4 days of "level" equal the threshold, and so do not pass it.
        ({"method": "last"}, ["still", day(2), 5, 4]),
        ({"method": "cumulative"}, ["faint", day(2), 12, 9]),
        (
            {"method": "infrequent", "heard_days": 2, "window": ("2021-01-06", "2021-01-16")},
            ["faint", day(7), 1, 2],
        ),
    ],
    ids=["last", "cumulative", "infrequent"],
)
def test_morts_methods_give_the_date_the_days_and_the_threshold(residences, options, flagged):
    found = telefate.flag_deaths(residences, **options)
    columns = ["transmitter", "first", "days", "threshold_days"]
    assert found[columns].to_numpy().tolist() == [flagged]
