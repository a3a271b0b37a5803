"""Columns of dates and times, in any spelling, to UTC."""

from dataclasses import dataclass, field
from datetime import date
from zoneinfo import ZoneInfoNotFoundError, available_timezones

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from telefate.problems import Finding, InputError, suggest
from telefate.tables.cells import MISSING, TextColumn, as_text, try_cast
from telefate.tables.days import ORDERS, has_short_year, readings
from telefate.tables.zones import to_utc

_SECOND_US = 1_000_000
_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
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


@dataclass(frozen=True)
class Times:
    """`utc` is datetime64[us], NaT for empty cells. A date alone is the start of its day."""

    utc: np.ndarray
    date_only: np.ndarray
    findings: list[Finding]


@dataclass(frozen=True)
class _Column:
    """The cells being read, and how to point the user to one."""

    text: pa.Array
    source: str
    name: str
    rows: np.ndarray
    setting: str
    findings: list[Finding] = field(default_factory=list)

    def cell(self, index: int) -> str:
        return repr(self.text[index].as_py())

    def error(self, index: int, problem: str) -> InputError:
        place = f"{self.source}, row {self.rows[index]}, column {self.name!r}"
        return InputError(f"{place}: {self.cell(index)} {problem}")

    def unreadable(self, index: int) -> InputError:
        return self.error(
            index, "is not a date or time. Write it as 2005-06-30 or 2005-06-30 14:05:00."
        )

    def warn(self, index: int, check: str, message: str) -> None:
        self.findings.append(Finding("warning", check, message, self.source, int(self.rows[index])))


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
) -> Times:
    """Read a column of text as times.

    Parameters
    ----------
    zone : the zone of times that state no offset. With None, such a time is an error.
    date_order : "dmy", "mdy" or "ymd"; needed only if the column does not settle it.
    source, column, rows : the file, the column's name and each cell's row, for messages.
    setting : where the user can set `timezone` and `date_order`, for messages.

    Notes
    -----
    A local time that daylight saving skips or repeats is read by the clock as it stood before
    the change. Two-digit years run from 1969 to 2068. Spreadsheet day numbers count from 1900
    and are local; Unix times are UTC.
    """
    cells = _Column(as_text(values), source, column, np.asarray(rows), setting)
    clock = _read_iso(cells.text) or _read_any(cells, date_order)
    return Times(_in_utc(clock, zone, cells), clock.date_only, cells.findings)


def _read_iso(text: pa.Array) -> _Clock | None:
    for zone in (None, "UTC"):
        times = try_cast(text, pa.timestamp("us", zone))
        if times is not None:
            date_only = _flags(pc.equal(pc.binary_length(text), len("2005-06-30")))
            stamps = times.to_numpy(zero_copy_only=False, writable=True)
            return _Clock(stamps, np.full(len(text), zone is not None), date_only)
    return None


def _read_any(cells: _Column, date_order: str | None) -> _Clock:
    """Read each distinct spelling once."""
    coded = pc.dictionary_encode(cells.text.fill_null(""))
    codes = coded.indices.to_numpy()
    first = np.unique(codes, return_index=True)[1]
    text = pc.utf8_lower(coded.dictionary)
    for pattern, replacement in _REWRITES:
        text = pc.replace_substring_regex(text, pattern, replacement)
    count = len(text)
    times = np.full(count, "NaT", dtype="datetime64[us]")
    is_utc, date_only = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)

    is_unix, is_serial = _kinds_of_number(text)
    written = ~(is_unix | is_serial | _flags(pc.is_in(text, pa.array(sorted(MISSING)))))
    for chosen, part in (
        (is_unix, _read_unix(text.filter(is_unix))),
        (is_serial, _read_serial(text.filter(is_serial))),
        (written, _read_written(text.filter(written), first[written], cells, date_order)),
    ):
        times[chosen], is_utc[chosen], date_only[chosen] = part.times, part.is_utc, part.date_only
    return _Clock(times[codes], is_utc[codes], date_only[codes])


def _kinds_of_number(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Which cells are Unix times, and which are spreadsheet day numbers."""
    is_unix = _like(text, r"^(\d{9}|[1-3]\d{9}|1\d{12})([.,]\d+)?$")
    if _like(text.filter(is_unix), r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d$").all():
        is_unix[:] = False  # these look more like yyyymmddhh
    if is_unix.sum() > len(text) / 2:
        is_unix |= _like(text, r"^(\d{1,4}|\d{6,7})([.,]\d+)?$")  # a clock reset to 1970
    return is_unix, _like(text, r"^[1-7]\d{4}([.,]\d+)?$")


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
    text: pa.Array, places: np.ndarray, cells: _Column, date_order: str | None
) -> _Clock:
    """Dates with or without a clock time. `places` says where each is in `cells`."""
    parts = pc.extract_regex(text, _DAY_AND_CLOCK)
    hour, minute, second, hours, minutes = (
        _numbers(parts.field(name)) for name in ("hour", "minute", "second", "hours", "minutes")
    )
    is_am, is_pm = (_flags(pc.equal(parts.field("half"), half)) for half in "ap")
    wrong = (minute > 59) | (second >= 61) | (hours > 14) | (minutes > 59) | (is_am & (hour > 12))
    wrong |= hour * 3600 + minute * 60 + second > 86_400
    if wrong.any():
        raise cells.unreadable(places[wrong.argmax()])
    hour = np.where(is_am | is_pm, hour % 12 + 12 * is_pm, hour)
    east = np.where(_flags(pc.equal(parts.field("sign"), "-")), -1, 1)
    seconds = (hour - east * hours) * 3600 + (minute - east * minutes) * 60 + second

    coded = pc.dictionary_encode(parts.field("day"))
    codes = coded.indices.to_numpy()
    first = places[np.unique(codes, return_index=True)[1]]
    days = _read_days(coded.dictionary.to_pylist(), first, cells, date_order)
    clock = np.floor(seconds * _SECOND_US + 0.01).astype("timedelta64[us]")
    times = np.array(days, dtype="datetime64[us]")[codes] + clock
    is_utc = _like(parts.field("utc"), ".") | _like(parts.field("sign"), ".")
    return _Clock(times, is_utc, ~_like(parts.field("hour"), "."))


def _read_days(
    texts: list[str], places: np.ndarray, cells: _Column, date_order: str | None
) -> list[date]:
    """The days under the one order of day, month and year that fits the whole column."""
    orders = [date_order] if date_order else list(ORDERS)
    options, witness = [], 0
    for text, place in zip(texts, places, strict=True):
        options.append(readings(text, date_order))
        fitting = [order for order in orders if order in options[-1]]
        if not options[-1]:
            raise cells.unreadable(place)
        if not fitting:
            reason = (
                f"`date_order` under {cells.setting} says"
                if date_order
                else f"{cells.cell(witness)} in row {cells.rows[witness]} is"
            )
            raise cells.error(
                place,
                f"is not a date with the {_ORDER_NAMES[orders[0]]}, as {reason}. "
                "Write all the dates in one order, best as 2005-06-30.",
            )
        if fitting != orders:
            orders, witness = fitting, place
    for option, place in zip(options, places, strict=True):
        if len({option[order] for order in orders}) > 1:
            meanings = " or ".join(f"{option[o]} ({_ORDER_NAMES[o]})" for o in orders)
            choices = " or ".join(f'"{order}"' for order in orders)
            raise cells.error(
                place,
                f"is ambiguous: it could be {meanings}, and no other row settles which. "
                f"Set `date_order` to {choices} under {cells.setting}.",
            )
    days = [option[orders[0]] for option in options]
    _warn_of_guesses(texts, days, places, cells, date_order)
    return days


def _warn_of_guesses(
    texts: list[str], days: list[date], places: np.ndarray, cells: _Column, date_order: str | None
) -> None:
    # A spreadsheet that expects the other order converts only the dates it can, and swaps them.
    iso = [text == day.isoformat() for text, day in zip(texts, days, strict=True)]
    swappable = [n for n, day in enumerate(days) if iso[n] and day.day != day.month]
    if swappable and not all(iso) and iso == [day.day <= 12 for day in days]:
        message = (
            f"Column {cells.name!r} writes days up to the 12th in one way and later days in "
            f"another. Check that a spreadsheet has not swapped day and month in dates such as "
            f"{cells.cell(places[swappable[0]])}."
        )
        cells.warn(places[swappable[0]], "day_month_swapped", message)
    short = next((n for n, text in enumerate(texts) if has_short_year(text)), None)
    if short is not None and not date_order:
        message = (
            f"Column {cells.name!r} has two-digit years: {cells.cell(places[short])} was read as "
            f"{days[short]}. If that is wrong, set `date_order` under {cells.setting}."
        )
        cells.warn(places[short], "two_digit_years", message)


def _in_utc(clock: _Clock, zone: str | None, cells: _Column) -> np.ndarray:
    if zone == "UTC":
        return clock.times
    local = np.flatnonzero(~clock.is_utc & ~np.isnat(clock.times))
    if not len(local):
        return clock.times
    if zone is None:
        raise cells.error(
            local[0],
            f"does not say which time zone it is in. Set `timezone` under {cells.setting} to "
            'the zone of the clock that wrote it, such as "UTC" or "America/New_York".',
        )
    try:
        clock.times[local], unclear = to_utc(clock.times[local], zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        nearest = suggest(zone, sorted(available_timezones()))
        raise InputError(f"{cells.setting}: unknown time zone {zone!r}. {nearest}") from None
    changed = local[unclear & ~clock.date_only[local]]
    if len(changed):
        message = (
            f"Column {cells.name!r} has {len(changed):,} time(s), such as "
            f"{cells.cell(changed[0])}, that daylight saving skips or repeats in {zone}. Each "
            "was read by the clock as it stood before the change, so it may be an hour off."
        )
        cells.warn(changed[0], "daylight_saving", message)
    return clock.times


def _flags(mask: pa.Array) -> np.ndarray:
    return mask.fill_null(False).to_numpy(zero_copy_only=False, writable=True)


def _like(text: pa.Array, pattern: str) -> np.ndarray:
    return _flags(pc.match_substring_regex(text, pattern))


def _numbers(digits: pa.Array) -> np.ndarray:
    """Digits with either decimal mark as numbers; nothing is zero."""
    padded = pc.utf8_lpad(pc.replace_substring(digits, ",", "."), 1, "0")
    return padded.cast(pa.float64()).to_numpy()
