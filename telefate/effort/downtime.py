"""The receiver array less the times when its receivers were not listening."""

from dataclasses import replace

import pandas as pd

from telefate.geometry.array import ReceiverArray
from telefate.geometry.exits import EXIT_CHECKS, check_exits
from telefate.study.study import Study

Window = tuple[pd.Timestamp, pd.Timestamp]
# The start of an outage that takes in the open start of a deployment.
ALWAYS = pd.Timestamp(0, tz="UTC")


def without_outages(study: Study, array: ReceiverArray, outages: pd.DataFrame) -> ReceiverArray:
    """Cut the outages from the deployments, and judge the exits again.

    `outages` has station, receiver, start and end (NaT if open). A deployment
    that never listened keeps a window of no length, so that its station stays.
    """
    if outages.empty:
        return array
    whole = array.deployments
    down = dict(list(outages.sort_values("start").groupby(["station", "receiver"])))
    rows, windows = [], []
    for number, deployment in enumerate(whole.itertuples()):
        pieces = [(deployment.deployed, deployment.recovered)]
        if (deployment.station, deployment.receiver) in down:
            pieces = _cut(pieces[0], down[deployment.station, deployment.receiver])
        rows += [number] * len(pieces)
        windows += pieces
    deployments = whole.iloc[rows].reset_index(drop=True)
    for column, times in zip(("deployed", "recovered"), zip(*windows, strict=True), strict=True):
        deployments[column] = pd.Series(times, dtype="datetime64[us, UTC]")
    exits, deaf, findings = check_exits(study, deployments, array.site)
    others = [finding for finding in array.findings if finding.check not in EXIT_CHECKS]
    return replace(
        array, deployments=deployments, exits=exits, deaf=deaf, findings=others + findings
    )


def _cut(window: Window, outages: pd.DataFrame) -> list[Window]:
    """What is left of a window. Comparisons with NaT are false, as suits an open end."""
    (since, until), pieces = window, []
    for start, end in zip(outages["start"], outages["end"], strict=True):
        if end <= since or start >= until:
            continue
        if not (start <= since or start == ALWAYS):
            pieces.append((since, start))
        if pd.isna(end) or end >= until:
            return pieces or [(start, start)]
        since = end
    return [*pieces, (since, until)]
