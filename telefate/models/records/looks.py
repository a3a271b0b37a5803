"""What the record of a period looks like, for each kind of tag. Each kind of evidence is binned."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_softmax

from telefate.likelihood.parameters import Values
from telefate.likelihood.priors import Prior, normal
from telefate.models.records.patterns import Patterns
from telefate.models.records.records import PullBack, Records
from telefate.models.records.states import DEAD_TAGS, LOOKS, MOVING, QUIET, RESTING, STOPPING

_STILL = (*RESTING, *DEAD_TAGS)
_NEAR = ("resting_near", "dead_near")
_EDGE = ("resting_edge", "dead_edge")
_GAP = ("resting_gap", "dead_gap")
_HOME = ("home_near", "home_gap")
_SD = 1.2

# For each kind of evidence, the groups of looks that share a distribution over its bins, and the
# odds that a fit starts from. analysis/records/looks.py gives the bins their meaning.
KINDS: dict[str, dict[tuple[str, ...], list[float]]] = {
    "share_heard": {
        ("roaming",): [20, 45, 25, 8, 2],
        ("ranging",): [20, 35, 30, 12, 3],
        ("home_near",): [3, 10, 30, 35, 22],
        ("home_gap", QUIET): [70, 22, 5, 2, 1],
        (STOPPING,): [25, 30, 25, 15, 5],
        _NEAR: [1, 2, 7, 35, 55],
        _EDGE: [15, 30, 35, 17, 3],
        _GAP: [75, 18, 4, 2, 1],
    },
    "spread": {
        ("roaming",): [3, 3, 5, 19, 70],
        ("ranging",): [35, 10, 15, 30, 10],
        ("home_near", "home_gap", QUIET): [55, 20, 15, 7, 3],
        (STOPPING,): [25, 8, 8, 19, 40],
        _NEAR: [90, 6, 2.5, 1, 0.5],
        (*_EDGE, *_GAP): [80, 9, 7, 3, 1],
    },
    "step": {
        ("roaming",): [8, 2, 8, 22, 60],
        ("ranging",): [45, 8, 12, 25, 10],
        ("home_near",): [62, 15, 10, 7, 6],
        ("home_gap", QUIET): [50, 5, 10, 15, 20],
        (STOPPING,): [55, 6, 6, 13, 20],
        _NEAR: [93, 4, 1.5, 1, 0.5],
        (*_EDGE, *_GAP): [80, 8, 7, 4, 1],
    },
    "hand_step": {
        ("roaming",): [1, 1, 2, 4, 9, 23, 60],
        ("ranging", QUIET): [2, 3, 7, 15, 33, 30, 10],
        _HOME: [8, 16, 26, 25, 13, 6, 6],
        (STOPPING,): [20, 20, 12, 6, 8, 14, 20],
        _STILL: [38, 38, 20, 2, 0.8, 0.6, 0.6],
    },
    "unsteadiness": {
        ("roaming", "ranging", "home_gap", QUIET, STOPPING): [5, 25, 70],
        ("home_near",): [25, 45, 30],
        _STILL: [55, 35, 10],
    },
    "daily_cycle": {
        ("roaming", "ranging", "home_gap", QUIET, STOPPING): [15, 35, 50],
        ("home_near",): [20, 35, 45],
        _STILL: [75, 21, 4],
    },
    "signal": {
        (*MOVING, QUIET): [94, 6],
        (STOPPING,): [55, 45],
        RESTING: [80, 20],
        DEAD_TAGS: [12, 88],
    },
    "sensor": {
        (*MOVING, QUIET, *RESTING): [85, 14.5, 0.5],
        (STOPPING,): [50, 25, 25],
        DEAD_TAGS: [0.5, 14.5, 85],
    },
}
# A class of moving fish must show movement, or it could take over the dead tags. For these kinds:
# the first bin that means a move, and the least share of such a class's periods that have one.
_MOVES = {"step": (1, 0.12), "hand_step": (3, 0.35)}


@dataclass(frozen=True)
class Looks:
    """The factor `looks`, with a row for every look."""

    records: Records

    @cached_property
    def priors(self) -> dict[str, Prior]:
        log_odds = {kind: np.log(list(KINDS[kind].values())) for kind in self._kinds}
        return {kind: normal(log_softmax(odds, axis=1), _SD) for kind, odds in log_odds.items()}

    @cached_property
    def _kinds(self) -> list[str]:
        return list(self.records.looks)

    @cached_property
    def _groups(self) -> list[np.ndarray]:
        """For each kind, looks by groups: 1 where the look is in the group."""
        return [
            np.array([[look in group for group in KINDS[kind]] for look in LOOKS], dtype=float)
            for kind in self._kinds
        ]

    @cached_property
    def _patterns(self) -> Patterns:
        return Patterns.among([np.zeros(len(self.records.period)), *self.records.looks.values()])

    @cached_property
    def _is_in_bin(self) -> list[np.ndarray]:
        """For each kind, bins by patterns."""
        examples = self._patterns.examples
        return [
            1.0 * (self.records.looks[kind][examples] == np.arange(prior.centre.shape[1])[:, None])
            for kind, prior in self.priors.items()
        ]

    def factors(self, values: Values) -> tuple[Values, PullBack]:
        mixtures = [_mixture(kind, values[kind]) for kind in self._kinds]
        kinds = list(zip(self._kinds, self._groups, mixtures, self._is_in_bin, strict=True))
        log_likelihood = np.zeros((len(LOOKS), len(self._patterns.examples)))
        for _, groups, (weights, shares), is_in_bin in kinds:
            log_likelihood += groups @ np.log((weights * shares).sum(axis=0)) @ is_in_bin

        def pull_back(counts: Values) -> Values:
            by_pattern, gradients = self._patterns.total(counts["looks"]), {}
            for kind, groups, (weights, shares), is_in_bin in kinds:
                seen = groups.T @ by_pattern @ is_in_bin.T
                of_part = seen * weights * shares / (weights * shares).sum(axis=0)
                expected = shares * of_part.sum(axis=2, keepdims=True)
                gradients[kind] = (of_part - expected).sum(axis=0)
            return gradients

        return {"looks": self._patterns.spread(np.exp(log_likelihood))}, pull_back


def _mixture(kind: str, log_odds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights and the shares of two parts: over all bins, and over those that mean a move."""
    first_move, least = _MOVES.get(kind, (0, 0.0))
    odds = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
    parts = np.array([odds, odds * (np.arange(odds.shape[1]) >= first_move)])
    must_move = np.array([[least * (group[0] in MOVING)] for group in KINDS[kind]])
    return np.array([1 - must_move, must_move]), parts / parts.sum(axis=2, keepdims=True)
