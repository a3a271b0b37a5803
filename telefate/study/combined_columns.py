"""Make one column of several, as of a date that is split over three."""

import re

import pandas as pd

from telefate.study.table import Origin, Table
from telefate.tables.cells import MISSING

_PART = re.compile(r"\{([^{}]+)\}")


def combine_columns(table: Table) -> None:
    """Add a column for each pattern in `columns`, such as "{Year}-{Month}-{Day}", named by it."""
    setting = f"{table.setting}, columns"
    for pattern in table.source.columns.values():
        if pattern in table.cells or not _PART.search(pattern):
            continue
        pieces = _PART.split(pattern)
        names = [table.column_named(name, setting) for name in pieces[1::2]]
        parts = table.cells[names]
        parts = parts.mask(parts.apply(lambda cells: cells.str.lower().isin(MISSING)), "")
        combined = pd.Series(pieces[0], parts.index, dtype="str")
        for place, after in enumerate(pieces[2::2]):
            combined += parts.iloc[:, place] + after
        table.cells[pattern] = combined.str.strip().where((parts != "").any(axis="columns"), "")
        first = table.origin(names[0])
        table.origins[pattern] = Origin(first.path, pattern, first.rows)
