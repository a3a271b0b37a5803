"""Alternative fates: other thresholds, or lost fish reassigned."""

import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.fates.evidence import Observations, gather_evidence
from telefate.fates.rules import RuleSet, add_definitions, apply_rules
from telefate.problems import Finding, InputError, suggest
from telefate.study.conditions import matches
from telefate.study.settings import BASELINE, Scenario

DEATHS = ("natural_death", "harvested")
_PLACE_COLUMNS = ("last_role", "last_zone", "last_station")


@dataclass(frozen=True)
class Outcome:
    """The fates under one scenario.

    Attributes
    ----------
    draws : the fates of every fish, once for each draw; one table where nothing is drawn.
    chances : fish by fate: how likely each fish is to be given each.
    """

    name: str
    rules: RuleSet
    evidence: pd.DataFrame
    draws: list[pd.DataFrame]
    chances: pd.DataFrame


def judge_scenarios(
    observations: Observations,
    rules: RuleSet,
    guard: Callable[[], AbstractContextManager] = nullcontext,
) -> tuple[list[Outcome], list[Finding]]:
    """The baseline, then each of the study's scenarios. `guard` may catch one scenario's error."""
    baseline = judge_by_rules(BASELINE, observations, rules)
    outcomes, findings = [baseline], []
    for scenario in observations.study.settings.scenario:
        with guard():
            outcomes.append(_by_scenario(scenario, baseline, observations))
            if all(draw["fate"].equals(baseline.draws[0]["fate"]) for draw in outcomes[-1].draws):
                text = f"Scenario {scenario.name!r} changes no fish's fate. Check what it selects."
                findings.append(
                    Finding("warning", "idle_scenario", text, observations.study.path.name)
                )
    return outcomes, findings


def _by_scenario(scenario: Scenario, baseline: Outcome, observations: Observations) -> Outcome:
    source, outcome = f"{observations.study.path}, scenario {scenario.name!r}", baseline
    if scenario.rules:
        rules = baseline.rules.with_thresholds(scenario.rules, source)
        outcome = judge_by_rules(scenario.name, observations, rules)
    return reassigned(outcome, scenario, observations, source) if scenario.assign else outcome


def judge_by_rules(name: str, observations: Observations, rules: RuleSet) -> Outcome:
    evidence = add_definitions(gather_evidence(observations, rules.thresholds), rules)
    fates = apply_rules(evidence, rules)
    # An override can name any fate, so its effect on the sample follows from that fate.
    overridden = (evidence["override"] == fates["fate"]) & (fates["censor"] == "date")
    fates["censor"] = fates["censor"].mask(overridden & fates["fate"].isin(DEATHS), "")
    return Outcome(name, rules, evidence, [fates], pd.get_dummies(fates["fate"], dtype=float))


def reassigned(
    outcome: Outcome, scenario: Scenario, observations: Observations, source: str
) -> Outcome:
    fates = outcome.draws[0]
    selected = fates.index[
        select_fish(scenario, fates, outcome.evidence, observations, source)
    ].sort_values()
    targets = np.array([*scenario.assign, ""])
    shares = np.array(list(scenario.assign.values()))
    settings = observations.study.settings
    n_draws = settings.estimates.draws if ((shares > 0) & (shares < 1)).any() else 1
    # Seeding by name keeps a scenario's draws the same when others are added or reordered.
    random = np.random.default_rng([settings.study.seed, zlib.crc32(scenario.name.encode())])
    draws = []
    for number in range(n_draws):
        # Evenly spaced tickets give each fate its share, to the nearest fish. Every second
        # draw shifts them by half, which offsets the luck of the draw before it.
        if number % 2 == 0:
            tickets = (random.permutation(len(selected)) + random.random()) / max(len(selected), 1)
        else:
            tickets = (tickets + 0.5) % 1
        drawn = pd.Series(targets[np.searchsorted(shares.cumsum(), tickets, "right")], selected)
        draws.append(_with_fates(fates, drawn[drawn != ""], outcome.evidence, scenario.name))
    chances = outcome.chances.reindex(columns=outcome.chances.columns.union(targets[:-1]))
    chances = chances.fillna(0.0)
    chances.loc[selected] *= max(round(1 - shares.sum(), 9), 0)
    chances.loc[selected, targets[:-1]] += shares
    return Outcome(scenario.name, outcome.rules, outcome.evidence, draws, chances)


def select_fish(
    scenario: Scenario,
    fates: pd.DataFrame,
    evidence: pd.DataFrame,
    observations: Observations,
    source: str,
) -> pd.Series:
    """Lost fish, unless fates or fish are named; what people reported or decided stands."""
    chosen = fates["lost"]
    if scenario.fate is not None:
        decided = (evidence["override"] != "") | (evidence["report"] != "")
        chosen = fates["fate"].isin(scenario.fate) & (~decided | (scenario.fish is not None))
    if scenario.fish is not None:
        for name in scenario.fish:
            if name not in fates.index:
                raise InputError(f"{source}: no fish {name!r}. {suggest(name, fates.index)}")
        chosen = (chosen | (scenario.fate is None)) & fates.index.isin(scenario.fish)
    if scenario.last_heard:
        first, last = scenario.last_heard
        between = {"last_heard": {"at_least": first, "at_most": last}}
        chosen = chosen & matches(evidence, between, source=source)
    if scenario.place is not None:
        _check_places(scenario.place, observations, source)
        anywhere = [{column: scenario.place} for column in _PLACE_COLUMNS]
        chosen = chosen & matches(evidence, anywhere, source=source)
    tagging = observations.study.fish.set_index("fish").drop(
        columns=evidence.columns, errors="ignore"
    )
    facts = evidence.join(tagging).assign(fate=fates["fate"], rule=fates["rule"])
    chosen = chosen & matches(facts, scenario.where, source=source)
    return chosen & (fates["fate"] != "excluded")


def _check_places(places: list[str], observations: Observations, source: str) -> None:
    array = observations.array
    known = {"bay", "creek", "exit", "outside", *array.deployments["station"]}
    known |= {*array.deployments["zone"], *([] if array.site is None else array.site["name"])}
    known -= {""}
    for place in places:
        if place.strip().lower() not in {name.lower() for name in known}:
            raise InputError(
                f"{source}: {place!r} is no role, zone or station. {suggest(place, sorted(known))}"
            )


def _with_fates(
    fates: pd.DataFrame, new: pd.Series, evidence: pd.DataFrame, name: str
) -> pd.DataFrame:
    new = new[new != fates.loc[new.index, "fate"]]
    old = fates.loc[new.index]
    # A fish that the rules left alive is dated to the end; its new fate dates from its last sign.
    last_known = evidence.loc[new.index, "last_known"]
    changed = old.assign(
        fate=new,
        date=old["date"].mask(last_known < old["date"], last_known),
        rule="scenario",
        evidence=[
            f"Reassigned by the scenario {name!r}; by the rules, {fate.replace('_', ' ')}. {words}"
            for fate, words in zip(old["fate"], old["evidence"], strict=True)
        ],
        censor=np.where(new.isin(DEATHS), "", "date"),
    )
    return pd.concat([fates.drop(new.index), changed]).loc[fates.index] if len(new) else fates
