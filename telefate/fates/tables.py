"""The result tables that describe fates."""

import numpy as np
import pandas as pd

from telefate.fates.decisions import rule_shown
from telefate.fates.evidence import NUMBERS
from telefate.fates.observations import Observations
from telefate.fates.scenarios import ScenarioFates, Scenarios
from telefate.fates.states import state_table
from telefate.study.periods import build_periods


def fate_tables(observations: Observations, scenarios: Scenarios) -> dict[str, pd.DataFrame]:
    """Fates, history, changes and evidence. Where a share is drawn, they show the first draw."""
    study, baseline = observations.study, scenarios.baseline
    periods = build_periods(study, study.settings.study.step)
    fates, history, changes = {}, {}, {}
    for scenario in scenarios:
        name = scenario.name
        fates[name] = _fates(scenario)
        history[name] = state_table(scenario.fates, scenario.evidence, observations.tracks, periods)
        changes[name] = _changes(scenario, baseline)
    evidence = baseline.evidence.replace(np.inf, np.nan).round(dict.fromkeys(NUMBERS, 3))
    return {
        "fates": _stacked(fates),
        "history": _stacked(history),
        "changes": _stacked(changes),
        "evidence": _in_days(evidence).reset_index(),
    }


def _stacked(by_scenario: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(by_scenario, names=["scenario"]).droplevel(1).reset_index()


def _in_days(table: pd.DataFrame) -> pd.DataFrame:
    """Times as the study's calendar days."""
    times = table.select_dtypes("datetimetz")
    return table.assign(**{name: times[name].dt.tz_localize(None).dt.normalize() for name in times})


def _fates(scenario: ScenarioFates) -> pd.DataFrame:
    fates = scenario.fates.assign(rule=rule_shown(scenario.fates))
    fates = fates.drop(columns=["lost", "censor", "given_by", "confirmed"])
    column_of_fate = scenario.probabilities.columns.get_indexer(fates["fate"])
    probability = scenario.probabilities.to_numpy()[np.arange(len(fates)), column_of_fate]
    table = fates.join(scenario.evidence[["last_heard", "last_place"]])
    cause = table.pop("cause")  # after the columns that older programs read
    return _in_days(table.assign(chance=probability, cause=cause)).reset_index()


def _changes(scenario: ScenarioFates, baseline: ScenarioFates) -> pd.DataFrame:
    by_fish_and_fate = scenario.probabilities.rename_axis(columns="fate").stack()
    table = by_fish_and_fate.rename("chance").reset_index()
    table.insert(1, "baseline", table["fish"].map(baseline.fates["fate"]))
    return table[(table["chance"] > 0) & (table["fate"] != table["baseline"])]
