"""Expected recoveries and their likelihood (Liljestrand et al. 2019; Stewart 2007).

The same code runs on numpy, where coefficients may have leading axes and be complex, and on jax.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln

from telefate.models.movement import blocks
from telefate.models.movement.blocks import Block
from telefate.models.movement.calendar import STEPS_PER_YEAR, first_months
from telefate.models.movement.data import Recoveries
from telefate.models.movement.moves import period_block
from telefate.models.movement.settings import Movement
from telefate.problems import InputError

# Each parameter's values, by name: M, tag_loss, tagging_loss, reporting, k, moves, and either
# catchability or F_median with F_factor.
Values = dict[str, Any]

_MOST_ENTRIES = 5_000_000


class Backend(NamedTuple):
    """An array module, with `scan` as in jax, and `add_up(values, cells, n)` along a first axis."""

    xp: Any
    scan: Callable
    add_up: Callable
    gammaln: Callable


def _scan(step: Callable, carry: np.ndarray, inputs: tuple) -> tuple[np.ndarray, np.ndarray]:
    outputs = []
    for row in zip(*inputs, strict=True):
        carry, output = step(carry, row)
        outputs.append(output)
    return carry, np.array(outputs)


def _add_up(values: np.ndarray, cells: np.ndarray, n: int) -> np.ndarray:
    return (
        csr_array((np.ones(len(cells)), (cells, np.arange(len(cells)))), (n, len(cells))) @ values
    )


NUMPY = Backend(np, _scan, _add_up, gammaln)


@dataclass(frozen=True)
class MovementModel:
    """One hypothesis of movement, for one set of recoveries.

    Attributes
    ----------
    period_of : by slot, which matrix moves the survivors; the one past the last moves none.
    q_of : by step and area, which catchability applies.
    used : the cells that enter the likelihood.
    floor : added to each used cell's expected count.
    """

    data: Recoveries
    movement: Movement
    blocks: dict[str, Block]
    period_of: np.ndarray
    q_of: np.ndarray
    q_labels: list[str]
    used: np.ndarray
    floor: float = 0.0

    @cached_property
    def slices(self) -> dict[str, slice]:
        edges = np.cumsum([0, *(len(block.start) for block in self.blocks.values())])
        return dict(zip(self.blocks, map(slice, edges, edges[1:]), strict=True))

    @property
    def start(self) -> np.ndarray:
        return np.concatenate([block.start for block in self.blocks.values()])

    @cached_property
    def counts(self) -> np.ndarray:
        return self.data.cells["recovered"].to_numpy(float)[self.used]

    @cached_property
    def k_of(self) -> np.ndarray:
        """Each used cell's dispersion, of those for the resolutions that the releases have."""
        return np.unique(self.data.cells["resolution"], return_inverse=True)[1][self.used]

    @cached_property
    def _sources(self) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        """The slots, releases and areas that add to used cells, and to which."""
        cell_of = self.data.cell_of
        sources = np.nonzero((cell_of >= 0) & self.used[cell_of])
        return sources, (self.used.cumsum() - 1)[cell_of[sources]]

    def with_counts(self, counts: np.ndarray) -> "MovementModel":
        """The same model of other counts in the used cells."""
        recovered = np.zeros(len(self.used))
        recovered[self.used] = counts
        cells = self.data.cells.assign(recovered=recovered)
        return replace(self, data=replace(self.data, cells=cells))

    def values(self, theta: Any, xp: Any = np) -> Values:
        """For coefficients by trial point; every value has that first axis too."""
        values = {name: b.value(xp, theta[:, self.slices[name]]) for name, b in self.blocks.items()}
        return {
            n: xp.broadcast_to(v, (len(theta), len(v))) if v.ndim == 1 else v
            for n, v in values.items()
        }

    def log_prior(self, theta: Any, xp: Any = np) -> Any:
        return sum(b.log_prior(xp, theta[:, self.slices[name]]) for name, b in self.blocks.items())

    def expected(self, values: Values, backend: Backend = NUMPY) -> Any:
        """The expected count in each used cell, by cell and trial point."""
        xp, data = backend.xp, self.data
        per_year, n_areas = STEPS_PER_YEAR[data.settings.step], len(data.settings.areas)
        (slot, release, area), cells = self._sources
        # F runs by trial point, by step or else by release, and by area.
        if data.fishing.kind == "by_release":
            f = (values["F_median"] * values["F_factor"] / per_year)[..., None] * np.ones(n_areas)
            row_of = np.broadcast_to(np.arange(len(data.releases)), data.steps.shape)
        else:
            q = values["catchability"][:, self.q_of] if "catchability" in values else 1.0
            f, row_of = q * data.fishing.pressure[None], data.steps
        z = f + ((values["M"] + values["tag_loss"]) / per_year)[..., None] + 1e-30
        survival, caught = xp.exp(-z), f / z * -xp.expm1(-z) * values["reporting"][:, None]

        home = data.releases["area"].to_numpy()
        tagged = data.releases["released"].to_numpy() * (1 - values["tagging_loss"][:, home])
        fresh = tagged[..., None] * np.eye(n_areas)[home]
        is_new = np.diff(data.is_out.astype(float), axis=0, prepend=0) > 0
        still = xp.broadcast_to(np.eye(n_areas), (len(z), 1, n_areas, n_areas))
        moves = xp.concatenate([values["moves"], still], axis=1).swapaxes(0, 1)

        def step(n: Any, slot: tuple) -> tuple[Any, Any]:
            entering, rows, matrix = slot
            n = n + fresh * entering[:, None]
            return (n * survival[:, rows]) @ matrix, n

        _, alive = backend.scan(step, 0 * fresh, (is_new, row_of, moves[self.period_of]))
        found = data.fishing.efficiency[data.steps[slot, release], area][:, None]
        parts = alive[slot, :, release, area] * caught[:, row_of[slot, release], area].T * found
        return backend.add_up(parts, cells, len(self.counts)) + self.floor

    def batches(self, theta: np.ndarray) -> Iterator[Values]:
        """The values of many trial points, as many at a time as `expected` has room for."""
        size = max(1, _MOST_ENTRIES // self.data.cell_of.size)
        return (self.values(theta[i : i + size]) for i in range(0, len(theta), size))

    def log_likelihoods(self, mean: Any, k: Any, backend: Backend = NUMPY) -> Any:
        """Negative binomial, with its constant, by cell and trial point. `k` is as in `Values`."""
        xp, seen = backend.xp, np.flatnonzero(self.counts)
        k, y = k.T[self.k_of], self.counts[seen, None]
        more = backend.gammaln(y + k[seen]) - backend.gammaln(k[seen]) - gammaln(y + 1)
        more = more + y * xp.log(mean[seen] / (k[seen] + mean[seen]))
        return backend.add_up(more, seen, len(self.counts)) - k * xp.log1p(mean / k)

    def log_posterior(self, theta: Any, backend: Backend = NUMPY) -> Any:
        """By trial point, without the priors' constants."""
        values = self.values(theta, backend.xp)
        by_cell = self.log_likelihoods(self.expected(values, backend), values["k"], backend)
        return by_cell.sum(axis=0) + self.log_prior(theta, backend.xp)


def build_model(data: Recoveries, movement: Movement) -> MovementModel:
    """Cells in which the model expects nothing, whatever its values, are not used."""
    priors, n_areas = data.settings.priors, len(data.settings.areas)
    if priors.k == 0:
        raise InputError(
            "k is 0. Give a number above 0; a large one makes counts Poisson.",
            check="bad_settings",
            setting="[priors]",
        )
    n_resolutions = data.cells["resolution"].nunique()
    matrices = [period_block(movement, months, n_areas) for months in movement.months]
    by_name = {
        "M": blocks.single("M", priors.M),
        "tag_loss": blocks.single("tag_loss", priors.tag_loss, near=0.05),
        "tagging_loss": _by_area("tagging_loss", priors.tagging_loss, n_areas),
        "reporting": _by_area("reporting", priors.reporting, n_areas),
        "moves": blocks.side_by_side(matrices, axis=-3),
        "k": blocks.side_by_side([blocks.single("k", priors.k, near=3)] * n_resolutions),
    }
    q_of, q_labels = _catchabilities(data)
    if data.fishing.kind == "effort":
        effort = data.fishing.pressure
        mean_effort = np.bincount(q_of[effort > 0], effort[effort > 0]) / np.bincount(
            q_of[effort > 0]
        )
        typical = 0.5 / STEPS_PER_YEAR[data.settings.step] / np.median(mean_effort)
        by_name["catchability"] = blocks.around_their_mean(
            typical + 0 * mean_effort, priors.catchability_sd
        )
    elif data.fishing.kind == "by_release":
        by_name["F_median"] = blocks.single("F_median", priors.F_median)
        by_name["F_factor"] = blocks.multipliers(len(data.releases), priors.F_sd)
    every = np.ones(len(data.cells), dtype=bool)
    model = MovementModel(data, movement, by_name, _periods(data, movement), q_of, q_labels, every)
    # Even mixing wherever it is allowed, so that no possible cell underflows to 0.
    values = model.values(model.start[None])
    values["moves"] = (values["moves"] > 0) / (values["moves"] > 0).sum(axis=-1, keepdims=True)
    return replace(model, used=model.expected(values)[:, 0] > 0)


def _by_area(name: str, known: Any, n_areas: int) -> Block:
    if isinstance(known, list):
        return blocks.side_by_side([blocks.single(name, prior, is_share=True) for prior in known])
    return blocks.repeated(blocks.single(name, known, is_share=True), n_areas)


def period_of_month(movement: Movement, step: str) -> np.ndarray:
    """By the month that starts a step, less 1, the period of any month that the step holds."""
    span = max(1, int(12 / STEPS_PER_YEAR[step]))
    periods = np.full(12, len(movement.months))
    for period, months in enumerate(movement.months):
        starts = (np.array(months) - 1) // span * span
        if (periods[starts] < period).any():
            raise InputError(
                f"two periods share a {step}. Join them.",
                check="bad_settings",
                setting="[movement] months",
            )
        periods[starts] = period
    return periods


def _periods(data: Recoveries, movement: Movement) -> np.ndarray:
    return period_of_month(movement, data.settings.step)[data.slot_months - 1]


def _catchabilities(data: Recoveries) -> tuple[np.ndarray, list[str]]:
    """One for each month and area, area, or for all, of those that ever have effort."""
    settings, effort = data.settings, data.fishing.pressure
    if data.fishing.kind != "effort":
        return np.zeros(effort.shape, dtype=int), []
    if not effort.any():
        raise InputError(
            "The effort is 0 throughout, so no tag could be recovered.", check="no_returns"
        )
    month = first_months(data.first + np.arange(len(effort)), settings.step)[:, None]
    area = np.arange(len(settings.areas))
    code = {"month_and_area": area * 13 + month, "area": area * 13, "constant": -13}
    codes = np.broadcast_to(code[settings.catchability], effort.shape)
    distinct = np.unique(codes[effort > 0])
    names = [_catchability_label(code, settings.areas) for code in distinct]
    return np.searchsorted(distinct, codes).clip(0, len(distinct) - 1), names


def _catchability_label(code: int, areas: list[str]) -> str:
    if code < 0:
        return "all"
    area, month = divmod(code, 13)
    return f"{areas[area]}, month {month}" if month else areas[area]
