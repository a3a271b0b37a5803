"""The one validator of a study's tables: typed columns, and errors that point to their cells."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np
import pandas as pd

from telefate.problems import Finding, InputError, listed, located, suggest
from telefate.study.conditions import Condition, in_words_of, unmatched_tests
from telefate.study.faults import as_warnings
from telefate.study.settings import TableSource
from telefate.study.study import day_starts
from telefate.study.table_formats import TableFormat
from telefate.tables.cells import EXCEL_ERRORS, MISSING
from telefate.tables.header import column_key
from telefate.tables.times import Times, parse_times
from telefate.tables.values import parse_degrees, parse_numbers

UTC_TIME = "datetime64[us, UTC]"
_FIRST_YEAR, _LAST_YEAR = 1900, 2200
# Each unreadable spelling costs one more reading of its column.
_MOST_UNREADABLE = 200
T = TypeVar("T")


@dataclass(frozen=True)
class Origin:
    """Where a column was written; `rows` gives the row there for each row of the table."""

    path: Path
    name: str
    rows: pd.Series


@dataclass
class Table:
    """Text cells indexed by row. Findings name files by their whole path.

    A check does not stop at a wrong cell: it adds to `faults`, and marks the row as `bad`. The
    row stays until `drop_bad`, so that its other cells are checked too. `set_aside` holds the
    rows that were dropped, by that or by `where`. `clocks` gives, by column, the time zone of
    each row whose clock is known to differ from `study_timezone`. `sheets` lists the workbooks'
    sheets that were read, this table's first. `consulted` holds the columns that a setting or a
    format reads, `numeric` those that were read as numbers, and `read_in` the unit or clock that
    a column's heading gave.
    """

    path: Path
    section: str
    source: TableSource
    study_timezone: str
    cells: pd.DataFrame
    origins: dict[str, Origin]
    findings: list[Finding]
    set_aside: pd.DataFrame = field(default_factory=pd.DataFrame)
    clocks: dict[str, pd.Series] = field(default_factory=dict)
    table_format: TableFormat | None = None
    joined: list[Path] = field(default_factory=list)
    sheets: list[tuple[Path, str]] = field(default_factory=list)
    consulted: set[str] = field(default_factory=set)
    numeric: set[str] = field(default_factory=set)
    read_in: dict[str, str] = field(default_factory=dict)
    faults: list[Finding] = field(default_factory=list)
    bad: set[int] = field(default_factory=set)
    _refused: set[tuple[int, str]] = field(default_factory=set)

    @property
    def setting(self) -> str:
        return f"[{self.section}] in study.toml"

    @property
    def timezone(self) -> str:
        return self.source.timezone or self.study_timezone

    def text(self, column: str) -> pd.Series:
        """A column's cells; all empty if the table lacks it."""
        return self.cells.get(column, pd.Series("", index=self.cells.index, dtype="str"))

    def origin(self, column: str) -> Origin:
        return self.origins.get(column, Origin(self.path, column, self.cells.index.to_series()))

    def error(self, message: str) -> InputError:
        """An error that makes the whole table unusable."""
        return InputError(message, file=self.path)

    def fault(self, row: int, column: str, problem: str, check: str = "bad_cell") -> Finding:
        """The error of one cell, which `problem` goes on to describe."""
        origin, cell = self.origin(column), self.text(column)[row]
        path, name, place = origin.path, origin.name, int(origin.rows[row])
        if not place:  # the joined table has no row for this one
            path, name, place = self.path, column, int(row)
        message = f"{repr(cell) if cell else 'this cell'} {problem}"
        return replace(self.row_fault([place], message, check, path), column=name)

    def row_fault(self, rows: Iterable[int], message: str, check: str, path: Path) -> Finding:
        """The error of a row, or of two that disagree, in this file or one joined to it."""
        row, *others = sorted(map(int, rows))
        fault = Finding("error", check, message, str(path), row, excusable_under=self.setting)
        return replace(fault, other_row=others[0]) if others else fault

    def refuse(
        self, wrong: pd.Series, column: str, problem: str | Callable[[int], str], check: str
    ) -> None:
        """Record a fault for each wrong cell that has none yet."""
        for row in wrong.index[wrong]:
            if (row, column) not in self._refused:
                text = problem if isinstance(problem, str) else problem(row)
                self.faults.append(self.fault(row, column, text, check))
                self.spoil([row], [column])

    def clash(self, rows: Iterable[int], problem: str, check: str) -> None:
        """Record a fault of whole rows. The caller says which of them are `bad`."""
        self.faults.append(self.row_fault(rows, problem, check, self.path))

    def spoil(self, rows: Collection[int], columns: Iterable[str]) -> None:
        """Mark rows as bad, and these cells of theirs as needing no further message."""
        self.bad.update(rows)
        self._refused.update((row, column) for column in columns for row in rows)

    def is_sound(self, column: str) -> pd.Series:
        """Which cells of a column have no fault."""
        rows = self.cells.index
        return pd.Series([(row, column) not in self._refused for row in rows], rows, dtype=bool)

    def put_aside(self, rows: Collection[int]) -> None:
        gone = self.cells.index.isin(list(rows))
        self.set_aside = pd.concat([self.set_aside, self.cells[gone]])
        self.cells = self.cells[~gone]

    def drop_bad(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Set the bad rows aside, here and in a frame that is indexed by row."""
        self.put_aside(self.bad)
        return frame[~frame.index.isin(list(self.bad))]

    def verdict(self) -> tuple[list[Finding], list[Finding]]:
        """The faults that stop a run, and warnings for those that `bad_rows` excuses."""
        if self.source.bad_rows == "error":
            return self.faults, []
        errors = [fault for fault in self.faults if not fault.excusable_under]
        return errors, as_warnings(fault for fault in self.faults if fault.excusable_under)

    def note(
        self, severity: Literal["warning", "info"], check: str, rows: Collection[int], message: str
    ) -> None:
        """Record one finding for some rows, if there are any; `message` follows their count."""
        if len(rows):
            text = f"{len(rows):,} {message}"
            self.findings.append(Finding(severity, check, text, str(self.path), int(min(rows))))

    def names(self, column: str) -> pd.Series:
        """A column of IDs, among which a formula's error must not pass for one."""
        problem = "is a spreadsheet's error, not a name. Repair the formula, or type the value."
        self.refuse(self.text(column).isin(EXCEL_ERRORS), column, problem, "excel_error")
        return self.text(column)

    def filled(self, column: str) -> pd.Series:
        """A column of IDs in which no cell may be empty."""
        problem = "is empty. Fill it in, or remove the row."
        self.refuse(self.text(column) == "", column, problem, "empty_cell")
        return self.names(column)

    def blank_missing(self, columns: Iterable[str]) -> None:
        """Empty the cells of these columns that spell "no value", such as NA."""
        for column in self.cells.columns.intersection(list(columns)):
            cells = self.cells[column]
            self.cells[column] = cells.mask(cells.str.lower().isin(MISSING), "")

    def choice(self, column: str, choices: Collection[str]) -> pd.Series:
        """Each cell as the choice that it spells; empty cells stay empty."""
        spelled = {column_key(name): name for name in choices}
        text = self.text(column)
        chosen = text.map(lambda cell: spelled.get(column_key(cell), "")).astype("str")
        remedy = f"Correct it, or translate it with `recode` under {self.setting}."
        self.refuse(
            (chosen == "") & (text != ""),
            column,
            lambda row: f"is not a known {column}. {suggest(text[row], choices)} {remedy}",
            "unknown_value",
        )
        return chosen

    def says_no(self, column: str) -> pd.Series:
        """Which cells of a column of yes or no say no."""
        answers = self.choice(column, ("yes", "no", "y", "n", "true", "false"))
        return answers.isin(["no", "n", "false"])

    def numbers(self, column: str, unit: str = "") -> pd.Series:
        """A column as numbers. Cells may repeat its unit: `350 m` in `range_m`."""
        self.numeric.update({column} & set(self.cells))
        text = self._without_unit(column, unit)
        read = self._salvage(column, text, parse_numbers, "bad_number")
        return pd.Series(read, self.cells.index)

    def numbers_if_most_are(self, column: str) -> pd.Series:
        """One bad number must be an error: as text, the column would lose its means unnoticed."""
        text = self.cells[column]
        is_numeric = text[text != ""].str.fullmatch(r"[-+\d.,eE ]*\d[.,]?").mean() > 0.5
        return self.numbers(column) if is_numeric else self.numbers_or_text(column)

    def numbers_or_text(self, column: str) -> pd.Series:
        """A column as numbers if every cell is one."""
        rows = self.cells.index
        try:
            read = parse_numbers(self._without_unit(column), source="", column="", rows=rows)
        except InputError:
            return self.cells[column]
        return pd.Series(read, rows)

    def _without_unit(self, column: str, unit: str = "") -> pd.Series:
        unit = re.escape((unit or column.rpartition("_")[2]).removesuffix("s"))
        return self.text(column).str.replace(rf"(?i)(\d) ?{unit}s?$", r"\1", regex=True)

    def large_numbers(self, column: str) -> pd.Series:
        """A column of numbers in which 1.200 more likely means 1200 than 1.2."""
        numbers = self.numbers(column)
        unclear = self.text(column).str.match(r"[1-9][.,]\d{3}(\D|$)") & (numbers < 10)
        problem = "is ambiguous. Write it without a thousands separator."
        self.refuse(unclear, column, problem, "bad_number")
        return numbers.mask(unclear)

    def degrees(self, column: str) -> pd.Series:
        read = self._salvage(column, self.text(column), parse_degrees, "bad_position")
        return pd.Series(read, self.cells.index)

    def times(self, column: str) -> tuple[pd.Series, pd.Series]:
        """A column in UTC, and which cells gave only a day. Those are at the day's start."""
        read = self._times_in(self.timezone, column)
        clocks = self.clocks.get(column, pd.Series(dtype=object)).reindex(self.cells.index)
        clocks = clocks.mask(read.date_only).fillna(self.timezone)
        utc = read.utc
        for timezone in clocks[self.text(column) != ""].unique():
            there = read if timezone == self.timezone else self._times_in(timezone, column)
            utc = np.where(clocks == timezone, there.utc, utc)
            self.findings.extend(there.findings)
        times = pd.Series(utc, self.cells.index).dt.tz_localize("UTC")
        impossible = (times.dt.year < _FIRST_YEAR) | (times.dt.year > _LAST_YEAR)
        problem = "has an impossible year. Correct it, or leave it empty if it means 'no date'."
        self.refuse(impossible, column, problem, "bad_date")
        return times.mask(impossible), pd.Series(read.date_only, self.cells.index) & ~impossible

    def require_dates(self, times: pd.Series, column: str, remedy: str) -> None:
        """Refuse the rows for which `times`, as read from a column, has none."""
        self.refuse(times.isna(), column, f"gives no date. {remedy}", "empty_cell")

    def _times_in(self, timezone: str, column: str) -> Times:
        order = self.source.date_order
        parse = partial(parse_times, zone=timezone, date_order=order, setting=self.setting)
        return self._salvage(column, self.text(column), parse, "bad_date")

    def _salvage(self, column: str, text: pd.Series, parse: Callable[..., T], check: str) -> T:
        """Parse a column, taking out each spelling that the parser refuses until the rest pass."""
        origin = self.origin(column)
        rows = origin.rows[text.index]
        place = {"source": str(origin.path), "column": origin.name, "rows": rows.to_numpy()}
        text = text.where(self.is_sound(column), "")
        tries = 0
        while True:
            try:
                return parse(text, **place)
            except InputError as error:
                if error.row is None:
                    raise
                fault = error.findings[0]
            tries += 1
            wrong = text.isin(text[rows == fault.row]) & (text != "")
            if tries > _MOST_UNREADABLE or not wrong.any():
                message = "so many cells are unreadable that this may be the wrong column."
                self.faults.append(replace(fault, check="bad_column", message=message, row=None))
                wrong = text != ""
            elif fault.check == "date_order":
                self.faults.append(fault)
                wrong = text != ""
            else:
                # Leaving out the dates that are in another order would only hide the doubt.
                excusable_under = "" if fault.check == "mixed_date_order" else self.setting
                fault = replace(fault, check=check, excusable_under=excusable_under)
                self.faults += [replace(fault, row=int(row)) for row in rows[wrong]]
            self.spoil(text.index[wrong], [column])
            text = text.mask(wrong, "")

    def days(self, times: pd.Series) -> pd.Series:
        """The local calendar day of each time."""
        return times.dt.tz_convert(self.timezone).dt.tz_localize(None).dt.normalize()

    def at_hour(self, times: pd.Series, hour: int) -> pd.Series:
        """This hour of each time's local day; 24 is the day's end."""
        local = pd.DatetimeIndex(self.days(times)) + np.timedelta64(hour, "h")
        return pd.Series(day_starts(local, self.timezone), times.index)

    def column_named(self, name: str, setting: str) -> str:
        """The column that a setting means, by telefate's name or by the file's."""
        names = {column_key(self.origin(column).name): column for column in self.cells}
        names |= {column_key(column): column for column in self.cells}
        if column_key(name) not in names:
            message = f"{self.path} has no column {name!r}. {suggest(name, self.cells.columns)}"
            raise InputError(message, setting=setting)
        self.consulted.add(names[column_key(name)])
        return names[column_key(name)]

    def tested_by(self, condition: Condition, setting: str) -> pd.DataFrame:
        """The columns that a condition reads, as dates or numbers where it compares with those."""
        columns: dict[str, pd.Series] = {}
        for tests in condition if isinstance(condition, list) else [condition]:
            for name, test in tests.items():
                column = self.column_named(name, setting)
                comparisons = test if isinstance(test, dict) else {"is": test}
                if any(map(_holds_date, comparisons.values())):
                    columns[name] = self.times(column)[0].dt.tz_convert(self.study_timezone)
                elif comparisons.keys() - {"is", "not"}:
                    columns[name] = self.numbers(column)
                else:
                    columns.setdefault(name, self.cells[column])
        tested = pd.DataFrame(columns, index=self.cells.index)
        with located(setting=setting):
            self._note_unmatched(tested, condition, setting)
        return tested

    def _note_unmatched(self, tested: pd.DataFrame, condition: Condition, setting: str) -> None:
        """Warn of the tests that no row meets, with the values that are there."""
        parts = []
        for name, test in unmatched_tests(tested, condition):
            column = self.column_named(name, setting)
            earlier = self.set_aside.get(column, pd.Series(dtype="str")).dropna().str.lower()
            if isinstance(test, str) and (earlier == test.lower()).any():
                continue
            values = listed([repr(cell) for cell in self.cells[column].value_counts().index], 8)
            parts.append(f"No row has {name} {in_words_of(test)}; its values are {values}.")
        if parts:
            message = f"{' '.join(dict.fromkeys(parts))} Check the spelling, or take the test out."
            self.findings.append(
                Finding("warning", "matches_nothing", message, str(self.path), setting=setting)
            )


def _holds_date(value: object) -> bool:
    return any(isinstance(item, date) for item in (value if isinstance(value, list) else [value]))
