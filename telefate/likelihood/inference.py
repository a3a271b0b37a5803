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
Name = tuple[str, str]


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
    se, drift = (
        np.linalg.norm(_slopes(optimum, quietly, axes), axis=1)
        for axes in (optimum.root, optimum.flat)
    )
    room = np.where(np.array(kinds) == "rate", value, np.minimum(value, 1 - value))
    # Slopes vanish on a bound, so a real step must show whether the data hold a value there.
    held = np.abs(quietly(beta + 0.1 * optimum.flat) - value[:, None]).max(axis=1, initial=0) < 1e-6
    on_bound = held & ((room < 1e-7) | (room < np.minimum(1e-4, 0.05 * se)))
    # A rate that runs to infinity (every fish lost at once) has no finite error.
    informed = (drift <= 1e-3 * se) & (se < 50 * value) & (room >= 1e-7)
    rows = []
    for i, (name, kind) in enumerate(zip(names, kinds, strict=True)):
        if not (optimum.converged and (on_bound[i] or informed[i])):
            rows.append(not_estimable(*name))
        elif on_bound[i]:
            bound = float(round(value[i]))
            limits = (np.nan, bound) if bound else (bound, np.nan)
            rows.append(Estimate(*name, bound, np.nan, *limits, BOUNDARY))
        else:
            rows.append(Estimate(*name, value[i], se[i], *wald_interval(value[i], se[i], kind)))
    return rows if profile == "none" else _profiled(optimum, quietly, rows, profile == "all")


def _slopes(optimum: Optimum, quantities: Quantities, directions: np.ndarray) -> np.ndarray:
    return quantities(optimum.beta[:, None] + 1j * COMPLEX_STEP * directions).imag / COMPLEX_STEP


def _profiled(
    optimum: Optimum, quantities: Quantities, rows: list[Estimate], every: bool
) -> list[Estimate]:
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
    def quantities(points: np.ndarray) -> np.ndarray:
        return np.vstack([p.shown(own) for p, own in split(optimum.parameters, points)])

    kinds = [p.kind for p in optimum.parameters for _ in p.labels]
    return quantities, kinds, [(p.name, label) for p in optimum.parameters for label in p.labels]


def parameter_estimates(optimum: Optimum, profile: Profile = "bounds") -> list[Estimate]:
    """Every level of every parameter that is not fixed, and then the slopes."""
    slopes = [row for row in link_coefficients(optimum) if row.label.startswith("slope")]
    return estimate(optimum, *_shown(optimum), profile) + slopes


def link_coefficients(optimum: Optimum) -> list[Estimate]:
    """The intercepts, effects and slopes of the parameters that are linear on a link scale."""
    rows = []
    directions = np.column_stack([optimum.beta, optimum.root, optimum.flat])
    for p, own in split(optimum.parameters, directions):
        for label, weights in p.matrix.effects.items() if p.matrix else ():
            value, spread, drift = np.split(weights @ own, [1, 1 + optimum.rank])
            se = float(np.linalg.norm(spread))
            if optimum.converged and np.linalg.norm(drift) <= 1e-3 * se:
                limits = value[0] + np.array([-Z_95, Z_95]) * se
                rows.append(Estimate(p.name, label, value[0], se, *limits))
            else:
                rows.append(not_estimable(p.name, label))
    return rows


def confounded(optimum: Optimum) -> list[list[str]]:
    """The sets of values that can change together without changing the likelihood."""
    from scipy.sparse.csgraph import connected_components

    quantities, kinds, names = _shown(optimum)
    rows = estimate(optimum, quantities, kinds, names, "none")
    loose = np.flatnonzero([np.isnan(row.estimate) and optimum.converged for row in rows])
    drift = _slopes(optimum, quantities, optimum.flat)[loose]
    drift /= np.maximum(np.linalg.norm(drift, axis=1, keepdims=True), 1e-300)
    n_sets, set_of = connected_components(np.abs(drift @ drift.T) > 1e-3)
    return [["{}({})".format(*names[i]) for i in loose[set_of == k]] for k in range(n_sets)]
