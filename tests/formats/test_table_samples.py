"""An invented table in the shape of each network's metadata, and what it holds.

tables/NAME.csv is the sample for receivers/tables/NAME.toml. Its header is the real format's, and
every row is invented. The samples of formats that come as workbooks are made into sheets here.

The study is in Denver's zone, which is none of the tables' own, so a time that is read on the
wrong clock shows. Denver is at UTC-7, and at UTC-6 from 14 March to 7 November 2021.
"""

import csv
import re
import shutil
import tomllib
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from telefate.study.load import load_study

SAMPLES = Path(__file__).parent / "tables"
FORMATS = Path(__file__).parents[2] / "receivers" / "tables"
IN_WORKBOOKS = ("glatos_deployment", "glatos_recovery", "glatos_tagging", "otn_tagging")

# The samples that are read together, and then: fish, code, release and end of the battery, in UTC.
TAGS = {
    ("actel_biometrics",): [
        "11, 11, 2021-03-01 22:00, open",
        "22, 22, 2021-04-01 21:00, open",
        "22, 23, 2021-04-01 21:00, open",
    ],
    # The second battery has no end date, and runs for 100 days from its activation.
    ("etn_animals", "etn_tags"): [
        "1, A69-1303-11, 2021-03-01 15:45, 2021-09-17 10:00",
        "1, R64K-11, 2021-03-01 15:45, 2021-09-17 10:00",
        "2, A69-9002-22, 2021-04-01 09:15, 2021-07-08 12:00",
        "2, A69-9002-23, 2021-04-01 09:15, 2021-07-08 12:00",
    ],
    # Eastern time, in winter and in summer. The first fish's tag is used again.
    ("glatos_tagging",): [
        "1, A69-9001-11, 2021-03-02 01:30, 2021-06-10 01:30",
        "2, A69-9001-12, 2021-04-02 00:30, 2021-07-11 00:30",
        "3, A69-9001-11, 2021-07-01 14:00, 2021-07-31 14:00",
    ],
    ("imos_transmitters", "imos_measurements"): [
        "8001, A69-1601-11, 2021-03-01 03:00, 2021-06-09 03:00",
        "8002, A69-9002-22, 2021-04-01 04:00, open",
    ],
    # The two nameless rows are one fish. Ada's cells are dates with no time, so they are days of
    # the study's; her tag was switched on nine days before her release.
    ("otn_tagging",): [
        "A69-9002-22, A69-9002-22, 2021-04-01 20:30, 2021-05-01 20:30",
        "A69-9002-22, A69-9002-23, 2021-04-01 20:30, 2021-05-01 20:30",
        "Ada, A69-1601-11, 2021-03-01 07:00, 2021-05-31 07:00",
    ],
}

# Station, receiver, latitude, longitude, and when it listened. A lost receiver listens for no time.
DEPLOYMENTS = {
    ("actel_deployments", "actel_spatial"): [
        "Station 1, 100001, 27.31, -82.61, 2021-01-05 19:00, 2021-07-05 18:00",
        "Station 2, 100002, 27.32, -82.62, 2021-01-06 19:00, 2021-07-06 18:00",
    ],
    # Until the data stop being valid; or else the recovery; or else the download.
    ("etn_deployments",): [
        "lock, VR2W-100001, 51.11, 4.61, 2021-01-05 14:00, 2021-07-05 12:30",
        "mill, VR2W-100003, 51.13, 4.63, 2021-01-07 16:00, 2021-08-01 10:00",
        "weir, VR2W-100002, 51.12, 4.62, 2021-01-06 15:00, 2021-05-20 06:00",
    ],
    # In Eastern time, in Central time, and in UTC.
    ("glatos_deployment", "glatos_recovery"): [
        "BAY-001, 100001, 44.11, -83.61, 2021-01-05 14:00, 2021-07-05 12:30",
        "BAY-001, 100002, 44.11, -83.61, 2021-07-05 13:00, open",
        "BAY-012, 100003, 44.12, -87.62, 2021-01-06 15:00, 2021-12-06 15:00",
        "BAY-013, 100004, 44.13, -83.63, 2021-01-07 09:00, 2021-01-07 09:00",
    ],
    ("glatos_receivers",): [
        "BAY-001, 100001, 44.11, -83.61, 2021-01-05 14:00, 2021-07-05 12:30",
        "BAY-002, 442, 44.12, -83.62, 2021-01-06 15:00, open",
    ],
    ("imos_receivers",): [
        "Reef 1, VR2W-100001, -19.11, 146.61, 2021-01-05 14:00, 2021-07-05 12:30",
        "Reef 2, VR2W-100002, -19.12, 146.62, 2021-01-06 15:00, open",
        "Reef 3, VR2W-100003, -19.13, 146.63, 2021-01-07 16:00, 2021-01-07 16:00",
    ],
    # Recovered; downloaded in the water; lost; recovered with no download.
    ("otn_deployment",): [
        "DOCK, 100001, 27.31, -82.61, 2021-01-05 14:00, 2021-07-05 12:30",
        "PASS, 100002, 27.32, -82.62, 2021-01-06 15:00, 2021-08-01 10:00",
        "REEF, 100003, 27.33, -82.63, 2021-01-07 16:00, 2021-01-07 16:00",
        "SPIT, 100004, 27.34, -82.64, 2021-01-08 17:00, 2021-01-08 17:00",
    ],
    # It gives days alone, which are the study's, and no serials. Row 3 is no receiver.
    ("otn_stations",): [
        "BAY001, BAY001 (row 2), 27.31, -82.61, 2021-01-05 07:00, 2021-07-06 06:00",
        "BAY002, BAY002 (row 4), 27.32, -82.62, 2021-01-06 07:00, 2021-08-02 06:00",
        "BAY003, BAY003 (row 5), 27.33, -82.63, 2021-01-07 07:00, 2021-01-07 07:00",
        "BAY004, BAY004 (row 6), 27.34, -82.64, 2021-01-08 07:00, 2021-03-02 07:00",
    ],
}

STUDY = '[study]\nstart = 2021-01-01\nend = 2021-12-31\ntimezone = "America/Denver"\n'
PLAIN_TABLES = {
    "tags.csv": "fish,transmitter,released\nF1,A69-1601-11,2021-03-01\nF2,A69-1601-12,2021-04-01\n",
    "stations.csv": "station,receiver,latitude,longitude\nDock,100001,27.31,-82.61\n",
}


def as_cell(text):
    """What a spreadsheet holds for this text: a date, a number or the text."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", text):
        return datetime.fromisoformat(text)
    if re.fullmatch(r"-?\d+(\.\d+)?", text):
        return float(text)
    return text or None


def copy_samples(names, folder):
    """Put the samples in the folder, and return the name of the file that holds the first."""
    if names[0] not in IN_WORKBOOKS:
        for name in names:
            shutil.copy(SAMPLES / f"{name}.csv", folder)
        return f"{names[0]}.csv"
    workbook = openpyxl.Workbook()
    for name in names:
        sheet = workbook.create_sheet(name)
        with (SAMPLES / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            for row in csv.reader(file):
                sheet.append([as_cell(text) for text in row])
    workbook.save(folder / "project.xlsx")
    return "project.xlsx"


def format_named(name):
    return tomllib.loads((FORMATS / f"{name}.toml").read_text(encoding="utf-8"))


def load_with(names, folder, key="file"):
    """A plain study, with the samples under this key of their section of study.toml."""
    section = format_named(names[0])["section"]
    settings = f'{STUDY}[{section}]\n{key} = "{copy_samples(names, folder)}"\n'
    for name, text in (PLAIN_TABLES | {"study.toml": settings}).items():
        (folder / name).write_text(text, encoding="utf-8")
    study = load_study(folder)
    recognised = " ".join(found.message for found in study.findings if found.check == "layout")
    for name in names:
        assert format_named(name)["name"] in recognised
    return study


def as_lines(table, columns):
    def as_text(cell):
        if cell is pd.NaT:
            return "open"
        return f"{cell:%Y-%m-%d %H:%M}" if isinstance(cell, pd.Timestamp) else str(cell)

    rows = table[columns].itertuples(index=False)
    return sorted(", ".join(map(as_text, row)) for row in rows)


def test_every_built_in_table_format_has_a_sample():
    formats = {path.stem for path in FORMATS.glob("*.toml")}
    tested = {name for names in [*TAGS, *DEPLOYMENTS] for name in names}
    assert formats == {*tested, "tag_specifications"}
    assert formats == {path.stem for path in SAMPLES.glob("*.csv")}


@pytest.mark.parametrize("names", TAGS, ids="+".join)
def test_a_tag_table_gives_its_fish_codes_and_batteries(names, tmp_path):
    tags = load_with(names, tmp_path).tags
    assert as_lines(tags, ["fish", "transmitter", "start", "end"]) == TAGS[names]


@pytest.mark.parametrize("names", DEPLOYMENTS, ids="+".join)
def test_a_station_table_gives_its_deployments(names, tmp_path):
    deployments = load_with(names, tmp_path).deployments
    columns = ["station", "receiver", "latitude", "longitude", "deployed", "recovered"]
    assert as_lines(deployments, columns) == DEPLOYMENTS[names]


def test_tag_specifications_give_the_estimated_life_and_not_its_percentiles(tmp_path):
    tags = load_with(["tag_specifications"], tmp_path, key="join").tags
    assert as_lines(tags, ["fish", "start", "end"]) == [
        "F1, 2021-03-01 07:00, 2021-06-09 07:00",
        "F2, 2021-04-01 06:00, 2021-05-31 06:00",
    ]


@pytest.mark.parametrize(
    ("names", "report"),
    [
        (["etn_animals", "etn_tags"], "2, censored, 2021-05-02 08:00"),
        (["glatos_tagging"], "1, censored, 2021-04-10 18:00"),  # a day alone: noon in Denver
        (["imos_transmitters"], "8002, censored, 2021-05-02 08:00"),
    ],
)
def test_a_recovered_tag_censors_its_fish(names, report, tmp_path):
    reports = load_with(names, tmp_path).reports
    assert as_lines(reports.drop_duplicates("fish"), ["fish", "fate", "time"]) == [report]


def test_imos_measurements_reach_their_own_fish(tmp_path):
    fish = load_with(["imos_transmitters", "imos_measurements"], tmp_path).fish.set_index("fish")
    assert fish["total_length_cm"].to_dict() == {"8001": 98, "8002": 64}
    assert fish["weight_kg"].dropna().to_dict() == {"8001": 11.5}
