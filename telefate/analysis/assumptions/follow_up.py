"""When each fish was followed and how it was lost, and whether losses crowd together."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from telefate.analysis.draws import Draw
from telefate.study.periods import is_open, to_days
from telefate.study.settings import Seasons
from telefate.vocabulary import BY_RULES, DEATHS, HARVESTS

VANISHED, LAY_STILL, CAUGHT, LEFT = "vanished", "lay still", "caught", "left"
DEATH_SIGNS = (VANISHED, LAY_STILL, CAUGHT)


class Excess(NamedTuple):
    """The losses in part of the time at risk, against those that the rest would predict.

    `p` is the probability of so many or more, were the rate the same throughout.
    """

    n: int
    n_in_all: int
    share_of_time: float

    @property
    def expected(self) -> float:
        return (self.n_in_all - self.n) * self.share_of_time / max(1 - self.share_of_time, 1e-9)

    @property
    def ratio(self) -> float:
        return self.n / max(self.expected, 1e-9)

    @property
    def p(self) -> float:
        return float(bdtrc(self.n - 1, self.n_in_all, min(self.share_of_time, 1)))


class PileUp(NamedTuple):
    """The span that holds the most unlikely number of losses. `p` allows for the search."""

    first: int
    last: int
    excess: Excess
    p: float


@dataclass(frozen=True)
class FollowUp:
    """By fish, in days since 1970: its release, and the span in which a loss could be judged.

    `loss` is the sign that ended the span: one of `DEATH_SIGNS`, `LEFT`, or empty.
    """

    released: np.ndarray
    start: np.ndarray
    end: np.ndarray
    loss: np.ndarray
    seasons: Seasons | None

    @cached_property
    def days(self) -> np.ndarray:
        return np.arange(self.start.min(), self.end.max() + 1) if len(self.start) else self.start

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.days.astype("datetime64[D]"))

    @cached_property
    def is_open(self) -> np.ndarray:
        return is_open(self.dates, self.seasons)

    @cached_property
    def at_risk(self) -> np.ndarray:
        return _at_risk(self.start, self.end, self.days)

    def losses(self, *signs: str) -> np.ndarray:
        """How many there were on each of `days`."""
        ends = self.end[np.isin(self.loss, signs)]
        return np.bincount(np.searchsorted(self.days, ends), minlength=len(self.days))

    def excess(self, signs: tuple[str, ...], part: np.ndarray, among: np.ndarray | bool) -> Excess:
        """That on the days marked by `part`, against the others marked by `among`."""
        losses, at_risk = self.losses(*signs) * among, self.at_risk * among
        share = at_risk[part].sum() / max(at_risk.sum(), 1)
        return Excess(int(losses[part].sum()), int(losses.sum()), share)

    def early_excess(self, signs: tuple[str, ...], n_days: float) -> Excess:
        """That in the first days after release, with each season weighted by its rate of loss."""
        losses, weight = self.losses(*signs), np.zeros(len(self.days))
        for season in (self.is_open, ~self.is_open):
            weight[season] = (losses[season].sum() + 1) / max(self.at_risk[season].sum(), 1)
        early_end = np.minimum(self.end, self.released + int(n_days))
        is_followed = early_end >= self.start
        early = _at_risk(self.start[is_followed], early_end[is_followed], self.days)
        n_early = (np.isin(self.loss, signs) & (self.end == early_end)).sum()
        return Excess(int(n_early), int(losses.sum()), early @ weight / (self.at_risk @ weight))

    def pile_up(self, signs: tuple[str, ...], *, by_age: bool) -> PileUp | None:
        """By date, or by days since release. None if there are no such losses."""
        start, end = (days - self.released * by_age for days in (self.start, self.end))
        ends = np.sort(end[np.isin(self.loss, signs)])
        if not len(ends):
            return None
        days = np.arange(start.min(), end.max() + 1)
        fish_days = np.append(0, np.cumsum(_at_risk(start, end, days)))
        found = []
        for width in (max(len(days) // part, 1) for part in (50, 16, 7)):
            n = np.searchsorted(ends, ends + width) - np.searchsorted(ends, ends)
            first = ends - days[0]
            shares = (
                fish_days[np.minimum(first + width, len(days))] - fish_days[first]
            ) / fish_days[-1]
            # The loss that opens a span is in it for certain.
            p = bdtrc(n - 2, len(ends) - 1, shares)
            at = int(p.argmin())
            last = ends[ends < ends[at] + width].max()
            excess = Excess(int(n[at]), len(ends), shares[at])
            found.append(PileUp(int(ends[at]), int(last), excess, 2 * len(ends) * p[at]))
        return min(found, key=lambda one: one.p)


def follow_up(draw: Draw) -> FollowUp:
    """From the rules' reading of each record, with fish that were lost in their probation."""
    analysis = draw.analysis
    thresholds, fates = analysis.scenario.rules.thresholds, draw.fates
    evidence = analysis.scenario.evidence.loc[fates.index]
    is_inferred, is_excluded = fates["given_by"] == BY_RULES, fates["fate"] == "excluded"
    is_death = fates["fate"].isin(DEATHS) | (is_excluded & is_inferred)
    lay_still = is_inferred & (fates["date"] == evidence["still_since"]) & ~fates["lost"]
    lay_still &= evidence["still_days"] > 0
    loss = np.select(
        [
            (fates["fate"] == "emigrated") | (is_death & (fates["censor"] != "")),
            is_death & is_inferred & ~lay_still,
            fates["fate"].isin(HARVESTS),
            is_death,
        ],
        [LEFT, VANISHED, CAUGHT, LAY_STILL],
        "",
    ).astype(object)

    released, date = to_days(evidence["released"]), to_days(fates["date"])
    # Only a tag's first spell of sending is used here.
    pauses = [analysis.observations.tracks[name].pauses for name in fates.index]
    of_fish = list(zip(pauses, released, strict=True))
    first_sent = [its.first_sent(day) for its, day in of_fish]
    first_pause = [its.end_of_spell(day, day, 0) for its, day in of_fish]
    start = np.maximum(first_sent, analysis.occasions.edges[0])
    # A loss in a fish's last days cannot be judged, so no fish is followed into those.
    days_to_judge = max(thresholds["still_days"], thresholds.get("vanished_days", 0))
    until = np.minimum(to_days(evidence["watched_until"]), first_pause) - days_to_judge
    end = np.minimum(date, until)
    loss[date > until] = ""
    was_heard = (evidence["detections"] > 0) & evidence["included"]
    kept = (was_heard & (is_inferred | ~is_excluded)).to_numpy() & (end >= start)
    released, start, end = (np.floor(days[kept]).astype(int) for days in (released, start, end))
    return FollowUp(released, start, end, loss[kept], analysis.study.settings.seasons)


def date_in_words(day: int) -> str:
    return str(np.datetime64(day, "D"))


def _at_risk(start: np.ndarray, end: np.ndarray, days: np.ndarray) -> np.ndarray:
    """How many fish were followed on each day."""
    return np.searchsorted(np.sort(start), days, "right") - np.searchsorted(np.sort(end), days)
