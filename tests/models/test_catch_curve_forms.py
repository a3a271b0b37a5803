"""Catch curves whose oldest fish are left out, pooled or padded. The catches are invented."""

from math import log, sqrt

import numpy as np
import pandas as pd
import pytest
from small_study import SmallStudy

import telefate
from telefate import InputError, TelefateWarning
from telefate.analysis.ages_and_growth import from_ages_and_growth
from telefate.study.load import load_study


def fitted(age, count, ages):
    return telefate.catch_curve(pd.DataFrame({"age": age, "count": count}), ages).set_index("label")


@pytest.mark.parametrize(("z", "ages"), [(0.2, (2, 6)), (0.65, (5, 8)), (1.1, (3, 4))])
def test_leaving_out_older_fish_does_not_raise_z(z, ages):
    age = np.arange(2, 25)
    table = fitted(age, np.round(1e6 * np.exp(-z * age)), ages)
    assert table["estimate"]["chapman-robson"] == pytest.approx(z, abs=1e-3)


def test_two_ages_give_the_log_ratio_and_its_error():
    row = fitted([3, 4, 5], [80, 50, 30], (3, 4)).loc["chapman-robson"]
    assert [row["estimate"], row["se"]] == pytest.approx([log(80 / 50), sqrt(1 / 80 + 1 / 50)])


@pytest.mark.parametrize("ages", [(2, 6), (2, 30)])
def test_rows_without_fish_and_younger_ages_change_nothing(ages):
    counts = [40, 26, 9, 7, 1]
    padded = fitted(range(31), [3, 9, *counts, *[0] * 24], ages)
    pd.testing.assert_frame_equal(padded, fitted(range(2, 7), counts, (2, 6)))


@pytest.mark.parametrize("ages", [None, (2, 5), (2, 4)])
@pytest.mark.parametrize("plus", ["5+", ">=5", "5 +"])
def test_a_plus_group_is_no_age_of_the_regressions(plus, ages):
    """Two thirds live each year, so 32 fish are 5 and 96 are 5 or more."""
    table = fitted(["2", "3", "4", plus], [108, 72, 48, 96], ages)
    assert list(table["estimate"]) == pytest.approx([log(1.5)] * 3)


def test_one_age_and_a_plus_group_give_heinckes_binomial():
    row = fitted(["2", "3+"], [60, 40], (2, 3)).loc["chapman-robson"]
    assert [row["estimate"], row["se"]] == pytest.approx([-log(0.4), sqrt(0.24 / 100) / 0.4])


def test_a_plus_on_every_age_is_no_plus_group():
    with_plus = fitted(["0+", "1+", "2+"], [60, 25, 15], (0, 2))
    pd.testing.assert_frame_equal(with_plus, fitted([0, 1, 2], [60, 25, 15], (0, 2)))


def test_a_plus_group_must_be_the_oldest():
    with pytest.raises(InputError, match="is a plus group"):
        fitted(["2", "3+", "4"], [60, 25, 15], None)


def test_ages_without_weight_are_named():
    with pytest.warns(TelefateWarning, match="no weight to age 9, 10"):
        fitted(range(2, 11), [90, 30, 8, 2, 1, 1, 1, 1, 1], (2, 10))


def test_a_table_that_was_cut_short_is_doubted():
    with pytest.warns(TelefateWarning, match=r"ends abruptly.*should be 0\.200"):
        fitted(range(2, 7), [100, 82, 67, 55, 45], (2, 6))


@pytest.mark.parametrize(("oldest", "use"), [("5+", ""), ("5", "[ages]\nuse = [2, 4]")])
def test_a_study_takes_the_same_forms(tmp_path, oldest, use):
    study = SmallStudy(use)
    study.fish("A").roams()
    study.write(tmp_path)
    text = f"age,frequency\n2,108\n3,72\n4,48\n{oldest},96\n"
    (tmp_path / "ages.csv").write_text(text, encoding="utf-8")
    (rows,), _ = from_ages_and_growth(load_study(tmp_path))
    assert list(rows[1]["estimate"]) == pytest.approx([log(1.5)] * 3)
