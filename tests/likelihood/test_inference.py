"""Profile limits, slopes, fixed values, restarts, averaging and the bootstrap."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import chi2

import telefate
from telefate import InputError, fit_cjs, fit_hightower, fit_known_fate, fit_multistate
from telefate.likelihood.engine import maximise
from telefate.likelihood.parameters import Parameter

DROP = chi2.ppf(0.95, 1) / 2


def pairs(lived, died):
    return pd.DataFrame({"ch": ["10", "11"], "freq": [lived, died]})


def simulated_cjs(phi, p, n_occasions, seed=0):
    """Histories of animals released at the first occasion, with a survival and p each."""
    random = np.random.default_rng(seed)
    alive = (random.random((len(phi), n_occasions - 1)) < phi[:, None]).cumprod(axis=1)
    seen = alive * (random.random(alive.shape) < p[:, None])
    return ["1" + "".join(map(str, row)) for row in seen]


@pytest.fixture(scope="module")
def dipper(real_data):
    return pd.read_csv(real_data / "reference" / "dipper.csv", dtype=str)


@pytest.mark.parametrize(
    ("number", "model"),
    list(enumerate(["S(.)", "S(min)", "S(slope=BirdAge)", "S(BirdAge+Weight)"])),
)
def test_black_ducks_match_logistic_regression(real_data, number, model):
    folder = real_data / "reference"
    peer = json.loads((folder / "blackduck_results.json").read_text("utf-8"))["glm_known_fate"]
    ducks = pd.read_csv(folder / "blackduck.csv", dtype=str).sort_values("BirdAge")
    fit = fit_known_fate(ducks, model, occasions=pd.DataFrame({"min": peer["min_covariate"]}))
    expected = peer["models"][number]
    assert -2 * fit.log_likelihood == pytest.approx(expected["neg2lnl"], abs=1e-6)
    ours = fit.coefficients if number else fit.estimates
    theirs = expected["beta"] if number else [{"estimate": expected["S"], "se": expected["S_se"]}]
    for column in ("estimate", "se"):
        assert list(ours[column]) == pytest.approx([row[column] for row in theirs], rel=1e-4)


@pytest.mark.parametrize("fit_model", [fit_hightower, fit_multistate])
def test_with_no_deaths_m_is_zero_with_the_poisson_upper_limit(fit_model):
    """Forty intervals lived: the likelihood is exp(-40 M)."""
    fit = fit_model(["11111"] * 10, "F(.) M(.) p(.) pd(=1)")
    m = fit.estimates.set_index("parameter").loc["M"]
    assert (m["estimate"], m["flag"], m["lower"]) == (0, "boundary", 0)
    assert m["upper"] == pytest.approx(DROP / 40, rel=1e-3)


def test_a_boundary_keeps_its_limit_beside_a_slope():
    histories = pd.DataFrame({"ch": ["111", "110", "100"] * 4, "length": np.arange(12.0) + 50})
    table = fit_hightower(histories, "F(length) M(.) p(=1)").estimates.set_index("parameter")
    assert 0 < table.loc["M", "upper"] < 1


def test_profile_limits_solve_the_binomial_likelihood():
    def fall(s):
        return 17 * np.log(s / 0.85) + 3 * np.log((1 - s) / 0.15) + DROP

    row = fit_known_fate(pairs(17, 3)).profile().iloc[0]
    assert [row.lower, row.upper] == pytest.approx(
        [brentq(fall, 0.1, 0.85), brentq(fall, 0.85, 0.999)], abs=2e-4
    )


def test_profile_limits_let_the_other_parameter_follow():
    histories = pd.DataFrame({"ch": ["111", "110", "101", "100"], "freq": [24, 20, 12, 36]})

    def best(phi):
        def loss(p):
            never = 1 - phi * p - phi**2 * p * (1 - p)
            cells = [(phi * p) ** 2, phi * p * (1 - phi * p), phi**2 * p * (1 - p), never]
            return -histories["freq"] @ np.log(cells)

        return -minimize_scalar(loss, bounds=(0.01, 0.999), method="bounded").fun

    fit = fit_cjs(histories)
    phi = fit.profile().iloc[0]
    assert [best(phi.lower), best(phi.upper)] == pytest.approx(
        [fit.log_likelihood - DROP] * 2, abs=5e-3
    )


def test_the_confounded_dipper_values_are_named(dipper):
    assert fit_cjs(dipper, "Phi(t) p(t)").confounded == [["Phi(6)", "p(7)"]]


def test_fixing_the_last_p_makes_the_last_survival_the_product(dipper):
    free, fixed = fit_cjs(dipper, "Phi(t) p(t)"), fit_cjs(dipper, "Phi(t) p(t; 7=1)")
    assert fixed.log_likelihood == pytest.approx(free.log_likelihood)
    released = dipper["ch"][dipper["ch"].str[5] == "1"]
    assert fixed.estimates["estimate"][5] == pytest.approx((released.str[6] == "1").mean())


def test_a_slope_on_length_recovers_simulated_truth():
    length = np.random.default_rng(1).normal(500, 60, 1500).round()
    phi = 1 / (1 + np.exp(-(1 + 0.01 * (length - 500))))
    histories = pd.DataFrame({"ch": simulated_cjs(phi, 0 * phi + 0.7, 6), "length": length})
    at_mean, _, slope = fit_cjs(histories, "Phi(length) p(.)").estimates.itertuples()
    assert slope.label == "slope of length"
    assert slope.lower < 0.01 < slope.upper < 0.013
    assert at_mean.label == f"length={length.mean():.8g}"
    assert at_mean.lower < 1 / (1 + np.exp(-1)) < at_mean.upper


@pytest.mark.parametrize(
    ("values", "terms", "n_parameters"),
    [([1, 2, 3], "x", 3), ([1, 2, 3], "slope=x", 2), ([1, 2, 4], "x", 2), ([1, 2, 4], "each=x", 3)],
)
def test_numbers_are_a_slope_unless_they_are_codes(values, terms, n_parameters):
    histories = pd.concat([pairs(9, 2 + x).assign(x=x) for x in values])
    assert fit_known_fate(histories, f"S({terms})").n_parameters == n_parameters


def test_a_word_among_numbers_is_refused():
    histories = pd.concat([pairs(9, 2).assign(x=x) for x in ["5", "7.5", "12", "n.d."]])
    with pytest.raises(InputError, match=r"'n\.d\.' in 'x' is not a number"):
        fit_known_fate(histories, "S(x)")


def test_restarts_leave_a_local_optimum():
    def two_hills(values):
        x = values["x"]
        low, high = (h * np.exp(-50 * (x - at) ** 2) for h, at in ((1, 0.2), (3, 0.8)))
        slope = -100 * (low * (x - 0.2) + high * (x - 0.8)) / (low + high)
        return np.log(low + high)[0], {"x": slope}

    parameters = [Parameter("x", "probability", ["all"], np.zeros(1, dtype=int))]
    tops = [maximise(two_hills, parameters, {"x": 0.25}, n).log_likelihood for n in (0, 6)]
    assert tops == pytest.approx([0, np.log(3)], abs=1e-6)


def test_c_hat_inflates_errors_and_gives_qaicc():
    fit = fit_known_fate(pairs(80, 20))
    assert fit.inflated(4).estimates["se"][0] == pytest.approx(2 * np.sqrt(0.8 * 0.2 / 100))
    table = telefate.compare_models([fit], c_hat=4)
    assert table["qaicc"][0] == pytest.approx(-fit.log_likelihood / 2 + 2 + 4 / 98)


def test_an_average_follows_the_weights_and_leaves_out_a_failed_fit():
    histories = pd.concat([pairs(45, 5).assign(sex="F"), pairs(38, 12).assign(sex="M")])
    fits = [fit_known_fate(histories, model) for model in ("S(.)", "S(sex)")]
    weights = np.exp([-fit.aicc / 2 for fit in fits])
    weights, females = weights / weights.sum(), np.array([0.83, 0.9])
    variances = females * (1 - females) / [100, 50] + (females - weights @ females) ** 2
    row = telefate.average_models(fits).set_index("label").loc["1, F"]
    assert [row["estimate"], row["se"] ** 2] == pytest.approx(
        [weights @ females, weights @ variances]
    )
    failed = replace(fits[1], _optimum=replace(fits[1]._optimum, converged=False))
    assert list(telefate.average_models([fits[0], failed])["estimate"]) == pytest.approx([0.83] * 2)


def test_the_bootstrap_finds_the_overdispersion_of_cloned_animals():
    """Three copies of each simulated animal triple the deviance."""
    one = np.ones(3000)
    histories = pd.DataFrame({"ch": simulated_cjs(0.85 * one, 0.4 * one, 9)})
    plain, cloned = (
        telefate.goodness_of_fit(fit_cjs(histories.assign(freq=n)), 40).iloc[0] for n in (1, 3)
    )
    assert plain["expected_deviance"] == pytest.approx(36 - 2, rel=0.2)  # its degrees of freedom
    assert plain["p"] > 0.05 > cloned["p"]
    assert cloned["c_hat"] == pytest.approx(3 * plain["c_hat"], rel=0.2)


@pytest.mark.parametrize("fit_model", [fit_hightower, fit_multistate])
def test_cell_chances_give_back_the_likelihood(fit_model):
    histories = ["1101D", "11111", "10100", "01D00", "11000", "00111"]
    fit = fit_model(histories + ["1X010", "11X00", "11R00"] * (fit_model is fit_multistate))
    values, counts = fit._optimum.values(fit._optimum.beta[:, None]), fit._sample.m_arrays
    chances = fit._structure.cell_probabilities(values, fit._sample.lengths)
    assert counts[counts > 0] @ np.log(chances[counts > 0]) == pytest.approx(fit.log_likelihood)


def test_without_dead_tags_or_reports_the_multistate_model_gives_z_alone():
    fit = fit_multistate(["1111"] * 8 + ["1100"] * 2)
    assert fit.confounded == [["F(all)", "M(all)"]]
    z = fit.yearly(1).set_index("parameter").loc["Z", "estimate"]
    assert z == pytest.approx(-np.log(26 / 28), rel=1e-4)


def test_dipper_tests_by_sex_add_up(dipper):
    table = telefate.cjs_tests(dipper, "sex")
    totals = table[table["test"] == "total"]
    assert list(totals["group"]) == ["Female", "Male", "all"]
    assert totals["chi2"].iloc[-1] == pytest.approx(10.276 + 11.062, abs=2e-3)  # R2ucare


def test_a_comma_that_may_mark_thousands_is_not_taken_for_a_decimal():
    histories = pd.concat([pairs(9, 2).assign(x=x) for x in ["300", "1,200", "45,000"]])
    with pytest.raises(InputError, match="1,200"):
        fit_known_fate(histories, "S(x)")
