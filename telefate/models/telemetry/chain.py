"""Fish followed through hidden states, from each release until they are next observed.

A model gives one matrix for each occasion. Its rows are the hidden states and then the kinds of
release; its columns are the hidden states at the next occasion, if nothing is observed, and then
what may be observed. Matrices are indexed [occasion, trial point, row, column].
"""

import numpy as np

from telefate.models.telemetry.relocation import NOT_FOUND

_SMALLEST = 1e-250


def forward_backward(
    counts: np.ndarray, matrices: np.ndarray, n_states: int
) -> tuple[np.ndarray, np.ndarray]:
    """The log-likelihood at each trial point, and its gradient by every entry of the matrices.

    `counts` is indexed [kind of release, outcome, occasion of release, occasion observed - 1].
    """
    n_occasions, n_points = matrices.shape[:2]
    n_kinds = len(counts)
    hidden = slice(n_states)
    unseen = n_states + NOT_FOUND
    # One row for each kind of release at each occasion.
    counts = counts.transpose(3, 2, 0, 1).reshape(n_occasions - 1, -1, counts.shape[1])
    state = matrices[0, :, n_states:, hidden]
    value = np.zeros(n_points)
    tape = []  # what the backward pass needs of each occasion
    for k in range(1, n_occasions):
        after = state @ matrices[k, :, hidden]
        after[..., unseen] = after[..., hidden].sum(axis=-1)
        rows, outcomes = np.nonzero(counts[k - 1])
        probability = np.maximum(after[:, rows, n_states + outcomes], _SMALLEST)
        n_observed = counts[k - 1, rows, outcomes]
        value += np.log(probability) @ n_observed
        tape.append((state, rows, outcomes, n_observed / probability))
        state = np.concatenate([after[..., hidden], matrices[k, :, n_states:, hidden]], axis=1)

    # Each `by_x` is the gradient of the log-likelihood by x.
    gradient = np.zeros_like(matrices)
    by_state = np.zeros_like(state)
    for k in reversed(range(1, n_occasions)):
        state, rows, outcomes, weight = tape.pop()
        gradient[k, :, n_states:, hidden] = by_state[:, -n_kinds:]
        by_after = np.zeros((*state.shape[:2], matrices.shape[-1]))
        by_after[:, rows, n_states + outcomes] = weight
        by_after[..., hidden] = by_state[:, :-n_kinds] + by_after[..., unseen, None]
        by_after[..., unseen] = 0
        gradient[k, :, hidden] = state.transpose(0, 2, 1) @ by_after
        by_state = by_after @ matrices[k, :, hidden].transpose(0, 2, 1)
    gradient[0, :, n_states:, hidden] = by_state
    return value, gradient


def cell_probabilities(matrices: np.ndarray, n_states: int) -> np.ndarray:
    """The probability of every cell of the counts, at the first trial point."""
    n = len(matrices) - 1
    n_kinds = matrices.shape[2] - n_states
    n_outcomes = matrices.shape[3] - n_states
    probabilities = np.zeros((n_kinds, n_outcomes, n, n))
    state = np.zeros((n, n_kinds, n_states))
    for k in range(n):
        state[k] = matrices[k, 0, n_states:, :n_states]
        after = state @ matrices[k + 1, 0, :n_states]
        state = after[..., :n_states]
        after[..., n_states + NOT_FOUND] = state.sum(axis=-1)
        probabilities[..., k] = after[..., n_states:].transpose(1, 2, 0)
    return probabilities


def unobserved_state(matrices: np.ndarray, n_states: int, kind: int, span: range) -> np.ndarray:
    """The probability of each state after `span`, for a release at its start not seen again."""
    state = matrices[span[0], 0, n_states + kind, :n_states]
    for k in span[1:]:
        state = state @ matrices[k, 0, :n_states, :n_states]
    return state / state.sum() if state.sum() > 0 else np.full(n_states, np.nan)
