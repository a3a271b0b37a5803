"""When each receiver was listening, as its logs show and the station table may not."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.effort.downtime import ALWAYS, without_outages
from telefate.effort.outages import find_outages, outage_table, times_by_receiver, windows_of
from telefate.effort.silences import FISH_LOST_TOGETHER, find_silences
from telefate.geometry.array import ReceiverArray
from telefate.ingest.reduced import ReducedDetections
from telefate.study.study import Study


@dataclass(frozen=True)
class Listening:
    """What the logs show of the receivers themselves.

    Attributes
    ----------
    heard : for each receiver, when each day began on which it logged a detection.
    outages : the times taken out of the deployments; see `find_outages`. The cause `logs_stop`
        marks a silence that is taken for a missing download.
    silences : the other unusual silences, which count as listening; see `find_silences`.
    """

    heard: dict[str, np.ndarray]
    outages: pd.DataFrame
    silences: pd.DataFrame


def settle_listening(
    study: Study, array: ReceiverArray, reduced: ReducedDetections
) -> tuple[ReceiverArray, Listening]:
    """The array with only the times when its receivers listened, and what was taken out."""
    heard = times_by_receiver(reduced.logged_days, "day")
    outages = find_outages(reduced, array.deployments, heard)
    array = without_outages(study, array, outages)
    array = without_outages(study, array, _never_moored(reduced.moving))
    silences = find_silences(study, array.deployments, reduced, heard)
    stopped = _stopped_logs(silences, windows_of(array.deployments))
    explained = silences["station"].isin(stopped["station"]) & silences["to_the_end"]
    listening = Listening(heard, pd.concat([outages, stopped]), silences[~explained])
    return without_outages(study, array, stopped), listening


def _never_moored(moving: pd.DataFrame) -> pd.DataFrame:
    """A receiver that moves did not listen at its station at any time in its deployment."""
    start = moving["deployed"].fillna(ALWAYS)
    return moving.assign(start=start, end=moving["recovered"])


def _stopped_logs(silences: pd.DataFrame, windows: pd.DataFrame) -> pd.DataFrame:
    """The bay receivers with no known end that fell silent for good, for several fish at once.

    That is how a receiver looks that was last downloaded before the others. Exits
    and creeks are left out, because fish come to them and go in seasons.
    """
    final = silences[silences["to_the_end"] & (silences["fish_lost"] >= FISH_LOST_TOGETHER)]
    start_of = dict(zip(final["station"], final["start"], strict=True))
    open_ended = windows[np.isinf(windows["until"]) & (windows["role"] == "bay")]
    return outage_table(
        [
            (
                deployment.station,
                deployment.receiver,
                deployment.row,
                max(start, deployment.since),
                np.inf,
                "logs_stop",
            )
            for deployment in open_ended.itertuples()
            if (start := start_of.get(deployment.station)) is not None
        ]
    )
