"""The times in an unknown table: in one column, or split over several."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from telefate.draft.column import MOST, Column
from telefate.draft.hints import NAMED
from telefate.problems import InputError
from telefate.tables.times import parse_times

_DAY = (
    r"(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|(19|20)\d\d[01]\d[0-3]\d"
    r"|\d{1,4}[-/. ]*[A-Za-z]{3,9}[-/., ]+\d{1,4}|[A-Za-z]{3,9}\.? \d\d?,? \d{4})"
)
_CLOCK = r"(1899-12-3[01][T ])?\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])?"
_SPREADSHEET_OR_UNIX = r"[3-5]\d{4}([.,]\d+)?|1\d{9}(\d{3}|[.,]\d+)?"
_CLOCK_PARTS = {"hour": 3600, "minute": 60, "second": 1}
_DAY_PARTS = ("date", "year", "month", "day")
_EVENTS = ("released", "expires", "deployed", "recovered")
_MOST_SLIPS = 10


@dataclass(eq=False)
class Moment:
    """A time for each row that has one, read as UTC: near enough to compare with other tables.

    `parts` has the key `time`; or `date`, or `year`, `month` and `day`, with or without it.
    In its place a log may have `hour`, `minute` and `second`, which a table leaves unread.
    """

    parts: dict[str, Column]
    times: pd.Series

    @property
    def name(self) -> str:
        """The column, or the pattern by which a table's `columns` makes one of several."""
        names = {part: column.name for part, column in self.parts.items()}
        if len(names) == 1:
            return next(iter(names.values()))
        day = "-".join(f"{{{names[part]}}}" for part in _DAY_PARTS if part in names)
        return f"{day} {{{names['time']}}}" if "time" in names else day

    def hint(self, meaning: str) -> int:
        return max(column.hint(meaning) for column in self.parts.values())

    @cached_property
    def has_clock(self) -> bool:
        return bool((self.times != self.times.dt.normalize()).any())

    @cached_property
    def states_zone(self) -> bool:
        zoned = r".*\d:\d\d.*(Z|UTC|GMT|[+-]\d\d(:?\d\d)?)|1\d{9}.*"
        return any(column.is_like(zoned) for column in self.parts.values())

    def minus(self, other: "Moment") -> pd.Series:
        """The days from the other time to this, in the rows that have both."""
        return (self.times - other.times).dropna() / pd.Timedelta(days=1)


def find_moments(columns: list[Column]) -> tuple[list[Moment], list[Column]]:
    """The times, and the columns that are no part of one."""
    clocks = [column for column in columns if column.is_like(_CLOCK)]
    dated = [
        Moment({"time": column}, times)
        for column in columns
        if column not in clocks and (times := _read_dates(column)) is not None
    ]
    split = _split_dates(columns)
    timed = [*clocks, *(part for moment in dated + split for part in moment.parts.values())]
    # A sheet may hold one date both ways.
    split = [one for one in split if not any(one.times.equals(whole.times) for whole in dated)]
    moments = dated + split
    for clock in clocks:
        days = [moment for moment in moments if not moment.has_clock]
        if day := min(days, key=lambda day: _distance(day, clock, columns), default=None):
            moments[moments.index(day)] = _with_clock(day, clock)
    return moments, [column for column in columns if column not in timed]


def _read_dates(column: Column) -> pd.Series | None:
    # A tag's number looks like a spreadsheet's day, so such a column needs its header.
    is_named = column.hint("time") or any(column.hint(event) >= NAMED for event in _EVENTS)
    is_counted = is_named and column.is_like(_SPREADSHEET_OR_UNIX)
    if not (is_counted or column.is_like(_DAY + r"([ T_,].*)?")):
        return None
    # Either order serves to tell what the column is. The draft's trial asks if it is in doubt.
    readings = [_read_past_slips(column.text, None)]
    if readings[0] is None:
        readings = [_read_past_slips(column.text, order) for order in ("dmy", "mdy")]
    return max((times for times in readings if times is not None), key=len, default=None)


def _read_past_slips(text: pd.Series, date_order: str | None) -> pd.Series | None:
    enough = MOST * len(text)
    for _ in range(_MOST_SLIPS):
        rows = np.array(text.index)
        try:
            read = parse_times(
                text, zone="UTC", date_order=date_order, rows=rows, source="", column="", setting=""
            )
        except InputError as error:
            if error.check == "date_order" or error.row is None:
                return None
            text = text[text != text[error.row]]
            if len(text) < enough:
                return None
        else:
            times = pd.Series(read.utc, text.index)
            times = times[times.dt.year.between(1950, 2100)]
            return times if len(times) >= enough else None
    return None


def _split_dates(columns: list[Column]) -> list[Moment]:
    """Each year that has a month and a day beside it."""
    moments, place = [], 0
    while place + 3 <= len(columns):
        three = columns[place : place + 3]
        if parts := _year_month_day(three):
            numbers = pd.DataFrame({part: column.numbers for part, column in parts.items()})
            times = pd.to_datetime(numbers.dropna(), errors="coerce").dropna().dt.as_unit("us")
            moments.append(_with_hours(Moment(parts, times), columns[place + 3 :]))
        place += 3 if parts else 1
    return moments


def _with_hours(day: Moment, following: list[Column]) -> Moment:
    """Any small number could be an hour, so these need their headers."""
    parts, times = dict(day.parts), day.times
    for (part, unit), column in zip(_CLOCK_PARTS.items(), following, strict=False):
        if not (column.is_whole and column.hint(part)):
            break
        parts[part] = column
        times = times + pd.to_timedelta(column.numbers.reindex(times.index).fillna(0) * unit, "s")
    return Moment(parts, times)


def _year_month_day(three: list[Column]) -> dict[str, Column] | None:
    def fits(column: Column, least: int, most: int) -> bool:
        return column.is_whole and bool(column.numbers.between(least, most).mean() > 0.95)

    for year, one, other in (three, three[::-1]):
        options = [
            {"year": year, "month": month, "day": day}
            for month, day in ((one, other), (other, one))
            if fits(year, 1950, 2100) and fits(month, 1, 12) and fits(day, 1, 31)
        ]
        if len(options) == 2:  # no day is past the 12th, so only a header can tell
            options = [o for o in options if o["month"].hint("month") or o["day"].hint("day")]
        if len(options) == 1:
            return options[0]
    return None


def _distance(day: Moment, clock: Column, columns: list[Column]) -> float:
    """A clock belongs to the day on its left, or failing that to the nearest."""
    steps = columns.index(clock) - max(map(columns.index, day.parts.values()))
    return steps if steps > 0 else 0.5 - steps


def _with_clock(day: Moment, clock: Column) -> Moment:
    parts = {"date": day.parts["time"]} if "time" in day.parts else day.parts
    numbers = clock.text.str.extract(r"(\d\d?):(\d\d)(?::(\d\d))?").astype(float).fillna(0)
    hours = numbers[0].mask(clock.text.str.contains("(?i)pm"), numbers[0] % 12 + 12)
    seconds = (hours * 3600 + numbers[1] * 60 + numbers[2]).reindex(day.times.index, fill_value=0)
    return Moment(parts | {"time": clock}, day.times + pd.to_timedelta(seconds, unit="s"))
