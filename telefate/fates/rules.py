"""A rule set applied to the evidence: each fish's fate, and why it needs review."""

import re
from typing import Any

import numpy as np
import pandas as pd

from telefate.fates.rule_files import BLANK, Rule, RuleSet
from telefate.problems import InputError, located
from telefate.study.conditions import Condition, matches, with_values_widened
from telefate.vocabulary import kinds_of

# The evidence that holds a fate which people gave. A rule may pass it on as its own.
_FROM_PEOPLE = ("report", "override")


def add_definitions(evidence: pd.DataFrame, rules: RuleSet) -> pd.DataFrame:
    """The evidence with a true-or-false column for each condition that the rule set names."""
    for name, condition in rules.definitions.items():
        evidence = evidence.assign(**{name: _holds(evidence, condition, rules, f"define {name}")})
    return evidence


def apply_rules(evidence: pd.DataFrame, rules: RuleSet) -> pd.DataFrame:
    """Give each fish the fate of the first rule that it meets. `ScenarioFates` has the columns."""
    meets = np.array(
        [_holds(evidence, rule.when, rules, f"rule {rule.name!r}") for rule in rules.rules]
    )
    if len(unjudged := evidence.index[~meets.any(axis=0)]):
        raise InputError(
            f"no rule applies to fish {unjudged[0]!r}. End the file with a rule that has no "
            "`when`.",
            file=rules.path,
        )
    facts_by_fish = evidence.to_dict("records")
    verdicts = [
        _verdict(rules.rules[first_met], facts, rules)
        for first_met, facts in zip(meets.argmax(axis=0), facts_by_fish, strict=True)
    ]
    fates = pd.DataFrame(verdicts, evidence.index)

    judged = evidence.assign(fate=fates["fate"], rule=fates["rule"])
    doubts: list[list[str]] = [[] for _ in facts_by_fish]
    for number, review in enumerate(rules.reviews, start=1):
        is_flagged = _holds(judged, review.when, rules, f"review {review.name or number}")
        for row in np.flatnonzero(is_flagged):
            doubts[row].append(_in_words(review.because, facts_by_fish[row], rules))
    return fates.assign(
        review=[bool(reasons) for reasons in doubts],
        review_reason=[" ".join(reasons) for reasons in doubts],
    )


def with_kinds_of_fates(condition: Condition, rules: RuleSet) -> Condition:
    """A condition in which a fate also stands for every fate that counts as it.

    The fate that the rules give a vanished fish, where they have grounds, also stands for `lost`.
    """

    def widen(fate: str) -> list[str]:
        is_of_vanishing = fate.strip().lower() == rules.cause_of_vanishing
        return kinds_of(fate) + (kinds_of("lost") if is_of_vanishing else [])

    return with_values_widened(condition, ("fate", *_FROM_PEOPLE), widen)


def _holds(evidence: pd.DataFrame, condition: Condition, rules: RuleSet, part: str) -> pd.Series:
    with located(rules.path, part):
        return matches(evidence, with_kinds_of_fates(condition, rules), rules.thresholds)


def _verdict(rule: Rule, facts: dict[str, Any], rules: RuleSet) -> dict[str, Any]:
    fate = facts[rule.fate] if rule.fate in _FROM_PEOPLE else rule.fate
    if not fate or pd.isna(facts[rule.date]):
        lacking = rule.date if fate else rule.fate
        raise InputError(
            f"it caught a fish that has no {lacking}. Narrow its `when`.",
            file=rules.path,
            setting=f"rule {rule.name!r}",
        )
    stated_cause = facts[f"{rule.fate}_cause"] if rule.fate in _FROM_PEOPLE else ""
    return {
        "fate": fate,
        "date": facts[rule.date],
        "rule": rule.name,
        "evidence": _in_words(rule.because, facts, rules),
        "lost": rule.lost,
        "censor": rule.censor,
        "cause": stated_cause or rule.cause,
    }


def _in_words(template: str, facts: dict[str, Any], rules: RuleSet) -> str:
    """Fill each {name} with evidence or, failing that, a threshold."""
    known = rules.thresholds | facts

    def fill(blank: re.Match[str]) -> str:
        name = blank[1]
        value = known[name]
        if pd.isna(value):
            return "none"
        if isinstance(value, pd.Timestamp):
            return f"{value:%Y-%m-%d}"
        if name.endswith(("_chance", "_share")):
            return f"{value:.0%}"
        if isinstance(value, float):
            return f"{value:.0f}" if name in facts else f"{value:g}"
        return str(value).replace("_", " ") if name in _FROM_PEOPLE else str(value)

    return BLANK.sub(fill, template).strip()
