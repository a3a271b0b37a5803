import gzip

import pandas as pd
import pytest

from telefate.problems import InputError

HEADER = "time_utc,transmitter,receiver,latitude,longitude\n"


def visit(start, tag="A69-1601-11", receiver="VR2W-100001"):
    """Two pings a minute apart."""
    times = pd.date_range(start, periods=2, freq="min")
    return "".join(f"{time},{tag},{receiver},,\n" for time in times)


def fix(time, latitude, longitude=-82.6):
    return f"{time},A69-1601-11,,{latitude},{longitude}\n"


def plain(*rows):
    return {"log.csv": HEADER + "".join(rows)}


def utc(text):
    return pd.Timestamp(text, tz="UTC")


def counts(result):
    totals = result.account.drop(columns=["file", "format", "rows"]).sum()
    return totals[totals > 0].to_dict()


def severities(result):
    return {
        finding.check: finding.severity for finding in result.findings if finding.check != "used"
    }


def test_a_residence_ends_at_a_gap_over_an_hour_and_at_local_midnight(record):
    starts = ["03-14 10:00", "03-14 11:01", "03-14 12:03", "03-14 23:59", "03-15 03:59"]
    stays = record(plain(*(visit(f"2020-{start}") for start in starts))).residences
    assert stays["count"].tolist() == [4, 2, 2, 1, 1]
    assert stays.loc[0, ["first", "last"]].tolist() == [
        utc("2020-03-14 10:00"),
        utc("2020-03-14 11:02"),
    ]
    assert stays.loc[0, ["fish", "station", "role", "latitude", "by_hand"]].tolist() == [
        *("F1", "North", "bay", 27.4, False)
    ]


def test_overlapping_stations_each_keep_one_residence(record):
    stations = "station,receiver,latitude,longitude\nA,1,27.4,-82.6\nB,2,27.401,-82.6\n"
    rows = [visit(f"2020-03-14 10:{n}0", receiver=1 + n % 2) for n in range(4)]
    stays = record(plain(*rows), stations=stations).residences
    assert stays[["station", "count"]].to_numpy().tolist() == [["A", 4], ["B", 4]]


def test_reused_tags_and_moved_receivers_are_matched_by_time(record):
    result = record(
        plain(
            *(visit(f"2020-{month:02}-10") for month in (1, 2, 4, 6, 7, 9, 12)),
            visit("2020-02-11", tag="A69-9001-11"),
            visit("2020-02-12", receiver="VR2W-100002"),
            "2020-02-13 00:00:00,A69-1601-11,VR2W-100001,,\n" * 2,
        ),
        tags="fish,transmitter,released,expires\n"
        "F1,A69-1601-11,2020-02-01,2020-03-01\nF2,A69-1601-11,2020-06-01,2020-11-01\n",
        stations="station,receiver,latitude,longitude,deployed,recovered\n"
        "North,100001,27.4,-82.6,2020-01-01,2020-07-01\nSouth,100001,27.3,-82.6,2020-08-01,\n",
    )
    assert result.residences[["fish", "station"]].to_numpy().tolist() == [
        ["F1", "North"],
        ["F2", "North"],
        ["F2", "South"],
    ]
    assert counts(result) == {
        "used": 6,
        "duplicate": 1,
        "false": 1,
        "unknown_tag": 2,
        "before_release": 2,
        "after_battery": 4,
        "unknown_receiver": 2,
        "outside_deployment": 2,
    }
    missing = next(found for found in result.findings if found.check == "unknown_receiver")
    assert (missing.severity, missing.file, missing.row) == ("warning", "downloads/log.csv", 18)
    assert "VR2W-100002 (2)" in missing.message
    assert result.receivers[["receiver", "detections"]].to_numpy().tolist() == [
        ["100001", 16],
        ["VR2W-100002", 2],
    ]
    assert result.receivers["last"][0] == utc("2020-12-10 00:01")


def test_windows_hold_their_start_and_not_their_end(record):
    tags = "fish,transmitter,released,expires\nF1,11,2020-03-14T10:01Z,2020-03-14T11:01Z\n"
    result = record(plain(visit("2020-03-14 10:00"), visit("2020-03-14 11:00")), tags=tags)
    assert counts(result) == {"used": 2, "before_release": 1, "after_battery": 1}


def test_a_bare_id_in_the_tag_table_matches_only_one_code(record):
    tags = "fish,transmitter,released\nF1,011,2020-01-01\n"
    stray = "2020-05-01 00:00:00,A69-9001-11,VR2W-100001,,\n"
    assert counts(record(plain(visit("2020-03-14"), stray), tags=tags)) == {"used": 2, "false": 1}
    with pytest.raises(InputError, match=r"tags\.csv, row 2.*A69-1601-11 or A69-9001-11"):
        record(plain(visit("2020-03-14"), visit("2020-03-15", tag="A69-9001-11")), tags=tags)


def test_a_bare_id_in_a_log_matches_only_one_code(record):
    assert counts(record(plain(visit("2020-03-14", tag="11")))) == {"used": 2}
    tags = "fish,transmitter,released\nF1,A69-1601-11,2020-01-01\nF2,A69-9001-11,2020-01-01\n"
    with pytest.raises(InputError, match=r"tags\.csv, rows 2 and 3"):
        record(plain(visit("2020-03-14", tag="11")), tags=tags)


def test_a_hand_tracking_stop_ends_out_of_range_of_where_it_began(record):
    # 0.001 degrees of latitude are 111 m, and the range is 300 m.
    drift = [fix(f"2020-03-14 15:0{n}", 27.4 + n / 1000) for n in range(7)]
    later = fix("2020-03-14 17:00", 27.406), fix("2020-03-16 02:00", 27.4)
    result = record(plain(*drift, *later))
    stops = result.residences
    assert stops["count"].tolist() == [3, 3, 1, 1, 1]
    assert stops["latitude"].tolist() == pytest.approx([27.401, 27.404, 27.406, 27.406, 27.4])
    assert stops["by_hand"].all() and set(stops["station"]) == {""}
    assert set(stops["range_m"]) == {300}
    assert result.search_days.tolist() == [utc("2020-03-14 04:00"), utc("2020-03-15 04:00")]
    assert result.receivers.empty


def test_a_stop_on_the_180th_meridian_stays_there_and_far_fixes_are_named(record):
    result = record(
        plain(fix("2020-03-14 15:00", 0, 179.9995), fix("2020-03-14 15:01", 0, -179.9999))
    )
    assert result.residences["longitude"].tolist() == pytest.approx([179.9998])
    assert severities(result) == {"fix_far_away": "warning"}


def test_a_fix_with_only_a_day_stays_on_that_day(record):
    assert record(plain(fix("2020-01-01", 27.4))).search_days.tolist() == [utc("2020-01-01 05:00")]


def test_a_studys_zone_is_for_its_vr100_files_and_leaves_legacy_vue_alone(record):
    logs = {
        "boat.csv": "Date,Time,Code Space,ID,Signal (dB),Latitude,Longitude\n"
        "2020-03-20,10:00:00,A69-1601,99,70,27.4,-82.6\n"
        "2020-03-14,10:00:30,A69-1601,11,70,,\n2020-03-14,10:00:00,A69-1601,11,70,27.4,-82.6\n",
        "old.csv": "Date/Time,Code Space,ID,Receiver S/N\n"
        "2020-03-14 10:00:00,A69-1601,11,100001\n2020-03-14 10:00:30,A69-1601,11,100001\n",
    }
    with pytest.raises(InputError, match=r"boat\.csv.*`timezone` under \[downloads\]"):
        record(logs)
    result = record(logs, settings='[downloads]\ntimezone = "America/New_York"')
    assert result.residences["first"].tolist() == [utc("2020-03-14 10:00"), utc("2020-03-14 14:00")]
    assert counts(result) == {"used": 3, "false": 1, "no_position": 1}
    assert len(result.search_days) == 2


@pytest.mark.parametrize(("day", "severity"), [("14", "info"), ("15", "warning")])
def test_rows_with_no_gps_fix_matter_only_on_a_day_with_no_good_one(record, day, severity):
    log = (
        "Date,Time,Code Space,ID,Signal (dB),Latitude,Longitude\n"
        "2020-03-14,10:00:00,A69-1601,11,70,27.4,-82.6\n"
        "2020-03-14,10:00:30,A69-1601,11,70,27.4,-82.6\n"
        f"2020-03-{day},23:00:00,A69-1601,11,70,,\n2020-03-{day},23:00:30,A69-1601,11,70,,\n"
    )
    result = record({"boat.csv": log}, settings='[downloads]\ntimezone = "America/New_York"')
    assert severities(result) == {"no_position": severity}


def test_header_only_logs_share_one_finding(record):
    result = record(plain(visit("2020-03-14")) | {"a.csv": HEADER, "b.csv": HEADER})
    (finding,) = (found for found in result.findings if found.check != "used")
    assert finding.check == "empty_log"
    assert "downloads/a.csv, downloads/b.csv" in finding.message


MAPPING = """[[downloads.mapping]]
files = "hourly*"
columns = { date = "Day", time = "Hour", fish = "Animal", station = "Site", count = "Pings" }
"""
HOURLY = (
    "Day,Hour,Animal,Site,Pings\n2020-03-14,10:00,f1,north,4\n2020-03-14,11:00,F1,North,3\n"
    "2020-03-14,12:00,F1,North,0\n2020-03-14,13:00,F1,North,1\n"
)


def test_a_mapping_reads_hourly_counts_by_fish_and_station(record):
    logs = {"hourly.csv.gz": gzip.compress(HOURLY.encode())}
    with pytest.raises(InputError, match=r"`timezone` under \[\[downloads.mapping\]\]"):
        record(logs, settings=MAPPING)
    result = record(logs, settings=MAPPING + 'timezone = "America/Chicago"')
    assert result.residences[["first", "count"]].to_numpy().tolist() == [
        [utc("2020-03-14 15:00"), 7]
    ]
    assert counts(result) == {"used": 2, "false": 1, "no_pings": 1}
    assert result.receivers["receiver"].tolist() == ["VR2W-100001"]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("fish =", "fsh =", "Did you mean 'fish'"),
        ('fish = "Animal",', "", "no column gives the tag"),
        ('"Site"', '"Place"', "row 1 would need 'Place'"),
    ],
)
def test_a_faulty_mapping_is_explained(record, old, new, said):
    with pytest.raises(InputError, match=said):
        record({"hourly.csv": HOURLY}, settings=MAPPING.replace(old, new))


def test_a_study_adds_its_own_profile(record, write):
    profile = write(
        "mine.toml",
        'format = 1\nname = "mine"\nrecognise = ["When", "Code"]\ntimezone = "UTC"\n'
        "serial_in_file_name = '^(\\d+)'\ncolumns = { time = 'When', transmitter = 'Code' }\n",
    )
    log = "When,Code\n2020-03-14 10:00:00,11\n2020-03-14 10:00:30,11\n"
    result = record({"100001.csv": log}, settings='[downloads]\nprofiles = "mine.toml"')
    assert result.account[["format", "used"]].to_numpy().tolist() == [["mine", 2]]
    assert profile in result.inputs


def test_unreadable_files_stop_a_study_together_unless_ignored(record):
    logs = plain(visit("2020-03-14")) | {"raw/a.vrl": b"VRLF", "dives.csv": "diver,depth\nA,3\n"}
    with pytest.raises(InputError, match=r"(?s)dives\.csv.*ignore.*a\.vrl.*ignore"):
        record(logs)
    result = record(logs, settings='[downloads]\nignore = ["raw", "dives.*"]')
    assert [path.name for path in result.inputs] == ["log.csv"]
    assert [found.file for found in result.findings if found.check != "used"] == [
        "downloads/dives.csv",
        "downloads/raw/a.vrl",
    ]


@pytest.mark.parametrize("path", [".", "downloads/**/*.csv", "downloads/log.csv"])
def test_downloads_are_found_by_folder_glob_or_name(record, path):
    result = record(plain(visit("2020-03-14")), settings=f'[downloads]\npath = "{path}"')
    assert result.account["file"].tolist() == ["downloads/log.csv"]


@pytest.mark.parametrize(
    ("logs", "said"),
    [
        ({}, "no such file or folder"),
        ({"README.md": "Nothing yet"}, "no detection log"),
        (plain(), "no detection matches"),
        (plain(visit("2020-03-14", tag="A69-1601-12")), "(?s)2 unknown_tag.*A69-1601-12"),
    ],
)
def test_a_study_with_nothing_to_judge_says_why(record, logs, said):
    with pytest.raises(InputError, match=said):
        record(logs)
