"""Two exports of one simulated log, whose times differ."""

import numpy as np
import pandas as pd
import pytest

from telefate.ingest import copies

HOUR_S, DAY_S = 3600, 86_400
TAGS = "fish,transmitter,released\n" + "".join(f"F{n},A69-1601-{n},2020-01-01\n" for n in range(4))


def simulated(n_visits=60, days=300, seed=1):
    """Visits of five pings by tags 0 to 2, and ten strays of tag 3, a day apart or more."""
    rng = np.random.default_rng(seed)
    starts = (np.arange(n_visits) + rng.uniform(0, 0.5, n_visits)) * days * DAY_S / n_visits
    seconds = (starts[:, None] + rng.uniform(60, 180, (n_visits, 5)).cumsum(axis=1)).ravel()
    strays = np.linspace(0.03, 0.97, 10) * days * DAY_S
    tags = [*np.repeat(rng.integers(0, 3, n_visits), 5), *[3] * 10]
    return pd.DataFrame({"s": np.append(seconds, strays).round(), "tag": tags}).sort_values("s")


def vue(pings, later_s=0, receiver="VR2W-100001", layout="%Y-%m-%d %H:%M:%S"):
    times = pd.Timestamp("2020-02-01") + pd.to_timedelta((pings["s"] + later_s).round(), unit="s")
    rows = times.dt.strftime(layout) + f",{receiver},A69-1601-" + pings["tag"].astype(str)
    return "\n".join(["Date and Time (UTC),Receiver,Transmitter", *rows, ""])


SHIFTS = {
    "a few seconds": lambda s: -6,
    "drift from nothing": lambda s: s * 2e-5,
    "an hour": lambda s: HOUR_S,
    "a zone and drift": lambda s: -9.5 * HOUR_S + s * 3e-5,
    "summer time": lambda s: np.where((s > 36 * DAY_S) & (s < 274 * DAY_S), -4, -5) * HOUR_S,
}


@pytest.mark.parametrize("n_visits", [12, 60, 3000])
@pytest.mark.parametrize("shift", SHIFTS)
def test_a_shifted_copy_changes_nothing(read, shift, n_visits):
    pings = simulated(n_visits)
    alone, both = read(vue(pings)), read(vue(pings), vue(pings, SHIFTS[shift](pings["s"])))
    pd.testing.assert_frame_equal(both, alone)
    assert (~both["passed"]).sum() == 10
    assert f"log1.csv: {len(pings):,} row(s) of VR2W-100001 repeat" in both.attrs["said"]


def test_a_study_counts_the_copy_as_duplicates_and_says_why(record):
    pings = simulated()
    logs = {"a.csv": vue(pings), "a_fixed.csv": vue(pings, 41), "a_local.csv": vue(pings, -18_000)}
    for _ in ("parsed", "stored"):
        reduced = record(logs, tags=TAGS)
        counts = reduced.account[["used", "false", "duplicate"]].values.tolist()
        assert counts == [[300, 10, 0], [0, 0, 310], [0, 0, 310]]
        drift, zone = (found for found in reduced.findings if found.check == "shifted_copy")
        assert (drift.severity, zone.severity) == ("info", "warning")
        assert "downloads/a.csv with times that differ by +41 s" in drift.message
        assert "-5 h" in zone.message and "shorter name" in zone.message


@pytest.mark.parametrize("later_s", [17, 2 * HOUR_S])
def test_logs_that_partly_overlap_keep_each_ping_once(read, later_s):
    pings = simulated()
    day = pings["s"] / DAY_S
    both = read(vue(pings[day < 200]), vue(pings[day > 150], later_s))
    assert (len(both), (~both["passed"]).sum()) == (310, 10)


def test_an_extract_of_some_tags_and_receivers_gives_way_to_the_raw_log(read):
    pings, elsewhere = simulated(), simulated(seed=2)
    extract = vue(pings[pings["tag"] > 1], pings["s"][pings["tag"] > 1] * 1e-5 + 3, "100001")
    extract += vue(elsewhere, receiver="100002").partition("\n")[2]
    both = read(extract, vue(pings))
    assert both["file"].str[-8:].value_counts().tolist() == [310, 310]
    assert (~both["passed"]).sum() == 20


def test_a_copy_in_another_zone_that_lost_its_seconds_gives_way(read):
    pings = simulated()
    both = read(vue(pings, -HOUR_S, layout="%Y-%m-%d %H:%M"), vue(pings))
    assert len(both) == 310 and "because it has seconds" in both.attrs["said"]


def test_a_short_log_is_known_even_when_shifted_clear_of_its_copy(read):
    pings = simulated()[:5]
    assert len(read(vue(pings), vue(pings, 6 * HOUR_S))) == 5


def test_a_log_of_two_strays_is_not_confirmed_by_its_copy(read):
    strays = simulated().query("tag == 3")[:2]
    assert read(vue(strays), vue(strays, np.array([4, 19])))["passed"].tolist() == [False, False]


def test_a_copy_is_found_among_pings_a_few_seconds_apart(read):
    pings = pd.DataFrame({"s": np.random.default_rng(4).uniform(3, 7, 5000).cumsum(), "tag": 1})
    assert len(read(vue(pings), vue(pings, HOUR_S + pings["s"] * 5e-5))) == 5000


def test_two_receivers_that_hear_the_same_pings_are_no_copies(read):
    pings = simulated()
    both = read(vue(pings), vue(pings, 6, "VR2W-100002"))
    assert len(both) == 620 and not both.attrs["said"]


@pytest.mark.parametrize("hours", [3, 200])
@pytest.mark.parametrize("overlap", [0, 30])
def test_successive_downloads_of_a_steady_tag_are_no_copies(read, hours, overlap):
    pings = pd.DataFrame({"s": np.arange(1, hours * HOUR_S, 90), "tag": 1})
    half = len(pings) // 2
    both = read(vue(pings[: half + overlap]), vue(pings[half:]))
    assert len(both) == len(pings) and not both.attrs["said"]


def test_other_pings_of_the_same_tags_and_months_are_no_copies(read):
    one, other = simulated(3000), simulated(3000, seed=2)
    assert not read(vue(one), vue(other)).attrs["said"]


def test_logs_that_do_not_overlap_are_never_compared(read, monkeypatch):
    monkeypatch.setattr(copies, "_pings", None)
    pings = simulated()
    assert len(read(vue(pings[:150]), vue(pings[150:]), vue(pings, 5, "VR2W-100002"))) == 620
