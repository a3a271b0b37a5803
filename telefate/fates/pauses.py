"""The times in which a fish's tags did not send, as they bear on its fate. Times are in days."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from telefate.problems import Finding, listed
from telefate.study.periods import to_days
from telefate.study.study import Study

# The rules and encounter histories take a shorter pause as they do any short silence.
_LONG_PAUSE_DAYS = 21
# A tag's clock runs from its activation, which is seldom recorded to the day.
_SLACK_DAYS = 3
_NOTHING = partial(np.zeros, 0)


@dataclass(frozen=True)
class Pauses:
    """One fish's pauses, in order. One that `ends_in_release` ends with its next tagging."""

    start: np.ndarray = field(default_factory=_NOTHING)
    end: np.ndarray = field(default_factory=_NOTHING)
    ends_in_release: np.ndarray = field(default_factory=partial(np.zeros, 0, bool))

    def only(self, kept: np.ndarray) -> Self:
        return type(self)(self.start[kept], self.end[kept], self.ends_in_release[kept])

    def holds(self, times: np.ndarray) -> np.ndarray:
        """Whether each time is in a pause."""
        edges = np.column_stack([self.start, self.end]).ravel()
        return np.searchsorted(edges, times, "right") % 2 == 1

    def days_before(self, times: np.ndarray) -> np.ndarray:
        """The total time that was paused before each of these."""
        return (times[:, None].clip(self.start, self.end) - self.start).sum(axis=1)

    def first_sent(self, released: float) -> float:
        """When the fish's tag began to send."""
        return float(self.end[self.start <= released].max(initial=released))

    def last_sent(self, until: float) -> float:
        """The last time, up to this one, at which a tag was sending."""
        return float(self.start[(self.start < until) & (until <= self.end)].min(initial=until))

    def out_of_sample(self, probation_days: float) -> np.ndarray:
        """The start and end of each long pause, with the probation after a new tagging."""
        spans = np.column_stack([self.start, self.end + probation_days * self.ends_in_release])
        return spans[self.end - self.start >= _LONG_PAUSE_DAYS]

    def end_of_spell(self, released: float, last_heard: float, probation_days: float) -> float:
        """When the long pause began that the fish was not heard to outlast; infinite if none."""
        starts, ends = self.out_of_sample(probation_days).T
        return float(starts[(starts > released) & ~(last_heard >= ends)].min(initial=np.inf))


def pauses_by_fish(study: Study, residences: pd.DataFrame) -> dict[str, Pauses]:
    """For the fish that have any. A duty cycle that a tag's detections contradict is dropped."""
    return {
        fish: pauses.only(pauses.ends_in_release) if is_contradicted else pauses
        for fish, pauses, is_contradicted in _stated(study, residences)
    }


def heard_in_pauses(study: Study, residences: pd.DataFrame) -> list[Finding]:
    fish = [fish for fish, _, is_contradicted in _stated(study, residences) if is_contradicted]
    message = (
        f"{len(fish)} tag(s) were heard when the tag table has them off: {listed(fish)}. Their "
        "duty cycles and delayed starts were not used, so a real pause may pass for a loss. Check "
        "those steps, and give `activated` if a tag was started before its release."
    )
    file = study.name_of(study.files["tags"]) if fish else ""
    return [Finding("warning", "heard_while_off", message, file)] if fish else []


def _stated(study: Study, residences: pd.DataFrame) -> Iterator[tuple[str, Pauses, bool]]:
    heard = residences[residences["fish"].isin(study.pauses["fish"])]
    times = pd.Series(to_days(heard["first"])).groupby(heard["fish"].to_numpy(object))
    times_of = {fish: days.to_numpy() for fish, days in times}
    for fish, rows in study.pauses.groupby("fish"):
        pauses = Pauses(
            to_days(rows["start"]), to_days(rows["end"]), rows["ends_in_release"].to_numpy()
        )
        days = times_of.get(fish, _NOTHING())[:, None]
        is_inside = (days > pauses.start + _SLACK_DAYS) & (days < pauses.end - _SLACK_DAYS)
        # One such day could be a false detection.
        yield fish, pauses, len(np.unique(days[is_inside.any(axis=1)] // 1)) > 1
