"""When a deployed receiver was not listening, by its own events. Times are in days."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from telefate.ingest.match import listed_receivers
from telefate.ingest.reduced import ReducedDetections
from telefate.study.periods import to_days, to_local
from telefate.tables.values import split_serial

# Events of one instant happen in this order.
_KINDS = ("running", "stopped", "offloaded", "started")
_LEAST_DAILY_RECORDS = 3
# Daily records are written at no fixed hour, so only a longer gap proves that one is missing.
_DAILY_GAP_DAYS = 2
_SHORTEST_DAYS = 1 / 24
_NONE = np.zeros(0)

_Span = tuple[float, float, str]


def windows_of(deployments: pd.DataFrame) -> pd.DataFrame:
    """The deployments with `since` and `until` (infinite if open), and `unit`: the receiver as a
    `ReducedDetections` names it."""
    return deployments.assign(
        unit=listed_receivers(deployments["receiver"].tolist(), deployments),
        since=np.nan_to_num(to_days(deployments["deployed"]), nan=-np.inf),
        until=np.nan_to_num(to_days(deployments["recovered"]), nan=np.inf),
    )


def times_by_receiver(rows: pd.DataFrame, column: str) -> dict[str, np.ndarray]:
    """Each receiver's distinct times, in order."""
    times = to_days(rows[column])
    return {
        name: np.unique(times[positions])
        for name, positions in rows.groupby("receiver").indices.items()
    }


def named_downloads(account: pd.DataFrame, receivers: Iterable[str]) -> dict[str, np.ndarray]:
    """For each receiver whose serial is in the names of logs, the day that each name gives, or NaN.

    VUE and Fathom name a log after its receiver and the day of its offload.
    """
    names = account["file"].astype("str")
    stamps = names.str.extract(r".*_(\d{8})(?!\d)", expand=False)
    days = to_days(pd.to_datetime(stamps, format="%Y%m%d", errors="coerce", utc=True))
    by_word = defaultdict(list)
    for name, day in zip(names, days, strict=True):
        # The number after the day counts the day's downloads, and is no serial.
        for word in re.findall(r"[0-9a-z]+", re.sub(r"_\d{8}_\d+", "_", name.lower())):
            by_word[word.lstrip("0")].append(day)
    serials = {receiver: split_serial(receiver)[1].lstrip("0") for receiver in receivers}
    return {name: np.array(by_word[word]) for name, word in serials.items() if word in by_word}


def find_outages(
    reduced: ReducedDetections, deployments: pd.DataFrame, heard: dict[str, np.ndarray]
) -> pd.DataFrame:
    """Station, receiver, row, start, end (NaT if open) and cause of each outage in a deployment.

    The cause is `stopped`, `offloaded` or `no_daily_records`. `heard` has the logged days.
    """
    windows, rows = windows_of(deployments), []
    empty = named_downloads(reduced.account[reduced.account["rows"] == 0], windows["unit"])
    for receiver, events in reduced.events.groupby("receiver"):
        spans = _joined(_outages(events, heard.get(receiver, _NONE), empty.get(receiver, _NONE)))
        for deployment in windows[windows["unit"] == receiver].itertuples():
            for since, until, cause in spans:
                start, end = max(since, deployment.since), min(until, deployment.until)
                if end - start >= _SHORTEST_DAYS:
                    place = deployment.station, deployment.receiver, deployment.row
                    rows.append((*place, start, end, cause))
    return outage_table(rows)


def outage_table(rows: list[tuple]) -> pd.DataFrame:
    """The table of `find_outages`, from rows whose times are in days."""
    table = pd.DataFrame(rows, columns=["station", "receiver", "row", "start", "end", "cause"])
    for name in ("start", "end"):
        table[name] = to_local(table[name].astype(float).replace(np.inf, np.nan), "UTC")
    return table.sort_values(["station", "start", "receiver"], ignore_index=True)


def _joined(spans: Iterable[_Span]) -> list[_Span]:
    joined: list[_Span] = []
    for start, end, cause in spans:
        if joined and joined[-1][1:] == (start, cause):
            start = joined.pop()[0]
        joined.append((start, end, cause))
    return joined


def _in_order(events: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Times and kinds, less the readings that are written as part of a start or an offload."""
    times, kinds = to_days(events["time"]), events["kind"].to_numpy(object)
    order = np.lexsort((pd.Index(_KINDS).get_indexer(kinds), times))
    times, kinds = times[order], kinds[order]
    handled = times[(kinds == "started") | (kinds == "offloaded")]
    before, after = np.searchsorted(handled, [times - _SHORTEST_DAYS, times + _SHORTEST_DAYS])
    kept = (kinds != "running") | (before == after)
    return times[kept], kinds[kept]


def _outages(events: pd.DataFrame, heard: np.ndarray, downloads: np.ndarray) -> Iterator[_Span]:
    """One receiver's outages: the gaps between its events that nothing else accounts for."""
    times, kinds = _in_order(events)
    offloads = times[kinds == "offloaded"]
    # An empty log with no offload among the events shows that its events are merely missing.
    downloads = downloads[(np.abs(downloads[:, None] - offloads) > 2).all(axis=1)]
    daily = _writes_daily(times[kinds == "running"])
    is_stopped = False
    for time, kind, until, next_kind in zip(
        times, kinds, [*times[1:], np.inf], [*kinds[1:], ""], strict=True
    ):
        is_stopped = kind == "stopped" or (is_stopped and kind == "offloaded")
        if kind == "offloaded" and ((downloads > time) & (downloads < until + 1)).any():
            continue
        if kind == "offloaded" and (is_stopped or next_kind in ("started", "")):
            start, cause = time, "offloaded"
        elif kind == "stopped":
            start, cause = time, "stopped"
        elif daily and until - time > _DAILY_GAP_DAYS:
            start, cause = time + 1, "no_daily_records"
        else:
            continue
        # A receiver that comes back writes its first daily record up to a day later.
        back = until - 1 if next_kind == "running" else until
        during = heard[(heard + 1 > start) & (heard < until)]
        later = during[during >= start]
        if cause == "stopped" or not (later + 1 <= back).any():
            start = during[during < start].max(initial=start - 1) + 1
            yield start, later.min(initial=until), cause
        is_stopped = is_stopped and not len(later)


def _writes_daily(running: np.ndarray) -> bool:
    days = np.unique(np.floor(running))
    return len(days) >= _LEAST_DAILY_RECORDS and bool(np.median(np.diff(days)) == 1)
