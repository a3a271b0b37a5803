"""Each fish's residences as arrays, divided into stays at one place."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from telefate.fates.days import day_numbers
from telefate.fates.pauses import Pauses, pauses_by_fish
from telefate.fates.stays import find_stays
from telefate.ingest.daily_cycle import CYCLE_SUMS, CYCLE_UNIT
from telefate.ingest.sensors import SUMMARIES
from telefate.study.periods import to_days
from telefate.study.study import Study
from telefate.vocabulary import NATURAL_DEATHS, OUTWARD_ROLES

_PLACE = ("role", "station", "zone", "latitude", "longitude")
_CIRCLE = ["latitude", "longitude", "range_m"]


@dataclass(frozen=True)
class Track:
    """One fish's residences, in the order in which they ended. Times are in days.

    Attributes
    ----------
    first, last, count : of its detections.
    day : the local calendar day, as a number.
    cycle : the sum over its detections of the time of day, as a point on the unit circle.
    by_hand, role, station, zone, latitude, longitude : where it was. A fix has no station.
    stay : rises by one each time the fish is shown to have moved, or is seen alive.
    seen_alive : when it was reported alive.
    strays : how many detections elsewhere were taken as strays, and put at its last place.
    readings : the summaries of its sensors and signal, with each residence's circle; or empty.
    pauses : when its tags did not send.
    """

    first: np.ndarray
    last: np.ndarray
    day: np.ndarray
    count: np.ndarray
    cycle: np.ndarray
    by_hand: np.ndarray
    role: np.ndarray
    station: np.ndarray
    zone: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray
    stay: np.ndarray
    seen_alive: np.ndarray
    strays: int
    readings: dict[str, np.ndarray] = field(default_factory=dict)
    pauses: Pauses = field(default_factory=Pauses)

    @cached_property
    def is_out(self) -> np.ndarray:
        """Whether each residence leaves the fish at an exit or beyond it."""
        return np.isin(self.role, OUTWARD_ROLES)

    @cached_property
    def final_stay(self) -> np.ndarray:
        """Which residences come after the last sign of life."""
        return (self.stay == self.stay.max(initial=0)) & (self.last > self.last_seen_alive)

    @property
    def last_seen_alive(self) -> float:
        return float(self.seen_alive.max(initial=-np.inf))

    @property
    def silences_days(self) -> np.ndarray:
        """From each residence to the next, the time in which a tag was sending."""
        return np.diff(self.last - self.pauses.days_before(self.last))

    def with_final_stay_from(self, row: int) -> "Track":
        stay = self.stay.copy()
        stay[row:] = self.stay[-1] + 1
        return replace(self, stay=stay)

    def place(self, index: int) -> str:
        """Where a residence was, in words."""
        if not self.by_hand[index]:
            return str(self.station[index])
        role, zone = self.role[index], self.zone[index]
        return f"a hand-tracking fix ({zone or ('inside' if role == 'bay' else role)})"


def sightings(study: Study) -> pd.DataFrame:
    """The fish and time of each report that shows a fish alive, and of each later tagging.

    One caught after the study's end outlived the study.
    """
    fate, time = study.reports["fate"], study.reports["time"]
    shows_life = (fate == "alive") | ((time >= study.end) & ~fate.isin(NATURAL_DEATHS))
    taggings = study.tags[["fish", "start"]].drop_duplicates().rename(columns={"start": "time"})
    since_release = taggings["time"] - taggings.groupby("fish")["time"].transform("min")
    later = taggings[since_release > pd.Timedelta(days=1)]
    return pd.concat([study.reports.loc[shows_life, ["fish", "time"]], later], ignore_index=True)


def build_tracks(
    study: Study, residences: pd.DataFrame, far_pairs: pd.DataFrame
) -> dict[str, Track]:
    """A track for every fish, heard or not. `far_pairs` is from `Ranges`."""
    names = pd.Index(study.fish["fish"])
    codes, heard = pd.factorize(residences["fish"])
    fish_of = names.get_indexer(heard)[codes]
    # They come by fish, first and station, which then settles ties.
    order = np.lexsort((to_days(residences["last"]), fish_of))
    ordered = residences.iloc[order]
    bounds = np.searchsorted(fish_of[order], range(len(names) + 1))

    columns, readings = _columns(ordered, study.zone), _readings(ordered)
    by_circle = ordered.groupby(_CIRCLE)
    circle_of = by_circle.ngroup().to_numpy()
    circles = by_circle.size().index.to_frame().to_numpy()
    alive = sightings(study)
    alive_days, alive_fish = to_days(alive["time"]), alive["fish"].to_numpy(dtype=object)
    heard_at_once = defaultdict(set)
    for fish, one, other in far_pairs[["fish", "one", "other"]].drop_duplicates().to_numpy():
        heard_at_once[fish].add((one, other))

    pauses = pauses_by_fish(study, residences)
    tracks = {}
    for fish, start, stop in zip(names, bounds[:-1], bounds[1:], strict=True):
        of_fish = {name: column[start:stop] for name, column in columns.items()}
        seen_alive = np.sort(alive_days[alive_fish == fish])
        visited, place_of = np.unique(circle_of[start:stop], return_inverse=True)
        era = np.searchsorted(seen_alive, of_fish["last"])
        stay, is_stray = find_stays(of_fish, place_of, circles[visited], era, heard_at_once[fish])
        for row in np.flatnonzero(is_stray)[::-1]:
            for name in _PLACE:
                of_fish[name][row] = of_fish[name][row + 1]
        tracks[fish] = Track(
            **of_fish,
            stay=stay,
            seen_alive=seen_alive,
            strays=int(of_fish["count"][is_stray].sum()),
            readings={name: column[start:stop] for name, column in readings.items()},
            pauses=pauses.get(fish, Pauses()),
        )
    return tracks


def _columns(residences: pd.DataFrame, timezone: str) -> dict[str, np.ndarray]:
    cosines, sines = (residences[name].to_numpy() for name in CYCLE_SUMS)
    return {
        "first": to_days(residences["first"]),
        "last": to_days(residences["last"]),
        "day": day_numbers(residences["first"], timezone),
        "count": residences["count"].to_numpy(),
        "by_hand": residences["by_hand"].to_numpy(dtype=bool),
        "cycle": (cosines + 1j * sines) / CYCLE_UNIT,
        **{name: _as_objects(residences[name]) for name in ("role", "station", "zone")},
        **{name: residences[name].to_numpy(float, copy=True) for name in ("latitude", "longitude")},
    }


def _readings(residences: pd.DataFrame) -> dict[str, np.ndarray]:
    sensed = [name for name in SUMMARIES if name in residences]
    return {name: residences[name].to_numpy() for name in sensed + _CIRCLE} if sensed else {}


def _as_objects(column: pd.Series) -> np.ndarray:
    """Text as an array that holds each distinct string once."""
    codes, distinct = pd.factorize(column)
    return distinct.to_numpy(dtype=object)[codes]
