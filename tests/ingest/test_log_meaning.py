"""Zones, sensors, flags, visits and bad rows of invented logs, and their unused columns."""

import io

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

from telefate.cli.app import app
from telefate.problems import InputError

TAG, RECEIVER = "A69-1601-11", "VR2W-100001"
MINUTES = (1, 3, 5)
SET_ASIDE = '[downloads]\nbad_rows = "set_aside"\n'
STATIONS = "station,receiver,latitude,longitude\nNorth,100001,27.40,-82.60\n"  # of any make
LOTEK = """WHS FSK Receiver Data File
Serial Number:      100001
GMT Correction:     00:00
Decoded Tag Data:
Date      Time             TOA       Tag ID    Type     Value     Power
"""
FATHOM = """VEMCO DATA LOG,2.0.0,vdat
DATA_ERROR_DESC,Type,Error,Page,Offset,Description
DET_DESC,Device Time (UTC),Time,Model,Serial Number,Detection Type,Full ID
""" + "".join(f"DET,2020-03-14 10:0{m}:05,,VR2W,100001,PPM,{TAG}\n" for m in MINUTES)


def table(header, *ends):
    """Three pings under a header that starts with time, receiver and tag."""
    rows = [
        ",".join(filter(None, [f"2020-03-14 10:0{minute}:05", RECEIVER, TAG, end]))
        for minute, end in zip(MINUTES, ends or [""] * 3, strict=True)
    ]
    return "\n".join([header, *rows, ""])


def plain(columns, *ends):
    return table(f"time_utc,receiver,transmitter,{columns}", *ends)


def imos(columns, *ends):
    return table(f"detection_datetime,receiver_name,transmitter_id,{columns}", *ends)


def lotek(*readings):
    rows = [f"03/14/20  10:0{n}:05  0.5  11  {reading}  1\n" for n, reading in enumerate(readings)]
    return LOTEK + "".join(rows)


def mapping(more="", **columns):
    pairs = ", ".join(f'{ours} = "{theirs}"' for ours, theirs in columns.items())
    return f'[[downloads.mapping]]\ntimezone = "UTC"\ncolumns = {{ {pairs} }}\n{more}\n'


def told(result, check):
    return " ".join(found.message for found in result.findings if found.check == check)


def counts(result, *reasons):
    return result.account[list(reasons)].sum().tolist()


@pytest.mark.parametrize(
    ("offset", "utc"), [("UTC-05:00", "15:01"), ("UTC+9:30", "00:31"), ("GMT -3", "13:01")]
)
def test_an_offset_in_the_header_is_the_zone_of_the_times(record, offset, utc):
    log = table(f"Date and Time ({offset}),Receiver,Transmitter")
    result = record({"a.csv": log}, settings='[downloads]\ntimezone = "Asia/Tokyo"')
    assert f"{result.residences['first'][0]:%H:%M}" == utc


def test_the_utc_column_is_read_where_a_local_one_stands_beside_it(read):
    header = "Date and Time (UTC),Receiver,Transmitter,Date and Time (UTC+10:00)"
    assert read(table(header, *["2020-03-14 20:00:00"] * 3))["time_utc"][0].hour == 10


@pytest.mark.parametrize(
    ("zone", "utc"), [("UTC-6", "16:01"), ("-03:30", "13:31"), ("gmt+2", "08:01")]
)
def test_a_fixed_offset_is_a_time_zone(record, zone, utc):
    settings = mapping(time="t", receiver="r", transmitter="x").replace("UTC", zone)
    result = record({"a.csv": table("t,r,x")}, settings=settings)
    assert f"{result.residences['first'][0]:%H:%M}" == utc


def test_a_studys_days_may_follow_a_fixed_offset(tmp_path):
    from small_study import SmallStudy, fates_of

    dates = []
    for n, zone in enumerate(("UTC-6", "Etc/GMT+6")):
        study = SmallStudy(f'timezone = "{zone}"', end="2021-06-30")
        study.fish("a").roams(until="2021-02-01").heard("A", "2021-02-03", hour=3)
        study.fish("b").roams()
        dates.append(fates_of(study.analyse(tmp_path / str(n)))["date"].tolist())
    assert dates[0] == dates[1]


def test_no_zone_of_the_opposite_sign_is_suggested(record):
    with pytest.raises(InputError, match="UTC-6 for a clock six hours behind") as error:
        record({}, settings='[downloads]\ntimezone = "GMT-6 CST"')
    assert "Etc/" not in str(error.value)


def test_a_file_may_have_its_own_zone_with_no_columns_named(record):
    legacy = table("Date/Time,Receiver Name,ID,Code Space")
    own = '[[downloads.mapping]]\nfiles = "{}"\ntimezone = "UTC-4"'
    assert record({"a.csv": legacy}, settings=own.format("a*")).residences["first"][0].hour == 14
    assert "no log matches b*" in told(record({}, settings=own.format("b*")), "idle_mapping")


def test_a_sensors_type_is_no_unit_until_the_user_says_what_it_is(record):
    result = record({"a.txt": lotek("M 0", "M 1", "M 0")}, stations=STATIONS)
    assert "depth_n" not in result.residences
    assert 'type = "M"' in told(result, "unused_sensor")

    sensor = '[[downloads.sensor]]\ntransmitters = "11"\nkind = "depth"\nslope = 0.5\n'
    logs = {"a.txt": lotek("P 4", "T 20", "P 8")}
    result = record(logs, settings=sensor + 'type = "P"', stations=STATIONS)
    assert result.residences[["depth_low", "depth_high"]].to_numpy().tolist() == [[2, 4]]
    assert "type T" in told(result, "unused_sensor") and "type P" not in told(
        result, "unused_sensor"
    )
    with pytest.raises(InputError, match="types P, T"):
        record(logs, settings=sensor, stations=STATIONS)


@pytest.mark.parametrize("column", ["transmitter_sensor_raw_value", "transmitter_sensor_value"])
def test_a_logs_own_slopes_convert_its_raw_readings(read, column):
    others = ",".join(f"transmitter_sensor_{n}" for n in ("type", "unit", "slope", "intercept"))
    ends = "75,PRESSURE,ADC,0.3,-1", "100,TEMPERATURE,ADC,0.25,-5", "9,PRESSURE,ADC,NA,NA"
    frame = read(imos(f"{column},{others}", *ends))
    assert frame["sensor_value"].tolist() == pytest.approx([21.5, 20, 9])
    assert frame["sensor_unit"].tolist() == ["m", "°C", "ADC"]


def test_a_reading_that_has_its_unit_is_not_converted_again(read):
    columns = ",".join(f"transmitter_sensor_{n}" for n in ("value", "unit", "type", "slope"))
    assert set(read(imos(columns, *["7,m,PRESSURE,0.3"] * 3))["sensor_value"]) == {7}


@pytest.mark.parametrize(("unit", "warns"), [("ADC", True), ("psi", True), ("°C", False)])
def test_readings_that_nothing_interprets_are_named(record, unit, warns):
    result = record({"a.csv": plain("sensor_value,sensor_unit", *[f"7,{unit}"] * 3)})
    assert (TAG in told(result, "unused_sensor")) == warns


@pytest.mark.parametrize(
    "log",
    [
        imos("Velocity_QC,Detection_QC", "1,1", "1,2", "2,4"),
        imos("Detection_QC", "NA", "1.0", "3.0"),
        table("Timestamp,Receiver,Signal,CodeSpace,Valid", "NA,TRUE", "NA,TRUE", "NA,FALSE"),
        table(
            "detection_timestamp_utc,receiver_sn,transmitter_id,transmitter_codespace,passed_filter",
            *("NA,1", "NA,1", "NA,0"),
        ),
    ],
)
def test_the_sources_own_flags_set_rows_aside_unless_waived(record, log):
    result = record({"a.csv": log})
    assert counts(result, "used", "flagged") == [2, 1] and not told(result, "unused_column")
    result = record({"a.csv": log}, settings="[downloads]\nsource_flags = false")
    assert counts(result, "used", "flagged") == [3, 0] and not told(result, "unused_column")


def test_a_fathom_logs_data_errors_are_counted(record):
    result = record({"a.csv": FATHOM + "DATA_ERROR,LOG,CRC,4,1,corrupt page\n" * 2})
    assert counts(result, "rows", "used", "data_error") == [5, 3, 2]
    assert "detections may be missing" in told(result, "data_error")
    assert "not corrected for drift" in told(result, "used")


@pytest.mark.parametrize("zone", [None, "UTC", "America/Halifax"])
def test_a_parquet_extract_is_read_as_its_csv_is(read, zone):
    text = table("dateCollectedUTC,receiver,tagName")
    frame = pd.read_csv(io.StringIO(text)).assign(geometry=b"\xff\0", bottomDepth=1.5)
    if zone:
        frame["dateCollectedUTC"] = pd.to_datetime(frame["dateCollectedUTC"], utc=True)
        frame["dateCollectedUTC"] = frame["dateCollectedUTC"].dt.tz_convert(zone)
    pq.write_table(pa.Table.from_pandas(frame), packed := io.BytesIO())
    assert read(packed.getvalue()).equals(read(text))
    with pytest.raises(InputError, match="Parquet file is damaged"):
        read(packed.getvalue()[:-20])


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_our_own_output_keeps_its_hand_fixes(record, tmp_path, suffix):
    search = "Date,Time,Code Space,ID,Signal (dB),Latitude,Longitude\n" + "".join(
        f"2020-04-0{day},12:0{minute}:30,A69-1601,11,51,27.41,-82.6\n"
        for day, minute in ((1, 0), (1, 2), (9, 0))
    )
    logs = {"raw/VR100_7_D2020.csv": search, "raw/a.csv": plain("x")}
    control = record(logs, settings='[downloads]\ntimezone = "UTC"')
    out = tmp_path / "downloads" / f"all.{suffix}"
    command = ["ingest", str(out.parent / "raw"), "--out", str(out), "--timezone", "UTC"]
    assert CliRunner().invoke(app, command).exit_code == 0
    again = record({}, settings='[downloads]\nignore = "raw"')
    assert again.residences["by_hand"].tolist() == [False, True]
    pd.testing.assert_frame_equal(again.residences, control.residences)
    assert again.search_days.equals(control.search_days) and not told(again, "unused_column")


@pytest.mark.parametrize(
    ("log", "bad"),
    [
        (plain("x") + f"2020-03-14 25:00:00,{RECEIVER},{TAG}\nsoon,{RECEIVER},{TAG}\n", 2),
        (plain("count", *"111") + f"2020-03-15,{RECEIVER},{TAG},3 or 4\n" * 2, 2),
        (plain("count", *"111") + f"2020-03-15,{RECEIVER},{TAG},-1\n", 1),
        (plain("count", *"111") + f"2020-03-15,{RECEIVER},{TAG},1,5\n", 1),
        (plain("mortality") + f"2020-03-15,{RECEIVER},{TAG},perhaps\n", 1),
        (plain("latitude,longitude") + f"2020-03-15,,{TAG},-120,40\n", 1),
        (lotek("T 1", "T 1", "T 1") + "03/14/20  11:00:00\n", 1),
        (FATHOM + "DE?,2020\n", 1),
    ],
)
def test_bad_rows_stop_a_run_or_are_counted(record, log, bad):
    with pytest.raises(InputError, match='bad_rows = "set_aside"'):
        record({"a.csv": log})
    result = record({"a.csv": log}, settings=SET_ASIDE, stations=STATIONS)
    assert counts(result, "rows", "used", "bad_row") == [3 + bad, 3, bad]
    assert told(result, "bad_row").startswith(f"{bad} row(s)")


def test_a_log_of_nothing_but_bad_rows_still_stops_the_run(record):
    with pytest.raises(InputError, match="not a date or time"):
        record({"a.csv": plain("x").replace("2020-03-14", "Pi day")}, settings=SET_ASIDE)


def test_the_command_takes_bad_rows(write, tmp_path):
    log = write("a.csv", plain("x") + f"soon,{RECEIVER},{TAG}\n")
    command = ["ingest", str(log), "--out", str(tmp_path / "out.csv"), "--bad-rows", "set_aside"]
    assert "Wrote 3 detections" in CliRunner().invoke(app, command).output


def test_what_was_used_is_said_once_for_a_format(record):
    log = table("Date and Time (UTC),Receiver,Transmitter,Station Name")
    result = record({"a.csv": log, "b.csv": log.replace("03-14", "03-19")})
    assert told(result, "used") == (
        "2 log(s) read as vue, by the columns Date and Time (UTC), Receiver, Transmitter. "
        "Not used: Station Name."
    )


@pytest.mark.parametrize(
    ("column", "cell", "warns"),
    [
        *(("N_Detections", "4", True), ("Mort", "Y", True), ("Depth (m)", "3", True)),
        *(("QC flag", "2", True), ("Lat", "27.4", True), ("Departure", "11:00", True)),
        *(("Pings", "1", False), ("Mort", "NA", False), ("Crew", "AB", False)),
    ],
)
def test_an_unmapped_column_that_may_matter_is_named(record, column, cell, warns):
    logs = {"a.csv": table(f"t,r,x,{column}", *[cell] * 3)}
    settings = mapping(time="t", receiver="r", transmitter="x")
    assert (repr(column) in told(record(logs, settings=settings), "unused_column")) == warns
    waived = record(logs, settings=f'[downloads]\nunused = "{column}"\n{settings}')
    assert not told(waived, "unused_column")


def test_a_plain_log_takes_a_usual_name_unless_two_compete(record):
    assert record({"a.csv": plain("Pings", *"234")}).residences["count"].tolist() == [9]
    result = record({"a.csv": plain("Pings,Hits", *["2,3"] * 3)})
    assert "'Pings', 'Hits'" in told(result, "unused_column")


VISITS = mapping(arrival="In", departure="Out", fish="Fish", station="Site")


def spans(result):
    visits = result.residences[["first", "last", "count"]].itertuples(index=False)
    return [(f"{first:%d %H:%M}", f"{last:%d %H:%M}", count) for first, last, count in visits]


def test_a_visit_is_one_residence_from_arrival_to_departure(record):
    log = (
        "Fish,Site,In,Out,N\nF1,North,14/03/2020 10:00,14/03/2020 15:30,100\n"
        "F1,North,02/04/2020 10:00,02/04/2020 10:20,2\nF1,North,05/04/2020 10:00,,1\n"
    )
    result = record({"a.csv": log}, settings=VISITS.replace(" }", ', count = "N" }'))
    assert spans(result) == [("14 10:00", "14 15:30", 100), ("02 10:00", "02 10:20", 2)]
    assert counts(result, "false") == [1]
    assert spans(record({}, settings=VISITS))[0] == ("14 10:00", "14 15:30", 7)


def test_a_long_visit_is_heard_on_each_of_its_days(record):
    result = record(
        {"a.csv": "Fish,Site,In,Out\nF1,North,2020-05-01,2020-05-09\n"}, settings=VISITS
    )
    local = result.residences["first"].dt.tz_convert("America/New_York")
    assert local.dt.day.tolist() == list(range(1, 10))


def test_a_visit_given_by_times_of_day_may_pass_midnight(record):
    log = "Fish,Site,Day,In,Out\nF1,North,2020-05-01,23:30,00:15\nF1,North,2020-05-04,0.5,\n"
    result = record({"a.csv": log}, settings=VISITS.replace(" }", ', date = "Day" }'))
    assert spans(result) == [("01 23:30", "02 00:15", 2)]


def test_a_departure_before_its_arrival_is_refused(record):
    log = "Fish,Site,In,Out\nF1,North,2020-05-02 10:00,2020-05-01 10:00\n"
    with pytest.raises(InputError, match=r"row 2.*a visit cannot last"):
        record({"a.csv": log}, settings=VISITS)


@pytest.mark.parametrize(
    ("cells", "clock", "expected"),
    [
        ("2020,3,4,,", {}, "2020-03-04 12:00"),
        ("20,Mar,4.0,7:05,", {"time": "a"}, "2020-03-04 07:05"),
        ("2020,11,30,7,5", {"hour": "a", "minute": "b"}, "2020-11-30 07:05"),
    ],
)
def test_a_date_may_be_split_over_columns(record, cells, clock, expected):
    settings = mapping(year="Y", month="M", day="D", fish="F", lat="N", lon="E", **clock)
    result = record({"a.csv": f"F,N,E,Y,M,D,a,b\nF1,27.4,-82.6,{cells}\n"}, settings=settings)
    assert f"{result.residences['first'][0]:%Y-%m-%d %H:%M}" == expected


def test_a_split_date_needs_every_part_and_a_real_day(record):
    logs = {"a.csv": "F,S,Y,M,D\nF1,North,2020,2,30\n"}
    with pytest.raises(InputError, match="`year`, `month` and `day` go together"):
        record(logs, settings=mapping(year="Y", month="M", fish="F", station="S"))
    with pytest.raises(InputError, match=r"row 2, column 'Y \+ M \+ D'.*2020-02-30"):
        record(logs, settings=mapping(year="Y", month="M", day="D", fish="F", station="S"))


@pytest.mark.parametrize("corrected", ["10:01:42", "10:00:58", "09:01:05"])
def test_an_extracts_uncorrected_time_finds_a_lone_ping_in_the_receivers_log(record, corrected):
    extract = (
        "dateCollectedUTC,uncorrectedDateCollectedUTC,receiver,tagName\n"
        f"2020-05-02 {corrected},2020-05-02 10:01:05,100001,{TAG}\n"
    )
    raw = table("Date and Time (UTC),Receiver,Transmitter")
    raw += f"2020-05-02 10:01:05,{RECEIVER},{TAG}\n"
    result = record({"extract.csv": extract, "raw.csv": raw})
    assert result.account[["used", "duplicate", "false"]].to_numpy().tolist() == [
        [0, 0, 1],
        [3, 1, 0],
    ]
    assert "corrected times are kept" in told(result, "used")
