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
    assert list(analyse(tmp_path, "")["fate"]) == ["alive", "lost", "unknown"]
    fates = analyse(tmp_path, "probation_days = 30\nvanished_days = 40")
    assert list(fates["fate"]) == ["alive", "excluded", "lost"]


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
        ('harvest = "vanished"', "", "no harvest"),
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


EXTENDING = """
extends = "hightower"
without = ["unsettled"]

[thresholds]
vanished_days = 40
february_days = 20

[define]
heard_to_the_end = { within_a_week = true }
within_a_week = { silent_days = { at_most = 7 } }

[[rule]]
name = "early_leaver"
before = "exit_deaf"
when = { days_followed = { below = "february_days" } }
fate = "unknown"
date = "last_heard"
because = "Gone early."

[[rule]]
name = "vanished"
fate = "emigrated"
date = "last_heard"
because = "Ours leave."

[[review]]
name = "no_search_since"
when = { rule = "vanished" }
because = "Look again."
"""


def test_a_rule_file_may_extend_another(tmp_path):
    fates = analyse(tmp_path, 'use = "own.toml"', EXTENDING)
    assert list(fates["rule"]) == ["heard_to_study_end", "early_leaver", "vanished"]
    assert list(fates["fate"]) == ["alive", "unknown", "emigrated"]
    assert list(fates["review_reason"].str.split(" The model").str[0]) == ["", "", "Look again."]


def test_a_chain_of_files_is_followed_from_each_one_s_folder_and_hashed(tmp_path):
    (tmp_path / "agency").mkdir()
    (tmp_path / "agency/lake.toml").write_text('extends = "all.toml"', encoding="utf-8")
    (tmp_path / "agency/all.toml").write_text('extends = "reward"', encoding="utf-8")
    study = SmallStudy('[rules]\nuse = "agency/lake.toml"')
    study.fish("gone").roams(until="2021-03-20")
    study.fish("alive").roams()
    results = study.analyse(tmp_path)
    assert (
        fates_of(results).loc["gone", "evidence"].startswith("Vanished inside the site and was not")
    )
    chain = {"agency/lake.toml", "agency/all.toml", "reward.toml", "hightower.toml"}
    assert chain <= set(results.manifest["inputs"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"hightower"', '"hightowr"', "extends: 'hightowr' is neither.*hightower"),
        ('"hightower"', '"own.toml"', "leads back to this file"),
        ('"unsettled"', '"unsetled"', "without: no rule or review 'unsetled'.*unsettled"),
        ('before = "exit_deaf"', "", "no inherited rule has this name"),
        ('"exit_deaf"', '"exit_def"', "no rule 'exit_def' to go before.*exit_deaf"),
        ('name = "vanished"', 'name = "vanishd"', "rule 'vanishd': no inherited rule"),
    ],
)
def test_a_slip_in_extending_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"own.toml.*{message}"):
        analyse(tmp_path, 'use = "own.toml"', EXTENDING.replace(old, new, 1))


def test_the_manual_lists_all_evidence_thresholds_and_rules():
    page = (ROOT / "docs" / "rules.md").read_text(encoding="utf-8")
    rules = built_in("hightower")
    assert [name for name in (*NAMES, *rules["define"]) if f"`{name}`" not in page] == []
    for name, value in rules["thresholds"].items():
        assert f"| `{name}` | {value} |" in page
    places = [page.index(f"| `{rule['name']}` |") for rule in rules["rule"]]
    assert places == sorted(places)
