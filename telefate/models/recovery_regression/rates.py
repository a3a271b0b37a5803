"""The arithmetic of Ahrenholz (1981), with his equation numbers. Rates are per year."""

from collections.abc import Sequence
from math import nan

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel, stdtrit

from telefate.likelihood.estimates import Estimate, not_estimable

IMPOSSIBLE = "impossible"


def exploitation(f: float, z: float) -> float:
    """The share of fish caught in a year, u = F A / Z (equations 5 and 10)."""
    return f * exprel(-z)


def split_mortality(z: float, shares: np.ndarray, type_c: bool) -> dict[str, float]:
    """u, F and M, from Z and the share of the tags that was recovered in each year."""
    steady = shares[1:] if type_c else shares
    # Equations 2 and 5: F if every tag was alive when the steady years began.
    f = steady.sum() / (len(steady) * exprel(-len(steady) * z))
    if not type_c:
        return {"u": exploitation(f, z), "F": f, "M": z - f}

    def gap(z1: float) -> float:
        """Equations 3 and 4 agree where the first year has the M of the later ones."""
        return (z1 - shares[0] / exprel(-z1)) - (z - f * np.exp(z1))

    z1 = brentq(gap, min(z, 0) - f - 1, max(z, 0) + 100)
    later = f * np.exp(z1)
    first_year = {"Z1": z1, "F1": shares[0] / exprel(-z1)}
    return {"u": exploitation(later, z), "F": later, "M": z - later} | first_year


def fishing_from_exploitation(u: float, m: float) -> float:
    """The F that catches the share `u`. It is below the bound because u >= F / (1 + Z)."""
    return brentq(lambda f: exploitation(f, f + m) - u, 0, (1 + m) / (1 - u))


def fishing_from_survivors(caught: float, survivors: float, m: float) -> float:
    """The F of a year that ended with `survivors` (equation 9)."""
    ratio = caught / survivors
    # F is greatest if nothing else kills fish.
    return brentq(lambda f: f * exprel(f + m) - ratio, 0, np.log1p(ratio) + 1)


def regress(label: str, runs: Sequence[np.ndarray], weights: Sequence[np.ndarray]) -> Estimate:
    """Z from the fall of log recoveries, with each run of years scaled to the same sum.

    Years with no recoveries are left out. Runs of one length share an intercept.
    """
    year = np.concatenate([np.arange(len(run), dtype=float) for run in runs])
    length = np.concatenate([np.full(len(run), len(run)) for run in runs])
    scaled = np.concatenate([run / (run.sum() or 1) for run in runs])
    kept = scaled > 0
    x, y, weight = year[kept], np.log(scaled[kept]), np.concatenate(weights)[kept]
    lengths = np.unique(length[kept])
    freedom = len(x) - len(lengths) - 1
    if freedom < 0:
        return not_estimable("Z", label)
    for is_of_length in length[kept] == lengths[:, None]:
        x[is_of_length] -= np.average(x[is_of_length], weights=weight[is_of_length])
        y[is_of_length] -= np.average(y[is_of_length], weights=weight[is_of_length])
    z = -(weight @ (x * y)) / (weight @ x**2)
    se = np.sqrt(weight @ (y + z * x) ** 2 / freedom / (weight @ x**2)) if freedom else nan
    return _with_interval("Z", label, z, se, freedom)


def mean_of(parameter: str, label: str, values: Sequence[float]) -> Estimate:
    """The plain mean, with the error that the values' scatter gives."""
    n = len(values)
    if n == 0:
        return not_estimable(parameter, label)
    se = np.std(values, ddof=1) / np.sqrt(n) if n > 1 else nan
    return _with_interval(parameter, label, float(np.mean(values)), se, n - 1)


def _with_interval(parameter: str, label: str, value: float, se: float, freedom: int) -> Estimate:
    half = se * stdtrit(max(freedom, 1), 0.975)
    return Estimate(parameter, label, value, se, value - half, value + half)
