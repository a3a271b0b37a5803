"""One log's cells to one table of detections, which owes nothing to the tag or station tables."""

import numpy as np

from telefate.ingest.clocks import corrected, resets_in_log
from telefate.ingest.logs.cells import Cells
from telefate.ingest.logs.clock import Clock, corrections_us, detection_times, is_bad_clock
from telefate.ingest.logs.columns import Columns, coded, take
from telefate.ingest.logs.date_parts import with_whole_dates
from telefate.ingest.logs.flags import flagged, marked_by_hand, meets_where, mortality_signal
from telefate.ingest.logs.identity import on_hand_held, receivers, releases, transmitters
from telefate.ingest.logs.log import Log, Usage
from telefate.ingest.logs.numbers import read_counts, read_position
from telefate.ingest.logs.profiles import MappedProfile
from telefate.ingest.logs.readings import read_sensor
from telefate.ingest.logs.row_types import DESC
from telefate.ingest.logs.visits import spread_visits, visit_times
from telefate.problems import Finding


def read_log(name: str, cells: Cells, clock: Clock) -> Log:
    """Parse the cells, setting aside the rows that are not usable detections."""
    profile, bad = cells.profile, cells.bad
    broken = sum(map(len, bad.rows))  # these could not be split into cells
    n_rows = len(cells.rows) + broken + len(cells.error_rows) + (cells.truncated_row is not None)
    log = Log(name, profile.name, n_rows, drift_corrected=profile.drift_corrected)
    if cells.truncated_row is not None:
        log.set_aside["truncated"] = 1
        message = "The last row looks cut short, and was set aside. Export or copy the log again."
        log.findings.append(Finding("warning", "truncated", message, name, cells.truncated_row))
    log.put_aside("data_error", cells.error_rows)
    log.set_aside["bad_row"] = broken
    if len(cells.rows):
        log.usage = _usage(cells)
        cells = _tagged_detections(cells, clock, log)
    if len(cells.rows):
        _read_rows(with_whole_dates(cells), clock, log)
    if bad.errors:
        first = min(bad.errors, key=lambda error: error.row or 0)
        if not len(log.columns["row"]):
            raise first  # the fault is then the file's, and not that of a few rows
        message = (
            f"{log.set_aside['bad_row']:,} row(s) were set aside: they cannot be read. The first: "
            f"{first.findings[0].within_row}"
        )
        log.findings.append(Finding("warning", "bad_row", message, name, first.row))
    return log


def _usage(cells: Cells) -> Usage:
    used = [name for name in dict.fromkeys(cells.header) if name in cells.read]
    unused = [name for name in dict.fromkeys(cells.header) if name and name not in used]
    unused = [name for name in unused if not name.endswith(DESC)]
    usage = Usage(used=used, unused=unused, doubtful=cells.doubtful)
    if cells.profile.drift_corrected is False:
        usage["notes"] = ["The times are by the receiver's own clock, not corrected for drift."]
    return usage


def _tagged_detections(cells: Cells, clock: Clock, log: Log) -> Cells:
    """Set aside the rows that the user or the log's source rules out, and those with no tag."""
    profile = cells.profile
    if cells.repeated_rows is not None:
        log.put_aside("sensor_repeat", cells.repeated_rows, "info")
        cells = cells.keep(~np.isin(cells.rows, cells.repeated_rows))
    if isinstance(profile, MappedProfile) and profile.where:
        wanted = meets_where(cells, profile.where, log.name, clock.setting)
        log.put_aside("filtered", cells.rows[~wanted], "info" if wanted.any() else "warning")
        cells = cells.keep(wanted)
    if profile.release_receiver:
        released = releases(cells)
        log.put_aside("release", cells.rows[released], "info")
        cells = cells.keep(~released)
    for rule, invalid in flagged(cells):
        log.remark(f"Rows were set aside where {rule}.")
        invalid = np.isin(cells.rows, invalid)
        log.set_aside["flagged"] += int(invalid.sum())
        message = (
            f"were set aside: their source marks them as invalid ({rule}). To keep them, set "
            "`source_flags = false` under a study's [downloads]"
        )
        log.note("warning", "flagged", cells.rows[invalid], message)
        cells = cells.keep(~invalid)
    tagged = cells.names("fish").filled | transmitters(cells).filled
    # A hand-held receiver logs pulses that it cannot decode as a matter of course.
    expected = on_hand_held(cells)[~tagged].all()
    log.put_aside("no_tag", cells.rows[~tagged], "info" if expected else "warning")
    return cells.keep(tagged)


def _read_rows(cells: Cells, clock: Clock, log: Log) -> None:
    columns = _places(cells, log)
    count, counted = read_counts(cells, log)
    typed_fix = columns["by_hand"] & ~columns["hand_held"]
    confirmed, length_us = typed_fix | (count >= 2), None
    if "arrival" in cells.columns:
        time, length_us, by_day = visit_times(cells, clock, log)
        confirmed, to_minute = confirmed | (by_day & ~counted), np.zeros(len(time), bool)
    else:
        time, to_minute = detection_times(cells, clock, typed_fix, log)
    tags, fish = transmitters(cells), cells.names("fish")
    columns |= {
        "time_us": time.view(np.int64),
        "correction_us": corrections_us(cells, clock, time, log),
        "transmitter": tags,
        "fish": fish,
        **read_sensor(cells, fish if tags.names == [""] else tags, log),
        "mortality": mortality_signal(cells, log.name),
        "count": count,
        "confirmed": confirmed,
        "to_minute": to_minute & ~typed_fix & ~counted,
        "row": cells.rows,
    }
    columns["time_us"], about_clocks = corrected(
        columns["time_us"], columns["receiver"], clock.corrections, log.name
    )
    log.findings += about_clocks + resets_in_log(columns, log.name)
    usable = _usable(columns, cells, log)
    log.columns = take(columns, usable)
    log.note(
        "warning",
        "seconds_lost",
        cells.rows[usable & columns["to_minute"]],
        "have no seconds, as after saving in Excel. Lags are coarse, and rows of one minute count "
        "as separate pings. Export the log again if you can",
    )
    if length_us is not None and usable.any():
        log.columns = spread_visits(log.columns, length_us[usable], counted[usable])
        n_visits, n_rows = int(usable.sum()), len(log.columns["row"])
        log.rows += n_rows - n_visits
        message = f"are visits. The account counts them as {n_rows:,} timed rows"
        log.note("info", "visits", cells.rows[usable], message)


def _usable(columns: Columns, cells: Cells, log: Log) -> np.ndarray:
    time, by_hand = columns["time_us"].view("datetime64[us]"), columns["by_hand"]
    faults = {
        "no_time": np.isnat(time),
        "bad_clock": is_bad_clock(time),
        "no_receiver": ~(by_hand | columns["receiver"].filled | columns["station"].filled),
        "no_position": by_hand & ~columns["hand_held"] & np.isnan(columns["latitude"]),
        "no_pings": columns["count"] == 0,
    }
    usable = ~cells.bad.among(cells.rows)
    log.set_aside["bad_row"] += len(usable) - int(np.count_nonzero(usable))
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
        # In telefate's own output, a fix that names a receiver is a hand-held receiver's.
        hand_held = marked_by_hand(cells) & ~by_hand
        by_hand |= hand_held
    return named | read_position(cells, by_hand, log) | {"by_hand": by_hand, "hand_held": hand_held}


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
