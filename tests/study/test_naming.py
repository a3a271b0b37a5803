"""Columns under the names that people give them."""

import openpyxl
import pandas as pd
import pytest

from telefate.problems import InputError
from telefate.study.load import load_study
from telefate.tables.values import split_serial

PLACE = "Pass,101,27.3,-82.6"


def life_days(study):
    return list((study.fish["expires"] - study.fish["released"]) / pd.Timedelta(days=1))


@pytest.mark.parametrize(
    ("heading", "cell", "days"),
    [
        ("tag_life_days", "700", 700),
        ("Battery life (days)", "45", 45),
        ("EstTagLife", "410", 410),
        ("Tag life", "90 days", 90),
        ("Tag life (months)", "24", 730.5),
        ("batterylifemonths", "6 months", 182.62),
        ("battery_yrs", "1.5", 547.88),
        ("Transmitter life in weeks", "10", 70),
    ],
)
def test_a_battery_life_is_read_in_the_unit_of_its_heading(load, heading, cell, days):
    study = load(tags=f"fish,released,{heading}\na,2005-01-10,{cell}\n")
    assert life_days(study) == pytest.approx([days], abs=0.01)


def test_a_mapping_wins_and_keeps_the_unit(load):
    tags = "fish,released,tag_life_days,Lasts (years)\na,2005-01-10,100,2\n"
    study = load('[tags]\ncolumns = { battery_days = "Lasts (years)" }', tags=tags)
    assert life_days(study) == [730.5]


def test_a_column_read_by_another_name_keeps_its_own(load):
    study = load(
        'include = { tag_life_months = { above = 6 } }\n[estimates]\nby = "tag_life_months"',
        tags="fish,released,tag_life_months\na,2005-01-10,4\nb,2005-01-10,12\n",
    )
    assert study.fish["included"].tolist() == [False, True]
    assert study.fish[study.settings.estimates.by].tolist() == [4, 12]
    assert life_days(study) == [121.75, 365.25]


@pytest.mark.parametrize(
    "header",
    [
        "station,receiver,Lat,Long,deployed,retrieved,Range (km)",
        "station_id,receiver_id,lat,lon,date_in,date_out,detection_range_km",
        "Site,Serial No.,Latitude (dd),Longitude (dd),Deploy date,DateTimeReceiverOut,range km",
    ],
)
def test_stations_are_read_by_other_names(load, header):
    cells = f"\n{PLACE},2005-01-01,2005-06-30,0.25\n"
    usual = f"station,receiver,latitude,longitude,deployed,recovered,range_m{cells}"
    expected = load(stations=usual.replace("0.25", "250")).deployments
    pd.testing.assert_frame_equal(load(stations=header + cells).deployments, expected)


def test_every_table_is_read_by_other_names_below_a_title(load):
    study = load(
        tags="Snook,2005,tagging\nFish ID,Tag ID,Date tagged\nF1,A69-1601-1,2005-01-10\n",
        reports="Animal ID,Date of catch,Outcome,Comments\nF1,2005-03-01,harvested,by phone\n",
        covariates="Sample date,salinity\n2005-02-01,31\n",
    )
    assert study.tags[["fish", "transmitter"]].values.tolist() == [["F1", "A69-1601-1"]]
    assert study.reports[["fate", "note"]].values.tolist() == [["harvested", "by phone"]]
    assert study.covariates["salinity"].to_dict() == {pd.Timestamp("2005-02-01"): 31}


def test_a_heading_may_say_utc_but_no_other_zone(load):
    study = load(tags="fish,Release time (UTC)\na,2005-01-10 15:00\n")
    assert study.fish["released"][0] == pd.Timestamp("2005-01-10 15:00Z")
    with pytest.raises(InputError, match="no column 'released'"):
        load(tags="fish,Release time (PST)\na,2005-01-10 15:00\n")


def test_a_time_of_day_is_no_rival_to_a_date(load):
    study = load(tags="fish,Release date,Release time\na,2005-01-10,15:00\n")
    assert study.fish["released"][0].date().isoformat() == "2005-01-10"


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date tagged,Release date", "2005-01-09,2005-01-10"),
        ("tag_life_days,Battery life,released", "200,300,2005-01-10"),
    ],
)
def test_two_candidates_are_a_clash_that_ignore_settles(load, header, cells):
    first, second = header.split(",")[:2]
    tags = f"fish,{header}\na,{cells}\n"
    with pytest.raises(InputError, match=f"'{first}' and '{second}' could each be"):
        load(tags=tags)
    study = load(f'[tags]\nignore = "{first}"', tags=tags)
    assert study.fish["released"][0] == pd.Timestamp("2005-01-10 05:00Z")


def test_a_merged_cell_serves_each_row_that_it_spans(load, tmp_path):
    load('[tags]\nfile = "tags.csv"')
    book = openpyxl.Workbook()
    book.active.append(["fish", "released", "battery_days"])
    for fish, life in (("a", 200), ("b", None), ("c", None), ("d", 90)):
        book.active.append([fish, "2005-01-10", life])
    book.active.merge_cells("C2:C4")
    book.save(tmp_path / "tags.xlsx")
    settings = tmp_path / "study.toml"
    settings.write_text(settings.read_text("utf-8").replace(".csv", ".xlsx"), "utf-8")
    assert life_days(load_study(tmp_path)) == [200, 200, 200, 90]


def test_a_protocol_is_the_same_with_its_usual_frequency():
    assert split_serial("R64K-69kHz-352") == split_serial("R64K-352")
    assert split_serial("OPs-69kHz-7") == split_serial("ops-7") != split_serial("OPs-71kHz-7")
