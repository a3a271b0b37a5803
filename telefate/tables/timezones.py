"""Local clock times to UTC, without the computer's own zone or its zone files."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from telefate.tables.arrays import as_arrow, as_numpy

_LIMITS = np.datetime64("0001-01-02", "us"), np.datetime64("9999-12-29", "us")


def to_utc(local: np.ndarray, timezone: str) -> tuple[np.ndarray, np.ndarray]:
    """UTC for each datetime64[us], and whether a clock change skips or repeats it.

    Such a time is read by the clock as it stood before the change.
    """
    unclear = np.zeros(len(local), dtype=bool)
    if timezone == "UTC":
        return local, unclear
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
