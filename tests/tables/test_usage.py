"""Every fit says what it read, and no column of counts is dropped. The tables are invented."""

import logging
import warnings

import pandas as pd
import pytest

import telefate
from telefate import InputError, TelefateWarning
from telefate.tables.count_columns import names_a_count
from telefate.tables.sheet import NO, YES, open_sheet
from telefate.tables.usage import telling_usage

COUNTS = [
    "n",
    "N",
    "Number",
    "n_fish",
    "nFish",
    "No. of fish",
    "# fish",
    "frequency",
    "individuals",
]


@pytest.mark.parametrize("heading", COUNTS)
def test_histories_are_counted_under_any_usual_heading(heading):
    fit = telefate.fit_known_fate(pd.DataFrame({"ch": ["10", "11"], heading: [30, 10]}))
    assert fit.estimates["estimate"][0] == pytest.approx(0.75)


@pytest.mark.parametrize("heading", COUNTS)
@pytest.mark.parametrize("halves", [1, 2])
def test_ages_are_counted_under_any_usual_heading(heading, halves):
    catch = pd.DataFrame({"age": [2, 3, 4] * halves, heading: [90, 30, 10] * halves})
    assert telefate.catch_curve(catch, (2, 4))["estimate"][0] == pytest.approx(1.098612)


@pytest.mark.parametrize("heading", ["fish number", "tag_no", "fish", "n_detections", "county"])
def test_other_headings_are_no_counts(heading):
    assert not names_a_count(heading)


def test_what_was_used_is_logged_and_clean_input_has_no_warning(caplog):
    table = pd.DataFrame({"ch": ["10", "11"] * 2, "n": [30, 10, 10, 5], "sex": [*"ffmm"]})
    with warnings.catch_warnings(), caplog.at_level(logging.INFO, "telefate"):
        warnings.simplefilter("error")
        telefate.fit_known_fate(table.assign(county="Lee"), "S(sex)")
    assert caplog.messages == [
        "histories: read 55 fish in 4 row(s). Used: ch as history, n as freq, sex. "
        "Not used: county."
    ]


def test_several_models_give_one_account(caplog):
    table = pd.DataFrame({"ch": ["10", "11"] * 2, "sex": [*"ffmm"]})
    with caplog.at_level(logging.INFO, "telefate"), telling_usage():
        telefate.fit_known_fate(table, "S(sex)")
        telefate.fit_known_fate(table, "S(.)")
    assert caplog.messages == ["histories: read 4 fish in 4 row(s). Used: ch as history, sex."]


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"n_bass": [4, 9, 4]}, "n_bass.*Each row was taken for one fish"),
        ({"n_recaptures": [0, 2, 0]}, "n_recaptures.*Each row was taken for one fish"),
        ({"frequncy": [4, 9, 4]}, "frequncy.*meant for 'freq'"),
        ({"freq": [4, 9, 4], "n": [2, 7, 7]}, "'n'.*looks like a number of fish"),
        ({"exclude": ["", "yes", ""]}, "exclude.*every row was used"),
        ({"n": [1, 2, 3]}, "seems to number the fish"),
    ],
)
def test_an_unused_column_that_may_matter_is_named(columns, doubt):
    with pytest.warns(TelefateWarning, match=doubt):
        telefate.fit_known_fate(pd.DataFrame({"ch": ["10", "11", "10"]} | columns))


@pytest.mark.parametrize(
    "columns", [{"number": [5120, 871, 2203]}, {"n": [4, 9, 4], "tally": [8, 9, 8]}]
)
def test_counts_in_doubt_are_refused(columns):
    with pytest.raises(InputError) as refusal:
        telefate.fit_known_fate(pd.DataFrame({"ch": ["10", "11", "10"]} | columns))
    assert refusal.value.check == "which_column"


def test_a_reader_that_drops_a_count_is_stopped():
    table = pd.DataFrame({"year": [2001, 2002], "tags returned": [12, 7]})
    with pytest.raises(InputError, match=r"'tags returned'.*one fish"), telling_usage():
        open_sheet(table, "returns", {"year": (), "returned": ()}).whole("year")


@pytest.mark.parametrize("cell", ["-1", "0.1", ".1", "-0"])
def test_a_number_is_a_word_only_as_it_stands(cell):
    meanings = {"yes": YES, "no": NO}
    sheet = open_sheet(pd.DataFrame({"open": ["1.0", "No.", cell]}), "table", {})
    assert list(sheet.only(sheet.rows < 2).words("open", meanings)) == ["yes", "no"]
    with pytest.raises(InputError, match="is not understood"):
        sheet.words("open", meanings)
