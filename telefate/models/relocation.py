"""The likelihood of an m-array: when, and in what state, each release was next found.

Hightower's model, the reward model and Cormack-Jolly-Seber differ only in the
chances of one step from an occasion to the next, so they share this recursion
and its backward pass, which gives the exact gradient.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from telefate.models.engine import COMPLEX_STEP, Likelihood
from telefate.models.parameters import Kind, Values

# An m-array is indexed [outcome, i, j - 1]: released at occasion i, and next found alive at j,
# next found dead at j, or not found up to and including j, when its record ends.
OUTCOMES = ("alive", "dead", "not_found")
ALIVE, DEAD, NOT_FOUND = range(3)

_SMALLEST = 1e-250
_MAX_TAPE_CELLS = 4_000_000  # trial points are taken in batches that keep memory near 200 MB


class Steps(NamedTuple):
    """Chances for each interval, and for the occasion that ends it. The first three add to 1."""

    survive: np.ndarray
    die_findable: np.ndarray
    vanish: np.ndarray
    find_alive: np.ndarray
    find_dead: np.ndarray


@dataclass(frozen=True)
class RelocationModel:
    """A model of relocations.

    Attributes
    ----------
    kinds : its parameters. ``p`` and ``pd`` belong to occasions, the rest to intervals.
    steps : from values and interval lengths to `Steps`, interval by interval.
    losses : from values to the instantaneous rates that add up over a year.
    persistent : whether a dead tag missed once can be found later.
    defaults : the terms of the parameters that a formula may leave out.
    starts : where to start the parameters that only this model has.
    outcomes : the names along an m-array's first axis.
    """

    kinds: Mapping[str, Kind]
    steps: Callable[[Values, np.ndarray], Steps]
    losses: Callable[[Values], Values]
    persistent: bool = True
    defaults: Mapping[str, str] = field(default_factory=dict)
    starts: Mapping[str, float] = field(default_factory=dict)
    outcomes: tuple[str, ...] = OUTCOMES

    def likelihood(self, m_arrays: np.ndarray, lengths: np.ndarray) -> Likelihood:
        return likelihood_of(self, m_arrays, lengths)


def share_dying(rate: np.ndarray, total: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Baranov's equation: the share that dies of one cause while all causes act."""
    exposure = total * lengths + 1e-100  # keeps 0/0 away when nothing dies
    return rate * lengths * -np.expm1(-exposure) / exposure


def likelihood_of(model: RelocationModel, m_arrays: np.ndarray, lengths: np.ndarray) -> Likelihood:
    """The likelihood of one m-array per group, without the multinomial constant."""
    batch = max(1, _MAX_TAPE_CELLS // len(lengths) ** 2)
    lengths = lengths[:, None]

    def likelihood(values: Values) -> tuple[np.ndarray, Values]:
        steps = np.array(model.steps(values, lengths))  # chance, group, interval, point
        total, by_step = np.zeros(steps.shape[-1]), np.empty_like(steps)
        for group, counts in enumerate(m_arrays):
            for first in range(0, len(total), batch):
                points = slice(first, first + batch)
                value, by_step[:, group, :, points] = _forward_backward(
                    counts, steps[:, group, :, points], model.persistent
                )
                total[points] += value
        # Each step depends on its own interval's values alone: one complex step per parameter.
        gradient = {}
        for name, value in values.items():
            nudged = np.array(model.steps(values | {name: value + 1j * COMPLEX_STEP}, lengths))
            gradient[name] = (by_step * (nudged.imag / COMPLEX_STEP)).sum(axis=0)
        return total, gradient

    return likelihood


def _forward_backward(
    counts: np.ndarray, steps: np.ndarray, persistent: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The log-likelihood, and its gradient by each of the steps' chances."""
    n_intervals, n_points = steps.shape[1:]
    # For each release occasion, the chance of being unfound so far and in each state.
    alive, dead, gone = np.zeros((3, n_intervals, n_points))
    value, tape = np.zeros(n_points), []
    for k in range(n_intervals):
        survive, die, vanish, find_alive, find_dead = steps[:, k]
        out = slice(k + 1)
        alive[k] = 1
        before = alive[out].copy()
        living, lying = before * survive, dead[out] + before * die
        alive[out] = living * (1 - find_alive)
        gone[out] += before * vanish
        if persistent:
            dead[out] = lying * (1 - find_dead)
        else:
            gone[out] += lying * (1 - find_dead)
        cells = np.array([living * find_alive, lying * find_dead, (alive + dead + gone)[out]])
        seen = np.nonzero(counts[:, out, k])
        n, chance = counts[:, out, k][seen], np.maximum(cells[seen], _SMALLEST)
        value += n @ np.log(chance)
        tape.append((before, lying, seen, n[:, None] / chance))

    # The same three names now hold the gradient by each state.
    alive, dead, gone = np.zeros((3, n_intervals, n_points))
    gradient = np.empty_like(steps)
    for k in reversed(range(n_intervals)):
        survive, die, vanish, find_alive, find_dead = steps[:, k]
        before, lying, seen, weight = tape.pop()
        by_cell = np.zeros((3, k + 1, n_points))
        by_cell[seen] = weight
        alive, dead, gone = (state[: k + 1] + by_cell[NOT_FOUND] for state in (alive, dead, gone))
        missed = dead if persistent else gone
        by_finding_alive, by_finding_dead = by_cell[ALIVE] - alive, by_cell[DEAD] - missed
        by_living = alive + by_finding_alive * find_alive
        by_lying = missed + by_finding_dead * find_dead
        gradient[:, k] = (
            (by_living * before).sum(axis=0),
            (by_lying * before).sum(axis=0),
            (gone * before).sum(axis=0),
            (by_finding_alive * before).sum(axis=0) * survive,
            (by_finding_dead * lying).sum(axis=0),
        )
        alive, dead = by_living * survive + by_lying * die + gone * vanish, by_lying
    return value, gradient
