"""When each fish was at risk of dying inside the site. Times are in days.

A fish enters after its probation. It is out of the sample while it is at an exit or beyond, while
its tags do not send, and for good once it is censored.
Encounter histories and survival curves both start from here.
"""

from typing import NamedTuple, Self, assert_never

import numpy as np
import pandas as pd

from telefate.fates.tracks import Track
from telefate.study.periods import to_days
from telefate.vocabulary import (
    BY_OVERRIDE,
    BY_REPORT,
    CENSORED_AT_DATE,
    CENSORED_WHEN_LAST_HEARD,
    DEATH_KINDS,
    OUTWARD_ROLES,
    REASSIGNED,
    Censoring,
    CountsAs,
    counts_as,
)

SECOND_DAYS = 1 / 86_400


class FishAtRisk(NamedTuple):
    """One fish's fate, as the estimators need it.

    Attributes
    ----------
    entry : the end of its probation, or the first occasion if that is later.
    watched_until : the last instant that its battery and the data cover.
    date : that of its fate.
    censored_at : when it leaves the sample alive; infinite if it does not.
    is_dated_by_search : `date` is when a search first found the tag where it then stayed.
    is_chosen : an override, or a scenario's `assign`, gave it this fate.
    is_reported : a report did.
    is_found_inside : it died, and its tag was last heard inside the site.
    """

    name: str
    fate: CountsAs
    censoring: Censoring
    released: float
    probation_days: float
    entry: float
    watched_until: float
    last_heard: float
    date: float
    censored_at: float
    is_dated_by_search: bool
    is_chosen: bool
    is_reported: bool
    is_found_inside: bool

    @property
    def is_chosen_death(self) -> bool:
        """Such a death counts even though the fish was last heard at an exit or beyond."""
        return self.is_chosen and self.fate in DEATH_KINDS

    @property
    def dies_inside(self) -> bool:
        """Its death counts even if its last sign of life was at an exit or beyond."""
        return self.is_chosen_death or self.is_found_inside

    @property
    def is_stated(self) -> bool:
        """Its fate was stated, not inferred, so it is taken to have lived until `lost_at`."""
        return self.is_chosen or self.is_reported

    @property
    def lost_at(self) -> float:
        return min(self.date, self.censored_at)

    @property
    def alive_until(self) -> float:
        """The latest time at which a detection shows the fish alive and in the sample."""
        match self.fate:
            case "natural_death" | "harvested" | "lost" if self.is_dated_by_search:
                # A receiver hears a live fish arrive, but a search finds a tag already dead.
                return min(self.censored_at, self.date - 2 * SECOND_DAYS)
            case "natural_death" | "harvested" | "lost" | "emigrated":
                return min(self.censored_at, self.date + SECOND_DAYS)
            case "alive" | "censored" | "unknown" | "excluded":
                return self.censored_at
            case _:
                assert_never(self.fate)

    def at_large(self) -> Self:
        """The same fish for apparent survival, in which leaving the site is a loss."""
        is_no_loss = self.fate == "censored" or (self.fate == "alive" and self.is_stated)
        return self if is_no_loss else self._replace(censored_at=np.inf)


def fish_at_risk(
    fates: pd.DataFrame, evidence: pd.DataFrame, probation_days: float, start: float
) -> list[FishAtRisk]:
    """The fish in `fates` that are not excluded. The first occasion begins at `start`."""
    rows = evidence.index.get_indexer(fates.index)
    released, watched_until, last_heard, still_since = (
        to_days(evidence[name])[rows]
        for name in ("released", "watched_until", "last_heard", "still_since")
    )
    fate = np.array([counts_as(name) for name in fates["fate"].tolist()], dtype=object)
    censoring = fates["censor"].to_numpy(object)
    date = to_days(fates["date"])

    censored_at = np.select(
        [censoring == CENSORED_AT_DATE, censoring == CENSORED_WHEN_LAST_HEARD],
        [date, last_heard],
        np.inf,
    )
    # A fish that is known to be alive stays for as long as it is heard.
    censored_at = np.where(fate == "alive", np.fmax(censored_at, last_heard), censored_at)
    arrived_by_hand = evidence["arrived_by_hand"].to_numpy()[rows]
    ends_inside = ~evidence["last_role"].isin(OUTWARD_ROLES).to_numpy()[rows]

    columns = {
        "name": fates.index,
        "fate": fate,
        "censoring": censoring,
        "released": released,
        "probation_days": np.full(len(rows), probation_days),
        "entry": np.maximum(released + probation_days, start),
        "watched_until": watched_until,
        "last_heard": last_heard,
        "date": date,
        "censored_at": censored_at,
        "is_dated_by_search": arrived_by_hand & (date == still_since),
        "is_chosen": (fates["given_by"] == BY_OVERRIDE) | (fates["rule"] == REASSIGNED),
        "is_reported": fates["given_by"] == BY_REPORT,
        "is_found_inside": np.isin(fate, DEATH_KINDS) & ends_inside & np.isinf(censored_at),
    }
    everyone = map(FishAtRisk, *(columns[name].tolist() for name in FishAtRisk._fields))
    return [fish for fish in everyone if fish.fate != "excluded"]


def spells_inside(fish: FishAtRisk, track: Track, end: float) -> list[tuple[float, float]]:
    """From each return to the next detection at an exit or beyond, as far as `end`.

    A return counts from its first detection. The first spell and an open one are infinite.
    """
    rows = np.flatnonzero((track.first <= end) & (track.first <= fish.alive_until + SECOND_DAYS))
    is_away = track.is_out[rows]
    if fish.dies_inside and len(rows):
        is_away[-1] = False
    change = np.diff(is_away.astype(int), prepend=0)
    back = np.flatnonzero(change < 0)
    returns = np.maximum(track.first[rows[back]], track.last[rows[back - 1]])
    # A tag that lies at an exit is heard there until after its death.
    departures = track.last[rows[change > 0]].clip(max=end - SECOND_DAYS)
    return list(zip([-np.inf, *returns], [*departures, np.inf], strict=False))


def while_sending(
    spells: list[tuple[float, float]], pauses: np.ndarray
) -> list[tuple[float, float]]:
    """The spells, less these pauses."""
    for start, end in pauses:
        before = [(first, min(last, start)) for first, last in spells if first < start]
        after = [(max(first, end), last) for first, last in spells if last > end]
        spells = before + after
    return spells


def days_inside(spells: list[tuple[float, float]], edges: np.ndarray) -> np.ndarray:
    """How much of these spells falls between successive edges."""
    starts, ends = np.reshape(spells, (-1, 2)).T[:, :, None]
    overlaps = np.minimum(ends, edges[1:]) - np.maximum(starts, edges[:-1])
    return overlaps.clip(min=0).sum(axis=0)
