"""Histories in other layouts, with gaps, or that a model cannot fit. All are invented."""

import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import telefate
from telefate import InputError, TelefateWarning
from telefate.analysis.yearly import yearly_rates

DOTTED = {"11.11": 5, "10.10": 7, "10.00": 12, "01.01": 4, "01.00": 9, "11.00": 6}
DOTTED |= {"00.11": 5, "00.10": 8}


def table(counts):
    return pd.DataFrame({"ch": list(counts), "freq": list(counts.values())})


def values(fit):
    return list(fit.estimates["estimate"])


def test_a_dot_for_every_fish_is_a_longer_interval():
    dotted = telefate.fit_cjs(table(DOTTED))
    without = table({history.replace(".", ""): n for history, n in DOTTED.items()})
    assert values(dotted) == pytest.approx([0.8117, 0.4640], abs=5e-5)
    assert values(dotted) == pytest.approx(values(telefate.fit_cjs(without, intervals=[1, 2, 1])))


def test_a_dot_for_some_fish_leaves_the_others_looked_for():
    """The counts expected if Phi is 0.8 and p is 0.5."""
    counts = {"111": 16, "110": 24, "101": 16, "100": 44, "1.1": 32, "1.0": 68}
    assert values(telefate.fit_cjs(table(counts))) == pytest.approx([0.8, 0.5])


def test_an_occasion_with_no_survey_is_named_and_the_remedy_works():
    zeros = table({history.replace(".", "0"): 2 * n for history, n in DOTTED.items()})
    with pytest.warns(TelefateWarning, match=r"No fish was found at occasion 3.*p\(\.; 3=0\)"):
        telefate.fit_cjs(zeros)
    mended = telefate.fit_cjs(zeros, "Phi(.) p(.; 3=0)")
    assert values(mended) == pytest.approx([0.8117, 0.4640], abs=5e-5)


@pytest.mark.parametrize(
    "headings", [("t1", "t2", "t10"), ("2019", "2020", "2021"), ("Nov", "Dec", "Jan")]
)
def test_a_column_for_each_occasion_makes_histories(headings):
    marks = [[1, 1, 1], [1, 1, 0], [1, 0, 1], [1, 0, 0]]
    wide = pd.DataFrame(marks, columns=headings).assign(male=[0, 1, 1, 0], n=[16, 24, 16, 44])
    if headings[0] == "t1":
        wide = wide[sorted(wide)]  # t10 comes before t2
    assert values(telefate.fit_cjs(wide)) == pytest.approx([0.8, 0.5])


def test_an_empty_occasion_of_a_wide_table_is_refused():
    with pytest.raises(InputError, match="row 1, column 't2'"):
        telefate.fit_cjs(pd.DataFrame({"t1": [1, 1], "t2": [0, None], "t3": [1, 0]}))


def test_capitals_make_no_new_group():
    fish = pd.DataFrame({"ch": ["10", "11"] * 2, "sex": ["Female", "female ", "male", "MALE"]})
    estimates = telefate.fit_known_fate(fish, "S(sex)").estimates
    assert estimates.set_index("label")["estimate"].to_dict() == pytest.approx(
        {"Female": 0.5, "male": 0.5}
    )


def test_marks_labels_name_the_groups(tmp_path):
    path = tmp_path / "labels.inp"
    path.write_text("glabel(1)=Old males;\nGLABEL (2) = Young;\n10 8 6;\n11 2 4;", encoding="utf-8")
    estimates = telefate.fit_known_fate(path, "S(group)").estimates
    assert estimates.set_index("label")["estimate"].to_dict() == pytest.approx(
        {"Old males": 0.8, "Young": 0.6}
    )


def test_counts_under_an_unknown_heading_are_doubted():
    histories = table({"111": 16, "110": 24, "101": 5, "100": 44}).rename(
        columns={"freq": "Anzahl"}
    )
    with pytest.warns(TelefateWarning, match="Anzahl.*No history is repeated"):
        telefate.fit_cjs(histories)


def test_a_bound_and_a_gross_misfit_warn_and_a_good_fit_does_not():
    with pytest.warns(TelefateWarning, match=r"On a bound.*M\(all\) = 0"):
        telefate.fit_hightower(table({"11": 60, "10": 40}), "F(.) M(.) p(=1)")
    uneven = table({"1100": 10, "1011": 150, "1010": 140})
    with pytest.warns(TelefateWarning, match="fits badly"):
        telefate.fit_known_fate(uneven)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        telefate.fit_known_fate(uneven, "S(t)")


def expected_histories(phi, p=0.5, n=4096.0):
    """Every history of one release, with its expected count."""
    alive, dead = {"1": n}, {}
    for survival in phi:
        dead = {history + "0": count for history, count in dead.items()}
        for history, count in alive.items():
            dead[history + "0"] = dead.get(history + "0", 0) + count * (1 - survival)
        alive = {
            history + mark: count * survival * chance
            for history, count in alive.items()
            for mark, chance in (("1", p), ("0", 1 - p))
        }
    return table({history: count + dead.get(history, 0) for history, count in alive.items()})


def by_itself(fit):
    return fit.yearly(2).set_index("parameter").iloc[-1]


def as_in_a_study(fit):
    n = len(fit._sample.lengths)
    days = np.resize([181, 184], n)
    occasions = SimpleNamespace(
        first_day=np.datetime64("2021-01-01"), interval_days=days, step="month"
    )
    rows = yearly_rates(fit, occasions, SimpleNamespace(carried=np.ones(n)))
    return pd.DataFrame(rows).query("label == 'mean year'").iloc[-1]


@pytest.mark.parametrize("yearly", [by_itself, as_in_a_study])
def test_a_year_with_a_confounded_interval_has_no_estimate(yearly):
    fit = telefate.fit_cjs(expected_histories([0.9, 0.5]), "Phi(t) p(t)")
    assert yearly(fit)["flag"] == "not_estimable"


def test_the_same_season_of_another_year_stands_in():
    fit = telefate.fit_cjs(expected_histories([0.9, 0.5, 0.9, 0.5]), "Phi(t) p(t)")
    with pytest.warns(TelefateWarning, match="interval 4 had no estimate"):
        assert by_itself(fit)["estimate"] == pytest.approx(0.9 * 0.5)
    # The study takes each interval for a month.
    assert as_in_a_study(fit)["estimate"] == pytest.approx(0.45**6, rel=0.04)


@pytest.mark.parametrize("yearly", [by_itself, as_in_a_study])
@pytest.mark.parametrize(
    ("fit_model", "model", "counts"),
    [
        (telefate.fit_known_fate, "S(t)", {"1100": 20, "0010": 19, "0011": 1}),
        (telefate.fit_cjs, "Phi(t) p(=1)", {"100": 20, "011": 19, "010": 1}),
        (telefate.fit_hightower, "Z(t) p(=1)", {"100": 20, "011": 19, "010": 1}),
    ],
)
def test_a_die_off_leaves_no_survivor_of_the_year(yearly, fit_model, model, counts):
    row = yearly(fit_model(table(counts), model))
    assert (row["estimate"], row["flag"]) == (0, "boundary")
