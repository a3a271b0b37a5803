"""A user's table under telefate's column names, able to point to any of its cells."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from telefate.problems import Finding, InputError, suggest
from telefate.study.conditions import Condition
from telefate.study.settings import TableSource
from telefate.study.study import day_starts
from telefate.tables.header import column_key
from telefate.tables.times import parse_times
from telefate.tables.values import parse_degrees, parse_numbers

UTC_TIME = "datetime64[us, UTC]"
_FIRST_YEAR, _LAST_YEAR = 1900, 2200


@dataclass(frozen=True)
class Origin:
    """Where a column was written; `rows` gives the row there for each row of the table."""

    path: Path
    name: str
    rows: pd.Series


@dataclass
class Table:
    """Text cells indexed by row. Findings name files by their whole path.

    `set_aside` holds the rows that `where` dropped. `study_zone` is the study's time zone.
    """

    path: Path
    section: str
    source: TableSource
    study_zone: str
    cells: pd.DataFrame
    origins: dict[str, Origin]
    findings: list[Finding]
    set_aside: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def setting(self) -> str:
        return f"[{self.section}] in study.toml"

    @property
    def zone(self) -> str:
        return self.source.timezone or self.study_zone

    def text(self, column: str) -> pd.Series:
        """A column's cells; all empty if the table lacks it."""
        return self.cells.get(column, pd.Series("", index=self.cells.index, dtype="str"))

    def origin(self, column: str) -> Origin:
        return self.origins.get(column, Origin(self.path, column, self.cells.index.to_series()))

    def error(self, row: int, column: str, problem: str) -> InputError:
        """An error about one cell, which `problem` goes on to describe."""
        origin, cell = self.origin(column), self.text(column)[row]
        place = f"{origin.path}, row {origin.rows[row]}, column {origin.name!r}"
        return InputError(f"{place}: {repr(cell) if cell else 'this cell'} {problem}")

    def clash(self, row: int, other_row: int, problem: str) -> InputError:
        """An error about two rows that cannot both be right."""
        first, second = sorted((row, other_row))
        return InputError(f"{self.path}, rows {first} and {second}: {problem}")

    def refuse(self, wrong: pd.Series, column: str, problem: str) -> None:
        """Raise an error for the first wrong row, if there is one."""
        if wrong.any():
            others = f" {wrong.sum() - 1} more row(s) are like it." if wrong.sum() > 1 else ""
            raise self.error(wrong.idxmax(), column, problem + others)

    def note(
        self, severity: Literal["warning", "info"], check: str, rows: Collection[int], message: str
    ) -> None:
        """Record one finding for some rows, if there are any; `message` follows their count."""
        if len(rows):
            text = f"{len(rows):,} {message}"
            self.findings.append(Finding(severity, check, text, str(self.path), int(min(rows))))

    def filled(self, column: str) -> pd.Series:
        """A column in which no cell may be empty."""
        self.refuse(self.text(column) == "", column, "is empty. Fill it in, or remove the row.")
        return self.text(column)

    def choice(self, column: str, choices: Collection[str]) -> pd.Series:
        """Each cell as the choice that it spells; empty cells stay empty."""
        spelled = {column_key(name): name for name in choices}
        text = self.text(column)
        chosen = text.map(lambda cell: spelled.get(column_key(cell), "")).astype("str")
        wrong = (chosen == "") & (text != "")
        if wrong.any():
            nearest = suggest(text[wrong].iloc[0], choices)
            remedy = f"Correct it, or translate it with `recode` under {self.setting}."
            self.refuse(wrong, column, f"is not a known {column}. {nearest} {remedy}")
        return chosen

    def numbers(self, column: str) -> pd.Series:
        """A column as numbers. Cells may repeat the unit in its name: `350 m` in `range_m`."""
        unit = re.escape(column.rpartition("_")[2].removesuffix("s"))
        bare = self.text(column).str.replace(rf"(?i)(\d) ?{unit}s?$", r"\1", regex=True)
        return pd.Series(parse_numbers(bare, **self._place(column)), self.cells.index)

    def large_numbers(self, column: str) -> pd.Series:
        """A column of numbers in which 1.200 more likely means 1200 than 1.2."""
        numbers = self.numbers(column)
        self.refuse(
            self.text(column).str.match(r"[1-9][.,]\d{3}(\D|$)") & (numbers < 10),
            column,
            "is ambiguous. Write it without a thousands separator.",
        )
        return numbers

    def degrees(self, column: str) -> pd.Series:
        return pd.Series(parse_degrees(self.text(column), **self._place(column)), self.cells.index)

    def times(self, column: str) -> tuple[pd.Series, pd.Series]:
        """A column in UTC, and which cells gave only a day. Those are at the day's start."""
        read = parse_times(
            self.text(column),
            zone=self.zone,
            date_order=self.source.date_order,
            setting=self.setting,
            **self._place(column),
        )
        self.findings.extend(read.findings)
        times = pd.Series(read.utc, self.cells.index).dt.tz_localize("UTC")
        self.refuse(
            (times.dt.year < _FIRST_YEAR) | (times.dt.year > _LAST_YEAR),
            column,
            "has an impossible year. Correct it, or leave the cell empty if it means 'no date'.",
        )
        return times, pd.Series(read.date_only, self.cells.index)

    def days(self, times: pd.Series) -> pd.Series:
        """The local calendar day of each time."""
        return times.dt.tz_convert(self.zone).dt.tz_localize(None).dt.normalize()

    def at_hour(self, times: pd.Series, hour: int) -> pd.Series:
        """This hour of each time's local day; 24 is the day's end."""
        local = pd.DatetimeIndex(self.days(times)) + np.timedelta64(hour, "h")
        return pd.Series(day_starts(local, self.zone), times.index)

    def column_named(self, name: str, where: str) -> str:
        """The column that a setting means, by telefate's name or by the file's."""
        names = {column_key(self.origin(column).name): column for column in self.cells}
        names |= {column_key(column): column for column in self.cells}
        if column_key(name) not in names:
            raise InputError(
                f"{where}: {self.path} has no column {name!r}. {suggest(name, self.cells.columns)}"
            )
        return names[column_key(name)]

    def tested_by(self, condition: Condition, where: str) -> pd.DataFrame:
        """The columns that a condition reads, as dates or numbers where it compares with those."""
        columns: dict[str, pd.Series] = {}
        for tests in condition if isinstance(condition, list) else [condition]:
            for name, test in tests.items():
                column = self.column_named(name, where)
                comparisons = test if isinstance(test, dict) else {"is": test}
                if any(map(_holds_date, comparisons.values())):
                    columns[name] = self.times(column)[0].dt.tz_convert(self.study_zone)
                elif comparisons.keys() - {"is", "not"}:
                    columns[name] = self.numbers(column)
                else:
                    columns.setdefault(name, self.cells[column])
        return pd.DataFrame(columns, index=self.cells.index)

    def _place(self, column: str) -> dict[str, Any]:
        origin = self.origin(column)
        rows = origin.rows[self.cells.index].to_numpy()
        return {"source": str(origin.path), "column": origin.name, "rows": rows}


def _holds_date(value: object) -> bool:
    return any(isinstance(item, date) for item in (value if isinstance(value, list) else [value]))
