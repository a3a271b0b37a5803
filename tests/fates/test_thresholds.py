"""Default thresholds follow the study; stated ones stay."""

import pytest
from small_study import SmallStudy

from telefate.pipeline import judge


def judged(study, folder):
    _, scenarios, findings = judge(study.write(folder))
    said = " ".join(one.message for one in findings if one.check == "thresholds_suited")
    return scenarios.baseline, said


def test_a_short_study_has_shorter_thresholds_but_for_those_stated(tmp_path):
    study = SmallStudy('[rules]\nuse = "own.toml"\nprobation_days = 7', end="2021-03-01")
    own = 'extends = "hightower"\n[thresholds]\nstill_days = 45'
    (tmp_path / "own.toml").write_text(own, encoding="utf-8")
    study.fish("alive").roams()
    study.fish("gone").roams(until="2021-01-28")
    baseline, said = judged(study, tmp_path)
    thresholds = baseline.rules.thresholds
    # Sixty days are a third of 180.
    names = ("vanished_days", "probation_days", "still_days", "flat_days")
    assert [thresholds[name] for name in names] == [20, 7, 45, 14]
    assert baseline.fates["fate"]["gone"] == "lost"
    assert "vanished_days = 20 (not 60)" in said


@pytest.mark.parametrize(
    ("settings", "creek_days", "fate"),
    [("", 60, "lost"), ("[rules]\ncreek_days = 180", 180, "alive")],
)
def test_the_time_allowed_upstream_is_learned_from_fish_that_came_back(
    tmp_path, settings, creek_days, fate
):
    study = SmallStudy(settings)
    for number in range(10):
        fish = study.fish(f"returns {number}").roams(until="2021-02-27", every=5)
        fish.heard("creek", "2021-03-01").roams("2021-04-10", every=5)  # after 40 days
    study.fish("silent").roams(until="2021-08-01").heard("creek", "2021-08-03")
    baseline, said = judged(study, tmp_path)
    assert baseline.rules.thresholds["creek_days"] == creek_days
    assert baseline.fates["fate"]["silent"] == fate
    assert ("at most 40 days" in said) == (not settings)
