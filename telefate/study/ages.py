"""The ages of a sample of the catch, for the catch curve: a study's table, or one by itself."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from telefate.problems import InputError
from telefate.study.conditions import columns_of
from telefate.study.mapping import Schema
from telefate.study.table import Table
from telefate.tables import column_names as names
from telefate.tables.count_columns import (
    are_serial,
    could_be_counts,
    is_bare,
    names_a_count,
    numbers_in,
)
from telefate.tables.header import column_key
from telefate.tables.sheet import PathOrFrame, Sheet, open_sheet

AGES = Schema("ages", ("age",), names.COUNT)
_OF_ONE_FISH = set(names.CAPTURE_WORDS) - set(names.CATCH)  # as in a column "recaptured"
_OLDEST_YR = 500
_NOT_AN_AGE = "is not an age in years. Correct it."
_NOT_A_COUNT = "is not a count. Write 0 or more."
_PLUS = r"\s*\+$|^(?:>=|≥)\s*"
_NOT_OLDEST = "is a plus group, but other fish are as old or older. Pool them, or give its ages."
_NO_AGE = "row(s) give no age and were set aside."


def count_ages(table: Table) -> pd.DataFrame:
    """`age` and `count`, youngest first, from a study's table of fish or of counts."""
    written = table.text("age")
    table.cells = table.cells.assign(age=_without_plus(written))
    age = table.numbers("age")
    table.cells = table.cells.assign(age=written)
    is_plus, is_misplaced = _plus_group(written, age)
    table.refuse(is_misplaced, "age", _NOT_OLDEST, "bad_number")
    table.refuse((age < 0) | (age > _OLDEST_YR), "age", _NOT_AN_AGE, "bad_number")
    aged = age.notna() & table.is_sound("age")
    if not aged.any():
        raise table.error(
            f"no row gives an age. Fill some in, or check `where` under {table.setting}."
        )
    table.note("warning", "no_age", age.index[~aged & table.is_sound("age")], _NO_AGE)
    column = _study_count_column(table, age)
    count = table.numbers(column) if column else pd.Series(1.0, age.index)
    if column:
        table.refuse(aged & ~(count >= 0), column, _NOT_A_COUNT, "bad_number")
    aged &= ~age.index.isin(list(table.bad))
    _check_one_sample(table, age[aged], column)
    return _summed(age[aged], count[aged], is_plus[aged].any())


def _study_count_column(table: Table, age: pd.Series) -> str | None:
    columns = _count_columns(table.cells)
    remedy = f'Rename the column, or set columns = {{ count = "..." }} under {table.setting}.'
    if len(columns) > 1:
        raise table.error(f"the counts could be in {' or '.join(columns)}. {remedy}")
    if not columns:
        others = [name for name in table.cells if name != "age" and numbers_in(table.text(name))]
        if others and age.count() > 2 and age.dropna().is_unique:
            problem = f"there is one row per age, so {others[0]!r} may hold the counts."
            raise table.error(f"{problem} {remedy}")
        return None
    column = columns[0]
    if is_bare(column) and age.duplicated().any() and are_serial(table.numbers(column).dropna()):
        raise table.error(
            f"column {column!r} seems to number the fish rather than count them. {remedy}"
        )
    return column


def _check_one_sample(table: Table, age: pd.Series, count_column: str | None) -> None:
    """Refuse to pool samples, unless `where` chose them."""
    chosen = [table.column_named(name, table.setting) for name in columns_of(table.source.where)]
    for name, cells in table.cells.loc[age.index].items():
        if name in ("age", count_column, *chosen):
            continue
        if (row := _start_of_other_sample(cells, age, bool(count_column))) is not None:
            problem = (
                f"differs from {cells.iloc[0]!r} above it, so the file mixes several samples. "
                f'Choose one with where = {{ "{name}" = "{cells.iloc[0]}" }} under '
                f"{table.setting}, or list there all that should be pooled."
            )
            raise InputError.of([table.fault(row, name, problem)])


def read_ages(catch: PathOrFrame) -> pd.DataFrame:
    """As `count_ages`, for a table that belongs to no study."""
    sheet = open_sheet(catch, "catch", {"age": (), "count": ()})
    is_frame = isinstance(catch, pd.DataFrame)
    if "age" not in sheet:
        raise sheet.error(
            "there is no column 'age'. Name it so, and its counts 'count'.", "missing_column"
        )
    written = sheet.as_written("age")
    if written.str.contains(_PLUS).any():
        sheet = replace(sheet, given=sheet.given.assign(age=_without_plus(written)))
    is_aged = ~np.isnan(sheet.numbers("age", empty=True))
    if not is_aged.any():
        raise sheet.error("no row gives an age. Fill some in.", "empty_table")
    if not is_aged.all():
        sheet.warn(f"{(~is_aged).sum():,} {_NO_AGE}", "no_age", int(sheet.rows[~is_aged][0]))
        sheet = sheet.only(is_aged)
    age = pd.Series(sheet.numbers("age"), sheet.rows)
    sheet.refuse(age % 1 > 0, "age", "is not in whole years. Correct it.", "bad_number")
    is_plus, is_misplaced = _plus_group(written[is_aged], age)
    sheet.refuse(is_misplaced, "age", _NOT_OLDEST, "bad_number")
    column = _frame_count_column(sheet, age) if is_frame else _count_column(sheet, age)
    if column is None and len(sheet.written) > 1 and age.is_unique:
        message = "there is one row per age but no column 'count'. Name it so."
        raise sheet.error(message, "missing_column")
    count = pd.Series(1.0, sheet.rows)
    if column:
        count[:] = sheet.numbers(column, empty=True, signed=True)
        sheet.refuse(~(count >= 0), column, _NOT_A_COUNT, "bad_number")
    try:
        sheet.refuse(age > _OLDEST_YR, "age", _NOT_AN_AGE, "bad_number")
        _refuse_several_samples(sheet, age, column)
    except InputError as doubt:
        if not is_frame:
            raise
        # A program has chosen a frame's rows, and may mean to pool them.
        sheet.warn(f"{doubt.findings[0].within_row} Every row was used.", doubt.check, doubt.row)
    sheet.note_used([column] if column else [], "count")
    sheet.usage.n_fish = count.sum()
    ages = _summed(age, count, is_plus.any())
    ages.attrs["source"] = sheet.source
    return ages


def plus_age(ages: pd.DataFrame) -> int | None:
    """The age that also holds all older fish, in what `read_ages` or `count_ages` gave."""
    return int(ages["age"].max()) if "is_plus" in ages else None


def _without_plus(written: pd.Series) -> pd.Series:
    return written.str.replace(_PLUS, "", regex=True)


def _plus_group(written: pd.Series, age: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Which rows are of a plus group, and which claim to be though it is not the oldest age.

    Where several ages have a plus, or age 0 has, it marks growth since the last ring: 1+ is age 1.
    """
    is_plus = written.str.contains(_PLUS) & age.notna()
    if age[is_plus].nunique() > 1 or (age[is_plus] == 0).any():
        is_plus[:] = False
    return is_plus, is_plus & (age <= age[~is_plus].max())


def _count_column(sheet: Sheet, age: pd.Series) -> str | None:
    columns = _count_columns(sheet.written)
    remedy = "Name a column of counts 'count', and give the others other names."
    if len(columns) > 1:
        raise sheet.error(
            f"the counts could be in {' or '.join(columns)}. {remedy}", "which_column"
        )
    if not columns:
        return None
    column = columns[0]
    if is_bare(column) and age.duplicated().any():
        numbers = pd.Series(sheet.numbers(column, empty=True, signed=True))
        if are_serial(numbers.dropna()):
            message = f"column {column!r} seems to number the fish rather than count them. {remedy}"
            raise sheet.error(message, "which_column")
    return column


def _frame_count_column(sheet: Sheet, age: pd.Series) -> str | None:
    """As for a file, but a column that seems to number the fish is passed over with a warning."""
    for column in (*names.COUNT, *names.CATCH):
        if column in sheet:
            return column
    columns = _count_columns(sheet.written)
    if age.is_unique or all(could_be_counts(name, sheet.given[name]) for name in columns):
        return _count_column(sheet, age)
    for column in columns:
        message = f"each row was taken for one fish. If {column!r} counts them, name it 'count'."
        sheet.warn(message, "which_column")
    return None


def _refuse_several_samples(sheet: Sheet, age: pd.Series, count_column: str | None) -> None:
    for column in sheet.written:
        if column in ("age", count_column):
            continue
        cells = sheet.unrecorded().as_written(column)
        row = _start_of_other_sample(cells, age, bool(count_column))
        problem = (
            f"differs from {cells.iloc[0]!r} above it, so the table mixes several samples. Keep "
            "the rows of one, or remove this column to pool them."
        )
        sheet.refuse(sheet.rows == row, column, problem, "several_samples")


def _count_columns(headings: Iterable[str]) -> list[str]:
    """The column named count, or else those that might hold the counts."""
    counts = [heading for heading in headings if names_a_count(heading)]
    counts = [heading for heading in counts if column_key(heading) not in _OF_ONE_FISH]
    return [heading for heading in counts if column_key(heading) in names.COUNT] or counts


def _start_of_other_sample(cells: pd.Series, age: pd.Series, has_counts: bool) -> int | None:
    """If a column tells several samples apart, the first row that is not of the first."""
    heading = column_key(cells.name)
    if heading in names.NOTE:
        return None
    labels = cells.str.casefold()
    splits_counts = has_counts and (labels.groupby(age).nunique() > 1).any()
    names_samples = heading in names.SAMPLE and 1 < labels.nunique() <= len(age) / 2
    return (labels != labels.iloc[0]).idxmax() if splits_counts or names_samples else None


def _summed(age: pd.Series, count: pd.Series, has_plus: bool) -> pd.DataFrame:
    ages = count.groupby(age).sum().rename_axis("age").reset_index(name="count")
    ages = ages.astype({name: "int64" for name in ages if (ages[name] % 1 == 0).all()})
    return ages.assign(is_plus=ages["age"] == ages["age"].max()) if has_plus else ages
