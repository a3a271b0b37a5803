"""A log's times: which zone they are in, and whether a spreadsheet cut their seconds off."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from telefate.ingest.logs.cells import SUB_SECOND, Cells
from telefate.ingest.logs.columns import CodedText
from telefate.problems import InputError
from telefate.tables.arrays import as_arrow, as_strings
from telefate.tables.cells import like
from telefate.tables.times import Times, parse_times
from telefate.tables.timezones import proper_timezone
from telefate.tables.values import parse_numbers

# No receiver hears this many pings in a row on the whole minute.
TOO_MANY_ROUND_MINUTES = 30


def check_timezone(timezone: str) -> str:
    """The proper spelling of an IANA name, or a fixed offset such as UTC-6 or -06:00."""
    try:
        return proper_timezone(timezone)
    except ValueError as error:
        raise InputError(f"U{str(error)[1:]}", check="unknown_timezone") from None


def read_times_by_row(
    text: pa.ChunkedArray,
    stated: CodedText,
    timezone: str | None,
    *,
    rows: np.ndarray,
    **context: Any,
) -> Times:
    """As `parse_times`, which takes the `context`, where a row may state its own zone."""
    if stated.names == [""]:
        return parse_times(text, zone=timezone, rows=rows, **context)
    times = Times(np.empty(len(rows), "datetime64[us]"), np.empty(len(rows), bool), [])
    for code in np.unique(stated.codes):
        in_timezone = stated.codes == code
        try:
            its_timezone = check_timezone(stated.names[code]) if stated.names[code] else timezone
        except InputError as error:
            raise InputError(
                error.message, check=error.check, file=context["source"], row=rows[in_timezone][0]
            ) from None
        part = parse_times(
            text.filter(as_arrow(in_timezone)), zone=its_timezone, rows=rows[in_timezone], **context
        )
        times.utc[in_timezone], times.date_only[in_timezone] = part.utc, part.date_only
        times.findings.extend(part.findings)
    return times


def sub_seconds(cells: Cells, source: str) -> np.ndarray | None:
    """The part of each time that the log keeps in a column of its own, if it does."""
    ours = next((ours for ours in SUB_SECOND if ours in cells.columns), None)
    if ours is None:
        return None
    label = cells.labels[ours]
    numbers = parse_numbers(cells.columns[ours], source=source, column=label, rows=cells.rows)
    if (wrong := np.flatnonzero((numbers < 0) | (numbers > 1e6 / SUB_SECOND[ours]))).size:
        raise InputError(
            f"{numbers[wrong[0]]:g} is not a part of a second. Export the log again.",
            check="bad_date",
            file=source,
            row=cells.rows[wrong[0]],
            column=label,
        )
    return np.rint(np.nan_to_num(numbers) * SUB_SECOND[ours]).astype("timedelta64[us]")


def join_date_and_time(date: pa.ChunkedArray, time: pa.ChunkedArray, **context: Any) -> Any:
    """One text from two columns, which a spreadsheet may have padded or turned into numbers."""
    if not like(date[:100], r"^\d{5}$|\d:\d\d").any() and like(time[:100], r"^\d\d?:|^$").all():
        return pc.utf8_rtrim(pc.binary_join_element_wise(date, time, as_strings([" "])[0]), " ")
    for pattern, replacement in (
        (r"^(?:1899|1900|1904)-\d\d-\d\d[T ]|^\d\d?/\d\d?/(?:1899|1900) ", ""),
        (r"^$", "0:00:00"),
        (r"^(\d\d?[:.]\d\d(?:[:.].*| ?[AaPp][Mm])|\d\d?:\d\d|\d{6})$", r"2000-01-01 \1"),
        (r"^0([.,]\d+)?$", r"36526\1"),  # a spreadsheet's number for that day
        (r"^2000-01-01 (\d\d)(\d\d)(\d\d)$", r"2000-01-01 \1:\2:\3"),
    ):
        time = pc.replace_substring_regex(time, pattern, replacement)
    days, clock = (parse_times(part, zone="UTC", **context).utc for part in (date, time))
    joined = days.astype("datetime64[D]") + (clock - clock.astype("datetime64[D]"))
    return pa.array(joined).cast(pa.string())


def lost_seconds(text: pa.ChunkedArray, times: Times, *, by_receiver: bool) -> np.ndarray:
    """Which times are known only to the minute. Midnight written without its time is exact."""
    round_minute = times.utc.view(np.int64) % 60_000_000 == 0
    if np.count_nonzero(round_minute) * 10 <= len(round_minute):
        return np.zeros(len(round_minute), bool)
    if by_receiver and round_minute.all() and len(np.unique(times.utc)) >= TOO_MANY_ROUND_MINUTES:
        return round_minute
    cut = round_minute & like(text, r"^[^:]*\d:\d\d($|[^:\d])")
    return round_minute if cut.any() and (cut | times.date_only).all() else cut
