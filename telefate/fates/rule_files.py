"""Rule sets read from TOML: a built-in one or the study's, and any that it extends."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from telefate.fates.evidence import DATES, NAMES
from telefate.fates.signals import SIGNAL_THRESHOLDS
from telefate.fates.study_kind import Harvest
from telefate.fates.traces import TRACE_THRESHOLDS
from telefate.problems import InputError, located, suggest
from telefate.study.conditions import Condition, columns_of
from telefate.study.study import Study
from telefate.tables.toml import Names, Section, read_toml
from telefate.vocabulary import NOT_CENSORED, Censoring, CountsAs, FateName

# The program itself reads these, so every rule set must state them.
REQUIRED_THRESHOLDS = ("probation_days", "still_days", "search_still_days", "exit_window_days")
BLANK = re.compile(r"\{(\w+)\}")


class Rule(Section):
    name: str
    when: Condition = Field(default_factory=dict)
    fate: FateName | Literal["report", "override"]
    date: str
    because: str
    cause: str = ""
    lost: bool = False
    censor: Censoring = NOT_CENSORED
    before: str | None = None


class Review(Section):
    name: str = ""
    when: Condition
    because: str


class RuleFile(Section):
    format: Literal[1] = 1
    extends: str | None = None
    without: Names = Field(default_factory=list)
    harvest: Harvest | None = None
    thresholds: dict[str, float] = Field(default_factory=dict)
    define: dict[str, Condition] = Field(default_factory=dict)
    rule: list[Rule] = Field(default_factory=list)
    review: list[Review] = Field(default_factory=list)


@dataclass(frozen=True)
class RuleSet:
    """The rules in force.

    `paths` has their file, and then each that it extends. `defaults` names the thresholds that
    only a built-in file states.
    """

    paths: list[Path]
    harvest: Harvest | None
    thresholds: dict[str, float]
    definitions: dict[str, Condition]
    rules: list[Rule]
    reviews: list[Review]
    defaults: frozenset[str] = frozenset()

    @property
    def path(self) -> Path:
        return self.paths[0]

    @property
    def cause_of_vanishing(self) -> CountsAs:
        """What a loss that nothing else explains is put down to."""
        return "harvested" if self.harvest == "vanished" else "natural_death"

    def with_thresholds(self, changes: Mapping[str, Any]) -> "RuleSet":
        for name, value in changes.items():
            if name not in self.thresholds:
                raise InputError(
                    f"the rules in {self.path.name} have no threshold {name!r}. "
                    f"{suggest(name, self.thresholds)}"
                )
            _check_threshold(name, value)
        return replace(
            self,
            thresholds=self.thresholds | dict(changes),
            defaults=self.defaults.difference(changes),
        )


_NO_RULES = RuleSet([], None, {}, {}, [], [])


def load_rules(study: Study) -> RuleSet:
    """The rule set that the study names, built in or its own, with the study's thresholds."""
    section = study.settings.rules
    with located(study.path, "[rules] use"):
        path = _find(section.use, study.path.parent)
    rules = _read(path, extended_by=[])
    with located(path):
        _check_whole(rules)
        _check_words(rules)
    with located(study.path, "[rules]"):
        return rules.with_thresholds(section.thresholds)


def _built_in() -> dict[str, Path]:
    return {path.stem: path for path in Path(str(files("telefate.rules"))).glob("*.toml")}


def _find(name: str, folder: Path) -> Path:
    built_in = _built_in()
    path = built_in.get(name.lower(), folder / name)
    if not path.is_file():
        raise InputError(
            f"{name!r} is neither a built-in rule set nor a file. {suggest(name, sorted(built_in))}"
        )
    return path


def _read(path: Path, extended_by: list[Path]) -> RuleSet:
    file = read_toml(path, RuleFile)
    base, chain = _NO_RULES, [*extended_by, path.resolve()]
    if file.extends is not None:
        with located(path, "extends"):
            base_path = _find(file.extends, path.parent)
            if base_path.resolve() in chain:
                raise InputError(f"{file.extends!r} leads back to this file. Name another.")
        base = _read(base_path, chain)
    is_built_in = path in _built_in().values()
    with_file = base.defaults.union if is_built_in else base.defaults.difference
    with located(path):
        base = _without(base, file.without)
        return RuleSet(
            paths=[path, *base.paths],
            harvest=file.harvest or base.harvest,
            thresholds=base.thresholds | file.thresholds,
            definitions=_in_order_of_need(base.definitions | file.define),
            rules=_merged_rules(base.rules, file.rule),
            reviews=_merged_reviews(base.reviews, file.review),
            defaults=with_file(file.thresholds),
        )


def _without(base: RuleSet, names: list[str]) -> RuleSet:
    known = [rule.name for rule in base.rules] + [one.name for one in base.reviews if one.name]
    for name in names:
        if name not in known:
            remedy = suggest(name, known) if known else "Name a rule set in `extends`."
            raise InputError(
                f"no rule or review {name!r} is inherited. {remedy}", setting="without"
            )
    return replace(
        base,
        rules=[rule for rule in base.rules if rule.name not in names],
        reviews=[review for review in base.reviews if review.name not in names],
    )


def _merged_rules(inherited: list[Rule], added: list[Rule]) -> list[Rule]:
    """Rules replace the inherited ones of their name. Order decides fates, so others state it."""
    rules, inherited_names = list(inherited), {rule.name for rule in inherited}
    for name, same_name in groupby(added, key=lambda rule: rule.name):
        cases = list(same_name)
        others = [other for other in rules if other.name != name]
        with located(setting=f"rule {name!r}"):
            if cases[0].before is not None:
                position = _position(cases[0].before, others)
            elif name in inherited_names:
                position = _position(name, rules)
            elif inherited:
                raise InputError(
                    "no inherited rule has this name. Correct it, or say where a new rule goes, "
                    f'as in before = "{inherited[-1].name}".'
                )
            else:
                others, position = rules, len(rules)
        rules = [*others[:position], *cases, *others[position:]]
    return rules


def _position(name: str, rules: list[Rule]) -> int:
    names = [rule.name for rule in rules]
    if name not in names:
        raise InputError(f"there is no rule {name!r} to go before. {suggest(name, names)}")
    return names.index(name)


def _merged_reviews(inherited: list[Review], added: list[Review]) -> list[Review]:
    by_name = {review.name: review for review in added if review.name}
    replaced = by_name.keys() & {review.name for review in inherited}
    kept = [by_name.get(review.name, review) for review in inherited]
    return kept + [review for review in added if review.name not in replaced]


def _in_order_of_need(definitions: dict[str, Condition]) -> dict[str, Condition]:
    """Each after those that it reads: an inherited name may be redefined by a new one."""
    ordered: dict[str, Condition] = {}

    def add(name: str, readers: tuple[str, ...]) -> None:
        for needed in columns_of(definitions[name]):
            if needed in definitions and needed not in (*ordered, *readers, name):
                add(needed, (*readers, name))
        ordered.setdefault(name, definitions[name])

    for name in definitions:
        add(name, ())
    return ordered


def _check_threshold(name: str, value: Any) -> None:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (is_number and value >= 0):
        raise InputError(f"{name} is {value!r}. Give a number of 0 or more.")


def _check_whole(rules: RuleSet) -> None:
    for key, given in (("harvest", rules.harvest), ("[[rule]]", rules.rules)):
        if not given:
            raise InputError(f'there is no {key}. Add it, or begin with extends = "hightower".')
    required = list(REQUIRED_THRESHOLDS)
    # A rule set reads sensors, or the signal, if it has their thresholds; it then needs them all.
    for family in (TRACE_THRESHOLDS, SIGNAL_THRESHOLDS):
        if rules.thresholds.keys() & family:
            required += family
    for name in required:
        if name not in rules.thresholds:
            raise InputError(f"[thresholds] lacks {name}. Copy it from a built-in set.")
    for name, value in rules.thresholds.items():
        _check_threshold(name, value)


def _check_words(rules: RuleSet) -> None:
    """A slip in a rule's words must not wait for the first fish that meets the rule."""
    for rule in rules.rules:
        if rule.date not in DATES:
            raise InputError(
                f"{rule.date!r} is not a date in the evidence. {suggest(rule.date, DATES)}",
                setting=f"rule {rule.name!r}",
            )
    for name in rules.definitions:
        if name in (*NAMES, "fate", "rule"):
            raise InputError(f"[define] {name} would hide evidence. Give it another name.")
    known = [*NAMES, *rules.thresholds, *rules.definitions]
    parts: list[Rule | Review] = [*rules.rules, *rules.reviews]
    for part in parts:
        for name in BLANK.findall(part.because):
            if name not in known:
                raise InputError(f"nothing fills {{{name}}}. {suggest(name, known)}")
