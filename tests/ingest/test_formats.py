import gzip

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sample_logs import zipped

from telefate.ingest.detections import read_detections
from telefate.problems import InputError

VUE = (
    "Date and Time (UTC),Receiver,Transmitter,Transmitter Name,Transmitter Serial,Sensor Value,"
    "Sensor Unit,Station Name,Latitude,Longitude\n"
    "2020-03-14 10:00:05,VR2W-100001,A69-1601-11\n"
    "2020-03-14 10:01:35,VR2W-100001,A69-1601-11,,,4.5,°C\n"
    '2020-03-14 10:03:00,VR2W-100001,A69-1601-11,,,,,"Dock, east"\n'
    "2020-03-14 10:04:10,VR2W-100001,A69-1601-11,,,Sensor Fault,,,+27.4,-82.6\n"
)
CLOCKS = ["10:00:05", "10:01:35", "10:03:00", "10:04:10"]
TIMES = [pd.Timestamp(f"2020-03-14 {clock}Z") for clock in CLOCKS]


def log(header, row):
    return "\n".join([header, *(row.format(clock) for clock in CLOCKS), ""])


SPLIT = log("Date(UTC),Time(UTC),Receiver,Transmitter", "2020-03-14,{},VR2W-100001,A69-1601-11")
LEGACY = log(
    "Date/Time,Code Space,ID,Receiver Name,Receiver S/N", "2020-03-14 {},A69-1601,11,,100001"
)
PLAIN = log("transmitter,receiver,time_utc", "A69-1601-11,100001,2020-03-14T{}Z")
VR100 = (
    "Date,Time,Code Space,ID,Data1,Units1,Signal (dB),Latitude,Longitude,Comment\n"
    "2020-03-14,10:01:00.250,A69-1601,11,2.5, m,80,27.41,-82.61,calm, clear\n"
    "2020-03-14,10:00:30.000,,,900,ms,60,27.41,-82.61,\n"
    "2020-03-14,10:00:00.500,A69-1601,11,,,70,,,\n"
    "2020-03-14,09:00:00.500,A69-1601,99,,,40,27.41,-82.61,\n"
)


SAME_DETECTIONS = {
    "vue": VUE,
    "split": SPLIT,
    "legacy": LEGACY,
    "plain": PLAIN,
    "marked, CRLF": "\ufeff" + VUE.replace("\n", "\r\n"),
    "CR": VUE.replace("\n", "\r"),
    "UTF-16": VUE.encode("utf-16"),
    "Windows code page": VUE.encode("cp1252"),
    "semicolons": VUE.replace(",", ";").replace(".", ","),
    "title and blank rows": "Spring download\n\n" + VUE + ",,,\n\n",
    "pasted twice": VUE + "\ufeff" + VUE,
    "no final line end": SPLIT.rstrip(),
    "day first": VUE.replace("2020-03-14", "14/03/2020"),
    "day numbers": SPLIT.replace("2020-03-14", "43904"),
    "padded dates": SPLIT.replace("2020-03-14", "2020-03-14 00:00:00"),
    "IDs as floats": LEGACY.replace(",11,", ",11.0,"),
    "gzip": gzip.compress(VUE.encode()),
    "zip": zipped({"a/log.csv.gz": gzip.compress(VUE.encode()), "__MACOSX/a/._log": b"\0\5"}),
}


@pytest.mark.parametrize("name", SAME_DETECTIONS)
def test_each_layout_and_way_of_saving_gives_the_same_detections(read, name):
    frame = read(SAME_DETECTIONS[name])
    assert frame["time_utc"].tolist() == TIMES
    assert set(frame["transmitter"]) == {"A69-1601-11"}
    assert frame["receiver"].str.endswith("100001").all()
    assert frame["min_lag_s"].tolist() == [90, 85, 70, 70]


def test_short_rows_keep_their_sensor_values_and_positions(read):
    frame = read(VUE)
    assert frame["sensor_value"].dropna().to_dict() == {1: 4.5}
    assert frame["sensor_unit"].dropna().to_dict() == {1: "°C"}
    assert frame["longitude"].dropna().to_dict() == {3: -82.6}
    assert frame["row"].tolist() == [2, 3, 4, 5]
    assert read(VUE.replace("+27.4,-82.6", "+0,+0"))["latitude"].isna().all()


def test_a_log_saved_as_a_workbook_is_read(read, tmp_path):
    rows = [(t.date(), t.time(), "VR2W-100001", "A69-1601-11") for t in TIMES]
    frame = pd.DataFrame(rows, columns=["Date (UTC)", "Time (UTC)", "Receiver", "Transmitter"])
    frame.to_excel(tmp_path / "log.xlsx", index=False)
    assert read(tmp_path / "log.xlsx")["time_utc"].tolist() == TIMES


def test_one_path_may_be_given_alone(write):
    assert len(read_detections(str(write("log.csv", VUE)))) == 4


def test_vr100_needs_a_zone(read):
    with pytest.raises(InputError, match=r"log0\.csv, row 2.*`timezone`"):
        read(VR100)


@pytest.mark.parametrize(
    ("zone", "first"),
    [("UTC-6", "15:00"), ("-06:00", "15:00"), ("+05:30", "03:30"), ("america/new_york", "13:00")],
)
def test_vr100_is_put_in_order_filtered_and_moved_to_utc(read, write, zone, first):
    frame = read(write("VR100_10320_D2020.03.15T08.00.00.csv", VR100), timezone=zone)
    assert frame["time_utc"][0] == pd.Timestamp(f"2020-03-14 {first}:00.5Z")
    assert frame["passed"].tolist() == [False, True, True]
    assert set(frame["receiver"]) == {"VR100-10320"}
    assert frame["sensor_unit"][2] == "m"
    assert "row 3: 1 row(s) were set aside: they name no tag" in frame.attrs["said"]
    assert "row 4: 1 row(s) have no GPS fix" in frame.attrs["said"]


def test_a_zone_applies_only_to_logs_that_state_none(read):
    for stated in (VUE, SPLIT, PLAIN, LEGACY.replace(",A69", "Z,A69")):
        assert read(stated, timezone="UTC-6")["time_utc"].tolist() == TIMES
    shifted = read(LEGACY, timezone="UTC-6")
    assert shifted["time_utc"][0] == TIMES[0] + pd.Timedelta(hours=6)
    assert "read as UTC-06:00, not as UTC" in shifted.attrs["said"]


def test_a_plain_log_mixes_detections_and_hand_fixes(read):
    frame = read(
        "time_utc,transmitter,receiver,latitude,longitude\n"
        "2020-03-14 10:00:00,A69-1601-11,R1,27.4,-82.6\n"
        "2020-03-14 10:01,A69-1601-11,NA,27.5,-82.6\n"
        "2020-03-14 10:02:00,A69-1601-11,,,\n"
    )
    assert frame["by_hand"].tolist() == frame["passed"].tolist() == [False, True]
    assert frame.attrs["said"].endswith("they have neither a receiver nor a position.")


def test_names_survive_a_spreadsheet_or_are_queried(read):
    grouped = read(LEGACY.replace(",11,", ',"26,451",').replace("100001", "Ba\u0301y"))
    assert grouped.loc[0, ["transmitter", "receiver"]].tolist() == ["A69-1601-26451", "Báy"]
    log = PLAIN.replace("100001", "Łeba").encode("cp1250")
    assert read(log, encoding="cp1250")["receiver"][0] == "Łeba"
    assert "not UTF-8" in read(log.replace(b"eba", b"\xe9ba")).attrs["said"]


def test_ids_stay_text(read):
    rows = [f"2020-03-14 10:00:0{n},{tag},007" for n, tag in enumerate(["1E5", "NA", "042"])]
    frame = read("\n".join(["time_utc,transmitter,receiver", *rows, ""]))
    assert frame["transmitter"].tolist() == ["1E5", "NA", "042"]
    assert set(frame["receiver"]) == {"007"}


@pytest.mark.parametrize("lost", range(1, 44, 2))
def test_a_last_row_cut_anywhere_is_set_aside(read, lost):
    whole = SPLIT.replace("-11\n", "-1123\n").rstrip()
    frame = read(whole[:-lost])
    assert frame["time_utc"].tolist() == TIMES[:3]
    assert "row 5: The last row looks cut short" in frame.attrs["said"]


def test_a_cut_that_leaves_another_tags_id_is_set_aside(read):
    rows = SPLIT.replace("-11\n", "-1123\n", 1).rstrip()
    assert len(read(rows)) == 3


@pytest.mark.parametrize("year", ["1970", "2200"])
def test_a_reset_clock_is_set_aside(read, year):
    frame = read(VUE.replace("2020", year, 2))
    assert frame["time_utc"].tolist() == TIMES[2:]
    assert "row 2: 2 row(s) were set aside: they are dated before 1990" in frame.attrs["said"]


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.csv", "", "is empty"),
        ("a.csv", VUE.partition("\n")[0], "a header but no detections"),
        (
            "a.csv",
            "Date/Time,Receiver,Description,Data,Units\n2020-01-01,1,Battery,3,V\n",
            "events",
        ),
        ("~$log.xlsx", b"\0\1", "lock or system file"),
        (".DS_Store", b"\0\1", "lock or system file"),
        ("site.JPG", b"\xff\xd8\0", "note or a picture"),
        ("README", "1,2,3", "it is a note"),
        ("trip.txt", "On 2020-03-14 we dived, and North was fouled.\nNew battery.\n", "a note"),
        ("log.vrl", b"VRLF\0", "its export was read"),
    ],
)
def test_files_without_detections_are_named(read, write, tmp_path, name, content, said):
    write("log.csv", VUE)
    write(name, content)
    frame = read(tmp_path)
    assert len(frame) == 4
    assert name in frame.attrs["said"] and said in frame.attrs["said"]


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.dat", b"VRLF\0\0", "binary log.*Export"),
        ("a.vdat", b"\0\0", "binary log.*Export"),
        ("a.txt", "when,tag,where\n2020-03-14,11,North\n", "not those of a known"),
        ("a.txt", "03/14/20 10:00:05 0.25 11 40\n" * 3, "not those of a known"),
        ("a.csv", VUE.replace("(UTC)", "(local)"), r"would need 'Date and Time \(UTC\)'"),
        ("a.csv", VUE.replace("10:03:00", "25:03:00"), "row 4.*not a date or time"),
        ("a.csv", VUE.replace("2020-03-14", "03/04/2020"), "date_order"),
        ("a.csv", VUE.replace("+27.4", "27,4"), "row 5: there are more cells"),
        ("a.csv", "time_utc,transmitter,latitude,longitude\n2020-03-14,1,-120,40\n", "swapped"),
        ("a.csv.gz", gzip.compress(VUE.encode())[:-9], "cut short"),
        ("a.zip", zipped({"log.csv": VUE})[:-9], "cut short"),
    ],
)
def test_a_log_that_cannot_be_read_stops_the_run(read, write, name, content, said):
    with pytest.raises(InputError, match=f"{name}.*{said}"):
        read(VUE, write(name, content))


@pytest.mark.parametrize("options", [{"timezone": "Mars"}, {"max_lag_s": 0}, {"date_order": "d"}])
def test_bad_options_are_refused(read, options):
    with pytest.raises(InputError):
        read(VUE, **options)


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from([VUE, SPLIT, LEGACY, PLAIN, VR100]), st.data())
def test_a_damaged_log_gives_detections_or_a_message(read, text, data):
    at = data.draw(st.integers(text.index("\n"), len(text)))
    lost = data.draw(st.sampled_from([0, 1, 5, 30, 1000]))
    damage = data.draw(st.text('",\n\r\0 9é-', max_size=3))
    try:
        frame = read(text[:at] + damage + text[at + lost :], timezone="UTC")
    except InputError as error:
        assert "log0.csv" in str(error)
    else:
        assert len(frame) <= 4
        assert frame["time_utc"].is_monotonic_increasing
