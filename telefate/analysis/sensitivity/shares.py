"""Rates from none to all of a group of lost fish dying naturally."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.analysis.sensitivity.refit import RATE_COLUMNS, Refitter
from telefate.fates.scenarios import judge_by_rules, reassigned, select_fish
from telefate.parallel.progress import with_progress
from telefate.problems import InputError, suggest
from telefate.study.settings import BASELINE, Scenario, Selection, SensitivitySection

SHARE_COLUMNS = ["selection", "n_fish", "rest", "share", "n_natural", *RATE_COLUMNS, "draws"]
ALL_LOST = "all lost fish"


@dataclass(frozen=True)
class Group:
    """The fish that `scenario` selects, from the outcome that `refitter` starts with."""

    scenario: Scenario
    refitter: Refitter
    fish: pd.Index


def choose_groups(baseline: Refitter, asked: SensitivitySection) -> list[Group]:
    """The groups asked for; or else each one that a scenario reassigns; or else all lost fish."""
    study = baseline.observations.study
    everyone = _as_scenario(Selection(name=ALL_LOST))
    known = {BASELINE: everyone} | {own.name: own for own in study.settings.scenario}
    for name in asked.scenarios:
        if name not in known:
            raise InputError(f"{study.path}: there is no scenario {name!r}. {suggest(name, known)}")
    named = [known[name] for name in dict.fromkeys(asked.scenarios)]
    if named := named + [_as_scenario(selection) for selection in asked.selection]:
        return [_group(scenario, baseline) for scenario in named]
    groups: dict[object, Group] = {}
    for scenario in [own for own in study.settings.scenario if own.assign] or [everyone]:
        group = _group(scenario, baseline)
        key = (frozenset(group.fish), frozenset(scenario.rules.items()))
        # Draws are seeded by name, so the curve takes the name of a scenario that has draws.
        if key not in groups or (_is_drawn(scenario) and not _is_drawn(groups[key].scenario)):
            groups[key] = group
    return list(groups.values())


def _as_scenario(selection: Selection) -> Scenario:
    return Scenario(**dict(selection), assign={"natural_death": 1.0})


def _is_drawn(scenario: Scenario) -> bool:
    return any(0 < share < 1 for share in scenario.assign.values())


def _source(scenario: Scenario, refitter: Refitter) -> str:
    return f"{refitter.observations.study.path}, selection {scenario.name!r}"


def _group(scenario: Scenario, refitter: Refitter) -> Group:
    observations, source = refitter.observations, _source(scenario, refitter)
    if scenario.rules:
        rules = refitter.outcome.rules.with_thresholds(scenario.rules, source)
        refitter = Refitter.of(observations, judge_by_rules(scenario.name, observations, rules))
    fates = refitter.outcome.draws[0]
    chosen = select_fish(scenario, fates, refitter.outcome.evidence, observations, source)
    return Group(scenario, refitter, fates.index[chosen])


def share_curve(group: Group, rest: str, n_points: int, n_draws: int) -> pd.DataFrame:
    """Each point is the group's scenario with another share.

    A scenario's name fixes each fish's ticket in each draw, so a fish that dies
    naturally at one share does so at every higher one.
    """
    refitter, scenario = group.refitter.with_draws(n_draws), group.scenario
    # At whole numbers of fish, draws differ in which fish died but not in how many.
    n_fish = len(group.fish)
    shares = np.linspace(0, n_fish, n_points).round() / n_fish
    shares[n_points // 2] = 0.5
    shares = np.unique(shares)
    points = []
    for share in with_progress(shares, len(shares), f"Shares of {scenario.name!r}"):
        assign = {"natural_death": share} | (
            {"harvested": 1 - share} if rest == "harvested" else {}
        )
        variant = scenario.model_copy(update={"assign": assign})
        outcome = reassigned(
            refitter.outcome, variant, refitter.observations, _source(scenario, refitter)
        )
        n_natural = outcome.chances.loc[group.fish, "natural_death"].sum()
        points.append(refitter.rates(outcome).assign(share=share, n_natural=round(n_natural, 6)))
    curve = pd.concat(points, ignore_index=True)
    return curve.assign(selection=scenario.name, n_fish=n_fish, rest=rest)[SHARE_COLUMNS]
