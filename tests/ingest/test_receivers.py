"""Receivers that move, and receivers of two makes that share a serial."""

import pytest
from small_study import SmallStudy, position

from telefate import InputError
from telefate.pipeline import judge

STATIONS = "station,receiver,latitude,longitude\nNorth,{},27.40,-82.60\n"


def with_boat(tmp_path, easts_m, listed=True, **dates):
    study = SmallStudy()
    for name in ("one", "two"):
        study.fish(name).roams(every=9)
    study.fish("followed").roams(until="2021-05-01", every=9)
    if listed:
        study.station("boat", (9000, 9000), **dates)
    study.tables["downloads/boat"] = [
        {"time_utc": f"2021-{month:02}-20 10:0{minute}:07", "transmitter": "A69-1601-3"}
        | {"receiver": "VR2W-boat", **position(east_m, 9000)}
        for month, east_m in zip((6, 8, 10, 12), easts_m, strict=True)
        for minute in (0, 2)
    ]
    return judge(study.write(tmp_path))


@pytest.mark.parametrize(
    "options", [{}, {"listed": False}, {"deployed": "2021-06-01", "recovered": "2022-01-01"}]
)
def test_a_moving_receiver_places_fish_and_is_no_station_and_no_search(tmp_path, options):
    easts_m = [9000, 11_000, 13_000, 15_000]
    observations, scenarios, findings = with_boat(tmp_path, easts_m, **options)
    fixes = observations.detections.residences.query("by_hand")
    assert list(fixes["longitude"]) == pytest.approx([position(e, 0)["longitude"] for e in easts_m])
    assert set(scenarios.baseline.fates["fate"]) == {"alive"}
    assert not len(observations.effort.searches)
    boat = set(observations.effort.windows) & {"boat"}
    assert observations.effort.listened_days(boat, -1e6, 1e6) == 0
    assert [found.check for found in findings].count("moving_receiver") == 1


@pytest.mark.parametrize(
    ("easts_m", "is_warned"), [([9000, 9040, 8950, 9100], False), ([9000, 9020, 0, 0], True)]
)
def test_a_swinging_mooring_or_one_stale_position_is_no_movement(tmp_path, easts_m, is_warned):
    observations, _, findings = with_boat(tmp_path, easts_m)
    assert not observations.detections.residences["by_hand"].any()
    assert ("receiver_moved" in {found.check for found in findings}) == is_warned


def two_pings(header, row):
    return header + "".join(row.format(f"2020-03-14T10:0{minute}:07Z") for minute in (0, 2))


VUE = two_pings("Date and Time (UTC),Receiver,Transmitter\n", "{},VR2-871,A69-1601-11\n")
THELMA = two_pings("Date and Time (UTC),ID,Protocol,Receiver\n", "{},12,R64K,000871\n")
TAGS = "fish,transmitter,released\nF1,11,2020-01-01\nF2,12,2020-01-01\n"
BOTH = STATIONS.format("VR2-871") + "Pass,TBR700-871,27.5,-82.6\n"


def test_a_bare_serial_is_of_its_format_s_make(record, read):
    logs = {"vue.csv": VUE, "thelma.csv": THELMA}
    reduced = record(logs, tags=TAGS, stations=BOTH)
    assert reduced.residences["station"].tolist() == ["North", "Pass"]
    assert set(reduced.receivers["receiver"]) == {"VR2-871", "TBR700-871"}
    unlisted = record(logs, tags=TAGS, stations=STATIONS.format("VR2-871"))
    assert unlisted.account["unknown_receiver"].sum() == 2
    assert set(read(VUE, THELMA)["receiver"]) == {"VR2-871", "TBR-871"}


def test_a_bare_serial_of_no_known_make_stops_the_run(record):
    plain = two_pings("time_utc,transmitter,receiver\n", "{},12,871\n")
    with pytest.raises(InputError, match="could be 'VR2-871' or 'TBR700-871'"):
        record({"vue.csv": VUE, "plain.csv": plain}, tags=TAGS, stations=BOTH)
