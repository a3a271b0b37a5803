"""Stations that log nothing for far longer than is their habit, while the array goes on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from telefate.effort.outages import times_by_receiver, windows_of
from telefate.ingest.reduced import ReducedDetections
from telefate.study.periods import day_of, to_days
from telefate.study.study import Study, day_starts

LAST_DAYS = 14
FISH_LOST_TOGETHER = 3
_SHORTEST_DAYS = 2 * LAST_DAYS
_LEAST_DAYS_HEARD = 10
_COLUMNS = ("station", "start", "end", "usual_days", "to_the_end", "fish_lost")


class _Days(NamedTuple):
    """The days on which a station had a receiver, logged a detection, and wrote a daily record."""

    deployed: np.ndarray
    logged: np.ndarray
    vouched: np.ndarray


class _Lull(NamedTuple):
    """A run of days with no detection: its first, the one after it, how many of them count, and
    the other lull that it is judged against."""

    first: int
    after: int
    days: int
    usual_days: int


def find_silences(
    study: Study,
    deployments: pd.DataFrame,
    reduced: ReducedDetections,
    heard: dict[str, np.ndarray],
) -> pd.DataFrame:
    """Each unusual silence that touches the study. Times are in days.

    Returns station (empty for the whole array), start, end, usual_days (the lull it was
    judged against), to_the_end (of the array's data) and fish_lost (how many the station had
    heard in the 14 days before). `heard` has each receiver's logged days.
    """
    anything = np.concatenate([to_days(reduced.search_days), *heard.values()])
    edges = _day_edges(anything, study.zone)
    active = _marked(anything, edges)
    running = times_by_receiver(reduced.events[reduced.events["kind"] == "running"], "time")
    stations = dict(list(windows_of(deployments).groupby("station")))
    days_of = {
        name: _station_days(windows, edges, heard, running) for name, windows in stations.items()
    }
    n_stations = np.zeros((len(_Days._fields), len(active)), int)
    for days in days_of.values():
        n_stations += np.array(days)
    array = _Days(*n_stations)
    awake, rows = _awake(active), list[tuple]()
    for station, days in days_of.items():
        in_bay = bool((stations[station]["role"] == "bay").all())
        others = (array.logged - days.logged) / np.maximum(array.deployed - days.deployed, 1)
        days = days._replace(deployed=days.deployed & (awake | days.logged))
        for lull in _long_lulls(days, in_bay):
            start, end = edges[[lull.first, lull.after]]
            fish_lost = _fish_before(reduced.residences, station, start)
            lost_together = in_bay and fish_lost >= FISH_LOST_TOGETHER
            to_the_end = not days.logged[lull.after :].any()
            if (lost_together and to_the_end) or _is_missed(lull, days, others, in_bay):
                rows.append((station, start, end, lull.usual_days, to_the_end, fish_lost))
    whole = _Days((array.deployed > 0) | active, active, array.vouched > 0)
    for lull in _long_lulls(whole, True):
        if _is_missed(lull, whole, np.ones(len(active)), True):
            rows.append(("", edges[lull.first], edges[lull.after], lull.usual_days, False, 0))
    silences = pd.DataFrame(rows, columns=_COLUMNS)
    after_start = silences["end"] > day_of(study.start)
    return silences[after_start & (silences["start"] < day_of(study.end) - LAST_DAYS)]


def _day_edges(times: np.ndarray, timezone: str) -> np.ndarray:
    """The bounds of the local days from the first of these days' starts to the last."""
    ends = pd.to_datetime([times.min() + 0.5, times.max() + 1.5], unit="D", utc=True)
    first, after = ends.tz_convert(timezone).tz_localize(None).normalize()
    return to_days(day_starts(pd.date_range(first, after), timezone))


def _marked(times: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.histogram(times, edges)[0] > 0


def _awake(active: np.ndarray) -> np.ndarray:
    """The days outside the whole array's long lulls, when no one station can be blamed."""
    days = np.flatnonzero(active)
    gaps = np.diff(days, append=days[-1] + 1)
    return active | np.repeat(gaps <= max(LAST_DAYS, 2 * np.median(gaps)), gaps)


def _station_days(
    windows: pd.DataFrame,
    edges: np.ndarray,
    heard: dict[str, np.ndarray],
    running: dict[str, np.ndarray],
) -> _Days:
    days = np.zeros((3, len(edges) - 1), bool)
    for unit, since, until in zip(windows["unit"], windows["since"], windows["until"], strict=True):
        deployed = (edges[1:] > since) & (edges[:-1] < until) & (since < until)
        logged, vouched = (_marked(by.get(unit, np.zeros(0)), edges) for by in (heard, running))
        days |= [deployed, deployed & logged, deployed & vouched]
    return _Days(*days)


def _long_lulls(days: _Days, in_bay: bool) -> Iterator[_Lull]:
    """The lulls over twice as long as the others. Daily records excuse the days they vouch for."""
    logged, span = np.flatnonzero(days.logged), np.flatnonzero(days.deployed)
    if not len(logged):
        return
    firsts, afters = np.append(span[0], logged + 1), np.append(logged, span[-1] + 1)
    clocks = np.cumsum([days.deployed, days.deployed & ~days.vouched], axis=1)
    clocks = np.pad(clocks, ((0, 0), (1, 0)))
    lengths, unexcused = clocks[:, afters] - clocks[:, firsts]
    # Fish come to exits and creeks in seasons, so there the wait for the first is a habit too.
    habit = np.arange(len(lengths))[1:-1] if in_bay else np.arange(len(lengths))
    # At a station that logs on most days, two other failures must not excuse a third.
    n_excused = 2 if len(logged) > len(span) / 2 else 0
    for n in np.flatnonzero(unexcused > _SHORTEST_DAYS):
        usual = int(np.sort(lengths[habit[habit != n]])[::-1][n_excused:].max(initial=0))
        if unexcused[n] > 2 * usual:
            yield _Lull(firsts[n], afters[n], unexcused[n], usual)


def _is_missed(lull: _Lull, days: _Days, others: np.ndarray, in_bay: bool) -> bool:
    """Whether the station's own logs, and the other stations' in the lull, promised detections.

    `others` is the share of them that logged on each day. Where it falls, fish have grown
    scarce, and the lull counts for less.
    """
    within = np.zeros(len(others), bool)
    within[lull.first : lull.after] = True
    rest, n_logged = days.deployed & ~within, days.logged.sum()
    usually = others[rest].mean()
    scarcity = min(others[days.deployed & within].mean() / usually, 1) if usually else 1
    length = lull.days * scarcity
    return bool(
        length > 3 * lull.usual_days
        and min(n_logged, length * n_logged / rest.sum()) >= _LEAST_DAYS_HEARD
        and (in_bay or rest.sum() >= _SHORTEST_DAYS)
    )


def _fish_before(residences: pd.DataFrame, station: str, time: float) -> int:
    at_station = residences[residences["station"] == station]
    last = to_days(at_station["last"])
    return int(at_station["fish"][(last < time) & (last > time - LAST_DAYS - 1)].nunique())
