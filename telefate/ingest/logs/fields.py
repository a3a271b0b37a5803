"""Delimited text to columns, whatever the width of each row.

pyarrow's CSV reader is the fastest, but refuses rows of mixed widths, which VUE writes as a matter
of course. In a block that has them, numpy finds the separators and Arrow copies out the cells.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from telefate.ingest.logs.columns import constant, encode, join, one_name
from telefate.problems import InputError
from telefate.tables.arrays import as_arrow, as_numpy, in_threads

BLOCK_BYTES = 1 << 22
NEWLINE, RETURN, QUOTE, SPACE = b'\n\r" '
# Below this, setting pyarrow's reader up takes longer than splitting the rows without it.
SMALL_BYTES = 1 << 16
CODED = pa.dictionary(pa.int32(), pa.string())

# A block's wanted cells, with None for a column that it lacks; its rows' widths and overflows.
Block = tuple[list[pa.Array | None], np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Fields:
    """The wanted cells as written, by column index; each row's width and its row in the file.

    `overflows` marks rows with text beyond the header's last column. `unfinished` says that the
    text stopped inside quotes, in its last row.
    """

    columns: dict[int, Any]
    widths: np.ndarray
    rows: np.ndarray
    overflows: np.ndarray
    unfinished: bool = False


def split_fields(
    data: bytes,
    start: int,
    *,
    delimiter: str,
    width: int,
    wanted: Collection[int],
    plain: Collection[int],
    source: str,
    first_row: int,
) -> Fields:
    """Split UTF-8 `data`, which ends in a newline, from byte `start`. Missing cells are empty.

    The `plain` columns come as Arrow text, and the other `wanted` ones as `CodedText`.
    """
    text = np.frombuffer(data, np.uint8)
    separator = ord(delimiter)
    quotes = np.empty(0, np.int64)
    if data.find(b'"', start) >= 0:
        quotes = _quote_edges(text, start, separator)
    stray = _stray_quote(data, quotes, separator)
    if stray is not None:
        row = first_row + data.count(b"\n", start, stray)
        raise InputError(
            "a quotation mark opens here and is not closed, so the rows after it cannot be told "
            "apart. Remove the mark, or export the log again.",
            check="open_quote",
            file=source,
            row=row,
        )
    unfinished = len(quotes) % 2 == 1
    if unfinished:
        quotes = quotes[:-1]

    kinds = {column: pa.string() if column in plain else CODED for column in wanted}

    def split(span: tuple[int, int]) -> tuple[list[Any], np.ndarray, np.ndarray]:
        first, last = np.searchsorted(quotes, span)
        block = text[span[0] : span[1]]
        even = None
        if first == last and len(block) > SMALL_BYTES:
            n_cells = data.count(separator, span[0], data.index(NEWLINE, span[0])) + 1
            even = _split_even(block, delimiter, n_cells, kinds) if n_cells <= width else None
        cells, widths, overflows = even or _split_any(
            block, quotes[first:last] - span[0], separator, width, wanted
        )
        parts = zip(cells, kinds.values(), strict=True)
        return [_as_kind(part, kind, len(widths)) for part, kind in parts], widths, overflows

    cells, widths, overflows = zip(*in_threads(split, [*_blocks(data, start, quotes)]), strict=True)
    columns = {
        column: pa.chunked_array(parts) if column in plain else join(parts)
        for column, parts in zip(wanted, zip(*cells, strict=True), strict=True)
    }
    all_widths = join(widths)
    rows = np.arange(first_row, first_row + len(all_widths), dtype=np.int32)
    return Fields(columns, all_widths, rows, join(overflows), unfinished)


def _as_kind(cells: pa.Array | None, kind: pa.DataType, length: int) -> Any:
    if kind is CODED:
        return one_name("", length) if cells is None else encode(cells)
    return pa.repeat("", length) if cells is None else cells


def _quote_edges(text: np.ndarray, start: int, separator: int) -> np.ndarray:
    """Where quoted text opens and closes, in turn.

    An even run of quotes changes nothing. An odd run at the start of a cell opens or closes; one
    elsewhere closes, or is plain text as in ``6" pipe``, and either way ends up outside.
    """
    marks = np.flatnonzero(text[start:] == QUOTE) + start
    run_starts = np.flatnonzero(np.diff(marks, prepend=-2) > 1)
    marks = marks[run_starts[np.diff(run_starts, append=len(marks)) % 2 == 1]]
    before = text[marks - 1]
    leads = (before == separator) | (before == NEWLINE)
    leads |= (before == SPACE) & (text[marks - 2] == separator)
    flips = np.cumsum(leads)
    inside = (flips - np.maximum.accumulate(np.where(leads, 0, flips))) % 2 == 1
    return marks[np.diff(inside, prepend=False)]


def _stray_quote(data: bytes, quotes: np.ndarray, separator: int) -> int | None:
    """The first opening quote that would swallow the rows after it."""
    if len(quotes) == 0:
        return None
    text = np.frombuffer(data, np.uint8)
    opens, closes = quotes[: len(quotes) // 2 * 2 : 2], quotes[1::2]
    suspect = ~np.isin(text[closes + 1], [separator, NEWLINE, RETURN, QUOTE])
    if suspect.any():
        newlines = np.flatnonzero(text == NEWLINE)
        suspect &= np.searchsorted(newlines, opens) != np.searchsorted(newlines, closes)
    if suspect.any():
        return int(opens[suspect][0])
    if len(quotes) % 2 and data.find(b"\n", quotes[-1]) < len(data) - 1:
        return int(quotes[-1])
    return None


def _blocks(data: bytes, start: int, quotes: np.ndarray) -> Iterator[tuple[int, int]]:
    """Spans of whole rows, small enough to stay in cache."""
    while start < len(data):
        end = data.find(b"\n", min(start + BLOCK_BYTES, len(data) - 1))
        while (edge := np.searchsorted(quotes, end)) % 2:
            end = data.find(b"\n", quotes[edge])
        yield start, end + 1
        start = end + 1


def _split_even(
    block: np.ndarray, delimiter: str, n_cells: int, kinds: dict[int, pa.DataType]
) -> Block | None:
    """Split rows that have no quotes; None unless each has `n_cells`."""
    types = {str(column): kind for column, kind in kinds.items() if column < n_cells}
    names = list(map(str, range(n_cells)))
    try:
        table = csv.read_csv(
            pa.BufferReader(pa.py_buffer(block)),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block)),
            csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=types, include_columns=list(types), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    length = len(table)
    if length != np.count_nonzero(block == NEWLINE):  # pyarrow also ends a row at a lone CR
        return None
    table = table.combine_chunks()
    cells = [table[str(column)].chunk(0) if column < n_cells else None for column in kinds]
    return cells, constant(n_cells, length, np.int32), constant(False, length, bool)


def _split_any(
    block: np.ndarray, quotes: np.ndarray, separator: int, width: int, wanted: Collection[int]
) -> Block:
    ends = np.flatnonzero((block == separator) | (block == NEWLINE)).astype(np.int32)
    if len(quotes):
        ends = ends[np.searchsorted(quotes, ends) % 2 == 0]
    last = np.flatnonzero(block[ends] == NEWLINE)
    first = np.concatenate([[0], last[:-1] + 1])
    bounds = np.concatenate([np.array([-1], np.int32), ends])
    row_ends = ends[last]
    row_ends -= block[row_ends - 1] == RETURN

    def starts_of(column: int) -> np.ndarray:
        return np.minimum(bounds[np.minimum(first + column, last + 1)] + 1, row_ends)

    def cells_of(column: int) -> pa.Array | None:
        starts = starts_of(column)
        stops = np.minimum(ends[np.minimum(first + column, last)], row_ends)
        return _cut(block, starts, stops) if (starts != stops).any() else None

    widths = (last - first + 1).astype(np.int32)
    widest = widths.max()
    cells = [cells_of(column) if column < widest else None for column in wanted]
    overflows = widths > width
    if widest > width:
        beyond = _cut(block, starts_of(width), row_ends)
        overflows = as_numpy(pc.binary_length(pc.ascii_trim(beyond, f'{chr(separator)} "\r'))) > 0
    return cells, widths, overflows


def _cut(block: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> pa.Array:
    """The text of each span: every other value of an array that is laid over the whole block."""
    offsets = np.empty(2 * len(starts), np.int32)
    offsets[0::2], offsets[1::2] = starts, ends
    spans = pa.StringArray.from_buffers(
        len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(block)
    )
    return spans.take(as_arrow(np.arange(0, len(offsets), 2, dtype=np.int32)))
