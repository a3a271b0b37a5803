"""Movement matrices, with a row for each area that fish leave, and their priors."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from telefate.models.movement.blocks import Block, Function, shares
from telefate.models.movement.settings import Movement, MovePrior
from telefate.problems import InputError


def diffusion(lengths_km: list[float], sd_km: float) -> np.ndarray:
    """A normal step from each area's middle. The end areas take what would go beyond them."""
    edges = np.cumsum([0, *lengths_km])
    middles = (edges[1:] + edges[:-1]) / 2
    edges = np.array([-np.inf, *edges[1:-1], np.inf])
    return np.diff(ndtr((edges - middles[:, None]) / sd_km)).clip(1e-12)


def _prior_means(prior: MovePrior, movement: Movement) -> np.ndarray:
    lengths_km = movement.lengths_km or []
    if prior == "diffusion":
        return diffusion(lengths_km, movement.sd_km or 0)
    return np.array([lengths_km] * len(lengths_km) if prior == "size" else prior, dtype=float)


def period_block(movement: Movement, months: list[int], n_areas: int) -> Block:
    """One period's matrix, with a leading axis of length 1."""
    prior = next((movement.prior_in[m] for m in months if m in movement.prior_in), movement.prior)
    if movement.kind in ("north_south", "symmetric"):
        if prior != "flat":
            raise InputError(
                f"kind {movement.kind!r} takes only the flat prior.",
                check="bad_settings",
                setting="[movement]",
            )
        return _chain(n_areas, movement.kind == "symmetric")
    distance = np.abs(np.subtract.outer(range(n_areas), range(n_areas)))
    weights = 1.0 * (distance <= (1 if movement.kind == "neighbours" else n_areas))
    if prior != "flat":
        weights *= _prior_means(prior, movement)
        if not weights.any(axis=1).all():
            raise InputError(
                "a row is all 0. Each says where an area's fish go.",
                check="bad_settings",
                setting="[movement] prior",
            )
        weights *= movement.weight / weights.sum(axis=1, keepdims=True)
    block = shares(weights)
    if prior == "flat":  # start with most fish staying: from even mixing, a search loses its way
        block = shares(weights + 1e-9 * np.eye(n_areas))
        block = replace(block, start=block.start - 3)
    return replace(block, value=partial(_as_one_period, block.value))


def _as_one_period(matrix: Function, xp: Any, x: Any) -> Any:
    return matrix(xp, x)[..., None, :, :]


def _chain(n_areas: int, is_symmetric: bool) -> Block:
    """The same steps north and south everywhere. At the ends, fish that would leave stay."""
    stay, north = np.eye(n_areas), np.eye(n_areas, k=1)
    south = north.T.copy()
    north[-1, -1] = south[0, 0] = 1
    options = np.array([stay, (north + south) / 2] if is_symmetric else [stay, north, south])
    block = shares(np.ones((1, len(options))))
    return replace(block, start=block.start - 3, value=partial(_mixture, block.value, options))


def _mixture(share_of_each: Function, options: np.ndarray, xp: Any, x: Any) -> Any:
    matrix = share_of_each(xp, x) @ options.reshape(len(options), -1)
    return matrix.reshape(*x.shape[:-1], 1, *options.shape[1:])
