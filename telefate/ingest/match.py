"""Match tags to fish, and receivers to stations, by name and time."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from telefate.ingest.false_detections import SECOND_US
from telefate.ingest.logs.columns import Columns
from telefate.ingest.names import Key, could_be, whole_key
from telefate.problems import Finding, InputError
from telefate.study.study import Study
from telefate.tables.values import match_ids, split_serial

# What a row gets in place of a window's index.
UNKNOWN, BEFORE, AFTER = -1, -2, -3
SECOND_BITS = 34
FOREVER_US = (2**SECOND_BITS - 1) * SECOND_US


@dataclass(frozen=True)
class Windows:
    """When each name stood for a fish or a station: half-open spans, from rows of `file`."""

    names: list[str]
    start_us: np.ndarray
    end_us: np.ndarray
    rows: np.ndarray
    file: str
    key: Callable[[str], Key]

    def candidates(self, heard: list[str]) -> list[list[int]]:
        """For each name in the logs, the windows that it could mean, earliest first."""
        keys = [self.key(name) for name in self.names]
        if self.key is whole_key:
            heard = [name or "" for name in match_ids(heard, self.names)]
        by_number = defaultdict(list)
        for index in np.argsort(self.start_us, kind="stable").tolist():
            if self.names[index] and self.start_us[index] < self.end_us[index]:
                by_number[keys[index][1]].append(index)
        return [
            [index for index in by_number.get(key[1], []) if could_be(key, keys[index])]
            for key in map(self.key, heard)
        ]


def match_tags(table: Columns, study: Study, *, strict: bool = True) -> np.ndarray:
    """Each detection's position in `study.tags`, or UNKNOWN, BEFORE release or AFTER its tag.

    If `strict`, a name that could mean two tags is an error.
    """
    tags, file = study.tags, str(study.files.get("tags", "the tag table"))
    by_code, by_name = (
        _find(table, column, _windows(tags, column, "start", "end", file), strict=strict)
        for column in ("transmitter", "fish")
    )
    return np.where(table["transmitter"].filled, by_code, by_name)


def fish_of(tag: np.ndarray, study: Study) -> np.ndarray:
    """Positions in `study.tags` as positions in `study.fish`. The rest stay as they are."""
    fish_of_tag = pd.Index(study.fish["fish"]).get_indexer(study.tags["fish"])
    return np.append(fish_of_tag, [AFTER, BEFORE, UNKNOWN])[tag]


def match_deployments(table: Columns, deployments: pd.DataFrame, study: Study) -> np.ndarray:
    """Each fixed detection's position in `deployments`, or UNKNOWN, BEFORE or AFTER."""
    file = str(study.files.get("stations", "the station table"))
    by_receiver, by_station = (
        _find(table, column, _windows(deployments, column, "deployed", "recovered", file))
        for column in ("receiver", "station")
    )
    # Networks list some stations without their serials, and name the station in each detection.
    return np.where(by_receiver == UNKNOWN, by_station, by_receiver)


def listed_receivers(heard: list[str], deployments: pd.DataFrame) -> list[str]:
    """The station table's spelling of each receiver that it lists."""
    windows = _windows(deployments, "receiver", "deployed", "recovered", "")
    return [
        windows.names[found[0]] if found else name
        for name, found in zip(heard, windows.candidates(heard), strict=True)
    ]


def _windows(frame: pd.DataFrame, column: str, start: str, end: str, file: str) -> Windows:
    def micros(name: str, open_us: int) -> np.ndarray:
        times = pd.DatetimeIndex(frame[name]).as_unit("us")
        return np.where(times.isna(), open_us, times.asi8).clip(0, FOREVER_US)

    key = split_serial if column in ("transmitter", "receiver") else whole_key
    names = frame[column].fillna("").tolist()
    spans = micros(start, 0), micros(end, FOREVER_US)
    return Windows(names, *spans, frame["row"].to_numpy(), file, key)


def _find(table: Columns, column: str, windows: Windows, *, strict: bool = True) -> np.ndarray:
    """The window that holds each row, by one search of (name, second) keys."""
    codes, heard = table[column].codes, table[column].names
    entries = []
    for code, candidates in enumerate(windows.candidates(heard)):
        longest = None
        for index in candidates:
            if longest is None or windows.end_us[index] > windows.end_us[longest]:
                longest = index
            entries.append((code, windows.start_us[index] // SECOND_US, longest))
    if not entries:
        return np.full(len(codes), UNKNOWN)
    code_of, second_of, window_of = np.array(entries, np.int64).T
    time = table["time_us"]
    keys = codes.astype(np.int64) << SECOND_BITS | time // SECOND_US
    entry = np.searchsorted(code_of << SECOND_BITS | second_of, keys, side="right") - 1
    found = window_of[entry]
    early = (entry < 0) | (code_of[entry] != codes) | (time < windows.start_us[found])
    found = np.where(early, BEFORE, np.where(time < windows.end_us[found], found, AFTER))
    found[~np.isin(np.arange(len(heard)), code_of)[codes]] = UNKNOWN
    # A fish may carry two tags, and a station may hold two receivers.
    if strict and windows.key is not whole_key:
        _refuse_shared_names(column, heard, windows)
        _refuse_shared_windows(column, heard, codes, found, windows)
    return found


def _refuse_shared_names(column: str, heard: list[str], windows: Windows) -> None:
    for name, candidates in zip(heard, windows.candidates(heard), strict=True):
        for earlier, later in pairwise(candidates):
            if windows.start_us[later] < windows.end_us[earlier]:
                message = (
                    f"the {column} {name!r} in the logs could be {windows.names[earlier]!r} or "
                    f"{windows.names[later]!r}, whose times overlap. Give its full name in both "
                    "the logs and this table, or correct the dates."
                )
                row, other_row = windows.rows[[earlier, later]].tolist()
                clash = Finding(
                    "error", "ambiguous_id", message, windows.file, row, other_row=other_row
                )
                raise InputError.of([clash])


def _refuse_shared_windows(
    column: str, heard: list[str], codes: np.ndarray, found: np.ndarray, windows: Windows
) -> None:
    """A bare number must not gather the detections of two tags, or of two receivers."""
    bare = np.array([not windows.key(name)[0] for name in windows.names])
    rows = np.flatnonzero(found >= 0)
    rows = rows[bare[found[rows]]]
    full_name_of: dict[int, str] = {}
    for pair in pd.unique(found[rows] * len(heard) + codes[rows]).tolist():
        index, code = divmod(pair, len(heard))
        name = heard[code]
        if windows.key(name)[0] and full_name_of.setdefault(index, name) != name:
            raise InputError(
                f"the {column} {windows.names[index]!r} could be {full_name_of[index]} or {name}, "
                "and the logs hold both. Write its full name.",
                check="ambiguous_id",
                file=windows.file,
                row=windows.rows[index],
            )
