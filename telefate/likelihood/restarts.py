"""A search for higher optima, from scattered starts that all climb at once."""

from collections.abc import Callable, Mapping

import numpy as np

from telefate.likelihood.parameters import Parameter

# From coefficients at several trial points, the log-likelihood and its gradient at each.
Objective = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_MAX_STEPS = 80
_SMALL_GAIN = 0.05


def scattered(parameters: list[Parameter], starts: Mapping[str, float], n: int) -> np.ndarray:
    """Coefficients for `n` seeded starts: any probability, and rates within about 20 times."""
    random = np.random.default_rng(0)

    def draw(parameter: Parameter) -> np.ndarray:
        if parameter.kind == "rate":
            value = starts[parameter.name] * random.lognormal(0, 1.5)
        else:
            value = random.uniform(0.05, 0.95)
        return parameter.coefficients(value) * random.lognormal(0, 0.2, parameter.size)

    return np.array([np.concatenate([draw(p) for p in parameters]) for _ in range(n)]).T


def highest_climb(
    objective: Objective, points: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, float]:
    """The best point that BFGS reaches from any of `points`, roughly, and its value."""
    value, gradient = objective(points)
    points, gradient = points.T.copy(), gradient.T.copy()
    inverse = np.array([covariance] * len(value))
    reach = np.ones(len(value))  # the share of its full step that each climb takes
    for _ in range(_MAX_STEPS):
        steps = np.einsum("kij,kj->ki", inverse, gradient)
        expected_gain = (steps * gradient).sum(axis=1) * reach
        if not (expected_gain > _SMALL_GAIN).any():
            break
        too_long_by = np.maximum(1, 2 * np.abs(steps).max(axis=1))
        steps *= (reach / too_long_by)[:, None]
        new_value, new_gradient = objective((points + steps).T)
        is_higher = (new_value > value) & np.isfinite(new_gradient).all(axis=0)
        reach = np.where(is_higher, np.minimum(1, 3 * reach), reach / 4)
        for climb in np.flatnonzero(is_higher):
            fall = gradient[climb] - new_gradient[:, climb]
            inverse[climb] = bfgs_update(inverse[climb], steps[climb], fall)
            points[climb] += steps[climb]
            value[climb] = new_value[climb]
            gradient[climb] = new_gradient[:, climb]
    best = np.nan_to_num(value, nan=-np.inf).argmax()
    return points[best], float(value[best])


def bfgs_update(inverse: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The inverse curvature, given the fall in the gradient over a step."""
    bend = step @ change
    if not bend > 1e-12:
        return inverse
    moved = inverse @ change
    half = np.outer(step, ((1 + change @ moved / bend) * step / 2 - moved) / bend)
    return inverse + half + half.T
