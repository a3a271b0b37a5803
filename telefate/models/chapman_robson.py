"""Z from the mean age of a catch, in a form for each thing that may be known of its oldest fish.

Each takes the counts of successive ages, from the first that is fully recruited.
"""

import numpy as np

from telefate.likelihood.estimates import Z_95

Result = tuple[float, float, float]  # Z, its standard error, and the interval's multiplier
_HIGHEST_Z = 30


def complete(counts: np.ndarray) -> Result | None:
    """No fish is older. Hoenig et al. (1983) give the correction, Smith et al. (2012) the error."""
    years = np.arange(len(counts))
    n, total = counts.sum(), years @ counts
    if n < 2 or total == 0 or counts[0] == 0:
        return None
    survival = total / (n + total - 1)
    z = -np.log(survival) - (n - 1) * (n - 2) / (n * (total + 1) * (n + total - 1))
    dispersion = _chi2(counts, counts[0] * survival**years) / (len(counts) - 1)
    return z, -np.expm1(-z) / np.sqrt(n * np.exp(-z)) * np.sqrt(dispersion), Z_95


def truncated(counts: np.ndarray) -> Result | None:
    """Older fish were left out. The likelihood is highest where the mean age is the catch's."""
    from scipy.optimize import brentq

    years, n = np.arange(len(counts)), counts.sum()
    if counts[0] in (0, n):
        return None

    def shares(z: float) -> np.ndarray:
        alive = np.exp(-z * years - np.max(-z * years))
        return alive / alive.sum()

    mean_age = years @ counts / n
    z = brentq(lambda z: years @ shares(z) - mean_age, -_HIGHEST_Z, _HIGHEST_Z)
    information = n * shares(z) @ (years - mean_age) ** 2
    return z, np.sqrt(_dispersion(counts, n * shares(z)) / information), Z_95


def with_plus_group(counts: np.ndarray, n_older: float) -> Result | None:
    """Older fish were counted together: each is known to have lived to the plus group's age."""
    classes = np.append(counts, n_older)
    years = np.arange(len(classes))
    n_aged, total = counts.sum(), years @ classes
    if total == 0 or counts[0] == 0:
        return None
    survival = total / (total + n_aged)
    shares = survival**years * np.where(years < len(counts), 1 - survival, 1)
    variance = (1 - survival) / total
    dispersion = _dispersion(classes, classes.sum() * shares)
    return -np.log(survival), np.sqrt(variance * dispersion), Z_95


def _chi2(counts: np.ndarray, expected: np.ndarray) -> float:
    return np.sum((counts - expected) ** 2 / expected.clip(1e-300))


def _dispersion(counts: np.ndarray, expected: np.ndarray) -> float:
    """How much more the counts vary than a multinomial's, as when recruitment varies."""
    freedom = len(counts) - 2
    return max(1.0, _chi2(counts, expected) / freedom) if freedom else 1.0
