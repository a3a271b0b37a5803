from datetime import date

import pandas as pd
import pytest

from telefate.problems import InputError
from telefate.study.conditions import columns_of, matches

FISH = pd.DataFrame(
    {
        "length": ["600", "700", ""],
        "species": ["Snook", "Trout", "snook "],
        "kept": ["True", "FALSE", ""],
        "released": pd.to_datetime(["2005-06-01 23:00", "2005-06-02 00:00", None]),
    },
    index=list("abc"),
)


@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ({}, "abc"),
        ({"Species": "SNOOK"}, "ac"),
        ({"species": {"not": ["snook", "bass"]}}, "b"),
        ({"kept": False}, "b"),
        ({"length": 700}, "b"),
        ({"length": {"at_least": 600, "below": 700}}, "a"),
        ({"length": {"above": "legal"}}, "b"),
        ({"length": {"at_most": 700}, "species": "snook"}, "a"),
        ([{"length": 700}, {"length": ""}], "bc"),
        ({"released": {"at_most": date(2005, 6, 1)}}, "a"),
        ({"released": date(2005, 6, 2)}, "b"),
    ],
)
def test_conditions_select_rows(condition, rows):
    selected = matches(FISH, condition, thresholds={"legal": 600})
    assert "".join(FISH.index[selected]) == rows


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ({"lenght": 1}, "Did you mean 'length'"),
        ({"species": {"above": 1}}, "'Snook' is not a number"),
        ({"length": {"above": "600"}}, "without quotes"),
        ({"length": date(2005, 6, 1)}, "holds no dates"),
        ({"released": {"above": 2005}}, "holds dates"),
    ],
)
def test_conditions_that_cannot_be_tested_are_explained(condition, message):
    with pytest.raises(InputError, match=message):
        matches(FISH, condition)


def test_columns_are_listed_once():
    assert columns_of([{"a": 1, "b": 2}, {"a": 3}]) == ["a", "b"]
