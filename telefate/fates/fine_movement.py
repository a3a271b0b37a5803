"""Signs of life within a stay: fixes that wander, and detections that come and go."""

import numpy as np

from telefate.fates.ranges import Ranges
from telefate.fates.tracks import Track
from telefate.geometry.distance import distance_m

_RANGE_PER_SCATTER = 6  # fixes are never taken to be finer than this part of their stated range
_SURPLUS_STEPS = 2
_FEWEST_PINGS, _FEWEST_DAYS = 10, 7
_SHORTEST_SPAN_DAYS = 0.25
# The medians of the size of a normal deviate, and of one in the plane with a mean square of 1.
_MEDIAN_SIZE, _MEDIAN_LENGTH = 0.674, 0.833


def last_wandering(track: Track, ranges: Ranges, sds: float) -> int:
    """The last row to which the final stay's fixes wandered more than a still tag's; or -1.

    That is where steps of over `sds` times the scatter of fixes most outnumber the shorter ones.
    """
    rows = np.flatnonzero(track.final_stay & track.by_hand)
    rows = rows[np.unique(track.day[rows], return_index=True)[1]]
    if len(rows) <= _SURPLUS_STEPS or np.isnan(ranges.fix_scatter_m):
        return -1
    latitude, longitude = track.latitude[rows], track.longitude[rows]
    steps_m = distance_m(latitude[:-1], longitude[:-1], latitude[1:], longitude[1:])
    scatter_m = max(ranges.fix_scatter_m, ranges.stated_hand_m / _RANGE_PER_SCATTER)
    surplus = np.cumsum(np.where(steps_m > sds * scatter_m, 1, -1))
    return int(rows[surplus.argmax()]) if surplus.max() >= _SURPLUS_STEPS else -1


def daily_rhythm(track: Track) -> dict[str, float]:
    """How a final stay's detections vary, beyond what chance would give a steady tag.

    It is empty unless receivers heard the tag often, and for hours, on most days.
    """
    rows = np.flatnonzero(track.final_stay & ~track.by_hand)
    if track.count[rows].sum() < _FEWEST_PINGS * _FEWEST_DAYS:
        return {}
    days, day_of = np.unique(track.day[rows], return_inverse=True)
    count = np.bincount(day_of, track.count[rows])
    first, last = np.full(len(days), np.inf), np.full(len(days), -np.inf)
    np.minimum.at(first, day_of, track.first[rows])
    np.maximum.at(last, day_of, track.last[rows])
    is_next_day = np.diff(days) == 1
    is_often = np.median(count) >= _FEWEST_PINGS and np.median(last - first) >= _SHORTEST_SPAN_DAYS
    if not is_often or is_next_day.sum() < _FEWEST_DAYS:
        return {}

    cycle = np.zeros(len(days), complex)
    np.add.at(cycle, day_of, track.cycle[rows])
    cycle /= np.maximum(count, 1)
    by_chance = np.sqrt(2 / np.median(count))

    def change(values: np.ndarray, chance: float) -> float:
        usual = np.median(np.abs(np.diff(values))[is_next_day])
        return float(np.sqrt(max(usual**2 - chance**2, 0)))

    return {
        "count_change": change(np.log(np.maximum(count, 1)), _MEDIAN_SIZE * by_chance),
        "cycle_change": change(cycle, _MEDIAN_LENGTH * by_chance),
        "cycle_strength": float(np.abs(cycle.mean())),
    }
