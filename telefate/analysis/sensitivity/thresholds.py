"""Rates as one of the rules' thresholds moves, and the others stay."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from telefate.analysis.sensitivity.refit import RATE_COLUMNS, Refitter, has_unsettled
from telefate.fates.scenarios import judge_by_rules
from telefate.fates.signals import SIGNAL_THRESHOLDS
from telefate.fates.traces import TRACE_THRESHOLDS
from telefate.problems import InputError

THRESHOLD_COLUMNS = ["threshold", "value", "in_force", "n_changed", *RATE_COLUMNS, "draws"]
_FACTORS = (0.5, 0.7, 1.4, 2.0)


def choose_values(baseline: Refitter, asked: Mapping[str, Sequence[Any]]) -> dict[str, list[float]]:
    """The values to try for each threshold, in order, with the one in force among them."""
    rules, source = baseline.outcome.rules, "[sensitivity] thresholds"
    for name, values in asked.items():
        for value in values or [0]:
            rules.with_thresholds({name: value}, source)
            if value == float("inf"):
                raise InputError(f"{source}: {name} is infinite. Give a large number instead.")
    if not asked:
        has_sensors = any(track.readings for track in baseline.observations.tracks.values())
        unread = () if has_sensors else (*TRACE_THRESHOLDS, *SIGNAL_THRESHOLDS)
        asked = {name: [] for name in rules.thresholds if name not in unread}
    return {
        name: sorted(map(float, {now, *(values or _half_to_double(name, now))}))
        for name, values in asked.items()
        for now in [rules.thresholds[name]]
    }


def _half_to_double(name: str, now: float) -> list[float]:
    values = [float(f"{now * factor:.3g}") for factor in _FACTORS]
    if name.endswith(("_chance", "_share")):
        return [min(value, 1) for value in values]
    if name.endswith("_finds") or (name.endswith("_days") and now >= 4):
        return [max(round(value), min(now, 1)) for value in values]
    return values


@dataclass(frozen=True)
class Trials:
    """The study judged again at other thresholds. Values that give the same sample share a fit."""

    baseline: Refitter
    _judged: dict[tuple[str, float], Refitter] = field(default_factory=dict)
    _rates: dict[object, pd.DataFrame] = field(default_factory=dict)

    def matters(self, name: str, values: list[float]) -> bool:
        """Whether the least or the greatest value changes any fate or history."""
        samples = (_sample(self._judge(name, value)) for value in (values[0], values[-1]))
        return any(sample != _sample(self.baseline) for sample in samples)

    def rates(self, name: str, value: float) -> pd.DataFrame:
        judged = self._judge(name, value)
        if (sample := _sample(judged)) not in self._rates:
            self._rates[sample] = judged.rates(judged.outcome)
        before, after = (own.outcome.draws[0]["fate"] for own in (self.baseline, judged))
        return self._rates[sample].assign(
            threshold=name,
            value=value,
            in_force=judged is self.baseline,
            n_changed=(before != after).sum(),
        )[THRESHOLD_COLUMNS]

    def _judge(self, name: str, value: float) -> Refitter:
        observations, rules = self.baseline.observations, self.baseline.outcome.rules
        if value == rules.thresholds[name]:
            return self.baseline
        if (name, value) not in self._judged:
            outcome = judge_by_rules(name, observations, rules.with_thresholds({name: value}, name))
            self._judged[name, value] = Refitter.of(observations, outcome)
        return self._judged[name, value]


def _sample(judged: Refitter) -> tuple[object, ...]:
    """All that a threshold can change in what the models are given."""
    outcome, design = judged.outcome, judged.design
    read = ["still_since", "arrived_by_hand", *["deaf_share"] * has_unsettled(outcome)]
    fish = outcome.draws[0][["fate", "date", "censor", "lost"]].join(outcome.evidence[read])
    return (
        pd.util.hash_pandas_object(fish).to_numpy().tobytes(),
        outcome.rules.thresholds["probation_days"],
        design.name,
        design.n_occasions,
    )
