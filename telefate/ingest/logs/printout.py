"""Logs that are printouts, as Lotek's are: labelled lines, then tables lined up with spaces."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from telefate.ingest.logs.bad_rows import BadRows
from telefate.ingest.logs.cells import Cells, name_columns
from telefate.ingest.logs.columns import one_name
from telefate.ingest.logs.profiles import Printout, Profile
from telefate.problems import InputError
from telefate.tables.arrays import as_arrow, as_numpy, as_strings
from telefate.tables.cells import like
from telefate.tables.header import clean_cell, column_key
from telefate.tables.timezones import offset_minutes

HEADING = r"^[A-Za-z][^\d:]*:$"
RULE = r"^[-=\s]*$"


def printout_cells(
    data: bytes, head: list[str], name: str, profile: Profile, printout: Printout, bad: BadRows
) -> Cells | None:
    """The table of detections; None if the file is not of this format."""
    if not any(clean_cell(line).lower().startswith(printout.opens.lower()) for line in head):
        return None
    whole = pa.array([data.removeprefix(b"\xef\xbb\xbf")], pa.large_binary())
    lines = pc.split_pattern(whole.view(pa.large_string()), "\n").flatten()
    lines = pc.utf8_trim_whitespace(lines)
    headings = np.flatnonzero(like(lines, _label(printout.table) + "$"))
    if len(headings) != 1:
        raise InputError(
            f"there should be one heading {printout.table!r}, and there are {len(headings)}. "
            "Export each download again, as a file of its own.",
            check="damaged_log",
            file=name,
        )
    start = headings[0] + 1
    end = np.append(np.flatnonzero(like(lines[start:], HEADING)) + start, len(lines))[0]
    at = np.flatnonzero(~like(lines[start:end], RULE)) + start
    if not len(at):
        return Cells(profile, {}, {}, np.empty(0, np.int32))
    # Only a file that was cut short ends within the table, and without a line end.
    cut = len(at) > 1 and at[-1] == len(lines) - 1
    cells = _table(lines, at[0], at[1 : len(at) - cut], name, profile, bad)
    stated = _stated(lines[:start], printout, name)
    columns = {ours: one_name(value, len(cells.rows)) for ours, value in stated.items() if value}
    return replace(
        cells, columns=columns | cells.columns, truncated_row=len(lines) if cut else None
    )


def _label(text: str) -> str:
    return r"(?i)^" + r"\s+".join(map(re.escape, text.split())) + r"\s*:"


def _stated(lines: pa.Array, printout: Printout, name: str) -> dict[str, str]:
    """The receiver and the zone, as the lines above the table give them."""

    def value(label: str) -> tuple[int, str]:
        found = np.flatnonzero(like(lines, _label(label)))
        if not (label and len(found)):
            return 0, ""
        return found[0] + 1, lines[found[0]].as_py().partition(":")[2].strip()

    row, written = value(printout.utc_offset)
    offset = "".join(written.split())
    offset = f"+{offset}" if offset[:1].isdigit() else offset
    if offset and offset_minutes(offset) is None:
        raise InputError(
            f"{written!r} is not an offset from UTC. Write it as -05:00, or export the log again.",
            check="unknown_timezone",
            file=name,
            row=row,
        )
    return {"receiver": value(printout.receiver)[1], "timezone": offset}


def _table(
    lines: pa.Array, header_at: int, at: np.ndarray, name: str, profile: Profile, bad: BadRows
) -> Cells:
    """A blank cell moves those after it, so a short row gives only the columns up to the tag."""
    header = re.split(r"\s{2,}|\t", lines[header_at].as_py())
    places = profile.locate(list(map(column_key, header)))
    tags = [places[ours][0] for ours in ("transmitter", "id") if places and ours in places]
    if not places or not tags:
        raise InputError(
            "these are not the columns of a table of detections. Export the log again.",
            check="damaged_log",
            file=name,
            row=header_at + 1,
        )
    words = pc.utf8_split_whitespace(lines.take(as_arrow(at)))
    counts = as_numpy(pc.list_value_length(words))
    firsts = np.cumsum(counts) - counts
    if (wrong := np.flatnonzero((counts <= tags[0]) | (counts > len(header)))).size:
        error = InputError(
            f"its {counts[wrong[0]]} value(s) do not fit the {len(header)} columns of row "
            f"{header_at + 1}. Export the log again.",
            check="damaged_log",
            file=name,
            row=at[wrong[0]] + 1,
        )
        bad.refuse(at[wrong] + 1, error)
        at, counts, firsts = (np.delete(part, wrong) for part in (at, counts, firsts))
    values = pa.concat_arrays([words.flatten().cast(pa.string()), as_strings([""])])
    full = counts == len(header)
    blank_at = len(values) - 1
    written = {}
    for indices in places.values():
        for index in indices:
            is_in_place = full | (index <= tags[0])
            positions = np.where(is_in_place, firsts + index, blank_at)
            written[index] = pa.chunked_array([values.take(as_arrow(positions))])
    cells, is_data = name_columns(profile, places, header, written, (at + 1).astype(np.int32))
    return replace(cells, bad=bad).keep(is_data)
