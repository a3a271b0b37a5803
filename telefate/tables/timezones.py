"""Time zones, by name or as fixed offsets, and local clock times to UTC.

Nothing here depends on the computer's own zone or its zone files.
"""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from telefate.problems import suggest
from telefate.tables.arrays import as_arrow, as_numpy

_LIMITS = np.datetime64("0001-01-02", "us"), np.datetime64("9999-12-29", "us")
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d)|\.(0|5|75))?h?", re.I)
_OFFSET_IN_NAME = re.compile(r"(?:UTC|GMT) ?[+\N{MINUS SIGN}-] ?\d\d?(?::?\d\d)?", re.I)


def offset_minutes(timezone: str) -> int | None:
    """How far a fixed offset such as UTC-6 or +05:30 is ahead of UTC; None for any other text."""
    offset = _OFFSET.fullmatch("".join(timezone.split()).replace("\N{MINUS SIGN}", "-"))
    if offset is None:
        return None
    sign, hours, minutes, decimals = offset.groups(default="0")
    size = round(60 * float(f"{hours}.{decimals}")) + int(minutes)
    return -size if sign == "-" else size


def offset_in(column_name: str) -> str:
    """The offset that a name such as `Time (UTC-05:00)` states, as written; or nothing."""
    found = _OFFSET_IN_NAME.search(column_name)
    return found[0] if found and offset_minutes(found[0]) is not None else ""


def proper_timezone(written: str) -> str:
    """A zone as pandas spells it: an IANA name, or an offset as UTC-06:00. Else a ValueError."""
    written = written.strip()
    minutes = offset_minutes(written)
    if written == "UTC" or minutes == 0:  # listing the zones is slow
        return "UTC"
    if minutes is not None:
        return f"UTC{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
    names = {name.lower(): name for name in available_timezones()}
    if written.lower() not in names:
        raise ValueError(unknown_timezone(written))
    return names[written.lower()]


def unknown_timezone(written: str) -> str:
    """What to say of a name that is no zone."""
    # Only places are suggested: Etc/GMT-6 is ahead of UTC, and EST is no mistyped CST.
    places = sorted(name for name in available_timezones() if "/" in name and name[:4] != "Etc/")
    nearest = suggest(written, places)
    return (
        f"unknown time zone {written!r}. "
        + (f"{nearest} " if nearest.endswith("?") else "")
        + "Give a name such as America/New_York, or a fixed offset such as UTC-6 for a clock six "
        "hours behind UTC."
    )


def to_utc(local: np.ndarray, timezone: str) -> tuple[np.ndarray, np.ndarray]:
    """UTC for each datetime64[us], and whether a clock change skips or repeats it.

    Such a time is read by the clock as it stood before the change.
    """
    unclear = np.zeros(len(local), dtype=bool)
    if timezone == "UTC":
        return local, unclear
    if (ahead := offset_minutes(timezone)) is not None:
        return local - np.timedelta64(ahead, "m"), unclear
    clock = ZoneInfo(timezone)
    safe = np.where(np.isnat(local), _LIMITS[0], np.clip(local, *_LIMITS))
    codes, days = _distinct(safe, "D")
    edges = np.hstack([_offsets(days, clock), _offsets(days + np.timedelta64(1, "D"), clock)])
    offsets = edges[codes, 0]
    changing = (edges != edges[:, :1]).any(axis=1)[codes]
    codes, minutes = _distinct(safe[changing], "m")
    before, after = _offsets(minutes, clock)[codes].T
    offsets[changing], unclear[changing] = before, before != after
    return local - offsets, unclear


def _distinct(times: np.ndarray, unit: str) -> tuple[np.ndarray, np.ndarray]:
    kind = f"datetime64[{unit}]"
    coded = as_arrow(times.astype(kind).view(np.int64)).dictionary_encode()
    return as_numpy(coded.indices), as_numpy(coded.dictionary).view(kind)


def _offsets(times: np.ndarray, clock: ZoneInfo) -> np.ndarray:
    """One row per time: its offset before and after any change of the clock there."""
    moments: list[datetime] = times.astype("datetime64[us]").tolist()
    pairs = [
        [clock.utcoffset(moment.replace(fold=fold)) or timedelta() for fold in (0, 1)]
        for moment in moments
    ]
    return np.array(pairs, dtype="timedelta64[us]").reshape(-1, 2)
