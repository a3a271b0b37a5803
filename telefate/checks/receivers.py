"""Receivers that were down, fell silent or have no log, and how far the data are complete."""

import numpy as np
import pandas as pd

from telefate.checks.wording import capped, date_of, file_of, listed
from telefate.effort.outages import named_downloads, times_by_receiver, windows_of
from telefate.effort.silences import LAST_DAYS
from telefate.fates.observations import Observations
from telefate.problems import Finding
from telefate.study.periods import day_of, to_days

_TICK = 1e-6  # in days: from the first instant after a span to the last one in it
_NONE = np.zeros(0)
_CAUSES = {
    "stopped": "it had stopped",
    "offloaded": "it was offloaded, and has no record of a new start",
    "no_daily_records": "it wrote no daily record",
}


def outages(observations: Observations) -> list[Finding]:
    """Each deployment that lost a day or more of the study, by its receiver's own events."""
    study, down = observations.study, observations.listening.outages
    down = down.assign(
        start=np.maximum(to_days(down["start"]), day_of(study.start)),
        end=np.fmin(to_days(down["end"]), observations.effort.end),
    )
    down = down[down["cause"].isin(_CAUSES) & (down["end"] - down["start"] >= 1)]
    file, named = file_of(study, "stations"), []
    for (row, receiver, station), own in down.groupby(["row", "receiver", "station"]):
        spans = [
            f"{date_of(start, study)} to {date_of(end - _TICK, study)} ({_CAUSES[cause]})"
            for start, end, cause in own[["start", "end", "cause"]].to_numpy()
        ]
        message = (
            f"Receiver {receiver} at {station!r} is taken as not listening for "
            f"{(own['end'] - own['start']).sum():,.0f} day(s): {listed(spans)}. If it was, add the "
            "detections and events of that time."
        )
        named.append((station, Finding("warning", "receiver_outage", message, file, int(row))))
    return capped(named)


def stopped_logs(observations: Observations) -> list[Finding]:
    """The stations that are taken as last downloaded before the others."""
    study, down = observations.study, observations.listening.outages
    down = down[down["cause"] == "logs_stop"]
    file, named = file_of(study, "stations"), []
    for station, row, start in zip(
        down["station"], down["row"], to_days(down["start"]), strict=True
    ):
        message = (
            f"The logs of station {station} ({date_of(start - _TICK, study)}) stop early, for "
            "several fish at once. It is taken as silent and not listening after that day. Add its "
            "later downloads or, if it did go on listening, give its `recovered` date."
        )
        named.append((station, Finding("warning", "station_data_end", message, file, row)))
    return capped(named)


def silences(observations: Observations) -> list[Finding]:
    """The unusual silences that nothing explains, the longest first."""
    study, quiet = observations.study, observations.listening.silences
    windows = windows_of(observations.array.deployments)
    file, named, of_array = file_of(study, "stations"), [], []
    for own in quiet.iloc[(quiet["start"] - quiet["end"]).argsort(kind="stable")].itertuples():
        span = (
            f"from {date_of(own.start, study)} to {date_of(own.end - _TICK, study)} "
            f"({own.end - own.start:,.0f} days; its usual lulls are up to {own.usual_days})"
        )
        if not own.station:
            message = (
                f"The whole array was silent {span}. It still counts as listening. Check for a "
                "missing round of downloads."
            )
            of_array.append(Finding("warning", "array_silent", message))
            continue
        there = windows[windows["station"] == own.station]
        overlap = there["until"].clip(upper=own.end) - there["since"].clip(lower=own.start)
        deployment = there.loc[overlap.idxmax()]
        message = (
            f"Receiver {deployment['receiver']} at {own.station!r} was silent {span}, while others "
            "were logging. It still counts as listening. Add any missing download and its events "
            "or, if it failed, end its deployment there."
        )
        finding = Finding("warning", "receiver_silent", message, file, int(deployment["row"]))
        named.append((own.station, finding))
    return of_array + capped(named)


def missing_logs(observations: Observations) -> list[Finding]:
    """The deployments in the study that no detection, event or empty log speaks for."""
    study, windows = (
        observations.study,
        windows_of(observations.study.deployments).sort_values("row"),
    )
    events = times_by_receiver(observations.detections.events, "time")
    empty = named_downloads(
        observations.detections.account[observations.detections.account["rows"] == 0],
        windows["unit"],
    )
    days = windows["until"].clip(upper=observations.effort.end) - windows["since"].clip(
        day_of(study.start)
    )
    file, named = file_of(study, "stations"), []
    for own in windows[days >= 1].itertuples():
        heard, noted = (
            times.get(own.unit, _NONE) for times in (observations.listening.heard, events)
        )
        if (
            ((heard + 1 > own.since) & (heard < own.until)).any()
            or ((noted >= own.since) & (noted <= own.until)).any()
            or own.unit in empty
        ):
            continue
        message = (
            f"There is no log of receiver {own.receiver} at {own.station!r}: no detection and no "
            "event in this deployment. It still counts as listening. Add its download or, if it "
            "was lost or failed, set its `listened` to no."
        )
        named.append((own.station, Finding("warning", "no_log", message, file, own.row)))
    return capped(named)


def completeness(observations: Observations) -> list[Finding]:
    """How far the data are known to be complete, if some stations' records end before the rest."""
    study, windows = observations.study, windows_of(observations.study.deployments)
    events = times_by_receiver(observations.detections.events, "time")
    in_at_end = windows[
        (windows["since"] < observations.effort.end) & (windows["until"] >= observations.effort.end)
    ]
    named = named_downloads(observations.detections.account, windows["unit"])
    # Noon keeps a day in a name on its date in any zone.
    signs = events, observations.listening.heard, {unit: days + 0.5 for unit, days in named.items()}
    last_record = [
        np.fmax.reduce(np.concatenate([[-np.inf], *(days.get(unit, _NONE) for days in signs)]))
        for unit in in_at_end["unit"]
    ]
    last = pd.Series(last_record, in_at_end["station"], float).groupby(level=0).max()
    last = last[np.isfinite(last)].sort_values(kind="stable")
    early = last[last < min(last.max(), observations.effort.end) - LAST_DAYS]
    if early.empty:
        return []
    stations = [f"{station} ({date_of(day, study)})" for station, day in early.head(10).items()]
    message = (
        f"The data are known to be complete up to {date_of(early.iloc[0], study)}, and reach "
        f"{date_of(last.max(), study)}. These stations have no later record, whether they were "
        f"downloaded earlier or heard nothing: {listed([*stations, *early.index[10:]], 10)}."
    )
    return [Finding("info", "data_complete", message)]
