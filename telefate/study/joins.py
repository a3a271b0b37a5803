"""Add a second table's columns to a table, neither adding nor losing rows."""

from pathlib import Path

import pandas as pd

from telefate.problems import Finding, InputError
from telefate.study.table import Origin, Table
from telefate.study.table_formats import Adds
from telefate.tables.values import match_ids, split_serial

# The rows that found no partner or several, and the columns that they therefore lack.
Unjoined = tuple[dict[int, Finding], list[str]]


def join_by_names(table: Table, other: Table) -> Unjoined:
    """Join on the columns that `join_on` pairs, or else on those that both tables have."""
    if table.source.join_on:
        _keep_only_links(table, other)
    shared = [n for n in table.cells if n in other.cells and not n.startswith("unnamed ")]
    if not shared:
        raise InputError(
            f"{table.path} and {other.path} share no column name. Give the column that links them "
            "the same name in both.",
            setting=f"{table.setting}, join",
        )
    table.consulted.update(shared)
    rows, faults = _find_partners(table, table.cells[shared], other.cells, other.path)
    added = list(other.cells.columns.difference(shared, sort=False))
    for name in added:
        _fill_in(table, other, name, rows, other.origin(name).name)
    return _with_faults_of(other, table, rows, faults), added


def _keep_only_links(table: Table, other: Table) -> None:
    """Let the other table share no column name but those that link it."""
    setting = f"{table.setting}, join_on"
    links = {
        table.column_named(ours, setting): other.cells[other.column_named(theirs, setting)]
        for ours, theirs in table.source.join_on.items()
    }
    other.cells = other.cells.drop(columns=table.cells.columns, errors="ignore").assign(**links)


def join_companion(table: Table, other: Table, made: list[str], sheet: str | None) -> Unjoined:
    """Fill a table's empty cells from the columns `made` for a format that adds to it."""
    assert other.table_format and other.table_format.adds
    adds = other.table_format.adds
    other.cells = other.cells.loc[(other.cells[adds.on] != "").any(axis="columns"), made]
    if adds.spread:
        _spread(other, adds)
    keys = pd.DataFrame({name: table.text(name) for name in adds.on})
    if "transmitter" in keys:
        keys["transmitter"] = _listed_codes(keys["transmitter"], other.cells["transmitter"])
    rows, faults = _find_partners(table, keys, other.cells, other.path)
    added = list(other.cells.columns.difference(adds.on, sort=False))
    for name in added:
        label = other.origin(name).name
        _fill_in(table, other, name, rows, f"{sheet}: {label}" if sheet else label)
    if not adds.required:
        alone = [row for row, fault in faults.items() if fault.check == "no_partner"]
        message = f"row(s) have no row in {other.table_format.name} ({other.path.name})."
        table.note("info" if adds.spread else "warning", "no_partner", alone, message)
        faults = {row: fault for row, fault in faults.items() if row not in alone}
    return _with_faults_of(other, table, rows, faults), added


def _with_faults_of(
    other: Table, table: Table, rows: pd.Series, faults: dict[int, Finding]
) -> dict[int, Finding]:
    """A row shares its partner's fault."""
    table.findings.extend(other.findings)
    by_row = {fault.row: fault for fault in other.faults}
    return faults | {row: by_row[partner] for row, partner in rows.items() if partner in by_row}


def _fill_in(table: Table, other: Table, name: str, rows: pd.Series, label: str) -> None:
    empty = table.text(name) == ""
    theirs = other.cells[name].reindex(rows, fill_value="").set_axis(rows.index)
    table.cells = table.cells.assign(**{name: table.text(name).mask(empty, theirs)})
    if empty.all():
        table.origins[name] = Origin(other.path, label, rows)
    if name in other.clocks:
        clocks = table.clocks.get(name, pd.Series(dtype=object)).reindex(rows.index)
        table.clocks[name] = clocks.mask(
            empty, other.clocks[name].reindex(rows).set_axis(rows.index)
        )


def _spread(other: Table, adds: Adds) -> None:
    """One row for each key, with the first value of each name."""
    assert adds.spread
    names, values = (other.cells[column] for column in adds.spread)
    names = names.str.lower().str.replace(r"\W+", "_", regex=True)
    wide = pd.DataFrame(
        {name: values.where(names == name) for name in names.unique() if name}, values.index
    )
    keys = other.cells[adds.on]
    wide = wide.groupby([keys[name] for name in keys]).transform("first").fillna("")
    other.cells = keys.join(wide).drop_duplicates()


def _listed_codes(cells: pd.Series, listed: pd.Series) -> pd.Series:
    """For each cell the listed code of one of its tags, which a bare ID names if only one fits."""
    by_key: dict[tuple[str, str], set[str]] = {}
    for code in listed:
        space, number = split_serial(code)
        for key in ((space, number), ("", number)):
            by_key.setdefault(key, set()).add(code)

    def find(cell: str) -> str:
        options = (by_key.get(split_serial(code.strip()), set()) for code in cell.split("|"))
        return next((min(codes) for codes in options if len(codes) == 1), cell)

    return cells.map(find).astype("str")


def _find_partners(
    table: Table, keys: pd.DataFrame, other: pd.DataFrame, path: Path
) -> tuple[pd.Series, dict[int, Finding]]:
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
            faults[row] = table.row_fault(found[:2], problem, "two_partners", path)
        else:
            problem = f"no row of {path.name} has {values}. Add it there, or correct the spelling."
            faults[row] = table.row_fault([row], problem, "no_partner", table.path)
    return rows, faults


def _describe(names: list[str], values: list[str]) -> str:
    return " and ".join(f"{name} {value!r}" for name, value in zip(names, values, strict=True))
