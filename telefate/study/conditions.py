"""The one declarative form of condition, shared by `include`, mappings, rules and scenarios.

A condition is a table of ``column = test``, all of which must hold; a list of
such tables holds when any one does. A test is a value, a list of values, or a
table of comparisons. No text is ever evaluated.
"""

import operator
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator

from telefate.problems import InputError, suggest

_ORDERINGS = {
    "at_least": operator.ge,
    "at_most": operator.le,
    "above": operator.gt,
    "below": operator.lt,
}
_COMPARISONS = (*_ORDERINGS, "is", "not")


def _check_comparisons(condition: Any) -> Any:
    for table in _alternatives(condition):
        for test in table.values():
            for name in test if isinstance(test, dict) else ():
                if name not in _COMPARISONS:
                    raise ValueError(f"unknown comparison {name!r}. {suggest(name, _COMPARISONS)}")
    return condition


Condition = Annotated[dict[str, Any] | list[dict[str, Any]], AfterValidator(_check_comparisons)]


def _alternatives(condition: Condition) -> list[dict[str, Any]]:
    return condition if isinstance(condition, list) else [condition]


def columns_of(condition: Condition) -> list[str]:
    """The columns that a condition reads."""
    return list(dict.fromkeys(name for table in _alternatives(condition) for name in table))


def matches(
    frame: pd.DataFrame,
    condition: Condition,
    *,
    source: str,
    thresholds: Mapping[str, float] | None = None,
) -> pd.Series:
    """Which rows meet a condition. An empty cell meets no ordering.

    `source` says where the condition was written, for errors. A bound given
    as text names one of `thresholds`.
    """
    result = np.zeros(len(frame), bool)
    for table in _alternatives(condition):
        holds = np.ones(len(frame), bool)
        for name, test in table.items():
            column = _column(frame, name, source)
            for comparison, value in (test if isinstance(test, dict) else {"is": test}).items():
                where = f"{source}, {name}"
                if comparison in _ORDERINGS:
                    left, right = _orderable(column, value, thresholds or {}, where)
                    holds &= _ORDERINGS[comparison](left, right).to_numpy(bool, na_value=False)
                else:
                    holds &= _is_among(column, value, where) == (comparison == "is")
        result |= holds
    return pd.Series(result, frame.index)


def _column(frame: pd.DataFrame, name: str, source: str) -> pd.Series:
    for candidate in [name] if name in frame else frame.columns:
        if candidate.strip().lower() == name.strip().lower():
            return frame[candidate]
    raise InputError(f"{source}: there is no column {name!r}. {suggest(name, frame.columns)}")


def _orderable(
    column: pd.Series, bound: Any, thresholds: Mapping[str, float], where: str
) -> tuple[pd.Series, Any]:
    if isinstance(bound, str) and thresholds:
        if bound not in thresholds:
            raise InputError(f"{where}: no threshold {bound!r}. {suggest(bound, thresholds)}")
        bound = thresholds[bound]
    if isinstance(bound, date):
        return _as_days(column, where), pd.Timestamp(bound.year, bound.month, bound.day)
    if not isinstance(bound, int | float):
        raise InputError(f"{where}: {bound!r} is not a number or a date. Write it without quotes.")
    if pd.api.types.is_datetime64_any_dtype(column):
        raise InputError(f"{where}: this column holds dates. Compare it with one, as 2005-06-01.")
    if pd.api.types.is_numeric_dtype(column):
        return column, bound
    numbers = pd.to_numeric(column, errors="coerce")
    wrong = column[numbers.isna() & column.notna() & (column != "")]
    if len(wrong):
        raise InputError(
            f"{where}: {wrong.iloc[0]!r} is not a number, so it cannot be compared with "
            f"{bound}. Correct that cell or leave it empty."
        )
    return numbers, bound


def _as_days(column: pd.Series, where: str) -> pd.Series:
    """Calendar days, so that an upper bound includes the whole of its day."""
    if not pd.api.types.is_datetime64_any_dtype(column):
        raise InputError(f"{where}: this column holds no dates. Compare it with a number or text.")
    return column.dt.tz_localize(None).dt.normalize()


def _is_among(column: pd.Series, wanted: Any, where: str) -> np.ndarray:
    codes, distinct = pd.factorize(column)
    spelled = np.array([*(str(cell).strip().lower() for cell in distinct.tolist()), ""], object)
    result = np.zeros(len(column), bool)
    for value in wanted if isinstance(wanted, list) else [wanted]:
        if isinstance(value, date):
            same = _as_days(column, where) == pd.Timestamp(value.year, value.month, value.day)
        elif isinstance(value, int | float) and not isinstance(value, bool):
            same = pd.to_numeric(column, errors="coerce").astype(float) == value
        else:
            same = (spelled == str(value).strip().lower())[codes]
        result |= np.asarray(same)
    return result
