"""Bootstraps, tests and averages of tag-return fits, against closed forms. Data are invented."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency, power_divergence

from telefate import (
    average_models,
    compare_models,
    fit_returns,
    goodness_of_fit,
    likelihood_ratio_test,
)

PULSE = {"reporting": 1, "fishery_length": 0}


def g_statistic(table):
    return chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic


def test_the_deviance_is_the_g_statistic_and_its_mean_is_the_degrees_of_freedom():
    """With survival fixed at a half, f is the share recovered over 1 + 1/2 + 1/4."""
    returned = np.array([230, 90, 60])
    tags = pd.DataFrame(
        [[2001, 1000, *returned]], columns=["release_year", "tagged", 2001, 2002, 2003]
    )
    test = goodness_of_fit(fit_returns(tags, model="S(=0.5) f(.)"), 300).iloc[0]
    expected = returned.sum() / 1.75 * np.array([1, 0.5, 0.25])
    peer = power_divergence(returned, expected, lambda_="log-likelihood")
    assert test["deviance"] == pytest.approx(peer.statistic)
    assert test["expected_deviance"] == pytest.approx(2, abs=3 * np.sqrt(4 / 300))
    assert test["p"] == pytest.approx(peer.pvalue, abs=3 * np.sqrt(peer.pvalue / 300))
    assert test["failed"] == 0


def test_planted_tags_are_simulated_too():
    """The returns alone are fitted exactly, so all that is left is whether the trials agree."""
    tags = pd.DataFrame({"release_year": [2001], "tagged": 1000, 2001: 200})
    planted = pd.DataFrame({"planted": [200, 200], "returned": [110, 90]})
    test = goodness_of_fit(fit_returns(tags, model="F(.) M(=0)", planted=planted), 300).iloc[0]
    assert test["deviance"] == pytest.approx(g_statistic([[110, 90], [90, 110]]))
    assert test["expected_deviance"] == pytest.approx(1, abs=3 * np.sqrt(2 / 300))


def test_harvests_and_releases_are_simulated_apart():
    """Two years of two kinds of return make four cells, for the three rates."""
    tags = pd.DataFrame({"release_year": 2001, "tagged": 2000, "return_year": [2001, 2002]})
    tags = tags.assign(harvested=[300, 150], released_alive=[200, 70])
    test = goodness_of_fit(fit_returns(tags, model="F(.) Fr(.) M(.)", reporting=1), 200).iloc[0]
    assert test["deviance"] == pytest.approx(g_statistic([[300, 150], [200, 70]]))
    assert test["expected_deviance"] == pytest.approx(1, abs=3 * np.sqrt(2 / 200))


def test_yearly_rates_are_averaged_by_their_weights():
    """With a pulse fishery and no M, survival is the share of those alive that is not caught."""
    tags = pd.DataFrame({"release_year": [2001], "tagged": 500, 2001: 100, 2002: 100})
    fits = [fit_returns(tags, model=f"F({terms}) M(=0)", **PULSE) for terms in (".", "t")]
    weights = compare_models(fits).set_index("model").loc[[fit.model for fit in fits], "weight"]
    assert weights.between(0.2, 0.8).all()
    survival = np.array([[700 / 900] * 2, [400 / 500, 300 / 400]])
    # The errors come from the expected information, and so from the expected numbers at risk.
    at_risk = np.array([[500 + 500 * 7 / 9] * 2, [500, 400]])
    mean = weights @ survival
    se = np.sqrt(weights @ (survival * (1 - survival) / at_risk + (survival - mean) ** 2))
    averaged = average_models(fits).set_index(["parameter", "label"])
    assert list(averaged.loc["S"].index) == ["2001", "2002"]
    assert list(averaged.loc["S", "estimate"]) == pytest.approx(mean)
    assert list(averaged.loc["S", "se"]) == pytest.approx(se)
    assert list(averaged.loc["F", "estimate"]) == pytest.approx(weights @ -np.log(survival))


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        ({"sex": ["f", "m"]}, ["2001, f", "2001, m"]),
        ({"age": [3, 4]}, ["2001, age 3", "2001, age 4"]),
    ],
)
def test_a_model_of_groups_is_tested_against_and_averaged_with_one_of_none(column, labels):
    tags = pd.DataFrame({"release_year": 2001, **column, "tagged": 200, 2001: [40, 54]})
    fits = [fit_returns(tags, model=f"F({terms}) M(=0)", **PULSE) for terms in (".", *column)]
    test = likelihood_ratio_test(*fits).iloc[0]
    assert (test["chi2"], test["df"]) == (pytest.approx(g_statistic([[40, 160], [54, 146]])), 1)
    weights = compare_models(fits).set_index("model").loc[[fit.model for fit in fits], "weight"]
    survival = average_models(fits).query("parameter == 'S'")
    assert list(survival["label"]) == labels
    assert list(survival["estimate"]) == pytest.approx(
        weights @ np.array([[0.765] * 2, [0.8, 0.73]])
    )
