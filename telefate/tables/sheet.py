"""A table given as a file or a DataFrame, whose errors name the cell."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from telefate.problems import InputError, TelefateWarning
from telefate.tables.cells import MISSING
from telefate.tables.header import column_key
from telefate.tables.read import read_table
from telefate.tables.values import parse_numbers

Table: TypeAlias = pd.DataFrame | str | Path


@dataclass(frozen=True)
class Sheet:
    """Text cells, "" where empty, indexed by row. `written` gives each column's own heading."""

    cells: pd.DataFrame
    source: str
    written: dict[str, str]

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def need(self, *columns: str) -> None:
        if missing := [column for column in columns if column not in self]:
            raise InputError(
                f"{self.source}: there is no column {missing[0]}. Its columns are "
                f"{', '.join(self.written.values())}; it needs {', '.join(columns)}."
            )

    def refuse(self, wrong: pd.Series | np.ndarray, column: str, problem: str) -> None:
        if len(rows := np.flatnonzero(wrong)):
            more = f" {len(rows) - 1} more row(s) are like it." if len(rows) > 1 else ""
            raise InputError(
                f"{self.source}, row {self.cells.index[rows[0]]}, column {self.written[column]!r}: "
                f"{self.cells[column].iloc[rows[0]]!r} {problem}{more}"
            )

    def numbers(self, column: str, *, empty: bool = False, signed: bool = False) -> np.ndarray:
        """A column of numbers; NaN for `empty` cells, if those are allowed."""
        values = parse_numbers(
            self.cells[column],
            source=self.source,
            column=self.written[column],
            rows=self.cells.index.to_numpy(),
        )
        self.refuse(np.isnan(values) & (not empty), column, "is empty. Fill it in.")
        self.refuse((values < 0) & (not signed), column, "is negative. Correct it.")
        return values

    def whole(self, column: str, *, empty: bool = False) -> np.ndarray:
        values = self.numbers(column, empty=empty)
        self.refuse(values % 1 > 0, column, "is not a whole number. Correct it.")
        return values

    def words(self, column: str, meanings: Mapping[str, Sequence[str]]) -> np.ndarray:
        """Each cell's meaning, from the spellings that each meaning has."""
        known = {column_key(word): key for key, words in meanings.items() for word in words}
        read = self.cells[column].map(column_key).map(known)
        choices = " or ".join(words[0] for words in meanings.values() if words[0])
        self.refuse(read.isna(), column, f"is not understood. Write {choices}.")
        return read.to_numpy(object)

    def only(self, rows: np.ndarray) -> "Sheet":
        return Sheet(self.cells[rows], self.source, self.written)


def open_sheet(table: Table, name: str, spellings: Mapping[str, Sequence[str]]) -> Sheet:
    """Columns take the names in `spellings`; a name's first spelling that is there is used."""
    if isinstance(table, pd.DataFrame):
        frame, source = table, table.attrs.get("source", name)
    else:
        expected = [word for key, words in spellings.items() for word in (key, *words)]
        frame, source = read_table(Path(table), expect=expected), str(table)
        for finding in frame.attrs["findings"]:
            warnings.warn(str(finding), TelefateWarning, stacklevel=2)
    headings = [str(heading).removesuffix(".0") for heading in frame.columns]
    written = {heading: heading for heading in headings}
    for key, words in spellings.items():
        free = {
            column_key(h): h for own, h in written.items() if own not in spellings or own == key
        }
        if found := next((free[k] for w in (key, *words) if (k := column_key(w)) in free), None):
            written = {(key if h == found else own): h for own, h in written.items()}
    if frame.empty or len(written) < len(headings):
        cause = "has no rows" if frame.empty else "has two columns of one name"
        raise InputError(f"{source}: the table {cause}. Correct it.")
    text = frame.set_axis(list(written), axis="columns").map(_as_text).astype(str)
    return Sheet(text, source, written)


def _as_text(value: object) -> str:
    # An exponent keeps a number such as 1.234 from being taken for one with thousands.
    if isinstance(value, float) and np.isfinite(value):
        return str(int(value)) if value.is_integer() else f"{value:.17e}"
    text = "" if pd.isna(value) else str(value).strip()
    return "" if text.lower() in MISSING else text
