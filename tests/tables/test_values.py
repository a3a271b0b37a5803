import numpy as np
import pandas as pd
import pytest

from telefate.problems import InputError
from telefate.tables.values import id_key, match_ids, parse_degrees, parse_numbers


def parse(parser, cells):
    return parser(pd.Series(cells), source="a.csv", column="x", rows=np.arange(len(cells)) + 2)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1.5", "+2", "", "1e3"], [1.5, 2, np.nan, 1000]),
        (["1,5", "NA", "\u22122", "1,234"], [1.5, np.nan, -2, 1.234]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1.234", "2,5", "1.234,5"], [1234, 2.5, 1234.5]),
        (["1\u00a0234", "1,234,567"], [1234, 1234567]),
        (["\uff11\uff12"], [12]),
        (["0,125", "3"], [0.125, 3]),
        (["1.234", "3", "NA"], [1.234, 3, np.nan]),
        (["850", "12.5"], [850, 12.5]),
    ],
)
def test_numbers_are_read_as_their_column_shows(cells, numbers):
    np.testing.assert_array_equal(parse(parse_numbers, cells), numbers)


@pytest.mark.parametrize(
    "cells", [["850", "1,050"], ["850", "1.050"], ["1", "1,050", "1,5", "1.5"]]
)
def test_a_possible_thousands_mark_is_never_guessed(cells):
    with pytest.raises(InputError, match=r"row 3.*could be 1.05 or 1050"):
        parse(parse_numbers, cells)


@pytest.mark.parametrize("cell", ["big", "inf", "1e999", "1,2,3", "3+", "1 2"])
def test_what_is_no_number_is_named(cell):
    with pytest.raises(InputError, match=r"a.csv, row 3, column 'x': .* not a number"):
        parse(parse_numbers, ["1", cell])


@pytest.mark.parametrize(
    "cell",
    [
        *("-82.575", "\u221282,575", "82.575 W", "W82.575", "82.575°S", "-82.575 W", "-82 34.5"),
        *("82°34.5'W", "82° 34\u2032 30\u2033 W", "-82:34:30"),
    ],
)
def test_spellings_of_a_coordinate_agree(cell):
    assert parse(parse_degrees, [cell, "-0 30"]) == pytest.approx([-82.575, -0.5])


@pytest.mark.parametrize("cell", ["82 75 W", "-27.3 N", "27.3 82.5", "north"])
def test_unclear_coordinates_are_named(cell):
    with pytest.raises(InputError, match=r"row 2.*not a coordinate"):
        parse(parse_degrees, [cell])


def test_ids_match_as_people_mean_them():
    assert id_key("12345.0") == id_key(" 12345") == "12345"
    assert id_key("f01\u00a0") == id_key("F01")
    assert len({id_key(name) for name in ("1E5", "100000", "NA", "", "0", "1.10", "1.1")}) == 7


def test_leading_zeros_are_ignored_only_where_that_is_unambiguous():
    assert match_ids(["7", "8"], ["007"]) == ["007", None]
    assert match_ids(["7.0", "007", "07"], ["7", "007"]) == ["7", "007", None]
