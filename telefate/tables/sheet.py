"""A table given as a file or a DataFrame, whose errors name the cell.

Every public function that takes a table opens it here, so a path and a frame are read alike.
"""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from telefate.problems import Finding, InputError, TelefateWarning, suggest
from telefate.tables import count_columns as counts
from telefate.tables.cells import MISSING
from telefate.tables.header import column_key
from telefate.tables.long_tables import read_long_table
from telefate.tables.read import read_table
from telefate.tables.times import parse_times
from telefate.tables.usage import Usage, account_of
from telefate.tables.values import parse_numbers

PathOrFrame: TypeAlias = pd.DataFrame | str | Path
# A reader's name for each column, with the other spellings that it takes.
Spellings: TypeAlias = Mapping[str, Sequence[str]]

YES = ("yes", "y", "true", "1")
NO = ("no", "n", "false", "0")


@dataclass(frozen=True)
class Sheet:
    """A user's table under a reader's column names. A column is converted only when asked for.

    Attributes
    ----------
    given : the cells as they came, indexed by row: text from a file, any type from a frame.
    source : the file, or the name of the argument that held the frame.
    written : each column's heading in the user's table.
    usage : which columns have been read. A column counts as used once it is asked for.
    expected : the reader's names.
    """

    given: pd.DataFrame
    source: str
    written: dict[str, str]
    usage: Usage = field(default_factory=Usage)
    expected: tuple[str, ...] = ()

    def __contains__(self, column: str) -> bool:
        return column in self.given

    @property
    def rows(self) -> pd.Index:
        return self.given.index

    def only(self, rows: np.ndarray) -> "Sheet":
        return replace(self, given=self.given[rows])

    def unrecorded(self) -> "Sheet":
        """For a look at columns that is no use of them."""
        return replace(self, usage=Usage())

    def note_used(self, columns: Iterable[str], role: str = "") -> None:
        """Record the use of columns, such as the user's own that were taken from `cells`."""
        for column in columns:
            if column in self.written:
                self.usage.used[self.written[column]] = role or column

    def with_counts(self, name: str) -> "Sheet":
        """With the column that counts each row's fish, if there is one, under this name."""
        found = [] if name in self else self._count_columns(name)
        if not found:
            return self
        if len(found) > 1:
            message = f"the counts could be in {' or '.join(found)}. Name the right one {name!r}."
            raise self.error(message, "which_column")
        (column,) = found
        others = self.given.drop(columns=column)
        numbers = counts.numbers_in(self.unrecorded().text(column))
        if counts.is_bare(column) and counts.could_be_ids(numbers, others.duplicated().any()):
            raise self.error(
                f"column {column!r} may count the fish of each row, or number them. Name it "
                f"{name!r} if it counts them, and 'fish' if not.",
                "which_column",
            )
        written = {name if key == column else key: text for key, text in self.written.items()}
        return replace(self, given=self.given.rename(columns={column: name}), written=written)

    def _count_columns(self, name: str) -> list[str]:
        found = []
        for column in self.written:
            if column in self.expected or not counts.names_a_count(column, captures=False):
                continue
            cells = self.unrecorded().text(column)
            if counts.could_be_counts(column, cells):
                found.append(column)
            elif 2 < len(set(counts.numbers_in(cells))) < counts.SURELY_SERIAL:
                doubt = f"It seems to number the fish. If it counts them, name it {name!r}."
                self.usage.doubts[column] = doubt
        return found

    def headed(self, heading: str) -> str | None:
        """The column that has this heading in the user's table, in any case."""
        columns = {written.strip().lower(): column for column, written in self.written.items()}
        return columns.get(heading.lower())

    def error(self, message: str, check: str) -> InputError:
        """An error of the whole table."""
        return InputError(message, check=check, file=self.source)

    def warn(self, message: str, check: str, row: int | None = None) -> None:
        _warn(Finding("warning", check, message, self.source, row))

    def need(self, *columns: str) -> None:
        if missing := [column for column in columns if column not in self]:
            raise self.error(
                f"there is no column {missing[0]}. Its columns are "
                f"{', '.join(self.written.values())}; it needs {', '.join(columns)}.",
                "missing_column",
            )

    def need_chosen(self, column: str) -> None:
        """As `need`, for a column that the user named and may have misspelt."""
        if column not in self:
            hint = suggest(column, self.written.values())
            raise self.error(f"there is no column {column!r}. {hint}", "missing_column")

    def refuse(
        self, wrong: pd.Series | np.ndarray, column: str, problem: str, check: str = "bad_cell"
    ) -> None:
        """Raise for the first wrong cell, if there is one. `problem` follows the cell's text."""
        places = np.flatnonzero(wrong)
        if not len(places):
            return
        first = replace(self, given=self.given.iloc[places[:1]])
        more = f" {len(places) - 1} more row(s) are like it." if len(places) > 1 else ""
        raise InputError(
            f"{first.as_written(column).iloc[0]!r} {problem}{more}",
            check=check,
            file=self.source,
            row=first.rows[0],
            column=self.written[column],
        )

    def refuse_empty(self, is_empty: pd.Series | np.ndarray, column: str) -> None:
        self.refuse(is_empty, column, "is empty. Fill it in.", "empty_cell")

    def column(self, column: str) -> pd.Series:
        """A column as it came."""
        if (self.given.columns == column).sum() > 1:
            message = f"the table has two columns of one name, {column}. Correct it."
            raise self.error(message, "repeated_column")
        self.note_used([column])
        return self.given[column]

    def as_written(self, column: str) -> pd.Series:
        """A column as trimmed text, in which a word such as "none" stays."""
        return self.column(column).astype(str).fillna("").str.strip()

    def text(self, column: str) -> pd.Series:
        """A column as trimmed text, "" wherever it says that there is no value."""
        values = self.column(column)
        if isinstance(values.dtype, pd.StringDtype):
            text = self.as_written(column)
        else:
            text = values.astype(object).map(_as_text).astype(str)
        return text.mask(text.str.lower().isin(MISSING), "")

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The `text` of every column. Those with the reader's names count as used."""
        self.note_used(self.expected)
        sheet = self.unrecorded()
        return pd.DataFrame({column: sheet.text(column) for column in self.given}, self.rows)

    def numbers(self, column: str, *, empty: bool = False, signed: bool = False) -> np.ndarray:
        """A column of numbers; NaN for `empty` cells, if those are allowed."""
        if self.column(column).dtype.kind in "biuf":
            values = self.column(column).to_numpy(float, na_value=np.nan, copy=True)
            self.refuse(np.isinf(values), column, "is not a number. Correct it.", "bad_number")
        else:
            values = parse_numbers(
                self.text(column),
                source=self.source,
                column=self.written[column],
                rows=self.rows.to_numpy(),
            )
        if not empty:
            self.refuse_empty(np.isnan(values), column)
        if not signed:
            self.refuse(values < 0, column, "is negative. Correct it.", "bad_number")
        return values

    def whole(self, column: str, *, empty: bool = False) -> np.ndarray:
        values = self.numbers(column, empty=empty)
        self.refuse(values % 1 > 0, column, "is not a whole number. Correct it.", "bad_number")
        return values

    def words(self, column: str, meanings: Mapping[str, Sequence[str]]) -> np.ndarray:
        """Each cell's meaning, from the spellings that each meaning has."""
        known = {_word_key(word): key for key, words in meanings.items() for word in words}
        codes, spellings = pd.factorize(self.text(column))
        read = np.array([known.get(_word_key(word)) for word in spellings], dtype=object)
        choices = " or ".join(words[0] for words in meanings.values() if words[0])
        problem = f"is not understood. Write {choices}."
        self.refuse(pd.isna(read)[codes], column, problem, "unknown_value")
        return read[codes]

    def utc(self, column: str, *, empty: bool = False, zone: str = "UTC") -> np.ndarray:
        """A column of dates or times as datetime64 in UTC. Those with no offset are in `zone`."""
        times = parse_times(
            self.text(column),
            zone=zone,
            source=self.source,
            column=self.written[column],
            rows=self.rows.to_numpy(),
            setting="",  # there is none in which to state the order of day and month
        )
        for finding in times.findings:
            _warn(finding)
        if not empty:
            self.refuse_empty(np.isnat(times.utc), column)
        return times.utc

    def times(self, column: str) -> pd.Series:
        """A time in every row. A frame's own datetimes keep their zone, and text becomes UTC."""
        times = self.column(column)
        if times.dtype.kind == "M":
            self.refuse_empty(times.isna(), column)
            return times
        return pd.Series(self.utc(column), self.rows).dt.tz_localize("UTC")


def open_sheet(table: PathOrFrame, name: str, spellings: Spellings) -> Sheet:
    """Open the table in the argument `name`. Its columns take the names in `spellings`."""
    if isinstance(table, pd.DataFrame):
        sheet = _of_frame(table, name, spellings)
    else:
        expected = [word for key, words in spellings.items() for word in (key, *words)]
        frame = read_table(_as_path(table, name), expect=expected)
        sheet = _of_file(frame, table, spellings)
    if sheet.rows.empty:
        raise sheet.error("the table has no rows. Correct it.", "empty_table")
    if isinstance(table, pd.DataFrame) and not spellings:
        return sheet  # a frame of which no column is expected is of the program's own making
    headings = [sheet.written[column] for column in sheet.given]
    usage = Usage(
        sheet.source,
        len(sheet.rows),
        cells={heading: sheet.given.iloc[:, n].tolist() for n, heading in enumerate(headings)},
        absent={name: words for name, words in spellings.items() if name not in sheet},
    )
    return replace(sheet, usage=account_of(usage), expected=tuple(spellings))


def open_long_sheet(table: PathOrFrame, name: str, needed: Sequence[str]) -> Sheet:
    """Open a table of any length, such as one of detections. Its headings must be exact."""
    if isinstance(table, pd.DataFrame):
        sheet = _of_frame(table, name, {})
    else:
        sheet = _of_file(read_long_table(_as_path(table, name), needed), table, {})
    for column in needed:
        sheet.need_chosen(column)
    return sheet


def _as_path(table: str | Path, name: str) -> Path:
    try:
        return Path(table)
    except TypeError:
        message = f"this is a {type(table).__name__}. Give a DataFrame, or the path of a table."
        raise InputError(message, check="bad_argument", file=name) from None


def _of_file(frame: pd.DataFrame, path: str | Path, spellings: Spellings) -> Sheet:
    for finding in frame.attrs.get("findings", ()):
        _warn(finding)
    frame.attrs = {}
    return _of_frame(frame, str(path), spellings)


def _of_frame(frame: pd.DataFrame, name: str, spellings: Spellings) -> Sheet:
    headings = [str(heading).removesuffix(".0") for heading in frame.columns]
    columns = _column_names(headings, spellings)
    given = frame.set_axis(columns, axis="columns")
    if given.index.dtype.kind not in "iu" or not given.index.is_unique:
        # Such an index cannot name a row, so rows are counted from 1.
        given = given.set_axis(pd.RangeIndex(1, len(given) + 1))
    source = str(frame.attrs.get("source", name))
    return Sheet(given, source, dict(zip(columns, headings, strict=True)))


def _column_names(headings: list[str], spellings: Spellings) -> list[str]:
    """The reader's name for each heading. Of a name's spellings, the first that is there counts."""
    columns = list(headings)
    for name, others in spellings.items():
        unclaimed = {
            column_key(heading): place
            for place, heading in enumerate(headings)
            if columns[place] == name or columns[place] not in spellings
        }
        for spelling in (name, *others):
            if column_key(spelling) in unclaimed:
                columns[unclaimed[column_key(spelling)]] = name
                break
    return columns


def _word_key(word: str) -> str:
    """A word without case or punctuation. A number keeps both sign and point: -1 is not 1."""
    if re.fullmatch(r"[-+\N{MINUS SIGN}]?\s*[\d.,]+", word):
        return re.sub(r"(?<=\d)[.,]0*$", "", word)
    return column_key(word)


def _as_text(value: object) -> str:
    # An exponent keeps a number such as 1.234 from being taken for one with thousands.
    if isinstance(value, float) and np.isfinite(value):
        return str(int(value)) if value.is_integer() else f"{value:.17e}"
    return "" if pd.isna(value) else str(value).strip()


def _warn(finding: Finding) -> None:
    warnings.warn(str(finding), TelefateWarning, stacklevel=3)
