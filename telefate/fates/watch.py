"""When, and where, anyone was listening."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.fates.tracks import Track
from telefate.geometry.layout import Layout
from telefate.ingest.record import Record
from telefate.study.periods import day_of, to_days
from telefate.study.study import Study

_LAST_DAYS = 14
_SPARSEST_DAYS = 35
_FISH_LOST_TOGETHER = 3


@dataclass(frozen=True)
class Watch:
    """The listening effort of a study. Times are in days.

    Attributes
    ----------
    end : the end of the study, or of its data if they stop well before it.
    logged_days : the local calendar days on which any fish was heard.
    station_ends : when each station stopped listening for good.
    stopped : those of `station_ends` that the logs show, and the station table does not.
    deaf : for each exit, the start and end of each span with no receiver listening.
    """

    end: float
    data_ended: bool
    logged_days: np.ndarray
    searches: np.ndarray
    station_ends: dict[str, float]
    stopped: dict[str, float]
    deaf: dict[str, np.ndarray]
    n_exits: int

    def share_of_weeks(self, days: np.ndarray) -> float:
        """Of the weeks from the first to the last of these days, the share that hold one.

        A week in which no fish at all was heard does not count.
        """
        first, after = np.searchsorted(self.logged_days, [days.min(), days.max() + 1])
        return len(np.unique(days // 7)) / len(np.unique(self.logged_days[first:after] // 7))

    def deaf_days(self, start: float, end: float) -> dict[str, float]:
        """How long each exit was deaf between two times, for those that were."""
        days = {name: np.diff(spans.clip(start, end)).sum() for name, spans in self.deaf.items()}
        return {name: float(total) for name, total in days.items() if total > 0}


def build_watch(study: Study, layout: Layout, record: Record, tracks: Iterable[Track]) -> Watch:
    deployments = layout.deployments
    recovered = pd.Series(to_days(deployments["recovered"]), deployments["station"]).fillna(np.inf)
    station_ends = recovered.groupby(level=0).max()
    logged_days = np.unique(np.concatenate([track.day for track in tracks]))
    data_end, study_end = _data_end(record, recovered.max()), day_of(study.end)
    # Logs with a month between entries have not ended when the last entry is a month old.
    usual_gap_days = np.clip(np.diff(logged_days).max(initial=0), _LAST_DAYS, _SPARSEST_DAYS)
    data_ended = bool(data_end < study_end - usual_gap_days)
    end = data_end if data_ended else study_end
    stopped = _stopped_logs(record, deployments, station_ends.index[np.isinf(station_ends)], end)
    return Watch(
        end=end,
        data_ended=data_ended,
        logged_days=logged_days,
        searches=np.sort(to_days(record.search_days)),
        station_ends=station_ends.to_dict() | stopped,
        stopped=stopped,
        deaf={
            str(name): np.column_stack([to_days(spans["start"]), to_days(spans["end"])])
            for name, spans in layout.deaf.groupby("exit")
        },
        n_exits=len(layout.exits),
    )


def _data_end(record: Record, last_recovery: float) -> float:
    """The last recovery of a receiver, unless the logs show that they stop before it."""
    last_heard = to_days(record.residences.groupby("fish", observed=True)["last"].max())
    logged = np.concatenate([last_heard, to_days(record.receivers["last"])])
    last_logged = float(np.nanmax(logged))
    stop_together = (last_heard > last_logged - _LAST_DAYS).sum() >= _FISH_LOST_TOGETHER
    if np.isfinite(last_recovery) and not stop_together:
        return max(last_recovery, last_logged)
    return last_logged


def _stopped_logs(
    record: Record, deployments: pd.DataFrame, open_ended: pd.Index, end: float
) -> dict[str, float]:
    """When each busy bay station with no recovery date fell silent for all tags at once.

    That is how a receiver looks that was last downloaded before the others. Exits
    and creeks are left out, because fish come to them and go in seasons.
    """
    residences = record.residences
    watched = residences[residences["station"].isin(open_ended) & (residences["role"] == "bay")]
    receiver_ends = pd.Series(to_days(record.receivers["last"]), record.receivers["receiver"])
    stopped = {}
    for station, rows in watched.groupby("station", observed=True):
        times = to_days(rows["last"])
        receivers = deployments.loc[deployments["station"] == station, "receiver"]
        last = float(np.fmax(times.max(), receiver_ends.reindex(receivers).max()))
        n_fish = rows["fish"][times > last - _LAST_DAYS].nunique()
        longest_lull = np.diff(np.sort(times)).max(initial=0)
        if n_fish >= _FISH_LOST_TOGETHER and end - last > 2 * max(longest_lull, _LAST_DAYS):
            stopped[str(station)] = last
    return stopped
