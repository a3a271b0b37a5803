"""Receivers' clocks: the corrections that a study records, and the signs of a reset."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from telefate.ingest.logs.columns import CodedText, Columns
from telefate.ingest.logs.profiles import matches
from telefate.ingest.names import could_be
from telefate.problems import Finding, InputError
from telefate.study.clock_settings import ClockCorrection
from telefate.tables.values import split_serial

DAY_US = 86_400_000_000
_YEAR_US = 365 * DAY_US
MONTH_US = 30 * DAY_US
_NO_TIME = np.iinfo(np.int64).min
# A clock that lost its power starts again in 1970, 1980 or 2000, and runs on for up to two years.
_BEFORE_ANY_LOG_US, _Y2K_US, _RESET_ERA_ENDS_US = (
    np.array(["1990", "2000", "2002"], "datetime64[us]").astype(np.int64).tolist()
)
_LONGEST_LULL_US = 3 * _YEAR_US


def corrected(
    time_us: np.ndarray,
    receivers: CodedText,
    corrections: Sequence[ClockCorrection],
    file: str,
    what: str = "row(s)",
) -> tuple[np.ndarray, list[Finding]]:
    """One log's times with the recorded corrections, and a finding for each that was used."""
    findings: list[Finding] = []
    if not corrections:
        return time_us, findings
    true_us, entry_of = time_us.copy(), np.zeros(len(time_us), np.int32)
    keys = [split_serial(name) for name in receivers.names]
    for number, correction in enumerate(corrections, 1):
        named = [split_serial(name) for name in correction.receiver]
        is_named = receivers.spread([any(could_be(k, n) for n in named) for k in keys], bool)
        first, last = np.array(correction.dates, "datetime64[us]").astype(np.int64)
        rows = np.flatnonzero(is_named & (time_us >= first) & (time_us < last + DAY_US))
        if not (len(rows) and matches(file, correction.files)):
            continue
        if other := entry_of[rows].max():
            raise InputError(
                f"entries {other} and {number} of [[downloads.clock]] both correct some of its "
                "rows. Give them other `dates` or `files`, or join them in one.",
                check="clock_overlap",
                file=file,
            )
        entry_of[rows] = number
        true_us[rows] += round(correction.offset_s * 1e6)
        message = (
            f"{len(rows):,} {what} of {', '.join(correction.receiver)} dated "
            f"{_dates(time_us[rows])} were moved to {_dates(true_us[rows])}."
        )
        findings.append(Finding("info", "clock_corrected", message, file, setting=_entry(number)))
    return true_us, findings


def idle_corrections(
    corrections: Sequence[ClockCorrection], findings: Iterable[Finding], study_file: str
) -> list[Finding]:
    """The corrections that no log's findings tell of."""
    used = {finding.setting for finding in findings if finding.check == "clock_corrected"}
    return [
        Finding(
            "warning",
            "idle_clock",
            f"It corrects nothing: no log has a row of {', '.join(correction.receiver)} from "
            f"{correction.dates[0]} to {correction.dates[1]}. Check the receiver and `files`, and "
            "give the dates as the wrong clock logged them.",
            study_file,
            setting=_entry(number),
        )
        for number, correction in enumerate(corrections, 1)
        if _entry(number) not in used
    ]


def resets_in_log(log: Columns, file: str) -> list[Finding]:
    """The resets that a log shows by itself: rows before 1990, or of 2000 among far later ones."""
    time = log["time_us"]
    if time.min(initial=_RESET_ERA_ENDS_US) >= _RESET_ERA_ENDS_US:
        return []
    findings = []
    for receiver, rows in _by_receiver(log, time < _RESET_ERA_ENDS_US):
        rows = rows[time[rows] != _NO_TIME]
        is_old = time[rows] < _RESET_ERA_ENDS_US
        lull_us = time[rows][~is_old].min(initial=2**62) - time[rows][is_old].max(initial=0)
        is_apart = not is_old.all() and lull_us > _LONGEST_LULL_US
        is_reset = (time[rows] < _BEFORE_ANY_LOG_US) | (is_old & (time[rows] >= _Y2K_US) & is_apart)
        if is_reset.any():
            findings.append(_reset(log, rows, is_reset, receiver, file))
    return findings


def resets_in_study(
    table: Columns, is_too_early: np.ndarray, first_release_us: int, files: Sequence[str]
) -> list[Finding]:
    """The resets that show against a study's dates.

    `is_too_early` marks the detections of its tags that no deployment can account for. They are
    a reset if they are a year before any release, or if the log jumps back to them.
    """
    time, findings = table["time_us"], []
    suspect = is_too_early.copy()
    if first_release_us > _RESET_ERA_ENDS_US + _LONGEST_LULL_US:
        suspect |= (time >= _Y2K_US) & (time < _RESET_ERA_ENDS_US)
    for receiver, rows in _by_receiver(table, suspect):
        for log in np.unique(table["log"][rows[suspect[rows]]]):
            own = rows[table["log"][rows] == log]
            own = own[np.argsort(table["row"][own])]
            is_reset = _after_jump_back(time[own])
            # Downloads that were joined out of order jump back too, but soon make sense.
            if not suspect[own][is_reset][is_reset.sum() // 2 :].any():
                is_reset = time[own] < first_release_us - _YEAR_US
            if suspect[own][is_reset].any():
                findings.append(_reset(table, own, is_reset, receiver, files[log]))
    return findings


def _after_jump_back(time_us: np.ndarray) -> np.ndarray:
    """The rows that follow the one long step back of a log that is otherwise in order."""
    steps = np.diff(time_us)
    back = np.flatnonzero(steps < -DAY_US)
    if len(back) != 1 or steps[back[0]] > -MONTH_US:
        return np.zeros(len(time_us), bool)
    return (np.arange(len(time_us)) > back[0]) & (time_us < time_us[back[0]])


def _by_receiver(table: Columns, suspect: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """All the rows of each receiver that has a suspect one."""
    receivers = table["receiver"]
    for code in np.unique(receivers.codes[suspect]):
        if receivers.names[code]:
            yield receivers.names[code], np.flatnonzero(receivers.codes == code)


def _reset(
    table: Columns, rows: np.ndarray, is_reset: np.ndarray, receiver: str, file: str
) -> Finding:
    """The warning for one receiver's rows of one log, which are in the log's order."""
    time, first = table["time_us"][rows], int(np.argmax(is_reset))
    wrong = time[is_reset]
    # An export that is sorted by time has the reset rows first, and the last sound one last.
    sound = time[:first] if first else time[~is_reset]
    days, advice = "DAYS", "Take the days that the clock was behind from the field record."
    if len(sound):
        days = f"{(sound.max() - _restart_us(wrong.min())) / DAY_US:.2f}"
        advice = (
            f"That figure is a guess, which restarts the clock at its last sound row, on "
            f"{_day(sound.max())}. Check it against the time of the download."
        )
    message = (
        f"The clock of {receiver} seems to have been reset: {len(wrong):,} row(s) are dated "
        f"{_dates(wrong)}. Until they are corrected, its fish seem unheard for that time. Add to "
        f'study.toml, one key to a line: [[downloads.clock]] receiver = "{receiver}", '
        f"dates = [{_day(wrong.min())}, {_day(wrong.max())}], add_days = {days}. {advice}"
    )
    return Finding("warning", "clock_reset", message, file, int(table["row"][rows[first]]))


def _restart_us(first_us: int) -> int:
    """What the clock read as it restarted: the new year of its make, or else its first row."""
    year = np.datetime64(int(first_us), "us").astype("datetime64[Y]")
    is_epoch = str(year) in ("1970", "1980", "2000")
    return int(year.astype("datetime64[us]").astype(np.int64)) if is_epoch else first_us


def _entry(number: int) -> str:
    return f"[[downloads.clock]] entry {number}"


def _day(time_us: int) -> str:
    return str(np.datetime64(int(time_us), "us").astype("datetime64[D]"))


def _dates(time_us: np.ndarray) -> str:
    return " to ".join(dict.fromkeys([_day(time_us.min()), _day(time_us.max())]))
