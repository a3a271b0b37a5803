"""Give a table in a known format telefate's columns, beside its own."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import product
from typing import Literal
from zoneinfo import available_timezones

import pandas as pd

from telefate.problems import Finding
from telefate.study.table import Origin, Table
from telefate.study.table_formats import FoundTable, TableFormat, key_without_hint
from telefate.tables.cells import EXCEL_ERRORS, MISSING
from telefate.tables.header import column_key
from telefate.tables.values import id_key

# {COLUMN}, {COLUMN:3} for a number padded to three digits, or {#} for the row.
_FIELD = re.compile(r"\{([^:}]+)(?::(\d))?\}")


def adapt(table: Table, found: FoundTable) -> list[str]:
    """Add the columns that the format describes, and return their names.

    A column of the user's that already has such a name is kept, unless the format reads it.
    """
    table_format = table.table_format = found.table_format
    raw = replace(table, cells=table.cells.copy(), origins=dict(table.origins))
    where = f"sheet {found.sheet!r}" if found.sheet else "the file"
    message = f"Read {where} as {table_format.name}: {len(raw.cells):,} rows."
    message = f"{message} {table_format.caution}".strip()
    severity: Literal["warning", "info"] = "warning" if table_format.caution else "info"
    table.findings.append(Finding(severity, "layout", message, str(table.path)))
    bare = replace(raw, cells=raw.cells.copy())
    for name, pattern in table_format.strip.items():
        bare.cells[_column(raw, name)] = _cells(raw, name).str.replace(pattern, "", regex=True)
    made = {ours: _make(bare, table_format, ours) for ours in table_format.columns}
    skipped = []
    for mark in table_format.mark:
        tests = [_cells(raw, n).str.contains(f"(?i){p}") for n, p in mark.match.items()]
        rows = pd.concat(tests, axis="columns").all(axis="columns")
        for ours, value in mark.set.items():
            text, origin, _ = made.get(ours, (raw.text(""), raw.origin(ours), None))
            made[ours] = text.mask(rows, value), origin, None
        if mark.skip:
            skipped += list(rows.index[rows])
            table.note("info", "rows_skipped", rows.index[rows], f"row(s) {mark.skip}.")
    read = _columns_read(table_format)
    table.consulted.update(made, (name for name in raw.cells if key_without_hint(name) in read))
    _place(table, made, read)
    table.put_aside(skipped)
    if table_format.section == "tags" and not table_format.adds:
        _name_fish(table, table_format.same_fish)
    return list(made)


def _fields(template: str) -> list[tuple[str, str]]:
    return _FIELD.findall(template) or [(template, "")]


def _columns_read(table_format: TableFormat) -> set[str]:
    templates = [template for templates in table_format.columns.values() for template in templates]
    names = [name for template in templates for name, _ in _fields(template)]
    return set(
        map(column_key, [*names, *(name for mark in table_format.mark for name in mark.match)])
    )


def _column(table: Table, name: str) -> str:
    """The table's spelling of a column that a format names; empty if it has none."""
    return next(
        (theirs for theirs in table.cells if key_without_hint(theirs) == column_key(name) != ""), ""
    )


def _cells(table: Table, name: str) -> pd.Series:
    if name == "#":
        return table.cells.index.to_series().astype("str")
    text = table.text(_column(table, name))
    return text.mask(text.str.lower().isin(MISSING) & ~text.isin(EXCEL_ERRORS), "")


def _make(
    raw: Table, table_format: TableFormat, ours: str
) -> tuple[pd.Series, Origin, pd.Series | None]:
    """Each row's first template whose cells are all filled; where that is; and each row's clock."""
    text, clocks = raw.text(""), pd.Series(None, raw.cells.index, dtype=object)
    uses: dict[str, int] = {}
    for template in table_format.columns[ours]:
        filled = _fill(raw, template)
        rows = (text == "") & (filled != "")
        text = text.mask(rows, filled)
        name = _column(raw, _fields(template)[-1][0])
        uses[name] = uses.get(name, 0) + rows.sum() + bool(name)
        if table_format.local and template in table_format.local.columns:
            clocks[rows] = _local_timezones(raw, table_format, rows)
        elif not raw.source.timezone:
            clocks[rows] = table_format.timezone
    return text, raw.origin(max(uses, key=uses.__getitem__, default="") or ours), clocks


def _fill(raw: Table, template: str) -> pd.Series:
    fields = _fields(template)
    columns = [_cells(raw, name) for name, _ in fields]
    if not _FIELD.search(template):
        return columns[0]
    between = _FIELD.split(template)[::3]

    def join_cells(cells: tuple[str, ...]) -> str:
        cells = tuple(
            id_key(cell).zfill(int(width or 0)) if id_key(cell).isdecimal() else cell
            for cell, (_, width) in zip(cells, fields, strict=True)
        )
        # People put a whole code in the column for either of its halves.
        if between == ["", "-", ""]:
            code_space, number = cells
            if number.lower().startswith(f"{code_space.lower()}-"):
                return number
            if code_space.count("-") > 1 and code_space.endswith(f"-{number}"):
                return code_space
        return "".join(a + b for a, b in zip(between, (*cells, ""), strict=True))

    def every_code(cells: tuple[str, ...]) -> str:
        if errors := EXCEL_ERRORS.intersection(cells):
            return min(errors)
        options = (re.split(r" ?[|;] ?|, ", cell) for cell in cells)
        return "|".join(dict.fromkeys(map(join_cells, product(*options)))) if all(cells) else ""

    return pd.Series(map(every_code, zip(*columns, strict=True)), raw.cells.index, dtype="str")


def _local_timezones(raw: Table, table_format: TableFormat, rows: pd.Series) -> pd.Series:
    assert table_format.local
    written = _cells(raw, table_format.local.zone)[rows]
    known = {column_key(name): timezone for name, timezone in table_format.local.zones.items()}
    if not written.map(column_key).isin(known).all():
        # Names such as EST are left out: people write them for summer time too.
        named = [timezone for timezone in available_timezones() if "/" in timezone] + ["UTC", "GMT"]
        known |= {column_key(timezone): timezone for timezone in named}
    timezones = written.map(lambda cell: known.get(column_key(cell), raw.source.timezone))
    raw.refuse(
        timezones.isna(),
        _column(raw, table_format.local.zone),
        f"names no time zone. Write {' or '.join(table_format.local.zones)}, or set "
        "`timezone` under "
        f"{raw.setting} for such rows.",
        "unknown_zone",
    )
    return timezones


def _place(
    table: Table, made: dict[str, tuple[pd.Series, Origin, pd.Series | None]], read: Collection[str]
) -> None:
    for ours, (text, origin, clocks) in made.items():
        theirs = next((name for name in table.cells if column_key(name) == column_key(ours)), None)
        if theirs and column_key(theirs) not in read:
            table.cells = table.cells.rename(columns={theirs: ours})
            table.origins[ours] = table.origins.pop(theirs)
            continue
        table.cells = table.cells.drop(columns=[theirs] if theirs else []).assign(**{ours: text})
        table.origins[ours] = origin
        if clocks is not None:
            table.clocks[ours] = clocks
            table.clocks.setdefault(origin.name, clocks)


def _name_fish(table: Table, same_fish: list[str]) -> None:
    """Name each nameless fish by its first code, and by its release too if that was reused.

    Rows are of one fish if they agree in all of `same_fish`, whose first is a serial number.
    """
    if "fish" not in table.cells or not (nameless := table.cells["fish"] == "").any():
        return
    traits = pd.DataFrame({name: _cells(table, name).map(id_key) for name in same_fish or [""]})
    alone = ~traits.iloc[:, 0].str.contains(r"[1-9]\d\d\d")
    traits["row"] = traits.index.where(alone, 0)
    group = traits.groupby(list(traits)).ngroup()
    codes = table.text("transmitter").str.replace(r" ?[|;].*", "", regex=True)
    names = codes.groupby(group).transform("min")
    reused = (group.groupby(names).transform("nunique") > 1) & (names != "")
    if reused.any():
        # A copy takes any faults, since the settings may yet drop or mend these rows.
        copy = Table(table.path, table.section, table.source, "UTC", table.cells, {}, [])
        days = copy.days(copy.times("released")[0]).dt.strftime("%Y-%m-%d")
        names = names.mask(reused, names + " " + days.fillna(table.text("released")))
    given = table.cells["fish"].groupby(group).transform("max")
    table.cells["fish"] = table.cells["fish"].mask(nameless, given.where(given != "", names))
