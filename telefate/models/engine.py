"""Maximum likelihood for any model that gives its log-likelihood and exact gradient."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from telefate.models.estimates import BOUNDARY, Z_95, Estimate, not_estimable, wald_interval
from telefate.models.parameters import Kind, Parameter, Values, cell_values, split

# From each parameter's cell values, the log-likelihood and its gradient by cell.
Likelihood = Callable[[Values], tuple[np.ndarray, Values]]

COMPLEX_STEP = 1e-30

_DIFFERENCE_STEP = 1e-5
_FLAT = 1e-5  # scaled curvature below which the data say nothing; rounding reaches 1e-7
_MAX_STEPS = 300


@dataclass(frozen=True)
class Optimum:
    """A fitted model, with the curvature split into what the data do and do not inform.

    Attributes
    ----------
    root : covariance of the coefficients is ``root @ root.T``.
    flat : the directions along which the likelihood does not change.
    """

    parameters: list[Parameter]
    beta: np.ndarray
    log_likelihood: float
    converged: bool
    root: np.ndarray
    flat: np.ndarray

    @property
    def rank(self) -> int:
        """How many parameters the data can tell apart."""
        return self.root.shape[1]

    def estimate(
        self,
        quantities: Callable[[Values], np.ndarray],
        kind: Kind,
        names: Sequence[tuple[str, str]],
    ) -> list[Estimate]:
        """Estimate functions of the cell values; `names` gives each its parameter and label.

        Errors come from the delta method, with exact derivatives. A quantity
        that changes along a flat direction is not estimable and gets no number.
        """

        def at(shifts: np.ndarray) -> np.ndarray:
            with np.errstate(all="ignore"):
                return quantities(cell_values(self.parameters, self.beta[:, None] + shifts))

        def slopes(directions: np.ndarray) -> np.ndarray:
            return np.linalg.norm(at(1j * COMPLEX_STEP * directions).imag / COMPLEX_STEP, axis=1)

        value = at(np.zeros((len(self.beta), 1)))[:, 0]
        se, drift = slopes(self.root), slopes(self.flat)
        room = value if kind == "rate" else np.minimum(value, 1 - value)
        # Slopes vanish on a bound, so a real step must show whether the data hold a value there.
        held = np.abs(at(0.1 * self.flat) - value[:, None]).max(axis=1, initial=0) < 1e-6
        on_bound = held & ((room < 1e-7) | (room < np.minimum(1e-4, 0.05 * se)))
        # A rate that runs to infinity (every fish lost at once) has no finite error.
        informed = (drift <= 1e-3 * se) & (se < 50 * value) & (room >= 1e-7)
        reach = at(self._profile_steps())
        rows = []
        for i, name in enumerate(names):
            if not (self.converged and (on_bound[i] or informed[i])):
                rows.append(not_estimable(*name))
            elif on_bound[i]:
                rows.append(_on_bound(name, round(value[i]), reach[i]))
            else:
                rows.append(Estimate(*name, value[i], se[i], *wald_interval(value[i], se[i], kind)))
        return rows

    def _profile_steps(self) -> np.ndarray:
        """Steps to each coefficient's 95% limit, with the others following.

        Where the likelihood falls linearly from a bound, these reach the profile
        limit. A log or logit link never reaches its bound, so it gives no limit.
        """
        if any(p.design is not None for p in self.parameters):
            return np.zeros((len(self.beta), 0))
        covariance = self.root @ self.root.T
        return Z_95 * covariance / np.sqrt(np.maximum(np.diag(covariance), 1e-300))


def _on_bound(name: tuple[str, str], bound: float, reach: np.ndarray) -> Estimate:
    far = np.abs(reach - bound).max(initial=0)
    far = far if far > 1e-7 else np.nan
    lower, upper = (0.0, far) if bound == 0 else (1 - far, 1.0)
    return Estimate(*name, float(bound), np.nan, lower, upper, BOUNDARY)


def maximise(
    likelihood: Likelihood, parameters: list[Parameter], starts: Mapping[str, float]
) -> Optimum:
    """Fit by damped Newton steps, from every level of a parameter at its value in `starts`."""
    beta = np.concatenate([p.coefficients(starts[p.name]) for p in parameters])
    point = _expand(likelihood, parameters, beta)
    damping = 1e-2
    for _ in range(_MAX_STEPS):
        if point.is_maximum or damping > 1e8:
            break
        trial = _expand(likelihood, parameters, point.beta + point.step(damping))
        # The slack lets the last steps through, whose gain is lost in rounding.
        if trial.value >= point.value - 1e-13 * abs(point.value):
            point, damping = trial, max(damping / 10, 1e-7)
        else:
            damping = max(damping * 10, 1e-2)
    informed = point.curvature > _FLAT
    return Optimum(
        parameters=parameters,
        beta=point.beta,
        log_likelihood=point.value,
        converged=point.gain < 1e-7 and point.curvature.min(initial=0) > -1e-3,
        root=point.axes[:, informed] / np.sqrt(point.curvature[informed]),
        flat=point.axes[:, ~informed],
    )


@dataclass(frozen=True)
class _Expansion:
    """The log-likelihood to second order, along the axes of the scaled information matrix."""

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
        saddle = self.curvature < -np.clip(np.sqrt(self.gain), 10 * _FLAT, 0.05)
        push = np.maximum(np.abs(self.slope), -0.5 * self.curvature * saddle)
        step = self.axes @ (np.copysign(push, self.slope) / (np.abs(self.curvature) + damping))
        return step / max(1.0, np.abs(step).max())


def _expand(likelihood: Likelihood, parameters: list[Parameter], beta: np.ndarray) -> _Expansion:
    """One batched call gives the gradient and, by its central differences, the information."""
    n = len(beta)
    shifts = _DIFFERENCE_STEP * np.eye(n)
    points = beta[:, None] + np.hstack([np.zeros((n, 1)), shifts, -shifts])
    value, by_cell = likelihood(cell_values(parameters, points))
    gradient = np.vstack(
        [p.pull_back(own, by_cell[p.name]) for p, own in split(parameters, points)]
    )
    information = (gradient[:, n + 1 :] - gradient[:, 1 : n + 1]) / (2 * _DIFFERENCE_STEP)
    if not np.isfinite(information).all():
        return _Expansion(beta, -np.inf, np.eye(n), np.ones(n), np.zeros(n))
    scale = np.sqrt(np.maximum(np.abs(np.diag(information)), 1))
    curvature, axes = np.linalg.eigh((information + information.T) / 2 / np.outer(scale, scale))
    axes = axes / scale[:, None]
    return _Expansion(beta, float(value[0]), axes, axes.T @ gradient[:, 0], curvature)
