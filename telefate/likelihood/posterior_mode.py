"""The engine for models with hundreds of coefficients, whose priors keep every one finite.

Newton steps would need the whole curvature at each step. Here a quasi-Newton climb finds the
mode, and the curvature is worked out once, there, and only in the directions that matter.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from telefate.likelihood.engine import Optimum

# From one vector of coefficients, the log posterior and its exact gradient.
LogPosterior = Callable[[np.ndarray], tuple[float, np.ndarray]]

_DIFFERENCE_STEP = 1e-5
_LEAST_GAIN = 0.01  # a climb ends when `_PATIENCE` steps together gain less than this
_PATIENCE = 6
_N_SIGNS = 5
_SLIGHTEST_CURVATURE = 1e-3
_GAIN_LEFT = 0.25  # at a mode, a Newton step would gain less than this


class Climb(NamedTuple):
    beta: np.ndarray
    value: float


@np.errstate(all="ignore")  # a trial point may be absurd; it is then turned down
def climb(
    log_posterior: LogPosterior, beta: np.ndarray, axes: np.ndarray, most_steps: int = 400
) -> Climb:
    """Go uphill by L-BFGS. Each column of `axes` is a step of about one standard error."""
    values: list[float] = []

    def downhill(steps: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = log_posterior(beta + axes @ steps)
        if not np.isfinite(value + gradient.sum()):
            return 1e12, np.zeros(len(steps))
        return -value, -gradient @ axes

    def stop_when_level(intermediate_result: OptimizeResult) -> None:
        values.append(intermediate_result.fun)
        if len(values) > _PATIENCE and values[-1 - _PATIENCE] - values[-1] < _LEAST_GAIN:
            raise StopIteration

    options = {"maxiter": most_steps, "maxcor": 25, "ftol": 0, "gtol": 2e-3}
    found = minimize(
        downhill,
        np.zeros(axes.shape[1]),
        jac=True,
        method="L-BFGS-B",
        callback=stop_when_level,
        options=options,
    )
    return Climb(beta + axes @ found.x, -found.fun)


def step_sizes(log_posterior: LogPosterior, beta: np.ndarray, largest: np.ndarray) -> np.ndarray:
    """Roughly one standard error of each coefficient, from the curvature along random signs."""
    random = np.random.default_rng(0)
    gradient = log_posterior(beta)[1]
    sizes = np.minimum(largest, 0.3)
    bends = [
        _bend(log_posterior, beta, gradient, random.choice([-1, 1], len(beta)) * sizes) / sizes
        for _ in range(_N_SIGNS)
    ]
    return np.fmin(np.mean(np.square(bends), axis=0) ** -0.25, largest)


@np.errstate(all="ignore")
def at_mode(
    log_posterior: LogPosterior,
    beta: np.ndarray,
    sizes: np.ndarray,
    wanted: np.ndarray,
    targets: np.ndarray | None = None,
    n_rounds: int = 0,
) -> Optimum:
    """The normal approximation at `beta`, as far as it bears on the `wanted` coefficients.

    It spans their directions, and then those of the others that most widen the errors of the
    `targets`, each a row of weights on the coefficients. Each round adds one direction for each
    target, as conjugate gradients would. `sizes` are rough standard errors.
    """
    value, gradient = log_posterior(beta)

    def bend(direction: np.ndarray) -> np.ndarray:
        return sizes * _bend(log_posterior, beta, gradient, sizes * direction)

    directions = np.eye(len(beta))[wanted]
    bends = np.array([bend(direction) for direction in directions])
    for target in [] if targets is None else [*(targets * sizes)] * n_rounds:
        root = _root(directions, bends)
        unexplained = target - (directions @ target) @ root @ root.T @ bends
        unexplained -= (directions @ unexplained) @ directions
        if (length := np.linalg.norm(unexplained)) > 1e-4 * np.linalg.norm(target):
            directions = np.vstack([directions, unexplained / length])
            bends = np.vstack([bends, bend(directions[-1])])

    root = sizes[:, None] * directions.T @ _root(directions, bends)
    gain_left = np.sum((gradient @ root) ** 2) / 2
    return Optimum(
        parameters=[],
        objective=partial(_at_points, log_posterior),
        beta=beta,
        log_likelihood=value,
        converged=bool(np.isfinite(bends).all() and gain_left < _GAIN_LEFT),
        root=root,
        flat=np.zeros((len(beta), 0)),
    )


def _bend(
    log_posterior: LogPosterior, beta: np.ndarray, gradient: np.ndarray, direction: np.ndarray
) -> np.ndarray:
    """The information matrix times a direction."""
    return (gradient - log_posterior(beta + _DIFFERENCE_STEP * direction)[1]) / _DIFFERENCE_STEP


def _root(directions: np.ndarray, bends: np.ndarray) -> np.ndarray:
    """A root of the covariance, in the coordinates of the directions."""
    information = np.nan_to_num(directions @ bends.T)
    curvature, axes = np.linalg.eigh((information + information.T) / 2)
    # Just short of a mode, a slight curvature can have the wrong sign.
    return axes / np.sqrt(np.maximum(np.abs(curvature), _SLIGHTEST_CURVATURE))


def _at_points(log_posterior: LogPosterior, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, gradients = zip(*map(log_posterior, points.T), strict=True)
    return np.array(values), np.array(gradients).T
