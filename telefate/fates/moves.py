"""Moves that are faster than a fish can swim."""

import numpy as np
import pandas as pd

from telefate.geometry.array import ReceiverArray
from telefate.geometry.distance import distance_m
from telefate.geometry.routes import Router, has_water
from telefate.ingest.residences import MAX_GAP_US
from telefate.study.study import Study

_DRIFT_S = 120  # between two receivers' clocks
_HALF_HOUR_S, _HOUR_S, _DAY_S = 1800, 3600, 86_400


def judge_moves(study: Study, array: ReceiverArray, residences: pd.DataFrame) -> pd.DataFrame:
    """The moves that are too fast, and those that were quick but had no route through water.

    Returns fish, time, origin and destination (stations; empty for a fix), seconds,
    straight_m, water_m (NaN if not routed), speed_m_s (the least that it needs), too_fast and
    no_route; by fish and time.
    """
    max_speed = study.settings.checks.max_speed_m_s
    by_place = residences.groupby(["latitude", "longitude", "range_m", "role"], sort=False)
    place = by_place.ngroup().to_numpy()
    earlier, later, seconds = _steps(residences, place)
    off_s = blur_s(residences, study.zone)
    allowed_s = seconds + np.maximum(off_s[earlier], off_s[later]) + _DRIFT_S

    # Each distinct pair of places is measured once, by one example of it.
    pair_of, codes = pd.factorize(place[earlier] * len(residences) + place[later])
    example = np.zeros(len(codes), int)
    example[pair_of] = np.arange(len(pair_of))
    reach_m = np.full(len(codes), np.inf)
    np.minimum.at(reach_m, pair_of, allowed_s * max_speed)
    starts, ends = residences.iloc[earlier[example]], residences.iloc[later[example]]
    pairs = _measure(array, starts, ends, reach_m)

    swum_m = np.fmax(pairs["straight_m"], pairs["water_m"]) - pairs["ranges_m"]
    speed = swum_m.to_numpy()[pair_of] / allowed_s
    kept = np.flatnonzero((speed > max_speed) | pairs["no_route"].to_numpy()[pair_of])
    moves = pairs.iloc[pair_of[kept]].drop(columns="ranges_m")
    return moves.assign(
        fish=residences["fish"].array[later[kept]],
        time=residences["first"].array[later[kept]],
        origin=residences["station"].array[earlier[kept]],
        destination=residences["station"].array[later[kept]],
        seconds=seconds[kept],
        speed_m_s=speed[kept],
        too_fast=speed[kept] > max_speed,
    ).sort_values(["fish", "time", "origin"], ignore_index=True)


def _seconds(times: pd.Series) -> np.ndarray:
    return pd.DatetimeIndex(times).as_unit("s").asi8


def _steps(residences: pd.DataFrame, place: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each residence after the one begun before it, and after the one ended latest before it.

    Gives the rows of both, and the longest time that the move between them can have taken.
    """
    fish = pd.factorize(residences["fish"])[0].astype(np.int64)
    first, last = _seconds(residences["first"]), _seconds(residences["last"])
    rows = np.arange(len(fish))
    # Packed as one key, the running maximum of the ends starts again with each fish.
    ends = fish << 34 | last
    ends_latest_so_far = ends == np.maximum.accumulate(ends)
    latest = np.maximum.accumulate(np.where(ends_latest_so_far, rows, 0))
    outlasted = np.flatnonzero(latest[:-1] != rows[:-1])
    earlier = np.append(rows[:-1], latest[outlasted])
    later = np.append(rows[1:], outlasted + 1)
    moved = (fish[earlier] == fish[later]) & (place[earlier] != place[later])
    earlier, later = earlier[moved], later[moved]
    apart_s = first[later] - last[earlier]
    # Where two overlap, only their ends are known pings; none is far from one of the other's.
    known_s = [np.abs(a[earlier] - b[later]) for a in (first, last) for b in (first, last)]
    within_s = np.minimum(np.min(known_s, axis=0), MAX_GAP_US // 2_000_000)
    return earlier, later, np.where(apart_s >= 0, apart_s, within_s)


def blur_s(residences: pd.DataFrame, zone: str) -> np.ndarray:
    """How far each time may be off: counts by the hour or day, and fixes with only a date."""
    first, last = _seconds(residences["first"]), _seconds(residences["last"])
    by_hand = residences["by_hand"].to_numpy(bool)
    off_s = np.zeros(len(first))
    rounded = (first % _HALF_HOUR_S == 0) & (last % _HALF_HOUR_S == 0) & ~by_hand
    if rounded.sum() > (~by_hand).sum() / 2:
        # Summer time gives a day's stamp a second hour.
        daily = (first == last)[rounded].all() and len(set(first[rounded] % _DAY_S)) <= 2
        off_s[rounded] = _DAY_S if daily else _HOUR_S
    local = _seconds(residences["first"][by_hand].dt.tz_convert(zone).dt.tz_localize(None))
    at_noon = (np.array([first[by_hand], local]) % _DAY_S == _DAY_S // 2).any(axis=0)
    off_s[by_hand] = np.where(at_noon, _DAY_S, 0)
    return off_s


def _measure(
    array: ReceiverArray, starts: pd.DataFrame, ends: pd.DataFrame, reach_m: np.ndarray
) -> pd.DataFrame:
    """The distances between pairs of places. A route is found only if it could exceed `reach_m`."""
    points = np.hstack([rows[["latitude", "longitude"]].to_numpy(float) for rows in (starts, ends)])
    ranges_m = starts["range_m"].to_numpy(float) + ends["range_m"].to_numpy(float)
    straight_m = distance_m(*points.T)
    water_m, routed = np.full(len(points), np.nan), np.zeros(len(points), bool)
    if has_water(array.site):
        # The water beyond the exits is seldom drawn, and a fish may have gone round by it.
        start_role, end_role = starts["role"].to_numpy(object), ends["role"].to_numpy(object)
        routed = (start_role != "outside") & (end_role != "outside")
        routed &= (start_role != "exit") | (end_role != "exit")
        router = Router(array.site)
        routed &= (straight_m > ranges_m) & (reach_m < router.longest_m)
        water_m[routed] = router.distance_m(*points[routed].T)
    return pd.DataFrame(
        {
            "straight_m": straight_m,
            "water_m": water_m,
            "ranges_m": ranges_m,
            "no_route": routed & np.isnan(water_m),
        }
    )
