"""Say what was made of each table: its rows, and which columns were used as what."""

import re

from telefate.problems import Finding, listed
from telefate.study.conditions import columns_of
from telefate.study.schema import Schema
from telefate.study.settings import Settings
from telefate.study.table import Table
from telefate.tables.header import column_key

_MOST_LISTED = 15


def named_by_models(table: Table, settings: Settings) -> list[str]:
    """The table's columns that a model of the study file names."""
    terms = " ".join(re.findall(r"\((.*?)\)(?=\s|$)", " ".join(settings.estimates.models)))
    return [name for name in table.cells if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", terms)]


def note_later_uses(table: Table, schema: Schema, settings: Settings) -> None:
    """Count as consulted the columns that models and scenarios will read."""
    if schema.has_covariates:
        table.consulted.update(named_by_models(table, settings))
    if schema.section == "tags":
        selections = (*settings.scenario, *settings.sensitivity.selection)
        keys = {column_key(name) for one in selections for name in columns_of(one.where)}
        table.consulted.update(name for name in table.cells if column_key(name) in keys)


def unused_columns(table: Table, schema: Schema) -> list[str]:
    """The columns that nothing reads, and that the user has said nothing about."""
    known = {*schema.names, *table.consulted, *(() if schema.has_covariates else table.numeric)}
    keys = set(map(column_key, [*known, *table.source.columns, *table.source.ignore]))
    return [name for name in table.cells if column_key(name) not in keys]


def note_usage(table: Table, schema: Schema, n_fish: float | None) -> None:
    """Add the table's finding `used`."""
    ours = [name for name in schema.names if name in table.cells]
    sources = {table.origin(name).name for name in ours}
    idle = [*unused_columns(table, schema), *table.source.ignore]
    others = [name for name in table.cells if name not in (*ours, *sources, *idle)]
    read = f"{len(table.cells):,} row(s)"
    if table.sheets and table.sheets[0][0] == table.path:
        read += f" of sheet {table.sheets[0][1]!r}"
    if n_fish is not None:
        read += f", {n_fish:,.0f} fish"
    if joined := [path.name for path in dict.fromkeys(table.joined) if path != table.path]:
        read += f", joined to {listed(joined)}"
    message = f"Read as the {schema.section}: {read}. "
    message += f"Used: {', '.join(_as_read(table, name) for name in ours)}."
    if others:
        message += f" Also read: {listed(others, _MOST_LISTED)}."
    if idle:
        label = "In no model" if schema.section == "covariates" else "Not used"
        message += f" {label}: {listed(idle, _MOST_LISTED)}."
    table.findings.append(Finding("info", "used", message, str(table.path)))


def _as_read(table: Table, ours: str) -> str:
    theirs, unit = table.origin(ours).name, table.read_in.get(ours)
    if column_key(theirs) == column_key(ours):
        return ours
    return f"{theirs!r}{f' (in {unit})' if unit else ''} as {ours}"
