"""The likelihood of an m-array: when, and in what state, each release was next found.

Hightower's model, the reward model and Cormack-Jolly-Seber differ only in the
probabilities of one step from an occasion to the next, so they share this
recursion and its backward pass, which gives the exact gradient.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from telefate.likelihood.engine import COMPLEX_STEP, Likelihood
from telefate.likelihood.parameters import Kind, Values

# An m-array is indexed [outcome, i, j - 1]: released at occasion i, and next found alive at j,
# next found dead at j, or not found up to and including j, when its record ends.
OUTCOMES = ("alive", "dead", "not_found")
ALIVE, DEAD, NOT_FOUND = range(3)

_SMALLEST = 1e-250
_MAX_TAPE_CELLS = 4_000_000  # trial points are taken in batches that keep memory near 200 MB


class Steps(NamedTuple):
    """Probabilities for each interval, and the occasion that ends it. The first three add to 1."""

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
    outcomes : the names along an m-array's first axis, in a block for each kind of release.
    """

    kinds: Mapping[str, Kind]
    steps: Callable[[Values, np.ndarray], Steps]
    losses: Callable[[Values], Values]
    persistent: bool = True
    defaults: Mapping[str, str] = field(default_factory=dict)
    starts: Mapping[str, float] = field(default_factory=dict)
    outcomes: tuple[str, ...] = OUTCOMES
    n_release_kinds: int = 1

    def likelihood(self, m_arrays: np.ndarray, lengths: np.ndarray) -> Likelihood:
        return likelihood_of(self, m_arrays, lengths)

    def cell_probabilities(self, values: Values, lengths: np.ndarray) -> np.ndarray:
        """The probability of every cell of the m-arrays, at one trial point."""
        steps = np.array(self.steps(values, lengths[:, None]))
        n_groups, n = steps.shape[1], len(lengths)
        # A count in every cell that follows its release makes the recursion visit them all.
        probabilities = np.triu(np.ones((n_groups, len(OUTCOMES), n, n)))
        plans = _plan(probabilities)
        for k, (_, _, cells) in enumerate(_forward(plans, steps, self.persistent)):
            probabilities[plans[k].group, :, plans[k].released, k] = cells[..., 0].T
        return probabilities


def share_dying(rate: np.ndarray, total: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Baranov's equation: the share that dies of one cause while all causes act."""
    exposure = total * lengths + 1e-100  # keeps 0/0 away when nothing dies
    return rate * lengths * -np.expm1(-exposure) / exposure


def likelihood_of(model: RelocationModel, m_arrays: np.ndarray, lengths: np.ndarray) -> Likelihood:
    """The likelihood of one m-array per group, without the multinomial constant."""
    plans = _plan(m_arrays)
    tape_size = sum(len(plan.group) for plan in plans)
    cells_per_point = max(tape_size, 3 * len(m_arrays) * len(lengths))
    batch_size = max(1, _MAX_TAPE_CELLS // 2 // cells_per_point)
    return partial(_in_batches, partial(_likelihood, model, plans, lengths[:, None]), batch_size)


def _in_batches(likelihood: Likelihood, size: int, values: Values) -> tuple[np.ndarray, Values]:
    n_points = next(iter(values.values())).shape[-1]
    totals, gradients = [], []
    for first in range(0, n_points, size):
        batch = {name: value[..., first : first + size] for name, value in values.items()}
        total, gradient = likelihood(batch)
        totals.append(total)
        gradients.append(gradient)
    joined = {name: np.concatenate([part[name] for part in gradients], axis=-1) for name in values}
    return np.concatenate(totals), joined


def _likelihood(
    model: RelocationModel, plans: list["_Plan"], lengths: np.ndarray, values: Values
) -> tuple[np.ndarray, Values]:
    steps = np.array(model.steps(values, lengths))  # by step, group, interval and trial point
    total, by_step = _forward_backward(plans, steps, model.persistent)
    # Each step depends on its own interval's values alone: one complex step per parameter.
    gradient = {}
    for name, value in values.items():
        nudged = np.array(model.steps(values | {name: value + 1j * COMPLEX_STEP}, lengths))
        gradient[name] = (by_step * (nudged.imag / COMPLEX_STEP)).sum(axis=0)
    return total, gradient


class _Plan(NamedTuple):
    """The releases still to be accounted for in one interval, in order of group.

    `source` and `onward` give each one's place in the interval before and after; the place just
    past the end stands for a new release, or a finished one. `firsts` is where each group starts,
    `seen` indexes the cells that are not empty, and `counts` is what those hold.
    """

    group: np.ndarray
    released: np.ndarray
    source: np.ndarray
    onward: np.ndarray
    firsts: np.ndarray
    seen: tuple[np.ndarray, ...]
    counts: np.ndarray


def _plan(m_arrays: np.ndarray) -> list[_Plan]:
    n = m_arrays.shape[-1]
    is_seen = np.asarray(m_arrays.any(axis=1))
    group, released = np.nonzero(is_seen.any(axis=-1))
    # A release is open from its own interval to the last in which it has a count.
    last = n - 1 - is_seen[group, released, ::-1].argmax(axis=1)
    rows = [np.flatnonzero((released <= k) & (k <= last)) for k in range(-1, n + 1)]
    plans = []
    for k, (before, now, after) in enumerate(zip(rows, rows[1:], rows[2:], strict=False)):
        counts = m_arrays[group[now], :, released[now], k].T
        source = np.where(released[now] < k, np.searchsorted(before, now), len(before))
        onward = np.where(k < last[now], np.searchsorted(after, now), len(after))
        _, firsts = np.unique(group[now], return_index=True)
        seen = np.nonzero(counts)
        plans.append(_Plan(group[now], released[now], source, onward, firsts, seen, counts[seen]))
    return plans


def _steps_by_release(steps: np.ndarray, plan: _Plan, k: int) -> np.ndarray:
    return steps[:, :, k] if steps.shape[1] == 1 else steps[:, plan.group, k]


def _forward(
    plans: list[_Plan], steps: np.ndarray, persistent: bool
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each interval and release: unfound and alive before it, dead after it, and the cells."""
    # A state is the probability of being unfound and alive, findable dead, or gone.
    fresh = np.zeros((3, 1, steps.shape[-1]))
    fresh[0] = 1
    state = fresh
    for k, plan in enumerate(plans):
        survive, die, vanish, find_alive, find_dead = _steps_by_release(steps, plan, k)
        before, dead, gone = state[:, plan.source]
        living = before * survive
        lying = dead + before * die
        gone = gone + before * vanish
        unfound_alive = living * (1 - find_alive)
        unfound_dead = lying * (1 - find_dead)
        state = np.empty((3, len(before) + 1, steps.shape[-1]))
        state[:, -1:] = fresh
        if persistent:
            state[:, :-1] = unfound_alive, unfound_dead, gone
        else:
            state[:, :-1] = unfound_alive, 0 * dead, gone + unfound_dead
        not_found = unfound_alive + unfound_dead + gone
        yield before, lying, np.array([living * find_alive, lying * find_dead, not_found])


def _forward_backward(
    plans: list[_Plan], steps: np.ndarray, persistent: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The log-likelihood, and its gradient by each of the steps' probabilities."""
    n_points = steps.shape[-1]
    value = np.zeros(n_points)
    tape = []  # what the backward pass needs of each interval
    for plan, (before, lying, cells) in zip(plans, _forward(plans, steps, persistent), strict=True):
        probability = np.maximum(cells[plan.seen], _SMALLEST)
        value += plan.counts @ np.log(probability)
        tape.append((before.copy(), lying, plan.counts[:, None] / probability))

    # Each `by_x` is the gradient of the log-likelihood by x.
    by_state = np.zeros((3, 1, n_points))
    gradient = np.zeros_like(steps)
    for k, plan in reversed(list(enumerate(plans))):
        survive, die, vanish, find_alive, find_dead = _steps_by_release(steps, plan, k)
        before, lying, weight = tape.pop()
        by_cell = np.zeros((3, len(before), n_points))
        by_cell[plan.seen] = weight
        by_alive, by_dead, by_gone = by_state[:, plan.onward] + by_cell[NOT_FOUND]
        by_missed = by_dead if persistent else by_gone
        by_finding_alive = by_cell[ALIVE] - by_alive
        by_finding_dead = by_cell[DEAD] - by_missed
        by_living = by_alive + by_finding_alive * find_alive
        by_lying = by_missed + by_finding_dead * find_dead
        by_step = np.array(
            [by_living, by_lying, by_gone, by_finding_alive * survive, by_finding_dead]
        )
        by_step[:4] *= before
        by_step[4] *= lying
        gradient[:, plan.group[plan.firsts], k] = np.add.reduceat(by_step, plan.firsts, axis=1)
        by_state = np.zeros((3, len(before) + 1, n_points))
        by_before = by_living * survive + by_lying * die + by_gone * vanish
        by_state[:, :-1] = by_before, by_lying, by_gone
    return value, gradient
