"""A study's survival curves, against how its simulated fish were built."""

import numpy as np
import pandas as pd
import pytest
from small_study import SmallStudy

from telefate.analysis.draws import ScenarioAnalysis
from telefate.analysis.survival import survival_curves
from telefate.pipeline import judge
from telefate.simulate.settings import SimulationSettings
from telefate.simulate.study import simulate_study


def curves_of(folder):
    observations, scenarios, _ = judge(folder)
    curves, findings = survival_curves(
        ScenarioAnalysis.of(observations, scenarios.baseline).draws()[0]
    )
    curves.attrs["findings"] = findings
    return curves


def cohort(n=10, released="2020-12-01"):
    study = SmallStudy()
    for number in range(n):
        study.fish(f"alive {number}", released).roams(every=5)
    return study


def deaths(curves):
    rows = curves[(curves["events"] > 0) & (curves["curve"] != "survival")].sort_values("date")
    return [(row.curve, f"{row.date:%m-%d}", row.at_risk) for row in rows.itertuples()]


def test_fish_are_at_risk_after_probation_and_while_inside(tmp_path):
    study = cohort()
    study.fish("kept").roams(until="2021-03-10")
    study.fish("on probation", "2021-03-05").roams()
    study.fish("trip").roams(until="2021-02-10").heard("pass", "2021-02-12").roams("2021-04-01")
    study.fish("left").roams(until="2021-02-10").heard("pass", "2021-02-12").reported(
        "2021-04-01", "harvested"
    )
    study.fish("dead").roams(until="2021-05-05").found(1500, 1500, "2021-05-25", study.end)
    curves = curves_of(study.write(tmp_path))
    assert deaths(curves) == [("harvested", "03-10", 12), ("natural_death", "05-15", 13)]
    assert curves.groupby("curve")["estimate"].last().to_dict() == pytest.approx(
        {"survival": 11 / 13, "harvested": 1 / 12, "natural_death": 11 / 12 / 13}
    )
    assert tuple(curves.loc[0, ["date", "estimate"]]) == (pd.Timestamp("2021-01-01"), 1)


def test_time_in_which_a_death_could_not_be_judged_does_not_count(tmp_path):
    study = cohort()
    study.fish("lost").roams(until="2021-06-01")
    study.fish("battery", expires="2021-07-01").roams(until="2021-07-01")
    study.fish("too late to tell").roams(until="2021-11-15")
    curves = curves_of(study.write(tmp_path))
    assert deaths(curves) == [("died", "06-01", 12)]  # no searches, so no causes
    assert curves["date"].max() <= pd.Timestamp("2021-11-01")


def test_the_curves_wait_for_enough_fish(tmp_path):
    study = cohort(released="2021-04-01")
    study.fish("first").roams(until="2021-02-01")
    curves = curves_of(study.write(tmp_path))
    assert (curves["date"].min(), deaths(curves)) == (pd.Timestamp("2021-04-08"), [])
    assert "leave out 1 death" in curves.attrs["findings"][0].message


def test_a_study_too_short_for_its_stated_thresholds_has_no_curves(tmp_path):
    study = SmallStudy("[rules]\nvanished_days = 60", end="2021-01-31")
    study.fish("alive").roams()
    assert curves_of(study.write(tmp_path)).empty


def test_a_simulated_study_gives_its_true_curves(tmp_path):
    design = SimulationSettings(n_fish=200, open_months=tuple(range(1, 13)), release_days=20)
    simulate_study(tmp_path, design, seed=1)
    curves = curves_of(tmp_path)
    last = curves.groupby("curve").last()
    dead = 1 - np.exp(-0.75 * (curves["date"].max() - curves["date"].min()).days / 365.25)
    truth = pd.Series({"survival": 1 - dead, "harvested": dead * 2 / 3, "natural_death": dead / 3})
    assert ((last["estimate"] - truth).abs() < 2.5 * last["se"]).all()
