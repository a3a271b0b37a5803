"""Encounter histories that were written with a column for each occasion."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from telefate.problems import listed
from telefate.tables.sheet import Sheet

_MONTH = re.compile(
    r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])"
)


def joined_histories(sheet: Sheet, mark: str, width: int) -> Sheet:
    """With a column `history` made of a series such as t1, t2, t3, if the table has one.

    `mark` is a pattern for a cell, which has `width` characters. Only headings of one form make a
    series, so a covariate of 0s and 1s is not taken for an occasion.
    """
    looked_at = sheet.unrecorded()
    cells, by_form = {}, defaultdict(list)
    for column in sheet.written:
        form = re.sub(r"\d+", "#", _MONTH.sub("@", column.casefold()))
        if "#" in form or "@" in form:
            text = (
                looked_at.as_written(column).str.upper().str.replace(r"(?<=\d)\.0$", "", regex=True)
            )
            cells[column] = text.mask(text == "0", "0" * width)
            by_form[form].append(column)
    series = [
        columns
        for columns in by_form.values()
        if len(columns) > 1
        and np.mean([cells[name].str.fullmatch(f"({mark})?").mean() for name in columns]) > 0.5
    ]
    if not series:
        return sheet
    if len(series) > 1:
        choices = " or ".join(listed(columns, 3) for columns in series)
        message = f"the occasions could be {choices}. Head them alike, or join them as history."
        raise sheet.error(message, "which_column")
    columns = _in_order(sheet, series[0])
    for column in columns:
        problem = "is not the mark of an occasion. Fill in each cell as in a history."
        sheet.refuse(~cells[column].str.fullmatch(mark), column, problem, "bad_history")
    sheet.note_used(columns, "history")
    history = cells[columns[0]].str.cat([cells[column] for column in columns[1:]])
    written = sheet.written | {"history": f"{columns[0]} to {columns[-1]}"}
    return replace(sheet, given=sheet.given.assign(history=history), written=written)


def _in_order(sheet: Sheet, columns: list[str]) -> list[str]:
    """Numbered occasions go by their numbers; dates and months stay in the table's order."""
    numbers = [re.findall(r"\d+", column) for column in columns]
    if len(numbers[0]) != 1 or _MONTH.search(columns[0].casefold()):
        return columns
    number_of = {column: int(found[0]) for column, found in zip(columns, numbers, strict=True)}
    ordered = sorted(columns, key=number_of.__getitem__)
    if len(set(np.diff(sorted(number_of.values())))) > 1:
        message = (
            f"the occasions {listed(ordered)} are not evenly numbered. Unless --intervals gives "
            "the time between them, they are taken to be evenly spaced."
        )
        sheet.warn(message, "uneven_occasions")
    return ordered
