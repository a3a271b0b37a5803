"""What one log holds: a table of detections, and an account of its other rows and columns."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypedDict

import numpy as np

from telefate.ingest.logs.columns import Columns, one_name
from telefate.problems import Finding

# A name that a row lacks is empty, and a number is NaN. `time_us` is UTC, since 1970. `by_hand`
# marks a hand-tracking fix, and `hand_held` one that a receiver logged; a `confirmed` row needs no
# second ping; `to_minute` marks a time that lost its seconds. `mortality` is 1 or 0 as a radio
# tag's signal was on or off. `correction_us` is what the log's source added to the receiver's own
# time, where the log gives both.
NO_ROWS: Columns = {
    **dict.fromkeys(["time_us", "correction_us"], np.empty(0, np.int64)),
    **dict.fromkeys(["transmitter", "fish", "receiver", "station", "sensor_unit"], one_name("", 0)),
    **dict.fromkeys(["latitude", "longitude", "sensor_value", "mortality"], np.empty(0)),
    **dict.fromkeys(["count", "row"], np.empty(0, np.int32)),
    **dict.fromkeys(["by_hand", "hand_held", "confirmed", "to_minute"], np.empty(0, bool)),
}
EVENTS_SUFFIX = "_events"
RAW_UNIT = "ADC"
TYPE_UNIT = "type "  # begins the unit of a reading of which only the type of sensor is known
SET_ASIDE = {
    "bad_row": "cannot be read",
    "data_error": "are the receiver's reports of damaged data, so detections may be missing",
    "filtered": "do not meet `where`",
    "release": "record a release, not a detection",
    "sensor_repeat": "are given again, with their sensor value, in another row",
    "flagged": "are marked as invalid by the log's own quality flag",
    "no_tag": "name no tag",
    "no_time": "have no time",
    "bad_clock": "are dated before 1990 or in the future, as after a clock reset",
    "no_receiver": "name no receiver",
    "no_position": "have neither a receiver nor a position",
    "no_pings": "have a count of 0",
}


class Event(NamedTuple):
    """A receiver's own entry that it was started, running, stopped (as when full) or offloaded."""

    receiver: str
    time_us: int
    kind: Literal["started", "running", "stopped", "offloaded"]


class Usage(TypedDict, total=False):
    """What was made of a log's columns, in terms that the store can keep as JSON."""

    used: list[str]
    unused: list[str]
    doubtful: dict[str, str]  # unused columns that may matter, and our name for each
    notes: list[str]
    readings: dict[str, list[str]]  # by unit, the tags that sent any
    calibrated: list[str]  # the tags whose readings the log's own slopes converted
    by_study_dates: bool  # whether the order of day and month was weighed against them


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
    usage: Usage = field(default_factory=Usage)

    @property
    def holds_only_events(self) -> bool:
        """Whether the file is of a kind that never holds detections."""
        return self.format.endswith(EVENTS_SUFFIX)

    def note(self, severity: Any, check: str, rows: np.ndarray, message: str) -> None:
        if len(rows):
            text = f"{len(rows):,} row(s) {message}."
            self.findings.append(Finding(severity, check, text, self.name, int(rows[0])))

    def remark(self, sentence: str) -> None:
        """Add to what is said once for all the logs of this format."""
        self.usage.setdefault("notes", []).append(sentence)

    def put_aside(self, reason: str, rows: np.ndarray, severity: str = "warning") -> None:
        self.set_aside[reason] += len(rows)
        self.note(severity, reason, rows, f"were set aside: they {SET_ASIDE[reason]}")
