"""Matched detections to residences: runs at one station, and hand-tracking stops."""

import numpy as np
import pandas as pd

from telefate.geometry.distance import distance_m
from telefate.geometry.layout import Layout
from telefate.geometry.roles import place_fixes
from telefate.ingest.columns import Columns
from telefate.ingest.screen import SECOND_US, sort_groups
from telefate.study.study import Study, day_starts

MAX_GAP_US = 3600 * SECOND_US
PLACE = ["station", "role", "zone", "latitude", "longitude", "range_m"]


def find_residences(
    table: Columns, fish: np.ndarray, deployment: np.ndarray, study: Study, layout: Layout
) -> pd.DataFrame:
    """`Record.residences`, from detections in time order and each one's fish and deployment."""
    time, count = table["time_us"], table["count"]
    day = local_days(time, study.zone)
    by_hand = table["by_hand"]

    def summary(rows: np.ndarray, starts: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "fish": study.fish["fish"].array.take(fish[rows[starts]]),
                "by_hand": by_hand[rows[starts]],
                "first": as_utc(time[rows[starts]]),
                "last": as_utc(np.maximum.reduceat(time[rows], starts)),
                "count": np.add.reduceat(count[rows].astype(np.int64), starts),
            }
        )

    parts = []
    if not by_hand.all():
        # Swapping a station's receiver does not end a residence; moving the station does.
        places = layout.deployments[PLACE]
        place_of = places.groupby(PLACE, dropna=False).ngroup().to_numpy()
        rows = np.flatnonzero(~by_hand)
        rows, begins = _runs(rows, fish[rows] * len(places) + place_of[deployment[rows]], time, day)
        starts = np.flatnonzero(begins)
        where = places.iloc[deployment[rows[starts]]].reset_index(drop=True)
        parts.append(summary(rows, starts).join(where))
    if by_hand.any():
        range_m = study.settings.downloads.hand_range_m
        rows = np.flatnonzero(by_hand)
        rows, begins = _runs(rows, fish[rows], time, day)
        latitude, longitude = (table[name][rows] for name in ("latitude", "longitude"))
        starts = np.flatnonzero(_split_stops(begins, latitude, longitude, range_m))
        where = _stop_places(starts, latitude, longitude, layout)
        parts.append(summary(rows, starts).join(where).assign(station="", range_m=range_m))
    residences = pd.concat(parts)[["fish", *PLACE, "by_hand", "first", "last", "count"]]
    return residences.sort_values(["fish", "first", "station"], ignore_index=True)


def as_utc(time_us: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(time_us.astype("datetime64[us]"), tz="UTC")


def local_days(time_us: np.ndarray, zone: str) -> np.ndarray:
    """When the local day of each time began, in microseconds."""
    if len(time_us) == 0:
        return time_us
    first, last = np.array([time_us.min(), time_us.max()], "datetime64[us]").astype("datetime64[D]")
    starts = day_starts(pd.DatetimeIndex(np.arange(first - 1, last + 2)), zone).as_unit("us").asi8
    return starts[np.searchsorted(starts, time_us, side="right") - 1]


def _runs(
    rows: np.ndarray, groups: np.ndarray, time: np.ndarray, day: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows by group and time, and which of them begin a run."""
    order, groups = sort_groups(groups)
    rows = rows[order]
    breaks = (np.diff(groups) != 0) | (np.diff(time[rows]) > MAX_GAP_US) | (np.diff(day[rows]) != 0)
    return rows, np.insert(breaks, 0, True)


def _split_stops(
    begins: np.ndarray, latitude: np.ndarray, longitude: np.ndarray, range_m: float
) -> np.ndarray:
    """Begin a new stop at the first fix out of range of where the last began.

    Each round finds the next stop of every run at once.
    """
    begins = begins.copy()
    rows = np.arange(len(begins))
    while len(rows):
        origin = np.maximum.accumulate(np.where(begins[rows], rows, 0))
        away_m = distance_m(latitude[origin], longitude[origin], latitude[rows], longitude[rows])
        far = np.asarray(away_m) > range_m
        left = np.maximum.accumulate(np.where(far, rows, -1)) > origin
        rows, origin = rows[left], origin[left]
        begins[rows[np.diff(origin, prepend=-1) != 0]] = True
    return begins


def _stop_places(
    starts: np.ndarray, latitude: np.ndarray, longitude: np.ndarray, layout: Layout
) -> pd.DataFrame:
    sizes = np.diff(starts, append=len(latitude))

    def mean(degrees: np.ndarray) -> np.ndarray:
        """Averaged as offsets from the first fix, which holds across the 180th meridian."""
        offsets = (degrees - np.repeat(degrees[starts], sizes) + 180) % 360 - 180
        means = degrees[starts] + np.add.reduceat(offsets, starts) / sizes
        return means - 360 * np.round(means / 360)

    north, east = mean(latitude), mean(longitude)
    roles = place_fixes(north, east, layout)[["role", "zone"]].reset_index(drop=True)
    return roles.assign(latitude=north, longitude=east)
