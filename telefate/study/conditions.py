"""The one declarative form of condition, shared by `include`, mappings, rules and scenarios.

A condition is a table of ``column = test``, all of which must hold; a list of
such tables holds when any one does. A test is a value, a list of values, or a
table of comparisons. No text is ever evaluated.
"""

import operator
from collections.abc import Callable, Collection, Mapping
from datetime import date
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator

from telefate.problems import InputError, located, suggest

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


def with_values_widened(
    condition: Condition, columns: Collection[str], widen: Callable[[str], list[str]]
) -> Condition:
    """The condition, with each text that these columns are tested for standing for several."""

    def widened(test: Any) -> Any:
        if isinstance(test, dict):
            return {
                key: value if key in _ORDERINGS else widened(value) for key, value in test.items()
            }
        values = test if isinstance(test, list) else [test]
        return [
            wide
            for value in values
            for wide in (widen(value) if isinstance(value, str) else [value])
        ]

    return [
        {name: widened(test) if name in columns else test for name, test in table.items()}
        for table in _alternatives(condition)
    ]


def matches(
    frame: pd.DataFrame, condition: Condition, thresholds: Mapping[str, float] | None = None
) -> pd.Series:
    """Which rows meet a condition. An empty cell meets no ordering.

    A bound given as text names one of `thresholds`.
    """
    result = np.zeros(len(frame), bool)
    for table in _alternatives(condition):
        holds = np.ones(len(frame), bool)
        for name, test in table.items():
            column = _column(frame, name)
            comparisons = test if isinstance(test, dict) else {"is": test}
            for comparison, value in comparisons.items():
                with located(setting=name):
                    holds &= _compare(column, comparison, value, thresholds or {})
        result |= holds
    return pd.Series(result, frame.index)


def unmatched_tests(frame: pd.DataFrame, condition: Condition) -> list[tuple[str, Any]]:
    """The columns and values that a condition names and no row has, and bounds that none meets."""
    parts = []
    for table in _alternatives(condition):
        for name, test in table.items():
            for comparison, value in (test if isinstance(test, dict) else {"is": test}).items():
                if comparison in _ORDERINGS:
                    parts.append((name, {comparison: value}))
                else:
                    values = value if isinstance(value, list) else [value]
                    parts += [(name, one) for one in values if one != ""]
    return [part for part in parts if len(frame) and not matches(frame, dict([part])).any()]


def in_words_of(test: Any) -> str:
    """One of `unmatched_tests`, for a message."""
    if isinstance(test, dict):
        return ", ".join(f"{name.replace('_', ' ')} {bound}" for name, bound in test.items())
    return repr(test) if isinstance(test, str) else str(test).lower()


def _column(frame: pd.DataFrame, name: str) -> pd.Series:
    for candidate in [name] if name in frame else frame.columns:
        if candidate.strip().lower() == name.strip().lower():
            return frame[candidate]
    raise InputError(f"there is no column {name!r}. {suggest(name, frame.columns)}")


def _compare(
    column: pd.Series, comparison: str, value: Any, thresholds: Mapping[str, float]
) -> np.ndarray:
    if comparison not in _ORDERINGS:
        return _is_among(column, value) == (comparison == "is")
    left, right = _orderable(column, value, thresholds)
    return _ORDERINGS[comparison](left, right).to_numpy(bool, na_value=False)


def _orderable(
    column: pd.Series, bound: Any, thresholds: Mapping[str, float]
) -> tuple[pd.Series, Any]:
    if isinstance(bound, str) and thresholds:
        if bound not in thresholds:
            raise InputError(f"no threshold {bound!r}. {suggest(bound, thresholds)}")
        bound = thresholds[bound]
    if isinstance(bound, date):
        return _as_days(column), pd.Timestamp(bound.year, bound.month, bound.day)
    if not isinstance(bound, int | float):
        raise InputError(f"{bound!r} is not a number or a date. Write it without quotes.")
    if pd.api.types.is_datetime64_any_dtype(column):
        raise InputError("this column holds dates. Compare it with one, as 2005-06-01.")
    if pd.api.types.is_numeric_dtype(column):
        return column, bound
    numbers = pd.to_numeric(column, errors="coerce")
    wrong = column[numbers.isna() & column.notna() & (column != "")]
    if len(wrong):
        raise InputError(
            f"{wrong.iloc[0]!r} is not a number, so it cannot be compared with "
            f"{bound}. Correct that cell or leave it empty."
        )
    return numbers, bound


def _as_days(column: pd.Series) -> pd.Series:
    """Calendar days, so that an upper bound includes the whole of its day."""
    if not pd.api.types.is_datetime64_any_dtype(column):
        raise InputError("this column holds no dates. Compare it with a number or text.")
    return column.dt.tz_localize(None).dt.normalize()


def _is_among(column: pd.Series, wanted: Any) -> np.ndarray:
    codes, distinct = pd.factorize(column)
    spelled = np.array([*(str(cell).strip().lower() for cell in distinct.tolist()), ""], object)
    result = np.zeros(len(column), bool)
    for value in wanted if isinstance(wanted, list) else [wanted]:
        if isinstance(value, date):
            same = _as_days(column) == pd.Timestamp(value.year, value.month, value.day)
        elif isinstance(value, int | float) and not isinstance(value, bool):
            same = pd.to_numeric(column, errors="coerce").astype(float) == value
        else:
            same = (spelled == str(value).strip().lower())[codes]
        result |= np.asarray(same)
    return result
