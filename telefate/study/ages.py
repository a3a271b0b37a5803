"""The ages of a sample of the catch, for the catch curve."""

from pathlib import Path

import pandas as pd

from telefate.problems import InputError
from telefate.study.conditions import columns_of
from telefate.study.faults import shortened
from telefate.study.mapping import Schema, read_mapped
from telefate.study.settings import AgeSource
from telefate.study.table import Table
from telefate.tables.header import column_key

AGES = Schema("ages", ("age",), ("count",))
_OTHER_COUNT_NAMES = ("catch", "n", "number")
_SAMPLE_NAMES = ("dataset", "sample", "species", "stock", "population")
_NOTE_NAMES = ("note", "notes", "comment", "comments", "remark", "remarks")
_OLDEST_YR = 500


def read_ages(path: Path, source: AgeSource = AgeSource()) -> pd.DataFrame:  # noqa: B008
    """The number of fish at each age, from one row per fish or from counts.

    Returns `age` and `count`, youngest first. Counts may be catch rates, and `source.use` is not
    applied. ``attrs["findings"]`` lists what was assumed or set aside.
    """
    join = path.parent / source.join if source.join else None
    table = read_mapped(path, source, AGES, "UTC", join)
    ages = count_ages(table)
    errors, warnings = table.verdict()
    if errors:
        raise InputError("\n".join(map(str, shortened(errors))))
    ages.attrs["findings"] = table.findings + warnings
    return ages


def count_ages(table: Table) -> pd.DataFrame:
    """`age` and `count`, from a table of either layout."""
    age = table.numbers("age")
    problem = "is not an age in years. Correct it."
    table.refuse((age < 0) | (age > _OLDEST_YR), "age", problem, "bad_number")
    aged = age.notna() & table.is_sound("age")
    if not aged.any():
        raise InputError(
            f"{table.path}: no row gives an age. Fill some in, or check `where` under "
            f"{table.setting}."
        )
    empty = age.index[~aged & table.is_sound("age")]
    table.note("warning", "no_age", empty, "row(s) give no age and were set aside.")
    column = _count_column(table, age)
    count = table.numbers(column) if column else pd.Series(1.0, age.index)
    if column:
        table.refuse(aged & ~(count >= 0), column, "is not a count. Write 0 or more.", "bad_number")
    aged &= ~age.index.isin(list(table.bad))
    _check_one_sample(table, age[aged], column)
    ages = count[aged].groupby(age[aged]).sum().rename_axis("age").reset_index(name="count")
    return ages.astype({name: "int64" for name in ages if (ages[name] % 1 == 0).all()})


def _count_column(table: Table, age: pd.Series) -> str | None:
    if "count" in table.cells:
        return "count"
    names = [name for name in table.cells if column_key(name) in _OTHER_COUNT_NAMES]
    remedy = f'Rename the column, or set columns = {{ count = "..." }} under {table.setting}.'
    if len(names) > 1:
        raise InputError(f"{table.path}: the counts could be in {' or '.join(names)}. {remedy}")
    if names and age.duplicated().any():
        steps = table.numbers(names[0]).sort_values().diff().dropna()
        if len(steps) >= 4 and (steps >= 1).all() and (steps == 1).mean() > 0.8:
            raise InputError(
                f"{table.path}: column {names[0]!r} seems to number the fish rather than count "
                f"them. {remedy}"
            )
    return names[0] if names else None


def _check_one_sample(table: Table, age: pd.Series, count_column: str | None) -> None:
    """Refuse to pool samples, unless `where` chose them."""
    chosen = [table.column_named(name, table.setting) for name in columns_of(table.source.where)]
    for name, cells in table.cells.loc[age.index].items():
        if name in ("age", count_column, *chosen) or column_key(name) in _NOTE_NAMES:
            continue
        labels = cells.str.casefold()
        splits_counts = count_column and (labels.groupby(age).nunique() > 1).any()
        names_samples = column_key(name) in _SAMPLE_NAMES and 1 < labels.nunique() <= len(age) / 2
        if splits_counts or names_samples:
            other = (labels != labels.iloc[0]).idxmax()
            fault = table.fault(
                other,
                name,
                f"differs from {cells.iloc[0]!r} above it, so the file mixes several samples. "
                f'Choose one with where = {{ "{name}" = "{cells.iloc[0]}" }} under '
                f"{table.setting}, or list there all that should be pooled.",
            )
            raise InputError(str(fault))
