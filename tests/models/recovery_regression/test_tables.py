"""Layouts that mean the same, and cells that cannot be right."""

import pandas as pd
import pytest

from telefate import InputError, recovery_regression, relative_availability

WIDE = "area,tagged,year1,year2"
LONG = "area,tagged,year,recovered"


@pytest.fixture
def table(tmp_path):
    def write(text, name="tags.csv"):
        (tmp_path / name).write_text(text.replace("|", "\n"), encoding="utf-8")
        return tmp_path / name

    return write


def test_wide_and_long_tables_agree(table):
    texts = (
        "Area,Tagged,Year 1,Year 2,Year 3|A,900,90,30,8|B,500,60,11,",
        f"{LONG}|A,900,3,8|B,500,1,60|a,900,1,90|A,900,2,30|B,500,2,11",
    )
    wide, long = (recovery_regression(table(text), tag_loss=0).estimates for text in texts)
    pd.testing.assert_frame_equal(wide, long)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{WIDE}|A,100,20,-5", "row 2, column 'year2': '-5' is negative"),
        (f"{WIDE}|A,100,9,1|B,100,80,30", "row 3, column 'year2': '30' makes more recoveries"),
        (f"{WIDE}|A,100,,5", "row 2, column 'year1': '' is empty"),
        (f"{WIDE}|A,0,0,0", "row 2, column 'tagged'"),
        (f"{WIDE}|A,100,9,1|,100,8,2", "row 3, column 'area': '' is empty"),
        (f"{WIDE}|A,100,9,1|A,100,8,2", "row 3, column 'year1': '8' is a second count"),
        (f"{WIDE},efficiency|A,100,9,1,51", "row 2, column 'efficiency': '51' is not a share"),
        (f"{WIDE},efficiency|A,100,9,1,0", "row 2, column 'efficiency': '0' is not a share"),
        ("tagged,year1,year3|100,9,1", "with none missing"),
        (f"{LONG}|A,100,1,9|A,90,2,3", "row 3, column 'tagged': '90' differs"),
        (f"{LONG}|A,100,0,9", "row 2, column 'year': '0' is too low"),
        (f"{LONG}|A,100,1971,9", "calendar years return_year"),
        ("release_year,tagged,return_year,recovered|1970,9,1969,1", "'1969' is before the release"),
    ],
)
def test_errors_name_the_cell(table, text, message):
    with pytest.raises(InputError, match=f"tags.csv.*{message}"):
        recovery_regression(table(text))


@pytest.mark.parametrize(
    ("releases", "message"),
    [
        ("area,tagged|B,100", "row 2, column 'recovered': '9' is of a group that .* lacks"),
        ("area,tagged|A,100|B,100", "row 3, column 'tagged': '100' has no recoveries listed"),
        ("area,tagged|A,100|A,100", "row 3, column 'tagged': '100' is a second count"),
    ],
)
def test_two_tables_must_match(table, releases, message):
    with pytest.raises(InputError, match=message):
        recovery_regression(table(releases), table("area,year,recovered|A,1,9", "found.csv"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("B,a,50,5|B,b,50,5", "row 2, column 'tagger': 'a' is in no release group"),
        ("A,a,50,5", "has nobody to be compared with"),
        ("A,a,50,5|A,b,50,51", "row 3, column 'recovered'"),
        ("A,a,50,5|A,b,60,5", "row 3, column 'tagged': '60' makes more fish"),
    ],
)
def test_bad_taggers(table, rows, message):
    taggers = table(f"area,tagger,tagged,recovered|{rows}", "taggers.csv")
    with pytest.raises(InputError, match=message):
        recovery_regression(table(f"{WIDE}|A,100,9,1"), taggers=taggers)


def test_recoveries_need_effort(table):
    found = table("area,year_class,port,age,recovered|A,1970,East,2,3")
    with pytest.raises(InputError, match="row 2, column 'recovered': '3' is from a port with no"):
        relative_availability(found, table("port,year,effort|East,1971,5", "effort.csv"))
