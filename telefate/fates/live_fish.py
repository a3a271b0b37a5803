"""How still, and how silent, the study's own fish were while they were known to be alive."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from telefate.fates.drift import USUAL_SHIFT_KM, rests_before_shifts
from telefate.fates.tracks import Track

_FEWEST_FISH = 3
_LONG_REST_DAYS, _OFTEN_SHARE = 45, 0.01


@dataclass(frozen=True)
class LiveFish:
    """Stays and silences that ended with the fish moving on.

    Attributes
    ----------
    stays : for each day that a live fish was heard, how far its stay had got: days, days heard,
        and days found by hand.
    weights : of those rows; every fish weighs the same, and all add up to 1.
    silences_days : the gaps that followed a detection in the bay, shortest first.
    stay_ages_days : for each stay, how long the fish had not been heard elsewhere when it began,
        and when the next began.
    rests_days, final_rests_days : each fish's longest stay that ended, and its final stay.
    longest_stay_days, longest_residence_days : the longest stay, and the longest part of one in
        which the fish was heard every day. NaN if no fish moved on.
    """

    stays: np.ndarray
    weights: np.ndarray
    silences_days: np.ndarray
    stay_ages_days: np.ndarray
    rests_days: np.ndarray
    final_rests_days: np.ndarray
    longest_stay_days: float = np.nan
    longest_residence_days: float = np.nan

    @cached_property
    def often_rest(self) -> bool:
        """Whether the study has residents, or fish that lie dormant."""
        return self.share_as_still(_LONG_REST_DAYS, 0, 0) > _OFTEN_SHARE

    def share_as_still(self, days: float, days_heard: int, fixes: int) -> float:
        """How often a live fish had shown at least this much stillness."""
        is_as_still = (self.stays >= (days, days_heard, fixes)).all(axis=1)
        return float(self.weights[is_as_still].sum())

    def share_as_silent(self, days: float) -> float:
        """The share of their time that live fish spent this far into a silence."""
        return self._silences.beyond(days) / max(self._silences.beyond(0), 1)

    def share_as_unmoved(self, days: float) -> float:
        """The share of their time in which live fish had not been heard elsewhere for so long."""
        begun, ended = self._stay_ages
        return (ended.beyond(days) - begun.beyond(days)) / max(ended.beyond(0) - begun.beyond(0), 1)

    def share_moved_on(self, days: float) -> float:
        """Of the tags that stayed so long at one place, the share that then moved on.

        One or two fish are no pattern, so it is 0 for so few.
        """
        n_moved = (self.rests_days >= days).sum()
        n_stayed = (self.final_rests_days >= days).sum()
        return float(n_moved / (n_moved + n_stayed)) if n_moved >= _FEWEST_FISH else 0.0

    @cached_property
    def _silences(self) -> "_Lengths":
        return _Lengths(self.silences_days)

    @cached_property
    def _stay_ages(self) -> list["_Lengths"]:
        return [_Lengths(days) for days in self.stay_ages_days.T]


class _Lengths:
    """Lengths of time, kept so that every fish can be compared with all of them quickly."""

    def __init__(self, days: np.ndarray) -> None:
        self._days = np.sort(days)
        self._total_of_longest = np.append(0, np.cumsum(self._days[::-1]))

    def beyond(self, days: float) -> float:
        """The total by which they exceed this many days."""
        n_longer = len(self._days) - np.searchsorted(self._days, days)
        return float(self._total_of_longest[n_longer] - n_longer * days)


def learn_live_fish(tracks: Collection[Track]) -> LiveFish:
    """Gather what came before each fish's final stay.

    Where fish seldom rest, the rests that a carcass's drift could explain are left out.
    """
    live_fish = _learn(tracks, USUAL_SHIFT_KM)
    return _learn(tracks, shift_km=0) if live_fish.often_rest else live_fish


def _learn(tracks: Collection[Track], shift_km: float) -> LiveFish:
    heard, silences, ages, final_rests = [], [np.zeros(0)], [np.zeros((0, 2))], []
    for track in tracks:
        moved_on = ~track.final_stay
        if rests := rests_before_shifts(track, shift_km):
            moved_on[rests[0].row :] = False
        if not moved_on.all():
            final_rests.append(np.ptp(track.day[~moved_on]))
        if not moved_on.any():
            continue
        heard.append(_progress(track.stay[moved_on], track.day[moved_on], track.by_hand[moved_on]))
        # A silence that ended with a hand-tracking fix of the final stay may have hidden a death.
        ended_alive = moved_on[1:] | (moved_on[:-1] & ~track.by_hand[1:])
        silences.append(track.silences_days[ended_alive & (track.role[:-1] == "bay")])
        ages.append(_stay_ages_days(track, moved_on))
    if not heard:
        nothing = np.zeros(0)
        return LiveFish(np.zeros((0, 3)), nothing, nothing, ages[0], nothing, nothing)
    progress = np.concatenate(heard)
    weights = np.concatenate([np.full(len(days), 1 / len(days) / len(heard)) for days in heard])
    # Equal rows are merged, since every fish is compared with all of them.
    keys = np.ravel_multi_index(tuple(progress.T), progress.max(axis=0) + 1)
    _, distinct, row_of = np.unique(keys, return_index=True, return_inverse=True)
    return LiveFish(
        stays=progress[distinct],
        weights=np.bincount(row_of, weights),
        silences_days=np.sort(np.concatenate(silences)),
        stay_ages_days=np.concatenate(ages),
        rests_days=np.array([days[:, 0].max() for days in heard]),
        final_rests_days=np.array(final_rests),
        longest_stay_days=progress[:, 0].max(),
        longest_residence_days=longest_unbroken_days(progress[:, 0]),
    )


def longest_unbroken_days(days: np.ndarray) -> int:
    """From the first to the last day of the longest run of days that follow one another."""
    breaks = np.flatnonzero(days[1:] != days[:-1] + 1)
    run_ends = np.concatenate([[-1], breaks, [len(days) - 1]])
    return int(np.diff(run_ends).max()) - 1


def _stay_ages_days(track: Track, moved_on: np.ndarray) -> np.ndarray:
    arrivals = np.flatnonzero(np.diff(track.stay)) + 1
    arrivals = arrivals[moved_on[arrivals]]
    last_elsewhere = track.last[arrivals[:-1] - 1]
    return track.last[np.column_stack([arrivals[:-1], arrivals[1:]])] - last_elsewhere[:, None]


def _progress(stay: np.ndarray, day: np.ndarray, by_hand: np.ndarray) -> np.ndarray:
    """For each day heard in each stay: the days, days heard and days found by hand so far."""
    starts = np.flatnonzero(np.diff(stay, prepend=-1) | np.diff(day, prepend=-1))
    stay, day = stay[starts], day[starts]
    is_found = np.maximum.reduceat(by_hand, starts)
    first_of_stay = np.searchsorted(stay, stay)
    days_so_far = day - day[first_of_stay]
    days_heard = np.arange(len(stay)) - first_of_stay + 1
    found_in_all = np.cumsum(is_found)
    days_found = found_in_all - found_in_all[first_of_stay] + is_found[first_of_stay]
    return np.column_stack([days_so_far, days_heard, days_found])
