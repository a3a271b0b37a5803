"""A carcass that shifts now and then, told from a fish that swims."""

from typing import NamedTuple

import numpy as np

from telefate.fates.tracks import Track
from telefate.geometry.distance import distance_m

USUAL_SHIFT_KM = 2.5
_DAYS_PER_SHIFT = 30  # a tag that changes its place more often is swimming
_SPARE_SHIFTS = 2
_SHORTEST_REST_DAYS = 21


class Rest(NamedTuple):
    """A long stay: its first row in the track, its length, and the days on which it was found."""

    row: int
    days: int
    days_heard: int
    fixes: int


def rests_before_shifts(track: Track, shift_km: float) -> list[Rest]:
    """The long stays since which the tag has made only a few short moves, earliest first."""
    if not track.final_stay.any() or track.is_out[-1] or not shift_km:
        return []
    rests = []
    arrivals = np.flatnonzero(np.diff(track.stay, prepend=-1))
    for n_shifts in range(1, len(arrivals)):
        start, middle = arrivals[-n_shifts - 1], arrivals[-n_shifts]
        is_seldom = n_shifts <= _SPARE_SHIFTS + (track.day[-1] - track.day[start]) / _DAYS_PER_SHIFT
        if not is_seldom or track.first[start] <= track.last_seen_alive:
            break
        if _step_m(track, middle) > 1000 * shift_km:
            break
        days, by_hand = track.day[start:middle], track.by_hand[start:middle]
        if np.ptp(days) >= _SHORTEST_REST_DAYS:
            rests.append(Rest(start, np.ptp(days), len(set(days)), len(set(days[by_hand]))))
    return rests[::-1]


def _step_m(track: Track, row: int) -> float:
    """How far this row's place is from the one before."""
    latitude, longitude = track.latitude, track.longitude
    return float(distance_m(latitude[row - 1], longitude[row - 1], latitude[row], longitude[row]))
