"""The histories, occasions and intervals that a user supplies, checked."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from telefate.models.telemetry.known_fate import check_pairs
from telefate.models.telemetry.m_array import check_histories
from telefate.problems import InputError
from telefate.tables.values import parse_numbers

HISTORY_COLUMNS = ("history", "ch", "caphistory")
FREQUENCY_COLUMNS = ("freq", "frequency", "count")


class EncounterHistories(NamedTuple):
    """Histories that were checked, with their frequencies and the table that they came in."""

    text: list[str]
    weights: np.ndarray
    n_occasions: int
    frame: pd.DataFrame
    source: str


def _column(frame: pd.DataFrame, names: Iterable[str]) -> pd.Series | None:
    spelled = {str(column).strip().lower(): column for column in frame.columns}
    return next((frame[spelled[n.lower()]] for n in names if n.lower() in spelled), None)


def read_histories(
    histories: pd.DataFrame | Iterable[str], marks: str | None, *, dead_as_lost: bool = False
) -> EncounterHistories:
    """Check histories of these `marks`, or with None, of known-fate pairs."""
    frame = histories if isinstance(histories, pd.DataFrame) else pd.DataFrame({"ch": [*histories]})
    source = frame.attrs.get("source", "histories")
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
    weights = _frequencies(frame, source)
    if marks is None:
        check_pairs(text, source)
        if (weights < 0).any():
            raise InputError(
                f"{source}, row {frame.index[weights < 0][0]}: known fates have no negative "
                "frequency. Censor an animal with the pair 00."
            )
        return EncounterHistories(list(text), weights, len(text.iloc[0]) // 2 + 1, frame, source)
    check_histories(text, source, marks)
    # Dots, MARK's occasions not sampled, end a record early.
    n_occasions, text = len(text.iloc[0]), text.str.rstrip(".")
    text = text.str.replace("D", "0") if dead_as_lost else text
    # As in MARK, a negative frequency marks fish that were not released at their last capture.
    text = text.mask(weights < 0, text.str.replace(r"1(0*)$", r"c\1", regex=True))
    return EncounterHistories(list(text), np.abs(weights), n_occasions, frame, source)


def _frequencies(frame: pd.DataFrame, source: str) -> np.ndarray:
    written = _column(frame, FREQUENCY_COLUMNS)
    if written is None:
        return np.ones(len(frame))
    if pd.api.types.is_numeric_dtype(written):
        weights = written.to_numpy(dtype=float)
    else:
        rows = written.index.to_numpy()
        weights = parse_numbers(written, source=source, column=str(written.name), rows=rows)
    if (wrong := ~np.isfinite(weights)).any():
        raise InputError(
            f"{source}, row {written.index[wrong][0]}: {written[wrong].iloc[0]!r} in column "
            f"{written.name!r} is not a number of fish. Correct it."
        )
    return weights


def covariates_of(encounters: EncounterHistories, factors: list[str]) -> pd.DataFrame:
    """The columns of the histories that a model names."""
    frame, source = encounters.frame, encounters.source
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


def occasion_table(occasions: pd.DataFrame | None, n_occasions: int) -> pd.DataFrame:
    numbers = pd.RangeIndex(1, n_occasions + 1)
    if occasions is None:
        return pd.DataFrame({"t": numbers}, index=numbers)
    source = occasions.attrs.get("source", "occasions")
    if len(occasions) not in (n_occasions, n_occasions - 1):
        raise InputError(
            f"{source}: {len(occasions)} rows for histories of {n_occasions} occasions. Give one "
            "row per occasion; an interval takes the values of the occasion that starts it."
        )
    table = occasions.astype(object).set_axis(numbers[: len(occasions)]).reindex(numbers)
    return table.assign(t=numbers)


def interval_lengths(intervals: Sequence[float] | None, n_occasions: int) -> np.ndarray:
    lengths = np.ones(n_occasions - 1) if intervals is None else np.asarray(intervals, dtype=float)
    if lengths.shape != (n_occasions - 1,) or not (np.isfinite(lengths) & (lengths > 0)).all():
        raise InputError(
            f"Histories of {n_occasions} occasions need {n_occasions - 1} intervals, all above "
            f"zero; these are {lengths.tolist()}."
        )
    return lengths
