"""Networks' tables, in small files written for these tests, and then the real ones."""

from datetime import datetime

import openpyxl
import pytest
import xlwt

from telefate.problems import InputError
from telefate.tables.values import split_serial

OTN_TAGS = """TAGGING METADATA
,

"ANIMAL_ID   (floy tag ID,
pit tag code, etc.)",TAG_SERIAL_NUMBER,TAG_ID_CODE,TAG_CODE_SPACE,EST_TAG_LIFE,LENGTH (m),\
UTC_RELEASE_DATE_TIME,TAG_ACTIVATION_DATE,Harvest_Date
Ada,9001,1,A69-1601,10 days,0.7,2005-01-10T02:00:00,2005-01-08T02:00:00,
,9002,20,A69-9006,,0.8,2005-01-10T02:00:00,,2005-02-01
,9002.0,21.0,A69-9006,,0.8,2005-01-10T02:00:00,,2005-02-01
,1234567,A69-1601-30,A69-1601,,0.6,2005-01-10T02:00:00,,
,1234567,31,A69-1601-31,,0.9,2005-01-10T02:00:00,,
,1234567,31,A69-1601,,0.5,10 Jun 2005 02:00,,
"""
OTN_DEPLOYMENTS = """ARRAY,STATION_NO,DEPLOY_DATE_TIME (yyyy-mm-ddThh:mm:ss),DEPLOY_LAT,\
DEPLOY_LONG,INS_SERIAL_NO,RECOVERED,RECOVER_DATE_TIME,DOWNLOAD_DATE_TIME
X,A,2005-01-01T03:00:00,27.3,-82.6,1,Y,2005-02-01T03:00:00,2005-02-09T03:00:00
X,B,2005-01-01T03:00:00,27.3,-82.5,2,,,2005-03-01T03:00:00
X,C,2005-01-01T03:00:00,27.3,-82.4,3,failed/lost,,2005-09-01T03:00:00
"""
KEY = ["GLATOS_ARRAY", "STATION_NO", "CONSECUTIVE_DEPLOY_NO", "GLATOS_TIMEZONE"]
GLATOS = {
    "Deployment": [
        [*KEY, "INS_SERIAL_NO", "DEPLOY_LAT", "DEPLOY_LONG", "GLATOS_DEPLOY_DATE_TIME"],
        ["BAY", 7, 1, "Central", 11, 44.1, -83.5, datetime(2005, 1, 5, 9)],
        ["BAY", 7, 2, "Eastern", 12, 44.1, -83.5, datetime(2005, 7, 5, 9)],
    ],
    "Recovery": [
        [*KEY, "INS_SERIAL_NUMBER", "GLATOS_RECOVER_DATE_TIME"],
        ["BAY", 7, 1, "Eastern", 11, datetime(2005, 7, 5, 8)],
    ],
    "Tagging": [
        [
            *("ANIMAL_ID", "TAG_CODE_SPACE", "TAG_ID_CODE", "UTC_RELEASE_DATE_TIME"),
            *("GLATOS_RELEASE_DATE_TIME", "GLATOS_TIMEZONE", "GLATOS_CAUGHT_DATE"),
        ],
        [1, "A69-9001", 5, None, datetime(2005, 3, 1, 9), "Central", datetime(2005, 6, 1)],
        [2, "A69-9001", 6, datetime(2005, 3, 1, 9), None, None, datetime(2005, 6, 2)],
    ],
}
WORKBOOK = '[stations]\nfile = "book.xlsx"\n[tags]\nfile = "book.xlsx"\n'


def save(path, sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in (["A title"], *rows):
            sheet.append(row)
    book.save(path)


def utc(times):
    return times.dt.strftime("%m-%d %H").fillna("").tolist()


def warnings(study):
    return {found.check for found in study.findings if found.severity == "warning"}


def test_otn_fish_are_named_and_a_harvest_date_is_a_report(load):
    study = load(tags=OTN_TAGS)
    assert study.tags[["fish", "transmitter"]].values.tolist() == [
        ["A69-1601-30", "A69-1601-30"],
        ["A69-1601-31 2005-01-10", "A69-1601-31"],
        ["A69-1601-31 2005-06-10", "A69-1601-31"],
        ["A69-9006-20", "A69-9006-20"],
        ["A69-9006-20", "A69-9006-21"],
        ["Ada", "A69-1601-1"],
    ]
    assert utc(study.tags["start"])[-1] + utc(study.tags["end"])[-1] == "01-10 0201-18 02"
    assert set(zip(study.reports["fish"], study.reports["fate"], strict=True)) == {
        ("A69-9006-20", "harvested")
    }
    assert utc(study.reports["time"])[0] == "02-01 17"


def test_otn_receivers_listen_until_recovered_or_downloaded_and_lost_ones_not_at_all(load):
    study = load(stations=OTN_DEPLOYMENTS)
    assert utc(study.deployments["recovered"]) == ["02-01 03", "03-01 03", "01-01 03"]
    assert warnings(study) == {"did_not_listen"}
    back = '[stations]\nrecode = [{ when = { station = "C" }, set = { listened = "yes" } }]'
    assert utc(load(back, stations=OTN_DEPLOYMENTS).deployments["recovered"])[2] == "09-01 03"


def test_a_glatos_workbook_is_read_on_each_rows_own_clock(load, tmp_path):
    save(tmp_path / "book.xlsx", GLATOS)
    study = load(WORKBOOK)
    assert utc(study.fish["released"]) == ["03-01 15", "03-01 09"]
    assert study.deployments["station"].tolist() == ["BAY-007"] * 2
    assert utc(study.deployments["deployed"]) == ["01-05 15", "07-05 13"]
    assert utc(study.deployments["recovered"]) == ["07-05 12", ""]
    assert study.reports["fate"].tolist() == ["censored"] * 2
    assert {"recovered_tags", "not_recovered"} <= warnings(study)


def test_a_recovered_tag_is_a_harvest_only_if_the_study_says_so(load, tmp_path):
    save(tmp_path / "book.xlsx", GLATOS)
    reports = "fish,date,fate\n2,2005-05-01,natural_death"
    study = load(WORKBOOK + 'recovered_as = "harvested"', reports=reports)
    assert study.reports["fate"].tolist() == ["harvested", "natural_death"]
    assert "recovered_tags" not in warnings(study)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["BAY", 7, 1, "", 11, datetime(2005, 7, 5, 8)], "row 3, column 'GLATOS_TIMEZONE'"),
        (["BAY", 7, 1, "Eastern", 11, "#REF!"], "'Recovery: GLATOS_RECOVER_DATE_TIME': '#REF!'"),
    ],
)
def test_a_fault_on_a_joined_sheet_is_named_there(load, tmp_path, row, message):
    save(tmp_path / "book.xlsx", GLATOS | {"Recovery": [GLATOS["Recovery"][0], row]})
    with pytest.raises(InputError, match=message):
        load(WORKBOOK)


def test_etn_animals_take_their_batteries_from_the_tags_beside_them(load):
    tables = {
        "animals": "animal_id,animal_project_code,tag_serial_number,acoustic_tag_id,"
        'release_date_time\n4,p,77,"A69-9006-1,A69-9006-2",2005-02-01T10:00:00Z',
        "tags": "tag_serial_number,sensor_type,battery_estimated_life,battery_estimated_end_date\n"
        "77,depth,,2005-09-01T05:00:00Z\n77,temperature,,2005-09-01T05:00:00Z",
        "stations": "receiver_id,station_name,deploy_date_time,deploy_latitude,deploy_longitude,"
        "recover_date_time\nVR2W-1,s,2005-01-01T00:00:00Z,27,-82,2005-06-01T00:00:00Z",
    }
    study = load('[tags]\nfile = "animals.csv"', **tables)
    assert study.tags["transmitter"].tolist() == ["A69-9006-1", "A69-9006-2"]
    assert utc(study.tags["end"]) == ["09-01 05"] * 2
    assert utc(study.deployments["recovered"]) == ["06-01 00"]
    assert "tags.csv" in [path.name for path in study.inputs]
    with pytest.raises(InputError, match="only adds to ETN animals"):
        load(**tables)


def test_imos_measurements_become_columns(load):
    study = load(
        tags="transmitter_id,transmitter_deployment_id,transmitter_deployment_datetime,"
        "transmitter_recovery_datetime\nA69-1601-1,50,2005-02-01 10:00:00,NA",
        sizes="transmitter_deployment_id,measurement_type,measurement_value,measurement_unit\n"
        "50,FORK LENGTH,80,cm\n50,WEIGHT,4.5,kg",
    )
    assert study.fish[["fish", "fork_length_cm", "weight_kg"]].values.tolist() == [["50", 80, 4.5]]
    assert utc(study.fish["released"]) == ["02-01 10"]


def test_actel_tables_are_in_the_studys_zone_and_need_their_positions(load):
    tables = {
        "tags": "Release.date,Signal,Code.space\n2005-02-01 10:00,7|8,R64K\n2005-02-01 10:00,9,NA",
        "stations": "Receiver,Station.Name,Start,Stop\n1,S,2005-01-01 12:00,2005-06-01 12:00",
    }
    with pytest.raises(InputError, match="no actel spatial table"):
        load(**tables)
    spatial = "Station.name,Latitude,Longitude,Array,Type\nS,27,-82,A,Hydrophone\nS,,,A,Release"
    study = load(spatial=spatial, **tables)
    assert study.tags["transmitter"].tolist() == ["9", "R64K-7", "R64K-8"]
    assert utc(study.fish["released"]) == ["02-01 15"] * 2
    assert study.deployments["latitude"].tolist() == [27]


def test_a_vendors_sheet_fills_the_batteries_that_a_table_lacks(load):
    study = load(
        '[tags]\njoin = "specs.csv"\ncolumns = { transmitter = "code" }',
        tags="fish,code,released,battery_days\na,1,2005-01-01,\nb,2,2005-01-01,5\nc,3,2005-01-01,",
        specs="VUE Tag ID,Est tag life (days)\nA69-1601-1,20\nA69-1601-2,20",
    )
    assert utc(study.tags["end"]) == ["01-21 05", "01-06 05", ""]
    assert warnings(study) == {"no_partner"}


def test_an_old_workbook_gives_its_dates_and_its_error_cells(load, tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Fish")
    for column, (name, value) in enumerate(
        {"fish": 12, "released": datetime(2005, 3, 1, 9), "battery_days": None}.items()
    ):
        sheet.write(0, column, name)
        if value:
            sheet.write(1, column, value, xlwt.easyxf(num_format_str="d/m/yy" if column else "0"))
    sheet.row(1).set_cell_error(2, 0x2A)  # #N/A
    book.save(tmp_path / "old.xls")
    study = load('[tags]\nfile = "old.xls"')
    assert (study.fish["fish"][0], utc(study.fish["released"])) == ("12", ["03-01 14"])
    assert [found.row for found in study.findings if found.check == "excel_error"] == [2]
    assert {found.check for found in study.findings} == {"excel_error", "used", "unused_file"}


def test_a_formula_that_was_never_worked_out_is_not_an_empty_cell(load, tmp_path):
    save(
        tmp_path / "t.xlsx", {"T": [["fish", "released", "expires"], ["a", "2005-01-05", "=B3+9"]]}
    )
    with pytest.raises(InputError, match="row 3, column 'expires': '#CALC!'"):
        load('[tags]\nfile = "t.xlsx"')


@pytest.mark.parametrize(
    ("section", "file", "rows"),
    [
        ("tags", "glatos/walleye_workbook.xlsx", [543]),
        ("stations", "glatos/walleye_workbook.xlsx", [1039, 970]),
        ("stations", "glatos/sample_receivers.csv", [898]),
        ("tags", "otn/otn_nsbs_tag_metadata.xlsx", [20]),
        ("tags", "otn/TQCS_metadata_tagging.csv", [327]),
        ("stations", "otn/hfx_deployments.csv", [937]),
        ("stations", "otn/TEQ_Deployments_201001_201201.csv", [554]),
        ("stations", "otn/hfx_sample_deploy_metadata_export.xlsx", [424]),
        ("tags", "etn/animals.csv", [16, 16]),
        ("stations", "etn/deployments.csv", [1060]),
        ("tags", "imos/IMOS_transmitter_deployment_metadata.csv", [5, 5]),
        ("stations", "imos/IMOS_receiver_deployment_metadata.csv", [352]),
        ("tags", "actel/example_biometrics.csv", [60]),
        ("stations", "actel/example_deployments.csv", [17, 18]),
    ],
)
def test_real_tables_load_with_the_rows_that_a_plain_parser_counts(
    load, real_data, section, file, rows
):
    path = (real_data / "receivers" / file).as_posix()
    study = load(f'[{section}]\nfile = "{path}"\nbad_rows = "set_aside"')
    read = [found.message for found in study.findings if found.check == "layout"]
    assert all(f": {count:,} rows." in text for count, text in zip(rows, read, strict=True))
    kept = (study.tags if section == "tags" else study.deployments)["row"].nunique()
    assert kept == rows[0] - (111 if file == "otn/hfx_deployments.csv" else 0)  # not receivers


def test_a_real_vendors_sheet_gives_a_battery(load, real_data):
    path = (real_data / "receivers/tag_specs/lamprey_tag_specs.xlsx").as_posix()
    study = load(f'[tags]\njoin = "{path}"', tags="fish,transmitter,released\na,7 189,2005-01-01")
    assert (study.tags["end"] - study.tags["start"]).dt.days.tolist() == [77]


def test_a_station_export_without_serials_claims_no_receivers_log(load):
    header = "station_name,stn_lat,stn_long,deploy_date,recovery_date,last_download\n"
    rows = "A,27,-82,2005-01-01,turned off: 2005-03-01,-\nB,27,-82,2005-01-01,lost,2005-02-01"
    found = load(stations=header + rows).deployments
    assert utc(found["recovered"]) == ["03-02 05", "01-01 05"]
    assert not any(split_serial(name)[1].isdecimal() for name in found["receiver"])
