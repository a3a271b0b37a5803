"""The formats in which networks and other programs keep metadata, and how to know one."""

import re
from dataclasses import dataclass
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Literal

from pydantic import Field

from telefate.problems import InputError
from telefate.tables.header import column_key
from telefate.tables.read import top_rows
from telefate.tables.toml import Names, Section, Timezone, read_toml

TABLE_SUFFIXES = (".csv", ".csv.gz", ".tsv", ".xlsx", ".xlsm", ".xls")


class LocalTimes(Section):
    """Times in `columns` are on the clock that the column `zone` names."""

    columns: Names
    zone: str
    zones: dict[str, Timezone]


class Mark(Section):
    """Rows whose cells `match` these patterns are given values, or skipped for a reason."""

    match: dict[str, str]
    set: dict[str, str] = Field(default_factory=dict)
    skip: str = ""


class Adds(Section):
    """A table that only fills in another: the format `to`, or any if that is empty.

    `spread` names two columns, of names and of values, that become a column for each name.
    """

    to: str = ""
    on: Names
    required: bool = False
    spread: tuple[str, str] | None = None


class TableFormat(Section):
    """One file of receivers/tables/."""

    name: str
    section: Literal["tags", "stations"]
    recognise: Names
    columns: dict[str, Names]
    timezone: Timezone | None = None
    local: LocalTimes | None = None
    strip: dict[str, str] = Field(default_factory=dict)
    mark: list[Mark] = Field(default_factory=list)
    same_fish: Names = Field(default_factory=list)
    adds: Adds | None = None
    caution: str = ""
    takes_other_columns: bool = False


@dataclass(frozen=True)
class FoundTable:
    """A table in a known format. `sheet` is None in a text file."""

    table_format: TableFormat
    path: Path
    sheet: str | None
    header: tuple[str, ...]


def key_without_hint(name: str) -> str:
    """A column's key without a hint in brackets, such as (yyyy-mm-dd)."""
    return column_key(re.split(r"[(\[\uff08]", name)[0])


@cache
def built_in_formats() -> tuple[TableFormat, ...]:
    """The formats of receivers/tables/, the most particular first."""
    formats = []
    for entry in resources.files("telefate.receivers").joinpath("tables").iterdir():
        if entry.name.endswith(".toml"):
            with resources.as_file(entry) as path:
                formats.append(read_toml(path, TableFormat))
    return tuple(
        sorted(formats, key=lambda table_format: (-len(table_format.recognise), table_format.name))
    )


def recognise(path: Path, encoding: str | None = None) -> list[FoundTable]:
    """The tables of known formats in a file: at most one on each sheet."""
    found: dict[str | None, FoundTable] = {}
    for sheet, cells in top_rows(path, encoding):
        keys = set(map(key_without_hint, cells))
        for table_format in built_in_formats():
            if all(column_key(name) in keys for name in table_format.recognise):
                found.setdefault(
                    sheet, FoundTable(table_format, path, sheet, tuple(filter(None, cells)))
                )
    return list(found.values())


def could_be_table(path: Path) -> bool:
    """Whether a file is named as tables are, and not as the lock file of one."""
    name = path.name.lower()
    return name.endswith((*TABLE_SUFFIXES, ".txt")) and not re.match(r"~\$|\.", name)


def choose_format(
    path: Path, section: str, sheet: str | None, encoding: str | None
) -> FoundTable | None:
    """The file's table for this section, if it is in a known format."""
    found = [
        table
        for table in recognise(path, encoding)
        if table.table_format.section == section
        and (not sheet or not table.sheet or column_key(table.sheet) == column_key(sheet))
    ]
    main = [table for table in found if not table.table_format.adds]
    if len(main) > 1:
        sheets = ", ".join(repr(table.sheet) for table in main)
        raise InputError(
            f"the table could be on any of the sheets {sheets}. Set `sheet` under [{section}] in "
            "study.toml.",
            check="which_sheet",
            file=path,
        )
    return main[0] if main else None


def find_companions(
    main: FoundTable, given: list[FoundTable], encoding: str | None
) -> list[FoundTable]:
    """The tables that add to this one: those given, or else in its workbook, or else beside it."""
    chosen = []
    for table_format in built_in_formats():
        if not table_format.adds or table_format.adds.to != main.table_format.name:
            continue
        at_hand = [*given, *recognise(main.path, encoding)]
        found = _in_format(at_hand, table_format)[:1]
        if not found:
            found = _in_format(_beside(main.path, encoding), table_format)
        remedy = f"Name it with `join` under [{table_format.section}] in study.toml."
        if len(found) > 1:
            names = " or ".join(table.path.name for table in found)
            raise InputError(
                f"its {table_format.name} table could be {names}. {remedy}", file=main.path
            )
        if not found and table_format.adds.required and not _has_columns(main, table_format):
            raise InputError(
                f"there is no {table_format.name} table beside it. {remedy}", file=main.path
            )
        chosen += found
    return chosen


def _in_format(tables: list[FoundTable], table_format: TableFormat) -> list[FoundTable]:
    return [table for table in tables if table.table_format == table_format]


def _has_columns(main: FoundTable, table_format: TableFormat) -> bool:
    """Whether a table has the positions that another is required for."""
    shared = set(map(column_key, main.header)) & table_format.columns.keys()
    return {"latitude", "longitude"} <= shared


def _beside(path: Path, encoding: str | None) -> list[FoundTable]:
    found = []
    for other in sorted(path.parent.iterdir()):
        if other != path and could_be_table(other):
            try:
                found += recognise(other, encoding)
            except InputError:
                continue  # a file that the study does not name need not be readable
    return found
