"""Outages from receivers' events, and what they do to exits and fates. All is simulated."""

from dataclasses import replace

import pandas as pd
import pytest
from small_study import END, START, SmallStudy, days, fates_of

from telefate.effort.listening import settle_listening
from telefate.geometry.roles import build_array
from telefate.ingest.reduce import reduce_downloads
from telefate.study.load import load_study


def daily(first, last):
    return [(str(day), "running") for day in days(first, last)]


@pytest.fixture(scope="module")
def quiet_pass(tmp_path_factory):
    study = SmallStudy(stations=["B", "C", "D", "pass"])
    study.fish("alive").roams()
    study = load_study(study.write(tmp_path_factory.mktemp("study")))
    array = build_array(study)
    return study, array, reduce_downloads(study, array)


def deaf_spans(quiet_pass, events, heard=()):
    study, array, reduced = quiet_pass
    table = pd.DataFrame(events, columns=["time", "kind"]).assign(receiver="VR2W-pass")
    table["time"] = pd.to_datetime(table["time"], utc=True, format="ISO8601")
    logged = pd.DataFrame({"receiver": "VR2W-pass", "day": pd.to_datetime(list(heard), utc=True)})
    logged = pd.concat([reduced.logged_days, logged]) if heard else reduced.logged_days
    array, _ = settle_listening(study, array, replace(reduced, events=table, logged_days=logged))
    return [f"{span.start:%m-%d} {span.end:%m-%d}" for span in array.deaf.itertuples()]


OFF, ON, STOP = ("2021-05-01", "offloaded"), ("2021-07-01", "started"), ("2021-05-01", "stopped")
SPRING, AUTUMN = daily(START, "2021-04-30"), daily("2021-07-01", END)
CASES = {
    "no events": ([], [], []),
    "silent with daily records": (daily(START, END), [], []),
    "offload to start": ([OFF, ON], [], ["05-01 07-01"]),
    "readings beside both": (
        [OFF, ("2021-05-01 00:01", "running"), (ON[0], "running"), ON], [], ["05-01 07-01"]
    ),
    "restarted at once": ([OFF, ("2021-05-01 00:20", "started")], [], []),
    "offloaded and left running": ([OFF, ("2022-01-05", "offloaded")], [], []),
    "a detection refutes it": ([OFF, ON], ["2021-06-03"], []),
    "detections on its first and last day": (
        [("2021-05-01 10:00", "offloaded"), ("2021-07-01 10:00", "started")],
        ["2021-05-01", "2021-07-01"],
        ["05-02 07-01"],
    ),
    "stop to start": ([STOP, ("2021-06-01", "offloaded"), ON], [], ["05-01 07-01"]),
    "stop to a detection": ([STOP], ["2021-06-03"], ["05-01 06-03"]),
    "last offload": ([OFF], [], ["05-01 01-01"]),
    "later detections without events": ([*SPRING, OFF], ["2021-11-03"], []),
    "gap in daily records": (SPRING + AUTUMN, [], ["05-01 07-01"]),
    "gap with a detection": (SPRING + AUTUMN, ["2021-06-03"], []),
    "died before its offload": ([*SPRING, ("2022-01-05", "offloaded")], [], ["05-01 01-01"]),
    "earlier events missing": ([ON, *AUTUMN], [], []),
    "monthly records": ([(f"2021-{month:02}-01", "running") for month in range(1, 7)], [], []),
    "stopped before the study": ([("2020-05-01", "stopped")], [], ["01-01 01-01"]),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_when_an_exit_was_deaf(quiet_pass, case):
    events, heard, expected = CASES[case]
    assert deaf_spans(quiet_pass, events, heard) == expected


def log_events(study, station, *events):
    words = {"started": "Initialization", "offloaded": "Data Upload", "running": "Daily Pings"}
    study.tables.setdefault("downloads/events", []).extend(
        {"Date and Time (UTC)": f"{day} 00:00:00", "Receiver": f"VR2W-{station}"}
        | {"Description": words[kind], "Data": "", "Units": ""}
        for day, kind in events
    )


def test_fates_allow_for_outages(tmp_path):
    study = SmallStudy(stations=["A", "B", "C", "D", "pass"])
    study.station("E", (6000, 6000))
    study.fish("alive").roams()
    study.fish("before").roams(until="2021-02-20")
    study.fish("during").roams(until="2021-05-20")
    dead = study.fish("dead through an outage").roams(until="2021-03-01")
    dead.heard("A", "2021-03-02", "2021-04-30").heard("A", "2021-10-01", END)
    study.fish("dead till the last offload").roams(until="2021-03-01").heard(
        "E", "2021-03-02", "2021-06-30"
    )
    log_events(study, "pass", *SPRING, *AUTUMN)
    log_events(study, "A", OFF, ("2021-10-01", "started"))
    log_events(study, "E", ("2021-07-01", "offloaded"))
    results = study.analyse(tmp_path)
    fates, evidence = fates_of(results), results.evidence.set_index("fish")
    assert fates["rule"][["before", "during"]].tolist() == ["vanished", "exit_deaf"]
    dead = ["dead through an outage", "dead till the last offload"]
    assert (
        fates.loc[dead, ["fate", "date"]].to_numpy().tolist()
        == [["natural_death", "2021-03-02"]] * 2
    )
    assert evidence["still_share"][dead].tolist() == [1, 1]
    assert not evidence["went_quiet"].any()
    assert results.exits["deaf_days"].tolist() == [61]
    checks = results.checks
    assert "61 days (2021-05-01 to 2021-06-30)" in checks.set_index("check")["message"]["exit_deaf"]
    assert checks["row"][checks["check"] == "receiver_outage"].tolist() == [2, 6, 7]
    silences = checks["message"][checks["check"] == "receiver_silent"]
    assert silences.str.contains("2021-01-01 to 2021-03-01").all()  # before the dead tags came


def test_an_empty_later_log_shows_that_only_its_events_are_missing(tmp_path):
    study = SmallStudy(stations=["B", "C", "D"])
    study.station("pass", receiver="VR2W-77")
    study.fish("alive").roams()
    log_events(study, "77", OFF)
    study.write(tmp_path)
    header = "Date and Time (UTC),Receiver,Transmitter\n"
    (tmp_path / "downloads" / "VR2W_77_20220104_1.csv").write_text(header, encoding="utf-8")
    assert study.analyse(tmp_path).exits["deaf_days"].tolist() == [0]


def test_daily_records_show_that_the_data_go_on_after_the_last_fish(tmp_path):
    study = SmallStudy(stations=["B", "C", "D"])
    for number in range(3):
        study.fish(f"fish {number}").roams(until="2021-06-30")
    for station in "BCD":
        log_events(study, station, *daily(START, END))
    assert set(study.analyse(tmp_path).fates["rule"]) == {"vanished"}
