"""Logs that interleave several types of row, each with its own columns, as Fathom's do."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from telefate.ingest.logs.bad_rows import BadRows
from telefate.ingest.logs.cells import Cells, name_columns, overflow_error, stack
from telefate.ingest.logs.columns import CodedText, coded, encode, one_name
from telefate.ingest.logs.fields import Fields, split_fields
from telefate.ingest.logs.profiles import Profile, RowTypes
from telefate.problems import InputError
from telefate.tables.arrays import as_arrow, as_numpy, as_strings
from telefate.tables.header import Header, clean_cell, column_key, find_header, split_line

DESC = "_DESC"
TYPE = re.compile(r"[A-Z]+(_[A-Z][A-Z\d]*)*")
DESC_ROW = re.compile(rb'\n[ "]*\w+_DESC\b[^\n]*', re.IGNORECASE)


def row_type_cells(
    data: bytes, lines: list[str], name: str, profile: Profile, row_types: RowTypes, bad: BadRows
) -> tuple[Cells | None, Cells] | None:
    """The detections, and the other rows; None if the file is not of this format.

    One file of a split export holds one type. If that is not a detection, the first is None.
    """
    header = _first_header(lines, profile, row_types)
    if header is None:
        return None
    typed = header.names[0].upper().endswith(DESC)
    only = _only_type(header.names, name, profile, row_types)
    types = _described(data, name, header.delimiter) if typed else {}
    types = types or {only: header.names}
    places = {kind: _places(kind, types[kind], name, profile, row_types) for kind in types}
    fields = _split(data, name, header, types, places)
    kinds = _kinds(fields) if typed else one_name(only, len(fields.rows))
    cut = fields.unfinished or (not data.endswith((b"\n", b"\r")) and _narrow(fields, kinds, types))
    usable = fields.rows > header.line_index + 1
    usable[-1] &= not cut

    parts = {
        kind: _of_type(
            profile, types[kind], places[kind], fields, is_of_type, name, header.delimiter, bad
        )
        for code, kind in enumerate(kinds.names)
        if kind in types and (is_of_type := usable & (kinds.codes == code)).any()
    }
    _refuse_undescribed(kinds, usable, fields, types, name, row_types, bad)
    errors = usable & kinds.spread([kind in row_types.errors for kind in kinds.names], bool)

    order = dict.fromkeys([*row_types.detections, *(k for k in parts if _names_tags(places[k]))])
    heard = _detections(profile, [parts.pop(kind) for kind in order if kind in parts])
    truncated_row = int(fields.rows[-1]) if cut else None
    heard = replace(heard, truncated_row=truncated_row, error_rows=fields.rows[errors], bad=bad)
    others = [
        replace(cells, columns=cells.columns | {"row_type": one_name(kind, len(cells.rows))})
        for kind, cells in parts.items()
        if "time" in cells.columns
    ]
    is_log = len(types) > 1 or errors.any() or any(map(_names_tags, places.values()))
    return heard if is_log else None, stack(profile, others)


def _first_header(lines: list[str], profile: Profile, row_types: RowTypes) -> Header | None:
    """The first row of column names. Without the opening line, a description must give the time."""
    opens = column_key(row_types.opens)
    start = next((n + 1 for n, line in enumerate(lines) if _starts(line, opens)), 0)
    described = [line if DESC in line[:100].upper() else "" for line in lines]
    clock = set(map(column_key, profile.columns.get("time", [])))

    if not start and not any(described):
        return None

    def describes(names: list[str]) -> bool:
        return len(names) > 1 and bool(re.fullmatch(rf"\w+{DESC}", names[0], re.IGNORECASE))

    def gives_time(names: list[str]) -> bool:
        return describes(names) and not clock.isdisjoint(map(column_key, names))

    if not start and not find_header(described, gives_time):
        return None
    below = [""] * start + lines[start:]
    return find_header(described, describes) or find_header(below, lambda names: len(names) > 1)


def _starts(line: str, key: str) -> bool:
    return line.lstrip(' "')[:1].casefold() == key[:1] and column_key(line[:100]).startswith(key)


def _only_type(names: list[str], file: str, profile: Profile, row_types: RowTypes) -> str:
    """The type of a file that holds one. If its rows do not say, its columns or its name do."""
    if names[0].upper().endswith(DESC):
        return names[0].upper().removesuffix(DESC)
    keys = list(map(column_key, names))
    stem, shared = PurePosixPath(file).name.partition(".")[0], profile.locate_events(keys)
    unshared_keys = {key for n, key in enumerate(keys) if [n] not in shared.values()}
    undetecting = "time" in shared and unshared_keys.isdisjoint(map(column_key, profile.recognise))
    if not profile.locate(keys) and (undetecting or TYPE.fullmatch(stem)):
        return stem.upper()
    return row_types.detections[-1]


def _names_tags(places: dict[str, list[int]]) -> bool:
    return "transmitter" in places or "id" in places


def _described(data: bytes, name: str, delimiter: str) -> dict[str, list[str]]:
    """Each type's column names. Exports may have been joined, so they may stand anywhere."""
    types: dict[str, list[str]] = {}
    first = DESC_ROW.match(b"\n" + data[:5000].removeprefix(b"\xef\xbb\xbf"))
    for found in filter(None, [first, *DESC_ROW.finditer(data)]):
        names = split_line(found[0][1:].decode(errors="replace"), delimiter)
        while names and not names[-1]:
            names.pop()
        if names and types.setdefault(names[0].upper().removesuffix(DESC), names) != names:
            row = data.count(b"\n", 0, found.start()) + 2
            raise InputError(
                f"{names[0]} names other columns here than above. If exports were joined into "
                "this file, give each as a file of its own.",
                check="damaged_log",
                file=name,
                row=row,
            )
    return types


def _places(
    kind: str, names: list[str], file: str, profile: Profile, row_types: RowTypes
) -> dict[str, list[int]]:
    keys = list(map(column_key, names))
    if kind not in row_types.detections and not profile.locate(keys):
        return profile.locate_events(keys)
    places = profile.find(keys)
    for ours in ("time", "transmitter", "id", "receiver"):
        if ours in profile.columns and ours not in places:
            raise InputError(
                f"the {kind} records have no column {profile.columns[ours][0]!r}. Export the log "
                "again, with all its columns.",
                check="damaged_log",
                file=file,
            )
    return places


def _split(
    data: bytes,
    name: str,
    header: Header,
    types: dict[str, list[str]],
    places: dict[str, dict[str, list[int]]],
) -> Fields:
    """The columns that any type needs, and the one after a detection's last, from the header on."""
    wanted = {index for found in places.values() for indices in found.values() for index in indices}
    wanted |= {
        0,
        *(len(types[kind]) for kind in types if _names_tags(places[kind])),
    }
    start = 0
    for _ in range(header.line_index):
        start = data.index(b"\n", start) + 1
    return split_fields(
        data if data.endswith(b"\n") else data + b"\n",
        start,
        delimiter=header.delimiter,
        width=max(map(len, types.values())) + 1,
        wanted=sorted(wanted),
        plain=wanted,
        source=name,
        first_row=header.line_index + 1,
    )


def _of_type(
    profile: Profile,
    names: list[str],
    places: dict[str, list[int]],
    fields: Fields,
    is_of_type: np.ndarray,
    file: str,
    delimiter: str,
    bad: BadRows,
) -> Cells:
    rows, mask = fields.rows[is_of_type], as_arrow(is_of_type)
    over = np.zeros(len(rows), bool)
    if _names_tags(places) and (over := _filled(fields.columns[len(names)].filter(mask))).any():
        bad.refuse(rows[over], overflow_error(file, rows[over][0], len(names), delimiter))
    written = {n: fields.columns[n].filter(mask) for indices in places.values() for n in indices}
    cells, is_data = name_columns(profile, places, names, written, rows)
    return cells.keep(is_data & ~over)


def _kinds(fields: Fields) -> CodedText:
    written = encode(fields.columns[0].combine_chunks())
    return coded(written.codes, [clean_cell(kind).strip('" ').upper() for kind in written.names])


def _filled(cells: pa.ChunkedArray) -> np.ndarray:
    return as_numpy(pc.binary_length(pc.ascii_trim(cells, ' "\r'))) > 0


def _narrow(fields: Fields, kinds: CodedText, types: dict[str, list[str]]) -> bool:
    """Whether the last row is narrower than the others of its type, or of no type."""
    kind = kinds.names[kinds.codes[-1]]
    if kind not in types:
        return bool(kind) and not kind.endswith(DESC)
    widths = fields.widths[:-1][kinds.codes[:-1] == kinds.codes[-1]]
    return bool(fields.widths[-1] < widths.min(initial=len(types[kind])))


def _refuse_undescribed(
    kinds: CodedText,
    usable: np.ndarray,
    fields: Fields,
    types: dict[str, list[str]],
    name: str,
    row_types: RowTypes,
    bad: BadRows,
) -> None:
    """A row of no known type may be a detection, and must not be passed over."""
    headings = {*types, "", row_types.opens.upper(), "RECORD TYPE"}
    stray = kinds.spread([kind.removesuffix(DESC) not in headings for kind in kinds.names], bool)
    if (found := np.flatnonzero(stray & usable)).size:
        kind = kinds.names[kinds.codes[found[0]]][:40]
        error = InputError(
            f"the row starts with {kind!r}, but no {kind}{DESC} row names its columns. Remove the "
            "row, or export the log again.",
            check="damaged_log",
            file=name,
            row=fields.rows[found[0]],
        )
        bad.refuse(fields.rows[found], error)


def _detections(profile: Profile, parts: list[Cells]) -> Cells:
    """The types as one, marking each row that repeats one of an earlier type."""
    parts = [part for part in parts if len(part.rows)]
    if len(parts) < 2:
        return stack(profile, parts)
    seen: list[pa.Array] = []
    repeats = []
    for part in parts:
        names = [part.names(ours) for ours in ("transmitter", "id", "receiver")]
        texts = [as_strings(column.names).take(as_arrow(column.codes)) for column in names]
        key = pc.binary_join_element_wise(part.columns["time"], *texts, as_strings(["\t"])[0])
        repeated = pc.is_in(key, pa.chunked_array(seen, pa.string()))
        repeats.append(part.rows[as_numpy(repeated)])
        seen += key.chunks
    return replace(stack(profile, parts), repeated_rows=np.concatenate(repeats))
