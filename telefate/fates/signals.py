"""What a radio tag's mortality signal says, given where the tag went afterwards."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from telefate.fates.tracks import Track
from telefate.geometry.distance import distance_m
from telefate.study.settings import Position

SIGNAL_THRESHOLDS = ("signal_finds", "clear_finds", "drift_km", "upstream_km")


class Signal(NamedTuple):
    """Rows are of the track, and -1 where there is none.

    Attributes
    ----------
    last_clear : the last row at which the signal was off, showing the fish alive.
    begins : the first row of the signal that nothing has undone.
    finds : the days on which that signal was heard.
    undone : the days on which an earlier one was.
    doubted : the days since it began on which it was off.
    """

    last_clear: int
    begins: int
    finds: int
    undone: int
    doubted: int


def read_signal(track: Track, limits: Mapping[str, float], mouth: Position | None) -> Signal:
    rows = np.flatnonzero(track.readings["signal_n"] > 0)
    is_on = track.readings["signal_low"][rows] == 1
    unmoved = _since_swimming(track, limits, mouth)
    last_clear = _last_clear(track, rows, is_on, rows >= unmoved, limits)
    stands = (rows > last_clear) & (rows >= unmoved) & (track.last[rows] > track.last_seen_alive)
    standing, undone = rows[is_on & stands], rows[is_on & ~stands]
    finds, n_undone = len(np.unique(track.day[standing])), len(np.unique(track.day[undone]))
    n_doubted = len(np.unique(track.day[rows[~is_on & stands]]))
    return Signal(last_clear, int(standing[0]) if finds else -1, finds, n_undone, n_doubted)


def _last_clear(
    track: Track,
    rows: np.ndarray,
    is_on: np.ndarray,
    unmoved: np.ndarray,
    limits: Mapping[str, float],
) -> int:
    """The last row at which the signal was off and this showed life.

    Once a signal has begun, it takes `clear_finds` days in a row to undo any of it. A current can
    stir a dead tag, so each of those days undoes only `signals_per_clear` days of signal, unless
    the tag has also moved.
    """
    per_clear = limits.get("signals_per_clear", np.inf)
    last_clear, n_standing, signal_stay = -1, 0.0, -1
    changes = np.flatnonzero(np.diff(is_on)) + 1
    for run in np.split(np.arange(len(rows)), changes) if len(rows) else []:
        last = rows[run[-1]]
        if is_on[run[0]]:
            n_standing += len(np.unique(track.day[rows[run[unmoved[run]]]]))
            signal_stay = track.stay[last]
            continue
        n_days = len(np.unique(track.day[rows[run]]))
        if n_standing and n_days < limits["clear_finds"]:
            continue
        has_moved = track.stay[last] != signal_stay
        n_standing = 0 if has_moved else max(n_standing - n_days * per_clear, 0)
        if not n_standing:
            last_clear = int(last)
    return last_clear


def _since_swimming(track: Track, limits: Mapping[str, float], mouth: Position | None) -> int:
    """The first row from which drifting could explain all of the tag's later places."""
    # Nothing within the final stay is movement, so its last place stands for all of it.
    rows = np.append(np.flatnonzero(track.stay < track.stay[-1]), len(track.stay) - 1)
    latitude, longitude, range_m = (
        track.readings[n][rows] for n in ("latitude", "longitude", "range_m")
    )
    moved_m = distance_m(latitude, longitude, latitude[-1], longitude[-1]) - range_m - range_m[-1]
    swam = moved_m > 1000 * limits["drift_km"]
    if mouth:
        from_mouth_m = distance_m(latitude, longitude, mouth.latitude, mouth.longitude)
        highest_later_m = np.maximum.accumulate((from_mouth_m - range_m)[::-1])[::-1]
        swam |= highest_later_m - (from_mouth_m + range_m) > 1000 * limits["upstream_km"]
    return int(rows[swam].max(initial=-1)) + 1
