"""How live fish change their ways: by season, and at creeks and exits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from telefate.likelihood.parameters import Values
from telefate.likelihood.priors import Prior, normal
from telefate.models.records.records import PullBack, Records

# Each seasonal change: its opposite, the prior probability in a month, and the least. Without a
# least, a fish that rests or is quiet for ever could not be told from a dead one.
_CHANGES = {
    "lies_down": ("keeps_moving", 0.01, 0.0),
    "wakes": ("keeps_resting", 0.3, 0.06),
    "goes_quiet": ("stays_audible", 0.01, 0.0),
    "reappears": ("stays_quiet", 0.3, 0.08),
}
_GOES_QUIET = list(_CHANGES).index("goes_quiet")
_UNLIKELY = 1e-6
_HELD_AT_ZERO = 1e-3  # as the scale of a prior


@dataclass(frozen=True)
class Behaviour:
    """A factor for each change and its opposite, and `leaves` and `inside`."""

    records: Records
    has_quiet_season: bool = True

    @cached_property
    def priors(self) -> dict[str, Prior]:
        monthly = np.array([usual for _, usual, _ in _CHANGES.values()])
        seasonality = np.ones((len(_CHANGES), 2))
        if not self.has_quiet_season:
            seasonality[_GOES_QUIET] = _HELD_AT_ZERO
        return {
            "changes": normal(
                logit(monthly * self.records.calendar.months_per_period),
                np.array([2.0, 1.0, 2.0, 1.0]),
            ),
            "changes by season": Prior("heavy", np.zeros_like(seasonality), seasonality),
            "up a creek": normal([3.0], 2.0),
            "out by an exit": normal([0.5], 2.0),
        }

    @cached_property
    def _wave(self) -> np.ndarray:
        angle = 2 * np.pi * self.records.calendar.time_of_year
        return np.array([np.sin(angle), np.cos(angle)])

    @cached_property
    def _situation(self) -> np.ndarray:
        """Each cell's period, counted on from the last period for a cell that ends in a creek."""
        return self.records.period + self._wave.shape[1] * self.records.ends_in_creek

    def factors(self, values: Values) -> tuple[Values, PullBack]:
        records, n_periods = self.records, self._wave.shape[1]
        log_odds = np.tile(values["changes"][:, None] + values["changes by season"] @ self._wave, 2)
        log_odds[_GOES_QUIET, n_periods:] += values["up a creek"]
        least = np.array(
            [[least * self.records.calendar.months_per_period] for *_, least in _CHANGES.values()]
        )
        beyond_least = expit(log_odds)
        changes = least + (1 - least) * beyond_least
        stays = (1 - least) * expit(-log_odds)

        goes_out = expit(values["out by an exit"])
        leaves = np.where(records.ends_outside, 1 - _UNLIKELY, goes_out * records.ends_at_exit)

        factors = {"leaves": leaves, "inside": 1 - leaves}
        for row, (change, (opposite, *_)) in enumerate(_CHANGES.items()):
            factors[change] = changes[row][self._situation]
            factors[opposite] = stays[row][self._situation]

        def pull_back(counts: Values) -> Values:
            def total(name: str) -> np.ndarray:
                return np.bincount(self._situation, counts[name], 2 * n_periods)

            changed = np.array([total(change) for change in _CHANGES])
            stayed = np.array([total(opposite) for opposite, *_ in _CHANGES.values()])
            by_situation = beyond_least * (changed * stays / changes - stayed)
            by_period = by_situation[:, :n_periods] + by_situation[:, n_periods:]
            at_exit = records.ends_at_exit
            n_left, n_stayed = counts["leaves"][at_exit].sum(), counts["inside"][at_exit].sum()
            return {
                "changes": by_period.sum(axis=1),
                "changes by season": by_period @ self._wave.T,
                "up a creek": by_situation[_GOES_QUIET, n_periods:].sum(keepdims=True),
                "out by an exit": n_left * (1 - goes_out) - n_stayed * goes_out,
            }

        return factors, pull_back
