"""What the record model is fitted to. docs/record-model.md explains the model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from telefate.likelihood.hidden_markov import Cells
from telefate.likelihood.parameters import Values
from telefate.likelihood.priors import Prior

NOT_SHOWN = -1


class Trials(NamedTuple):
    """Chances to detect a tag in each cell: days of listening, or days of searching.

    Attributes
    ----------
    n : how many there were.
    misses_since : how many failed after the last that succeeded; all, if none did.
    covariates : by name, what else bears on success. Each is 0 in an ordinary cell.
    """

    n: np.ndarray
    misses_since: np.ndarray
    covariates: dict[str, np.ndarray]


class Calendar(NamedTuple):
    """The periods.

    Attributes
    ----------
    days : the length of each.
    time_of_year : that of its middle, from 0 to 1.
    open_f, closed_f, natural : periods by levels of the rate: the share of each period that each
        level of F in the open season, F in the closed season, and M holds in.
    exits_listening : the share of the exits' time in which a receiver listened.
    """

    days: np.ndarray
    time_of_year: np.ndarray
    open_f: np.ndarray
    closed_f: np.ndarray
    natural: np.ndarray
    exits_listening: np.ndarray

    @property
    def months_per_period(self) -> float:
        return float(np.median(self.days)) / 30.4


class Known(NamedTuple):
    """What people saw or decided, by cell.

    Attributes
    ----------
    may_live, may_be_harvested, may_die : whether the fish can end the cell alive, harvested, or
        dead of natural causes.
    may_be_out : the weight of its ending the cell beyond an exit. It is between 0 and 1 where
        a harvest was reported that could have been made on either side.
    is_reported, is_decided : a harvest in this cell was reported; or was given by an override or
        a scenario, which says nothing of the reporting rate.
    """

    may_live: np.ndarray
    may_be_harvested: np.ndarray
    may_die: np.ndarray
    may_be_out: np.ndarray
    is_reported: np.ndarray
    is_decided: np.ndarray


@dataclass(frozen=True)
class Records:
    """Every fish's record. Each array has a value for each of the `cells`.

    Attributes
    ----------
    period : the row of the calendar.
    years_at_risk : the part of the period that the fish was watched, and not known to be away.
    age_days : two rows: the time since release at the cell's start and end.
    life_days, batch : the tag's stated life (NaN if none), and the number of its batch.
    is_life_stated : for each batch, not each cell.
    trials : "heard" by receivers and "found" by searches, as far as the study has them.
    looks : for each kind of evidence in `looks.KINDS`, its bin, or `NOT_SHOWN`.
    ends_at_exit, ends_outside, ends_in_creek : where the fish was last heard in the cell.
    share_before_leaving : the share of the cell that had then gone by.
    """

    cells: Cells
    calendar: Calendar
    period: np.ndarray
    years_at_risk: np.ndarray
    age_days: np.ndarray
    life_days: np.ndarray
    batch: np.ndarray
    is_life_stated: np.ndarray
    trials: dict[str, Trials]
    looks: dict[str, np.ndarray]
    ends_at_exit: np.ndarray
    ends_outside: np.ndarray
    ends_in_creek: np.ndarray
    share_before_leaving: np.ndarray
    known: Known


# From the expected number of times that each factor entered the likelihood, the gradient by block.
PullBack = Callable[[Values], Values]


class Part(Protocol):
    """A part of the model: some coefficients, and the factors of the likelihood that they give."""

    @property
    def priors(self) -> dict[str, Prior]: ...

    def factors(self, values: Values) -> tuple[Values, PullBack]: ...
