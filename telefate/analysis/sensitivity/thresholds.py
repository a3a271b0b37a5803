"""Rates as one of the rules' thresholds moves, and the others stay."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from telefate.analysis.draws import ScenarioAnalysis
from telefate.analysis.imputation import n_unsettled
from telefate.analysis.sensitivity.refit import RATE_COLUMNS, rates_of
from telefate.fates.scenarios import judge_by_rules
from telefate.fates.signals import SIGNAL_THRESHOLDS
from telefate.fates.traces import TRACE_THRESHOLDS
from telefate.problems import InputError, located

THRESHOLD_COLUMNS = ["threshold", "value", "in_force", "n_changed", *RATE_COLUMNS, "draws"]
_FACTORS = (0.5, 0.7, 1.4, 2.0)


def choose_values(
    baseline: ScenarioAnalysis, asked: Mapping[str, Sequence[Any]]
) -> dict[str, list[float]]:
    """The values to try for each threshold, in order, with the one in force among them."""
    rules = baseline.scenario.rules
    with located(setting="[sensitivity] thresholds"):
        for name, values in asked.items():
            for value in values or [0]:
                rules.with_thresholds({name: value})
                if value == float("inf"):
                    raise InputError(f"{name} is infinite. Give a large number instead.")
    if not asked:
        has_sensors = any(track.readings for track in baseline.observations.tracks.values())
        unread = () if has_sensors else (*TRACE_THRESHOLDS, *SIGNAL_THRESHOLDS)
        asked = {name: [] for name in rules.thresholds if name not in unread}
    chosen = {}
    for name, values in asked.items():
        in_force = rules.thresholds[name]
        others = values or _half_to_double(name, in_force)
        chosen[name] = sorted(map(float, {in_force, *others}))
    return chosen


def _half_to_double(name: str, in_force: float) -> list[float]:
    values = [float(f"{in_force * factor:.3g}") for factor in _FACTORS]
    if name.endswith(("_chance", "_share")):
        return [min(value, 1) for value in values]
    is_count = name.endswith("_finds") or (name.endswith("_days") and in_force >= 4)
    if is_count:
        return [max(round(value), min(in_force, 1)) for value in values]
    return values


@dataclass(frozen=True)
class Trials:
    """The study judged again at other thresholds. Values that give the same sample share a fit."""

    baseline: ScenarioAnalysis
    _judged: dict[tuple[str, float], ScenarioAnalysis] = field(default_factory=dict)
    _rates: dict[object, pd.DataFrame] = field(default_factory=dict)

    def matters(self, name: str, values: list[float]) -> bool:
        """Whether the least or the greatest value changes any fate or history."""
        extremes = (self._judge(name, value) for value in (min(values), max(values)))
        return any(_sample_key(judged) != _sample_key(self.baseline) for judged in extremes)

    def rates(self, name: str, value: float) -> pd.DataFrame:
        judged = self._judge(name, value)
        key = _sample_key(judged)
        if key not in self._rates:
            self._rates[key] = rates_of(judged)
        has_changed = judged.scenario.fates["fate"] != self.baseline.scenario.fates["fate"]
        return self._rates[key].assign(
            threshold=name,
            value=value,
            in_force=judged is self.baseline,
            n_changed=has_changed.sum(),
        )[THRESHOLD_COLUMNS]

    def _judge(self, name: str, value: float) -> ScenarioAnalysis:
        observations, rules = self.baseline.observations, self.baseline.scenario.rules
        if value == rules.thresholds[name]:
            return self.baseline
        if (name, value) not in self._judged:
            changed = rules.with_thresholds({name: value})
            fates = judge_by_rules(name, observations, changed, self.baseline.scenario)
            self._judged[name, value] = self.baseline.of_other(fates)
        return self._judged[name, value]


def _sample_key(analysis: ScenarioAnalysis) -> tuple[object, ...]:
    """All that a threshold can change in what the models are given."""
    scenario = analysis.scenario
    evidence_read = ["still_since", "arrived_by_hand"]
    if n_unsettled(scenario.fates):
        evidence_read.append("deaf_share")
    fish = scenario.fates[["fate", "date", "censor", "lost"]].join(scenario.evidence[evidence_read])
    return (
        pd.util.hash_pandas_object(fish).to_numpy().tobytes(),
        scenario.rules.thresholds["probation_days"],
        analysis.occasions.study_kind,
        analysis.occasions.count,
    )
