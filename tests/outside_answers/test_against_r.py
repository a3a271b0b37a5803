"""Estimators against R 4.2.2 and its package survival 3.5-3, on small invented inputs.

Each test gives the R call that printed its expected numbers. The calls run in the folder inputs/,
whose tables are simulated. The tests do not need R.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import telefate

INPUTS = Path(__file__).parent / "inputs"
SEVEN_DECIMALS = 5e-8
WEEKS = pd.DataFrame({"temperature": [18, 12, 9, 15, 22]})


def read(name):
    return pd.read_csv(INPUTS / name, dtype={"ch": str})


def test_kaplan_meier_with_late_entries_matches_survfit():
    """spells <- read.csv("spells.csv")
    summary(survfit(Surv(entry, exit, cause != "censored") ~ 1, spells, conf.type = "log-log"))
    """
    expected = [
        [1, 13, 3, 0.7692308, 0.1168545, 0.4421415, 0.9191153],
        [3, 12, 1, 0.7051282, 0.1234532, 0.3934014, 0.8773586],
        [4, 18, 2, 0.6267806, 0.1215326, 0.3486041, 0.8129450],
        [5, 16, 2, 0.5484330, 0.1182960, 0.2969367, 0.7429214],
        [6, 16, 2, 0.4798789, 0.1130054, 0.2524148, 0.6759879],
        [7, 9, 1, 0.4265590, 0.1123262, 0.2098342, 0.6281982],
        [8, 8, 2, 0.3199193, 0.1065911, 0.1324838, 0.5259229],
        [10, 5, 1, 0.2559354, 0.1026967, 0.0883050, 0.4652031],
    ]
    survival = telefate.kaplan_meier(read("spells.csv")).query("curve == 'survival'")
    columns = ["time", "at_risk", "events", "estimate", "se", "lower", "upper"]
    np.testing.assert_allclose(survival[columns], expected, rtol=0, atol=SEVEN_DECIMALS)


def test_cumulative_incidence_with_late_entries_matches_survfit():
    """spells$end <- factor(spells$cause, c("censored", "harvested", "natural"))
    summary(survfit(Surv(entry, exit, end) ~ 1, spells, id = seq_along(end)))$pstate
    """
    expected = [
        [0.0769231, 0.0769231, 0.1160969, 0.1552707, 0.2238248, 0.2771447, 0.3304645, 0.3944484],
        [0.1538462, 0.2179487, 0.2571225, 0.2962963, 0.2962963, 0.2962963, 0.3496162, 0.3496162],
    ]
    curves = telefate.kaplan_meier(read("spells.csv")).set_index("curve")["estimate"]
    incidence = [curves["harvested"], curves["natural"]]
    np.testing.assert_allclose(incidence, expected, rtol=0, atol=SEVEN_DECIMALS)


def test_the_errors_of_cumulative_incidence_match_survfit():
    """summary(survfit(Surv(exit, end) ~ 1, spells))$std.err

    R's are by the infinitesimal jackknife, which equals the delta method only if none enters late.
    """
    expected = [
        [0.0407894, 0.0407894, 0.0564169, 0.0675077, 0.0828982, 0.0980105, 0.1079654, 0.1184123],
        [0.0564169, 0.0675077, 0.0760726, 0.0828982, 0.0828982, 0.0828982, 0.0980105, 0.0980105],
    ]
    from_the_start = read("spells.csv").drop(columns="entry")
    errors = telefate.kaplan_meier(from_the_start).set_index("curve")["se"]
    by_cause = [errors["harvested"], errors["natural"]]
    np.testing.assert_allclose(by_cause, expected, rtol=0, atol=SEVEN_DECIMALS)


def fit_known_fates(model):
    """In R, the logistic regression of each week that a fish was at risk:

    fish <- read.csv("known_fates.csv", colClasses = c(ch = "character"))
    weeks <- merge(fish, data.frame(k = 1:5, temperature = c(18, 12, 9, 15, 22)))
    weeks$pair <- substr(weeks$ch, 2 * weeks$k - 1, 2 * weeks$k)
    fit <- function(model) glm(model, binomial, weeks[weeks$pair != "00", ], epsilon = 1e-14)
    """
    return telefate.fit_known_fate(read("known_fates.csv"), model, occasions=WEEKS)


def test_constant_known_fate_survival_matches_glm():
    """constant <- fit(pair == "10" ~ 1)
    predict(constant, weeks[1, ], type = "response", se.fit = TRUE)
    plogis(confint.default(constant))
    """
    survival = fit_known_fates("S(.)").estimates.iloc[0]
    assert list(survival[["estimate", "se", "lower", "upper"]]) == pytest.approx(
        [0.7777778, 0.0400046, 0.6897861, 0.8463696], abs=1e-6
    )


@pytest.mark.parametrize(
    ("model", "log_likelihood", "aic", "coefficients", "errors"),
    [
        ("S(temperature)", -54.239810, 112.479620, [-0.7066306, 0.1455666], [0.8505285, 0.0638355]),
        ("S(length_cm)", -55.156826, 114.313651, [-2.2897011, 0.0495963], [1.7927560, 0.0253359]),
        (
            "S(sex+length_cm+temperature)",
            -49.599388,
            107.198776,
            [-5.5515106, -1.0903937, 0.0714535, 0.1715351],
            [2.3411312, 0.5327073, 0.0294414, 0.0700439],
        ),
    ],
)
def test_known_fate_covariates_match_glm(model, log_likelihood, aic, coefficients, errors):
    """summary, logLik and AIC of fit(pair == "10" ~ the same terms)"""
    fit = fit_known_fates(model)
    assert [fit.log_likelihood, fit.aic] == pytest.approx([log_likelihood, aic], abs=1e-6)
    assert list(fit.coefficients["estimate"]) == pytest.approx(coefficients, rel=1e-5)
    assert list(fit.coefficients["se"]) == pytest.approx(errors, rel=1e-5)
    n_fish_weeks, k = 108, len(coefficients)
    assert fit.aicc == pytest.approx(aic + 2 * k * (k + 1) / (n_fish_weeks - k - 1), abs=1e-6)


def test_the_likelihood_ratio_test_matches_anova():
    """anova(fit(pair == "10" ~ temperature), fit(pair == "10" ~ sex + length_cm + temperature),
    test = "LRT")
    """
    simple, general = map(fit_known_fates, ["S(temperature)", "S(sex+length_cm+temperature)"])
    test = telefate.likelihood_ratio_test(simple, general).iloc[0]
    assert list(test[["chi2", "df", "p"]]) == pytest.approx([9.280844, 2, 0.009654], abs=1e-6)


def count_histories(counts):
    return pd.DataFrame({"ch": list(counts), "freq": list(counts.values())})


def test_cjs_tests_2_and_3_match_chisq_test_on_tables_counted_in_r():
    """rows <- read.csv("live_encounters.csv", colClasses = c(ch = "character"))
    ch <- rep(rows$ch, rows$freq)

    For each occasion i, chisq.test(correct = FALSE) of the four tables:

    before <- grepl("1", substr(ch, 1, i - 1)); now <- substr(ch, i, i) == "1"
    wait <- regexpr("1", substring(ch, i + 1)); again <- wait > 0
    known <- (before | now) & again
    SR <- table(!before[now], !again[now])
    Sm <- table(before[now & again], wait[now & again])
    CT <- table(now[known], wait[known] > 1)
    CL <- table(now[known & wait > 1], wait[known & wait > 1])
    """
    expected = {
        ("3.SR", 2): [1.3596429, 1, 0.2435994],
        ("3.SR", 3): [1.1899648, 1, 0.2753367],
        ("3.SR", 4): [1.3591525, 1, 0.2436844],
        ("3.Sm", 2): [3.1538717, 2, 0.2066072],
        ("3.Sm", 3): [0.3746202, 1, 0.5404966],
        ("2.CT", 2): [5.1633530, 1, 0.0230683],
        ("2.CT", 3): [2.9333093, 1, 0.0867695],
        ("2.CL", 2): [0.0059961, 1, 0.9382781],
    }
    table = telefate.cjs_tests(read("live_encounters.csv"))
    components = table.dropna(subset=["occasion", "p"]).set_index(["test", "occasion"])
    assert list(components.index) == list(expected)
    np.testing.assert_allclose(
        components[["chi2", "df", "p"]], list(expected.values()), rtol=0, atol=SEVEN_DECIMALS
    )
    chi2, df, _ = np.sum(list(expected.values()), axis=0)
    assert table["c_hat"].iloc[-1] == pytest.approx(chi2 / df)


def test_a_sparse_cjs_table_matches_fisher_test():
    """p <- fisher.test(rbind(c(9, 2), c(1, 4)))$p.value; qchisq(p, 1, lower.tail = FALSE)"""
    table = telefate.cjs_tests(count_histories({"111": 9, "110": 2, "011": 1, "010": 4}))
    component = table.set_index(["test", "occasion"]).loc[("3.SR", 2)]
    assert [component["p"], component["chi2"]] == pytest.approx([0.0357143, 4.4106951], abs=1e-7)


def test_a_sparse_last_column_is_pooled_with_its_neighbour():
    """chisq.test(rbind(c(20, 9 + 1), c(11, 14 + 2)), correct = FALSE)"""
    missed = {"100100": 20, "100010": 9, "100001": 1}
    seen = {"010100": 11, "010010": 14, "010001": 2}
    table = telefate.cjs_tests(count_histories(missed | seen))
    component = table.set_index(["test", "occasion"]).loc[("2.CL", 2)]
    assert [component["chi2"], component["df"]] == pytest.approx([3.8502895, 1], abs=1e-7)


def test_catch_curve_regressions_match_lm():
    """catch <- data.frame(age = 1:9, count = c(14, 88, 131, 74, 52, 21, 17, 5, 4))
    used <- catch[catch$age >= 3, ]
    plain <- lm(log(count) ~ age, used)
    weighted <- lm(log(count) ~ age, used, weights = fitted(plain))

    Z and its limits are the slopes of summary and confint, with their signs changed.
    """
    expected = [
        [0.6062141, 0.0427163, 0.4964083, 0.7160199],
        [0.5963103, 0.0417162, 0.4890755, 0.7035451],
    ]
    catch = pd.DataFrame({"age": range(1, 10), "count": [14, 88, 131, 74, 52, 21, 17, 5, 4]})
    table = telefate.catch_curve(catch, (3, 9)).set_index("label")
    regressions = table.loc[["regression", "weighted"], ["estimate", "se", "lower", "upper"]]
    np.testing.assert_allclose(regressions, expected, rtol=0, atol=SEVEN_DECIMALS)
