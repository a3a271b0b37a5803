"""When, and where, anyone was listening."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.geometry.layout import Layout
from telefate.ingest.record import Record
from telefate.study.periods import day_of, to_days
from telefate.study.study import Study

_LAST_DAYS = 14
_FISH_LOST_TOGETHER = 3


@dataclass(frozen=True)
class Watch:
    """The listening effort of a study. Times are in days.

    Attributes
    ----------
    end : the end of the study, or of its data if they stop over a fortnight before it.
    station_ends : when each station stopped listening for good.
    deaf : for each exit, the start and end of each span with no receiver listening.
    """

    end: float
    data_ended: bool
    searches: np.ndarray
    station_ends: dict[str, float]
    deaf: dict[str, np.ndarray]
    n_exits: int

    def deaf_days(self, start: float, end: float) -> dict[str, float]:
        """How long each exit was deaf between two times, for those that were."""
        days = {name: np.diff(spans.clip(start, end)).sum() for name, spans in self.deaf.items()}
        return {name: float(total) for name, total in days.items() if total > 0}


def build_watch(study: Study, layout: Layout, record: Record) -> Watch:
    deployments = layout.deployments
    recovered = pd.Series(to_days(deployments["recovered"]), deployments["station"]).fillna(np.inf)
    data_end, study_end = _data_end(record, recovered.max()), day_of(study.end)
    data_ended = data_end < study_end - _LAST_DAYS
    return Watch(
        end=data_end if data_ended else study_end,
        data_ended=data_ended,
        searches=np.sort(to_days(record.search_days)),
        station_ends=recovered.groupby(level=0).max().to_dict(),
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
