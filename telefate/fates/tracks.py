"""Each fish's residences as arrays, divided into stays at one place."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from telefate.geometry.distance import distance_m
from telefate.ingest.sensors import SUMMARIES
from telefate.study.periods import to_days
from telefate.study.study import Study
from telefate.vocabulary import NATURAL_DEATHS, OUTWARD_ROLES

# A false pair of pings passes the filter now and then. These say when one is taken for that.
_STRAY_DETECTIONS = 2
_STEADY_GAP_DAYS = 8
_STEADY_DAYS_HEARD = 7
_DAYS_HEARD_PER_STRAY = 30


@dataclass(frozen=True)
class Track:
    """One fish's residences, in the order in which they ended. Times are in days.

    Attributes
    ----------
    day : the local calendar day, as a number.
    stay : rises by one each time the fish is shown to have moved, or is seen alive.
    seen_alive : when it was reported alive.
    strays : how many detections elsewhere were taken as false, and put at its last place.
    readings : the summaries of its sensors and signal, with each residence's circle; or empty.
    """

    first: np.ndarray
    last: np.ndarray
    day: np.ndarray
    count: np.ndarray
    by_hand: np.ndarray
    role: np.ndarray
    station: np.ndarray
    zone: np.ndarray
    stay: np.ndarray
    seen_alive: np.ndarray
    strays: int
    readings: dict[str, np.ndarray] = field(default_factory=dict)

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

    def place(self, index: int) -> str:
        """Where a residence was, in words."""
        if not self.by_hand[index]:
            return str(self.station[index])
        role, zone = self.role[index], self.zone[index]
        return f"a hand-tracking fix ({zone or ('inside' if role == 'bay' else role)})"


def sightings(study: Study) -> pd.DataFrame:
    """The reports that show a fish alive. One caught after the study's end outlived the study."""
    fate, time = study.reports["fate"], study.reports["time"]
    return study.reports[(fate == "alive") | ((time >= study.end) & ~fate.isin(NATURAL_DEATHS))]


def build_tracks(study: Study, residences: pd.DataFrame) -> dict[str, Track]:
    """A track for every fish, heard or not."""
    names = pd.Index(study.fish["fish"])
    fish_of, heard = pd.factorize(residences["fish"])
    fish_of = names.get_indexer(heard)[fish_of]
    # They come by fish, first and station, which then settles ties.
    order = np.lexsort((to_days(residences["last"]), fish_of))
    ordered, bounds = residences.iloc[order], np.searchsorted(fish_of[order], range(len(names) + 1))
    local_day = ordered["first"].dt.tz_convert(study.zone).dt.tz_localize(None)
    columns = {
        "first": to_days(ordered["first"]),
        "last": to_days(ordered["last"]),
        "day": local_day.to_numpy().astype("datetime64[D]").astype(int),
        "count": ordered["count"].to_numpy(),
        "by_hand": ordered["by_hand"].to_numpy(dtype=bool),
    } | {name: _as_objects(ordered[name]) for name in ("role", "station", "zone")}
    by_circle = ordered.groupby(["latitude", "longitude", "range_m"])
    circle_of, circles = by_circle.ngroup().to_numpy(), by_circle.size().index.to_frame().to_numpy()
    sensed = [name for name in SUMMARIES if name in ordered]
    sensed += ["latitude", "longitude", "range_m"] if sensed else []
    summaries = {name: ordered[name].to_numpy() for name in sensed}
    alive = sightings(study)
    alive_days, alive_fish = to_days(alive["time"]), alive["fish"].to_numpy(dtype=object)
    tracks = {}
    for fish, start, stop in zip(names, bounds[:-1], bounds[1:], strict=True):
        rows = slice(start, stop)
        own = {name: column[rows] for name, column in columns.items()}
        seen_alive = np.sort(alive_days[alive_fish == fish])
        visited, place_of = np.unique(circle_of[rows], return_inverse=True)
        era = np.searchsorted(seen_alive, own["last"])
        stay, strays = _without_strays(own, place_of, _overlaps(circles[visited]), era)
        for row in np.flatnonzero(strays)[::-1]:
            for name in ("role", "station", "zone"):
                own[name][row] = own[name][row + 1]
        n_strays = int(own["count"][strays].sum())
        readings = {name: column[rows] for name, column in summaries.items()}
        tracks[fish] = Track(
            **own, stay=stay, seen_alive=seen_alive, strays=n_strays, readings=readings
        )
    return tracks


def _as_objects(column: pd.Series) -> np.ndarray:
    """Text as an array that holds each distinct string once."""
    codes, distinct = pd.factorize(column)
    return distinct.to_numpy(dtype=object)[codes]


def _overlaps(circles: np.ndarray) -> list[int]:
    """For each circle (latitude, longitude, range in metres), a bit for each that it overlaps."""
    latitude, longitude, range_m = circles.T
    apart_m = distance_m(latitude[:, None], longitude[:, None], latitude, longitude)
    bits = np.packbits(apart_m < range_m[:, None] + range_m, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in bits]


def _without_strays(
    own: dict[str, np.ndarray], place_of: np.ndarray, overlaps: list[int], era: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The stays, and the residences that are only stray pings amid a steady final stay.

    Pairs that come often, or that are as much as the place itself logs in a day, are movement.
    """
    stay = as_heard = number_stays(place_of, overlaps, era)
    strays = np.zeros(len(stay), bool)
    n_pairs, most = 0, max(len(np.unique(own["day"])) // _DAYS_HEARD_PER_STRAY, 1)
    while n_pairs <= most and stay.max(initial=0) >= 2:
        pair = np.flatnonzero(stay == stay[-1] - 1)
        if (
            own["count"][pair].sum() > _STRAY_DETECTIONS
            or own["by_hand"][pair[0] - 1 : pair[-1] + 2].any()
            or own["first"][pair[-1] + 1] - own["last"][pair[0] - 1] > _STEADY_GAP_DAYS
        ):
            break
        moved = place_of.copy()
        moved[pair] = place_of[pair[-1] + 1]
        joined = number_stays(moved, overlaps, era)
        if joined[pair[0] - 1] != joined[-1]:
            break
        place_of, stay, strays[pair], n_pairs = moved, joined, True, n_pairs + 1
    home = (stay == stay.max(initial=0)) & ~strays
    days_heard = len(np.unique(own["day"][home]))
    if (
        days_heard >= _STEADY_DAYS_HEARD
        and n_pairs <= max(days_heard // _DAYS_HEARD_PER_STRAY, 1)
        and own["count"][home].sum() > _STRAY_DETECTIONS * days_heard
    ):
        return stay, strays
    return as_heard, np.zeros(len(stay), bool)


def number_stays(place_of: np.ndarray, overlaps: list[int], era: np.ndarray) -> np.ndarray:
    """Number the runs of residences that one motionless tag could explain.

    A tag that lies still is in range of all that hear it, so their circles overlap
    pairwise. Runs are grown backward, which makes the last one as long as it can
    be; none spans a change of `era`.
    """
    # Only a change of place or era can end a stay, so the loop skips repeats.
    changes = np.flatnonzero(np.diff(place_of, append=-1) | np.diff(era, append=-1))[::-1]
    ends, allowed, current_era = [], 0, -1
    steps = (column.tolist() for column in (changes, place_of[changes], era[changes]))
    for index, place, its_era in zip(*steps, strict=True):
        if allowed >> place & 1 and its_era == current_era:
            allowed &= overlaps[place]
        else:
            ends.append(index)
            allowed, current_era = overlaps[place], its_era
    return np.searchsorted(ends[::-1], np.arange(len(place_of)))
