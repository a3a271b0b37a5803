"""Invented tables that could be misread, and fits that must not pass in silence."""

import warnings

import pandas as pd
import pytest

from telefate import InputError, TelefateWarning, fit_returns
from telefate.models.tag_returns.read import read_returns

RELEASES = pd.DataFrame({"release_year": [2015, 2016, 2017], "tagged": [1200, 950, 1430]})
COUNTS = [[110, 71, 40], [0, 88, 52], [0, 0, 131]]
RETURNS = pd.DataFrame(
    [(2015 + i, 2015 + j, COUNTS[i][j]) for i in range(3) for j in range(i, 3)],
    columns=["release_year", "return_year", "returned"],
)


def triangle(*headings):
    return RELEASES.join(pd.DataFrame(COUNTS, columns=headings))


@pytest.mark.parametrize(
    "heading", ["tags_returned", "No. Recaptured", "n_returns", "total recoveries"]
)
def test_a_count_is_read_under_its_usual_names(heading):
    data = read_returns(RELEASES, RETURNS.rename(columns={"returned": heading}))
    assert data.counts["returned"].tolist() == COUNTS


@pytest.mark.parametrize(
    "heading", ["2016 (partial)", "2016*", "2016/17", "Returns 2016", "FY2016"]
)
def test_a_year_is_read_from_a_heading_with_a_note(heading):
    assert read_returns(triangle("2015", heading, "2017")).counts["returned"].tolist() == COUNTS


@pytest.mark.parametrize(
    ("heading", "message"), [("partial 2016", "may hold returns"), ("2015 b", "both head")]
)
def test_a_heading_in_doubt_is_refused(heading, message):
    with pytest.raises(InputError, match=message):
        read_returns(triangle("2015", heading, "2017"))


def test_a_year_without_a_column_is_named():
    with pytest.warns(TelefateWarning, match="no column is headed 2017"):
        read_returns(triangle("2015", "2016", "2018"))


@pytest.mark.parametrize("typo", [2071, 2027])
def test_a_year_far_from_the_rest_is_named(typo):
    returns = RETURNS.copy()
    returns.loc[4, "return_year"] = typo
    with pytest.warns(TelefateWarning, match=f"row 4: the year {typo} stands apart"):
        read_returns(RELEASES, returns)


@pytest.mark.parametrize(
    "column", [{"outcome": ["Kept", "Released", ""]}, {"Released?": ["N", "Y", ""]}]
)
def test_fates_under_another_heading_are_refused(column):
    fish = pd.DataFrame({"release_year": 2015, "return_year": ["2015", "2016", ""]} | column)
    with pytest.raises(InputError, match="which fish were released alive"):
        read_returns(fish)


def test_released_beside_harvested_counts_the_fish_let_go():
    returns = RETURNS.rename(columns={"returned": "Released"}).assign(Kept=1)
    assert read_returns(RELEASES, returns).counts["released_alive"].tolist() == COUNTS


def test_a_sound_fit_says_nothing():
    with warnings.catch_warnings(action="error"):
        assert fit_returns(RELEASES, RETURNS, "F(.) M(.)", reporting=0.5).converged


def test_a_fit_on_a_bound_warns():
    # A fifth of the tags come back, so a reporting rate of a tenth leaves no room for M.
    with pytest.warns(TelefateWarning, match=r"sits on a bound: M\(all\) = 0"):
        fit_returns(RELEASES, RETURNS, "F(.) M(.)", reporting=0.1)


def test_a_fit_that_fails_its_test_warns():
    returns = RETURNS.assign(returned=[110, 5, 90, 20, 120, 131])
    with pytest.warns(TelefateWarning, match="fits the tag returns poorly"):
        fit_returns(RELEASES, returns, "F(.) M(.)", reporting=0.5)


def test_a_total_that_holds_released_fish_is_said_to():
    returns = RETURNS.assign(harvested=10, released_alive=RETURNS["returned"] - 10)
    with pytest.warns(TelefateWarning, match="432 fish were released alive"):
        total = fit_returns(RELEASES, returns, "F(.) M(.)", reporting=0.5)
    split = fit_returns(RELEASES, returns.drop(columns="returned"), "F(.) M(.)", reporting=0.5)
    f_of_tags, f_of_fish = (fit.estimates["estimate"].iloc[0] for fit in (total, split))
    assert f_of_fish == pytest.approx(f_of_tags * 60 / 492)
