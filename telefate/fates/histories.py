"""Fates and tracks turned into the histories that the models fit.

A fish heard at any time in a period was alive when it began, so the interval
from one occasion to the next carries the deaths of the *first* of the two periods.
"""

from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from telefate.fates.scenarios import DEATHS
from telefate.fates.tracks import Track
from telefate.study.periods import to_days

SECOND_DAYS = 1 / 86_400


@dataclass(frozen=True)
class Coding:
    """How fates become marks.

    Attributes
    ----------
    edges : of the periods that serve as occasions, in days.
    found_dead : the fate that is marked D, if any. Other deaths are never found again.
    found_at_once : put each D right after the last 1, not where the tag was first found.
    censor_absence : take a fish out of the sample while it is at an exit or beyond.
    marks_places : use the multistate model's X, O and R as well.
    whole_periods : end a history with the last period that the battery covers whole, even if
        the fish was heard later.
    """

    edges: np.ndarray
    probation_days: float
    found_dead: str = ""
    found_at_once: bool = False
    censor_absence: bool = True
    marks_places: bool = False
    whole_periods: bool = True
    # Most fish have the same fate in every draw, so each is coded once.
    _coded: dict["_Fish", "Histories"] = field(default_factory=dict, init=False, repr=False)


@dataclass(frozen=True)
class Histories:
    """Marks as `m_array` reads them, with the time that the fish were really at risk.

    Attributes
    ----------
    carried : how many fish the marks carry through each interval.
    days_at_risk : in each interval, counting a fish that died as staying to its end. Over
        `carried`, it is the interval's effective length, which allows for fish that entered,
        left or came back part-way.
    fish : whose the marks are.
    days_followed, emigrants : the time to each fish's loss, and how many left for good.
    """

    marks: list[str]
    carried: np.ndarray
    days_at_risk: np.ndarray
    days_followed: float
    emigrants: int
    fish: list[str] = field(default_factory=list)


def build_histories(
    fates: pd.DataFrame, evidence: pd.DataFrame, tracks: dict[str, Track], coding: Coding
) -> Histories:
    """The histories of the fish in `fates` that are not excluded."""
    parts = []
    for fish in _timed_fish(fates, evidence, coding):
        if fish not in coding._coded:
            coding._coded[fish] = _one_history(fish, tracks[fish.name], coding)
        parts.append(coding._coded[fish])
    nobody = np.zeros(len(coding.edges) - 2)
    return Histories(
        marks=[marks for part in parts for marks in part.marks],
        carried=sum((part.carried for part in parts), nobody),
        days_at_risk=sum((part.days_at_risk for part in parts), nobody),
        days_followed=sum(part.days_followed for part in parts),
        emigrants=sum(part.emigrants for part in parts),
        fish=[name for part in parts for name in part.fish],
    )


class _Fish(NamedTuple):
    """One fish's fate, as times in days. Those that do not apply are infinite.

    Time at an exit or beyond is not at risk, so a death that follows it is not counted
    either, unless an override or a scenario `insists` on that death.
    """

    name: str
    fate: str
    entry: float
    watched_until: float
    lost_at: float
    alive_until: float
    censored_at: float
    insists: bool


def _timed_fish(fates: pd.DataFrame, evidence: pd.DataFrame, coding: Coding) -> list[_Fish]:
    rows = evidence.index.get_indexer(fates.index)
    times = ("released", "watched_until", "last_heard", "still_since")
    columns = {name: to_days(evidence[name])[rows] for name in times} | {
        "name": fates.index.tolist(),
        "fate": fates["fate"].tolist(),
        "censor": fates["censor"].tolist(),
        "date": to_days(fates["date"]),
        "is_chosen": (fates["rule"] == "scenario").to_numpy()
        | (evidence["override"] != "").to_numpy()[rows],
        "by_hand": evidence["arrived_by_hand"].to_numpy()[rows],
    }
    fish = (
        SimpleNamespace(**dict(zip(columns, row, strict=True)))
        for row in zip(*columns.values(), strict=True)
    )
    return [_timed(row, coding) for row in fish if row.fate != "excluded"]


def _timed(row: SimpleNamespace, coding: Coding) -> _Fish:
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
        alive_until = min(censored_at, row.date + (-2 if found_dead else 1) * SECOND_DAYS)
    return _Fish(
        name=row.name,
        fate=fate,
        entry=max(row.released + coding.probation_days, coding.edges[0]),
        watched_until=row.watched_until + SECOND_DAYS,
        lost_at=min(row.date, censored_at),
        alive_until=alive_until,
        censored_at=censored_at,
        insists=bool(row.is_chosen and fate in DEATHS),
    )


def _one_history(fish: _Fish, track: Track, coding: Coding) -> Histories:
    marks = _marks(fish, track, coding)
    carried, days_at_risk = np.zeros((2, len(coding.edges) - 2))
    if not marks.strip("0"):
        return Histories([], carried, days_at_risk, 0.0, 0)
    n = len(marks) - 1
    edges = coding.edges[: n + 1]
    carried[:n], is_counted = _in_sample(marks)
    at_risk = edges.clip(fish.entry, max(fish.censored_at, fish.entry))
    days_at_risk[:n] = _days_inside(fish, track, coding, at_risk) * is_counted
    followed = np.array([fish.entry, max(min(fish.lost_at, edges[-1]), fish.entry)])
    left = fish.fate == "emigrated" and fish.entry < fish.lost_at < edges[-1]
    days_followed = _days_inside(fish, track, coding, followed)[0]
    return Histories([marks], carried, days_at_risk, days_followed, int(left), [fish.name])


def _marks(fish: _Fish, track: Track, coding: Coding) -> str:
    """One mark for each period that the tag's battery covers whole."""
    n = int(np.searchsorted(coding.edges[1:], fish.watched_until, "right"))

    def period(times: np.ndarray | float) -> Any:
        return np.searchsorted(coding.edges, times, "right") - 1

    live = (track.last >= fish.entry) & (track.first <= fish.alive_until + SECOND_DAYS)
    seen = track.seen_alive[
        (track.seen_alive >= fish.entry) & (track.seen_alive <= fish.alive_until)
    ]
    marks = np.full(len(coding.edges) + 1, "0")
    marks[period(seen)] = "1"
    heard_in = period(track.last[live])
    if coding.censor_absence or coding.marks_places:
        # Whether a fish is released again depends on where each period last heard it, and on
        # nothing later; counting only the absences that ended would count only survivors.
        periods, from_end = np.unique(heard_in[::-1], return_index=True)
        at_exit = np.isin(periods, heard_in[track.role[live] == "exit"])
        out = np.where(at_exit, "X", "O") if coding.marks_places else "c"
        marks[periods] = np.where(track.is_out[live][::-1][from_end], out, "1")
    else:
        marks[heard_in[track.role[live] != "outside"]] = "1"
    sighted = np.flatnonzero(marks != "0")
    if not len(sighted):
        return ""
    if np.isfinite(fish.censored_at):
        marks[max(period(fish.censored_at), sighted[-1])] = "c"
    elif fish.insists or (fish.fate in DEATHS and marks[sighted[-1]] in "1X"):
        marks[sighted[-1]] = "1" if fish.insists else marks[sighted[-1]]
        # A fish that lived until its date is dead by the next occasion; a tag that a search
        # found then was dead already.
        found = period(fish.lost_at) + (fish.alive_until > fish.lost_at)
        if fish.fate == coding.found_dead:
            marks[max(0 if coding.found_at_once else found, sighted[-1] + 1)] = "D"
        elif fish.fate == "harvested" and coding.marks_places and not fish.insists:
            marks[max(found, sighted[-1] + 1)] = "R"
        elif fish.fate == "harvested":
            marks[max(period(fish.lost_at), sighted[-1])] = "1"  # alive on the day it was caught
    n = n if coding.whole_periods else min(max(n, sighted[-1] + 1), len(coding.edges) - 1)
    return "".join(marks[:n])


def _in_sample(marks: str) -> tuple[np.ndarray, np.ndarray]:
    """The intervals that a fish is carried through, and those in which its time at risk counts."""
    symbols = np.array(list(marks))
    marked = np.flatnonzero(symbols != "0")
    latest = np.searchsorted(marked, np.arange(len(marks) - 1), "right") - 1
    is_release = (symbols == "1") | (symbols == "X")
    released = (latest >= 0) & is_release[marked[latest]]
    carried = released & ((latest < len(marked) - 1) | is_release[:-1])
    return carried, carried | (symbols[:-1] == "c")


def _days_inside(fish: _Fish, track: Track, coding: Coding, edges: np.ndarray) -> np.ndarray:
    """The time between successive edges that the fish was not at an exit or beyond."""
    live = track.first <= fish.alive_until + SECOND_DAYS
    if not coding.censor_absence or not track.is_out[live].any():
        return np.diff(edges)
    times = np.append(track.last[live], max(edges[-1], track.last[live][-1]))
    is_away = track.is_out[live]
    if fish.insists:
        is_away[-1] = False
    days_away = np.append(0, np.cumsum(np.diff(times) * is_away))
    return np.diff(edges) - np.diff(np.interp(edges, times, days_away))
