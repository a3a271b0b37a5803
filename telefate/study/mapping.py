"""Apply a table's settings, so that nobody edits their data: join, columns, where, recode."""

from collections.abc import Collection
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from telefate.problems import Finding, InputError, in_words, located, suggest
from telefate.study.adapt import adapt
from telefate.study.combined_columns import combine_columns
from telefate.study.conditions import Condition, columns_of, matches
from telefate.study.joins import Unjoined, join_by_names, join_companion
from telefate.study.naming import convert_units, ignored_columns, meaning_of, read_other_names
from telefate.study.not_fish import set_aside_other_tags
from telefate.study.schema import Schema as Schema
from telefate.study.settings import TableSource
from telefate.study.table import Origin, Table
from telefate.study.table_formats import FoundTable, choose_format, find_companions, recognise
from telefate.tables.header import column_key
from telefate.tables.read import read_table, top_rows


def read_mapped(
    path: Path, source: TableSource, schema: Schema, study_timezone: str, join: Path | None = None
) -> Table:
    """Read a table, in any known format and joined to the file `join`, under telefate's names."""
    expect = [*source.columns.values(), *schema.names]
    found = choose_format(path, schema.section, source.sheet, source.encoding)
    sheet = found.sheet if found else source.sheet
    also = [] if found else _other_headings(path, source, schema)
    table = _open(path, sheet, expect, found, schema.section, source, study_timezone, also)
    ragged = set(table.bad)
    if found:
        adapt(table, found)
    # A joined table that is itself a companion is matched as its format says.
    given = _companions_in(join, found, source.encoding) if join else []
    joins = []
    if join and not given:
        other = _open(
            join, None, [*expect, *table.cells], None, schema.section, source, study_timezone
        )
        table.joined.append(join)
        table.sheets += other.sheets
        joins.append(join_by_names(table, other))
    companions = find_companions(found, given, source.encoding) if found else []
    joins += [_add(table, other) for other in companions]
    combine_columns(table)
    _rename(table, schema)
    joins += [_add(table, other) for other in given if other not in companions]
    read_other_names(table, schema)
    table.spoil(ragged, [*table.cells, *schema.names])
    _filter(table)
    if schema.section == "tags":
        set_aside_other_tags(table)
    for faults, added in joins:
        lacking = [ours for ours in table.cells if ours in added or table.origin(ours).path != path]
        for row in table.cells.index.intersection(list(faults)).difference(list(ragged)):
            table.faults.append(faults[row])
            table.spoil([row], lacking)
    convert_units(table, schema)
    _recode(table, schema)
    if not schema.has_covariates:
        chosen_by = [table.column_named(name, table.setting) for name in columns_of(source.where)]
        table.cells = table.cells.drop(columns=list({*ignored_columns(table)} - {*chosen_by}))
    _check_columns(table, schema)
    return table


def _other_headings(path: Path, source: TableSource, schema: Schema) -> list[str]:
    """The file's other names for our columns, unless a header has the required ones as they are."""
    required = {column_key(source.columns.get(name, name)) for name in schema.required}
    rows = [cells for _, cells in top_rows(path, source.encoding)]
    if any(required <= set(map(column_key, cells)) for cells in rows):
        return []
    cells = {cell for row in rows for cell in row}
    return [cell for cell in cells if meaning_of(cell, schema.section)]


def _companions_in(path: Path, main: FoundTable | None, encoding: str | None) -> list[FoundTable]:
    """The tables in a file whose formats add to the main table's, or to any."""
    suits = ("", main.table_format.name) if main else ("",)
    return [
        table
        for table in recognise(path, encoding)
        if table.table_format.adds and table.table_format.adds.to in suits
    ]


def _open(
    path: Path,
    sheet: str | None,
    expect: list[str],
    found: FoundTable | None,
    section: str,
    source: TableSource,
    study_timezone: str,
    also: Collection[str] = (),
) -> Table:
    ragged: dict[int, str] = {}
    expect = [*(found.header if found else ()), *expect]
    cells = read_table(
        path, expect=expect, also=also, sheet=sheet, encoding=source.encoding, ragged=ragged
    )
    findings = [replace(finding, file=str(path)) for finding in cells.attrs.pop("findings")]
    sheet = cells.attrs.pop("sheet")
    origins = {name: Origin(path, name, cells.index.to_series()) for name in cells}
    table = Table(path, section, source, study_timezone, cells, origins, findings)
    table.sheets = [(path, sheet)] if sheet else []
    for row, problem in ragged.items():
        table.clash([row], problem, "extra_cells")
    table.spoil(ragged, cells.columns)
    return table


def _add(table: Table, found: FoundTable) -> Unjoined:
    other = _open(
        found.path, found.sheet, [], found, table.section, table.source, table.study_timezone
    )
    table.joined.append(found.path)
    table.sheets += other.sheets
    return join_companion(table, other, adapt(other, found), found.sheet)


def _our_name(name: str, schema: Schema, setting: str) -> str:
    known = {column_key(ours): ours for ours in schema.names}
    if column_key(name) not in known and not schema.has_covariates:
        raise InputError(
            f"telefate reads no column {name!r} here. {suggest(name, schema.names)} "
            "Put telefate's name on the left of the = sign.",
            setting=setting,
        )
    return known.get(column_key(name), name)


def _rename(table: Table, schema: Schema) -> None:
    setting = f"{table.setting}, columns"
    chosen = {
        _our_name(ours, schema, setting): table.column_named(theirs, setting)
        for ours, theirs in table.source.columns.items()
    }
    taken = {column_key(name) for pair in chosen.items() for name in pair}
    # A column keeps one of telefate's own names even if it is also mapped to another.
    taken -= {column_key(name) for name in schema.names if name not in chosen}
    chosen |= {name: name for name in table.cells if column_key(name) not in taken}
    table.origins = {ours: table.origin(theirs) for ours, theirs in chosen.items()}
    table.clocks = {ours: table.clocks[c] for ours, c in chosen.items() if c in table.clocks}
    table.cells = table.cells[list(chosen.values())].set_axis(list(chosen), axis="columns")


def _meeting(table: Table, condition: Condition, key: str) -> pd.Series:
    setting = f"{table.setting}, {key}"
    tested = table.tested_by(condition, setting)
    with located(setting=setting):
        return matches(tested, condition)


def _filter(table: Table) -> None:
    keep = _meeting(table, table.source.where, "where")
    table.put_aside(keep.index[~keep])
    table.note(
        "info" if keep.any() else "warning",
        "rows_filtered",
        keep.index[~keep],
        f"of {len(keep):,} rows do not meet `where` under {table.setting} and were set aside.",
    )


def _recode(table: Table, schema: Schema) -> None:
    recodes = table.source.recode
    selections = [_meeting(table, recode.when, "recode") for recode in recodes]
    for number, (recode, selected) in enumerate(zip(recodes, selections, strict=True), start=1):
        if len(columns_of(recode.when)) > 1 and len(selected) and not selected.any():
            tested = in_words(columns_of(recode.when))
            message = f"No row meets the tests of {tested} together: entry {number} does nothing."
            table.findings.append(
                Finding(
                    "warning",
                    "matches_nothing",
                    message,
                    file=str(table.path),
                    setting=f"{table.setting}, recode",
                )
            )
        for name, value in recode.set.items():
            ours = _our_name(name, schema, f"{table.setting}, recode")
            column = next((c for c in table.cells if column_key(c) == column_key(ours)), ours)
            table.cells[column] = table.text(column).mask(selected, str(value))
            table.consulted.add(column)


def _check_columns(table: Table, schema: Schema) -> None:
    spare = [name for name in table.cells if name not in schema.names]
    missing: list[str] = []
    for name in schema.required:
        if name in table.cells:
            continue
        near = get_close_matches(name, {c.lower() for c in spare}, n=1, cutoff=0.7)
        theirs = next((c for c in spare if c.lower() in near), "its name in the file")
        remedy = f'set columns = {{ {name} = "{theirs}" }} under {table.setting}.'
        lacks = f"There is no column {name!r}"
        if not missing:
            lacks = f"there is no column {name!r} among {', '.join(table.cells)}"
        missing.append(f"{lacks}. Add it, or if it has another name, {remedy}")
    if missing:
        _refuse_lone_companion(table)
        raise table.error(" ".join(missing))


def _refuse_lone_companion(table: Table) -> None:
    """A table may lack columns because it is only meant to be joined to another."""
    if table.table_format:
        return
    for found in recognise(table.path, table.source.encoding):
        table_format = found.table_format
        if table_format.adds and table_format.section == table.section:
            raise table.error(
                f"this is a table of {table_format.name}, which only adds to "
                f"{table_format.adds.to or 'a tag table'}. Under {table.setting}, name that with "
                "`file` and this with `join`."
            )
