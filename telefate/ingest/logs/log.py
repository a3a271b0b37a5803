"""One log's cells to one table of detections, which owes nothing to the tag or station tables."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from telefate.ingest.clocks import corrected, resets_in_log
from telefate.ingest.logs.cells import Cells
from telefate.ingest.logs.clock import (
    join_date_and_time,
    lost_seconds,
    read_times_by_row,
    sub_seconds,
)
from telefate.ingest.logs.columns import Columns, coded, constant, one_name, take
from telefate.ingest.logs.flags import meets_where, mortality_signal
from telefate.ingest.logs.identity import on_hand_held, receivers, releases, transmitters
from telefate.ingest.logs.profiles import MappedProfile
from telefate.problems import Finding, InputError
from telefate.study.clock_settings import ClockCorrection
from telefate.tables.arrays import as_strings
from telefate.tables.times import Times
from telefate.tables.values import parse_degrees, parse_numbers

# A name that a row lacks is empty, and a number is NaN. `time_us` is UTC, since 1970. `by_hand`
# marks a hand-tracking fix, and `hand_held` one that a receiver logged; a `confirmed` row needs no
# second ping; `to_minute` marks a time that lost its seconds. `mortality` is 1 or 0 as a radio
# tag's signal was on or off.
NO_ROWS: Columns = {
    "time_us": np.empty(0, np.int64),
    **dict.fromkeys(["transmitter", "fish", "receiver", "station", "sensor_unit"], one_name("", 0)),
    **dict.fromkeys(["latitude", "longitude", "sensor_value", "mortality"], np.empty(0)),
    **dict.fromkeys(["count", "row"], np.empty(0, np.int32)),
    **dict.fromkeys(["by_hand", "hand_held", "confirmed", "to_minute"], np.empty(0, bool)),
}
EARLIEST = np.datetime64("1990-01-01")
EVENTS_SUFFIX = "_events"
RAW_UNIT = "ADC"
SET_ASIDE = {
    "filtered": "do not meet `where`",
    "release": "record a release, not a detection",
    "sensor_repeat": "are given again, with their sensor value, in another row",
    "no_tag": "name no tag",
    "no_time": "have no time",
    "bad_clock": "are dated before 1990 or in the future, as after a clock reset",
    "no_receiver": "name no receiver",
    "no_position": "have neither a receiver nor a position",
    "no_pings": "have a count of 0",
}


@dataclass(frozen=True)
class Clock:
    """How to read a log's times, and where the user can change that."""

    timezone: str | None
    date_order: str | None
    setting: str
    corrections: tuple[ClockCorrection, ...] = ()


class Event(NamedTuple):
    """A receiver's own entry that it was started, running, stopped (as when full) or offloaded."""

    receiver: str
    time_us: int
    kind: Literal["started", "running", "stopped", "offloaded"]


@dataclass
class Log:
    """A file's detections, and the count of its other rows by the reason they were set aside.

    `drift_corrected` says whether its times were corrected for the drift of the receiver's clock,
    and is None if the log does not show which.
    """

    name: str
    format: str
    rows: int
    columns: Columns = field(default_factory=NO_ROWS.copy)
    set_aside: Counter[str] = field(default_factory=Counter)
    findings: list[Finding] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    drift_corrected: bool | None = None

    @property
    def holds_only_events(self) -> bool:
        """Whether the file is of a kind that never holds detections."""
        return self.format.endswith(EVENTS_SUFFIX)

    def note(self, severity: Any, check: str, rows: np.ndarray, message: str) -> None:
        if len(rows):
            text = f"{len(rows):,} row(s) {message}."
            self.findings.append(Finding(severity, check, text, self.name, int(rows[0])))

    def put_aside(self, reason: str, rows: np.ndarray, severity: str = "warning") -> None:
        self.set_aside[reason] += len(rows)
        self.note(severity, reason, rows, f"were set aside: they {SET_ASIDE[reason]}")


def read_log(name: str, cells: Cells, clock: Clock) -> Log:
    """Parse the cells, setting aside the rows that are not usable detections."""
    profile = cells.profile
    log = Log(name, profile.name, len(cells.rows) + (cells.truncated_row is not None))
    log.drift_corrected = profile.drift_corrected
    if cells.truncated_row is not None:
        log.set_aside["truncated"] = 1
        message = "The last row looks cut short, and was set aside. Export or copy the log again."
        log.findings.append(Finding("warning", "truncated", message, name, cells.truncated_row))
    if not len(cells.rows):
        return log
    if cells.repeated_rows is not None:
        log.put_aside("sensor_repeat", cells.repeated_rows, "info")
        cells = cells.keep(~np.isin(cells.rows, cells.repeated_rows))
    if isinstance(profile, MappedProfile) and profile.where:
        wanted = meets_where(cells, profile.where, name, clock.setting)
        log.put_aside("filtered", cells.rows[~wanted], "info" if wanted.any() else "warning")
        cells = cells.keep(wanted)
    if profile.release_receiver:
        released = releases(cells)
        log.put_aside("release", cells.rows[released], "info")
        cells = cells.keep(~released)
    tagged = cells.names("fish").filled | transmitters(cells).filled
    # A hand-held receiver logs pulses that it cannot decode as a matter of course.
    expected = on_hand_held(cells)[~tagged].all()
    log.put_aside("no_tag", cells.rows[~tagged], "info" if expected else "warning")
    cells = cells.keep(tagged)
    if not len(cells.rows):
        return log

    columns = _places(cells, log)
    count, counted = _counts(cells, log)
    typed_fix = columns["by_hand"] & ~columns["hand_held"]
    time, to_minute = _times(cells, clock, typed_fix, log)
    columns |= {
        "time_us": time.view(np.int64),
        "transmitter": transmitters(cells),
        "fish": cells.names("fish"),
        **_sensor(cells, log),
        "mortality": mortality_signal(cells, name),
        "count": count,
        "confirmed": typed_fix | (count >= 2),
        "to_minute": to_minute & ~typed_fix & ~counted,
        "row": cells.rows,
    }
    columns["time_us"], about_clocks = corrected(
        columns["time_us"], columns["receiver"], clock.corrections, name
    )
    log.findings += about_clocks + resets_in_log(columns, name)
    usable = _usable(columns, log)
    log.columns = take(columns, usable)
    log.note(
        "warning",
        "seconds_lost",
        cells.rows[usable & columns["to_minute"]],
        "have no seconds, as after saving in Excel. Lags are coarse, and rows of one minute count "
        "as separate pings. Export the log again if you can",
    )
    return log


def is_bad_clock(time: np.ndarray) -> np.ndarray:
    # A day's grace allows for a computer whose own clock or zone is off.
    return (time < EARLIEST) | (time > np.datetime64("now") + np.timedelta64(1, "D"))


def _usable(columns: Columns, log: Log) -> np.ndarray:
    time, by_hand = columns["time_us"].view("datetime64[us]"), columns["by_hand"]
    faults = {
        "no_time": np.isnat(time),
        "bad_clock": is_bad_clock(time),
        "no_receiver": ~(by_hand | columns["receiver"].filled | columns["station"].filled),
        "no_position": by_hand & ~columns["hand_held"] & np.isnan(columns["latitude"]),
        "no_pings": columns["count"] == 0,
    }
    usable = np.ones(len(time), bool)
    for reason, faulty in faults.items():
        if faulty.any():
            log.put_aside(reason, columns["row"][usable & faulty])
            usable &= ~faulty
    return usable


def _places(cells: Cells, log: Log) -> Columns:
    profile = cells.profile
    named = {
        "receiver": receivers(cells, _own_receiver(cells, log)),
        "station": cells.names("station"),
    }
    hand_held = on_hand_held(cells)
    by_hand = hand_held
    if profile.kind == "table" and {"latitude", "longitude"} <= cells.columns.keys():
        for ours, column in named.items():
            # Here NA is R's empty cell, not a name.
            named[ours] = coded(
                column.codes, ["" if name == "NA" else name for name in column.names]
            )
        by_hand = ~named["receiver"].filled & ~named["station"].filled
    return named | _position(cells, by_hand, log) | {"by_hand": by_hand, "hand_held": hand_held}


def _own_receiver(cells: Cells, log: Log) -> str:
    """The receiver of a log that has no column for it."""
    profile, file_name = cells.profile, log.name.rpartition("/")[2]
    receiver = profile.receiver_of(file_name)
    if not receiver and profile.serial_in_file_name and "receiver" not in cells.columns:
        receiver = file_name.partition(".")[0]
        message = (
            "Only the file's name can say which receiver this is, and it holds no one serial "
            f"number. The receiver was taken to be {receiver!r}. Name the file after its serial."
        )
        log.findings.append(Finding("warning", "receiver_from_name", message, log.name))
    return receiver


def _sensor(cells: Cells, log: Log) -> Columns:
    """The value in its own unit or, failing that, as the tag sent it."""
    value, unit = _numbers(cells, "sensor_value", log, needed=False), cells.names("sensor_unit")
    if "sensor_raw" in cells.columns:
        raw = _numbers(cells, "sensor_raw", log, needed=False)
        if (only_raw := np.isnan(value) & ~np.isnan(raw)).any():
            value = np.where(only_raw, raw, value)
            unit = unit.or_else(one_name(RAW_UNIT, len(unit)), only_raw)
    return {"sensor_value": value, "sensor_unit": unit}


def _position(cells: Cells, by_hand: np.ndarray, log: Log) -> Columns:
    latitude, longitude = (
        _numbers(cells, ours, log, needed=bool(by_hand.any())) for ours in ("latitude", "longitude")
    )
    if np.isnan(latitude).all() and np.isnan(longitude).all():
        return {"latitude": latitude, "longitude": longitude}
    off_earth = (np.abs(latitude) > 90) | (longitude < -180) | (longitude > 360)
    if (wrong := np.flatnonzero(off_earth & by_hand)).size:
        raise InputError(
            f"{latitude[wrong[0]]}, {longitude[wrong[0]]} is not a latitude and a longitude. Give "
            "decimal degrees, and check that the two columns are not swapped.",
            check="bad_position",
            file=log.name,
            row=cells.rows[wrong[0]],
        )
    unset = off_earth | np.isnan(latitude + longitude) | ((latitude == 0) & (longitude == 0))
    if unset.any():
        latitude, longitude = np.where(unset, np.nan, latitude), np.where(unset, np.nan, longitude)
    if (longitude > 180).any():
        longitude = np.where(longitude > 180, longitude - 360, longitude)
    return {"latitude": latitude, "longitude": longitude}


def _numbers(cells: Cells, ours: str, log: Log, *, needed: bool) -> np.ndarray:
    """Parse each distinct cell once. A column that no fate rests on never stops a run."""
    column = cells.names(ours)
    # A cell with no digit, such as "Sensor Fault" or "No Fix", says that there is no value.
    text = [name if any(map(str.isdigit, name)) else "" for name in column.names]
    if not any(text):
        return constant(np.nan, len(column), float)
    first_row = np.zeros(len(text), np.int32)
    first_row[column.codes[::-1]] = cells.rows[::-1]
    spellings = as_strings([cell if row else "" for cell, row in zip(text, first_row, strict=True)])
    parse = parse_degrees if ours in ("latitude", "longitude") else parse_numbers
    try:
        values = parse(spellings, source=log.name, column=cells.labels[ours], rows=first_row)
    except InputError as error:
        if needed:
            raise
        message = f"{error} The column was left empty."
        log.findings.append(Finding("warning", "unreadable_column", message, log.name))
        return constant(np.nan, len(column), float)
    return column.spread(values, float)


def _counts(cells: Cells, log: Log) -> tuple[np.ndarray, np.ndarray]:
    """Each row's pings, and whether the log gave their number."""
    if "count" not in cells.columns:
        return constant(1, len(cells.rows), np.int32), np.zeros(len(cells.rows), bool)
    count = _numbers(cells, "count", log, needed=True)
    if (wrong := np.flatnonzero((count < 0) | (count % 1 > 0) | (count >= 2**31))).size:
        raise InputError(
            f"{count[wrong[0]]:g} is not a number of pings. Give a whole number, 0 or more.",
            check="bad_number",
            file=log.name,
            row=cells.rows[wrong[0]],
            column=cells.labels["count"],
        )
    return np.nan_to_num(count, nan=1).astype(np.int32), ~np.isnan(count)


def row_times(cells: Cells, clock: Clock, source: str) -> tuple[Any, Times]:
    """Each row's date and time as one text, and as read."""
    parts = [ours for ours in ("date", "time") if ours in cells.columns]
    context: dict[str, Any] = {
        "date_order": clock.date_order,
        "source": source,
        "column": " + ".join(cells.labels[ours] for ours in parts),
        "rows": cells.rows,
        "setting": clock.setting,
    }
    text = cells.columns[parts[0]]
    if len(parts) == 2:
        text = join_date_and_time(text, cells.columns["time"], **context)
    return text, read_times_by_row(text, cells.names("timezone"), clock.timezone, **context)


def _times(
    cells: Cells, clock: Clock, typed_fix: np.ndarray, log: Log
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's UTC time, and whether it lost its seconds."""
    text, times = row_times(cells, clock, log.name)
    log.findings += times.findings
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
