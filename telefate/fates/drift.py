"""A carcass that shifts now and then, told from a fish that swims."""

from typing import NamedTuple

import numpy as np

from telefate.fates.tracks import Track
from telefate.geometry.distance import distance_m

USUAL_SHIFT_KM = 2.5
_DAYS_PER_SHIFT = 30  # a tag that changes its place more often is swimming
_SPARE_SHIFTS = 2
_SHORTEST_REST_DAYS = 21
_FINDS_TO_LIE = 3


class Rest(NamedTuple):
    """A long stay: its first row in the track, its length, and the days on which it was found."""

    row: int
    days: int
    days_heard: int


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
        if (rest := _rest(track, start, middle)).days >= _SHORTEST_REST_DAYS:
            rests.append(rest)
    # A fish that creeps along also makes short moves, but it is never found thrice at one place.
    final = _rest(track, arrivals[-1], len(track.day))
    has_lain = any(
        one.days_heard >= _FINDS_TO_LIE and one.days >= 2 * _SHORTEST_REST_DAYS
        for one in [*rests, final]
    )
    return rests[::-1] if has_lain else []


def _rest(track: Track, start: int, stop: int) -> Rest:
    days = track.day[start:stop]
    return Rest(start, int(np.ptp(days)), len(np.unique(days)))


def _step_m(track: Track, row: int) -> float:
    """How far this row's place is from the one before."""
    latitude, longitude = track.latitude, track.longitude
    return float(distance_m(latitude[row - 1], longitude[row - 1], latitude[row], longitude[row]))
