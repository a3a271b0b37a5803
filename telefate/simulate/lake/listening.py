"""What the receivers log, and what the boat finds."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from telefate.simulate.lake.lives import Lives
from telefate.simulate.lake.movement import Paths
from telefate.simulate.lake.settings import LakeSettings
from telefate.simulate.lake.water import (
    EAST_EXIT,
    N_LAKE_STATIONS,
    STEPS_PER_DAY,
    WEST_EXIT,
    bearings,
    dates,
    normal_steps,
    station_places,
    to_disc,
)

DAY_S = 86_400
_HOUR_S = 3600
_STEP_S = DAY_S // STEPS_PER_DAY
_BURST_PINGS, _PASSAGE_PINGS = 4, 10
_DELAY_S = (60, 120)
_NEAR_CHANCE = 0.9  # of hearing a ping beside the receiver
_HALF_HEARD_AT = 0.85  # of the range
_STEEPNESS = 10
_FARTHEST = 1.6  # of the range; the curve is under 0.002 there
_WEATHER_SD = 0.08  # of the log of a day's range
_FAR_DAY_RATIO = 2.5
_SUMMER_MONTHS = (6, 7, 8, 9)
_ICE_MONTHS = (12, 1, 2)
_HOURLY_SHIFT_M = 80


class Gear(NamedTuple):
    """By day (rows) and station: whether a receiver works, and whether the table says it does."""

    works: np.ndarray
    is_listed: np.ndarray


def draw_gear(settings: LakeSettings, rng: np.random.Generator) -> Gear:
    places, days = station_places(), settings.days
    has_failed = np.zeros((days, len(places)), bool)
    for station in np.flatnonzero(rng.random(N_LAKE_STATIONS) < settings.failed_receiver_share):
        first = rng.integers(days)
        has_failed[first : first + rng.integers(90, 270), station] = True
    has_failed[days // 5 : days // 2, EAST_EXIT] = settings.exit_fails

    from_east = np.argsort(-places[:N_LAKE_STATIONS].real)
    is_removed = np.zeros_like(has_failed)
    is_removed[days // 2 :, from_east[: round(settings.removed_share * N_LAKE_STATIONS)]] = True
    works = ~has_failed & ~is_removed
    return Gear(works, is_listed=works if settings.failures_noted else ~is_removed)


def draw_reach(settings: LakeSettings, rng: np.random.Generator) -> np.ndarray:
    """By day and tag, how far it carries, as a share of the usual range."""
    is_weak = rng.random(settings.fish) < settings.weak_tag_share
    by_tag = np.where(is_weak, rng.uniform(0.25, 0.7, settings.fish), 1)
    is_summer = dates(settings).month.isin(_SUMMER_MONTHS)
    return np.outer(np.where(is_summer, settings.summer_range_ratio, 1), by_tag)


def hearing_chance(distance_m: np.ndarray, range_m: np.ndarray) -> np.ndarray:
    """That one ping is heard."""
    return _NEAR_CHANCE / (1 + (distance_m / (_HALF_HEARD_AT * range_m)) ** _STEEPNESS)


def lake_pings(
    settings: LakeSettings, paths: Paths, reach: np.ndarray, gear: Gear, rng: np.random.Generator
) -> pd.DataFrame:
    """Second, station and tag of each ping logged in the lake.

    To keep logs small, a tag sends one burst of pings in each step, or in each hour if there is a
    daily cycle. Every station in range has its chance of the same pings.
    """
    weather = rng.lognormal(0, _WEATHER_SD, settings.days)
    weather[rng.random(settings.days) < settings.far_day_share] = _FAR_DAY_RATIO
    step, tag = np.nonzero(paths.is_audible)
    day = step // STEPS_PER_DAY
    bursts = pd.DataFrame(
        {
            "tag": tag,
            "day": day,
            "place": paths.places[step, tag],
            "range_m": settings.range_m * weather[day] * reach[day, tag],
            "second": step * _STEP_S,
            "exposure": 1.0,
        }
    )
    window_s = _STEP_S
    if settings.daily_cycle:
        bursts, window_s = _hourly(bursts, ~paths.is_settled[step, tag], rng), _HOUR_S
    bursts["second"] += rng.integers(0, window_s - _BURST_PINGS * _DELAY_S[1], len(bursts))
    bursts["delay_s"] = rng.integers(*_DELAY_S, len(bursts))
    logs = [_logged_at(station, bursts, gear, rng) for station in range(N_LAKE_STATIONS)]
    return pd.concat(logs, ignore_index=True)


def _hourly(bursts: pd.DataFrame, is_alive: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Live fish shift about, hide by day, and hide more on some days. Dead tags are steady."""
    hours = _STEP_S // _HOUR_S
    openness = rng.beta(2, 1, len(bursts)).repeat(hours)
    is_alive = is_alive.repeat(hours)
    hourly = bursts.loc[bursts.index.repeat(hours)].reset_index(drop=True)
    second = hourly["second"] + np.tile(np.arange(hours) * _HOUR_S, len(bursts))
    darkness = (1 + np.cos(2 * np.pi * (second + _HOUR_S / 2) / DAY_S)) / 2
    return hourly.assign(
        second=second,
        place=hourly["place"] + is_alive * _HOURLY_SHIFT_M * normal_steps(len(hourly), rng),
        exposure=np.where(is_alive, openness * (0.2 + 0.8 * darkness), 1),
    )


def _logged_at(
    station: int, bursts: pd.DataFrame, gear: Gear, rng: np.random.Generator
) -> pd.DataFrame:
    distance_m = np.abs(bursts["place"].to_numpy() - complex(station_places()[station]))
    rows = np.flatnonzero(distance_m < _FARTHEST * bursts["range_m"].to_numpy())
    near = bursts.iloc[rows]
    chance = hearing_chance(distance_m[rows], near["range_m"].to_numpy())
    chance *= near["exposure"].to_numpy() * gear.works[near["day"], station]
    burst, ping = np.nonzero(rng.random((len(near), _BURST_PINGS)) < chance[:, None])
    second = near["second"].to_numpy()[burst] + ping * near["delay_s"].to_numpy()[burst]
    return pd.DataFrame({"second": second, "station": station, "tag": near["tag"].iloc[burst]})


def exit_pings(
    settings: LakeSettings, lives: Lives, paths: Paths, gear: Gear, rng: np.random.Generator
) -> pd.DataFrame:
    """As `lake_pings`, for fish that pass the nearer exit. It is narrow, so weak tags are heard."""
    fish, away = lives.fish, lives.away
    days = np.arange(settings.days)[:, None]
    was_away = np.vstack([np.zeros_like(away[:1]), away[:-1]])
    stays_away = np.vstack([away[1:], away[-1:]])
    is_going, is_returning = away & ~was_away, away & ~stays_away
    ends, sheds, tag_ends = fish[["ends", "sheds", "tag_ends"]].to_numpy().T
    on_run = (is_going | is_returning) & (days < ends) & settings.run_passes_exit
    leaves = (days == ends) & (fish["cause"] == "emigration").to_numpy() & ~(away & was_away)
    day, tag = np.nonzero((on_run | leaves) & (days < np.minimum(sheds, tag_ends)))

    is_west = paths.places[day * STEPS_PER_DAY, tag].real < 0
    # Every run goes up the western river, so a fish comes back the way it went.
    station = np.where(is_west | on_run[day, tag], WEST_EXIT, EAST_EXIT)
    chance = _NEAR_CHANCE * gear.works[day, station]
    passage, ping = np.nonzero(rng.random((len(day), _PASSAGE_PINGS)) < chance[:, None])
    begins = day * DAY_S + rng.integers(8 * _HOUR_S, 16 * _HOUR_S, len(day))
    second = begins[passage] + ping * _DELAY_S[1]
    return pd.DataFrame({"second": second, "station": station[passage], "tag": tag[passage]})


def boat_fixes(
    settings: LakeSettings, paths: Paths, reach: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """Second, tag, place and signals_death of each find. Searches are in the afternoon."""
    days = _search_days(settings, rng)
    steps = days * STEPS_PER_DAY + 1
    # The part searched is a slice of the lake, as of a pie, centred on the west unless it varies.
    middle = bearings(len(days), rng) if settings.searched_part_varies else -np.ones(len(days))
    turn = np.angle(to_disc(paths.places[steps]) / middle[:, None])
    is_searched = np.abs(turn) <= np.pi * settings.searched_share
    is_noticed = rng.random(turn.shape) < settings.find_chance * reach[days]
    search, tag = np.nonzero(paths.is_audible[steps] & is_searched & is_noticed)

    count, step = len(tag), steps[search]
    error = rng.gamma(2, settings.fix_error_m / 2, count) * bearings(count, rng)
    is_misread = rng.random(count) < settings.misread_share
    return pd.DataFrame(
        {
            "second": step * _STEP_S + rng.integers(0, 6 * _HOUR_S, count),
            "tag": tag,
            "place": paths.places[step, tag] + error,
            "signals_death": paths.is_settled[step, tag] ^ is_misread,
        }
    )


def _search_days(settings: LakeSettings, rng: np.random.Generator) -> np.ndarray:
    every = settings.search_every_days
    if not settings.irregular_searches:
        return np.arange(every // 2, settings.days, every)
    days = np.cumsum(np.ceil(rng.gamma(2, every / 2, settings.days))).astype(int)
    days = days[days < settings.days]
    return days[~dates(settings).month[days].isin(_ICE_MONTHS)]
