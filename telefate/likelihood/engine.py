"""Maximum likelihood for any model that gives its log-likelihood and exact gradient."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from telefate.likelihood.parameters import (
    Parameter,
    Values,
    cell_values,
    split,
    starting_coefficients,
)
from telefate.likelihood.restarts import Objective, highest_climb, scattered

# From each parameter's cell values, the log-likelihood and its gradient by cell.
Likelihood = Callable[[Values], tuple[np.ndarray, Values]]

COMPLEX_STEP = 1e-30

_DIFFERENCE_STEP = 1e-5
_FLAT = 1e-5  # scaled curvature below which the data say nothing; rounding reaches 1e-7
_MAX_STEPS = 300
_SAME_LOG_LIKELIHOOD = 1e-6

RESTARTS = 6


@dataclass(frozen=True)
class Optimum:
    """A fitted model, with the curvature split into what the data do and do not inform.

    Attributes
    ----------
    beta : the coefficients.
    root : their covariance is ``root @ root.T``. It has a column for each informed direction.
    flat : a column for each direction along which the likelihood does not change.
    """

    parameters: list[Parameter]
    objective: Objective
    beta: np.ndarray
    log_likelihood: float
    converged: bool
    root: np.ndarray
    flat: np.ndarray

    @property
    def rank(self) -> int:
        """How many parameters the data can tell apart."""
        return self.root.shape[1]

    def values(self, points: np.ndarray) -> Values:
        return cell_values(self.parameters, points)

    def inflated(self, c_hat: float) -> "Optimum":
        """With variances and profile limits for data `c_hat` times as variable."""
        objective = partial(_divided, self.objective, c_hat)
        return replace(self, objective=objective, root=self.root * np.sqrt(c_hat))


def _divided(
    objective: Objective, c_hat: float, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    value, gradient = objective(points)
    return value / c_hat, gradient / c_hat


@np.errstate(all="ignore")  # a trial point may be absurd; it is then turned down
def maximise(
    likelihood: Likelihood,
    parameters: list[Parameter],
    starts: Mapping[str, float],
    restarts: int = 0,
) -> Optimum:
    """Fit from every level of a parameter at its value in `starts`.

    That many `restarts` then look for a higher optimum. A fit that fails always gets some.
    """
    objective = partial(_objective, likelihood, parameters)
    best = _newton(objective, parameters, starting_coefficients(parameters, starts))
    if best.converged and not restarts:
        return best

    # The first fit's curvature tells the climbs how far to step, but never more than 1.
    axes = np.hstack([best.root, best.flat])
    axes /= np.maximum(1, np.abs(axes).max(axis=0))
    points = scattered(parameters, starts, restarts or RESTARTS)
    beta, log_likelihood = highest_climb(objective, points, covariance=axes @ axes.T)
    is_higher = log_likelihood > best.log_likelihood + _SAME_LOG_LIKELIHOOD
    if best.converged and not is_higher:
        return best
    other = _newton(objective, parameters, beta)
    return other if other.log_likelihood > best.log_likelihood - _SAME_LOG_LIKELIHOOD else best


def _objective(
    likelihood: Likelihood, parameters: list[Parameter], points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(all="ignore"):
        value, by_cell = likelihood(cell_values(parameters, points))
        by_coefficient = [
            parameter.pull_back(beta, by_cell[parameter.name])
            for parameter, beta in split(parameters, points)
        ]
    return value, np.vstack(by_coefficient)


def _newton(objective: Objective, parameters: list[Parameter], beta: np.ndarray) -> Optimum:
    """Damped Newton steps."""
    point = _expand(objective, beta)
    damping = 1e-2
    for _ in range(_MAX_STEPS):
        if point.is_maximum or damping > 1e8:
            break
        trial = _expand(objective, point.beta + point.step(damping))
        # The slack lets the last steps through, whose gain is lost in rounding.
        if trial.value >= point.value - 1e-13 * abs(point.value):
            point, damping = trial, max(damping / 10, 1e-7)
        else:
            damping = max(damping * 10, 1e-2)
    informed = point.curvature > _FLAT
    return Optimum(
        parameters=parameters,
        objective=objective,
        beta=point.beta,
        log_likelihood=point.value,
        converged=point.gain < 1e-7 and point.curvature.min(initial=0) > -1e-3,
        root=point.axes[:, informed] / np.sqrt(point.curvature[informed]),
        flat=point.axes[:, ~informed],
    )


@dataclass(frozen=True)
class _Expansion:
    """The log-likelihood about `beta`, to second order.

    Attributes
    ----------
    axes : a column for each eigenvector of the scaled information matrix.
    slope, curvature : along each axis. Curvature is positive where the likelihood bends down.
    """

    beta: np.ndarray
    value: float
    axes: np.ndarray
    slope: np.ndarray
    curvature: np.ndarray

    @property
    def gain(self) -> float:
        """Twice what a full Newton step would add to the log-likelihood."""
        return float(np.sum(self.slope**2 / (np.abs(self.curvature) + _FLAT)))

    @property
    def is_maximum(self) -> bool:
        return self.gain < 1e-13 and self.curvature.min(initial=0) > -10 * _FLAT

    def step(self, damping: float) -> np.ndarray:
        # A value stuck on a bound that it should leave sits at a saddle, with no slope to follow.
        least_bend = np.clip(np.sqrt(self.gain), 10 * _FLAT, 0.05)
        is_saddle = self.curvature < -least_bend
        push = np.maximum(np.abs(self.slope), np.where(is_saddle, -0.5 * self.curvature, 0))
        along_axes = np.copysign(push, self.slope) / (np.abs(self.curvature) + damping)
        step = self.axes @ along_axes
        return step / max(1.0, np.abs(step).max())


def _expand(objective: Objective, beta: np.ndarray) -> _Expansion:
    """One batched call gives the gradient and, by its central differences, the information."""
    n = len(beta)
    shifts = _DIFFERENCE_STEP * np.eye(n)
    points = beta[:, None] + np.hstack([np.zeros((n, 1)), shifts, -shifts])
    value, gradient = objective(points)
    at_beta, above, below = gradient[:, 0], gradient[:, 1 : n + 1], gradient[:, n + 1 :]
    information = (below - above) / (2 * _DIFFERENCE_STEP)
    if not np.isfinite(information).all():
        return _Expansion(beta, -np.inf, np.eye(n), np.ones(n), np.zeros(n))
    scale = np.sqrt(np.maximum(np.abs(np.diag(information)), 1))
    symmetric = (information + information.T) / 2
    curvature, axes = np.linalg.eigh(symmetric / np.outer(scale, scale))
    axes = axes / scale[:, None]
    return _Expansion(beta, float(value[0]), axes, axes.T @ at_beta, curvature)
