"""Matched detections to residences: runs at one station, and hand-tracking stops."""

import numpy as np
import pandas as pd

from telefate.geometry.array import ReceiverArray
from telefate.geometry.distance import distance_m
from telefate.geometry.roles import place_fixes
from telefate.ingest.daily_cycle import CYCLE_SUMS, cycle_terms
from telefate.ingest.false_detections import SECOND_US, sort_groups
from telefate.ingest.sensors import KINDS, SUMMARIES, join_summaries, summarise
from telefate.study.study import Study, day_starts

MAX_GAP_US = 3600 * SECOND_US
_STRETCH_US = 26 * MAX_GAP_US  # longer than any day
PLACE = ["station", "role", "zone", "latitude", "longitude", "range_m"]


def build_residences(
    runs: pd.DataFrame, fixes: pd.DataFrame, study: Study, array: ReceiverArray
) -> pd.DataFrame:
    """`ReducedDetections.residences`, from each deployment's runs and the placed hand fixes."""
    # Swapping a station's receiver does not end a residence; moving the station does.
    by_place = array.deployments.groupby(PLACE, dropna=False)
    places = by_place.size().index.to_frame(index=False).assign(by_hand=False)
    spans = {name: runs[name].to_numpy() for name in runs}
    keys = {
        "fish": runs["fish"].to_numpy(),
        "place": by_place.ngroup().to_numpy()[runs["deployment"]],
    }
    joined = join_runs(keys, spans, local_days(spans["first_us"], study.zone))
    if len(fixes):
        stops, where = _stops(fixes, study, array)
        joined = pd.concat([joined, stops.assign(place=stops.index + len(places))])
        places = pd.concat([places, where], ignore_index=True) if len(places) else where
    # The fish are in order of name already, and so are the places, with hand fixes first.
    rank = np.argsort(np.argsort(places["station"].to_numpy(str), kind="stable"))
    joined = joined.iloc[np.lexsort((rank[joined["place"]], joined["first_us"], joined["fish"]))]
    residences = places[[*PLACE, "by_hand"]].iloc[joined["place"]].reset_index(drop=True)
    residences.insert(0, "fish", study.fish["fish"].array.take(joined["fish"].to_numpy()))
    return residences.assign(
        first=as_utc(joined["first_us"].to_numpy()),
        last=as_utc(joined["last_us"].to_numpy()),
        count=joined["count"].to_numpy(),
        **{name: joined[name].to_numpy() for name in (*CYCLE_SUMS, *SUMMARIES) if name in joined},
    )


def join_runs(
    keys: dict[str, np.ndarray], spans: dict[str, np.ndarray], day: np.ndarray
) -> pd.DataFrame:
    """Join spans that share keys and a day and lie within an hour.

    Spans have first_us, last_us, count and the `CYCLE_SUMS`.
    Joining pings in parts and then joining the parts gives the same runs as joining all at once.
    Pings may bring readings, by kind, and parts their summaries.
    """
    order, begins = _runs(keys, spans["first_us"], spans["last_us"], day)
    return _summary(keys, spans, order, np.flatnonzero(begins))


def _runs(
    keys: dict[str, np.ndarray], first: np.ndarray, last: np.ndarray, day: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows by keys and time, and which of them begin a run."""
    groups = np.zeros(len(first), np.int64)
    for key in keys.values():
        groups = groups * (key.max(initial=0) + 1) + key
    if (first[1:] >= first[:-1]).all():
        order, groups = sort_groups(groups)
    else:
        order = np.lexsort((first, groups))
        groups = groups[order]
    day = day[order]
    begins = (np.diff(groups, prepend=-1) | np.diff(day, prepend=0)) != 0
    # One span may lie within another. Putting each day of each group on its own stretch of a
    # number line lets one running maximum find how far every run has reached.
    shift = np.cumsum(begins) * _STRETCH_US - day
    reached = np.maximum.accumulate(last[order] + shift)
    begins[1:] |= (first[order] + shift)[1:] - reached[:-1] > MAX_GAP_US
    return order, begins


def _summary(
    keys: dict[str, np.ndarray], spans: dict[str, np.ndarray], order: np.ndarray, starts: np.ndarray
) -> pd.DataFrame:
    return pd.DataFrame(
        {name: key[order[starts]] for name, key in keys.items()}
        | {
            "first_us": spans["first_us"][order[starts]],
            "last_us": np.maximum.reduceat(spans["last_us"][order], starts),
            "count": np.add.reduceat(spans["count"][order], starts, dtype=np.int64),
        }
        | {name: np.add.reduceat(spans[name][order], starts) for name in CYCLE_SUMS}
        | summarise({kind: spans[kind] for kind in KINDS if kind in spans}, order, starts)
        | join_summaries(spans, order, starts)
    )


def _stops(
    fixes: pd.DataFrame, study: Study, array: ReceiverArray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Hand-tracking stops, and where each was."""
    fixes = fixes.sort_values(["time_us", "latitude", "longitude"])
    range_m, time = study.settings.downloads.hand_range_m, fixes["time_us"].to_numpy()
    keys = {"fish": fixes["fish"].to_numpy()}
    day = local_days(time, study.zone)
    order, begins = _runs(keys, time, time, day)
    latitude, longitude = (fixes[name].to_numpy()[order] for name in ("latitude", "longitude"))
    starts = np.flatnonzero(_split_stops(begins, latitude, longitude, range_m))
    spans = {"first_us": time, "last_us": time, "count": fixes["count"].to_numpy()}
    spans |= cycle_terms(time - day, spans["count"])
    spans |= {kind: fixes[kind].to_numpy() for kind in KINDS if kind in fixes}
    where = _stop_places(starts, latitude, longitude, array)
    return _summary(keys, spans, order, starts), where.assign(
        station="", range_m=range_m, by_hand=True
    )


def as_utc(time_us: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(time_us.astype("datetime64[us]"), tz="UTC")


def local_days(time_us: np.ndarray, timezone: str) -> np.ndarray:
    """When the local day of each time began, in microseconds."""
    if len(time_us) == 0:
        return time_us
    first, last = np.array([time_us.min(), time_us.max()], "datetime64[us]").astype("datetime64[D]")
    day = np.timedelta64(1, "D")
    days = pd.DatetimeIndex(np.arange(first - day, last + 2 * day, day))
    starts = day_starts(days, timezone).as_unit("us").asi8
    return starts[np.searchsorted(starts, time_us, side="right") - 1]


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
    starts: np.ndarray, latitude: np.ndarray, longitude: np.ndarray, array: ReceiverArray
) -> pd.DataFrame:
    sizes = np.diff(starts, append=len(latitude))

    def mean(degrees: np.ndarray) -> np.ndarray:
        """Averaged as offsets from the first fix, which holds across the 180th meridian."""
        offsets = (degrees - np.repeat(degrees[starts], sizes) + 180) % 360 - 180
        means = degrees[starts] + np.add.reduceat(offsets, starts) / sizes
        return means - 360 * np.round(means / 360)

    north, east = mean(latitude), mean(longitude)
    roles = place_fixes(north, east, array)[["role", "zone"]].reset_index(drop=True)
    return roles.assign(latitude=north, longitude=east)
