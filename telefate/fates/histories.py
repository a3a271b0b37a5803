"""Fates and tracks turned into encounter histories.

A fish heard at any time in a period was alive when it began, so the interval
from one occasion to the next carries the deaths of the *first* of the two periods.

    0  nothing                              1  alive, and in the sample again
    c  alive, and then out of the sample    D  found dead
    X  last heard at an exit                O  heard outside
    R  its harvest was reported
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from telefate.fates.at_risk import (
    SECOND_DAYS,
    FishAtRisk,
    days_inside,
    fish_at_risk,
    spells_inside,
    while_sending,
)
from telefate.fates.tracks import Track
from telefate.vocabulary import DEATH_KINDS, CountsAs

# A live fish goes unheard for a "long silence" less often than this.
_RARE_SILENCE = 0.02


@dataclass(frozen=True, eq=False)
class Coding:
    """How fates become marks.

    Attributes
    ----------
    edges : of the periods that serve as occasions, in days.
    found_dead : the cause of death that is marked D, if any. Other deaths are never found again.
    found_at_once : put each D right after the last 1, not where the tag was first found.
    censor_absence : take a fish out of the sample while it is at an exit or beyond.
    marks_places : use the multistate model's X, O and R as well.
    whole_periods : end a history with the last period that the battery covers whole, even if
        the fish was heard later.
    long_silence : a history that ends in this many zeros is read by the models as a death.
    """

    edges: np.ndarray
    probation_days: float
    found_dead: CountsAs | None = None
    found_at_once: bool = False
    censor_absence: bool = True
    marks_places: bool = False
    whole_periods: bool = True
    long_silence: float = np.inf
    # Most fish have the same fate in every draw, so each is coded once.
    _coded: dict[FishAtRisk, "Histories"] = field(default_factory=dict, init=False, repr=False)

    def period_of(self, times: np.ndarray | float) -> Any:
        return np.searchsorted(self.edges, times, "right") - 1


class Contribution(NamedTuple):
    """What one fish's history gives to the rates.

    Attributes
    ----------
    days : inside the site in each interval, from its first encounter to its loss.
    is_at_risk : whether the models take any time at risk from it.
    lost_in : the interval in which its history ends as a death does; None if it does not.
    followed_until : when the last interval of its history ends.
    """

    days: np.ndarray
    is_at_risk: bool
    lost_in: int | None
    followed_until: float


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
    fish, contributions : whose the marks are, and what each gives.
    """

    marks: list[str]
    carried: np.ndarray
    days_at_risk: np.ndarray
    days_followed: float
    emigrants: int
    fish: list[str] = field(default_factory=list)
    contributions: list[Contribution] = field(default_factory=list)

    @property
    def n_found_dead(self) -> int:
        return sum("D" in marks for marks in self.marks)


def build_histories(
    fates: pd.DataFrame, evidence: pd.DataFrame, tracks: dict[str, Track], coding: Coding
) -> Histories:
    """The histories of the fish in `fates` that are not excluded."""
    parts = []
    for fish in fish_at_risk(fates, evidence, coding.probation_days, coding.edges[0]):
        if not coding.censor_absence:
            fish = fish.at_large()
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
        contributions=[one for part in parts for one in part.contributions],
    )


def long_silence(tracks: Iterable[Track], edges: np.ndarray) -> float:
    """How many periods in a row live fish seldom went unheard, were all equally easy to hear."""
    n_heard = n_between = 0
    for track in tracks:
        periods = np.unique(np.searchsorted(edges, track.last, "right"))
        periods = periods[(periods > 0) & (periods < len(edges))]
        if len(periods) > 1:
            n_heard += len(periods) - 2
            n_between += int(np.ptp(periods)) - 1
    if n_heard == n_between:
        return 1
    if not n_heard:
        return np.inf
    return np.ceil(np.log(_RARE_SILENCE) / np.log1p(-n_heard / n_between))


def _one_history(fish: FishAtRisk, track: Track, coding: Coding) -> Histories:
    fish, marks = _without_false_loss(fish, track, coding)
    carried, days_at_risk, days = np.zeros((3, len(coding.edges) - 2))
    if not marks.strip("0"):
        return Histories([], carried, days_at_risk, 0.0, 0)

    spells = spells_inside(fish, track, np.inf) if coding.censor_absence else [(-np.inf, np.inf)]
    spells = while_sending(spells, _pauses(fish, track, coding))
    n_intervals = len(marks) - 1
    edges = coding.edges[: n_intervals + 1]
    carried[:n_intervals], is_counted = _in_sample(marks)
    edges_in_sample = edges.clip(fish.entry, max(fish.censored_at, fish.entry))
    days_at_risk[:n_intervals] = days_inside(spells, edges_in_sample) * is_counted

    followed_until = max(min(fish.lost_at, edges[-1]), fish.entry)
    days[:n_intervals] = days_inside(spells, edges.clip(fish.entry, followed_until))
    days_followed = days.sum()
    left = fish.fate == "emigrated" and fish.entry < fish.lost_at < edges[-1]

    lost_in = _interval_of_loss(fish, marks, coding)
    days[: len(marks) - len(marks.lstrip("0"))] = 0
    if lost_in is not None:
        days[lost_in + 1 :] = 0
    given = Contribution(days, bool(carried.any() or days_at_risk.any()), lost_in, edges[-1])
    return Histories([marks], carried, days_at_risk, days_followed, int(left), [fish.name], [given])


def _interval_of_loss(fish: FishAtRisk, marks: str, coding: Coding) -> int | None:
    """Where a fish that died, or may have, is found dead or is released and never found again."""
    is_loss = fish.fate in (*DEATH_KINDS, "unknown") and np.isinf(fish.censored_at)
    last = len(marks.rstrip("0")) - 1
    dated_in = int(coding.period_of(fish.lost_at))
    if not is_loss:
        return None
    if marks[last] in "DR":
        return max(min(dated_in, last - 1), len(marks[:last].rstrip("0")) - 1)
    last_interval = len(marks) - 2
    if marks[last] not in "1X" or last > last_interval:
        return None
    # A search dates a death late, so the loss of a tag that it found afterwards is in time.
    if dated_in > last_interval and not fish.is_dated_by_search:
        return None
    return max(min(dated_in, last_interval), last)


def _marks(fish: FishAtRisk, track: Track, coding: Coding) -> str:
    """One mark for each period that the tag's battery covers whole."""
    marks = _live_marks(fish, track, coding)
    _mark_pauses(marks, fish, track, coding)
    encounters = np.flatnonzero(marks != "0")
    if not len(encounters):
        return ""
    last = encounters[-1]
    n_periods = int(np.searchsorted(coding.edges[1:], fish.watched_until + SECOND_DAYS, "right"))
    if not coding.whole_periods:
        n_periods = min(max(n_periods, last + 1), len(coding.edges) - 1)
    dies_later = fish.is_stated and coding.period_of(fish.lost_at) >= n_periods - 1

    if np.isfinite(fish.censored_at):
        marks[max(coding.period_of(fish.censored_at), last)] = "c"
    elif fish.fate in DEATH_KINDS and not (dies_later and coding.whole_periods):
        if fish.is_chosen_death or (fish.is_found_inside and marks[last] in "cO"):
            marks[last] = "1"
        if marks[last] in "1X":
            _mark_death(marks, last, fish, coding)
    return "".join(marks[:n_periods])


def _without_false_loss(fish: FishAtRisk, track: Track, coding: Coding) -> tuple[FishAtRisk, str]:
    """A fish and its marks, with no final zeros if it is known to have outlived them.

    The models would read those as a death, and most often as harvest.
    """
    marks = _marks(fish, track, coding)
    n_zeros = len(marks) - len(marks.rstrip("0"))
    if not n_zeros or not marks.rstrip("0").endswith("1"):
        return fish, marks
    last_occasion, end = coding.edges[len(marks) - 1], coding.edges[len(marks)]
    is_vouched_for = (fish.is_stated and fish.lost_at >= last_occasion) or (
        end <= track.last_seen_alive <= fish.alive_until
    )
    heard_alive = track.last[track.first <= fish.alive_until + SECOND_DAYS]
    if (heard_alive >= end).any():
        # The models expect short silences, so to fill those in would make survival too high.
        is_filled = is_vouched_for or n_zeros >= coding.long_silence
        return fish, marks[:-1] + "1" if is_filled else marks
    if not is_vouched_for:
        return fish, marks
    # Its tag may have failed, so a death in that silence could not have been dated.
    signs = np.append(heard_alive, track.seen_alive)
    fish = fish._replace(fate="censored", censored_at=signs[signs < end].max())
    return fish, _marks(fish, track, coding)


def _live_marks(fish: FishAtRisk, track: Track, coding: Coding) -> np.ndarray:
    """The periods in which a fish was heard or seen alive. Two spare ones take later events."""
    marks = np.full(len(coding.edges) + 1, "0")
    is_seen = (track.seen_alive >= fish.entry) & (track.seen_alive <= fish.alive_until)
    marks[coding.period_of(track.seen_alive[is_seen])] = "1"

    is_live = (track.last >= fish.entry) & (track.first <= fish.alive_until + SECOND_DAYS)
    heard_in, role = coding.period_of(track.last[is_live]), track.role[is_live]
    if not coding.censor_absence and not coding.marks_places:
        marks[heard_in[role != "outside"]] = "1"
        return marks

    # Whether a fish is released again depends on where each period last heard it, and on
    # nothing later; counting only the absences that ended would count only survivors.
    periods, last_from_end = np.unique(heard_in[::-1], return_index=True)
    ends_away = track.is_out[is_live][::-1][last_from_end]
    if coding.marks_places:
        was_at_exit = np.isin(periods, heard_in[role == "exit"])
        marks[periods] = np.where(ends_away, np.where(was_at_exit, "X", "O"), "1")
    else:
        marks[periods] = np.where(ends_away, "c", "1")
    return marks


def _pauses(fish: FishAtRisk, track: Track, coding: Coding) -> np.ndarray:
    """The pauses that a fish outlasted, each from the last period that its tag covered whole."""
    starts, ends = track.pauses.out_of_sample(fish.probation_days).T
    last_whole = (coding.period_of(starts + SECOND_DAYS) - 1).clip(0, len(coding.edges) - 1)
    spans = np.column_stack([np.minimum(coding.edges[last_whole], starts), ends])
    return spans[ends <= fish.watched_until]


def _mark_pauses(marks: np.ndarray, fish: FishAtRisk, track: Track, coding: Coding) -> None:
    """Take a fish out of the sample before each pause, until it is heard after it."""
    for start, end in _pauses(fish, track, coding):
        leaves_in = max(coding.period_of(start), 0)
        back_in = coding.period_of(track.last[track.last >= end].min(initial=np.inf))
        was_in_sample = "".join(marks[:leaves_in]).rstrip("0").endswith(("1", "X"))
        marks[leaves_in:back_in] = "0"
        if was_in_sample and leaves_in < back_in:
            marks[leaves_in] = "c"


def _mark_death(marks: np.ndarray, last: int, fish: FishAtRisk, coding: Coding) -> None:
    """Mark what was observed of a death, after the last encounter at `last`."""
    died_in = coding.period_of(fish.lost_at)
    # A fish that lived until its date is dead by the next occasion; a tag that a search
    # found then was dead already.
    dead_by = died_in + 1 if fish.alive_until > fish.lost_at else died_in
    found_in = max(dead_by, last + 1)
    if fish.fate == coding.found_dead:
        marks[last + 1 if coding.found_at_once else found_in] = "D"
    elif fish.fate == "harvested" and coding.marks_places and not fish.is_chosen:
        marks[found_in] = "R"
    elif fish.fate == "harvested":
        marks[max(died_in, last)] = "1"  # alive on the day it was caught


def _in_sample(marks: str) -> tuple[np.ndarray, np.ndarray]:
    """The intervals that a fish is carried through, and those in which its time at risk counts."""
    symbols = np.array(list(marks))
    marked = np.flatnonzero(symbols != "0")
    is_release = (symbols == "1") | (symbols == "X")
    # For each interval, which of the marks came last before it.
    latest = np.searchsorted(marked, np.arange(len(marks) - 1), "right") - 1
    follows_release = (latest >= 0) & is_release[marked[latest]]
    is_found_later = latest < len(marked) - 1
    carried = follows_release & (is_found_later | is_release[:-1])
    return carried, carried | (symbols[:-1] == "c")
