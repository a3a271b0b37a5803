"""Delimited text to Arrow columns, whatever the width of each row.

pyarrow's CSV reader refuses short rows, which VUE writes as a matter of course, or hands them to
Python one by one. So numpy finds the separators and Arrow copies out the wanted cells.
"""

from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from telefate.problems import InputError

BLOCK_BYTES = 1 << 22
NEWLINE, RETURN, QUOTE, SPACE = b'\n\r" '


@dataclass(frozen=True)
class Fields:
    """The wanted cells as written, by column index; each row's width and its row in the file.

    `overflows` marks rows with text beyond the header's last column. `unfinished` says that the
    text stopped inside quotes, in its last row.
    """

    columns: dict[int, pa.ChunkedArray]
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
    source: str,
    first_row: int,
) -> Fields:
    """Split UTF-8 `data`, which ends in a newline, from byte `start`. Missing cells are empty."""
    text = np.frombuffer(data, np.uint8)
    separator = ord(delimiter)
    quotes = np.empty(0, np.int64)
    if data.find(b'"', start) >= 0:
        quotes = _quote_edges(text, start, separator)
    stray = _stray_quote(data, quotes, separator)
    if stray is not None:
        row = first_row + data.count(b"\n", start, stray)
        raise InputError(
            f"{source}, row {row}: a quotation mark opens here and is not closed, so the rows "
            "after it cannot be told apart. Remove the mark, or export the log again."
        )
    unfinished = len(quotes) % 2 == 1
    if unfinished:
        quotes = quotes[:-1]

    def split(span: tuple[int, int]) -> tuple[list[pa.Array], np.ndarray, np.ndarray]:
        first, last = np.searchsorted(quotes, span)
        block = text[span[0] : span[1]]
        return _split_block(block, quotes[first:last] - span[0], separator, width, wanted)

    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        cells, widths, overflows = zip(*pool.map(split, _blocks(data, start, quotes)), strict=True)
    columns = dict(zip(wanted, map(pa.chunked_array, zip(*cells, strict=True)), strict=True))
    all_widths = np.concatenate(widths)
    rows = np.arange(first_row, first_row + len(all_widths), dtype=np.int32)
    return Fields(columns, all_widths, rows, np.concatenate(overflows), unfinished)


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


def _split_block(
    block: np.ndarray, quotes: np.ndarray, separator: int, width: int, wanted: Collection[int]
) -> tuple[list[pa.Array], np.ndarray, np.ndarray]:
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

    cells = [
        _cut(block, starts_of(column), np.minimum(ends[np.minimum(first + column, last)], row_ends))
        for column in wanted
    ]
    widths = (last - first + 1).astype(np.int32)
    overflows = widths > width
    if overflows.any():
        beyond = _cut(block, starts_of(width), row_ends)
        overflows = pc.binary_length(pc.ascii_trim(beyond, f'{chr(separator)} "\r')).to_numpy() > 0
    return cells, widths, overflows


def _cut(block: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> pa.Array:
    """The text of each span: every other value of an array that is laid over the whole block."""
    if np.array_equal(starts, ends):
        return pa.repeat("", len(starts))
    offsets = np.empty(2 * len(starts), np.int32)
    offsets[0::2], offsets[1::2] = starts, ends
    spans = pa.StringArray.from_buffers(
        len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(block)
    )
    return spans.take(np.arange(0, len(offsets), 2, dtype=np.int32))
