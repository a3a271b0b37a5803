"""Each fish's residences as arrays, divided into stays at one place."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.geometry.distance import distance_m
from telefate.study.periods import to_days
from telefate.study.study import Study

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

    @property
    def is_out(self) -> np.ndarray:
        """Whether each residence leaves the fish at an exit or beyond it."""
        return (self.role == "exit") | (self.role == "outside")

    @property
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
    return study.reports[(fate == "alive") | ((time >= study.end) & (fate != "natural_death"))]


def build_tracks(study: Study, residences: pd.DataFrame) -> dict[str, Track]:
    """A track for every fish, heard or not."""
    ordered = residences.sort_values(["last", "first", "station"], kind="stable")
    local_day = ordered["first"].dt.tz_convert(study.zone).dt.tz_localize(None)
    columns = {
        "first": to_days(ordered["first"]),
        "last": to_days(ordered["last"]),
        "day": local_day.to_numpy().astype("datetime64[D]").astype(int),
        "count": ordered["count"].to_numpy(),
        "by_hand": ordered["by_hand"].to_numpy(dtype=bool),
    } | {name: ordered[name].to_numpy(dtype=object) for name in ("role", "station", "zone")}
    circles = ordered[["latitude", "longitude", "range_m"]].to_numpy(dtype=float)
    rows_of = ordered.groupby("fish", observed=True).indices
    alive = sightings(study)
    alive_days, alive_fish = to_days(alive["time"]), alive["fish"].to_numpy(dtype=object)
    tracks = {}
    for fish in study.fish["fish"]:
        rows = rows_of.get(fish, np.array([], dtype=int))
        own = {name: column[rows] for name, column in columns.items()}
        seen_alive = np.sort(alive_days[alive_fish == fish])
        places, era = circles[rows], np.searchsorted(seen_alive, own["last"])
        stay, strays = _without_strays(own, places, era)
        for row in np.flatnonzero(strays)[::-1]:
            for name in ("role", "station", "zone"):
                own[name][row] = own[name][row + 1]
        n_strays = int(own["count"][strays].sum())
        tracks[fish] = Track(**own, stay=stay, seen_alive=seen_alive, strays=n_strays)
    return tracks


def _without_strays(
    own: dict[str, np.ndarray], circles: np.ndarray, era: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The stays, and the residences that are only stray pings amid a steady final stay.

    Pairs that come often, or that are as much as the place itself logs in a day, are movement.
    """
    stay = as_heard = number_stays(circles, era)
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
        moved = circles.copy()
        moved[pair] = circles[pair[-1] + 1]
        joined = number_stays(moved, era)
        if joined[pair[0] - 1] != joined[-1]:
            break
        circles, stay, strays[pair], n_pairs = moved, joined, True, n_pairs + 1
    home = (stay == stay.max(initial=0)) & ~strays
    days_heard = len(np.unique(own["day"][home]))
    if (
        days_heard >= _STEADY_DAYS_HEARD
        and n_pairs <= max(days_heard // _DAYS_HEARD_PER_STRAY, 1)
        and own["count"][home].sum() > _STRAY_DETECTIONS * days_heard
    ):
        return stay, strays
    return as_heard, np.zeros(len(stay), bool)


def number_stays(circles: np.ndarray, era: np.ndarray) -> np.ndarray:
    """Number the runs of residences that one motionless tag could explain.

    `circles` holds each residence's latitude, longitude and range in metres. A
    tag that lies still is in range of all that hear it, so their circles overlap
    pairwise. Runs are grown backward, which makes the last one as long as it can
    be; none spans a change of `era`.
    """
    places, place_of = np.unique(circles, axis=0, return_inverse=True)
    latitude, longitude, range_m = places.T
    apart_m = distance_m(latitude[:, None], longitude[:, None], latitude, longitude)
    overlapping = [
        set(np.flatnonzero(row).tolist()) for row in apart_m < range_m[:, None] + range_m
    ]
    # Only a change of place or era can end a stay, so the loop skips repeats.
    changes = np.flatnonzero(np.diff(place_of, append=-1) | np.diff(era, append=-1))
    ends_stay = np.zeros(len(circles), dtype=int)
    allowed: set[int] = set()
    current_era = -1
    for index in changes[::-1].tolist():
        place = int(place_of[index])
        if place in allowed and era[index] == current_era:
            allowed = allowed & overlapping[place]
        else:
            ends_stay[index], allowed, current_era = 1, overlapping[place], era[index]
    return np.cumsum(ends_stay) - ends_stay
