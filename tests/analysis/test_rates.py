"""Headline rates of small simulated studies, against sums worked out from how they were built."""

import math

import pytest
from small_study import SmallStudy

from telefate.analysis.imputation import average_draws
from telefate.analysis.yearly import emigration_rate
from telefate.likelihood.estimates import Estimate, not_estimable
from telefate.pipeline import analyse

SEASONS = "[seasons]\nopen = [4]\n"


def cohort(settings="", **dates):
    """Twelve fish that outlive the study, tagged before it."""
    study = SmallStudy(settings, **dates)
    for number in range(12):
        study.fish(f"alive {number}", "2020-12-01").roams(every=5)
    return study


def lose(study, name, day):
    return study.fish(name, "2020-12-01").roams(until=day, every=5)


def search_monthly(study):
    study.fish("marker", "2020-12-01").found(9000, 9000, "2020-12-02", study.end)


def rates(results, scenario="baseline"):
    return results.summary[results.summary["scenario"] == scenario].set_index("parameter")


def test_an_april_harvest_is_aprils_rate_and_the_year_counts_april_once(tmp_path):
    study = cohort(SEASONS, end="2022-07-31")
    search_monthly(study)
    for number in range(4):
        lose(study, f"kept {number}", "2021-04-20")
    results = analyse(study.write(tmp_path))
    # 16 fish enter the first April and 12 the second; 4 of those 28 are lost.
    assert rates(results)["estimate"]["F"] == pytest.approx(-math.log(24 / 28), rel=2e-3)
    assert tuple(rates(results).loc["M", ["estimate", "flag"]]) == (0, "boundary")
    monthly = results.estimates.query("model == 'F(t) M(t) p(t)' and parameter == 'F'")
    above_zero = monthly[(monthly["estimate"] > 0) & (monthly["unit"] == "per month")]
    assert list(above_zero["label"]) == ["2021-04-01"]


def test_deaths_are_shared_between_f_and_m_as_their_fates_are(tmp_path):
    study = cohort()
    for number in range(6):
        lose(study, f"kept {number}", "2021-03-10")
    for number in range(2):
        lose(study, f"dead {number}", "2021-06-10").found(1500, 1500, "2021-06-25", "2021-12-31")
    estimate = rates(study.analyse(tmp_path))["estimate"]
    assert estimate["F"] / estimate["M"] == pytest.approx(3, rel=1e-4)


def test_emigrants_and_dead_batteries_are_no_deaths(tmp_path):
    study = cohort()
    lose(study, "left", "2021-05-10").heard("pass", "2021-05-12")
    lose(study, "trip", "2021-02-10").heard("pass", "2021-02-12").roams("2021-08-01")
    study.fish("battery", "2020-12-01", expires="2021-06-15").roams(until="2021-06-15")
    table = rates(study.analyse(tmp_path))
    assert table["estimate"]["Z"] == 0
    assert table["se"]["E"] == pytest.approx(table["estimate"]["E"])  # one Poisson event


def test_dropping_emigrants_loses_the_months_that_they_survived(tmp_path):
    z = {}
    for choice in ("censor", "drop"):
        study = cohort(f'[estimates]\nemigrants = "{choice}"')
        lose(study, "lost", "2021-03-10")
        for number in range(6):
            lose(study, f"left {number}", "2021-05-29").heard("pass", "2021-05-31", hour=23)
        z[choice] = rates(study.analyse(tmp_path / choice))["estimate"]["Z"]
    # Twelve fish live the ten months modelled and one half of its third; six more live five.
    assert z["drop"] == pytest.approx(12 / 122.5, rel=0.01)
    assert z["censor"] == pytest.approx(12 / 152.5, rel=0.01)


def test_without_searches_or_reports_only_z_is_given(tmp_path):
    study = cohort()
    lose(study, "lost", "2021-03-10")
    table = rates(study.analyse(tmp_path))
    assert list(table["flag"][:3]) == ["not_estimable", "not_estimable", ""]
    assert "cannot separate F from M" in table["note"]["F"]


@pytest.mark.parametrize(("reporting_rate", "f_share"), [(1.0, 0.25), (0.5, 0.5)])
def test_a_reward_study_scales_reports_by_the_reporting_rate(tmp_path, reporting_rate, f_share):
    study = cohort(f'[rules]\nuse = "reward"\n[estimates]\nreporting_rate = {reporting_rate}')
    lose(study, "kept", "2021-03-10").reported("2021-03-11", "harvested")
    for number in range(3):
        lose(study, f"lost {number}", "2021-05-10")
    estimate = rates(study.analyse(tmp_path))["estimate"]
    assert estimate["F"] / estimate["Z"] == pytest.approx(f_share, rel=1e-4)


def test_with_an_exit_never_watched_no_loss_is_read_as_death(tmp_path):
    study = SmallStudy(stations=["B", "C", "D"])
    study.station("pass", deployed="2020-01-01", recovered="2020-06-01")
    study.fish("alive").roams()
    lose(study, "lost", "2021-03-10")
    z = rates(study.analyse(tmp_path)).loc["Z"]
    assert z["flag"] == "not_estimable"
    assert "no receiver listening" in z["note"]


def test_groups_get_their_own_rates(tmp_path):
    study = SmallStudy('[estimates]\nby = "species"')
    for number in range(4):
        study.fish(f"snook {number}", species="snook").roams(every=5)
        study.fish(f"drum {number}", species="drum").roams(until="2021-05-05" if number else None)
    z = study.analyse(tmp_path).summary.query("parameter == 'Z'").set_index("group")["estimate"]
    assert z["snook"] == 0 < z["all"] < z["drum"]


def test_five_emigrants_of_62_in_a_year_give_the_thesis_rate_in_natural_logarithms():
    fish_days = (57 + 5 / 2) * 365.25
    rate = emigration_rate(5, fish_days / 365.25)
    assert rate.estimate == pytest.approx(-math.log(1 - 5 / 62), abs=1e-4)


def test_draws_combine_by_rubins_rules():
    draws = [[Estimate("F", "all", value, 0.1), Estimate("M", "all", 1)] for value in (0.4, 0.6)]
    draws[1][1] = not_estimable("M", "all")
    f, m = average_draws(draws)
    assert (f.estimate, f.se) == pytest.approx((0.5, math.sqrt(0.01 + 1.5 * 0.02)))
    assert m.flag == "not_estimable"
