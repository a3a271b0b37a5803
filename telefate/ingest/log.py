"""One log's cells to one table of detections, which owes nothing to the tag or station tables."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from telefate.ingest.cells import Cells
from telefate.ingest.clock import join_date_and_time, lost_seconds, read_times
from telefate.ingest.names import coded, codes_of, filled
from telefate.problems import Finding, InputError
from telefate.tables.values import parse_degrees, parse_numbers

NAME = pa.dictionary(pa.int32(), pa.string())
# A name that a row lacks is empty, and a number is NaN. `by_hand` marks a hand-tracking fix, and
# `hand_held` one that a receiver logged; a `confirmed` row needs no second ping; `to_minute` marks
# a time that lost its seconds.
SCHEMA = pa.schema(
    {
        "time_utc": pa.timestamp("us", "UTC"),
        **dict.fromkeys(["transmitter", "fish", "receiver", "station", "sensor_unit"], NAME),
        **dict.fromkeys(["latitude", "longitude", "sensor_value"], pa.float64()),
        **dict.fromkeys(["count", "row"], pa.int32()),
        **dict.fromkeys(["by_hand", "hand_held", "confirmed", "to_minute"], pa.bool_()),
    }
)
EARLIEST = np.datetime64("1990-01-01")
SET_ASIDE = {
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

    zone: str | None
    date_order: str | None
    setting: str


@dataclass
class Log:
    """A file's detections, and the count of its other rows by the reason they were set aside."""

    name: str
    format: str
    rows: int
    table: pa.Table = field(default_factory=SCHEMA.empty_table)
    set_aside: Counter[str] = field(default_factory=Counter)
    findings: list[Finding] = field(default_factory=list)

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
    if cells.truncated_row is not None:
        log.set_aside["truncated"] = 1
        message = "The last row looks cut short, and was set aside. Export or copy the log again."
        log.findings.append(Finding("warning", "truncated", message, name, cells.truncated_row))
    if not len(cells.rows):
        return log
    tagged = filled(_names(cells, "fish")) | filled(_transmitters(cells))
    # A hand-held receiver logs pulses that it cannot decode as a matter of course.
    log.put_aside(
        "no_tag", cells.rows[~tagged], "info" if profile.kind == "hand_held" else "warning"
    )
    cells = cells.keep(tagged)
    if not len(cells.rows):
        return log

    columns = _places(cells, log)
    count = _counts(cells, log)
    typed_fix = columns["by_hand"] & ~columns["hand_held"]
    time, to_minute = _times(cells, clock, typed_fix, log)
    columns |= {
        "time_utc": time,
        "transmitter": _transmitters(cells),
        "fish": _names(cells, "fish"),
        "sensor_value": _numbers(cells, "sensor_value", log, needed=False),
        "sensor_unit": _names(cells, "sensor_unit"),
        "count": np.nan_to_num(count, nan=1).astype(np.int32),
        "confirmed": typed_fix | (count >= 2),
        "to_minute": to_minute & ~typed_fix & np.isnan(count),
        "row": cells.rows,
    }
    usable = _usable(columns, log)
    table = pa.table(columns, schema=SCHEMA)
    log.table = table if usable.all() else table.filter(usable)
    log.note(
        "warning",
        "seconds_lost",
        cells.rows[usable & columns["to_minute"]],
        "have no seconds, as after saving in Excel. Lags are coarse, and rows of one minute count "
        "as separate pings. Export the log again if you can",
    )
    if profile.kind == "hand_held":
        unplaced = cells.rows[usable & np.isnan(columns["latitude"])]
        log.note("info", "no_gps_fix", unplaced, "have no GPS fix")
    return log


def _usable(columns: dict[str, Any], log: Log) -> np.ndarray:
    time, by_hand = columns["time_utc"], columns["by_hand"]
    # A day's grace allows for a computer whose own clock or zone is off.
    latest = np.datetime64("now") + np.timedelta64(1, "D")
    faults = {
        "no_time": np.isnat(time),
        "bad_clock": (time < EARLIEST) | (time > latest),
        "no_receiver": ~(by_hand | filled(columns["receiver"]) | filled(columns["station"])),
        "no_position": by_hand & ~columns["hand_held"] & np.isnan(columns["latitude"]),
        "no_pings": columns["count"] == 0,
    }
    usable = np.ones(len(time), bool)
    for reason, faulty in faults.items():
        log.put_aside(reason, columns["row"][usable & faulty])
        usable &= ~faulty
    return usable


def _names(cells: Cells, ours: str, otherwise: str = "") -> pa.DictionaryArray:
    if ours in cells.columns:
        return coded(*codes_of(cells.columns[ours]))
    return coded(np.zeros(len(cells.rows), np.int32), [otherwise])


def _transmitters(cells: Cells) -> pa.DictionaryArray:
    """The full code, joined from its code space and ID where those are apart."""
    ids = _names(cells, "transmitter" if "transmitter" in cells.columns else "id")
    if "code_space" not in cells.columns:
        return ids
    (space_codes, spaces), (id_codes, numbers) = (
        codes_of(cells.columns["code_space"]),
        codes_of(ids),
    )
    pairs = pc.dictionary_encode(space_codes.astype(np.int64) * len(numbers) + id_codes)
    names = []
    for pair in pairs.dictionary.to_pylist():
        space, number = spaces[pair // len(numbers)], numbers[pair % len(numbers)]
        whole = not space or not number or number.lower().startswith(f"{space.lower()}-")
        names.append(number if whole else f"{space}-{number}")
    return coded(pairs.indices.to_numpy(), names)


def _places(cells: Cells, log: Log) -> dict[str, Any]:
    profile = cells.profile
    named = {
        "receiver": _names(cells, "receiver", profile.receiver_of(log.name.rpartition("/")[2])),
        "station": _names(cells, "station"),
    }
    hand_held = np.full(len(cells.rows), profile.kind == "hand_held")
    by_hand = hand_held
    if profile.kind == "table" and {"latitude", "longitude"} <= cells.columns.keys():
        for ours, column in named.items():
            codes, names = codes_of(column)  # here NA is R's empty cell, not a name
            named[ours] = coded(codes, ["" if name == "NA" else name for name in names])
        by_hand = ~filled(named["receiver"]) & ~filled(named["station"])
    latitude, longitude = (
        _numbers(cells, ours, log, needed=bool(by_hand.any())) for ours in ("latitude", "longitude")
    )
    off_earth = (np.abs(latitude) > 90) | (longitude < -180) | (longitude > 360)
    if (wrong := np.flatnonzero(off_earth & by_hand)).size:
        raise InputError(
            f"{log.name}, row {cells.rows[wrong[0]]}: {latitude[wrong[0]]}, {longitude[wrong[0]]} "
            "is not a latitude and a longitude. Give decimal degrees, and check that the two "
            "columns are not swapped."
        )
    unset = off_earth | np.isnan(latitude + longitude) | ((latitude == 0) & (longitude == 0))
    latitude[unset] = longitude[unset] = np.nan
    longitude[longitude > 180] -= 360
    position = {"latitude": latitude, "longitude": longitude}
    return named | position | {"by_hand": by_hand, "hand_held": hand_held}


def _numbers(cells: Cells, ours: str, log: Log, *, needed: bool) -> np.ndarray:
    """Parse each distinct cell once. A column that no fate rests on never stops a run."""
    if ours not in cells.columns:
        return np.full(len(cells.rows), np.nan)
    codes, names = codes_of(cells.columns[ours])
    first_row = np.zeros(len(names), np.int32)
    first_row[codes[::-1]] = cells.rows[::-1]
    # A cell with no digit, such as "Sensor Fault" or "No Fix", says that there is no value.
    text = [
        name if row and any(map(str.isdigit, name)) else ""
        for name, row in zip(names, first_row, strict=True)
    ]
    parse = parse_degrees if ours in ("latitude", "longitude") else parse_numbers
    try:
        values = parse(pa.array(text), source=log.name, column=cells.labels[ours], rows=first_row)
    except InputError as error:
        if needed:
            raise
        message = f"{error} The column was left empty."
        log.findings.append(Finding("warning", "unreadable_column", message, log.name))
        return np.full(len(codes), np.nan)
    return values[codes]


def _counts(cells: Cells, log: Log) -> np.ndarray:
    count = _numbers(cells, "count", log, needed=True)
    if (wrong := np.flatnonzero((count < 0) | (count % 1 > 0) | (count >= 2**31))).size:
        raise InputError(
            f"{log.name}, row {cells.rows[wrong[0]]}, column {cells.labels['count']!r}: "
            f"{count[wrong[0]]:g} is not a number of pings. Give a whole number, 0 or more."
        )
    return count


def _times(
    cells: Cells, clock: Clock, typed_fix: np.ndarray, log: Log
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's UTC time, and whether it lost its seconds."""
    parts = [ours for ours in ("date", "time") if ours in cells.columns]
    context = {
        "date_order": clock.date_order,
        "source": log.name,
        "column": " + ".join(cells.labels[ours] for ours in parts),
        "rows": cells.rows,
        "setting": clock.setting,
    }
    text = cells.columns[parts[0]]
    if len(parts) == 2:
        text = join_date_and_time(text, cells.columns["time"], **context)
    times = read_times(text, clock.zone, **context)
    log.findings += times.findings
    to_minute = lost_seconds(text, times, by_receiver=cells.profile.kind != "table")
    if typed_fix.any() and times.date_only[typed_fix].all():
        # Midnight could fall on the day before in the study's zone, or before that day's release.
        times.utc[typed_fix] += np.timedelta64(12, "h")
        log.note("info", "fix_at_noon", cells.rows[typed_fix], "give only a day, taken as its noon")
    return times.utc, to_minute
