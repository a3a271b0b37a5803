"""When, and where, anyone was listening."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from telefate.effort.outages import times_by_receiver, windows_of
from telefate.effort.silences import FISH_LOST_TOGETHER, LAST_DAYS
from telefate.geometry.array import ReceiverArray
from telefate.ingest.reduced import ReducedDetections
from telefate.study.periods import day_of, to_days
from telefate.study.study import Study

_SPARSEST_DAYS = 35


@dataclass(frozen=True)
class Effort:
    """The listening effort of a study. Times are in days.

    Attributes
    ----------
    end : the end of the study, or of its data if they stop well before it.
    logged_days : the local calendar days on which any fish was heard.
    windows : for each station, the start and end of each span in which it listened.
    deaf : for each exit, the start and end of each span with no receiver listening.
    """

    end: float
    data_ended: bool
    logged_days: np.ndarray
    searches: np.ndarray
    windows: dict[str, np.ndarray]
    deaf: dict[str, np.ndarray]
    n_exits: int

    def spans(self, stations: Collection[str]) -> np.ndarray:
        """When any of these stations listened, as spans in order that do not overlap."""
        spans = np.concatenate([np.zeros((0, 2)), *(self.windows[name] for name in stations)])
        starts, ends = spans[spans[:, 0].argsort()].T
        ends = np.maximum.accumulate(ends)
        return np.column_stack([np.maximum(starts, np.append(-np.inf, ends)[:-1]), ends])

    def listened_days(self, stations: Collection[str], start: float, end: float) -> float:
        """How long any of these stations listened between two times."""
        return float(np.diff(self.spans(stations).clip(start, max(start, end))).sum())

    def is_listening(self, stations: Collection[str], times: np.ndarray) -> np.ndarray:
        """Whether any of these stations was listening just before each time."""
        return np.searchsorted(self.spans(stations).ravel(), times) % 2 == 1

    def share_of_weeks(self, days: np.ndarray, stations: Collection[str]) -> float:
        """Of the weeks from the first to the last of these days, the share that hold one.

        A week does not count if no fish at all was heard, or if there are `stations` and
        none of them was listening.
        """
        first, after = np.searchsorted(self.logged_days, [days.min(), days.max() + 1])
        chances = self.logged_days[first:after]
        if len(stations):
            chances = chances[self.is_listening(stations, chances + 0.5)]
        return len(np.unique(days // 7)) / len(np.union1d(chances // 7, days // 7))

    def exits_listening(self, edges: np.ndarray) -> np.ndarray:
        """For each period, the share of the exits' time in which a receiver listened."""
        deaf_days = [sum(self.deaf_days(start, end).values()) for start, end in pairwise(edges)]
        return 1 - np.array(deaf_days) / np.diff(edges) / max(self.n_exits, 1)

    def deaf_days(self, start: float, end: float) -> dict[str, float]:
        """How long each exit was deaf between two times, for those that were."""
        days = {name: np.diff(spans.clip(start, end)).sum() for name, spans in self.deaf.items()}
        return {name: float(total) for name, total in days.items() if total > 0}


def measure_effort(
    study: Study, array: ReceiverArray, reduced: ReducedDetections, logged_days: np.ndarray
) -> Effort:
    """`array` has had the outages taken out."""
    windows = windows_of(array.deployments)
    data_end = _data_end(reduced, windows[windows["since"] < windows["until"]])
    study_end = day_of(study.end)
    # Logs with a month between entries have not ended when the last entry is a month old.
    usual_gap_days = np.clip(np.diff(logged_days).max(initial=0), LAST_DAYS, _SPARSEST_DAYS)
    data_ended = bool(data_end < study_end - usual_gap_days)
    return Effort(
        end=data_end if data_ended else study_end,
        data_ended=data_ended,
        logged_days=logged_days,
        searches=np.sort(to_days(reduced.search_days)),
        windows={
            str(name): at_station[["since", "until"]].to_numpy()
            for name, at_station in windows.groupby("station")
        },
        deaf={
            str(name): np.column_stack([to_days(spans["start"]), to_days(spans["end"])])
            for name, spans in array.deaf.groupby("exit")
        },
        n_exits=len(array.exits),
    )


def _data_end(reduced: ReducedDetections, windows: pd.DataFrame) -> float:
    """The last recovery of a receiver, unless the logs show that they stop before it."""
    last_heard = to_days(reduced.residences.groupby("fish", observed=True)["last"].max())
    events = times_by_receiver(reduced.events, "time")
    # A receiver's own records show that it listened on, though no fish came.
    attested = [
        min(events[deployment.unit][-1], deployment.until)
        for deployment in windows.itertuples()
        if deployment.unit in events and events[deployment.unit][-1] > deployment.since
    ]
    logged = np.concatenate([last_heard, to_days(reduced.receivers["last"]), attested])
    last_logged, last_recovery = float(np.nanmax(logged)), windows["until"].max()
    stop_together = (last_heard > last_logged - LAST_DAYS).sum() >= FISH_LOST_TOGETHER
    if np.isfinite(last_recovery) and not stop_together:
        return max(last_recovery, last_logged)
    return last_logged
