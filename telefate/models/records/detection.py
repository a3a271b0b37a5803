"""How likely each kind of tag is to be heard by receivers, or found by searches.

What is modelled is how many trials have failed since the last success. That tells a tag which
went part-way through a period from one that stayed, with no coefficient of its own. The log
odds of success vary about their mean from one cell to the next, since detections come in bouts.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from telefate.likelihood.parameters import Values
from telefate.likelihood.priors import Prior, normal
from telefate.models.records.patterns import Patterns
from telefate.models.records.records import PullBack, Records
from telefate.models.records.states import DEAD_TAGS, LOOKS, MOVING, QUIET, RESTING, STOPPING

_LOG_ODDS = np.arange(-9, 4.3, 1.2)
_SPREAD = 0.8

# The looks that have their own mean, and those that share each set of slopes.
_GROUPS = {"moving": (*MOVING, QUIET, STOPPING), "still": DEAD_TAGS}
_OWN = (*_GROUPS["moving"], *_GROUPS["still"])
_ROWS_OF_GROUP = (slice(len(_GROUPS["moving"])), slice(len(_GROUPS["moving"]), None))
_LIKE = dict(zip(RESTING, DEAD_TAGS, strict=True))
_ROW_OF_LOOK = np.array([_OWN.index(_LIKE.get(look, look)) for look in LOOKS])
_LOOKS_OF_ROW = np.eye(len(_OWN))[_ROW_OF_LOOK].T

# The prior mean log odds of success in one trial, in the order of `_OWN`. That of a search is
# counted from the study's own, since a search may cover all of the site or a corner of it.
_MEANS = {
    "heard": [-1.5, -1.5, 0.5, -4.5, -9.0, -1.5, 2.5, -1.5, -6.5],
    "found": [0.0, 0.0, 0.0, 0.0, -4.5, 0.0, 0.5, 0.5, 0.5],
}
# The prior slope of each covariate, for moving and for still tags.
_SLOPES = {"own_past": (0.4, 0.4), "listening": (0.7, 0.0), "station_off": (0.0, -8.0)}
_PERIOD_SCALE = {"heard": 0.25, "found": 0.4}


@dataclass(frozen=True)
class Detection:
    """The factors `kind` and `kind in part`, each with a row for every look."""

    records: Records
    kind: str

    @cached_property
    def priors(self) -> dict[str, Prior]:
        means = np.array(_MEANS[self.kind])
        trials = self.records.trials[self.kind]
        if self.kind == "found":
            means += _usual_log_odds(trials.n, trials.misses_since)
        slopes = np.array([_SLOPES.get(name, (0.0, 0.0)) for name in self._covariates]).T
        n_periods = len(self.records.calendar.days)
        return {
            f"{self.kind} mean": normal(means, np.where(np.array(_OWN) == QUIET, 0.1, 1.5)),
            f"{self.kind} slopes": normal(slopes, 0.7),
            f"{self.kind} by period": Prior("heavy", np.zeros(n_periods), _PERIOD_SCALE[self.kind]),
        }

    @cached_property
    def _covariates(self) -> dict[str, np.ndarray]:
        """Rounded, so that many cells are alike."""
        given = self.records.trials[self.kind].covariates
        rounded = {name: (values * 3).round() / 3 for name, values in given.items()}
        angle = 2 * np.pi * self.records.calendar.time_of_year[self.records.period]
        return rounded | {"sine": np.sin(angle), "cosine": np.cos(angle)}

    @cached_property
    def _patterns(self) -> Patterns:
        count, misses_since, _ = self.records.trials[self.kind]
        columns = [self.records.period, count, misses_since, *self._covariates.values()]
        return Patterns.among(columns)

    @cached_property
    def _design(self) -> np.ndarray:
        return np.array(list(self._covariates.values()))[:, self._patterns.examples]

    @cached_property
    def _by_log_odds(self) -> np.ndarray:
        """The likelihood of each pattern at each of `_LOG_ODDS`: of a tag that stayed, or went."""
        trials, examples = self.records.trials[self.kind], self._patterns.examples
        count, misses = trials.n[examples], trials.misses_since[examples]
        p = expit(_LOG_ODDS)[:, None]
        success = np.where(misses < count, p, 1.0)
        stayed = success * (1 - p) ** misses
        # A tag that went is as likely to have gone between any two trials.
        went = success * (1 - (1 - p) ** (misses + 1)) / (p * (count + 1))
        return np.array([stayed, went])

    def factors(self, values: Values) -> tuple[Values, PullBack]:
        means, slopes, by_period = (values[name] for name in self.priors)
        patterns, names = self._patterns, (self.kind, f"{self.kind} in part")
        period = self.records.period[patterns.examples]
        shifts = slopes @ self._design + by_period[period]
        mixed = [
            _mix(means[rows], shift, self._by_log_odds)
            for rows, shift in zip(_ROWS_OF_GROUP, shifts, strict=True)
        ]
        likelihood, slope = (np.concatenate(parts, axis=1) for parts in zip(*mixed, strict=True))

        def pull_back(counts: Values) -> Values:
            whole, in_part = (_LOOKS_OF_ROW @ patterns.total(counts[name]) for name in names)
            by_row = whole * slope[0] + in_part * slope[1]
            by_group = np.array([by_row[rows].sum(axis=0) for rows in _ROWS_OF_GROUP])
            gradients = (
                by_row.sum(axis=1),
                by_group @ self._design.T,
                np.bincount(period, by_group.sum(axis=0), len(by_period)),
            )
            return dict(zip(self.priors, gradients, strict=True))

        by_cell = patterns.spread(likelihood[:, _ROW_OF_LOOK])
        return dict(zip(names, by_cell, strict=True)), pull_back


def _mix(
    means: np.ndarray, shift: np.ndarray, by_log_odds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The likelihood over normal log odds about each mean plus `shift`, and its log's slope."""
    # A normal weight splits into one factor for the mean and one for the shift.
    of_mean = np.exp(-((_LOG_ODDS - means[:, None]) ** 2) / (2 * _SPREAD**2))
    of_shift = np.exp(np.outer(_LOG_ODDS / _SPREAD**2, shift.clip(-20, 20)))
    times_log_odds = of_mean * (_LOG_ODDS / _SPREAD**2)
    total = of_mean @ of_shift
    weighted = by_log_odds * of_shift
    likelihood = of_mean @ weighted
    slope = (times_log_odds @ weighted) / likelihood - (times_log_odds @ of_shift) / total
    return likelihood / total, slope


def _usual_log_odds(count: np.ndarray, misses_since: np.ndarray) -> float:
    """Roughly, the log odds of success for a tag that is there."""
    successes = misses_since < count
    # About half of the cells with no success are of tags that have gone.
    failures = misses_since[successes].sum() + misses_since[~successes].sum() / 2
    return float(np.log((successes.sum() + 1) / (failures + 1)))
