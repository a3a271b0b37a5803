"""Apply a table's settings, so that nobody edits their data: join, columns, where, recode."""

from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from telefate.problems import Finding, InputError, suggest
from telefate.study.conditions import Condition, matches
from telefate.study.faults import Fault
from telefate.study.settings import TableSource
from telefate.study.table import Origin, Table
from telefate.tables.header import column_key
from telefate.tables.read import read_table
from telefate.tables.values import match_ids


@dataclass(frozen=True)
class Schema:
    """The columns of one kind of table, and whether users may name others."""

    section: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    has_covariates: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return self.required + self.optional


def read_mapped(
    path: Path, source: TableSource, schema: Schema, zone: str, join: Path | None = None
) -> Table:
    """Read a table, joined to the file `join`, under telefate's column names."""
    expect = [*source.columns.values(), *schema.names]
    ragged: dict[int, str] = {}
    cells = read_table(
        path, expect=expect, sheet=source.sheet, encoding=source.encoding, ragged=ragged
    )
    origins = {name: Origin(path, name, cells.index.to_series()) for name in cells}
    table = Table(path, schema.section, source, zone, cells, origins, _take_findings(cells, path))
    unjoined = _join(table, join, expect) if join else {}
    _rename(table, schema)
    for row, problem in ragged.items():
        table.clash([row], problem, "extra_cells")
    table.spoil(ragged, [*table.cells, *schema.names])
    _filter(table)
    lacking = [name for name in table.cells if table.origin(name).path != path]
    for row in table.cells.index.intersection(list(unjoined)).difference(list(ragged)):
        table.faults.append(unjoined[row])
        table.spoil([row], lacking)
    _recode(table, schema)
    _check_columns(table, schema)
    return table


def _take_findings(cells: pd.DataFrame, path: Path) -> list[Finding]:
    return [replace(finding, file=str(path)) for finding in cells.attrs.pop("findings")]


def _join(table: Table, path: Path, expect: list[str]) -> dict[int, Fault]:
    """Add another table's columns. Returns the rows that found no partner, or several."""
    other = read_table(path, expect=[*expect, *table.cells], encoding=table.source.encoding)
    table.findings.extend(_take_findings(other, path))
    shared = [name for name in table.cells if name in other and not name.startswith("unnamed ")]
    if not shared:
        raise InputError(
            f"{table.setting}, join: {table.path} and {path} share no column name. Give the "
            "column that links them the same name in both."
        )
    rows, faults = find_partners(table, table.cells[shared], other, path)
    for name in other.columns.difference(table.cells.columns, sort=False):
        table.cells[name] = other[name].reindex(rows, fill_value="").array
        table.origins[name] = Origin(path, name, rows)
    return faults


def find_partners(
    table: Table, keys: pd.DataFrame, other: pd.DataFrame, path: Path
) -> tuple[pd.Series, dict[int, Fault]]:
    """For each row of `keys` the one row of `other` that has its values, or 0 and a fault."""
    shared = list(keys)
    partners: dict[tuple[str, ...], list[int]] = {}
    for row, *key in other.drop_duplicates()[shared].itertuples():
        partners.setdefault(tuple(key), []).append(row)
    matched = zip(*(match_ids(keys[name], other[name]) for name in shared), strict=True)
    rows, faults = pd.Series(0, keys.index, dtype="int64"), {}
    for (row, *written), match in zip(keys.itertuples(), matched, strict=True):
        found, values = partners.get(match, []), _describe(shared, written)
        if len(found) == 1:
            rows[row] = found[0]
        elif found:
            problem = f"both have {values}, so the join cannot choose. Keep one."
            faults[row] = Fault("two_partners", path, problem, tuple(found[:2]), "", table.setting)
        else:
            problem = f"no row of {path.name} has {values}. Add it there, or correct the spelling."
            faults[row] = Fault("no_partner", table.path, problem, (row,), "", table.setting)
    return rows, faults


def _describe(names: list[str], values: list[str]) -> str:
    return " and ".join(f"{name} {value!r}" for name, value in zip(names, values, strict=True))


def _our_name(name: str, schema: Schema, where: str) -> str:
    known = {column_key(ours): ours for ours in schema.names}
    if column_key(name) not in known and not schema.has_covariates:
        raise InputError(
            f"{where}: telefate reads no column {name!r} here. {suggest(name, schema.names)} "
            "Put telefate's name on the left of the = sign."
        )
    return known.get(column_key(name), name)


def _rename(table: Table, schema: Schema) -> None:
    where = f"{table.setting}, columns"
    chosen = {
        _our_name(ours, schema, where): table.column_named(theirs, where)
        for ours, theirs in table.source.columns.items()
    }
    taken = {column_key(name) for pair in chosen.items() for name in pair}
    # A column keeps one of telefate's own names even if it is also mapped to another.
    taken -= {column_key(name) for name in schema.names if name not in chosen}
    chosen |= {name: name for name in table.cells if column_key(name) not in taken}
    table.origins = {ours: table.origins[theirs] for ours, theirs in chosen.items()}
    table.cells = table.cells[list(chosen.values())].set_axis(list(chosen), axis="columns")


def _meeting(table: Table, condition: Condition, key: str) -> pd.Series:
    where = f"{table.setting}, {key}"
    return matches(table.tested_by(condition, where), condition, source=where)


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
    for recode, selected in zip(recodes, selections, strict=True):
        for name, value in recode.set.items():
            ours = _our_name(name, schema, f"{table.setting}, recode")
            column = next((c for c in table.cells if column_key(c) == column_key(ours)), ours)
            table.cells[column] = table.text(column).mask(selected, str(value))


def _check_columns(table: Table, schema: Schema) -> None:
    spare = [name for name in table.cells if name not in schema.names]
    missing: list[str] = []
    for name in schema.names:
        if name in table.cells:
            continue
        near = get_close_matches(name, {c.lower() for c in spare}, n=1, cutoff=0.7)
        theirs = next((c for c in spare if c.lower() in near), "its name in the file")
        remedy = f'set columns = {{ {name} = "{theirs}" }} under {table.setting}.'
        if name in schema.required:
            among = "" if missing else f" among {', '.join(table.cells)}"
            missing.append(
                f"here is no column {name!r}{among}. Add it, or if it has another name, {remedy}"
            )
        elif near:
            message = f"Column {theirs!r} was not read as {name!r}. If it is that, {remedy}"
            table.findings.append(Finding("warning", "similar_column", message, str(table.path)))
    if missing:
        raise InputError(f"{table.path}: t{' T'.join(missing)}")
