"""Rates from none to all of a group of lost fish dying naturally."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from telefate.analysis.draws import ScenarioAnalysis
from telefate.analysis.sensitivity.refit import RATE_COLUMNS, rates_of
from telefate.fates.scenarios import reassigned, with_thresholds_of
from telefate.fates.selection import select_fish
from telefate.parallel.progress import with_progress
from telefate.problems import InputError, located, suggest
from telefate.study.settings import Scenario, Selection, SensitivitySection
from telefate.vocabulary import BASELINE, NATURAL_DEATHS

SHARE_COLUMNS = ["selection", "n_fish", "rest", "share", "n_natural", *RATE_COLUMNS, "draws"]
ALL_LOST = "all lost fish"


@dataclass(frozen=True)
class SelectedFish:
    """The fish that `scenario` selects from the fates by the rules, which `analysis` holds."""

    scenario: Scenario
    analysis: ScenarioAnalysis
    fish: pd.Index


def choose_selections(baseline: ScenarioAnalysis, asked: SensitivitySection) -> list[SelectedFish]:
    """The groups asked for; or else each one that a scenario reassigns; or else all lost fish."""
    study = baseline.study
    all_lost = _as_scenario(Selection(name=ALL_LOST))
    known = {BASELINE: all_lost} | {scenario.name: scenario for scenario in study.settings.scenario}
    for name in asked.scenarios:
        if name not in known:
            problem = f"there is no scenario {name!r}. {suggest(name, known)}"
            raise InputError(problem, file=study.path)
    named = [known[name] for name in dict.fromkeys(asked.scenarios)]
    named += [_as_scenario(selection) for selection in asked.selection]
    if named:
        return [_selected(scenario, baseline) for scenario in named]

    reassigning = [scenario for scenario in study.settings.scenario if scenario.assign]
    distinct: dict[object, SelectedFish] = {}
    for scenario in reassigning or [all_lost]:
        selected = _selected(scenario, baseline)
        key = (frozenset(selected.fish), frozenset(scenario.rules.items()))
        # Draws are seeded by name, so the curve takes the name of a scenario that has draws.
        if key not in distinct or (scenario.is_drawn and not distinct[key].scenario.is_drawn):
            distinct[key] = selected
    return list(distinct.values())


def _as_scenario(selection: Selection) -> Scenario:
    return Scenario(**dict(selection), assign={"natural_death": 1.0})


def _selected(scenario: Scenario, baseline: ScenarioAnalysis) -> SelectedFish:
    observations = baseline.observations
    with located(baseline.study.path, f"selection {scenario.name!r}"):
        by_rules = with_thresholds_of(scenario, baseline.scenario, observations)
        fish = select_fish(
            scenario, by_rules.fates, by_rules.evidence, by_rules.rules, observations
        )
    analysis = baseline.of_other(by_rules) if scenario.rules else baseline
    return SelectedFish(scenario, analysis, fish)


def share_curve(selected: SelectedFish, rest: str, n_points: int, n_draws: int) -> pd.DataFrame:
    """Each point is the selection's scenario with another share.

    A scenario's name fixes each fish's ticket in each draw, so a fish that dies
    naturally at one share does so at every higher one.
    """
    analysis, scenario = selected.analysis.with_at_most(n_draws), selected.scenario
    # At whole numbers of fish, draws differ in which fish died but not in how many.
    n_fish = len(selected.fish)
    shares = np.linspace(0, n_fish, n_points).round() / n_fish
    shares[n_points // 2] = 0.5
    shares = np.unique(shares)
    points = []
    for share in with_progress(shares, len(shares), f"Shares of {scenario.name!r}"):
        assign = {"natural_death": share}
        if rest == "harvested":
            assign["harvested"] = 1 - share
        variant = scenario.model_copy(update={"assign": assign})
        fates = reassigned(analysis.scenario, variant, analysis.observations, analysis.n_draws)
        natural = fates.probabilities.loc[selected.fish].filter(NATURAL_DEATHS)
        rates = rates_of(replace(analysis, scenario=fates))
        points.append(rates.assign(share=share, n_natural=round(natural.to_numpy().sum(), 6)))
    curve = pd.concat(points, ignore_index=True)
    return curve.assign(selection=scenario.name, n_fish=n_fish, rest=rest)[SHARE_COLUMNS]
