"""Recognise a log by its header, and get the clean text of the columns that its profile names."""

import codecs
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from telefate.ingest.logs.bad_rows import BadRows
from telefate.ingest.logs.columns import CodedText, Columns, coded, encode, join, one_name, take
from telefate.ingest.logs.fields import Fields, split_fields
from telefate.ingest.logs.profiles import VISIT, Profile
from telefate.ingest.logs.sources import Source
from telefate.ingest.logs.unused_columns import says_something, suspects
from telefate.problems import InputError
from telefate.tables.arrays import as_numpy, as_strings, by_chunk
from telefate.tables.header import clean_cell, column_key, find_header
from telefate.tables.limits import check_lines
from telefate.tables.text import decode, sniff_encoding
from telefate.tables.timezones import offset_in

HEAD_BYTES = 1 << 16
HEAD_LINES = 100
CLOCK = ("date", "time")
SUB_SECOND = {"fraction": 1_000_000, "millisecond": 1000}  # microseconds in one
# Columns whose cells nearly all differ, and are not worth coding.
PLAIN = (*CLOCK, *SUB_SECOND, *VISIT, "uncorrected_time")
IDS = ("transmitter", "code_space", "id", "fish", "receiver", "model", "station")
# Whole numbers as a spreadsheet may write them. A short receiver name, as 1.001, may be meant so.
_LONG = r"([1-9]\d\d|[1-9][,. ]\d{3})[,. ](?!000$)\d{3}"
GROUPED = {"id": re.compile(rf"[1-9]\d?[,. ]\d{{3}}|{_LONG}"), "receiver": re.compile(_LONG)}
SCIENTIFIC = re.compile(r"([1-9])[.,](\d+)[Ee]\+0*(\d)")
PADDING = ' "\t\r\N{NO-BREAK SPACE}\ufeff\u200b'


@dataclass(frozen=True)
class Cells:
    """A log's rows as text, by our column names: plain for the clock, otherwise coded.

    `labels` are the log's own names for those columns. Blank rows and repeated headers are gone,
    and so is the last row if it was cut short: `truncated_row` is then its number.
    `repeated_rows` are those that the log gives again, more fully, as another type of row.
    `error_rows` are its own reports of damaged data. Of the names in `header`, some were `read`,
    and `doubtful` gives our name for each other one that may matter.
    """

    profile: Profile
    columns: Columns
    labels: dict[str, str]
    rows: np.ndarray
    truncated_row: int | None = None
    repeated_rows: np.ndarray | None = None
    error_rows: np.ndarray = field(default_factory=lambda: np.empty(0, np.int32))
    bad: BadRows = field(default_factory=BadRows)
    header: tuple[str, ...] = ()
    read: frozenset[str] = frozenset()
    doubtful: dict[str, str] = field(default_factory=dict)

    def names(self, ours: str, otherwise: str = "") -> CodedText:
        """A column that the log may lack."""
        return self.columns[ours] if ours in self.columns else one_name(otherwise, len(self.rows))

    def keep(self, mask: np.ndarray) -> "Cells":
        if mask.all():
            return self
        return replace(self, columns=take(self.columns, mask), rows=self.rows[mask])


def as_utf8(source: Source, encoding: str | None) -> bytes:
    """The file as UTF-8 with LF or CRLF line ends. Most logs are so already, and stay put."""
    data = source.data
    check_lines(data, source.name)
    head = data[:HEAD_BYTES]
    plain = encoding is None and sniff_encoding(head).startswith("utf-8") and b"\0" not in data
    plain = plain and head.count(b"\r") <= head.count(b"\r\n") + (len(data) > HEAD_BYTES)
    if plain and not data.endswith(b"\x1a") and _is_utf8(data):
        return data
    return decode(data, source.name, encoding).encode()


def _is_utf8(data: bytes) -> bool:
    offsets = pa.py_buffer(np.array([0, len(data)], np.int64))
    try:
        pa.LargeStringArray.from_buffers(1, offsets, pa.py_buffer(data)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def head_lines(data: bytes) -> list[str]:
    head = data[:HEAD_BYTES].removeprefix(codecs.BOM_UTF8).decode(errors="replace")
    return head.split("\n", HEAD_LINES)[:HEAD_LINES]


def text_cells(
    data: bytes, lines: list[str], name: str, profiles: Sequence[Profile], bad: BadRows
) -> Cells | None:
    """The cells of delimited UTF-8 text; None if no profile knows its header."""
    header = find_header(lines, lambda names: bool(_recognise(names, profiles)))
    if header is None or (found := _recognise(header.names, profiles)) is None:
        return None
    profile, places = found
    finished = data.endswith((b"\n", b"\r"))
    data = data if data.endswith(b"\n") else data + b"\n"
    start = 0
    for _ in range(header.line_index + 1):
        start = data.index(b"\n", start) + 1
    if not places or start == len(data):
        return Cells(profile, {}, {}, np.empty(0, np.int32))
    wanted = sorted({index for indices in places.values() for index in indices})
    watched = {} if profile.kind == "events" else suspects(header.names, wanted, profile)
    fields = split_fields(
        data,
        start,
        delimiter=header.delimiter,
        width=len(header.names),
        wanted=sorted([*wanted, *watched]),
        plain=[*watched, *(index for ours in PLAIN for index in places.get(ours, []))],
        source=name,
        first_row=header.line_index + 2,
    )
    cells, is_data = name_columns(profile, places, header.names, fields.columns, fields.rows)
    doubtful = {
        header.names[index]: ours
        for index, ours in watched.items()
        if says_something(fields.columns[index], ours)
    }
    cells = replace(cells, bad=bad, doubtful=doubtful)
    # A separator in a closing comment shifts nothing; one before a column that is read may.
    if fields.overflows.any() and wanted[-1] == len(header.names) - 1:
        rows = fields.rows[fields.overflows]
        bad.refuse(rows, overflow_error(name, rows[0], len(header.names), header.delimiter))
        is_data &= ~fields.overflows
    if is_data[-1] and (
        fields.unfinished or (not finished and _cut_short(fields, places, is_data))
    ):
        is_data[-1] = False
        cells = replace(cells, truncated_row=int(fields.rows[-1]))
    return cells.keep(is_data)


def overflow_error(name: str, row: int, width: int, delimiter: str) -> InputError:
    return InputError(
        f"there are more cells than the header's {width}. Put quotation marks round a cell that "
        f"holds {delimiter!r}, or export the log again.",
        check="extra_cells",
        file=name,
        row=row,
    )


def stack(profile: Profile, parts: Sequence[Cells]) -> Cells:
    """Sets of rows that have the same clock columns as one, in the order of the file."""
    parts = [part for part in parts if len(part.rows)]
    if len(parts) < 2:
        return parts[0] if parts else Cells(profile, {}, {}, np.empty(0, np.int32))
    labels = {ours: label for part in parts for ours, label in part.labels.items()}
    columns = {
        ours: pa.chunked_array([chunk for part in parts for chunk in part.columns[ours].chunks])
        if ours in PLAIN
        else join([part.names(ours) for part in parts])
        for ours in dict.fromkeys(ours for part in parts for ours in part.columns)
        if ours not in PLAIN or all(ours in part.columns for part in parts)
    }
    rows = np.concatenate([part.rows for part in parts])
    order = np.argsort(rows, kind="stable")
    header = tuple(name for part in parts for name in part.header)
    read = frozenset(name for part in parts for name in part.read)
    return Cells(profile, take(columns, order), labels, rows[order], header=header, read=read)


def _recognise(
    header: list[str], profiles: Sequence[Profile]
) -> tuple[Profile, dict[str, list[int]]] | None:
    keys = list(map(column_key, header))
    # `Time (UTC-05:00)` stands for `Time (UTC)`, where the log has no such column.
    as_utc = [column_key(name.replace(offset_in(name) or "UTC", "UTC")) for name in header]
    for spelled in (keys, as_utc) if as_utc != keys else (keys,):
        for profile in profiles:
            if not profile.printout and (places := profile.locate(spelled)) is not None:
                return profile, places
    return None


def name_columns(
    profile: Profile,
    places: dict[str, list[int]],
    header: list[str],
    written: dict[int, Any],
    rows: np.ndarray,
) -> tuple[Cells, np.ndarray]:
    """The clean columns, and which rows are data: neither blank nor the header over again."""
    columns, labels = {}, {ours: header[indices[0]] for ours, indices in places.items()}
    is_data, is_header = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
    for ours, indices in places.items():
        if ours in PLAIN:
            text = by_chunk(lambda chunk: pc.utf8_trim(chunk, PADDING), written[indices[0]])
            is_data |= as_numpy(pc.binary_length(text)) > 0
            is_header |= as_numpy(pc.equal(text, as_strings([labels[ours]])[0]))
            columns[ours] = text
            continue
        column, *others = (_clean(written[index], ours, profile) for index in indices)
        for other in others:
            lacking = column.spread([name in ("", "NA") for name in column.names], bool)
            column = column.or_else(other, lacking)
        columns[ours] = column
        if ours in IDS and not is_data.all():
            is_data |= column.filled
        if ours == "year":
            is_header |= column.spread([name == labels[ours] for name in column.names], bool)
    read = frozenset(header[index] for indices in places.values() for index in indices)
    cells = Cells(profile, columns, labels, rows, header=tuple(header), read=read)
    return cells, is_data & ~is_header


def _clean(column: CodedText | pa.ChunkedArray, ours: str, profile: Profile) -> CodedText:
    """Tidy each distinct cell once."""
    column = column if isinstance(column, CodedText) else encode(column.combine_chunks())
    names = [_tidy(name, ours) for name in column.names]
    if pattern := profile.remove.get(ours):
        names = [pattern.sub("", name) for name in names]
    return coded(column.codes, ["" if name in profile.missing else name for name in names])


@lru_cache(maxsize=1 << 14)
def _tidy(cell: str, ours: str) -> str:
    name = clean_cell(unicodedata.normalize("NFC", cell))
    if name[:1] == '"' == name[-1:]:
        name = clean_cell(name[1:-1].replace('""', '"'))
    if ours in GROUPED:
        if GROUPED[ours].fullmatch(name):
            name = re.sub(r"\D", "", name)
        elif (parts := SCIENTIFIC.fullmatch(name)) and len(parts[2]) == int(parts[3]):
            name = parts[1] + parts[2]  # no digit was rounded away
    if ours in IDS:  # a spreadsheet writes 12345 as 12345.0
        name = re.sub(r"^(\d+)[.,]0+$", r"\1", name)
    # R writes an empty cell as NA.
    return (
        "" if name == "NA" and ours in ("code_space", "id", "sensor_unit", "sensor_type") else name
    )


def _cut_short(fields: Fields, places: dict[str, list[int]], is_data: np.ndarray) -> bool:
    """Whether a last row with no line end was cut, as judged by the rows above it."""
    width, above = fields.widths[-1], is_data[:-1]
    if not above.any():
        return False
    if width < fields.widths[:-1][above].min():
        return True
    ours = next((name for name, indices in places.items() if indices[0] == width - 1), "")
    if ours not in (*CLOCK, *VISIT, *IDS, "latitude", "longitude"):
        return False
    column = fields.columns[width - 1]
    column = (
        as_strings(column.names).take(column.codes) if isinstance(column, CodedText) else column
    )
    column = pc.utf8_trim(column, PADDING)
    last, others = column[-1].as_py(), pc.unique(column[:-1].filter(above))
    seen = pc.any(pc.equal(others, last)).as_py()
    others = others.filter(pc.and_(pc.not_equal(others, ""), pc.not_equal(others, last)))
    if not last or not len(others):
        return not last and not seen
    begins_another = pc.any(pc.starts_with(others, last)).as_py()
    lacking = pc.min(pc.utf8_length(others)).as_py() - len(last)
    if ours in ("transmitter", "id"):
        return begins_another or (not seen and lacking > 0)
    if ours in IDS:
        return not seen and begins_another
    return not seen and lacking > (0 if begins_another else 2)
