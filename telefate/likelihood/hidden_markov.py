"""The likelihood of individual histories under a hidden Markov model, with its exact gradient.

A history is a run of *cells*, one for each period that an individual was watched. Within a cell,
probability flows from the states through some layers of nodes and back to the states. A layer
gathers its nodes from those before it by a matrix that all cells share, and weighs each node
by cell. Whatever differs between individuals or periods, be it an observation or a hazard, is
such a weight. Time and memory are in proportion to the number of cells.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class Cells:
    """The order of the cells: every history's first, then every second, and so on.

    Longer histories come first, so that those still running are always the leading ones.

    Attributes
    ----------
    lengths : how many cells each history has, in the caller's order; at least one.
    """

    lengths: np.ndarray

    @cached_property
    def longest_first(self) -> np.ndarray:
        return np.argsort(-self.lengths, kind="stable")

    @cached_property
    def bounds(self) -> np.ndarray:
        """Where the cells of each step begin."""
        n_ended = np.cumsum(np.bincount(self.lengths))[:-1]
        return np.append(0, np.cumsum(len(self.lengths) - n_ended))

    @cached_property
    def step(self) -> np.ndarray:
        """Each cell's place in its history, from 0."""
        return np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))

    @cached_property
    def history(self) -> np.ndarray:
        """The history that each cell belongs to."""
        return self.longest_first[np.arange(self.bounds[-1]) - self.bounds[self.step]]

    @cached_property
    def last(self) -> np.ndarray:
        """The last cell of each history."""
        return self.bounds[self.lengths - 1] + np.argsort(self.longest_first)


class Layer(NamedTuple):
    """`sources` is nodes by the nodes (or states) before them; `weights` is nodes by cells."""

    sources: np.ndarray
    weights: np.ndarray


class Posterior(NamedTuple):
    """What the histories show of the hidden paths.

    Each probability is also the derivative of the log-likelihood with respect to the logarithm
    of the matching weight, transition or start.

    Attributes
    ----------
    log_likelihood : of each history.
    nodes : for each layer, the probability of each node in each cell.
    transitions : the expected number of moves to each state from each node of the last layer.
    first, final : the probability of each state before and after each history.
    """

    log_likelihood: np.ndarray
    nodes: list[np.ndarray]
    transitions: np.ndarray
    first: np.ndarray
    final: np.ndarray


def forward_backward(
    cells: Cells, start: np.ndarray, layers: Sequence[Layer], transitions: np.ndarray
) -> Posterior:
    """Sum over all paths.

    Parameters
    ----------
    start : the probability of each state at first; with a column for each history if they differ.
    transitions : states by the nodes of the last layer.
    """
    n_states, n_histories = len(start), len(cells.lengths)
    steps = [slice(*bounds) for bounds in pairwise(cells.bounds.tolist())]
    start = np.broadcast_to(start.reshape(n_states, -1), (n_states, n_histories))

    # These hold the forward flows, until the backward pass turns them into probabilities.
    nodes = [np.empty_like(layer.weights) for layer in layers]
    totals = np.empty(cells.bounds[-1])
    state = start[:, cells.longest_first]
    for step in steps:
        running = state[:, : step.stop - step.start]
        flow = running
        for layer, kept in zip(layers, nodes, strict=True):
            flow = np.multiply(layer.sources @ flow, layer.weights[:, step], out=kept[:, step])
        flow = transitions @ flow
        totals[step] = flow.sum(axis=0)
        np.divide(flow, totals[step], out=running)

    # `to_come` is the likelihood of the rest of a history from each state, on the same scale.
    to_come = np.ones((n_states, n_histories))
    by_transition = np.zeros(transitions.shape)
    for step in reversed(steps):
        running = to_come[:, : step.stop - step.start]
        running /= totals[step]
        by_transition += running @ nodes[-1][:, step].T
        flow = transitions.T @ running
        for layer, kept in zip(layers[::-1], nodes[::-1], strict=True):
            kept[:, step] *= flow
            flow *= layer.weights[:, step]
            flow = layer.sources.T @ flow
        running[:] = flow

    as_given = np.argsort(cells.longest_first)
    return Posterior(
        log_likelihood=np.bincount(cells.history, np.log(totals), n_histories),
        nodes=nodes,
        transitions=transitions * by_transition,
        first=start * to_come[:, as_given],
        final=state[:, as_given],
    )
