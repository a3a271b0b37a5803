"""A vanished fish is called harvested only where the design gives grounds for it."""

import pytest
from small_study import SmallStudy, fates_of

from telefate.pipeline import judge

RED_TIDE = '[[scenario]]\nname = "s"\nfate = "{}"\nassign = "emigrated"\n'
REWARD = '[rules]\nuse = "reward"\n'


def study_with(settings="", *, searched_until=None, is_reported=False):
    study = SmallStudy(settings)
    alive = study.fish("alive").roams(every=5)
    if searched_until:
        alive.found(1500, 1500, "2021-01-02", searched_until, every=20)
    study.fish("early").roams(until="2021-03-20")
    study.fish("late").roams(until="2021-08-25")
    if is_reported:
        study.fish("kept").roams(until="2021-05-01").reported("2021-05-02", "harvested")
    return study


@pytest.mark.parametrize(
    ("settings", "effort", "early", "late"),
    [
        ("", {}, "lost", "lost"),
        ("", {"searched_until": "2021-04-30"}, "lost", "lost"),
        ("", {"searched_until": "2021-08-20"}, "harvested", "lost"),
        ("", {"searched_until": "2021-12-31"}, "harvested", "harvested"),
        ('[estimates]\ndesign = "searches"', {}, "harvested", "harvested"),
        (REWARD, {}, "lost", "lost"),
        (REWARD, {"is_reported": True}, "natural_death", "natural_death"),
    ],
)
def test_the_fate_of_a_vanished_fish_follows_the_design(tmp_path, settings, effort, early, late):
    fates = judge(study_with(settings, **effort).write(tmp_path)).scenarios.baseline.fates
    assert list(fates["fate"][["early", "late"]]) == [early, late]


@pytest.mark.parametrize(("rules", "fate"), [("", "harvested"), (REWARD, "natural_death")])
def test_a_scenario_that_names_the_fate_of_vanishing_selects_lost_fish(tmp_path, rules, fate):
    scenarios = judge(study_with(rules + RED_TIDE.format(fate)).write(tmp_path)).scenarios
    assert list(scenarios.named("s").fates["fate"]) == ["alive", "emigrated", "emigrated"]


def test_a_lost_fish_counts_in_z_as_a_harvested_one_does(tmp_path):
    study = study_with('[[scenario]]\nname = "s"\nfate = "lost"\nassign = "harvested"')
    summary = study.analyse(tmp_path).summary.query("parameter == 'Z'")
    lost, harvested = summary["estimate"]
    assert lost > 0.5
    assert lost == pytest.approx(harvested)


def test_causes_come_from_rules_reports_and_overrides(tmp_path):
    study = SmallStudy()
    study.fish("alive").roams()
    study.fish("flat", battery_days=100).roams(until="2021-04-09")
    study.fish("eaten").roams(until="2021-05-01").reported("2021-05-02", "natural_death")
    study.fish("shed").roams(until="2021-06-01").overridden("2021-06-01", "censored")
    study.tables["reports"][0]["cause"] = "predation"
    study.tables["overrides"][0]["cause"] = "shed_tag"
    causes = fates_of(study.analyse(tmp_path))["cause"].to_dict()
    assert causes == {"alive": "", "flat": "tag_ended", "eaten": "predation", "shed": "shed_tag"}
