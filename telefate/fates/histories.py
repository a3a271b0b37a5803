"""Fates and tracks turned into the histories that the models fit.

A fish heard at any time in a period was alive when it began, so the interval
from one occasion to the next carries the deaths of the *first* of the two periods.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from telefate.fates.scenarios import DEATHS
from telefate.fates.tracks import Track
from telefate.study.periods import to_days

_SECOND_DAYS = 1 / 86_400


@dataclass(frozen=True)
class Coding:
    """How fates become marks.

    Attributes
    ----------
    edges : of the periods that serve as occasions, in days.
    found_dead : the fate that is marked D, if any. Other deaths are never found again.
    found_at_once : put each D right after the last 1, not where the tag was first found.
    censor_absence : take a fish out of the sample while it is at an exit or beyond.
    """

    edges: np.ndarray
    probation_days: float
    found_dead: str = ""
    found_at_once: bool = False
    censor_absence: bool = True


@dataclass(frozen=True)
class Histories:
    """Marks as `m_array` reads them, with the time that the fish were really at risk.

    Attributes
    ----------
    carried : how many fish the marks carry through each interval.
    days_at_risk : in each interval, counting a fish that died as staying to its end. Over
        `carried`, it is the interval's effective length, which allows for fish that entered,
        left or came back part-way.
    days_followed, emigrants : the time to each fish's loss, and how many left for good.
    """

    marks: list[str]
    carried: np.ndarray
    days_at_risk: np.ndarray
    days_followed: float
    emigrants: int


def build_histories(
    fates: pd.DataFrame, evidence: pd.DataFrame, tracks: dict[str, Track], coding: Coding
) -> Histories:
    """The histories of the fish in `fates` that are not excluded."""
    n_intervals = len(coding.edges) - 2
    marks, days_followed, emigrants = [], 0.0, 0
    carried, days_at_risk = np.zeros((2, n_intervals))
    for fish in _timed_fish(fates[fates["fate"] != "excluded"], evidence, coding):
        track = tracks[fish.name]
        own = _marks(fish, track, coding)
        if not own.strip("0"):
            continue
        marks.append(own)
        edges = coding.edges[: len(own)]
        is_carried, is_counted = _in_sample(own)
        at_risk = edges.clip(fish.entry, max(fish.censored_at, fish.entry))
        carried[: len(own) - 1] += is_carried
        days_at_risk[: len(own) - 1] += _days_inside(fish, track, coding, at_risk) * is_counted
        followed = np.array([fish.entry, min(fish.lost_at, edges[-1])])
        if followed[1] > followed[0]:
            days_followed += _days_inside(fish, track, coding, followed)[0]
            emigrants += bool(fish.fate == "emigrated" and fish.lost_at < edges[-1])
    return Histories(marks, carried, days_at_risk, days_followed, emigrants)


@dataclass(frozen=True)
class _Fish:
    """One fish's fate, as times in days. Those that do not apply are infinite."""

    name: str
    fate: str
    entry: float
    watched_until: float
    lost_at: float
    alive_until: float
    censored_at: float


def _timed_fish(fates: pd.DataFrame, evidence: pd.DataFrame, coding: Coding) -> list[_Fish]:
    facts = evidence.loc[fates.index]
    times = ("released", "watched_until", "last_heard", "still_since")
    rows = fates[["fate", "censor"]].assign(
        date=to_days(fates["date"]),
        by_hand=facts["arrived_by_hand"],
        **{name: to_days(facts[name]) for name in times},
    )
    return [_timed(row, coding) for row in rows.itertuples()]


def _timed(row: Any, coding: Coding) -> _Fish:
    fate = row.fate
    censored_at = {"date": row.date, "last_heard": row.last_heard}.get(row.censor, np.inf)
    if fate == "alive":
        censored_at = np.fmax(censored_at, row.last_heard)
    if not coding.censor_absence and fate != "censored":
        censored_at = np.inf
    alive_until = censored_at
    if fate in DEATHS or fate == "emigrated":
        # Arriving at a receiver is a sighting of a live fish; being found dead by a search is not.
        found_dead = fate in DEATHS and row.by_hand and row.date == row.still_since
        alive_until = min(censored_at, row.date + (-2 if found_dead else 1) * _SECOND_DAYS)
    return _Fish(
        name=row.Index,
        fate=fate,
        entry=max(row.released + coding.probation_days, coding.edges[0]),
        watched_until=row.watched_until + _SECOND_DAYS,
        lost_at=min(row.date, censored_at),
        alive_until=alive_until,
        censored_at=censored_at,
    )


def _marks(fish: _Fish, track: Track, coding: Coding) -> str:
    """One mark for each period that the tag's battery covers whole."""
    n = int(np.searchsorted(coding.edges[1:], fish.watched_until, "right"))

    def period(times: np.ndarray | float) -> Any:
        return np.searchsorted(coding.edges, times, "right") - 1

    live = (track.last >= fish.entry) & (track.first <= fish.alive_until + _SECOND_DAYS)
    seen = track.seen_alive[
        (track.seen_alive >= fish.entry) & (track.seen_alive <= fish.alive_until)
    ]
    marks = np.full(len(coding.edges) + 1, "0")
    marks[period(seen)] = "1"
    if coding.censor_absence:
        # Whether a fish is released again depends on where each period last heard it, and on
        # nothing later; counting only the absences that ended would count only survivors.
        periods, from_end = np.unique(period(track.last[live])[::-1], return_index=True)
        marks[periods] = np.where(track.is_out[live][::-1][from_end], "c", "1")
    else:
        marks[period(track.last[live & (track.role != "outside")])] = "1"
    sighted = np.flatnonzero(marks != "0")
    if not len(sighted):
        return ""
    if np.isfinite(fish.censored_at):
        marks[max(period(fish.censored_at), sighted[-1])] = "c"
    elif fish.fate in DEATHS:
        marks[sighted[-1]] = "1"  # the death counts, even if it was last heard at an exit
        if fish.fate == coding.found_dead:
            # A fish that lived until its date is dead by the next occasion; a tag that a search
            # found then was dead already.
            found = period(fish.lost_at) + (fish.alive_until > fish.lost_at)
            marks[max(0 if coding.found_at_once else found, sighted[-1] + 1)] = "D"
    return "".join(marks[:n])


def _in_sample(marks: str) -> tuple[np.ndarray, np.ndarray]:
    """The intervals that a fish is carried through, and those in which its time at risk counts."""
    symbols = np.array(list(marks))
    marked = np.flatnonzero(symbols != "0")
    latest = np.searchsorted(marked, np.arange(len(marks) - 1), "right") - 1
    released = (latest >= 0) & (symbols[marked[latest]] == "1")
    carried = released & ((latest < len(marked) - 1) | (symbols[:-1] == "1"))
    return carried, carried | (symbols[:-1] == "c")


def _days_inside(fish: _Fish, track: Track, coding: Coding, edges: np.ndarray) -> np.ndarray:
    """The time between successive edges that the fish was not at an exit or beyond."""
    live = track.first <= fish.alive_until + _SECOND_DAYS
    if not coding.censor_absence or not track.is_out[live].any():
        return np.diff(edges)
    times = np.append(track.last[live], max(edges[-1], track.last[live][-1]))
    is_away = track.is_out[live]
    if fish.fate in DEATHS and not np.isfinite(fish.censored_at):
        is_away[-1] = False
    days_away = np.append(0, np.cumsum(np.diff(times) * is_away))
    return np.diff(edges) - np.diff(np.interp(edges, times, days_away))
