"""Thresholds, a study's own rule file, and the manual's page on them."""

import tomllib
from pathlib import Path

import pytest
from small_study import SmallStudy, fates_of

from telefate import InputError
from telefate.fates.evidence import NAMES

ROOT = Path(__file__).resolve().parents[2]
OWN = """
harvest = "vanished"

[thresholds]
probation_days = 7
still_days = 45
search_still_days = 14
exit_window_days = 30
lost_days = 90.5

[define]
gone = { silent_days = { above = "lost_days" } }

[[rule]]
name = "gone"
when = { gone = true }
fate = "emigrated"
date = "last_heard"
because = "Silent for {silent_days} days, over {lost_days}."

[[rule]]
name = "rest"
fate = "alive"
date = "watched_until"
because = "Here."
"""


def analyse(folder, settings, own=OWN):
    study = SmallStudy(f"[rules]\n{settings}")
    study.fish("alive").roams(every=7)
    study.fish("early").roams(until="2021-01-20")
    study.fish("lately").roams(until="2021-11-16", every=7)
    (folder / "own.toml").write_text(own, encoding="utf-8")
    return fates_of(study.analyse(folder))


def built_in(name):
    return tomllib.loads((ROOT / "rules" / f"{name}.toml").read_text(encoding="utf-8"))


def test_thresholds_in_the_study_move_the_fates(tmp_path):
    assert list(analyse(tmp_path, "")["fate"]) == ["alive", "harvested", "unknown"]
    fates = analyse(tmp_path, "probation_days = 30\nvanished_days = 40")
    assert list(fates["fate"]) == ["alive", "excluded", "harvested"]


def test_a_study_may_bring_its_own_rules_and_set_their_thresholds(tmp_path):
    fates = analyse(tmp_path, 'use = "own.toml"\nlost_days = 40.5')
    assert list(fates["fate"]) == ["alive", "emigrated", "emigrated"]
    assert fates.loc["lately", "evidence"] == "Silent for 45 days, over 40.5."


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('use = "hightowr"', "neither a built-in rule set nor a file.*hightower"),
        ("vanish_days = 3", "no threshold 'vanish_days'.*vanished_days"),
        ("vanished_days = -3", "0 or more"),
        ('vanished_days = "long"', "0 or more"),
    ],
)
def test_a_slip_under_rules_is_named(tmp_path, settings, message):
    with pytest.raises(InputError, match=f"study.toml.*{message}"):
        analyse(tmp_path, settings)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("still_days = 45", "", "lacks still_days"),
        ("= 90.5", "= -1", "0 or more"),
        ("{ silent_days =", "{ silent_day =", "no column 'silent_day'.*silent_days"),
        ('"lost_days"', '"lost_day"', "no threshold 'lost_day'"),
        ("above", "over", "unknown comparison 'over'"),
        ("gone = { s", "included = { s", "would hide evidence"),
        ('"last_heard"', '"last_herd"', "not a date.*last_heard"),
        ('"last_heard"', '"left_on"', "has no left_on"),
        ('"emigrated"', '"report"', "has no report"),
        ('"emigrated"', '"eaten"', "fate"),
        ("Here.", "{wher}", "nothing fills {wher}"),
        ('name = "rest"', 'name = "rest"\nwhen = { detections = 0 }', "no rule applies to fish"),
        ('name = "rest"', 'name = "rest"\nlots = true', "lots.*lost"),
        ("[define]", "[define", "line"),
    ],
)
def test_a_slip_in_a_rule_file_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"(?s)own.toml.*{message}"):
        analyse(tmp_path, 'use = "own.toml"', OWN.replace(old, new, 1))


def test_the_built_in_sets_differ_only_in_what_vanishing_means():
    hightower, reward = built_in("hightower"), built_in("reward")
    assert hightower["thresholds"] == reward["thresholds"]
    assert hightower["define"] == reward["define"]
    assert hightower["rule"][:-1] == reward["rule"][:-1]
    assert hightower["review"][: len(reward["review"])] == reward["review"]


def test_the_manual_lists_all_evidence_thresholds_and_rules():
    page = (ROOT / "docs" / "rules.md").read_text(encoding="utf-8")
    rules = built_in("hightower")
    assert [name for name in (*NAMES, *rules["define"]) if f"`{name}`" not in page] == []
    for name, value in rules["thresholds"].items():
        assert f"| `{name}` | {value} |" in page
    places = [page.index(f"| `{rule['name']}` |") for rule in rules["rule"]]
    assert places == sorted(places)
