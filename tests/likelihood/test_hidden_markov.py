"""The hidden-Markov likelihood, against a sum over every path and against finite differences."""

from itertools import product

import numpy as np
import pytest

from telefate.likelihood.hidden_markov import Cells, Layer, forward_backward

LENGTHS = np.array([2, 4, 1, 3, 4])
N_STATES, N_NODES = 3, (4, 2)


@pytest.fixture
def model():
    random = np.random.default_rng(1)
    cells = Cells(LENGTHS)
    layers = [
        Layer(random.random((n, n_before)), random.random((n, LENGTHS.sum())))
        for n_before, n in zip((N_STATES, *N_NODES), N_NODES, strict=False)
    ]
    start = random.dirichlet(np.ones(N_STATES), len(LENGTHS)).T
    return cells, start, layers, random.random((N_STATES, N_NODES[-1]))


def by_enumeration(cells, start, layers, transitions, history):
    """The likelihood of one history that ends in each state."""
    first, second = layers
    steps = [
        transitions
        @ np.diag(second.weights[:, cell])
        @ second.sources
        @ np.diag(first.weights[:, cell])
        @ first.sources
        for cell in np.flatnonzero(cells.history == history)
    ]
    by_last_state = np.zeros(N_STATES)
    for path in product(range(N_STATES), repeat=len(steps) + 1):
        moves = [step[path[at + 1], path[at]] for at, step in enumerate(steps)]
        by_last_state[path[-1]] += start[path[0], history] * np.prod(moves)
    return by_last_state


def test_likelihood_and_last_state_are_sums_over_every_path(model):
    found = forward_backward(*model)
    expected = np.array([by_enumeration(*model, history) for history in range(len(LENGTHS))])
    assert found.log_likelihood == pytest.approx(np.log(expected.sum(axis=1)))
    assert found.final == pytest.approx(expected.T / expected.sum(axis=1))


def test_probabilities_are_the_slopes_of_the_log_likelihood(model):
    _, start, layers, transitions = model
    found = forward_backward(*model)
    arrays = [start, transitions, *(layer.weights for layer in layers)]
    for array, slopes in zip(arrays, [found.first, found.transitions, *found.nodes], strict=True):
        for place in np.ndindex(array.shape):
            array[place] *= np.exp(1e-6)
            gain = (forward_backward(*model).log_likelihood - found.log_likelihood).sum()
            array[place] /= np.exp(1e-6)
            assert slopes[place] == pytest.approx(gain / 1e-6, abs=1e-5)


def test_a_long_history_does_not_underflow():
    layer = Layer(np.eye(1), np.full((1, 5000), 1e-3))
    found = forward_backward(Cells(np.array([5000])), np.ones(1), [layer], np.eye(1))
    assert found.log_likelihood == pytest.approx([5000 * np.log(1e-3)])


def test_cells_hold_each_history_in_order():
    cells = Cells(LENGTHS)
    for history, length in enumerate(LENGTHS):
        own = np.flatnonzero(cells.history == history)
        assert cells.step[own].tolist() == list(range(length))
        assert cells.last[history] == own[-1]
