"""Write a table as CSV, so that a spreadsheet takes users' text for text."""

from __future__ import annotations

import re
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from telefate.problems import writing

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"(?![+-]\d*\.?\d+([eE][+-]?\d+)?\Z)\s*[=+\-@]")


def write_csv(frame: pd.DataFrame, path: Path, *, for_excel: bool = True) -> None:
    """Write a frame, without its index, as CSV that spreadsheets and scripts both open well.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. `for_excel` adds a
    byte-order mark to text that is not ASCII: Excel needs it, and some scripts trip on it.
    """
    import pandas as pd

    cells = pd.DataFrame({n: _as_cells(column) for n, (_, column) in enumerate(frame.items())})
    cells.columns = [_as_cell(name) for name in frame.columns]
    text = cells.to_csv(index=False, lineterminator="\n")
    with writing(path):
        path.write_bytes(text.encode("utf-8-sig" if for_excel and not text.isascii() else "utf-8"))


def _as_cells(column: pd.Series) -> pd.Series:
    import pandas as pd

    column = column.reset_index(drop=True)
    if pd.api.types.is_datetime64_any_dtype(column):
        return pd.Series(_as_iso(column))
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        return column
    if column.dtype == object:  # factorize would take True and 1 for one value
        return pd.Series([_as_cell(value) for value in column], dtype=object)
    codes, distinct = pd.factorize(column)
    return pd.Series(np.array([*map(_as_cell, distinct), ""], dtype=object)[codes])


def _as_cell(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, date) and value == value:  # NaT equals nothing
        return value.isoformat()
    if isinstance(value, str):
        text = value.replace("\r\n", "\n").replace("\r", "\n")
        return f"'{text}" if _FORMULA.match(text) else text
    return value


def _as_iso(column: pd.Series) -> np.ndarray:
    """Aware times in UTC with a Z; naive ones as dates if all are midnight."""
    aware = column.dt.tz is not None
    times = (column.dt.tz_convert(None) if aware else column).to_numpy("datetime64[us]")
    known = times[~np.isnat(times)]
    units = ("s", "ms", "us") if aware else ("D", "s", "ms", "us")
    kind = next(k for k in (f"datetime64[{u}]" for u in units) if (known.astype(k) == known).all())
    text = np.datetime_as_string(times.astype(kind), timezone="UTC" if aware else "naive")
    return np.where(np.isnat(times), "", text)
