"""How still, and how silent, the study's own fish were while they were known to be alive."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from telefate.fates.tracks import Track


@dataclass(frozen=True)
class LiveFish:
    """Stays and silences that ended with the fish moving on.

    Attributes
    ----------
    stays : for each day that a live fish was heard, how far its stay had got: days, days heard,
        and days found by hand.
    weights : of those rows; every fish weighs the same, and all add up to 1.
    silences_days : the gaps that followed a detection in the bay, shortest first.
    longest_stay_days, longest_residence_days : the longest stay, and the longest part of one in
        which the fish was heard every day. NaN if no fish moved on.
    """

    stays: np.ndarray
    weights: np.ndarray
    silences_days: np.ndarray
    longest_stay_days: float = np.nan
    longest_residence_days: float = np.nan

    def share_as_still(self, days: float, days_heard: int, fixes: int) -> float:
        """How often a live fish had shown at least this much stillness."""
        is_as_still = (self.stays >= (days, days_heard, fixes)).all(axis=1)
        return float(self.weights[is_as_still].sum())

    def share_as_silent(self, days: float) -> float:
        """The share of their time that live fish spent this far into a silence."""
        n_longer = len(self.silences_days) - np.searchsorted(self.silences_days, days)
        days_beyond = self._longest_total_days[n_longer] - n_longer * days
        all_days = self._longest_total_days[-1]
        return float(days_beyond / max(all_days, 1))

    @cached_property
    def _longest_total_days(self) -> np.ndarray:
        """The total of the n longest silences, by n."""
        return np.append(0, np.cumsum(self.silences_days[::-1]))


def learn_live_fish(tracks: Iterable[Track]) -> LiveFish:
    """Gather what came before each fish's final stay."""
    heard, silences = [], [np.zeros(0)]
    for track in tracks:
        moved_on = ~track.final_stay
        if not moved_on.any():
            continue
        heard.append(_progress(track.stay[moved_on], track.day[moved_on], track.by_hand[moved_on]))
        # A silence that ended with a hand-tracking fix of the final stay may have hidden a death.
        ended_alive = moved_on[1:] | (moved_on[:-1] & ~track.by_hand[1:])
        silences.append(np.diff(track.last)[ended_alive & (track.role[:-1] == "bay")])
    if not heard:
        return LiveFish(np.zeros((0, 3)), np.zeros(0), np.zeros(0))
    progress = np.concatenate(heard)
    weights = np.concatenate([np.full(len(days), 1 / len(days) / len(heard)) for days in heard])
    # Equal rows are merged, since every fish is compared with all of them.
    keys = np.ravel_multi_index(tuple(progress.T), progress.max(axis=0) + 1)
    _, distinct, row_of = np.unique(keys, return_index=True, return_inverse=True)
    return LiveFish(
        stays=progress[distinct],
        weights=np.bincount(row_of, weights),
        silences_days=np.sort(np.concatenate(silences)),
        longest_stay_days=progress[:, 0].max(),
        longest_residence_days=longest_unbroken_days(progress[:, 0]),
    )


def longest_unbroken_days(days: np.ndarray) -> int:
    """From the first to the last day of the longest run of days that follow one another."""
    breaks = np.flatnonzero(days[1:] != days[:-1] + 1)
    run_ends = np.concatenate([[-1], breaks, [len(days) - 1]])
    return int(np.diff(run_ends).max()) - 1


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
