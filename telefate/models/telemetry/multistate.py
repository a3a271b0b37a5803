"""A hidden Markov model of telemetry, in which no fish's fate is assumed.

After Hightower and Harris (2017). Histories hold only what was observed in each period:

    1  heard alive, last of all inside      X  last heard at an exit
    O  heard outside, and not at an exit    D  its tag was found dead
    R  its harvest was reported             0  nothing

A death is observed at the occasion after the last at which the fish was alive, or later.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from telefate.likelihood.engine import COMPLEX_STEP, Likelihood
from telefate.likelihood.parameters import Kind, Values
from telefate.models.telemetry.chain import cell_probabilities, forward_backward, unobserved_state
from telefate.models.telemetry.fit import Fit
from telefate.models.telemetry.hightower import PERSISTENT, fishing_and_natural
from telefate.models.telemetry.relocation import NOT_FOUND, RelocationModel, share_dying
from telefate.models.telemetry.sample import BY_OCCASION
from telefate.vocabulary import CountsAs

INSIDE, AWAY, LYING, UNFINDABLE, HARVESTED, REPORTED, GONE = range(N_STATES := 7)
FATE_OF_STATE: dict[int, CountsAs] = {
    INSIDE: "alive",
    AWAY: "alive",  # on a trip outside: temporary emigration
    LYING: "natural_death",
    UNFINDABLE: "natural_death",
    HARVESTED: "harvested",
    REPORTED: "harvested",
    GONE: "emigrated",
}
_RELEASES = "1X"
_MARKS = "1D XRO"  # in the order of an m-array's outcomes; the third is "not found"
_OUTCOMES = ("alive", "dead", "not_found", "at_exit", "reported", "outside")
_HEARD, _FOUND_DEAD, _, _AT_EXIT, _REPORT, _OUTSIDE = range(N_STATES, N_STATES + len(_MARKS))
_AFTER_1, _AFTER_X = N_STATES, N_STATES + 1
_MOST_ENTRIES = 20_000_000

KINDS: dict[str, Kind] = {
    **dict.fromkeys(["F", "M", "E", "trip"], "rate"),
    **dict.fromkeys(["p", "pd", "pe", "po", "report", "findable", "visit", "back"], "probability"),
}
_DEFAULTS = dict.fromkeys(["E", "trip", "pd", "report", "visit", "back"], ".")
_DEFAULTS |= {"pe": "=1", "po": "=0", "findable": "=1"}
_STARTS = {"E": 0.01, "trip": 0.01, "visit": 0.05}
_STARTS |= dict.fromkeys(["pe", "po", "report", "findable", "back"], 0.5)

_Entries = dict[tuple[int, int], np.ndarray]


@dataclass(frozen=True)
class Multistate(RelocationModel):
    """The model, given what is known of the exits and of trips.

    Attributes
    ----------
    listening : the share of the exits' time with a receiver, at each occasion or at all.
    least_back : the least probability of ending a trip in one interval. Without one, a trip
        that never ends would be a second name for emigration.
    """

    listening: np.ndarray = field(default_factory=lambda: np.ones(1))
    least_back: float = 0.0

    def likelihood(self, m_arrays: np.ndarray, lengths: np.ndarray) -> Likelihood:
        n = len(lengths)
        counts = m_arrays.reshape(len(m_arrays), len(_RELEASES), len(_MARKS), n, n)
        return partial(_likelihood, self, counts, lengths)

    def cell_probabilities(self, values: Values, lengths: np.ndarray) -> np.ndarray:
        n, n_groups = len(lengths), len(values["F"])
        entries = _entries(_by_occasion(values, n), lengths[_cells("F", n)], self)
        by_group = [
            cell_probabilities(_matrices(entries, group), N_STATES) for group in range(n_groups)
        ]
        return np.array(by_group).reshape(n_groups, -1, n, n)


def _likelihood(
    model: Multistate, counts: np.ndarray, lengths: np.ndarray, values: Values
) -> tuple[np.ndarray, Values]:
    n = len(lengths)
    by_occasion = _by_occasion(values, n)
    periods = lengths[_cells("F", n)]
    entries = _entries(by_occasion, periods, model)
    shape = by_occasion["F"].shape
    n_points = shape[-1]
    batch_size = max(1, _MOST_ENTRIES // (N_STATES * n * n + 200 * n))

    total = np.zeros(n_points)
    by_entry = {place: np.empty(shape) for place in entries}
    for group in range(len(counts)):
        for first in range(0, n_points, batch_size):
            points = slice(first, first + batch_size)
            matrices = _matrices(entries, group, points)
            value, by_matrix = forward_backward(counts[group], matrices, N_STATES)
            total[points] += value
            for (row, column), slope in by_entry.items():
                slope[group, :, points] = by_matrix[:, :, row, column]

    # Each matrix depends on its own occasion's values alone: one complex step a parameter.
    gradient = {name: np.zeros(value.shape) for name, value in values.items()}
    for name, value in by_occasion.items():
        nudged = _entries(by_occasion | {name: value + 1j * COMPLEX_STEP}, periods, model)
        moved = [place for place, entry in nudged.items() if np.iscomplexobj(entry)]
        change = sum(by_entry[place] * nudged[place].imag for place in moved)
        slope = np.swapaxes(change, 0, 1) / COMPLEX_STEP
        np.add.at(gradient[name].swapaxes(0, 1), _cells(name, n), slope)
    return total, gradient


def _losses(values: Values) -> Values:
    return {"E": values["E"]} | fishing_and_natural(values)


def multistate_model(listening: np.ndarray | None = None, least_back: float = 0.15) -> Multistate:
    return Multistate(
        kinds=KINDS,
        steps=PERSISTENT.steps,
        losses=_losses,
        defaults=_DEFAULTS,
        starts=_STARTS,
        outcomes=(*_OUTCOMES, *(f"{outcome}, from an exit" for outcome in _OUTCOMES)),
        n_release_kinds=len(_RELEASES),
        listening=np.ones(1) if listening is None else listening,
        least_back=least_back,
    )


def _cells(name: str, n_intervals: int) -> np.ndarray:
    """The cell that serves each occasion. The first has no `p` of its own, the last no rates."""
    occasions = np.arange(n_intervals + 1)
    cells = occasions - 1 if name in BY_OCCASION else occasions
    return cells.clip(0, n_intervals - 1)


def _by_occasion(values: Values, n_intervals: int) -> Values:
    return {name: value[:, _cells(name, n_intervals)] for name, value in values.items()}


def _entries(values: Values, lengths: np.ndarray, model: Multistate) -> _Entries:
    """The entries of each period's matrix that are not zero."""
    lengths = lengths[:, None]
    p, outside = values["p"], values["po"]  # the detection probabilities
    deaths = values["F"] + values["M"]
    total = deaths + values["E"] + values["trip"]
    per_rate = share_dying(np.ones(1), total, lengths)
    natural, fishing = values["M"] * per_rate, values["F"] * per_rate
    staying = {
        INSIDE: np.exp(-total * lengths),
        LYING: natural * values["findable"],
        UNFINDABLE: natural * (1 - values["findable"]),
        REPORTED: fishing * values["report"],
        HARVESTED: fishing * (1 - values["report"]),
    }
    leaving = {GONE: values["E"] * per_rate, AWAY: values["trip"] * per_rate}
    leaves = leaving[GONE] + leaving[AWAY]
    stays = 1 - leaves
    heard_leaving = values["pe"] * model.listening[:, None]
    slips_out = (1 - heard_leaving) * (1 - outside)
    # A release is a fish that was heard, so its row is divided by the probability of that.
    ends_inside = stays * (1 - values["visit"]) + leaves * slips_out
    visits = p * values["visit"]
    ends_at_exit = stays * visits + leaves * heard_leaving
    entries = {
        (INSIDE, _HEARD): p * ends_inside,
        (INSIDE, _AT_EXIT): ends_at_exit,
        (INSIDE, _OUTSIDE): leaves * (1 - heard_leaving) * outside,
        (LYING, _FOUND_DEAD): values["pd"],
        (LYING, LYING): 1 - values["pd"],
        (REPORTED, _REPORT): np.ones(p.shape),
        (HARVESTED, HARVESTED): np.ones(p.shape),
        (UNFINDABLE, UNFINDABLE): np.ones(p.shape),
        (GONE, _OUTSIDE): outside,
        (GONE, GONE): 1 - outside,
        (AWAY, _OUTSIDE): outside,
    }
    per_1 = 1 / (ends_inside + 1e-100)
    per_x = 1 / (ends_at_exit + 1e-100)
    # What each row's fish must also have done: gone unheard, ended inside, or ended at an exit.
    if_staying = {INSIDE: 1 - p, _AFTER_1: (1 - values["visit"]) * per_1, _AFTER_X: visits * per_x}
    if_leaving = {
        INSIDE: (1 - p) * slips_out,
        _AFTER_1: slips_out * per_1,
        _AFTER_X: heard_leaving * per_x,
    }
    for moves, factors in ((staying, if_staying), (leaving, if_leaving)):
        for state, probability in moves.items():
            for row, factor in factors.items():
                entries[row, state] = probability * factor
    # A fish that dies on a trip never comes back, so it has emigrated for good.
    lives = (1 - outside) * np.exp(-deaths * lengths)
    entries[AWAY, AWAY] = lives * (1 - model.least_back) * (1 - values["back"])
    entries[AWAY, INSIDE] = lives * (model.least_back + (1 - model.least_back) * values["back"])
    entries[AWAY, GONE] = 1 - outside - lives
    return entries


def _matrices(entries: _Entries, group: int, points: slice = slice(None)) -> np.ndarray:
    shape = entries[INSIDE, INSIDE][group, :, points].shape
    matrices = np.zeros((*shape, N_STATES + len(_RELEASES), N_STATES + len(_MARKS)))
    for (row, column), entry in entries.items():
        matrices[:, :, row, column] = entry[group, :, points]
    return matrices


def multistate_array(
    histories: Sequence[str], n_occasions: int, weights: Sequence[float] | None = None
) -> np.ndarray:
    """As `m_array`, with a block of outcomes for releases at a 1 and another for those at an X."""
    counts = np.zeros((len(_RELEASES), len(_MARKS), n_occasions - 1, n_occasions - 1))
    for number, history in enumerate(histories):
        weight = 1.0 if weights is None else weights[number]
        kind, released = -1, 0
        for mark in re.finditer("[^0]", history):
            if kind >= 0 and mark[0] != "E":
                outcome = _MARKS.index(mark[0].replace("c", "1"))
                counts[kind, outcome, released, mark.start() - 1] += weight
            kind, released = _RELEASES.find(mark[0]), mark.start()
        if kind >= 0 and released < len(history) - 1:
            counts[kind, NOT_FOUND, released, len(history) - 2] += weight
    return counts.reshape(-1, *counts.shape[2:])


def final_fate_probabilities(
    fit: Fit, histories: Sequence[str], like: np.ndarray, lengths: np.ndarray, listening: np.ndarray
) -> pd.DataFrame:
    """The probability of each fate at the end of each history, for a fit to one group.

    Histories may run past the fitted occasions: each of theirs takes its values from the fitted
    occasion given in `like`, except that those past the fit take the mean `p`.
    """
    n = len(fit._sample.lengths)
    fitted = fit._fitted_values
    values = {name: value[:1, _cells(name, n)[like]] for name, value in fitted.items()}
    values["p"][:, n + 1 :] = fitted["p"].mean()
    model = replace(cast(Multistate, fit._structure), listening=listening)
    entries = _entries(values, lengths, model)
    matrices = _matrices(entries, group=0)
    states = np.full((len(histories), N_STATES), np.nan)
    certain = {"D": LYING, "R": REPORTED, "O": GONE, "c": INSIDE}
    for row, history in enumerate(histories):
        last = len(history.rstrip("0")) - 1
        if last >= 0 and history[last] in certain:
            states[row] = np.eye(N_STATES)[certain[history[last]]]
        elif last >= 0 and history[last] in _RELEASES:
            kind = _RELEASES.index(history[last])
            states[row] = unobserved_state(matrices, N_STATES, kind, range(last, len(history)))
    by_state = pd.DataFrame(states.T)
    return by_state.groupby(by_state.index.map(FATE_OF_STATE)).sum(min_count=1).T
