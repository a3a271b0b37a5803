"""How still, and how silent, the study's own fish were while they were known to be alive."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.fates.tracks import Track


@dataclass(frozen=True)
class Habits:
    """Stays and silences that ended with the fish moving on.

    Attributes
    ----------
    stays : for each day that a live fish was heard, how far its stay had got: days, days heard,
        and days found by hand.
    weights : of those rows; every fish weighs the same, and all add up to 1.
    silences_days : the gaps that followed a detection in the bay.
    """

    stays: np.ndarray
    weights: np.ndarray
    silences_days: np.ndarray

    def chance_still(self, days: float, days_heard: int, fixes: int) -> float:
        """How often a live fish had shown at least this much stillness."""
        return float(self.weights[(self.stays >= (days, days_heard, fixes)).all(axis=1)].sum())

    def chance_silent(self, days: float) -> float:
        """The share of their time that live fish spent this far into a silence."""
        beyond = np.maximum(self.silences_days - days, 0).sum()
        return float(beyond / max(self.silences_days.sum(), 1))


def learn_habits(tracks: Iterable[Track]) -> Habits:
    """Gather what came before each fish's final stay."""
    heard, silences = [], [np.zeros(0)]
    for number, track in enumerate(tracks):
        moved_on = ~track.final_stay
        if not moved_on.any():
            continue
        columns = (np.full(len(moved_on), number), track.stay, track.day, track.by_hand)
        heard.append(np.column_stack(columns)[moved_on])
        # A silence that ended with a hand-tracking fix of the final stay may have hidden a death.
        ended_alive = moved_on[1:] | (moved_on[:-1] & ~track.by_hand[1:])
        silences.append(np.diff(track.last)[ended_alive & (track.role[:-1] == "bay")])
    if not heard:
        return Habits(np.zeros((0, 3)), np.zeros(0), np.zeros(0))
    days = (
        pd.DataFrame(np.concatenate(heard), columns=["fish", "stay", "day", "by_hand"])
        .groupby(["fish", "stay", "day"], as_index=False)
        .max()
    )
    by_stay = days.groupby(["fish", "stay"])
    progress = (
        days["day"] - by_stay["day"].transform("first"),
        by_stay.cumcount() + 1,
        by_stay["by_hand"].cumsum(),
    )
    weights = 1 / days.groupby("fish")["day"].transform("size").to_numpy() / len(heard)
    stays, row_of = np.unique(np.column_stack(progress), axis=0, return_inverse=True)
    return Habits(stays, np.bincount(row_of, weights), np.concatenate(silences))
