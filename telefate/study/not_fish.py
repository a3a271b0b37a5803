"""Rows of a tag table that are sync, sentinel or range-test tags, and no fish."""

import re

from telefate.problems import listed
from telefate.study.naming import ignored_columns
from telefate.study.table import Table
from telefate.tables.count_columns import heading_words
from telefate.tables.header import column_key

# Cells and headings are compared without case, spaces or punctuation.
_PLAINLY = "sync|synch|synchroni[sz]ation|sentinel|builtin|rangetest|rangetesting"
# These also name treatments and places, so they count only when said of a tag.
_OF_A_TAG = f"{_PLAINLY}|range|ref|reference|beacon|test"
_A_TAG = f"({_OF_A_TAG})(tag|transmitter)"
_KIND_WORDS = {"type", "subtype", "kind", "purpose", "use", "role", "category"}
_TAG_WORDS = {"tag", "transmitter", "device"}
_SPECIES_WORDS = {"species", "scientific", "common", "taxon"}


def set_aside_other_tags(table: Table) -> None:
    """Leave out the rows that some column plainly marks as no fish."""
    marks: dict[int, str] = {}
    for name in table.cells.columns.difference(ignored_columns(table), sort=False):
        cells = table.cells[name]
        is_marked = cells.map(column_key).astype("str").str.fullmatch(_mark_in(name))
        for row, cell in cells[is_marked].items():
            marks.setdefault(row, f"{cell!r} in {table.origin(name).name!r}")
    table.put_aside(marks)
    why = listed(list(dict.fromkeys(marks.values())))
    message = f"row(s) are sync, sentinel or range tags, not fish, and were set aside: {why}."
    table.note("info", "not_fish", marks, message)


def _mark_in(heading: str) -> str:
    """The cells that mark a row in a column of this name."""
    words = set(heading_words(heading))
    if re.fullmatch(f"(is)?({_PLAINLY}|{_A_TAG})", column_key(heading)):
        return "(yes|y|true|1|x)"
    if words & _SPECIES_WORDS or (words & _KIND_WORDS and words & _TAG_WORDS):
        return f"({_OF_A_TAG})(tag|transmitter)?"
    if heading == "fish" or (words and words <= _KIND_WORDS):
        return rf"({_PLAINLY}|{_A_TAG})\d*"
    return _A_TAG
