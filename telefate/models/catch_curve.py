"""Total mortality from the ages in a catch: catch curves and Chapman-Robson."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from telefate.likelihood.estimates import Z_95, Estimate, not_estimable, to_frame
from telefate.problems import InputError, TelefateWarning, located
from telefate.study.ages import read_ages
from telefate.tables.sheet import PathOrFrame
from telefate.tables.usage import telling_usage

_OLDEST_YR = 1000  # a greater age is some other number
_Result = tuple[float, float, float]  # Z, its standard error, and the interval's multiplier


@telling_usage()
def catch_curve(catch: PathOrFrame, ages: tuple[int, int] | None = None) -> pd.DataFrame:
    """Estimate Z per year by regression, weighted regression and Chapman-Robson.

    Parameters
    ----------
    catch : path or pandas.DataFrame
        ``age`` in whole years, one row per fish or with a ``count``. Rows with no age are not used.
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

    A file that seems to mix several samples is refused, and such a frame is pooled with a warning.
    A file's counts may be headed ``n`` or ``number``; a frame's only if no age is repeated.

    References
    ----------
    Maceina and Bettoli (1998) for the weights; Hoenig et al. (1983) and Smith et al. (2012) for
    Chapman-Robson's correction and standard error, as in the R package FSA.

    Examples
    --------
    An invented catch that halves each year, so that Z is ln 2:

    >>> import pandas as pd
    >>> catch = pd.DataFrame({"age": [2, 3, 4, 5], "count": [80, 40, 20, 10]})
    >>> telefate.catch_curve(catch, ages=(2, 5))[["label", "estimate"]].head(2).round(3)
            label  estimate
    0  regression     0.693
    1    weighted     0.693
    """
    counts = read_ages(catch)
    with located(counts.attrs["source"]):
        table, notes = catch_curve_with_notes(counts, ages)
    for note in notes:
        warnings.warn(note, TelefateWarning, stacklevel=2)
    return table


def catch_curve_with_notes(
    catch: pd.DataFrame, ages: tuple[int, int] | None
) -> tuple[pd.DataFrame, list[str]]:
    """The estimates from `age` and `count`, and what the user should know about them."""
    counts = counts_by_age(catch)
    first, last = ages or (int(counts.idxmax()), int(counts[counts > 0].index.max()))
    used = counts.reindex(range(first, last + 1), fill_value=0)
    if not used.any():
        raise InputError(
            f"No fish is aged {first} to {last}. Choose ages from {counts.index.min()} to "
            f"{counts.index.max()}, the younger first.",
            check="bad_argument",
        )
    notes = []
    if not ages:
        notes.append(f"Ages {first}-{last} were used: the most common age to the oldest.")
    caught = used[used > 0]
    if len(caught) < len(used):
        empty = ", ".join(map(str, used.index[used == 0]))
        notes.append(
            f"No fish of age {empty}: the regressions leave these ages out, which biases them "
            "low. Chapman-Robson still applies."
        )
    age = caught.index.to_numpy(dtype=float)
    log_count = np.log(caught.to_numpy(dtype=float))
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
    """From a table of `age` and `count`, such as `read_ages` and a study give."""
    age = catch["age"]
    if len(wrong := age[(age % 1 > 0) | (age > _OLDEST_YR)]):
        message = (
            f"The catch has the age {wrong.iloc[0]:g}, but ages must be whole years. Correct it."
        )
        raise InputError(message, check="bad_number")
    if not catch["count"].any():
        raise InputError("The catch holds no fish.", check="empty_table")
    return catch["count"].groupby(age.astype(int).to_numpy()).sum()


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
