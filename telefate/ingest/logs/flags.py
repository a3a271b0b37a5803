"""A log's columns that say yes or no: the mortality signal, quality flags, and `where`."""

from typing import Any

import numpy as np

from telefate.ingest.logs.cells import Cells
from telefate.ingest.logs.columns import constant
from telefate.ingest.logs.profiles import FLAG, TESTED
from telefate.problems import InputError, located

_YES = ("true", "t", "yes", "y", "1", "1.0")
_ON = (*_YES, "on", "dead", "d", "mort", "mortality", "m", "inactive")
_OFF = ("false", "f", "no", "n", "0", "0.0", "off", "alive", "a", "live", "l", "normal", "active")
_UNREAD = ("", "na", "n/a", "nan", "null", "none", "-", "?", "unknown", "unk", "u")
_SIGNALS = dict.fromkeys(_ON, 1.0) | dict.fromkeys(_OFF, 0.0) | dict.fromkeys(_UNREAD, np.nan)


def says_signal(word: str) -> bool:
    """Whether a cell of the mortality signal may hold this word."""
    return word.lower() in _SIGNALS


def mortality_signal(cells: Cells, source: str) -> np.ndarray:
    """1 where the signal was on, 0 where it was off, and NaN where the log does not say."""
    if "mortality" not in cells.columns:
        return constant(np.nan, len(cells.rows), float)
    column = cells.names("mortality")
    signal = column.spread([_SIGNALS.get(name.lower(), -1) for name in column.names], float)
    if (wrong := np.flatnonzero(signal < 0)).size:
        error = InputError(
            f"{column.names[column.codes[wrong[0]]]!r} does not say whether the mortality signal "
            "was on. Write yes or no, or leave the cell empty.",
            check="unknown_value",
            file=source,
            row=cells.rows[wrong[0]],
            column=cells.labels["mortality"],
        )
        cells.bad.refuse(cells.rows[wrong], error)
    return signal


def flagged(cells: Cells) -> list[tuple[str, np.ndarray]]:
    """For each quality flag that the log has: what marks a row as invalid, and those rows."""
    found = []
    for name, marks in cells.profile.flags.items():
        if (column := cells.columns.get(FLAG + name)) is not None:
            invalid = [mark.lower() for mark in marks]
            is_marked = [cell.lower().removesuffix(".0") in invalid for cell in column.names]
            rule = f"{cells.labels[FLAG + name]} is {' or '.join(marks)}"
            found.append((rule, cells.rows[column.spread(is_marked, bool)]))
    return found


def marked_by_hand(cells: Cells) -> np.ndarray:
    """Which rows the log itself calls hand-tracking fixes."""
    column = cells.names("by_hand")
    return column.spread([name.lower() in _YES for name in column.names], bool)


def meets_where(cells: Cells, where: Any, source: str, setting: str) -> np.ndarray:
    import pandas as pd

    from telefate.study.conditions import matches

    tested = {
        ours.removeprefix(TESTED): np.array(column.names, object)[column.codes]
        for ours, column in cells.columns.items()
        if ours.startswith(TESTED)
    }
    frame = pd.DataFrame(tested, range(len(cells.rows))).replace("NA", "")
    with located(source, f"`where` of {setting}"):
        return matches(frame, where).to_numpy()
