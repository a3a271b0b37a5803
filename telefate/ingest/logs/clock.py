"""A log's times: their zone, their corrections, and whether they lost their seconds."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from telefate.ingest.logs.bad_rows import BadRows
from telefate.ingest.logs.cells import SUB_SECOND, Cells
from telefate.ingest.logs.columns import CodedText, constant
from telefate.ingest.logs.date_order import DateOrderJudge
from telefate.ingest.logs.log import Log
from telefate.problems import Finding, InputError
from telefate.study.clock_settings import ClockCorrection
from telefate.tables.arrays import as_arrow, as_numpy, as_strings
from telefate.tables.cells import MISSING, like
from telefate.tables.times import Times, parse_times
from telefate.tables.timezones import proper_timezone
from telefate.tables.values import parse_numbers

# No receiver hears this many pings in a row on the whole minute.
TOO_MANY_ROUND_MINUTES = 30
EARLIEST = np.datetime64("1990-01-01")


@dataclass(frozen=True)
class Clock:
    """How to read a log's times, and where the user can change that.

    `date_order` was set for this very log. Without it, a `DateOrderJudge` weighs the rest.
    """

    timezone: str | None
    date_order: str | None
    setting: str
    corrections: tuple[ClockCorrection, ...] = ()
    default_order: str | None = None
    usual_order: str | None = None
    study_days: tuple[date, date] | None = None
    in_study: bool = False


def check_timezone(timezone: str) -> str:
    """The proper spelling of an IANA name, or a fixed offset such as UTC-6 or -06:00."""
    try:
        return proper_timezone(timezone)
    except ValueError as error:
        raise InputError(f"U{str(error)[1:]}", check="unknown_timezone") from None


def is_bad_clock(time: np.ndarray) -> np.ndarray:
    # A day's grace allows for a computer whose own clock or zone is off.
    return (time < EARLIEST) | (time > np.datetime64("now") + np.timedelta64(1, "D"))


def detection_times(
    cells: Cells, clock: Clock, typed_fix: np.ndarray, log: Log
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's UTC time, and whether it lost its seconds."""
    text, times = read_times(cells, clock, log)
    to_minute = lost_seconds(text, times, by_receiver=cells.profile.kind != "table")
    if (micros := sub_seconds(cells, log.name)) is not None:
        # A time that has its own fraction already holds this one.
        whole = (times.utc.view(np.int64) % 1_000_000 == 0) & ~to_minute
        times.utc[whole] += micros[whole]
    if typed_fix.any() and times.date_only[typed_fix].all():
        # Midnight could fall on the day before in the study's zone, or before that day's release.
        times.utc[typed_fix] += np.timedelta64(12, "h")
        log.note("info", "fix_at_noon", cells.rows[typed_fix], "give only a day, taken as its noon")
    return times.utc, to_minute


def corrections_us(cells: Cells, clock: Clock, time: np.ndarray, log: Log) -> np.ndarray:
    """What the log's source added to each of the receiver's own times, where the log has both."""
    none = constant(0, len(time), np.int64)
    own = cells.columns.get("uncorrected_time")
    if own is None or own.equals(cells.columns.get("time", own)):
        return none
    label = cells.labels["uncorrected_time"]
    uncorrected = replace(cells, columns={"time": own}, labels={"time": label}, bad=BadRows(True))
    try:
        correction = time - read_times(uncorrected, clock, Log(log.name, "", 0))[1].utc
    except InputError as error:
        message = f"{error} The column was left empty."
        log.findings.append(Finding("warning", "unreadable_column", message, log.name))
        return none
    correction_us = np.where(np.isnat(correction), 0, correction.view(np.int64))
    if correction_us.any():
        log.drift_corrected = True
        log.remark(f"The corrected times are kept; {label} serves to recognise copies of a ping.")
    return correction_us


def read_times(cells: Cells, clock: Clock, log: Log) -> tuple[Any, Times]:
    """Each row's date and time as one text, and as read."""
    try:
        return _in_settled_order(cells, clock, log, pass_bad=False)
    except InputError as error:
        if error.check != "bad_date":
            raise
        cells.bad.refuse(cells.rows[cells.rows == error.row], error)
    text, times = _in_settled_order(cells, clock, log, pass_bad=True)
    written = cells.columns["date" if "date" in cells.columns else "time"]
    empty = pc.is_in(pc.utf8_lower(written), as_strings(sorted(MISSING)))
    cells.bad.rows.append(cells.rows[np.isnat(times.utc) & ~as_numpy(empty)])
    return text, times


def _in_settled_order(cells: Cells, clock: Clock, log: Log, *, pass_bad: bool) -> tuple[Any, Times]:
    judge = DateOrderJudge(
        log.name,
        default=clock.default_order,
        habit=clock.usual_order,
        study_days=clock.study_days,
        typed=cells.profile.kind == "table",
        in_study=clock.in_study,
    )
    read = partial(_parse, cells, clock.timezone, source=log.name, setting=clock.setting)
    read = partial(read, pass_bad=pass_bad, choose_order=judge)
    result = None
    if clock.default_order == "ymd" and not clock.date_order:
        # 21/03/04 has its year first only if the user says so.
        with suppress(InputError):
            result = read(date_order="ymd", pass_bad=False)
    try:
        text, times = result or read(date_order=clock.date_order)
    except InputError as error:
        if error.check != "date_order" or not clock.in_study:
            raise
        message = f'{error.message} To set it for this file alone, {judge.advice("dmy")} or "mdy".'
        raise InputError.of([replace(error.findings[0], message=message)]) from None
    is_told = bool(judge.findings or clock.default_order or clock.usual_order)
    log.findings += dict.fromkeys(judge.findings)
    log.findings += [f for f in times.findings if not (is_told and f.check == "two_digit_years")]
    if judge.asked_study_days:
        log.usage["by_study_dates"] = True
    return text, times


def _parse(cells: Cells, timezone: str | None, **context: Any) -> tuple[Any, Times]:
    parts = [ours for ours in ("date", "time") if ours in cells.columns]
    context |= {"column": " + ".join(cells.labels[ours] for ours in parts), "rows": cells.rows}
    text = cells.columns[parts[0]]
    if len(parts) == 2:
        text = join_date_and_time(text, cells.columns["time"], **context)
    return text, read_times_by_row(text, cells.names("timezone"), timezone, **context)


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
        error = InputError(
            f"{numbers[wrong[0]]:g} is not a part of a second. Export the log again.",
            check="bad_date",
            file=source,
            row=cells.rows[wrong[0]],
            column=label,
        )
        cells.bad.refuse(cells.rows[wrong], error)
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
    time_us = times.utc.view(np.int64)
    round_minute = time_us // 60_000_000 * 60_000_000 == time_us  # much faster than a remainder
    if np.count_nonzero(round_minute) * 10 <= len(round_minute):
        return np.zeros(len(round_minute), bool)
    if by_receiver and round_minute.all() and len(np.unique(times.utc)) >= TOO_MANY_ROUND_MINUTES:
        return round_minute
    cut = round_minute & like(text, r"^[^:]*\d:\d\d($|[^:\d])")
    return round_minute if cut.any() and (cut | times.date_only).all() else cut
