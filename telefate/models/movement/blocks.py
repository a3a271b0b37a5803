"""The model's parameters, each a block of unbounded coefficients with its prior.

Every function takes `xp`, which is numpy or jax.numpy, and coefficients whose last axis is the
block's own. A prior is a density of the coefficients, so it includes the change of scale.
A block holds partials of this module's functions, and no closure, so that a fit can be pickled.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from telefate.models.movement.settings import Known, Prior
from telefate.problems import InputError

Function = Callable[[Any, Any], Any]

_WALL = 1e4  # how steeply a log-uniform prior falls beyond its range


class Shape(NamedTuple):
    """What a sampler must know of one coefficient's prior.

    Far below its mode the density falls as exp(`tail` x); or it has walls at `low` and `high`.
    """

    tail: float = np.inf
    low: float = -np.inf
    high: float = np.inf


@dataclass(frozen=True)
class Block:
    start: np.ndarray
    value: Function
    log_prior: Function
    shapes: tuple[Shape, ...]


def fixed(values: Sequence[float] | np.ndarray) -> Block:
    return Block(np.zeros(0), partial(_constant, values), _no_prior, ())


def _constant(values: Sequence[float] | np.ndarray, xp: Any, x: Any) -> Any:
    return xp.asarray(values)


def _no_prior(xp: Any, x: Any) -> Any:
    return x.sum(axis=-1)  # of no coefficients: a 0 for each trial point


def single(name: str, known: Known, *, is_share: bool = False, near: float = 0.3) -> Block:
    """One value, known or with a prior. A search for it starts `near` this, if that is possible."""
    if not isinstance(known, Prior):
        if is_share and known > 1:
            raise InputError(
                f"{name} is {known}. Give a share from 0 to 1.",
                check="bad_settings",
                setting="[priors]",
            )
        return fixed([known])
    low, high = (
        known.uniform or known.log_uniform or known.bounds or (0, 1 if known.beta else np.inf)
    )
    if is_share and high > 1:
        raise InputError(
            f"{name} is a share. Give it a beta, or a range within 0 to 1.",
            check="bad_settings",
            setting="[priors]",
        )
    if known.uniform or known.beta:
        a, b = known.beta or (1, 1)
        value = partial(_within_range, low, high)
        return Block(np.log([a / b]), value, partial(_beta, a, b), (Shape(tail=a),))
    if known.lognormal:
        median, sd = known.lognormal
        return _on_log_scale(median, partial(_lognormal, np.log(median), sd), Shape())
    if known.gamma:
        shape, rate = known.gamma
        return _on_log_scale(min(shape / rate, 3), partial(_gamma, shape, rate), Shape(tail=shape))
    start = near if low < near < high else np.sqrt(low * high)
    walls = Shape(low=np.log(low), high=np.log(high))
    return _on_log_scale(start, partial(_log_uniform, walls), walls)


def _within_range(low: float, high: float, xp: Any, x: Any) -> Any:
    return low + (high - low) * xp.exp(x - _softplus(xp, x))


def _beta(a: float, b: float, xp: Any, x: Any) -> Any:
    return (a * x - (a + b) * _softplus(xp, x)).sum(axis=-1)


def _lognormal(centre: float, sd: float, xp: Any, x: Any) -> Any:
    return -(((x - centre) / sd) ** 2)[..., 0] / 2


def _gamma(shape: float, rate: float, xp: Any, x: Any) -> Any:
    return (shape * x - rate * xp.exp(x))[..., 0]


def _log_uniform(walls: Shape, xp: Any, x: Any) -> Any:
    below, above = walls.low - x, x - walls.high
    beyond = below**2 * (below.real > 0) + above**2 * (above.real > 0)
    return -_WALL * beyond[..., 0]


def _softplus(xp: Any, x: Any) -> Any:
    """log(1 + exp(x)) without overflow. Unlike `logaddexp`, it takes complex numbers."""
    top = xp.maximum(x.real, 0)
    return top + xp.log(xp.exp(-top) + xp.exp(x - top))


def _on_log_scale(start: float, log_prior: Function, shape: Shape) -> Block:
    return Block(np.log([start]), _exp, log_prior, (shape,))


def _exp(xp: Any, x: Any) -> Any:
    return xp.exp(x)


def around_their_mean(start: np.ndarray, sd: float) -> Block:
    """Positive values whose logarithms are normal about their own mean."""
    return Block(np.log(start), _exp, partial(_normal_about_mean, sd), (Shape(),) * len(start))


def _normal_about_mean(sd: float, xp: Any, x: Any) -> Any:
    return _standard_normal(xp, (x - x.mean(axis=-1, keepdims=True)) / sd)


def _standard_normal(xp: Any, x: Any) -> Any:
    return -(x**2).sum(axis=-1) / 2


def multipliers(n: int, sd: float) -> Block:
    """Lognormal factors with a median of 1."""
    return Block(np.zeros(n), partial(_factors, sd), _standard_normal, (Shape(),) * n)


def _factors(sd: float, xp: Any, x: Any) -> Any:
    return xp.exp(sd * x)


def shares(weights: np.ndarray) -> Block:
    """Rows that each add to 1, with Dirichlet priors. An entry with no weight is 0."""
    is_free = weights > 0
    is_free[np.arange(len(weights)), weights.argmax(axis=1)] = False
    rows = _Dirichlet(weights, is_free, np.eye(weights.size)[is_free.ravel()])
    start = np.log((weights / weights.max(axis=1, keepdims=True))[is_free])
    return Block(start, rows.value, rows.log_prior, tuple(map(Shape, weights[is_free])))


@dataclass(frozen=True, eq=False)
class _Dirichlet:
    """Each free entry has a logit against its row's heaviest. `place` puts them in the matrix."""

    weights: np.ndarray
    is_free: np.ndarray
    place: np.ndarray

    def value(self, xp: Any, x: Any) -> Any:
        odds, _ = self._scaled_odds(xp, x)
        return odds / odds.sum(axis=-1, keepdims=True)

    def log_prior(self, xp: Any, x: Any) -> Any:
        odds, top = self._scaled_odds(xp, x)
        log_totals = top + xp.log(odds.sum(axis=-1))
        return x @ self.weights[self.is_free] - log_totals @ self.weights.sum(axis=1)

    def _scaled_odds(self, xp: Any, x: Any) -> tuple[Any, Any]:
        logits = (x @ self.place).reshape(*x.shape[:-1], *self.weights.shape)
        top = logits.real.max(axis=-1)
        return xp.exp(logits - top[..., None]) * (self.weights > 0), top


def side_by_side(blocks: Sequence[Block], axis: int = -1) -> Block:
    """Several blocks as one, with their values joined along `axis`."""
    edges = np.cumsum([0, *(len(block.start) for block in blocks)])
    parts = list(zip(blocks, map(slice, edges, edges[1:]), strict=True))
    return Block(
        np.concatenate([block.start for block in blocks]),
        partial(_joined_values, parts, axis),
        partial(_joined_priors, parts),
        tuple(shape for block in blocks for shape in block.shapes),
    )


def _joined_values(parts: list[tuple[Block, slice]], axis: int, xp: Any, x: Any) -> Any:
    values = [block.value(xp, x[..., span]) for block, span in parts]
    whole = [xp.broadcast_to(value, (*x.shape[:-1], *value.shape[axis:])) for value in values]
    return xp.concatenate(whole, axis=axis)


def _joined_priors(parts: list[tuple[Block, slice]], xp: Any, x: Any) -> Any:
    return sum(block.log_prior(xp, x[..., span]) for block, span in parts)


def repeated(block: Block, n: int) -> Block:
    """A block of one value, which then stands `n` times."""
    return replace(block, value=partial(_repeated, block.value, n))


def _repeated(value: Function, n: int, xp: Any, x: Any) -> Any:
    return value(xp, x) * np.ones(n)
