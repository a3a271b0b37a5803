"""The encounter histories, occasions and intervals that a user supplies, checked."""

import re
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from telefate.models.telemetry.known_fate import check_pairs
from telefate.models.telemetry.m_array import check_histories
from telefate.problems import InputError
from telefate.tables import column_names as names
from telefate.tables.count_columns import are_serial, numbers_in
from telefate.tables.mark import is_inp, read_inp
from telefate.tables.sheet import PathOrFrame, Sheet, open_sheet
from telefate.tables.values import first_spellings
from telefate.tables.wide_histories import joined_histories

HistorySource: TypeAlias = PathOrFrame | Iterable[str]

_SPELLINGS = {
    "history": (*names.HISTORY, *names.CAPHISTORY),
    "freq": (*names.FREQUENCY, *names.COUNT),
}
_LIKE_A_HISTORY = re.compile(r"[01][01DEXOR.]*", re.IGNORECASE)


class EncounterHistories(NamedTuple):
    """Histories that were checked, with their frequencies and the table that they came in.

    `unsurveyed` marks the occasions (columns) at which each (row) was not looked for, if any.
    """

    text: list[str]
    weights: np.ndarray
    n_occasions: int
    sheet: Sheet
    unsurveyed: np.ndarray | None = None


def read_histories(
    histories: HistorySource, marks: str, *, dead_as_lost: bool = False
) -> EncounterHistories:
    """Histories with one of these `marks` for each occasion."""
    sheet, text, weights = _open(histories, "[01DEXOR.]", 1)
    check_histories(text, sheet.source, marks)
    n_occasions = len(text.iloc[0])
    text = text.str.rstrip(".")  # MARK's occasions not sampled: the record ends early
    unsurveyed = _unsurveyed(text, n_occasions)
    text = text.str.replace(".", "0")
    if dead_as_lost:
        text = text.str.replace("D", "0")
    # As in MARK, a negative frequency marks fish that were not released at their last capture.
    not_released = text.str.replace(r"1(0*)$", r"c\1", regex=True)
    text = text.mask(weights < 0, not_released)
    return EncounterHistories(list(text), np.abs(weights), n_occasions, sheet, unsurveyed)


def _unsurveyed(text: pd.Series, n_occasions: int) -> np.ndarray | None:
    """The dots within histories. Where no fish was looked for, all are marked alike."""
    if not text.str.contains(".", regex=False).any():
        return None
    marks = np.array([list(history.ljust(n_occasions)) for history in text])
    is_event = ~np.isin(marks, ["0", ".", " "])
    is_released = is_event.cumsum(axis=1) > is_event
    is_end = np.isin(marks, ["D", "R"])
    is_followed = is_released & (is_end.cumsum(axis=1) == is_end) & (marks != " ")
    is_dot = is_followed & (marks == ".")
    if not is_dot.any():
        return None
    is_for_all = is_dot.any(axis=0) & (is_dot == is_followed).all(axis=0)
    return is_dot | is_for_all


def read_known_fates(histories: HistorySource) -> EncounterHistories:
    """Histories with a pair of marks for each interval."""
    sheet, text, weights = _open(histories, "00|10|11", 2)
    check_pairs(text, sheet.source)
    problem = "is negative, but known fates have no negative frequency. Censor with the pair 00."
    sheet.refuse(weights < 0, "freq", problem, "bad_number")
    n_intervals = len(text.iloc[0]) // 2
    return EncounterHistories(list(text), weights, n_intervals + 1, sheet)


def _open(histories: HistorySource, mark: str, width: int) -> tuple[Sheet, pd.Series, np.ndarray]:
    """The table, its histories in capitals, and the frequency of each."""
    sheet = open_sheet(_as_table(histories), "histories", _SPELLINGS).with_counts("freq")
    if "history" not in sheet:
        sheet = joined_histories(sheet, mark, width)
    if "history" not in sheet:
        message = (
            "no histories. Put them in a column named history, ch or caphistory, or in a column "
            "for each occasion, headed as t1, t2 and so on."
        )
        raise sheet.error(message, "missing_column")
    if pd.api.types.is_numeric_dtype(sheet.column("history")):
        raise sheet.error(
            "the histories are numbers, so leading zeros are lost. Read them as text, as with "
            "pandas.read_csv(path, dtype=str), or give the path itself.",
            "bad_history",
        )
    text = sheet.as_written("history").str.upper()
    weights = sheet.numbers("freq", signed=True) if "freq" in sheet else np.ones(len(text))
    sheet.usage.n_fish = np.abs(weights).sum()
    if "freq" not in sheet:
        _doubt_summary(sheet, text)
    return sheet, text, weights


def _doubt_summary(sheet: Sheet, text: pd.Series) -> None:
    """Many fish would share histories, so a table that repeats none may list counts."""
    if not text.is_unique or len(text) < 4 or len(text) ** 2 < 2 ** len(text.iloc[0]):
        return
    for heading, cells in sheet.usage.cells.items():
        numbers = np.array(numbers_in(cells))
        is_like_counts = len(set(numbers)) > 2 and not (numbers % 1).any()
        if is_like_counts and 0 < 3 * numbers.min() <= numbers.max() and not are_serial(numbers):
            sheet.usage.doubts[heading] = (
                "No history is repeated, yet each row was taken for one fish. If it counts them, "
                "name it 'freq'."
            )


def _as_table(histories: HistorySource) -> PathOrFrame:
    if is_inp(histories):
        return read_inp(histories)
    if isinstance(histories, pd.DataFrame):
        return histories
    if isinstance(histories, str | PathLike):
        if _LIKE_A_HISTORY.fullmatch(str(histories)) and not Path(histories).exists():
            raise InputError(
                f"{histories!r} is not a file. If it is an encounter history, put it in a list "
                f"with the others, as in [{histories!r}, ...].",
                check="bad_argument",
                file="histories",
            )
        return Path(histories)
    listed = list(histories) if isinstance(histories, Iterable) else []
    if not listed:
        message = "no histories. Give a list of them, a DataFrame, or the path of a table."
        raise InputError(message, check="empty_table", file="histories")
    return pd.DataFrame({"history": listed})


def covariates_of(encounters: EncounterHistories, factors: list[str]) -> pd.DataFrame:
    """The columns of the histories that a model names."""
    sheet = encounters.sheet
    covariates = pd.DataFrame(index=sheet.rows)
    for factor in factors:
        if (column := sheet.headed(factor)) is None:
            continue
        values = sheet.column(column)
        problem = "is empty, and the model needs it. Fill it in or remove the row."
        sheet.refuse(values.isna() | (values == ""), column, problem, "empty_cell")
        covariates[factor] = _spelt_alike(values)
    return covariates


def _spelt_alike(values: pd.Series) -> pd.Series:
    """A column in which `female` takes the spelling of an earlier `Female`."""
    is_word = np.array([isinstance(value, str) and not numbers_in([value]) for value in values])
    if not is_word.any():
        return values
    alike = values.astype(object).copy()
    alike[is_word] = first_spellings(values[is_word])
    return alike


def occasion_table(
    occasions: PathOrFrame | None, n_occasions: int, named: Sequence[str] = ()
) -> pd.DataFrame:
    """A row for each occasion, numbered from 1 in the index and in the column `t`."""
    numbers = pd.RangeIndex(1, n_occasions + 1)
    if occasions is None:
        return pd.DataFrame({"t": numbers}, index=numbers)
    sheet = open_sheet(occasions, "occasions", {"occasion": ()})
    n_rows = len(sheet.rows)
    if n_rows not in (n_occasions, n_occasions - 1):
        raise sheet.error(
            f"{n_rows} rows for histories of {n_occasions} occasions. Give one row per occasion; "
            "an interval takes the values of the occasion that starts it.",
            "bad_occasions",
        )
    sheet.note_used(
        column for column, heading in sheet.written.items() if heading in named and heading != "t"
    )
    table = sheet.given.rename(columns=sheet.written).astype(object).set_axis(numbers[:n_rows])
    for heading in set(named) & set(table):
        table[heading] = _spelt_alike(table[heading])
    return table.reindex(numbers).assign(t=numbers)


def interval_lengths(intervals: Sequence[float] | None, n_occasions: int) -> np.ndarray:
    if intervals is None:
        return np.ones(n_occasions - 1)
    lengths = np.asarray(intervals, dtype=float)
    is_positive = np.isfinite(lengths) & (lengths > 0)
    if lengths.shape != (n_occasions - 1,) or not is_positive.all():
        raise InputError(
            f"Histories of {n_occasions} occasions need {n_occasions - 1} intervals, all above "
            f"zero; these are {lengths.tolist()}.",
            check="bad_argument",
        )
    return lengths
