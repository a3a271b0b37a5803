"""The coordinates that the sampler moves in. They change its speed, and never the posterior.

A Dirichlet weight of 0.0001 gives a logit that is nearly flat for 10,000 units below a cliff, and
a log-uniform prior has walls. No one step size suits either. So a long tail is drawn in by
x = z - exp(bend - z), which leaves the cliff its own scale, and a range is stretched over the whole
line. Then the information at the mode takes out the scales and correlations.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import logit, wrightomega

from telefate.models.movement.mode import Mode
from telefate.models.movement.model import MovementModel

_LONG_TAIL = 0.9  # a flat prior's tail, of 1, needs no help


@dataclass(frozen=True)
class Scale:
    """Arrays by coefficient. A point u is first taken to z = `centre` + `root` u."""

    is_bent: np.ndarray
    bend: np.ndarray
    is_ranged: np.ndarray
    low: np.ndarray
    width: np.ndarray
    centre: np.ndarray
    root: np.ndarray

    def coefficients(self, u: Any, xp: Any = np) -> tuple[Any, Any]:
        """The model's coefficients, and the log of each one's slope in z."""
        z = self.centre + u @ self.root.T
        below = xp.where(self.is_bent, self.bend - z, -np.inf)
        log_share, log_rest = -xp.logaddexp(0, -z), -xp.logaddexp(0, z)
        return (
            xp.where(self.is_ranged, self.low + self.width * xp.exp(log_share), z - xp.exp(below)),
            xp.where(
                self.is_ranged, np.log(self.width) + log_share + log_rest, xp.log1p(xp.exp(below))
            ),
        )


def scale_at(model: MovementModel, mode: Mode) -> Scale:
    tail, low, high = np.array([s for block in model.blocks.values() for s in block.shapes]).T
    is_bent, is_ranged = tail < _LONG_TAIL, np.isfinite(low)
    low, width = np.where(is_ranged, low, 0), np.where(is_ranged, high - low, 1)
    # The cliff is where the curvature, which grows as exp(x), reaches 1.
    curvature = np.maximum(np.diag(mode.information), tail).clip(max=1)
    bend = mode.theta - np.log(curvature) - 1
    centre = np.select(
        [is_bent, is_ranged],
        [
            mode.theta + wrightomega(bend - mode.theta),
            logit(((mode.theta - low) / width).clip(1e-3, 1 - 1e-3)),
        ],
        mode.theta,
    )
    plain = Scale(is_bent, bend, is_ranged, low, width, centre, np.eye(len(centre)))
    slopes = np.exp(plain.coefficients(0 * centre)[1])
    # A bent or stretched prior has a spread near 1.5 by itself.
    of_prior = np.where(is_bent | is_ranged, 0.5, 0.01)
    precision = mode.information * np.outer(slopes, slopes) + np.diag(of_prior)
    # The symmetric root keeps each axis near one coefficient, whose scale warm-up can then correct.
    size = np.sqrt(np.diag(precision))
    sizes, axes = np.linalg.eigh(precision / np.outer(size, size))
    return replace(plain, root=(axes / np.sqrt(sizes.clip(1e-10))) @ axes.T / size[:, None])
