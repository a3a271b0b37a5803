"""Alternative fates: other thresholds, or lost fish reassigned."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.fates.decisions import decide_fates, inferred_fates
from telefate.fates.evidence import gather_evidence
from telefate.fates.observations import Observations
from telefate.fates.rule_files import RuleSet
from telefate.fates.rules import add_definitions
from telefate.fates.selection import select_fish
from telefate.problems import Finding, listed, located
from telefate.study.settings import Scenario
from telefate.study.study import Study
from telefate.vocabulary import BY_PEOPLE, BY_SCENARIO, REASSIGNED, censoring_of_chosen

_UNCHANGED = ""


@dataclass(frozen=True)
class ScenarioFates:
    """The fates under one scenario.

    Attributes
    ----------
    evidence : a row for each fish, from `gather_evidence`, with the rule set's definitions.
    draws : a table of fates for each random draw; just one where nothing is drawn. Each is
        indexed by fish, with the columns

        - fate, date : a name in `vocabulary.FATES`, and its time on the study's clock;
        - cause : detail within the fate, where the rule, a report or an override states one;
        - rule, evidence : the rule that gave it, and that rule's reason in words;
        - lost : whether the fate was inferred from silence, so that scenarios may change it;
        - censor : a kind of `vocabulary.Censoring`;
        - given_by : a `vocabulary.GivenBy`; empty for a fate that the rules inferred;
        - confirmed : an override agrees with the rule, which therefore stands;
        - review, review_reason : whether a person should look at it, and why.
    probabilities : fish by fate: the share of draws in which each fish is expected to have each.
    """

    name: str
    rules: RuleSet
    evidence: pd.DataFrame
    draws: list[pd.DataFrame]
    probabilities: pd.DataFrame

    @property
    def fates(self) -> pd.DataFrame:
        """The first draw, which is the one that result files show."""
        return self.draws[0]


@dataclass(frozen=True)
class Scenarios:
    """The fates by the rules, and under each scenario of the study file."""

    baseline: ScenarioFates
    others: list[ScenarioFates]

    def __iter__(self) -> Iterator[ScenarioFates]:
        return iter([self.baseline, *self.others])

    def named(self, name: str) -> ScenarioFates:
        return {scenario.name: scenario for scenario in self}[name]


def judge_by_rules(
    name: str, observations: Observations, rules: RuleSet, baseline: ScenarioFates | None = None
) -> ScenarioFates:
    """The baseline; or, given that, the fates at other thresholds."""
    evidence = add_definitions(
        gather_evidence(observations, rules.thresholds, rules.harvest), rules
    )
    fates = decide_fates(evidence, rules, baseline.fates if baseline else None)
    if baseline:
        is_changed = (fates["fate"] != baseline.fates["fate"]) & ~fates["given_by"].isin(BY_PEOPLE)
        fates["given_by"] = fates["given_by"].mask(is_changed, BY_SCENARIO)
    return ScenarioFates(name, rules, evidence, [fates], pd.get_dummies(fates["fate"], dtype=float))


def judge_scenario(
    scenario: Scenario, baseline: ScenarioFates, observations: Observations
) -> ScenarioFates:
    study = observations.study
    with located(study.path, f"scenario {scenario.name!r}"):
        by_rules = with_thresholds_of(scenario, baseline, observations)
        if not scenario.assign:
            return by_rules
        return reassigned(by_rules, scenario, observations, study.settings.estimates.draws)


def with_thresholds_of(
    scenario: Scenario, baseline: ScenarioFates, observations: Observations
) -> ScenarioFates:
    """The fates by the rules, at any thresholds that a scenario sets."""
    if not scenario.rules:
        return baseline
    rules = baseline.rules.with_thresholds(scenario.rules)
    return judge_by_rules(scenario.name, observations, rules, baseline)


def idle_scenarios(scenarios: Scenarios, study: Study) -> list[Finding]:
    unchanged = scenarios.baseline.fates["fate"]
    return [
        Finding(
            "warning",
            "idle_scenario",
            f"Scenario {scenario.name!r} changes no fish's fate. Check what it selects.",
            study.path.name,
        )
        for scenario in scenarios.others
        if all(draw["fate"].equals(unchanged) for draw in scenario.draws)
    ]


def held_out_of_scenarios(scenarios: Scenarios, observations: Observations) -> list[Finding]:
    """The fish that each scenario would have changed, but for a report or an override."""
    baseline, study = scenarios.baseline, observations.study
    is_stated = baseline.fates["given_by"].isin(BY_PEOPLE)
    if not is_stated.any():
        return []
    findings, settings = [], {scenario.name: scenario for scenario in study.settings.scenario}
    for scenario in scenarios.others:
        inferred = inferred_fates(scenario.evidence, scenario.rules)
        would_change = inferred["fate"] != inferred_fates(baseline.evidence, baseline.rules)["fate"]
        asked = settings[scenario.name]
        # A scenario that names its fish takes them whatever gave them their fates.
        if asked.assign and asked.fish is None:
            would_change[
                select_fish(asked, inferred, scenario.evidence, scenario.rules, observations)
            ] = True
        held_by = baseline.fates.loc[is_stated & would_change, "given_by"]
        if len(held_by):
            counts = " and ".join(
                f"{len(fish)} by {source} ({listed(list(fish.index))})"
                for source, fish in held_by.groupby(held_by)
            )
            message = (
                f"{len(held_by)} fish are held out of the scenario {scenario.name!r}, and keep "
                f"the fates that people gave them: {counts}. To include one, name it under `fish`."
            )
            findings.append(Finding("warning", "held_out_of_scenario", message, study.path.name))
    return findings


def reassigned(
    by_rules: ScenarioFates, scenario: Scenario, observations: Observations, n_draws: int
) -> ScenarioFates:
    """The fish that a scenario selects, given its fates in its shares."""
    selected = select_fish(
        scenario, by_rules.fates, by_rules.evidence, by_rules.rules, observations
    ).sort_values()
    new_fates = list(scenario.assign)
    shares = np.array(list(scenario.assign.values()))

    # Seeding by name keeps a scenario's draws the same when others are added or reordered.
    seed = [observations.study.settings.study.seed, zlib.crc32(scenario.name.encode())]
    draws = []
    for tickets in _tickets(len(selected), n_draws if scenario.is_drawn else 1, seed):
        winner = np.searchsorted(shares.cumsum(), tickets, "right")
        drawn = pd.Series(np.array([*new_fates, _UNCHANGED])[winner], selected)
        draws.append(_with_fates(by_rules, drawn[drawn != _UNCHANGED], scenario.name))

    all_fates = by_rules.probabilities.columns.union(new_fates)
    probabilities = by_rules.probabilities.reindex(columns=all_fates, fill_value=0.0)
    share_unchanged = max(round(1 - shares.sum(), 9), 0)
    probabilities.loc[selected] *= share_unchanged
    probabilities.loc[selected, new_fates] += shares
    return ScenarioFates(scenario.name, by_rules.rules, by_rules.evidence, draws, probabilities)


def _tickets(n_fish: int, n_draws: int, seed: list[int]) -> Iterator[np.ndarray]:
    """For each draw, a number from 0 to 1 for each fish.

    They are evenly spaced, which gives each fate its share to the nearest fish. Every second
    draw shifts them by half, which offsets the luck of the draw before it.
    """
    random = np.random.default_rng(seed)
    for number in range(n_draws):
        if number % 2 == 0:
            tickets = (random.permutation(n_fish) + random.random()) / max(n_fish, 1)
        else:
            tickets = (tickets + 0.5) % 1
        yield tickets


def _with_fates(by_rules: ScenarioFates, new: pd.Series, scenario_name: str) -> pd.DataFrame:
    fates = by_rules.fates
    new = new[new != fates.loc[new.index, "fate"]]
    if new.empty:
        return fates
    old = fates.loc[new.index]
    # A fish that the rules left alive is dated to the end; its new fate dates from its last sign.
    last_known = by_rules.evidence.loc[new.index, "last_known"]
    changed = old.assign(
        fate=new,
        date=old["date"].mask(last_known < old["date"], last_known),
        cause="",
        rule=REASSIGNED,
        given_by=BY_SCENARIO,
        confirmed=False,
        evidence=[
            f"Reassigned by the scenario {scenario_name!r}; by the rules, "
            f"{fate.replace('_', ' ')}. {reason}"
            for fate, reason in zip(old["fate"], old["evidence"], strict=True)
        ],
        censor=new.map(censoring_of_chosen),
    )
    return pd.concat([fates.drop(new.index), changed]).loc[fates.index]
