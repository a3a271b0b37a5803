"""Total mortality from the ages in a catch: catch curves and Chapman-Robson."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from telefate.likelihood.estimates import Z_95, Estimate, not_estimable, to_frame
from telefate.problems import InputError, TelefateWarning

_Result = tuple[float, float, float]  # Z, its standard error, and the interval's multiplier


def catch_curve(catch: pd.DataFrame, ages: tuple[int, int] | None = None) -> pd.DataFrame:
    """Estimate Z per year by regression, weighted regression and Chapman-Robson.

    Parameters
    ----------
    catch : pandas.DataFrame
        ``age`` in whole years, one row per fish or with a ``count``.
    ages : (int, int), optional
        The first and last fully recruited age. By default, from the most
        common age to the oldest.

    Returns
    -------
    pandas.DataFrame
        Parameter ``Z`` labelled ``regression``, ``weighted`` and
        ``chapman-robson``, with estimate, se, lower, upper and flag.

    Notes
    -----
    All three assume steady recruitment and mortality. The regressions leave out
    ages with no fish; Chapman-Robson needs true counts, not catch rates.
    """
    table, notes = catch_curve_with_notes(catch, ages)
    for note in notes:
        warnings.warn(note, TelefateWarning, stacklevel=2)
    return table


def catch_curve_with_notes(
    catch: pd.DataFrame, ages: tuple[int, int] | None
) -> tuple[pd.DataFrame, list[str]]:
    """The estimates, and what the user should know about them."""
    counts = counts_by_age(catch)
    first, last = ages or (int(counts.idxmax()), int(counts[counts > 0].index.max()))
    used = counts.reindex(range(first, last + 1), fill_value=0)
    if not used.any():
        raise InputError(
            f"No fish is aged {first} to {last}. Choose ages from {counts.index.min()} to "
            f"{counts.index.max()}, the younger first."
        )
    notes = [] if ages else [f"Ages {first}-{last} were used: the most common age to the oldest."]
    caught = used[used > 0]
    if len(caught) < len(used):
        empty = ", ".join(map(str, used.index[used == 0]))
        notes.append(
            f"No fish of age {empty}: the regressions leave these ages out, which biases them "
            "low. Chapman-Robson still applies."
        )
    age, log_count = caught.index.to_numpy(dtype=float), np.log(caught.to_numpy(dtype=float))
    plain = _regression(age, log_count, np.ones(len(age)))
    weighted = None
    if plain:
        # Maceina and Bettoli (1998): weigh each age by the plain fit's predicted log count.
        predicted = log_count.mean() - plain[0] * (age - age.mean())
        weighted = _regression(age, log_count, np.maximum(predicted, 0))
    else:
        notes.append("A regression needs at least three ages with fish.")
    whole = bool((used % 1 == 0).all())
    if not whole:
        notes.append(
            "The counts are not whole numbers, so they are taken for catch rates. Only the plain "
            "regression applies: the other two depend on the number of fish."
        )
    results = {
        "regression": plain,
        "weighted": weighted if whole else None,
        "chapman-robson": _chapman_robson(used, counts.size) if whole else None,
    }
    if any(result and result[0] < 0 for result in results.values()):
        notes.append("A negative Z means that counts rise with age. Start at an older age.")
    return to_frame(map(_row, results, results.values())), notes


def counts_by_age(catch: pd.DataFrame) -> pd.Series:
    if "age" not in catch:
        raise InputError("The catch has no column 'age'. Name it so, and its counts 'count'.")
    name = next((name for name in ("count", "catch") if name in catch), None)
    if name is None and len(catch.columns) > 1 and catch["age"].is_unique:
        raise InputError("The catch has one row per age but no column 'count'. Name it so.")
    age = pd.to_numeric(catch["age"], errors="coerce")
    count = pd.to_numeric(catch[name], errors="coerce") if name else pd.Series(1, catch.index)
    wrong = ~(age.between(0, 1000) & (age % 1 == 0) & (count >= 0) & np.isfinite(count))
    if wrong.any():
        raise InputError(
            f"The catch, row {catch.index[wrong][0]}: ages must be whole years and counts not "
            "negative. Correct or remove the row."
        )
    if not count.any():
        raise InputError("The catch holds no fish.")
    return count.groupby(age.astype(int).to_numpy()).sum()


def _regression(age: np.ndarray, log_count: np.ndarray, weights: np.ndarray) -> _Result | None:
    freedom = np.count_nonzero(weights) - 2
    if freedom < 1:
        return None
    x = age - np.average(age, weights=weights)
    y = log_count - np.average(log_count, weights=weights)
    slope = (weights @ (x * y)) / (weights @ x**2)
    se = np.sqrt(weights @ (y - slope * x) ** 2 / freedom / (weights @ x**2))
    return -slope, se, stdtrit(freedom, 0.975)


def _chapman_robson(used: pd.Series, n_ages_supplied: int) -> _Result | None:
    """With the bias correction of Hoenig et al. (1983) and the error of Smith et al. (2012)."""
    counts = used.to_numpy(dtype=float)
    years = np.arange(len(counts))
    n, total = counts.sum(), years @ counts
    if n < 2 or total == 0 or counts[0] == 0:
        return None
    survival = total / (n + total - 1)
    z = -np.log(survival) - (n - 1) * (n - 2) / (n * (total + 1) * (n + total - 1))
    expected = counts[0] * survival**years
    # As in FSA, the dispersion's degrees of freedom count every age supplied, used or not.
    dispersion = np.sum((counts - expected) ** 2 / expected) / (n_ages_supplied - 1)
    return z, -np.expm1(-z) / np.sqrt(n * np.exp(-z)) * np.sqrt(dispersion), Z_95


def _row(label: str, result: _Result | None) -> Estimate:
    if result is None:
        return not_estimable("Z", label)
    z, se, multiplier = result
    return Estimate("Z", label, z, se, z - multiplier * se, z + multiplier * se)
