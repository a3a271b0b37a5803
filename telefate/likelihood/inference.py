"""Estimates, errors and intervals from an optimum, and what the data cannot tell apart."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from telefate.likelihood.engine import COMPLEX_STEP, Optimum
from telefate.likelihood.estimates import BOUNDARY, Z_95, Estimate, not_estimable, wald_interval
from telefate.likelihood.parameters import Kind, split
from telefate.likelihood.profile import Quantities, profile_limits

# Which values get profile-likelihood limits.
Profile = Literal["none", "bounds", "all"]
Name = tuple[str, str]  # parameter and label

_AT_BOUND = 1e-7
# A value is estimable if the flat directions move it by less than this share of its error.
_SLIGHT_DRIFT = 1e-3


def estimate(
    optimum: Optimum,
    quantities: Quantities,
    kinds: Kind | Sequence[Kind],
    names: Sequence[Name],
    profile: Profile = "bounds",
) -> list[Estimate]:
    """Estimate functions of the coefficients; `names` gives each its parameter and label.

    Errors come from the delta method, with exact derivatives. A quantity
    that changes along a flat direction is not estimable and gets no number.
    """

    def quietly(points: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return quantities(points)

    kinds = [kinds] * len(names) if isinstance(kinds, str) else kinds
    beta = optimum.beta[:, None]
    value = quietly(beta)[:, 0]
    se = np.linalg.norm(_slopes(optimum, quietly, optimum.root), axis=1)
    drift = np.linalg.norm(_slopes(optimum, quietly, optimum.flat), axis=1)

    to_bound = np.where(np.array(kinds) == "rate", value, np.minimum(value, 1 - value))
    is_near_bound = (to_bound < _AT_BOUND) | (to_bound < np.minimum(1e-4, 0.05 * se))
    # Slopes vanish on a bound, so a real step must show whether the data hold a value there.
    moved = np.abs(quietly(beta + 0.1 * optimum.flat) - value[:, None])
    is_on_bound = is_near_bound & (moved.max(axis=1, initial=0) < 1e-6)
    # A rate that runs to infinity (every fish lost at once) has no finite error.
    is_finite = se < 50 * value
    is_informed = (drift <= _SLIGHT_DRIFT * se) & is_finite & (to_bound >= _AT_BOUND)

    rows = []
    for i, (name, kind) in enumerate(zip(names, kinds, strict=True)):
        if optimum.converged and is_on_bound[i]:
            rows.append(_on_bound(name, float(round(value[i]))))
        elif optimum.converged and is_informed[i]:
            rows.append(Estimate(*name, value[i], se[i], *wald_interval(value[i], se[i], kind)))
        else:
            rows.append(not_estimable(*name))
    return rows if profile == "none" else _profiled(optimum, quietly, rows, profile == "all")


def _on_bound(name: Name, bound: float) -> Estimate:
    """A value of 0 or 1, which is one of its own limits."""
    lower, upper = (bound, np.nan) if bound == 0 else (np.nan, bound)
    return Estimate(*name, bound, np.nan, lower, upper, BOUNDARY)


def _slopes(optimum: Optimum, quantities: Quantities, directions: np.ndarray) -> np.ndarray:
    """Each quantity's exact derivative along each direction, by a complex step."""
    return quantities(optimum.beta[:, None] + 1j * COMPLEX_STEP * directions).imag / COMPLEX_STEP


def _profiled(
    optimum: Optimum, quantities: Quantities, rows: list[Estimate], every: bool
) -> list[Estimate]:
    """The rows with profile limits: the open one of each value on a bound, or `every` one."""
    wanted = [
        (i, sign)
        for i, row in enumerate(rows)
        for sign, limit in ((-1, row.lower), (1, row.upper))
        if (row.flag == BOUNDARY and np.isnan(limit)) or (every and not row.flag)
    ]
    if not wanted or not optimum.rank:
        return rows
    limits = profile_limits(optimum, quantities, *np.array(wanted).T)
    for (i, sign), limit in zip(wanted, limits, strict=True):
        # A log or logit link never reaches its bound, so the likelihood gives no limit there.
        limit = float(limit) if sign * (limit - rows[i].estimate) > 1e-7 else np.nan
        rows[i] = rows[i]._replace(upper=limit) if sign > 0 else rows[i]._replace(lower=limit)
    return rows


def _shown(optimum: Optimum) -> tuple[Quantities, list[Kind], list[Name]]:
    """The values that a fit reports, with the kind and name of each."""

    def quantities(points: np.ndarray) -> np.ndarray:
        return np.vstack([p.shown(beta) for p, beta in split(optimum.parameters, points)])

    kinds = [p.kind for p in optimum.parameters for _ in p.labels]
    return quantities, kinds, [(p.name, label) for p in optimum.parameters for label in p.labels]


def parameter_estimates(optimum: Optimum, profile: Profile = "bounds") -> list[Estimate]:
    """Every level of every parameter that is not fixed, and then the slopes."""
    slopes = [row for row in link_coefficients(optimum) if row.is_slope]
    return estimate(optimum, *_shown(optimum), profile) + slopes


def link_coefficients(optimum: Optimum) -> list[Estimate]:
    """The intercepts, effects and slopes of the parameters that are linear on a link scale."""
    rows = []
    directions = np.column_stack([optimum.beta, optimum.root, optimum.flat])
    for parameter, its_directions in split(optimum.parameters, directions):
        if parameter.matrix is None:
            continue
        for label, weights in parameter.matrix.effects.items():
            (value,), spread, drift = np.split(weights @ its_directions, [1, 1 + optimum.rank])
            se = float(np.linalg.norm(spread))
            if optimum.converged and np.linalg.norm(drift) <= _SLIGHT_DRIFT * se:
                lower, upper = value - Z_95 * se, value + Z_95 * se
                rows.append(Estimate(parameter.name, label, value, se, lower, upper))
            else:
                rows.append(not_estimable(parameter.name, label))
    return rows


def confounded(optimum: Optimum) -> list[list[str]]:
    """The sets of values that can change together without changing the likelihood."""
    from scipy.sparse.csgraph import connected_components

    if not optimum.converged:
        return []
    quantities, kinds, names = _shown(optimum)
    rows = estimate(optimum, quantities, kinds, names, "none")
    loose = np.flatnonzero([np.isnan(row.estimate) for row in rows])
    drift = _slopes(optimum, quantities, optimum.flat)[loose]
    drift /= np.maximum(np.linalg.norm(drift, axis=1, keepdims=True), 1e-300)
    move_together = np.abs(drift @ drift.T) > _SLIGHT_DRIFT
    n_sets, set_of = connected_components(move_together)
    written = [f"{parameter}({label})" for parameter, label in names]
    return [[written[i] for i in loose[set_of == number]] for number in range(n_sets)]
