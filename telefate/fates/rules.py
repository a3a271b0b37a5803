"""Rule sets: ordered rules over evidence, read from TOML."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from itertools import chain
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from telefate.fates.evidence import DATES, NAMES
from telefate.fates.signals import SIGNAL_THRESHOLDS
from telefate.fates.traces import TRACE_THRESHOLDS
from telefate.problems import InputError, suggest
from telefate.study.conditions import Condition, matches
from telefate.study.settings import Fate
from telefate.study.study import Study
from telefate.tables.toml import Section, read_toml

# The program itself reads these, so every rule set must state them.
REQUIRED_THRESHOLDS = ("probation_days", "still_days", "search_still_days", "exit_window_days")

_BLANK = re.compile(r"\{(\w+)\}")


class Rule(Section):
    name: str
    when: Condition = Field(default_factory=dict)
    fate: Fate | Literal["report", "override"]
    date: str
    because: str
    lost: bool = False
    censor: Literal["", "date", "last_heard", "maybe"] = ""


class Review(Section):
    when: Condition
    because: str


class RuleFile(Section):
    format: Literal[1] = 1
    harvest: Literal["vanished", "reported"]
    thresholds: dict[str, float]
    define: dict[str, Condition] = Field(default_factory=dict)
    rule: list[Rule] = Field(min_length=1)
    review: list[Review] = Field(default_factory=list)


@dataclass(frozen=True)
class RuleSet:
    """A rule file with the thresholds in force."""

    path: Path
    file: RuleFile
    thresholds: dict[str, float]

    def with_thresholds(self, changes: Mapping[str, Any], source: str) -> "RuleSet":
        for name, value in changes.items():
            if name not in self.thresholds:
                raise InputError(
                    f"{source}: the rules in {self.path.name} have no threshold {name!r}. "
                    f"{suggest(name, self.thresholds)}"
                )
            if isinstance(value, bool) or not isinstance(value, int | float) or not value >= 0:
                raise InputError(f"{source}: {name} is {value!r}. Give a number of 0 or more.")
        return RuleSet(self.path, self.file, self.thresholds | dict(changes))


def load_rules(study: Study) -> RuleSet:
    """The rule set that the study names, built in or its own, with the study's thresholds."""
    section, source = study.settings.rules, f"{study.path}, [rules]"
    built_in = {path.stem: path for path in Path(str(files("telefate.rules"))).glob("*.toml")}
    path = built_in.get(section.use.lower(), study.path.parent / section.use)
    if not path.is_file():
        raise InputError(
            f"{source} use: {section.use!r} is neither a built-in rule set nor a file. "
            f"{suggest(section.use, sorted(built_in))}"
        )
    file = read_toml(path, RuleFile)
    # A rule set reads sensors, or the signal, if it has their thresholds; it then needs them all.
    begun = [own for own in (TRACE_THRESHOLDS, SIGNAL_THRESHOLDS) if file.thresholds.keys() & own]
    for name in chain(REQUIRED_THRESHOLDS, *begun):
        if name not in file.thresholds:
            raise InputError(f"{path}: [thresholds] lacks {name}. Copy it from a built-in set.")
    for rule in file.rule:
        if rule.date not in DATES:
            raise InputError(
                f"{path}, rule {rule.name!r}: {rule.date!r} is not a date in the evidence. "
                f"{suggest(rule.date, DATES)}"
            )
    _check_names(path, file)
    rules = RuleSet(path, file, file.thresholds).with_thresholds(file.thresholds, str(path))
    return rules.with_thresholds(section.thresholds, source)


def _check_names(path: Path, file: RuleFile) -> None:
    """A slip in a rule's words must not wait for the first fish that meets the rule."""
    for name in file.define:
        if name in (*NAMES, "fate", "rule"):
            raise InputError(f"{path}: [define] {name} would hide evidence. Give it another name.")
    known = [*NAMES, *file.thresholds, *file.define]
    for words in [rule.because for rule in file.rule] + [review.because for review in file.review]:
        for name in _BLANK.findall(words):
            if name not in known:
                raise InputError(f"{path}: nothing fills {{{name}}}. {suggest(name, known)}")


def add_definitions(evidence: pd.DataFrame, rules: RuleSet) -> pd.DataFrame:
    """The evidence with a true-or-false column for each condition that the rule set names."""
    for name, condition in rules.file.define.items():
        evidence = evidence.assign(**{name: _holds(evidence, condition, rules, f"define {name}")})
    return evidence


def apply_rules(evidence: pd.DataFrame, rules: RuleSet) -> pd.DataFrame:
    """Give each fish the fate of the first rule that it meets.

    Returns fate, date, rule, evidence (in words), review, review_reason, lost and
    censor, indexed by fish.
    """
    ordered = rules.file.rule
    met = np.array([_holds(evidence, r.when, rules, f"rule {r.name!r}") for r in ordered])
    if not met.any(axis=0).all():
        raise InputError(
            f"{rules.path}: no rule applies to fish {evidence.index[~met.any(axis=0)][0]!r}. "
            "End the file with a rule that has no `when`."
        )
    facts = evidence.to_dict("records")
    chosen = [ordered[number] for number in met.argmax(axis=0)]
    fates = pd.DataFrame([_verdict(*pair, rules) for pair in zip(chosen, facts, strict=True)])
    fates = fates.set_axis(evidence.index)
    judged = evidence.assign(fate=fates["fate"], rule=fates["rule"])
    doubts: list[list[str]] = [[] for _ in facts]
    for number, review in enumerate(rules.file.review, start=1):
        for row in np.flatnonzero(_holds(judged, review.when, rules, f"review {number}")):
            doubts[row].append(_in_words(review.because, facts[row], rules))
    return fates.assign(
        review=[bool(doubt) for doubt in doubts],
        review_reason=[" ".join(doubt) for doubt in doubts],
    )


def _holds(evidence: pd.DataFrame, condition: Condition, rules: RuleSet, part: str) -> pd.Series:
    return matches(evidence, condition, source=f"{rules.path}, {part}", thresholds=rules.thresholds)


def _verdict(rule: Rule, facts: dict[str, Any], rules: RuleSet) -> dict[str, Any]:
    fate = facts[rule.fate] if rule.fate in ("report", "override") else rule.fate
    if not fate or pd.isna(facts[rule.date]):
        raise InputError(
            f"{rules.path}, rule {rule.name!r}: it caught a fish that has no "
            f"{rule.date if fate else rule.fate}. Narrow its `when`."
        )
    return {
        "fate": fate,
        "date": facts[rule.date],
        "rule": rule.name,
        "evidence": _in_words(rule.because, facts, rules),
        "lost": rule.lost,
        "censor": rule.censor,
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
        return str(value).replace("_", " ") if name in ("report", "override") else str(value)

    return _BLANK.sub(fill, template).strip()
