"""The posterior mode, by scoring steps."""

from dataclasses import dataclass

import numpy as np

from telefate.likelihood.engine import COMPLEX_STEP
from telefate.models.movement.model import MovementModel

_MAX_STEPS = 300
_DIFFERENCE_STEP = 1e-4
_LONGEST_STEP = 2.0


@dataclass(frozen=True)
class Mode:
    """`objective` is minus the log posterior. `information` is expected, with the priors'."""

    theta: np.ndarray
    objective: float
    information: np.ndarray
    converged: bool

    @property
    def root(self) -> np.ndarray:
        """A matrix whose product with its transpose is the coefficients' covariance."""
        sizes, axes = np.linalg.eigh(self.information)
        return axes / np.sqrt(sizes.clip(1e-10))


@np.errstate(all="ignore")  # a trial point may be absurd; it is then turned down
def find_mode(
    model: MovementModel, start: np.ndarray | None = None, tolerance: float = 1e-7
) -> Mode:
    """Stop when a full step would gain less than `tolerance`."""
    theta = model.start if start is None else start
    value, damping = model.log_posterior(theta[None])[0], 1.0
    gradient, curvature, information = _expand(model, theta)
    missed, converged = np.zeros_like(curvature), False
    for _ in range(_MAX_STEPS):
        if converged := gradient @ _solve(curvature, gradient, 1e-9) < 2 * tolerance:
            break
        # Each damping is tried with and without what earlier steps showed scoring to miss.
        trials = [(curvature + part, damping * f) for part in (0, missed) for f in (0.03, 1, 30)]
        steps = np.array([_solve(matrix, gradient, ridge) for matrix, ridge in trials])
        steps = steps.clip(-_LONGEST_STEP, _LONGEST_STEP)
        values = np.nan_to_num(model.log_posterior(theta + steps), nan=-np.inf)
        best = int(values.argmax())
        if not values[best] > value:
            if (damping := damping * 1000) > 1e10:
                break
            continue
        theta, value, damping = theta + steps[best], values[best], max(trials[best][1], 1e-8)
        before, (gradient, curvature, information) = gradient, _expand(model, theta)
        missed = _learned(missed, steps[best], before - gradient, curvature)
    return Mode(theta, -float(value), information, bool(converged))


def _solve(matrix: np.ndarray, gradient: np.ndarray, ridge: float) -> np.ndarray:
    sizes, axes = np.linalg.eigh(matrix)
    return axes @ (axes.T @ gradient / (np.abs(sizes) + ridge))


def _learned(
    missed: np.ndarray, step: np.ndarray, change: np.ndarray, curvature: np.ndarray
) -> np.ndarray:
    """The secant update of Dennis, Gay and Welsch (1981)."""
    bend, wanted = step @ change, change - curvature @ step
    if not bend > 0:
        return missed
    missed = missed * min(1, abs(step @ wanted) / max(abs(step @ missed @ step), 1e-300))
    error = wanted - missed @ step
    half = np.outer(error - change * (error @ step) / (2 * bend), change) / bend
    return missed + half + half.T


def means_and_slopes(model: MovementModel, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's expected count, and the slopes of its logarithm by coefficient."""
    nudged = theta + 1j * COMPLEX_STEP * np.eye(len(theta))
    means = np.hstack([model.expected(values) for values in model.batches(nudged)])
    mean = means[:, 0].real
    return mean, means.imag / (COMPLEX_STEP * mean.clip(1e-250)[:, None])


def _expand(model: MovementModel, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gradient, the curvature to step by, and the expected information."""
    nudged = theta + 1j * COMPLEX_STEP * np.eye(len(theta))
    (mean, slopes), y = means_and_slopes(model, theta), model.counts
    k = model.values(theta[None])["k"][0, model.k_of]
    gradient = slopes.T @ (k * (y - mean) / (k + mean))
    # A share near 0 acts in proportion to itself, so its slope on the log scale is a curvature too.
    falling = np.zeros(len(theta))
    falling[model.slices["moves"]] = -gradient[model.slices["moves"]].clip(max=0)
    gradient += model.log_prior(nudged).imag / COMPLEX_STEP
    other = _prior_curvature(model, theta)
    for i in range(len(theta))[model.slices["k"]]:
        shifted = theta + np.outer([-1, 0, 1], np.eye(len(theta))[i]) * _DIFFERENCE_STEP * 10
        low, here, high = model.log_likelihoods(
            np.outer(mean, [1] * 3), model.values(shifted)["k"]
        ).sum(axis=0)
        gradient[i] += (high - low) / (20 * _DIFFERENCE_STEP)
        other[i, i] += abs(2 * here - low - high) / (10 * _DIFFERENCE_STEP) ** 2
    expected = k * mean / (k + mean)
    observed = expected * (k + y) / (k + mean)
    return (
        gradient,
        (slopes.T * observed) @ slopes + other + np.diag(falling),
        (slopes.T * expected) @ slopes + other,
    )


def _prior_curvature(model: MovementModel, theta: np.ndarray) -> np.ndarray:
    curvature = np.zeros((len(theta), len(theta)))
    for name, span in model.slices.items():
        if n := len(theta[span]):
            shifts = _DIFFERENCE_STEP * np.array([np.eye(n), -np.eye(n)])
            points = theta[span] + shifts[:, :, None] + 1j * COMPLEX_STEP * np.eye(n)
            up, down = model.blocks[name].log_prior(np, points).imag / COMPLEX_STEP
            curvature[span, span] = (down - up + (down - up).T) / (4 * _DIFFERENCE_STEP)
    return curvature
