"""Fathom, network, Thelma, Lotek and actel logs, on small invented inputs."""

import io

import pandas as pd
import pytest
from sample_logs import FATHOM_1, FATHOM_2, LOGS, LOTEK_TEXT, STAMP, TIMES, record, table, zipped

from telefate.ingest.logs.parse import Options, parse_file
from telefate.problems import InputError

QUARTER = pd.Timedelta(milliseconds=250)
# Tag, receiver, sensor value and unit, and whether the layout keeps the quarter second.
EXPECTED = {
    "fathom_1": ("A69-9002-11", "VR2Tx-480001", "4.5 m", True),
    "fathom_2": ("A69-9002-11", "VR2Tx-480001", "4.5 m", True),
    "fathom_split": ("A69-9002-11", "VR2Tx-480001", "40.0 ADC", True),
    "fathom_split_untyped": ("A69-9002-11", "VR2Tx-480001", "40.0 ADC", True),
    "glatos": ("A69-9002-11", "480001", "4.5 m", False),
    "otn_matched": ("A69-9002-11", "480001", "4.5 m", False),
    "otn_matched_old": ("A69-9002-11", "480001", "40.0 ADC", False),
    "otn_qualified": ("A69-9002-11", "480001", "nan nan", False),
    "otn_qualified_old": ("A69-9002-11", "480001", "nan nan", False),
    "etn": ("A69-9002-11", "VR2Tx-480001", "4.5 m", False),
    "etn_2020": ("A69-9002-11", "VR2Tx-480001", "nan nan", False),
    "imos": ("A69-9002-11", "VR2Tx-480001", "40.0 ADC", False),
    "actel": ("A69-9002-11", "480001", "4.5 m", False),
    "thelma": ("S256-69kHz-11", "000301", "40.0 ADC", True),
    "thelma_old": ("S256-11", "301", "40.0 ADC", True),
    "lotek": ("11", "1500001", "nan nan", True),
    "lotek_text": ("11", "WHS4K-1900001", "4.5 type P", True),
}


def seconds(frame):
    return frame["time_utc"].dt.floor("s").tolist()


@pytest.mark.parametrize("name", LOGS)
def test_each_layout_gives_its_times_tag_receiver_and_sensor(read, write, name):
    frame = read(write("1500001.csv", LOGS[name]), timezone="UTC")
    tag, receiver, sensor, fine = EXPECTED[name]
    assert frame["time_utc"].tolist() == [time + int(fine) * QUARTER for time in TIMES]
    assert set(frame["transmitter"]) == {tag}
    assert set(frame["receiver"]) == {receiver}
    assert {f"{row.sensor_value} {row.sensor_unit}" for row in frame.itertuples()} == {sensor}
    assert frame["passed"].all() and not frame["by_hand"].any()


@pytest.mark.parametrize("serial", ['"480,001"', "480.001", "480 001", "4.80001E+05", "480001.0"])
def test_a_serial_formatted_as_a_number_is_still_that_serial(read, serial):
    assert set(read(LOGS["glatos"].replace("480001", serial))["receiver"]) == {"480001"}


def test_copies_of_one_log_in_many_layouts_collapse(read):
    vue = table(
        "Date and Time (UTC),Receiver,Transmitter", "2020-03-14 {},VR2Tx-480001,A69-9002-11"
    )
    copies = [LOGS[name] for name in LOGS if EXPECTED[name][0] == "A69-9002-11"]
    assert read(vue, *copies)["time_utc"].tolist() == [time + QUARTER for time in TIMES]


def test_a_det_row_gives_way_only_to_its_own_det_sens_row(write):
    text = FATHOM_2.replace("DET_SENS,2020-03-14 10:03", "DET_SENS,2020-03-14 10:04")
    (log,) = parse_file(write("a.csv", text), "a.csv", Options("")).logs
    assert (log.rows, +log.set_aside) == (6, {"sensor_repeat": 2})
    assert log.columns["row"].tolist() == [6, 8, 9, 10]
    assert log.columns["sensor_value"].tolist() == [4.5, 4.5, 40, 4.5]


def test_a_vr100_log_in_fathom_form_is_hand_held(read):
    frame = read(FATHOM_2.replace("VR2Tx-69,480001", "VR100-300,10001"))
    assert frame["by_hand"].tolist() == [True] * 3
    assert frame.loc[0, ["receiver", "latitude"]].tolist() == ["VR100-10001", 27.4]


@pytest.mark.parametrize("typed", [True, False])
def test_the_other_files_of_a_split_export_are_not_detections(read, write, tmp_path, typed):
    files = {
        "BATTERY": (f"{STAMP},Battery Voltage (V)", record("", "03-14 00:00:00", "3.6")),
        "CFG_TRANSMITTER": (f"{STAMP},Full ID,ID", record("", "03-13 09:00:00", "A69-1601-6,6")),
        "DATA_SOURCE_FILE": ("File Name,Size", ",log.vdat,100\n"),
    }
    for kind, (head, row) in files.items():
        body = f"{kind}_DESC,{head}\n{kind}{row}" if typed else f"{head}\n{row[1:]}"
        write(f"a.csv-fathom-split/{kind}.csv", f"VEMCO DATA LOG,2.0.0,vdat\n\n{body}")
    write("a.csv-fathom-split/DET.csv", LOGS["fathom_split" if typed else "fathom_split_untyped"])
    frame = read(tmp_path)
    assert seconds(frame) == TIMES
    assert all(f"{kind}.csv" in frame.attrs["said"] for kind in files)


def test_fathom_survives_a_spreadsheet(read, tmp_path):
    grid = pd.read_csv(io.StringIO(FATHOM_1), names=range(18), dtype=str)
    grid.to_excel(tmp_path / "a.xlsx", header=False, index=False)
    padded = grid.to_csv(sep=";", header=False, index=False).replace("4.5", "4,5")
    for saved in (tmp_path / "a.xlsx", padded, FATHOM_1 + FATHOM_1):
        frame = read(saved)
        assert (seconds(frame), frame["sensor_value"].tolist()) == (TIMES, [4.5] * 3)


@pytest.mark.parametrize(("text", "end"), [(FATHOM_1, "A69-9002-1"), (LOTEK_TEXT, "     1")])
def test_a_last_detection_cut_within_its_tag_is_set_aside(read, text, end):
    frame = read(text[: text.index(end, text.index("10:03:00")) + len(end)])
    assert seconds(frame) == TIMES[:2]
    assert "cut short" in frame.attrs["said"]


def test_release_rows_are_set_aside_and_counted(write):
    (log,) = parse_file(write("a.csv", LOGS["otn_matched"]), "a.csv", Options("")).logs
    assert (log.rows, +log.set_aside) == (4, {"release": 1})
    assert log.columns["row"].tolist() == [3, 4, 5]


def test_each_row_of_an_old_extract_is_in_its_own_zone(read):
    text = LOGS["otn_matched_old"].replace("10:00:05,UTC", "06:00:05,America/Toronto")
    assert seconds(read(text.replace("10:01:35,UTC", "05:01:35,UTC-5"))) == TIMES


@pytest.mark.parametrize(
    ("name", "companion"),
    [("otn_matched", "data_description.txt"), ("etn", "animals.csv"), ("imos", "a_metadata.csv")],
)
def test_the_tables_zipped_with_an_extract_are_named_and_not_read(read, name, companion):
    frame = read(zipped({"detections.csv": LOGS[name], companion: "a,b,c\n1,2,3\n"}))
    assert seconds(frame) == TIMES
    assert f"{companion}: Not read" in frame.attrs["said"]
    with pytest.raises(InputError, match=r"more\.csv"):
        read(zipped({"detections.csv": LOGS[name], "more.csv": "a,b,c\n1,2,3\n"}))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Release.date,Signal,Group\n2020-01-01,11,A\n", "tags or fish.*'Release.date'"),
        ("Receiver,Station.name,Start,Stop\n1,B1,2020-01-01,\n", "stations or deployments"),
    ],
)
def test_a_table_of_metadata_is_called_what_it_is(write, text, said):
    with pytest.raises(InputError, match=rf"a\.csv.*{said}.*`\[downloads\] path`.*ignore"):
        parse_file(write("a.csv", text), "a.csv", Options("", in_study=True))


def test_lotek_times_follow_the_given_zone_or_the_files_own_correction(read):
    later = [time + pd.Timedelta(hours=5) for time in TIMES]
    assert seconds(read(LOGS["lotek"], timezone="UTC-5")) == later
    assert seconds(read(LOTEK_TEXT.replace(" 00:00", " -05:00"), timezone="UTC+2")) == later
    assert seconds(read(LOTEK_TEXT.replace("GMT", "Other"), timezone="UTC-5")) == later


def test_a_lotek_file_with_no_one_serial_in_its_name_says_so(read, write):
    frame = read(write("200314_1500001.csv", LOGS["lotek"]), timezone="UTC")
    assert set(frame["receiver"]) == {"200314_1500001"}
    assert "Name the file after its serial" in frame.attrs["said"]


def test_a_blank_lotek_value_does_not_take_the_next_columns(read):
    frame = read(LOTEK_TEXT.replace("P     4.5", "         ", 1))
    assert frame["sensor_value"].dropna().to_dict() == {1: 4.5, 2: 4.5}


def test_each_sheet_of_a_workbook_is_read_or_named(read, tmp_path):
    rows = pd.DataFrame({"time_utc": [str(t) for t in TIMES], "transmitter": 11, "receiver": 1})
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for sheet, part in {"one": rows[:1], "two": rows[1:], "notes": rows[["receiver"]]}.items():
            part.to_excel(book, sheet_name=sheet, index=False)
    frame = read(tmp_path / "a.xlsx")
    assert seconds(frame) == TIMES
    assert "a.xlsx/notes: Not read" in frame.attrs["said"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (LOGS["lotek"], "row 2.*`timezone`"),
        (LOTEK_TEXT.replace("GMT", "Other"), "row 12.*`timezone`"),
        (LOTEK_TEXT.replace(" 00:00", " east"), "row 7: 'east' is not an offset"),
        (LOTEK_TEXT.replace("0.25000", "       ", 1), "row 12.*not a part of a second"),
        (LOTEK_TEXT * 2, "one heading"),
        (LOGS["otn_matched_old"].replace("35,UTC", "35,Mars"), "row 3: Unknown time zone"),
        (FATHOM_1.replace("DET_DESC", "OTHER_DESC"), "row 12: .* no DET_DESC row"),
        (FATHOM_1.replace("Type,Full ID,ID,Sig", "Type,Tag,ID,Sig"), "no column 'Full ID'"),
        (FATHOM_1.replace("0.5,VR", "0,5,VR"), "row 12: there are more cells"),
        (FATHOM_1 + FATHOM_2, "row 18: DET_DESC names other columns"),
        (LOGS["fathom_split_untyped"].replace("Full ID", "Tag"), "no column 'Full ID'"),
        (LOGS["glatos"].replace("receiver_sn", "sn"), "'glatos'.*would need 'receiver_sn'"),
    ],
    ids=range(12),
)
def test_what_would_be_misread_is_refused(read, text, said):
    with pytest.raises(InputError, match=said):
        read(text)
