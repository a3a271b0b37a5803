import numpy as np
import pandas as pd
import pytest

from telefate import InputError, compare_models, fit_hightower


@pytest.fixture(scope="module")
def gaston(real_data):
    return pd.read_csv(real_data / "reference" / "hightower.csv", dtype=str)


def values(fit):
    return fit.estimates.set_index(["parameter", "label"])


@pytest.mark.parametrize(
    ("form", "minus_log_l", "expected"),
    [
        ("published", 419.8475, [0.048957, 0.014493, 0.756421]),
        ("persistent", 418.0496, [0.052920, 0.011088, 0.759346]),
    ],
)
def test_lake_gaston_constant_model(gaston, form, minus_log_l, expected):
    """The published form is fishmethods' fm_telemetry; the other, a separate implementation."""
    fit = fit_hightower(gaston, form=form)
    assert -fit.log_likelihood == pytest.approx(minus_log_l, abs=1e-4)
    assert list(fit.estimates["estimate"]) == pytest.approx(expected, abs=1e-6)


def test_lake_gaston_errors_and_aicc_match_fishmethods(gaston):
    fit = fit_hightower(gaston)
    assert list(fit.estimates["se"]) == pytest.approx([0.0099934, 0.0059277, 0.0193261], abs=1e-6)
    assert fit.m_array["count"].sum() == 437
    assert fit.aicc - fit.aic == pytest.approx(334.06 - 334, abs=0.005)


def test_lake_gaston_quarterly_fishing(gaston):
    fit = fit_hightower(gaston, "F(breaks=4,7,11,14,17,20,24) M(.) p(t)")
    assert -fit.log_likelihood == pytest.approx(356.3859, abs=1e-4)
    assert fit.n_parameters == 35
    assert values(fit).loc[("M", "all"), "estimate"] == pytest.approx(0.013093, abs=1e-6)
    assert values(fit).loc[("F", "11-13"), "estimate"] == pytest.approx(0.171905, abs=1e-6)
    assert values(fit).loc[("F", "1-3"), "flag"] == "boundary"


def test_one_interval_with_certain_detection_solves_baranovs_equation():
    fit = fit_hightower(["11"] * 60 + ["1D"] * 10 + ["10"] * 30, "F(.) M(.) p(=1)")
    z = -np.log(0.6)
    assert list(fit.estimates["estimate"]) == pytest.approx([0.75 * z, 0.25 * z], abs=1e-7)
    yearly = fit.yearly(12).set_index("parameter")
    assert yearly["estimate"]["Z"] == pytest.approx(12 * z)
    assert yearly["se"]["Z"] == pytest.approx(12 * np.sqrt(0.4 / 0.6 / 100), rel=1e-5)


def test_pooled_z_takes_a_dead_fish_for_one_not_found():
    fit = fit_hightower(["11"] * 60 + ["1D"] * 10 + ["10"] * 30, "Z(.) p(=1)")
    assert fit.estimates["estimate"][0] == pytest.approx(-np.log(0.6))


def test_persistent_tags_are_recovered_from_simulated_truth_where_the_published_form_is_not():
    random = np.random.default_rng(1)
    n, occasions, f, m, p, pd_ = 6000, 12, 0.05, 0.03, 0.75, 0.5
    died = np.ceil(random.exponential(1 / (f + m), n))[:, None]
    natural = (random.random(n) < m / (f + m))[:, None]
    chance, time = random.random((n, occasions)), np.arange(occasions)
    marks = np.where((time < died) & ((chance < p) | (time == 0)), "1", "0")
    marks[(time >= died) & natural & (chance < pd_)] = "D"
    histories = ["".join(row) for row in marks]
    fit = fit_hightower(histories, "F(.) M(.) p(.) pd(.)", form="persistent").estimates
    assert (abs(fit["estimate"] - [f, m, p, pd_]) < 3 * fit["se"]).all()
    published = fit_hightower(histories).estimates
    assert published["lower"][1] > m


def test_with_no_deaths_rates_are_zero_with_the_profile_limit():
    """With 9 fish-intervals and no death, -2 ln L rises by 3.84 at a rate of 1.92 / 9."""
    m = values(fit_hightower(["1111", "1101", "1111"])).loc[("M", "all")]
    assert (m["estimate"], m["flag"]) == (0, "boundary")
    assert np.isnan(m["se"])
    assert m["upper"] == pytest.approx(3.841459 / 2 / 9, rel=1e-5)


@pytest.mark.parametrize("histories", [["0001"], ["1000", "1000"]])
def test_rates_get_no_number_when_no_fish_is_found_again(histories):
    rates = fit_hightower(histories).estimates[:2]
    assert list(rates["flag"]) == ["not_estimable"] * 2
    assert rates[["estimate", "se", "lower", "upper"]].isna().all(axis=None)


def test_a_censored_fish_is_not_released_until_it_is_found_again():
    table = fit_hightower(["11E011", "110000"]).m_array.drop(columns="group")
    assert table.values.tolist() == [[1, "alive", 2, 2], [2, "not_found", 6, 1], [5, "alive", 6, 1]]


def test_fits_to_different_data_are_not_compared():
    histories = ["111", "1D0", "100", "101"]
    with pytest.raises(InputError, match="not to the same data"):
        compare_models([fit_hightower(histories), fit_hightower(histories, "Z(.) p(.)")])


@pytest.mark.parametrize(
    ("histories", "model", "message"),
    [
        (["111", "1x1"], "F(.) M(.) p(.)", "row 1: the history '1X1' holds something other"),
        (["111", "11"], "F(.) M(.) p(.)", "leading zeros"),
        (["1D1"], "F(.) M(.) p(.)", "goes on after a D"),
        (["0D0"], "F(.) M(.) p(.)", "no release before it"),
        (["1"], "F(.) M(.) p(.)", "at least two occasions"),
        ([], "F(.) M(.) p(.)", "no histories"),
        ([101, 11], "F(.) M(.) p(.)", "Read them as text"),
        (["111"], "F(.) p(.)", r"lacks M\. Add M\(\.\)"),
        (["111"], "F(.) M(.) q(.)", "no parameter 'q'"),
        (["111"], "F M p", "cannot be read"),
        (["111"], "F(season) M(.) p(.)", "--occasions"),
        (["111"], "F(breaks=9) M(.) p(.)", "from 1 to 2"),
        (["111"], "F(.) M(.) p(=2)", "not a possible probability"),
        (["101"], "F(.) M(.) p(=1)", "make some history impossible"),
    ],
)
def test_bad_input_is_named(histories, model, message):
    with pytest.raises(InputError, match=message):
        fit_hightower(histories, model)
