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
from typing import cast

import numpy as np
import pandas as pd

from telefate.likelihood.engine import COMPLEX_STEP, Likelihood
from telefate.likelihood.parameters import Kind, Values
from telefate.models.telemetry.chain import cell_chances, forward_backward, unobserved_state
from telefate.models.telemetry.fit import Fit
from telefate.models.telemetry.hightower import PERSISTENT, fishing_and_natural
from telefate.models.telemetry.relocation import NOT_FOUND, RelocationModel, share_dying

INSIDE, AWAY, LYING, UNFINDABLE, HARVESTED, REPORTED, GONE = range(N_STATES := 7)
FATE_OF_STATE = ("alive", "alive", *["natural_death"] * 2, *["harvested"] * 2, "emigrated")
_RELEASES = "1X"
_MARKS = "1D XRO"  # in the order of an m-array's outcomes; the third is "not found"
_OUTCOMES = ("alive", "dead", "not_found", "at_exit", "reported", "outside")
_HEARD, _FOUND_DEAD, _, _AT_EXIT, _REPORT, _OUTSIDE = range(N_STATES, N_STATES + len(_MARKS))
_AFTER_1, _AFTER_X = N_STATES, N_STATES + 1
_BY_OCCASION = ("p", "pd")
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
    least_back : the least chance of ending a trip in one interval. Without one, a trip that
        never ends would be a second name for emigration.
    """

    listening: np.ndarray = field(default_factory=lambda: np.ones(1))
    least_back: float = 0.0

    def likelihood(self, m_arrays: np.ndarray, lengths: np.ndarray) -> Likelihood:
        n = len(lengths)
        counts = m_arrays.reshape(len(m_arrays), len(_RELEASES), len(_MARKS), n, n)
        batch = max(1, _MOST_ENTRIES // (N_STATES * n * n + 200 * n))

        def likelihood(values: Values) -> tuple[np.ndarray, Values]:
            own = {name: value[:, _cells(name, n)] for name, value in values.items()}
            periods = lengths[_cells("F", n)]
            entries = _entries(own, periods, self)
            n_points = own["F"].shape[-1]
            total, by_entry = np.zeros(n_points), {at: np.empty(own["F"].shape) for at in entries}
            for group in range(len(counts)):
                for points in (slice(i, i + batch) for i in range(0, n_points, batch)):
                    matrices = _matrices({at: e[group, :, points] for at, e in entries.items()})
                    value, gradient = forward_backward(counts[group], matrices, N_STATES)
                    total[points] += value
                    for (row, column), by_this in by_entry.items():
                        by_this[group, :, points] = gradient[:, :, row, column]
            # Each matrix depends on its own occasion's values alone: one complex step a parameter.
            by_cell = {name: np.zeros(value.shape) for name, value in values.items()}
            for name, value in own.items():
                nudged = _entries(own | {name: value + 1j * COMPLEX_STEP}, periods, self)
                slope = sum(by_entry[at] * e.imag for at, e in nudged.items() if np.iscomplexobj(e))
                by_occasion = np.swapaxes(slope, 0, 1) / COMPLEX_STEP
                np.add.at(by_cell[name].swapaxes(0, 1), _cells(name, n), by_occasion)
            return total, by_cell

        return likelihood

    def chances(self, values: Values, lengths: np.ndarray) -> np.ndarray:
        n = len(lengths)
        own = {name: value[:, _cells(name, n)] for name, value in values.items()}
        entries = _entries(own, lengths[_cells("F", n)], self)
        by_group = [{at: e[g] for at, e in entries.items()} for g in range(len(values["F"]))]
        chances = np.array([cell_chances(_matrices(one), N_STATES) for one in by_group])
        return chances.reshape(len(by_group), -1, n, n)


def multistate_model(listening: np.ndarray | None = None, least_back: float = 0.15) -> Multistate:
    return Multistate(
        kinds=KINDS,
        steps=PERSISTENT.steps,
        losses=lambda values: {"E": values["E"]} | fishing_and_natural(values),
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
    return (occasions - (name in _BY_OCCASION)).clip(0, n_intervals - 1)


def _entries(values: Values, lengths: np.ndarray, model: Multistate) -> _Entries:
    """The entries of each period's matrix that are not zero."""
    lengths, p, outside = lengths[:, None], values["p"], values["po"]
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
    stays, heard_leaving = 1 - leaves, values["pe"] * model.listening[:, None]
    slips_out = (1 - heard_leaving) * (1 - outside)
    # A release is a fish that was heard, so its row is divided by the chance of that.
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
    per_1, per_x = 1 / (ends_inside + 1e-100), 1 / (ends_at_exit + 1e-100)
    for moves, (unheard, after_1, after_x) in (
        (staying, (1 - p, (1 - values["visit"]) * per_1, visits * per_x)),
        (leaving, ((1 - p) * slips_out, slips_out * per_1, heard_leaving * per_x)),
    ):
        for state, chance in moves.items():
            entries[INSIDE, state] = chance * unheard
            entries[_AFTER_1, state] = chance * after_1
            entries[_AFTER_X, state] = chance * after_x
    # A fish that dies on a trip never comes back, so it has emigrated for good.
    lives = (1 - outside) * np.exp(-deaths * lengths)
    entries[AWAY, AWAY] = lives * (1 - model.least_back) * (1 - values["back"])
    entries[AWAY, INSIDE] = lives * (model.least_back + (1 - model.least_back) * values["back"])
    entries[AWAY, GONE] = 1 - outside - lives
    return entries


def _matrices(entries: _Entries) -> np.ndarray:
    shape = entries[INSIDE, INSIDE].shape
    matrices = np.zeros((*shape, N_STATES + len(_RELEASES), N_STATES + len(_MARKS)))
    for (row, column), entry in entries.items():
        matrices[:, :, row, column] = entry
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


def fate_chances(
    fit: Fit, histories: Sequence[str], like: np.ndarray, lengths: np.ndarray, listening: np.ndarray
) -> pd.DataFrame:
    """The chance of each fate at the end of each history, for a fit to one group.

    Histories may run past the fitted occasions: each of theirs takes its values from the fitted
    occasion given in `like`, except that those past the fit take the mean `p`.
    """
    optimum, n = fit._optimum, len(fit._sample.lengths)
    fitted = optimum.values(optimum.beta[:, None])
    values = {name: value[:1, _cells(name, n)[like]] for name, value in fitted.items()}
    values["p"][:, n + 1 :] = fitted["p"].mean()
    model = replace(cast(Multistate, fit._structure), listening=listening)
    entries = _entries(values, lengths, model)
    matrices = _matrices({at: entry[0] for at, entry in entries.items()})
    states = np.full((len(histories), N_STATES), np.nan)
    certain = {"D": LYING, "R": REPORTED, "O": GONE, "c": INSIDE}
    for row, history in enumerate(histories):
        last = len(history.rstrip("0")) - 1
        if last >= 0 and history[last] in certain:
            states[row] = np.eye(N_STATES)[certain[history[last]]]
        elif last >= 0 and history[last] in _RELEASES:
            kind = _RELEASES.index(history[last])
            states[row] = unobserved_state(matrices, N_STATES, kind, range(last, len(history)))
    return pd.DataFrame(states.T).groupby(np.array(FATE_OF_STATE)).sum(min_count=1).T
