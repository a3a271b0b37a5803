"""Times as whole numbers of steps."""

import numpy as np
import pandas as pd

from telefate.study.settings import Step
from telefate.tables.sheet import Sheet

_FREQUENCY = {"day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}
_SPANS = {r"\d{4}": "Y", r"\d{4}-?[Qq][1-4]": "Q", r"\d{4}-(0?[1-9]|1[0-2])": "M"}
STEPS_PER_YEAR = {"day": 365.25, "week": 365.25 / 7, "month": 12, "quarter": 4, "year": 1}


def spans(sheet: Sheet, column: str, step: Step) -> tuple[np.ndarray, np.ndarray]:
    """The first and last step of each cell: a year, 1979Q2, 1966-07, or a date."""
    text = sheet.cells[column]
    sheet.refuse(text == "", column, "is empty. Give a time, such as 1966-07.")
    first, last = np.zeros((2, len(text)), dtype=int)
    is_date = np.ones(len(text), dtype=bool)
    for pattern, frequency in _SPANS.items():
        is_span = text.str.fullmatch(pattern).to_numpy()
        is_date &= ~is_span
        codes, distinct = pd.factorize(text[is_span].str.upper())
        periods = pd.PeriodIndex(distinct, freq=frequency)
        first[is_span] = periods.asfreq(_FREQUENCY[step], "start").asi8[codes]
        last[is_span] = periods.asfreq(_FREQUENCY[step], "end").asi8[codes]
    if is_date.any():
        days = sheet.only(is_date).utc(column)
        first[is_date] = last[is_date] = pd.DatetimeIndex(days).to_period(_FREQUENCY[step]).asi8
    return first, last


def steps_of(sheet: Sheet, column: str, step: Step) -> np.ndarray:
    first, last = spans(sheet, column, step)
    sheet.refuse(first != last, column, f"is longer than a {step}, the model's step. Say which.")
    return first


def as_periods(steps: np.ndarray, step: Step) -> pd.PeriodIndex:
    return pd.PeriodIndex.from_ordinals(np.ravel(steps), freq=_FREQUENCY[step])


def labels(steps: np.ndarray, step: Step) -> np.ndarray:
    periods = as_periods(steps, step)
    return (
        periods.start_time.strftime("%Y-%m-%d") if step == "week" else periods.astype(str)
    ).to_numpy(object)


def first_months(steps: np.ndarray, step: Step) -> np.ndarray:
    """The month of the year, from 1, in which each step starts."""
    return as_periods(steps, step).asfreq("M", "S").month.to_numpy().reshape(np.shape(steps))
