"""Columns of dates and times, in any spelling, to UTC."""

from dataclasses import dataclass, replace
from zoneinfo import ZoneInfoNotFoundError

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from telefate.problems import Finding, InputError
from telefate.tables.arrays import as_arrow, as_numpy, by_chunk
from telefate.tables.cells import MISSING, TextColumn, as_text, like, try_cast
from telefate.tables.days import ChooseOrder, Column, is_day, read_days
from telefate.tables.timezones import to_utc, unknown_timezone

_SECOND_US = 1_000_000
_BLOCK_ROWS = 100_000
_END = 2**31  # past the end of any cell
_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")
_REWRITES = (
    (r"[\s\p{Z}]+", " "),
    (r"^(\d{8})[t _]?(\d\d)(\d\d)(\d\d)([.,]\d+)?( ?[z+-].*)?$", r"\1 \2:\3:\4\5\6"),
    (r"^(\d{8})[t _]?(\d\d)(\d\d)( ?[z+-].*)?$", r"\1 \2:\3\4"),
    (r"^(\d{4}-\d\d-\d\d[t ]\d\d)([z+-].*)?$", r"\1:00\2"),
    (r" (\d\d?) ?([ap]\.? ?m\.?)$", r" \1:00 \2"),
)
_DAY_AND_CLOCK = (
    r"^(?P<day>.*?)(?:(?:,? at |[ t_,]+)(?P<hour>\d\d?)[:.](?P<minute>\d\d)"
    r"(?:[:.](?P<second>\d\d(?:[.,]\d+)?))? ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?)?$"
)
# The two halves of a time as spreadsheets write it.
_PLAIN_DAY = r"^\d{1,4}[-/.](\d\d?|[a-z]{3,9})[-/.]\d{1,4}$"
_PLAIN_CLOCK = r"^(\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?)?$"


@dataclass(frozen=True)
class Times:
    """`utc` is datetime64[us], NaT for empty cells. A date alone is the start of its day."""

    utc: np.ndarray
    date_only: np.ndarray
    findings: list[Finding]


@dataclass(frozen=True)
class _Clock:
    """Times as written; those marked `is_utc` came with an offset, which has been applied."""

    times: np.ndarray
    is_utc: np.ndarray
    date_only: np.ndarray


def parse_times(
    values: TextColumn,
    *,
    zone: str | None,
    date_order: str | None = None,
    source: str,
    column: str,
    rows: np.ndarray,
    setting: str,
    choose_order: ChooseOrder | None = None,
    pass_bad: bool = False,
) -> Times:
    """Read a column of text as times.

    Parameters
    ----------
    zone : the zone of times that state no offset. With None, such a time is an error.
    date_order : "dmy", "mdy" or "ymd"; needed only if the column does not settle it.
    source, column, rows : the file, the column's name and each cell's row, for messages.
    setting : where the user can set `timezone` and `date_order`, for messages; empty if nowhere.
    choose_order : asked for the order of day and month, where no `date_order` is given.
    pass_bad : whether a cell that is no time is read as empty, and is no error.

    Raises
    ------
    InputError
        Its `check` is ``bad_date`` for a cell that is no time, ``date_order`` if no row settles
        the order of day and month, ``mixed_date_order`` if rows disagree on it, ``no_timezone``
        or ``unknown_timezone``.

    Notes
    -----
    A local time that daylight saving skips or repeats is read by the clock as it stood before
    the change. Two-digit years run from 1969 to 2068. Spreadsheet day numbers count from 1900
    and are local; Unix times are UTC.
    """
    # A log's column is long, and seldom needs trimming.
    clock = _read_iso(values) if isinstance(values, pa.ChunkedArray) else None
    text = values if clock else as_text(values)
    cells = Column(text, source, column, np.asarray(rows), setting, choose_order=choose_order)
    if pass_bad and not clock:
        cells = replace(cells, text=_without_bad(text, date_order))
    clock = (
        clock
        or _read_iso(cells.text)
        or _read_halves(cells, date_order)
        or _read_any(cells, date_order)
    )
    return Times(_in_utc(clock, zone, cells), clock.date_only, cells.findings)


def _without_bad(text: pa.Array, date_order: str | None) -> pa.Array:
    """The cells, with a null for each that is no time."""
    spellings, codes, _ = _distinct(text.fill_null(""))
    spellings = _rewritten(spellings)
    parts = pc.extract_regex(spellings, _DAY_AND_CLOCK)
    days, day_codes, _ = _distinct(parts.field("day"))
    good = np.array([is_day(day, date_order) for day in days.to_pylist()], bool)[day_codes]
    good = (good & ~_clock_times(parts)[1]) | np.logical_or(*_kinds_of_number(spellings))
    return pc.if_else(as_arrow(good[codes]), text, pa.nulls(len(text), text.type))


def _rewritten(text: pa.Array) -> pa.Array:
    for pattern, replacement in _REWRITES:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _read_iso(text: pa.Array | pa.ChunkedArray) -> _Clock | None:
    for timezone in (None, "UTC"):
        times = try_cast(text, pa.timestamp("us", timezone))
        if times is not None:
            date_only = as_numpy(pc.binary_length(text)) == len("2005-06-30")
            return _Clock(times, np.full(len(text), timezone is not None), date_only)
    return None


def _read_halves(cells: Column, date_order: str | None) -> _Clock | None:
    """Read a day, a space and a clock time. Each half has few spellings, however many rows."""
    filled = as_numpy(cells.text.is_valid())
    text = cells.text.drop_null()
    blocks = pa.chunked_array([text[n : n + _BLOCK_ROWS] for n in range(0, len(text), _BLOCK_ROWS)])
    halves, codes, first = _distinct(by_chunk(_day_then_clock, blocks))
    halves = pc.ascii_rtrim(halves, " ")
    of_day = first % 2 == 0
    places = np.flatnonzero(filled)[first // 2]
    days, clocks = halves.filter(as_arrow(of_day)), halves.filter(as_arrow(~of_day))
    if not (like(days, _PLAIN_DAY).all() and like(clocks, _PLAIN_CLOCK).all()):
        return None
    parts = pc.extract_regex(pc.binary_replace_slice(clocks, 0, 0, " "), _DAY_AND_CLOCK)
    micros = np.empty(len(halves), np.int64)
    micros[~of_day] = _time_of_day(parts, places[~of_day], cells).view(np.int64)
    dates = read_days(days.to_pylist(), places[of_day], cells, date_order)
    micros[of_day] = np.array(dates, dtype="datetime64[us]").view(np.int64)
    times = np.full(len(filled), "NaT", dtype="datetime64[us]")
    times.view(np.int64)[filled] = micros[codes[0::2]] + micros[codes[1::2]]
    date_only = np.zeros(len(filled), bool)
    date_only[filled] = like(halves, "^$")[codes[1::2]]
    return _Clock(times, np.zeros(len(filled), bool), date_only)


def _day_then_clock(text: pa.Array) -> pa.Array:
    """Two values a cell. An added space gives each a clock, and tells clocks from days."""
    spaced = pc.binary_replace_slice(text, _END, _END, " ")
    return pc.list_flatten(pc.split_pattern(spaced, " ", max_splits=1))


def _distinct(text: pa.Array | pa.ChunkedArray) -> tuple[pa.Array, np.ndarray, np.ndarray]:
    """The spellings, in lower case; each cell's code; and where each spelling first stands."""
    coded = pc.dictionary_encode(text)
    coded = coded.combine_chunks() if isinstance(coded, pa.ChunkedArray) else coded
    codes = as_numpy(coded.indices)
    first = np.searchsorted(np.maximum.accumulate(codes), np.arange(len(coded.dictionary)))
    return pc.utf8_lower(coded.dictionary), codes, first


def _read_any(cells: Column, date_order: str | None) -> _Clock:
    """Read each distinct spelling once."""
    text, codes, first = _distinct(cells.text.fill_null(""))
    text = _rewritten(text)
    count = len(text)
    times = np.full(count, "NaT", dtype="datetime64[us]")
    is_utc, date_only = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)

    is_unix, is_serial = _kinds_of_number(text)
    written = ~(is_unix | is_serial | as_numpy(pc.is_in(text, pa.array(sorted(MISSING)))))
    for chosen, part in (
        (is_unix, _read_unix(text.filter(is_unix))),
        (is_serial, _read_serial(text.filter(is_serial))),
        (written, _read_written(text.filter(written), first[written], cells, date_order)),
    ):
        times[chosen], is_utc[chosen], date_only[chosen] = part.times, part.is_utc, part.date_only
    return _Clock(times[codes], is_utc[codes], date_only[codes])


def _kinds_of_number(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Which cells are Unix times, and which are spreadsheet day numbers."""
    is_unix = like(text, r"^(\d{9}|[1-3]\d{9}|1\d{12})([.,]\d+)?$")
    if like(text.filter(is_unix), r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d$").all():
        is_unix = np.zeros_like(is_unix)  # these look more like yyyymmddhh
    if is_unix.sum() > len(text) / 2:
        is_unix = is_unix | like(text, r"^(\d{1,4}|\d{6,7})([.,]\d+)?$")  # a clock reset to 1970
    return is_unix, like(text, r"^[1-7]\d{4}([.,]\d+)?$")


def _read_unix(text: pa.Array) -> _Clock:
    number = _numbers(text)
    micros = np.rint(number * np.where(number >= 1e12, 1000, _SECOND_US)).astype(np.int64)
    return _Clock(
        micros.view("datetime64[us]"), np.ones(len(text), bool), np.zeros(len(text), bool)
    )


def _read_serial(text: pa.Array) -> _Clock:
    seconds = _numbers(text) * 86_400
    # A fraction of a day cannot hold most seconds exactly: take one that it rounds to.
    decimals = np.maximum(pc.binary_length(text).to_numpy() - len("38533."), 0)
    whole = np.abs(seconds - np.rint(seconds)) <= 43_200 * 0.1**decimals
    millis = np.rint(np.where(whole, np.rint(seconds), seconds) * 1000).astype("timedelta64[ms]")
    return _Clock(_EXCEL_EPOCH + millis, np.zeros(len(text), bool), seconds % 86_400 == 0)


def _read_written(
    text: pa.Array, places: np.ndarray, cells: Column, date_order: str | None
) -> _Clock:
    """Dates with or without a clock time. `places` says where each is in `cells`."""
    parts = pc.extract_regex(text, _DAY_AND_CLOCK)
    clock = _time_of_day(parts, places, cells)
    texts, codes, first = _distinct(parts.field("day"))
    days = read_days(texts.to_pylist(), places[first], cells, date_order)
    times = np.array(days, dtype="datetime64[us]")[codes] + clock
    is_utc = like(parts.field("utc"), ".") | like(parts.field("sign"), ".")
    return _Clock(times, is_utc, ~like(parts.field("hour"), "."))


def _time_of_day(parts: pa.StructArray, places: np.ndarray, cells: Column) -> np.ndarray:
    """The time since midnight, less any offset, of each match of `_DAY_AND_CLOCK`."""
    times, wrong = _clock_times(parts)
    if wrong.any():
        raise cells.unreadable(places[wrong.argmax()])
    return times


def _clock_times(parts: pa.StructArray) -> tuple[np.ndarray, np.ndarray]:
    """As `_time_of_day`, and which of the times no clock shows."""
    hour, minute, second, hours, minutes = (
        _numbers(parts.field(name)) for name in ("hour", "minute", "second", "hours", "minutes")
    )
    is_am, is_pm = (like(parts.field("half"), half) for half in "ap")
    wrong = (minute > 59) | (second >= 61) | (hours > 14) | (minutes > 59) | (is_am & (hour > 12))
    wrong |= hour * 3600 + minute * 60 + second > 86_400
    hour = np.where(is_am | is_pm, hour % 12 + 12 * is_pm, hour)
    east = np.where(like(parts.field("sign"), "-"), -1, 1)
    seconds = (hour - east * hours) * 3600 + (minute - east * minutes) * 60 + second
    return np.floor(seconds * _SECOND_US + 0.01).astype("timedelta64[us]"), wrong


def _in_utc(clock: _Clock, timezone: str | None, cells: Column) -> np.ndarray:
    if timezone == "UTC":
        return clock.times
    local = np.flatnonzero(~clock.is_utc & ~np.isnat(clock.times))
    if not len(local):
        return clock.times
    if timezone is None:
        raise cells.error(
            local[0],
            "this time does not say which time zone it is in. Set `timezone` under "
            f'{cells.setting} to the zone of the clock that wrote it, such as "UTC" or '
            '"America/New_York".',
            "no_timezone",
        )
    try:
        clock.times[local], unclear = to_utc(clock.times[local], timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        message = unknown_timezone(timezone)
        raise InputError(message, check="unknown_timezone", setting=cells.setting) from None
    changed = local[unclear & ~clock.date_only[local]]
    if len(changed):
        message = (
            f"Column {cells.name!r} has {len(changed):,} time(s), such as "
            f"{cells.cell(changed[0])}, that daylight saving skips or repeats in {timezone}. Each "
            "was read by the clock as it stood before the change, so it may be an hour off."
        )
        cells.warn(changed[0], "daylight_saving", message)
    return clock.times


def _numbers(digits: pa.Array) -> np.ndarray:
    """Digits with either decimal mark as numbers; nothing is zero."""
    padded = pc.utf8_lpad(pc.replace_substring(digits, ",", "."), 1, "0")
    return as_numpy(padded.cast(pa.float64()))
