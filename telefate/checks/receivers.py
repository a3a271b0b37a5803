"""Receivers that were down, fell silent or have no log, and how far the data are complete."""

import numpy as np
import pandas as pd

from telefate.checks.wording import date_of, file_of, summarised
from telefate.effort.outages import named_downloads, times_by_receiver, windows_of
from telefate.effort.silences import LAST_DAYS
from telefate.fates.observations import Observations
from telefate.problems import Finding, listed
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
    for (row, receiver, station), spells in down.groupby(["row", "receiver", "station"]):
        spans = [
            f"{date_of(start, study)} to {date_of(end - _TICK, study)} ({_CAUSES[cause]})"
            for start, end, cause in spells[["start", "end", "cause"]].to_numpy()
        ]
        days = (spells["end"] - spells["start"]).sum()
        message = (
            f"Receiver {receiver} at {station!r} is taken as not listening for {days:,.0f} day(s): "
            f"{listed(spans)}. If it was, add the detections and events of that time."
        )
        named.append((station, Finding("warning", "receiver_outage", message, file, int(row))))
    what = "deployments are taken as not listening for a time"
    return summarised(named, what, "If they were, add the detections and events of that time.")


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
    what = "stations' logs stop early, and they are taken as not listening after that"
    return summarised(named, what, "Add their later downloads, or give their `recovered` dates.")


def silences(observations: Observations) -> list[Finding]:
    """The unusual silences that nothing explains, the longest first."""
    study, quiet = observations.study, observations.listening.silences
    windows = windows_of(observations.array.deployments)
    file, named, of_array = file_of(study, "stations"), [], []
    for silence in quiet.iloc[(quiet["start"] - quiet["end"]).argsort(kind="stable")].itertuples():
        days = silence.end - silence.start
        span = (
            f"from {date_of(silence.start, study)} to {date_of(silence.end - _TICK, study)} "
            f"({days:,.0f} days; its usual lulls are up to {silence.usual_days})"
        )
        if not silence.station:
            message = (
                f"The whole array was silent {span}. It still counts as listening. Check for a "
                "missing round of downloads."
            )
            of_array.append(Finding("warning", "array_silent", message))
            continue
        there = windows[windows["station"] == silence.station]
        overlap = there["until"].clip(upper=silence.end) - there["since"].clip(lower=silence.start)
        deployment = there.loc[overlap.idxmax()]
        message = (
            f"Receiver {deployment['receiver']} at {silence.station!r} was silent {span}, while "
            "others were logging. It still counts as listening. Add any missing download and its "
            "events or, if it failed, end its deployment there."
        )
        finding = Finding("warning", "receiver_silent", message, file, int(deployment["row"]))
        named.append((silence.station, finding))
    remedy = (
        "They still count as listening. Add any missing downloads or, if a receiver failed, end "
        "its deployment there."
    )
    what = "times a receiver was silent for unusually long, while others were logging"
    return of_array + summarised(named, what, remedy)


def missing_logs(observations: Observations) -> list[Finding]:
    """The deployments in the study that no detection, event or empty log speaks for."""
    study, account = observations.study, observations.detections.account
    windows = windows_of(study.deployments).sort_values("row")
    events = times_by_receiver(observations.detections.events, "time")
    empty_logs = named_downloads(account[account["rows"] == 0], windows["unit"])
    since = windows["since"].clip(lower=day_of(study.start))
    until = windows["until"].clip(upper=observations.effort.end)
    file, named = file_of(study, "stations"), []
    for deployment in windows[until - since >= 1].itertuples():
        heard = observations.listening.heard.get(deployment.unit, _NONE)
        noted = events.get(deployment.unit, _NONE)
        has_detection = ((heard + 1 > deployment.since) & (heard < deployment.until)).any()
        has_event = ((noted >= deployment.since) & (noted <= deployment.until)).any()
        if has_detection or has_event or deployment.unit in empty_logs:
            continue
        message = (
            f"There is no log of receiver {deployment.receiver} at {deployment.station!r}: no "
            "detection and no event in this deployment. It still counts as listening. Add its "
            "download or, if it was lost or failed, set its `listened` to no."
        )
        named.append(
            (deployment.station, Finding("warning", "no_log", message, file, deployment.row))
        )
    remedy = (
        "They still count as listening. Add their downloads or, if they were lost or failed, set "
        "their `listened` to no."
    )
    return summarised(named, "deployments have no log", remedy)


def completeness(observations: Observations) -> list[Finding]:
    """How far the data are known to be complete, if some stations' logs end before the rest."""
    study, windows = observations.study, windows_of(observations.study.deployments)
    events = times_by_receiver(observations.detections.events, "time")
    in_at_end = windows[
        (windows["since"] < observations.effort.end) & (windows["until"] >= observations.effort.end)
    ]
    named = named_downloads(observations.detections.account, windows["unit"])
    # Noon keeps a day in a name on its date in any zone.
    signs = events, observations.listening.heard, {unit: days + 0.5 for unit, days in named.items()}
    last_logged = [
        np.fmax.reduce(np.concatenate([[-np.inf], *(days.get(unit, _NONE) for days in signs)]))
        for unit in in_at_end["unit"]
    ]
    last = pd.Series(last_logged, in_at_end["station"], float).groupby(level=0).max()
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
