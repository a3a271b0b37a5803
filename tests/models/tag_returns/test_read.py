"""Every layout of the same invented returns, and input that cannot be true."""

import json

import pandas as pd
import pytest

from telefate import InputError, TelefateWarning, fit_returns
from telefate.cli.app import main
from telefate.models.tag_returns.read import read_returns

RELEASES = "release_year,tagged\n2001,6\n2002,5\n"
RETURNS = "release_year,return_year,returned\n2001,2001,2\n2001,2002,1\n2002,2002,2\n"
FISH = (
    [(2001, 2001)] * 2 + [(2001, 2002)] + [(2001, "")] * 3 + [(2002, 2002)] * 2 + [(2002, "")] * 3
)


def files(folder, *texts):
    paths = [folder / f"{name}.csv" for name in ("releases", "returns")[: len(texts)]]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text, encoding="utf-8")
    return paths


def lines(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


@pytest.mark.parametrize(
    "texts",
    [
        (RELEASES, RETURNS),
        (
            "Year;N\n2001;6\n2002;5\n",
            "Cohort;Year;Recoveries\n2001;2001;2\n2001;2002;1\n2002;2002;2",
        ),
        ("Year,Number tagged,2001,2002,2003\n2001,6,2,1,\n2002,5,,2,\n",),
        ("release_year,tagged,X2001,X2002\n2001,6,2,1\n2002,5,-1,2\n",),
        (RELEASES, "year,2001,2002\n2001,2,1\n2002,-,2\n"),
        ("release_year,tagged,return_year,returned\n2001,6,2001,2\n2001,,2002,1\n2002,5,2002,2\n",),
        (lines("release_year,return_year", FISH),),
        (
            lines(
                "date tagged,date returned", [(f"{a}-01-15", b and f"{b}-08-30") for a, b in FISH]
            ),
        ),
        (
            lines("tag,release_year", [(f"T{n}", a) for n, (a, _) in enumerate(FISH)]),
            lines("tag,return_year", [(f"T{n}", b) for n, (_, b) in enumerate(FISH) if b]),
        ),
        (RELEASES, lines("release_year,return_year", [row for row in FISH if row[1]])),
        ("ch,freq\n1100,2\n1001,1\n1000,3\n0011,2\n0010,3\n",),
    ],
)
def test_every_layout_gives_the_same_counts(tmp_path, texts):
    data = read_returns(*files(tmp_path, *texts))
    assert list(data.cohorts["tagged"]) == [6, 5]
    assert data.counts["returned"].tolist() == [[2, 1], [0, 2]]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ((RELEASES, RETURNS + "2002,2003,4\n"), r"row 5, column 'returned'.* to 6, but only 5"),
        ((RELEASES, RETURNS + "2002,2001,1\n"), r"row 5, column 'returned'.*before its release"),
        ((RELEASES, RETURNS + "2002,2003,-1\n"), r"row 5, column 'returned': '-1' is negative"),
        ((RELEASES, RETURNS + "2002,2003,0.5\n"), "row 5.*not a whole number"),
        ((RELEASES, RETURNS + "2002,2002,2\n"), "row 5.*repeats another"),
        ((RELEASES, RETURNS + "2000,2002,2\n"), "row 5.*no release matches"),
        ((RELEASES, RETURNS + "2002,,2\n"), "row 5.*no year"),
        ((RELEASES, RETURNS + "2002,20003,1\n"), "row 5.*far too late"),
        ((RELEASES + "2003,9\n", RETURNS), "row 4.*give last_year"),
        (("release_year,fishes\n2001,6\n", RETURNS), "no column tagged"),
        (("release_year,age,tagged\n2001,1,6\n2001,2,6\n", RETURNS), "differ in age"),
        (("year,tagged,2001,2002\n2001,6,2,1\n2002,5,1,2\n",), "row 3, column '2001'.*before its"),
        (("year,tagged,2001,2002\n2001,6,2,-1\n2002,5,,2\n",), "row 2, column '2002'.*not a count"),
        (("year,tagged,2001,2002\n2001,2,2,1\n2002,5,,2\n",), "row 2, column '2002'.*only 2"),
        (("year,tagged,year1,year2\n2001,6,2,1\n",), "the year as its heading"),
        (("ch\n1100\n0110\n",), "row 3.*not a recovery history"),
    ],
)
def test_impossible_input_names_its_cell(tmp_path, texts, message):
    with pytest.raises(InputError, match=message):
        read_returns(*files(tmp_path, *texts))


def test_a_year_can_start_at_tagging():
    fish = pd.DataFrame({"release_date": ["2001-07-10"] * 3, "return_date": ["2002-03-01", "", ""]})
    with pytest.warns(TelefateWarning, match="first_month"):
        assert list(read_returns(fish, whole_years=True).years) == [2001, 2002]
    assert list(read_returns(fish, first_month=7).years) == [2001]


def test_groups_are_fitted_apart_only_where_the_model_names_them():
    table = pd.DataFrame({"year": 2001, "sex": ["F", "M"], "tagged": 100, 2001: [10, 30]})
    for terms, expected in (("sex", [0.1, 0.3]), (".", [0.2])):
        fit = fit_returns(table, model=f"S(=0.5) f({terms})")
        assert list(fit.estimates["estimate"]) == pytest.approx(expected)


def test_the_command_prints_json(tmp_path, capsys):
    paths = files(tmp_path, RELEASES, RETURNS)
    options = ["--model", "F(.) M(=0)", "--reporting", "2001=1", "--fishery-length", "0", "--json"]
    with pytest.raises(SystemExit):
        main(["returns", *map(str, paths), *options])
    document = json.loads(capsys.readouterr().out)
    survival = next(row for row in document["rates"] if row["parameter"] == "S")
    assert survival["estimate"] == pytest.approx(1 - 5 / 15)  # five returns in 15 tag-years
