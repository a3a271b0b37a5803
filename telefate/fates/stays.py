"""Stays: the runs of a fish's residences that one motionless tag could explain."""

import numpy as np

from telefate.geometry.distance import distance_m

# A false pair of pings passes the filter now and then. These say when one is taken for that.
_STRAY_DETECTIONS = 2
_STEADY_GAP_DAYS = 8
_STEADY_DAYS_HEARD = 7
_DAYS_HEARD_PER_STRAY = 30
# On a calm day, a few pings may also carry to a station this many times the stated ranges away.
_CARRIED_DETECTIONS = 10
_CARRIED_RANGES = 2


def find_stays(
    residences: dict[str, np.ndarray],
    place_of: np.ndarray,
    circles: np.ndarray,
    era: np.ndarray,
    heard_at_once: set[tuple[str, str]],
) -> tuple[np.ndarray, np.ndarray]:
    """Each residence's stay, and whether it is only stray pings amid a steady final stay.

    Strays are a false pair anywhere, or a few pings that carried to a nearby station. Any that
    come often, and pairs that are as much as the place itself logs in a day, are movement.

    Parameters
    ----------
    residences : one fish's, as the columns of a `Track`.
    place_of : the row of `circles` (latitude, longitude, range in metres) for each.
    era : how many times the fish had been seen alive before each.
    heard_at_once : pairs of stations that heard this tag at once, whatever their ranges.
    """
    latitude, longitude, range_m = circles.T
    apart_m = distance_m(latitude[:, None], longitude[:, None], latitude, longitude)
    in_ranges = apart_m / (range_m[:, None] + range_m)
    overlaps = _as_bits((in_ranges < 1) | _joined(residences["station"], place_of, heard_at_once))
    stay = as_heard = _number_stays(place_of, overlaps, era)
    is_stray = np.zeros(len(stay), bool)
    has_false_pair = False
    n_pairs, most_pairs = 0, _most_stray_pairs(residences["day"])
    # Take the stay before the final one for strays, for as long as that joins its neighbours.
    while n_pairs <= most_pairs and stay.max(initial=0) >= 2:
        pair = np.flatnonzero(stay == stay[-1] - 1)
        before, after = pair[0] - 1, pair[-1] + 1
        is_near = in_ranges[place_of[pair], place_of[after]].max() <= _CARRIED_RANGES
        has_carried = is_near and _could_have_carried(residences, before, after)
        if not (has_carried or _could_be_false(residences, before, after)):
            break
        moved = place_of.copy()
        moved[pair] = place_of[after]
        joined = _number_stays(moved, overlaps, era)
        if joined[before] != joined[-1]:
            break
        place_of, stay = moved, joined
        is_stray[pair] = True
        n_pairs += 1
        has_false_pair |= not has_carried

    at_home = (stay == stay.max(initial=0)) & ~is_stray
    days_at_home = residences["day"][at_home]
    days_heard = len(np.unique(days_at_home))
    outweighs_pairs = residences["count"][at_home].sum() > _STRAY_DETECTIONS * days_heard
    is_steady = (
        days_heard >= _STEADY_DAYS_HEARD
        and n_pairs <= _most_stray_pairs(days_at_home)
        and (outweighs_pairs or not has_false_pair)
    )
    return (stay, is_stray) if is_steady else (as_heard, np.zeros(len(stay), bool))


def _most_stray_pairs(days: np.ndarray) -> int:
    return max(len(np.unique(days)) // _DAYS_HEARD_PER_STRAY, 1)


def _could_be_false(residences: dict[str, np.ndarray], before: int, after: int) -> bool:
    """Whether the rows between these two are a few pings, in a short gap of a receiver's log."""
    return bool(
        residences["count"][before + 1 : after].sum() <= _STRAY_DETECTIONS
        and not residences["by_hand"][before : after + 1].any()
        and residences["first"][after] - residences["last"][before] <= _STEADY_GAP_DAYS
    )


def _could_have_carried(residences: dict[str, np.ndarray], before: int, after: int) -> bool:
    """Whether the rows between these two are a few pings, on a day of the usual detections."""
    days = residences["day"][before : after + 1]
    return bool(
        residences["count"][before + 1 : after].sum() <= _CARRIED_DETECTIONS
        and not residences["by_hand"][before : after + 1].any()
        and np.isin(days[1:-1], days[[0, -1]]).all()
        and days[-1] - days[0] <= _STEADY_GAP_DAYS
    )


def _joined(station: np.ndarray, place_of: np.ndarray, pairs: set[tuple[str, str]]) -> np.ndarray:
    """For each two places, whether their stations are among the pairs."""
    station_of = station[np.unique(place_of, return_index=True)[1]]
    joined = np.zeros((len(station_of), len(station_of)), bool)
    for one, other in pairs:
        joined |= np.outer(station_of == one, station_of == other)
    return joined | joined.T


def _as_bits(overlaps: np.ndarray) -> list[int]:
    """For each circle, a bit for each that it overlaps."""
    bits = np.packbits(overlaps, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in bits]


def _number_stays(place_of: np.ndarray, overlaps: list[int], era: np.ndarray) -> np.ndarray:
    """Number the stays, from 0.

    A tag that lies still is in range of all that hear it, so their circles overlap
    pairwise. Runs are grown backward, which makes the last one as long as it can
    be; none spans a change of `era`.
    """
    # Only a change of place or era can end a stay, so the loop skips repeats.
    changes = np.flatnonzero(np.diff(place_of, append=-1) | np.diff(era, append=-1))[::-1]
    steps = (column.tolist() for column in (changes, place_of[changes], era[changes]))
    ends = []
    places_allowed, current_era = 0, -1  # a bit for each place that overlaps all of this stay's
    for row, place, its_era in zip(*steps, strict=True):
        is_allowed = places_allowed & (1 << place)
        if is_allowed and its_era == current_era:
            places_allowed &= overlaps[place]
        else:
            ends.append(row)
            places_allowed, current_era = overlaps[place], its_era
    return np.searchsorted(ends[::-1], np.arange(len(place_of)))
