"""The product-multinomial likelihood of tag returns.

A model gives, for each cohort and year, the probability that a tag in the water at the start of
the year is still there at its end, and the probability of each kind of return.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from telefate.likelihood.engine import COMPLEX_STEP, Likelihood
from telefate.likelihood.parameters import Values

# From values to [survival, then each kind of return], each in the shape of the values.
Steps = Callable[[Values], np.ndarray]

SMALLEST = 1e-250


def instantaneous(fishery: tuple[float, float], *, with_releases: bool) -> Steps:
    """Hoenig et al. (1998) and Jiang (2005). `fishery` is its start and length, in years."""
    return partial(_instantaneous, *fishery, ("F", "Fr") if with_releases else ("F",))


def _instantaneous(
    start: float, length: float, fishing: tuple[str, ...], values: Values
) -> np.ndarray:
    caught = [values[name] * values["Sel"] for name in fishing]
    other = values["M"] + values["shed"]
    exposure = sum(caught) + length * other + 1e-100  # keeps 0/0 away when nothing dies
    per_rate = values["retained"] * -np.expm1(-exposure) / exposure
    if start:
        per_rate = per_rate * np.exp(-start * other)
    reported = [values["lambda"], values.get("lambda_r", values["lambda"])]
    returns = [rate * per_rate * share for rate, share in zip(caught, reported, strict=False)]
    survival = values["retained"] * np.exp(-sum(caught) - other)
    return np.array([survival, *returns])


def brownie(values: Values) -> np.ndarray:
    """Brownie et al. (1985): finite survival, and the share recovered."""
    return np.array([values["retained"] * values["S"], values["retained"] * values["f"]])


def _reach(steps: np.ndarray, is_out: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each year's survival, and the probability of being in the water as it starts."""
    survival = np.where(is_out[..., None], steps[0], 1)
    before = np.concatenate([np.ones_like(survival[:, :1]), survival[:, :-1]], axis=1)
    return survival, before.cumprod(axis=1) * is_out[..., None]


def return_probabilities(steps: np.ndarray, is_out: np.ndarray) -> np.ndarray:
    """The probability that a released tag comes back, by kind, cohort, year and trial point."""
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
    counts = sums @ counts
    n_never = sums @ tagged - counts.sum(axis=(0, 2))
    is_out = sets >= 0
    (out,) = np.nonzero(is_out.ravel())
    to_sets = csr_array((np.ones(len(out)), (sets[is_out], out)), (sets.max() + 1, sets.size))
    seen = np.nonzero(counts)
    return _Multinomials(steps_of, free, sets, to_sets, seen, counts[seen], n_never)


@dataclass(frozen=True)
class _Multinomials:
    """A `Likelihood` with a multinomial for each cohort.

    Attributes
    ----------
    to_sets : adds up the cohorts and years that take each set of values.
    seen, n_seen : the cells that hold returns, and how many.
    n_never : each cohort's tags that never came back.
    """

    steps_of: Steps
    free: list[str]
    sets: np.ndarray
    to_sets: csr_array
    seen: tuple[np.ndarray, ...]
    n_seen: np.ndarray
    n_never: np.ndarray

    def __call__(self, values: Values) -> tuple[np.ndarray, Values]:
        steps_of_sets = self.steps_of(values)
        steps = steps_of_sets[:, self.sets]
        survival, reach = _reach(steps, self.sets >= 0)
        cells = reach * steps[1:]
        p_seen = np.maximum(cells[self.seen], SMALLEST)
        p_never = np.maximum(1 - cells.sum(axis=(0, 2)), SMALLEST)
        total = self.n_seen @ np.log(p_seen) + self.n_never @ np.log(p_never)

        # Each `by_x` is the gradient of the log-likelihood by x, for a tag that reaches the year.
        by_cell = np.empty_like(cells)
        by_cell[:] = -(self.n_never[:, None] / p_never)[:, None]
        by_cell[self.seen] += self.n_seen[:, None] / p_seen
        by_year = (by_cell * steps[1:]).sum(axis=0)
        by_survival = np.zeros_like(reach)
        for year in range(reach.shape[1] - 1, 0, -1):
            by_survival[:, year - 1] = by_year[:, year] + survival[:, year] * by_survival[:, year]
        by_step = np.zeros_like(steps_of_sets)
        for step, slope in zip(by_step, [by_survival, *by_cell], strict=True):
            step[: self.to_sets.shape[0]] = self.to_sets @ (slope * reach).reshape(
                self.sets.size, -1
            )

        return total, by_parameter(self.steps_of, values, self.free, by_step)


def by_parameter(steps_of: Steps, values: Values, free: list[str], by_step: np.ndarray) -> Values:
    """Turn a gradient by each set's steps into one by its values."""
    # Each step depends on its own set's values alone: one complex step per parameter.
    gradient = {name: np.zeros(value.shape) for name, value in values.items()}
    for name in free:
        nudged = steps_of(values | {name: values[name] + 1j * COMPLEX_STEP})
        gradient[name] = (by_step * nudged.imag).sum(axis=0) / COMPLEX_STEP
    return gradient


def with_planted(
    likelihood: Likelihood, sets: np.ndarray, trials: np.ndarray, values: Values
) -> tuple[np.ndarray, Values]:
    """Add binomial trials of the reporting rate in some sets: rows of planted and returned."""
    n_back = trials[:, 1:]
    n_kept = trials[:, :1] - n_back
    p_back = np.maximum(values["lambda"][sets], SMALLEST)
    p_kept = np.maximum(1 - values["lambda"][sets], SMALLEST)
    total, gradient = likelihood(values)
    np.add.at(gradient["lambda"], sets, n_back / p_back - n_kept / p_kept)
    return total + (n_back * np.log(p_back) + n_kept * np.log(p_kept)).sum(axis=0), gradient


def with_known(likelihood: Likelihood, known: Values, values: Values) -> tuple[np.ndarray, Values]:
    return likelihood(known | values)
