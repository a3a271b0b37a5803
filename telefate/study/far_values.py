"""Values so far from the rest of their column that they are likely slips of the keyboard."""

import pandas as pd

from telefate.problems import Finding, listed
from telefate.study.contents import dates_in, numbers_in
from telefate.study.naming import DATES, has_word_of
from telefate.study.schema import Schema
from telefate.study.table import Table
from telefate.tables.column_names import LABEL_WORDS

_FEWEST_VALUES = 5
# A lost or added digit makes a factor of 10, and the fish may be half or twice the usual size.
_FAR_FACTOR = 5
_GAP_FACTOR = 3
_NO_VALUE_CODE = -99  # and -999, -9999
_FAR_DAYS = 8 * 365


def check_far_values(table: Table, schema: Schema) -> None:
    """Add one warning for all of a table's far values."""
    found = []
    ours = [name for name in schema.names if name in table.cells]
    copied = {table.origin(name).name for name in ours}
    for name in [*ours, *(name for name in table.cells if name not in (*ours, *copied))]:
        cells = table.cells[name]
        if name in ours and name in DATES:
            values = dates_in(cells).dropna()
            rows = _far_dates(values)
        elif _is_measured(table, schema, name):
            values = numbers_in(cells)
            rows = _far_numbers(values)
        else:
            continue
        if name == "battery_days":  # a used tag may well have little life left
            rows = [row for row in rows if values[row] > values.median()]
        for row in rows:
            usual = cells[values.sort_values().index[len(values) // 2]]
            place = f"{table.origin(name).name!r}, row {row}"
            found.append((row, f"{cells[row]} ({place}, where {usual} is usual)"))
    if found:
        message = (
            "Far outside the range of its column, and taken as it stands: "
            f"{listed([text for _, text in found])}. Check for a slip, or another unit."
        )
        first_row = int(found[0][0])
        table.findings.append(Finding("warning", "far_value", message, str(table.path), first_row))


def _is_measured(table: Table, schema: Schema, name: str) -> bool:
    """Whether a column may hold measurements that a result could rest on."""
    if name in schema.names:
        return name in ("battery_days", "range_m")
    is_label = has_word_of(name, LABEL_WORDS)
    is_kept = schema.has_covariates and (name in table.consulted or not table.table_format)
    return is_kept and not is_label and name not in table.source.ignore


def _few(values: pd.Series) -> int:
    """How many values may be slips. More are a kind of their own, such as a second species."""
    return max(1, len(values) // 20)


def _far_numbers(numbers: pd.Series) -> list[int]:
    positive = numbers[numbers > 0]
    if len(positive) < max(_FEWEST_VALUES - 1, len(numbers) / 2):
        return []
    codes = numbers[numbers <= _NO_VALUE_CODE]
    is_code = codes.astype(str).str.fullmatch(r"-9+\.0")
    middle = positive.median()
    is_near = positive.between(middle / _FAR_FACTOR, middle * _FAR_FACTOR)
    near, far = positive[is_near], positive[~is_near]
    apart = far[(far >= near.max() * _GAP_FACTOR) | (far <= near.min() / _GAP_FACTOR)]
    are_slips = len(positive) >= _FEWEST_VALUES and len(far) <= _few(positive)
    return [*codes.index[is_code], *(apart.index if are_slips else ())]


def _far_dates(dates: pd.Series) -> list[int]:
    """The few dates that a gap of many years parts from the rest."""
    if len(dates) < _FEWEST_VALUES:
        return []
    ordered = dates.sort_values()
    run = (ordered.diff().dt.days > _FAR_DAYS).cumsum()
    far = ordered.index[run != run.mode().min()]
    return sorted(far) if len(far) <= _few(dates) else []
