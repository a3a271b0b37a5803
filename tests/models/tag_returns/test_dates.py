"""Dated returns: simulated fish, a likelihood written out fish by fish, and Neely Henry's bass."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize
from small_study import SmallStudy

import telefate
from telefate import InputError, TelefateWarning, fit_returns
from telefate.cli.app import main
from telefate.pipeline import analyse

START = pd.Timestamp("2020-01-01")


def simulated_fish(n, f, m, fr=0.0, until="2024-12-31", seed=1):
    """Tagged on any day of two years, with exponential lives and every tag reported."""
    random, z = np.random.default_rng(seed), f + fr + m
    released = random.uniform(0, 731, n)
    ended = released + random.exponential(365.25 / z, n)
    fate = random.choice(["harvested", "released", ""], n, p=np.array([f, fr, m]) / z)
    release, end = (START + pd.to_timedelta(days.astype(int), "D") for days in (released, ended))
    is_back = (fate != "") & (end <= until)
    return pd.DataFrame(
        {
            "tag": np.arange(n),
            "release_date": release.strftime("%Y-%m-%d"),
            "return_date": np.where(is_back, end.strftime("%Y-%m-%d"), ""),
            "fate": np.where(is_back, fate, ""),
        }
    )


def assert_near(fit, **truth):
    rows = fit.estimates.set_index("parameter")
    for name, value in truth.items():
        assert abs(rows.loc[name, "estimate"] - value) < 3 * rows.loc[name, "se"] < 0.2 * value


@pytest.mark.parametrize("step", [None, "week", "month", "quarter", "year"])
def test_fish_tagged_all_year_give_the_true_rates(step):
    with warnings.catch_warnings(action="error"):
        fit = fit_returns(simulated_fish(6000, 0.3, 0.3), model="F(.) M(.)", reporting=1, step=step)
    assert_near(fit, F=0.3, M=0.3)
    assert fit.residuals["expected"].sum() == pytest.approx(fit.residuals["observed"].sum(), 0.01)


def test_released_fish_are_not_killed():
    fit = fit_returns(simulated_fish(9000, 0.15, 0.5, fr=0.7), model="F(.) M(.)", reporting=1)
    assert fit.model == "F(.) M(.) Fr(.)"
    assert_near(fit, F=0.15, Fr=0.7, M=0.5)
    assert fit.rates.query("parameter == 'Z'")["estimate"].iloc[0] == pytest.approx(0.65, abs=0.05)


def test_dates_of_release_serve_with_years_of_return_and_in_two_tables():
    fish = simulated_fish(1500, 0.4, 0.2)
    back = fish[fish["fate"] != ""]
    options = {"model": "F(.) M(.)", "reporting": 1}
    by_year = fit_returns(fish, step="year", **options).log_likelihood
    years = back[["tag"]].assign(return_year=back["return_date"].str[:4])
    assert fit_returns(fish.iloc[:, :2], years, **options).log_likelihood == pytest.approx(by_year)

    releases = fish.groupby("release_date").size().reset_index(name="tagged")
    returns = back.groupby(["release_date", "return_date"]).size().reset_index(name="returned")
    exact = fit_returns(fish, **options).log_likelihood
    assert fit_returns(releases, returns, **options).log_likelihood == pytest.approx(exact)


def test_the_likelihood_is_the_integral_of_each_fishs_hazard_and_its_gradient_is_exact():
    fish = simulated_fish(60, 0.4, 0.3, fr=0.4, until="2022-08-31")
    model = "F(t) Fr(.) M(.) retained(=0.9) shed(=0.1)"
    options = {"reporting": 0.8, "release_reporting": 0.6, "last_date": "2022-08-31"}
    fit = fit_returns(fish, model=model, first_month=1, **options)
    *f, fr, m = fit.estimates["estimate"]
    edges = np.array([0, 366, 731, 974]) / 365.25

    def density(time, released, harvested=0.8, let_go=0.6):
        spans = (np.minimum(time, edges[1:]) - np.maximum(released, edges[:-1])).clip(0)
        reported = harvested * f[np.searchsorted(edges, time) - 1] + let_go * fr
        return 0.9 * reported * np.exp(-spans @ (np.array(f) + fr + m + 0.1))

    total = 0
    for row in fish.itertuples():
        released = ((pd.Timestamp(row.release_date) - START).days + 0.5) / 365.25
        if row.fate:
            day = (pd.Timestamp(row.return_date) - START).days / 365.25
            shares = (0.8, 0) if row.fate == "harvested" else (0, 0.6)
            p = quad(density, max(day, released), day + 1 / 365.25, (released, *shares))[0]
        else:
            p = 1 - quad(density, released, edges[-1], (released,), points=edges)[0]
        total += np.log(p)
    assert fit.log_likelihood == pytest.approx(total, abs=1e-6)

    free = fit_returns(fish, model="F(t) Fr(.) M(new) retained(.) lambda_r(.)", restarts=0)._optimum
    beta = np.linspace(0.4, 0.9, len(free.beta))[:, None]
    above, below = (free.objective(beta + h * np.eye(len(beta)))[0] for h in (1e-6, -1e-6))
    assert free.objective(beta)[1][:, 0] == pytest.approx((above - below) / 2e-6, abs=1e-5)


def test_records_that_stop_in_spring_are_noticed_and_can_be_stated():
    fish, model = simulated_fish(6000, 0.3, 0.3, until="2022-03-15"), "F(.) M(.)"
    with pytest.warns(TelefateWarning, match="assumed to be watched to 2022-12-31.*last_date"):
        fit_returns(fish, model=model, reporting=1)
    fit = fit_returns(fish, model=model, reporting=1, last_date="2022-03-15")
    assert fit.estimates["estimate"].iloc[0] == pytest.approx(0.3, abs=0.03)
    assert fit.account.endswith("exact dates, watched to 2022-03-15.")


def test_ages_pick_the_dates_of_their_own_fish():
    fish = simulated_fish(900, 0.4, 0.3).assign(age=[2, 3, 4] * 300)
    options = {"model": "F(.) M(.)", "reporting": 1, "last_year": 2024}
    alone = fit_returns(fish[fish["age"] > 2], **options).log_likelihood
    assert fit_returns(fish, ages=(3, 4), **options).log_likelihood == pytest.approx(alone)


@pytest.mark.parametrize(
    ("returned", "options", "message"),
    [
        ("2021-03-01", {}, "row 0.*dated before its release"),
        ("2021-09-01", {"last_date": "2021-08-01"}, "row 0.*after last_date"),
        ("2021-09-01", {"step": "fortnight"}, "Choose from: day"),
        ("2021-09-01", {"step": "month", "model": "S(.) f(.)"}, "go by years"),
    ],
)
def test_dates_that_cannot_be_used_are_refused(returned, options, message):
    fish = pd.DataFrame({"release_date": "2021-06-01", "return_date": [returned, "", ""]})
    with pytest.raises(InputError, match=message):
        fit_returns(fish, **options)


def test_the_bootstrap_passes_even_fishing_and_fails_a_season():
    fish = simulated_fish(1500, 0.3, 0.3, fr=0.3)
    in_summer = fish.assign(return_date=fish["return_date"].str.replace("-1.-", "-08-", regex=True))
    in_summer = in_summer.query("return_date == '' or return_date >= release_date")
    even, seasonal = (
        telefate.goodness_of_fit(fit_returns(table, model="F(.) M(.)", reporting=1), 20)
        for table in (fish, in_summer)
    )
    assert even["c_hat"].iloc[0] == pytest.approx(1, abs=0.25)
    assert seasonal["c_hat"].iloc[0] > 2


def test_fits_at_different_steps_are_not_compared():
    fish = simulated_fish(300, 0.3, 0.3)
    fits = [fit_returns(fish, model="F(.) M(.)", reporting=1, step=s) for s in ("day", "month")]
    with pytest.raises(InputError, match="same ages, planted tags, step"):
        telefate.compare_models(fits)


def test_a_study_uses_the_dates_alone_and_jointly(tmp_path):
    returns = (
        'releases = "anchor.csv"\nmodel = "F(.) M(.)"\nreporting = 1\nlast_date = 2024-12-31\n'
    )
    study = SmallStudy(f'[rules]\nuse = "reward"\n[returns]\n{returns}', end="2022-06-30")
    for n in range(10):
        fish = study.fish(f"fish {n}", "2020-12-01")
        fish.roams(until={0: "2021-03-15", 1: "2021-04-15", 2: "2021-09-15"}.get(n), every=5)
        if n < 2:
            fish.reported(f"2021-0{3 + n}-16", "harvested")
    study.tables["anchor"] = simulated_fish(4000, 0.3, 0.3, fr=0.2).to_dict("records")
    results = analyse(study.write(tmp_path))
    rows = results.estimates.query("method in ['tag-returns', 'joint'] and parameter in ['F', 'M']")
    assert set(rows["method"]) == {"tag-returns", "joint"}
    assert list(rows["estimate"]) == pytest.approx([0.3] * len(rows), abs=0.04)
    assert results.checks["message"].str.contains("watched to 2024-12-31").any()


def test_neely_henrys_reward_tags_give_an_independent_fit(real_data, capsys):
    path = real_data / "studies" / "neely_henry_bass" / "reward_tags.csv"
    with pytest.raises(SystemExit):
        main(["returns", str(path), "--reporting", "1", "--json"])
    document = json.loads(capsys.readouterr().out)
    rates = {row["parameter"]: row["estimate"] for row in document["constant_rates"]}
    assert (rates["F"], rates["M"]) == pytest.approx((0.044, 1.30), rel=0.01)  # as noted with them

    fish = pd.read_csv(path, parse_dates=["release_date", "return_date"])
    is_back = fish["return_date"].notna()
    ended = fish["return_date"].fillna(pd.Timestamp("2025-12-31"))
    out_yr = (ended - fish["release_date"]).dt.days / 365.25

    def deviance(log_rates):
        f, fr, m = np.exp(log_rates)
        z = f + fr + m
        p_never = 1 - (f + fr) / z * (1 - np.exp(-z * out_yr[~is_back]))
        returned = 31 * np.log(f) + 787 * np.log(fr) - z * out_yr[is_back].sum()
        return -returned - np.log(p_never).sum()

    expected = np.exp(minimize(deviance, [-3, 0, 0]).x)
    assert [rates[name] for name in ("F", "Fr", "M")] == pytest.approx(expected, rel=1e-4)
    assert "watched to 2025-12-31" in str(document["account"])
