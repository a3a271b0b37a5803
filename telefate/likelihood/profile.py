"""Profile-likelihood limits: how far a quantity can go while the fit stays nearly as good."""

from collections.abc import Callable

import numpy as np

from telefate.likelihood.engine import COMPLEX_STEP, Optimum
from telefate.likelihood.estimates import Z_95
from telefate.likelihood.restarts import bfgs_update

# From coefficients at several trial points, some quantities at each.
Quantities = Callable[[np.ndarray], np.ndarray]

_DROP = Z_95**2 / 2
_MAX_STEPS = 25
_SETTLED = 1e-2
_MOST_POINTS = 2000
_FAR = 200  # standard errors: a limit beyond this is no limit


def profile_limits(
    optimum: Optimum, quantities: Quantities, rows: np.ndarray, signs: np.ndarray
) -> np.ndarray:
    """The upper (sign 1) or lower (-1) 95% limit of each of `rows`; NaN where none was found.

    All are sought at once by the method of Venzon and Moolgavkar (1988), with the curvature
    learned on the way. Those that do not settle are left to a general optimiser.
    """
    axes = np.hstack([optimum.root, optimum.flat])
    top = optimum.objective(optimum.beta[:, None])[0][0]

    # A point z is measured from the optimum along those axes, so in standard errors.
    def height(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far the log-likelihood is above the contour of the limits, and its gradient."""
        value, gradient = optimum.objective(optimum.beta[:, None] + axes @ z)
        return value - top + _DROP, axes.T @ gradient

    def quantity(z: np.ndarray, which: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value of some quantities, signed so that outward is up, and the gradient."""
        points = optimum.beta[:, None] + axes @ z
        value, gradient = _values_and_gradients(quantities, points, rows[which])
        return signs[which] * value, signs[which] * (axes.T @ gradient)

    first = _first_guesses(optimum, quantities, rows, signs)
    above_contour, uphill = height(first)
    # Where the likelihood leaves a bound very slowly, a guess from its curvature is far too long.
    for _ in range(5):
        if not (is_far := above_contour < -_DROP).any():
            break
        first[:, is_far] *= (_DROP / (_DROP - above_contour[is_far])) ** 0.3
        above_contour, uphill = height(first)

    z = first.copy()
    unsettled = np.arange(len(rows))
    limits = np.full(len(rows), np.nan)
    inverses = [np.eye(len(z))] * len(rows)
    for _ in range(_MAX_STEPS):
        value, outward = quantity(z[:, unsettled], unsettled)
        steps = np.array(
            [
                _step(inverses[k], above_contour[i], uphill[:, i], outward[:, i])
                for i, k in enumerate(unsettled)
            ]
        ).T
        size = np.linalg.norm(steps, axis=0)
        is_settled = (size < _SETTLED) & (np.abs(above_contour) < 3 * _SETTLED)
        limits[unsettled[is_settled]] = (value + (steps * outward).sum(axis=0))[is_settled]
        goes_on = ~is_settled & np.isfinite(size)
        unsettled = unsettled[goes_on]
        if not len(unsettled):
            break
        steps = steps[:, goes_on] / np.maximum(1, size[goes_on])
        before = uphill[:, goes_on]
        z[:, unsettled] += steps
        above_contour, uphill = height(z[:, unsettled])
        for i, k in enumerate(unsettled):
            inverses[k] = bfgs_update(inverses[k], steps[:, i], before[:, i] - uphill[:, i])
    for k in np.flatnonzero(np.isnan(limits)).tolist():
        limits[k] = _one_limit(height, quantity, first[:, k], k)
    return signs * limits


def _step(
    inverse: np.ndarray, above_contour: float, uphill: np.ndarray, outward: np.ndarray
) -> np.ndarray:
    """To the point of the contour that lies furthest outward, were the likelihood quadratic."""
    up, out = inverse @ uphill, inverse @ outward
    with np.errstate(all="ignore"):
        return up + out * np.sqrt(max(2 * above_contour + uphill @ up, 0) / (outward @ out))


def _first_guesses(
    optimum: Optimum, quantities: Quantities, rows: np.ndarray, signs: np.ndarray
) -> np.ndarray:
    """Of the steps to each coefficient's limits, the one that takes each quantity furthest."""
    z = Z_95 * optimum.root.T / np.maximum(np.linalg.norm(optimum.root, axis=1), 1e-300)
    z = np.hstack([z, -z])
    reached = signs[:, None] * quantities(optimum.beta[:, None] + optimum.root @ z)[rows]
    best = z[:, np.nan_to_num(reached, nan=-np.inf).argmax(axis=1)]
    return np.vstack([best, np.zeros((optimum.flat.shape[1], len(rows)))])


def _values_and_gradients(
    quantities: Quantities, points: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's value and gradient at its own point."""
    n = len(points)
    nudged, batch = [], max(1, _MOST_POINTS // n)
    for first in range(0, len(rows), batch):
        some_points, which = points[:, first : first + batch], rows[first : first + batch]
        trials = some_points[:, :, None] + 1j * COMPLEX_STEP * np.eye(n)[:, None]
        values = quantities(trials.reshape(n, -1)).reshape(-1, len(which), n)
        nudged.append(values[which, np.arange(len(which))])
    whole = np.concatenate(nudged)
    return whole[:, 0].real, whole.imag.T / COMPLEX_STEP


def _one_limit(height: Callable, quantity: Callable, start: np.ndarray, k: int) -> float:
    from scipy.optimize import minimize

    which = np.array([k])
    scale = np.linalg.norm(quantity(start[:, None], which)[1])
    if not scale > 0:
        return np.nan

    def loss(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = quantity(z[:, None], which)
        return -value[0] / scale, -gradient[:, 0] / scale

    constraint = {
        "type": "ineq",
        "fun": lambda z: height(z[:, None])[0][0],
        "jac": lambda z: height(z[:, None])[1][:, 0],
    }
    found = minimize(loss, start, jac=True, method="SLSQP", constraints=constraint, tol=1e-7)
    return -found.fun * scale if found.success and np.abs(found.x).max() < _FAR else np.nan
