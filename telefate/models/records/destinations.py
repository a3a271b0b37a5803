"""The state that each event leaves a fish in, and that in which it enters.

Fish pass between the classes of moving fish as often one way as the other, so the classes keep
the shares that they had at entry. Otherwise a class could fill up with dead tags, and never empty.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, softmax

from telefate.likelihood.parameters import Values
from telefate.likelihood.priors import Prior, normal
from telefate.models.records.records import PullBack, Records
from telefate.models.records.states import ANY_MOVING, AT_ENTRY, EVENTS, MOVING, STATES, as_matrix

_CLASSES = slice(len(MOVING))  # they come first among both the states and the events
_PAIRS = np.triu_indices(len(MOVING), 1)
_MIXING_PER_MONTH = 0.1

_OUTCOMES = (ANY_MOVING, *STATES[_CLASSES.stop :])
_OTHER_EVENTS = list(EVENTS.values())[_CLASSES.stop :]
_ODDS = as_matrix([*(event.leads_to for event in _OTHER_EVENTS), AT_ENTRY], _OUTCOMES).T
_IS_FREE = (_ODDS > 0) & ((_ODDS > 0).sum(axis=0) > 1)


@dataclass(frozen=True)
class Destinations:
    """The factor `destinations`: states by events, with one more column for a fish's entry."""

    records: Records

    @cached_property
    def priors(self) -> dict[str, Prior]:
        mixing = logit(_MIXING_PER_MONTH * self.records.calendar.months_per_period)
        return {
            "class shares": normal(np.zeros(len(MOVING)), 1.5),
            "class mixing": normal(np.full(len(_PAIRS[0]), mixing), 1.5),
            "destinations": normal(np.log(_ODDS[_IS_FREE]), 1.5),
        }

    def factors(self, values: Values) -> tuple[Values, PullBack]:
        shares, pair_mixing = softmax(values["class shares"]), expit(values["class mixing"])
        mixing = np.zeros((len(MOVING), len(MOVING)))
        mixing[_PAIRS] = pair_mixing
        mixing += mixing.T
        staying = 1 - shares @ mixing

        odds = _ODDS.copy()
        odds[_IS_FREE] = np.exp(values["destinations"])
        outcomes = odds / odds.sum(axis=0)

        destinations = np.zeros((len(STATES), len(EVENTS) + 1))
        destinations[_CLASSES, _CLASSES] = shares[:, None] * mixing + np.diag(staying)
        destinations[_CLASSES, _CLASSES.stop :] = np.outer(shares, outcomes[0])
        destinations[_CLASSES.stop :, _CLASSES.stop :] = outcomes[1:]

        def pull_back(counts: Values) -> Values:
            to_classes, to_others = np.vsplit(counts["destinations"], [len(MOVING)])
            n_stayed = np.diag(to_classes)
            by_log_flow = to_classes[:, _CLASSES] - np.diag(n_stayed)
            by_log_flow -= shares[:, None] * mixing * n_stayed / staying
            arrivals = to_classes[:, _CLASSES.stop :]
            by_log_share = by_log_flow.sum(axis=1) + arrivals.sum(axis=1)
            n_outcomes = np.vstack([arrivals.sum(axis=0), to_others[:, _CLASSES.stop :]])
            return {
                "class shares": by_log_share - shares * by_log_share.sum(),
                "class mixing": (by_log_flow + by_log_flow.T)[_PAIRS] * (1 - pair_mixing),
                "destinations": (n_outcomes - outcomes * n_outcomes.sum(axis=0))[_IS_FREE],
            }

        return {"destinations": destinations}, pull_back
