"""Each option, on counts that were worked out fish by fish from its definition."""

import math
from itertools import product

import numpy as np
import pandas as pd
import pytest

from telefate import InputError, TelefateWarning, fit_hightower, fit_returns, likelihood_ratio_test

F = dict(enumerate([0.2, 0.5, 0.3, 0.4, 0.6], 2001))
N = 10**7  # so many that rounding to whole tags does not show


def expected_table(
    *, m=lambda year, age: 0.2, sel=None, fr=0.0, reporting=lambda year: 0.4, new=1.0,
    start=0.0, length=1.0, retained=1.0, shed=0.0, n=N,
):  # fmt: skip
    """Deterministic returns, following each cohort through the three parts of each year."""
    rows = []
    for released, age in product(list(F)[:4], (1, 2, 3)):
        left = n * retained
        for year in range(released, 2006):
            now = age + year - released
            share = (sel or {}).get(now, 1) * (new if year == released else 1)
            f, released_rate, other = F[year] * share, fr * share, m(year, now) + shed
            left *= math.exp(-other * start)
            z = f + released_rate + other * length
            lost, left = left * -math.expm1(-z), left * math.exp(-z - other * (1 - start - length))
            back = [round(lost * rate / z * reporting(year)) for rate in (f, released_rate)]
            rows.append((released, age, n, year, *back))
    names = ["release_year", "age", "tagged", "return_year", "harvested", "released_alive"]
    return pd.DataFrame(rows, columns=names)


def estimates(fit, name, table="estimates"):
    rows = getattr(fit, table)
    return rows[rows["parameter"] == name].set_index("label")["estimate"].to_dict()


@pytest.mark.parametrize(
    ("truth", "model", "options"),
    [
        ({}, "", {}),
        ({"length": 0}, "", {"fishery_length": 0}),
        ({"start": 0.25, "length": 0.5}, "", {"fishery_start": 0.25, "fishery_length": 0.5}),
        ({"retained": 0.85, "shed": 0.1}, "retained(=0.85) shed(=0.1)", {}),
        ({"sel": {1: 0.5, 2: 0.8}}, "", {"full_age": 3}),
        ({"fr": 0.15}, "Fr(.)", {}),
        (
            {"reporting": lambda y: 0.4 if y < 2004 else 0.2},
            "",
            {"reporting": {2001: 0.4, 2004: 0.2}},
        ),
    ],
)
def test_each_option_gives_back_the_true_rates(truth, model, options):
    table = expected_table(**truth)
    fit = fit_returns(table, model=f"F(t) M(.) {model}", **{"reporting": 0.4} | options)
    assert list(estimates(fit, "F").values()) == pytest.approx(list(F.values()), abs=1e-4)
    assert estimates(fit, "M") == pytest.approx({"all": 0.2}, abs=1e-4)
    assert list(estimates(fit, "Sel").values()) == pytest.approx(
        list(truth.get("sel", {}).values()), abs=1e-4
    )
    assert fit.goodness["chi2"].max() < 0.01


def test_incomplete_mixing_and_additive_m_are_recovered():
    table = expected_table(new=1.5, m=lambda year, age: 0.2 * (1 + (age < 3)) * (1 + (year > 2003)))
    fit = fit_returns(table, model="F(t+new) M(ages=3+breaks=2004)", reporting=0.4)
    f, m = estimates(fit, "F"), estimates(fit, "M")
    assert [f["2002, new"], f["2002, mixed"]] == pytest.approx([0.75, 0.5], abs=1e-3)
    assert [m["ages 1-2, 2004-2005"], m["ages 3+, 2001-2003"]] == pytest.approx(
        [0.8, 0.2], abs=1e-3
    )


def test_high_reward_or_planted_tags_settle_the_reporting_rate():
    ordinary = expected_table(n=2000)
    with pytest.warns(TelefateWarning, match="near-singular.*lambda"):
        alone = fit_returns(ordinary)
    high = expected_table(n=500, reporting=lambda year: 1).assign(reward="high")
    fits = [
        alone,
        fit_returns(pd.concat([ordinary.assign(reward="standard"), high])),
        fit_returns(ordinary, planted=(500, 200)),
    ]
    vague, *informed = (fit.estimates.set_index("parameter").loc["lambda"] for fit in fits)
    for row in informed:
        assert row["estimate"] == pytest.approx(0.4, abs=0.005)
        assert row["se"] < min(vague["se"] / 2, math.sqrt(0.4 * 0.6 / 500))


def test_hooking_mortality_enters_the_survival_of_fish_and_its_error():
    options = {"model": "F(t) Fr(.) M(.)", "reporting": 0.4, "hooking": 0.09}
    fit = fit_returns(expected_table(fr=0.15), hooking_se=0.02, **options)
    rates = fit.rates.set_index(["parameter", "label"])
    fish, tags = rates.loc[("S", "2001")], rates.loc[("S_tags", "2001")]
    assert fish["estimate"] == pytest.approx(math.exp(-0.2 - 0.09 * 0.15 - 0.2), abs=1e-4)
    assert tags["estimate"] == pytest.approx(math.exp(-0.55), abs=1e-4)
    assert fish["se"] == pytest.approx(fish["estimate"] * 0.15 * 0.02, rel=0.02)


def test_a_lower_reporting_rate_means_more_fishing_and_less_natural_death():
    fit = fit_returns(expected_table(), reporting=0.4)
    m = fit.across_reporting([0.35, 0.4, 0.6]).query("parameter == 'M'")
    assert m["estimate"].is_monotonic_increasing
    assert m.loc[m["log_likelihood"].idxmax(), "reporting"] == 0.4


def test_the_likelihood_ratio_and_chi_square_find_a_wrong_model():
    table = expected_table(n=1000)
    simple, general = (fit_returns(table, model=f"F({t}) M(.)", reporting=0.4) for t in ".t")
    test = likelihood_ratio_test(simple, general).iloc[0]
    assert test["df"] == 4
    assert max(test["p"], simple.goodness["p"].max()) < 1e-6
    assert simple.residuals.groupby("return_year")["residual"].mean().idxmax() == 2002
    with pytest.raises(InputError, match="special case"):
        likelihood_ratio_test(general, simple)


def test_the_joint_fit_finds_the_reporting_rate_that_returns_alone_cannot():
    """One year of returns gives only lambda u; twelve months of telemetry give F and M."""
    f, m = 0.3 / 12, 0.2 / 12
    s = math.exp(-f - m)
    counts = {"1" * 13: s**12}
    for month in range(12):
        for mark, rate in (("0", f), ("D", m)):
            counts[("1" * (month + 1) + mark).ljust(13, "0")] = s**month * (1 - s) * rate / (f + m)
    histories = pd.DataFrame({"ch": list(counts), "freq": 300 * np.array(list(counts.values()))})
    telemetry = fit_hightower(histories, "F(.) M(.) p(=1)")
    tags = pd.DataFrame({"year": [2001], "tagged": N, 2001: round(N * 0.25 * 0.6 * (1 - s**12))})
    fit = fit_returns(tags, telemetry=telemetry, telemetry_start=2001)
    assert list(fit.estimates["estimate"]) == pytest.approx([0.3, 0.2, 0.25], abs=1e-4)
    with pytest.raises(InputError, match="within the tags' years"):
        fit_returns(tags, telemetry=telemetry, telemetry_start=2001.5)
