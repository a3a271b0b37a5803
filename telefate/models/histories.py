"""Fitting models to capture histories that the user supplies."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from telefate.models import hightower
from telefate.models.cjs import CJS
from telefate.models.fit import Fit, Sample, fit_sample
from telefate.models.formula import factors_of, parse_formula
from telefate.models.m_array import check_histories, m_array
from telefate.models.relocation import RelocationModel
from telefate.problems import InputError, TelefateWarning, suggest

HISTORY_COLUMNS = ("history", "ch", "caphistory")
FREQUENCY_COLUMNS = ("freq", "frequency", "count")


def fit_hightower(
    histories: pd.DataFrame | Iterable[str],
    model: str = "F(.) M(.) p(.)",
    *,
    form: Literal["published", "persistent"] = "published",
    intervals: Sequence[float] | None = None,
    occasions: pd.DataFrame | None = None,
) -> Fit:
    """Estimate fishing and natural mortality from relocations of live and dead fish.

    Parameters
    ----------
    histories : pandas.DataFrame or iterable of str
        Text of 1 (alive), 0 (not found), D (found dead) and E (censored: not
        released at the last 1). In a frame, the column ``history``, ``ch`` or
        ``caphistory``; ``freq`` counts like fish, and other columns can group them.
    model : str
        F, M and p, with ``pd`` if dead tags have their own chance of being
        found; or Z and p, to pool the causes of death.
    form : {"published", "persistent"}
        Whether a dead tag that is missed once is lost, or can be found later.
    intervals : sequence of float, optional
        Time between occasions. Rates are per unit of it; by default, per interval.
    occasions : pandas.DataFrame, optional
        One row per occasion, with columns such as ``season`` for the model to name.

    Notes
    -----
    Where dead tags stay audible, the published form overstates M by about 1/p.
    """
    forms = {"published": hightower.PUBLISHED, "persistent": hightower.PERSISTENT}
    if form not in forms:
        raise InputError(f"There is no form {form!r}. {suggest(form, forms)}")
    if "Z" in parse_formula(model, [*hightower.PERSISTENT.kinds, "Z"]):
        return _fit(hightower.POOLED, model, histories, intervals, occasions)
    return _fit(forms[form], model, histories, intervals, occasions)


def fit_cjs(
    histories: pd.DataFrame | Iterable[str],
    model: str = "Phi(.) p(.)",
    *,
    intervals: Sequence[float] | None = None,
    occasions: pd.DataFrame | None = None,
) -> Fit:
    """Estimate apparent survival, Phi, by the Cormack-Jolly-Seber model.

    The arguments are those of `fit_hightower`. A fish found dead counts as not found.
    """
    return _fit(CJS, model, histories, intervals, occasions)


def _fit(
    structure: RelocationModel,
    model: str,
    histories: pd.DataFrame | Iterable[str],
    intervals: Sequence[float] | None,
    occasions: pd.DataFrame | None,
) -> Fit:
    frame = histories if isinstance(histories, pd.DataFrame) else pd.DataFrame({"ch": [*histories]})
    source = frame.attrs.get("source", "histories")
    text, weights = _histories_and_weights(frame, source)
    if "M" not in structure.kinds:
        text = text.str.replace("D", "0")
    n_occasions = len(text.iloc[0])
    times = _occasion_table(occasions, n_occasions)
    factors = [
        f for terms in parse_formula(model, structure.kinds).values() for f in factors_of(terms)
    ]
    covariates = _covariates(frame, [f for f in factors if f not in times], source)
    if covariates.columns.empty:
        groups, group_of = pd.DataFrame(index=[0]), np.zeros(len(frame), dtype=int)
    else:
        grouped = covariates.groupby(list(covariates))
        groups, group_of = grouped.size().index.to_frame(index=False), grouped.ngroup().to_numpy()
    m_arrays = np.array(
        [
            m_array(list(text[group_of == g]), n_occasions, list(weights[group_of == g]))
            for g in range(len(groups))
        ]
    )
    fit = fit_sample(
        structure, model, Sample(m_arrays, _lengths(intervals, n_occasions), times, groups)
    )
    if not fit.converged:
        warnings.warn(f"{model} did not converge. Try a simpler model.", TelefateWarning, 3)
    return fit


def _column(frame: pd.DataFrame, names: Iterable[str]) -> pd.Series | None:
    spelled = {str(column).strip().lower(): column for column in frame.columns}
    return next((frame[spelled[n.lower()]] for n in names if n.lower() in spelled), None)


def _histories_and_weights(frame: pd.DataFrame, source: str) -> tuple[pd.Series, np.ndarray]:
    column = _column(frame, HISTORY_COLUMNS)
    if column is None or column.empty:
        raise InputError(
            f"{source}: no histories. Put them in a column named history, ch or caphistory."
        )
    if pd.api.types.is_numeric_dtype(column):
        raise InputError(
            f"{source}: the histories are numbers, so leading zeros are lost. Read them as text, "
            "as with pandas.read_csv(path, dtype=str)."
        )
    text = column.astype(str).fillna("").str.strip().str.upper()
    check_histories(text, source)
    written = _column(frame, FREQUENCY_COLUMNS)
    if written is None:
        return text, np.ones(len(text))
    weights = pd.to_numeric(written, errors="coerce").to_numpy(dtype=float)
    if (wrong := ~np.isfinite(weights)).any():
        raise InputError(
            f"{source}, row {written.index[wrong][0]}: {written[wrong].iloc[0]!r} in column "
            f"{written.name!r} is not a number of fish. Correct it."
        )
    # As in MARK, a negative frequency marks fish that were not released at their last capture.
    return text.mask(weights < 0, text.str.replace(r"1(0*)$", r"c\1", regex=True)), np.abs(weights)


def _covariates(frame: pd.DataFrame, factors: list[str], source: str) -> pd.DataFrame:
    """The columns of the histories that the model names."""
    covariates = pd.DataFrame(index=frame.index)
    for factor in factors:
        column = _column(frame, [factor])
        if column is None:
            continue
        if (empty := column.isna() | (column == "")).any():
            raise InputError(
                f"{source}, row {column.index[empty][0]}: {factor!r} is empty, and the model "
                "needs it. Fill it in or remove the row."
            )
        covariates[factor] = column
    return covariates


def _occasion_table(occasions: pd.DataFrame | None, n_occasions: int) -> pd.DataFrame:
    numbers = pd.RangeIndex(1, n_occasions + 1)
    if occasions is None:
        return pd.DataFrame({"t": numbers}, index=numbers)
    source = occasions.attrs.get("source", "occasions")
    if len(occasions) != n_occasions:
        raise InputError(
            f"{source}: {len(occasions)} rows for histories of {n_occasions} occasions. Give one "
            "row per occasion; an interval takes the values of the occasion that starts it."
        )
    return occasions.fillna("").set_axis(numbers).assign(t=numbers)


def _lengths(intervals: Sequence[float] | None, n_occasions: int) -> np.ndarray:
    lengths = np.ones(n_occasions - 1) if intervals is None else np.asarray(intervals, dtype=float)
    if lengths.shape != (n_occasions - 1,) or not (np.isfinite(lengths) & (lengths > 0)).all():
        raise InputError(
            f"Histories of {n_occasions} occasions need {n_occasions - 1} intervals, all above "
            f"zero; these are {lengths.tolist()}."
        )
    return lengths
