"""Tables that name a fish by its tags, split a date, or link by columns of different names."""

import pandas as pd
import pytest

from telefate.problems import InputError
from telefate.study.load import load_study

TAGS = (
    "fish,transmitter,released,dart,second\n"
    "A,A69-1601-11,2020-01-05,501,502\n"
    "B,A69-1601-12,2020-01-06,503,\n"
    "C,A69-1601-11,2020-06-01,504,505\n"
)
NAMES = '[tags]\nother_names = ["dart", "second", "transmitter"]\n'


def study(folder, settings, **tables):
    for name, text in ({"tags": TAGS} | tables).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    head = "[study]\nstart = 2020-01-01\nend = 2020-12-31\n"
    (folder / "study.toml").write_text(head + settings, encoding="utf-8")
    return load_study(folder)


@pytest.mark.parametrize(
    ("row", "fish"),
    [
        ("502,,2020-03-01", "A"),
        (",503,2020-03-01", "B"),
        ("999,505,2020-07-01", "C"),
        ("B,,2020-03-01", "B"),
        ("11,,2020-03-01", "A"),
        ("11,,2020-06-01", "A"),
        ("A69-1601-11,,2020-07-01", "C"),
    ],
)
def test_a_report_may_give_any_of_a_fishs_numbers(tmp_path, row, fish):
    reports = f"fish,other_name,date,fate\n{row},harvested\n"
    assert study(tmp_path, NAMES, reports=reports).reports["fish"].tolist() == [fish]


@pytest.mark.parametrize(
    ("numbers", "message"), [("501,503", "could be fish 'A' or 'B'"), ("999,", "is not a fish")]
)
def test_numbers_of_two_fish_or_of_none_are_refused(tmp_path, numbers, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, NAMES, reports=f"fish,other_name,date,fate\n{numbers},2020-03-01,alive\n")


def test_a_date_may_be_split_over_columns(tmp_path):
    tags = "fish,d,m,y,at\nA,3,2,2020,14:30\nB,4,2,2020,NA\n"
    fish = study(tmp_path, '[tags]\ncolumns.released = "{y}-{m}-{d} {at}"\n', tags=tags).fish
    expected = pd.to_datetime(["2020-02-03 14:30", "2020-02-04 00:00"], utc=True)
    assert fish["released"].tolist() == expected.tolist()


def test_tables_join_on_the_columns_that_are_paired(tmp_path):
    deployments = study(
        tmp_path,
        '[stations]\njoin = "places.csv"\njoin_on = { station = "name" }\n',
        stations="station,receiver,note\nPass,1,new\nBay,2,old\n",
        places="name,latitude,longitude,note\nBay,27.4,-82.6,deep\nPass,27.3,-82.6,\n",
    ).deployments
    assert deployments[["station", "latitude"]].values.tolist() == [["Bay", 27.4], ["Pass", 27.3]]


def test_a_fate_left_open_stops_a_run_that_sets_bad_rows_aside(tmp_path):
    settings = '[reports]\nbad_rows = "set_aside"\nrecode = [{ set = { fate = "?" } }]\n'
    with pytest.raises(InputError, match="replace the"):
        study(tmp_path, settings, reports="fish,date\nA,2020-03-01\n")
