"""Dates and times that a table splits over columns: year, month and day; hour, minute, second."""

import re
from collections.abc import Callable
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from telefate.ingest.logs.cells import Cells
from telefate.ingest.logs.profiles import DAY_PARTS, TIME_PARTS
from telefate.tables.arrays import as_arrow, as_strings
from telefate.tables.cells import MISSING
from telefate.tables.days import full_year


def with_whole_dates(cells: Cells) -> Cells:
    """The cells, with `date` and `time` put together from any parts that they have."""
    whole, labels = {}, {}
    if "year" in cells.columns:
        year = _part(cells, "year", lambda text: str(full_year(text)))
        month, day = (_part(cells, ours, _two_digits) for ours in ("month", "day"))
        whole["date"] = _joined([year, month, day], "-", "^--$")
        labels["date"] = " + ".join(cells.labels[ours] for ours in DAY_PARTS)
    if "hour" in cells.columns:
        given = [ours for ours in TIME_PARTS if ours in cells.columns]
        parts = [_part(cells, ours, _two_digits, lacking="00") for ours in TIME_PARTS]
        # A table with minutes and no seconds is known only to the minute, and must read so.
        whole["time"] = _joined(parts[: max(len(given), 2)], ":", "^:.*")
        labels["time"] = " + ".join(cells.labels[ours] for ours in given)
    if not whole:
        return cells
    return replace(cells, columns=cells.columns | whole, labels=cells.labels | labels)


def _part(cells: Cells, ours: str, spell: Callable[[str], str], lacking: str = "") -> pa.Array:
    """One part in full, from each distinct cell. A month's name stays as it is."""
    column = cells.names(ours, lacking)
    texts = []
    for name in column.names:
        number = re.fullmatch(r"(\d{1,4})([.,]0*)?", name, re.ASCII)
        texts.append(spell(number[1]) if number else "" if name.lower() in MISSING else name)
    return as_strings(texts).take(as_arrow(column.codes))


def _two_digits(number: str) -> str:
    return number.zfill(2)


def _joined(parts: list[pa.Array], mark: str, empty: str) -> pa.ChunkedArray:
    text = pc.binary_join_element_wise(*parts, as_strings([mark])[0])
    return pa.chunked_array([pc.replace_substring_regex(text, empty, "")])
