import pandas as pd
import pytest
from sample_logs import FATHOM_1, VUE_EVENTS, record

from telefate.ingest.logs.parse import Options, parse_file


@pytest.fixture
def parse(write):
    return lambda text: parse_file(write("a.csv", text), "a.csv", Options(""))


def events(log):
    return [
        f"{event.receiver} {pd.Timestamp(event.time_us, unit='us'):%d %H:%M} {event.kind}"
        for event in log.events
    ]


def test_a_vue_events_export_is_a_log_of_events_alone(parse):
    (log,) = parse(VUE_EVENTS).logs
    assert (log.format, log.rows) == ("vue_events", 0)
    assert events(log) == [
        "VR2W-100001 13 09:00 started",
        "VR2W-100001 13 09:00 running",
        "VR2W-100001 14 00:00 running",
        "VR2W-100002 14 00:00 running",
        "VR2W-100001 15 00:00 stopped",
        "VR2W-100001 15 12:00 offloaded",
    ]


@pytest.mark.parametrize(
    ("last", "kind"),
    [
        (record("HEALTH_VR2TX", "03-15 00:00:00", "0.0"), "stopped"),
        (record("HEALTH_VR2TX", "03-15 00:00:00", "0.01"), "running"),
        (record("EVENT", "03-15 00:00:00", "BATTERY_FAILURE"), "stopped"),
        (record("EVENT", "03-15 00:00:00", "TRANSPONDING_SESSION_END"), "running"),
    ],
    ids=["full", "nearly full", "battery", "other"],
)
def test_fathom_records_are_events_beside_the_detections(parse, last, kind):
    (log,) = parse(FATHOM_1 + last).logs
    assert log.rows == 3
    assert [event.removeprefix("VR2Tx-480001 ") for event in events(log)] == [
        "13 09:00 started",
        "13 09:00 running",
        "14 00:00 running",
        f"15 00:00 {kind}",
        "16 12:00 offloaded",
    ]


def test_events_on_a_reset_clock_are_counted_and_left_out(parse):
    (log,) = parse(VUE_EVENTS.replace("2020-03-13", "1970-01-01")).logs
    assert events(log)[0] == "VR2W-100001 14 00:00 running"
    assert "row 2: 2 row(s) of receiver events were passed over" in str(log.findings[0])


def test_an_unreadable_event_costs_no_detection(parse):
    (log,) = parse(FATHOM_1.replace("03-16 12", "03-16 99")).logs
    assert (len(log.columns["row"]), log.events) == (3, [])
    assert [(found.severity, found.check) for found in log.findings] == [
        ("warning", "events_not_read")
    ]


def test_an_events_export_among_logs_is_not_called_empty(read):
    frame = read(FATHOM_1, VUE_EVENTS)
    assert len(frame) == 3
    assert frame.attrs["said"].endswith("They show when it was listening.")
    assert "header" not in frame.attrs["said"]
