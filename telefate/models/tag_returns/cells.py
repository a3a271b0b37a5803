"""The product-multinomial likelihood of tag returns.

A model gives, for each cohort and year, the chance that a tag in the water at the start of the
year is still there at its end, and the chance of each kind of return.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from telefate.likelihood.engine import COMPLEX_STEP, Likelihood
from telefate.likelihood.parameters import Values

# From values to [survival, then each kind of return], each in the shape of the values.
Steps = Callable[[Values], np.ndarray]

_SMALLEST = 1e-250


def instantaneous(fishery: tuple[float, float], *, with_releases: bool) -> Steps:
    """Hoenig et al. (1998) and Jiang (2005). `fishery` is its start and length, in years."""
    start, length = fishery

    def steps(v: Values) -> np.ndarray:
        caught = [v["F"] * v["Sel"], v["Fr"] * v["Sel"]] if with_releases else [v["F"] * v["Sel"]]
        other = v["M"] + v["shed"]
        exposure = sum(caught) + length * other + 1e-100  # keeps 0/0 away when nothing dies
        per_rate = v["retained"] * -np.expm1(-exposure) / exposure
        per_rate = per_rate * np.exp(-start * other) if start else per_rate
        reported = [v["lambda"], v.get("lambda_r", v["lambda"])]
        returns = [rate * per_rate * share for rate, share in zip(caught, reported, strict=False)]
        return np.array([v["retained"] * np.exp(-sum(caught) - other), *returns])

    return steps


def brownie(v: Values) -> np.ndarray:
    """Brownie et al. (1985): finite survival, and the share recovered."""
    return np.array([v["retained"] * v["S"], v["retained"] * v["f"]])


def _reach(steps: np.ndarray, is_out: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each year's survival, and the chance of being in the water as it starts."""
    survival = np.where(is_out[..., None], steps[0], 1)
    before = np.concatenate([np.ones_like(survival[:, :1]), survival[:, :-1]], axis=1)
    return survival, before.cumprod(axis=1) * is_out[..., None]


def return_chances(steps: np.ndarray, is_out: np.ndarray) -> np.ndarray:
    """The chance that a released tag comes back, by kind, cohort, year and trial point."""
    return _reach(steps, is_out)[1] * steps[1:]


def likelihood_of(
    steps_of: Steps, counts: np.ndarray, tagged: np.ndarray, sets: np.ndarray, free: list[str]
) -> Likelihood:
    """Without the multinomial constant. Only the `free` parameters get a gradient.

    `sets` gives the row of the values that each cohort takes in each year; -1 before its release.
    """
    # Cohorts that the model does not tell apart are summed.
    sets, kind_of = np.unique(sets, axis=0, return_inverse=True)
    sums = np.eye(len(sets))[kind_of.ravel()].T
    counts, is_out = sums @ counts, sets >= 0
    seen = np.nonzero(counts)
    n, n_never = counts[seen], sums @ tagged - counts.sum(axis=(0, 2))
    (out,) = np.nonzero(is_out.ravel())
    to_sets = csr_array((np.ones(len(out)), (sets[is_out], out)), (sets.max() + 1, sets.size))

    def likelihood(values: Values) -> tuple[np.ndarray, Values]:
        by_set = steps_of(values)
        steps = by_set[:, sets]
        survival, reach = _reach(steps, is_out)
        cells = reach * steps[1:]
        chance = np.maximum(cells[seen], _SMALLEST)
        never = np.maximum(1 - cells.sum(axis=(0, 2)), _SMALLEST)
        by_cell = np.empty_like(cells)
        by_cell[:] = -(n_never[:, None] / never)[:, None]
        by_cell[seen] += n[:, None] / chance
        own, later = (by_cell * steps[1:]).sum(axis=0), np.zeros_like(reach)
        for year in range(reach.shape[1] - 1, 0, -1):
            later[:, year - 1] = own[:, year] + survival[:, year] * later[:, year]
        by_step = np.zeros_like(by_set)
        for step, slope in zip(by_step, [later, *by_cell], strict=True):
            step[: to_sets.shape[0]] = to_sets @ (slope * reach).reshape(sets.size, -1)
        # Each step depends on its own set's values alone: one complex step per parameter.
        gradient = {name: np.zeros(value.shape) for name, value in values.items()}
        for name in free:
            nudged = steps_of(values | {name: values[name] + 1j * COMPLEX_STEP})
            gradient[name] = (by_step * nudged.imag).sum(axis=0) / COMPLEX_STEP
        return n @ np.log(chance) + n_never @ np.log(never), gradient

    return likelihood


def with_planted(likelihood: Likelihood, sets: np.ndarray, trials: np.ndarray) -> Likelihood:
    """Add binomial trials of the reporting rate in some sets: rows of planted and returned."""
    back, kept = trials[:, 1:], trials[:, :1] - trials[:, 1:]

    def joint(values: Values) -> tuple[np.ndarray, Values]:
        total, gradient = likelihood(values)
        rate = values["lambda"][sets]
        yes, no = np.maximum(rate, _SMALLEST), np.maximum(1 - rate, _SMALLEST)
        np.add.at(gradient["lambda"], sets, back / yes - kept / no)
        return total + (back * np.log(yes) + kept * np.log(no)).sum(axis=0), gradient

    return joint
