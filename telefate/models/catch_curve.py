"""Total mortality from the ages in a catch: catch curves and Chapman-Robson."""

import logging
import warnings

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from telefate.likelihood.estimates import Estimate, not_estimable, to_frame
from telefate.models import chapman_robson
from telefate.models.chapman_robson import Result
from telefate.problems import InputError, TelefateWarning, located
from telefate.study.ages import plus_age, read_ages
from telefate.tables.sheet import PathOrFrame
from telefate.tables.usage import telling_usage

_OLDEST_YR = 1000  # a greater age is some other number
_MANY_MISSING, _MUCH_HIGHER = 20, 1.25  # when to doubt that the oldest fish are all there
_LOG = logging.getLogger("telefate")


@telling_usage()
def catch_curve(catch: PathOrFrame, ages: tuple[int, int] | None = None) -> pd.DataFrame:
    """Estimate Z per year by regression, weighted regression and Chapman-Robson.

    Parameters
    ----------
    catch : path or pandas.DataFrame
        ``age`` in whole years, one row per fish or with a ``count``. Rows with no age are not used.
        The oldest may be a plus group, such as ``6+``.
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
    ages with no fish; Chapman-Robson needs true counts, not catch rates. It takes its truncated
    form if `ages` leaves older fish out.

    A file that seems to mix several samples is refused, and such a frame is pooled with a warning.

    References
    ----------
    Maceina and Bettoli (1998) for the weights; Hoenig et al. (1983) and Smith et al. (2012) for
    Chapman-Robson's correction and standard error, as in the R package FSA; see docs/methods.md.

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
    _LOG.info("%s", table.attrs.pop("fitted"))
    for note in notes:
        warnings.warn(note, TelefateWarning, stacklevel=3)
    return table


def catch_curve_with_notes(
    catch: pd.DataFrame, ages: tuple[int, int] | None
) -> tuple[pd.DataFrame, list[str]]:
    """The estimates from `age` and `count`, and what the user should know about them.

    ``attrs["fitted"]`` says which ages were fitted, and by which form of Chapman-Robson.
    """
    counts = counts_by_age(catch)
    first, last = ages_fitted(catch, ages)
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
    is_pooled = plus_age(catch) == last + 1 and (not ages or ages[1] > last)
    n_older = counts.loc[last + 1 :].sum()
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
        if (predicted <= 0).any():
            unweighted = ", ".join(map(str, caught.index[predicted <= 0]))
            notes.append(
                f"The weighted regression gives no weight to age {unweighted}, where the plain "
                "one predicts one fish or fewer."
            )
    else:
        notes.append("A regression needs at least three ages with fish.")
    whole = bool((used % 1 == 0).all())
    if not whole:
        notes.append(
            "The counts are not whole numbers, so they are taken for catch rates. Only the plain "
            "regression applies: the other two depend on the number of fish."
        )
    form, from_mean_age = "", None
    if whole:
        form, from_mean_age = _chapman_robson(used, n_older, is_pooled, notes)
    results = {
        "regression": plain,
        "weighted": weighted if whole else None,
        "chapman-robson": from_mean_age,
    }
    if any(result and result[0] < 0 for result in results.values()):
        notes.append("A negative Z means that counts rise with age. Start at an older age.")
    table = to_frame(map(_row, results, results.values()))
    table.attrs["fitted"] = f"Ages {first}-{last} were fitted. {form}".strip()
    return table, notes


def _chapman_robson(
    used: pd.Series, n_older: float, is_pooled: bool, notes: list[str]
) -> tuple[str, Result | None]:
    """The form that suits what is known of older fish, in words, and its estimate."""
    counts = used.to_numpy(dtype=float)
    if is_pooled:
        form = f"Chapman-Robson also takes the {n_older:,.0f} fish of the plus group."
        return form, chapman_robson.with_plus_group(counts, n_older)
    if n_older:
        form = (
            f"{n_older:,.0f} older fish were left out, so Chapman-Robson is in its truncated form."
        )
        return form, chapman_robson.truncated(counts)
    counts = np.trim_zeros(counts, "b")
    result, if_cut = chapman_robson.complete(counts), chapman_robson.truncated(counts)
    if result and if_cut and if_cut[0] > 0:
        n_missing = counts[-1] / np.expm1(if_cut[0])
        if n_missing >= _MANY_MISSING and result[0] > _MUCH_HIGHER * if_cut[0]:
            notes.append(
                f"The catch ends abruptly: its decline implies about {n_missing:.0f} older fish. "
                f"If they were left out, Chapman-Robson is too high, and should be {if_cut[0]:.3f}."
                " If the last age holds them, write it with a plus."
            )
    return "", result


def ages_fitted(catch: pd.DataFrame, ages: tuple[int, int] | None) -> tuple[int, int]:
    """The first and last age of the regressions, which stop short of a plus group."""
    counts, plus = counts_by_age(catch), plus_age(catch)
    exact = counts if plus is None else counts.loc[: plus - 1]
    if not exact.any():
        raise InputError("The catch has no fish below its plus group.", check="empty_table")
    if plus is None:
        return ages or (int(exact.idxmax()), int(exact[exact > 0].index.max()))
    return (ages[0], min(ages[1], plus - 1)) if ages else (int(exact.idxmax()), plus - 1)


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


def _regression(age: np.ndarray, log_count: np.ndarray, weights: np.ndarray) -> Result | None:
    freedom = np.count_nonzero(weights) - 2
    if freedom < 1:
        return None
    x = age - np.average(age, weights=weights)
    y = log_count - np.average(log_count, weights=weights)
    slope = (weights @ (x * y)) / (weights @ x**2)
    se = np.sqrt(weights @ (y - slope * x) ** 2 / freedom / (weights @ x**2))
    return -slope, se, stdtrit(freedom, 0.975)


def _row(label: str, result: Result | None) -> Estimate:
    if result is None:
        return not_estimable("Z", label)
    z, se, multiplier = result
    return Estimate("Z", label, z, se, z - multiplier * se, z + multiplier * se)
