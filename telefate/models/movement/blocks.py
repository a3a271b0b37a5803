"""The model's parameters, each a block of unbounded coefficients with its prior.

Every function takes `xp`, which is numpy or jax.numpy, and coefficients whose last axis is the
block's own. A prior is a density of the coefficients, so it includes the change of scale.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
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
    return Block(np.zeros(0), lambda xp, x: xp.asarray(values), lambda xp, x: x.sum(axis=-1), ())


def single(name: str, known: Known, *, is_share: bool = False, near: float = 0.3) -> Block:
    """One value, known or with a prior. A search for it starts `near` this, if that is possible."""
    if not isinstance(known, Prior):
        if is_share and known > 1:
            raise InputError(f"[priors] {name} is {known}. Give a share from 0 to 1.")
        return fixed([known])
    low, high = (
        known.uniform or known.log_uniform or known.bounds or (0, 1 if known.beta else np.inf)
    )
    if is_share and high > 1:
        raise InputError(f"[priors] {name} is a share. Give it a beta, or a range within 0 to 1.")
    if known.uniform or known.beta:
        a, b = known.beta or (1, 1)
        return Block(
            np.log([a / b]),
            lambda xp, x: low + (high - low) * xp.exp(x - _softplus(xp, x)),
            lambda xp, x: (a * x - (a + b) * _softplus(xp, x)).sum(axis=-1),
            (Shape(tail=a),),
        )
    if known.lognormal:
        centre, sd = np.log(known.lognormal[0]), known.lognormal[1]
        return _on_log_scale(known.lognormal[0], lambda xp, x: -(((x - centre) / sd) ** 2) / 2)
    if known.gamma:
        shape, rate = known.gamma
        block = _on_log_scale(min(shape / rate, 3), lambda xp, x: shape * x - rate * xp.exp(x))
        return replace(block, shapes=(Shape(tail=shape),))

    def walls(xp: Any, x: Any) -> Any:
        below, above = np.log(low) - x, x - np.log(high)
        return -_WALL * (below**2 * (below.real > 0) + above**2 * (above.real > 0))

    block = _on_log_scale(near if low < near < high else np.sqrt(low * high), walls)
    return replace(block, shapes=(Shape(low=np.log(low), high=np.log(high)),))


def _softplus(xp: Any, x: Any) -> Any:
    """log(1 + exp(x)) without overflow. Unlike `logaddexp`, it takes complex numbers."""
    top = xp.maximum(x.real, 0)
    return top + xp.log(xp.exp(-top) + xp.exp(x - top))


def _on_log_scale(start: float, log_prior: Function) -> Block:
    return Block(
        np.log([start]), lambda xp, x: xp.exp(x), lambda xp, x: log_prior(xp, x)[..., 0], (Shape(),)
    )


def around_their_mean(start: np.ndarray, sd: float) -> Block:
    """Positive values whose logarithms are normal about their own mean."""

    def log_prior(xp: Any, x: Any) -> Any:
        return -(((x - x.mean(axis=-1, keepdims=True)) / sd) ** 2).sum(axis=-1) / 2

    return Block(np.log(start), lambda xp, x: xp.exp(x), log_prior, (Shape(),) * len(start))


def multipliers(n: int, sd: float) -> Block:
    """Lognormal factors with a median of 1."""
    return Block(
        np.zeros(n),
        lambda xp, x: xp.exp(sd * x),
        lambda xp, x: -(x**2).sum(axis=-1) / 2,
        (Shape(),) * n,
    )


def shares(weights: np.ndarray) -> Block:
    """Rows that each add to 1, with Dirichlet priors. An entry with no weight is 0."""
    is_free = weights > 0
    is_free[np.arange(len(weights)), weights.argmax(axis=1)] = False
    place = np.eye(weights.size)[is_free.ravel()]

    def scaled_odds(xp: Any, x: Any) -> tuple[Any, Any]:
        logits = (x @ place).reshape(*x.shape[:-1], *weights.shape)
        top = logits.real.max(axis=-1)
        return xp.exp(logits - top[..., None]) * (weights > 0), top

    def value(xp: Any, x: Any) -> Any:
        odds, _ = scaled_odds(xp, x)
        return odds / odds.sum(axis=-1, keepdims=True)

    def log_prior(xp: Any, x: Any) -> Any:
        odds, top = scaled_odds(xp, x)
        return x @ weights[is_free] - (top + xp.log(odds.sum(axis=-1))) @ weights.sum(axis=1)

    start = np.log((weights / weights.max(axis=1, keepdims=True))[is_free])
    return Block(start, value, log_prior, tuple(map(Shape, weights[is_free])))


def side_by_side(blocks: Sequence[Block], axis: int = -1) -> Block:
    """Several blocks as one, with their values joined along `axis`."""
    edges = np.cumsum([0, *(len(block.start) for block in blocks)])
    parts = list(zip(blocks, map(slice, edges, edges[1:]), strict=True))

    def value(xp: Any, x: Any) -> Any:
        values = [block.value(xp, x[..., own]) for block, own in parts]
        whole = [xp.broadcast_to(v, (*x.shape[:-1], *v.shape[axis:])) for v in values]
        return xp.concatenate(whole, axis=axis)

    return Block(
        np.concatenate([block.start for block in blocks]),
        value,
        lambda xp, x: sum(block.log_prior(xp, x[..., own]) for block, own in parts),
        tuple(shape for block in blocks for shape in block.shapes),
    )
