"""From bouts to pings, and from pings to what receivers and the tracking boat log."""

import numpy as np
import pandas as pd

from telefate.simulate.bay import distances_m, sarasota_bay, scatter
from telefate.simulate.clock import MINUTE, SECOND, YEAR_DAYS, Clock
from telefate.simulate.places import listening
from telefate.simulate.settings import SimulationSettings

_DELAY_S = (30, 90)  # Bennett (2006), chapter 2
_HEARD_SHARE = 0.5  # Bennett (2006), chapter 3
_CONFIRM_WITHIN = 5 * MINUTE
_BOAT_WITHIN_M = 200
_ROWS_BEFORE_FIX = 3  # the GPS is slow to start on its first outing


def pings(bouts: pd.DataFrame, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each ping's bout (by position) and time, in that order."""
    start, end = bouts.start.to_numpy(), bouts.end.to_numpy()
    most = int((end - start).max(initial=0) / (_DELAY_S[0] * SECOND)) + 1
    delays = rng.uniform(*_DELAY_S, (len(bouts), most)) * SECOND
    delays[:, 0] *= rng.random(len(bouts))  # a fish arrives part of the way through a delay
    times = start[:, None] + np.cumsum(delays, axis=1)
    sent = times < end[:, None]
    return np.nonzero(sent)[0], times[sent]


def in_range(places: pd.DataFrame) -> np.ndarray:
    """Whether each station (columns) is near enough to hear each place (rows)."""
    stations = sarasota_bay().stations
    distance_m = distances_m(places[["x", "y"]].to_numpy(), stations[["x", "y"]].to_numpy())
    return distance_m <= stations.range_m.to_numpy()


def hear(
    bouts: pd.DataFrame, clock: Clock, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What the array logs (fish, station, time), and the bouts that it confirms.

    Each receiver in range hears each ping or not, independently. A bout is confirmed when one
    receiver logs two of its pings within five minutes.
    """
    start, end = bouts.start.to_numpy(), bouts.end.to_numpy()
    audible = in_range(bouts) & listening(start, clock) & listening(end, clock)
    bout_of_ping, times = pings(bouts, rng)
    station, ping = np.nonzero(audible.T[:, bout_of_ping])
    heard = rng.random(len(ping)) < _HEARD_SHARE
    station, bout, time = station[heard], bout_of_ping[ping[heard]], times[ping[heard]]
    pair = (np.diff(station) == 0) & (np.diff(bout) == 0) & (np.diff(time) <= _CONFIRM_WITHIN)
    log = pd.DataFrame({"fish": bouts.fish.to_numpy()[bout], "station": station, "time": time})
    return log, bouts.iloc[np.unique(bout[1:][pair])]


def track_by_hand(finds: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """What the boat logs: fish, search, time, its own x and y (NaN with no fix), signal_db."""
    tags = finds[["x", "y"]].to_numpy()
    boats = scatter(tags, _BOAT_WITHIN_M, rng)
    find, times = pings(finds, rng)
    xy = boats[find] + rng.uniform(-4, 4, (len(find), 2))
    distance_m = np.hypot(*(xy - tags[find]).T)
    signal_db = 120 - 20 * np.log10(distance_m + 10) + rng.normal(0, 2, len(find))
    xy[np.argsort(times)[:_ROWS_BEFORE_FIX]] = np.nan
    log = finds[["fish", "search"]].iloc[find].reset_index(drop=True)
    return log.assign(time=times, x=xy[:, 0], y=xy[:, 1], signal_db=signal_db.astype(int))


def false_hits(
    codes: np.ndarray, settings: SimulationSettings, clock: Clock, rng: np.random.Generator
) -> pd.DataFrame:
    """Noise read as a code (code, station, time), whether or not that tag is in the water."""
    count = rng.poisson(settings.false_hits_per_tag_yr * len(codes) * clock.end / YEAR_DAYS)
    strangers = codes.max() + rng.integers(1000, 50_000, count)
    time = rng.uniform(0, clock.end, 2 * count)
    awake = listening(time, clock)
    return pd.DataFrame(
        {
            "code": np.append(rng.choice(codes, count), strangers),
            "station": (rng.random(awake.shape) * awake).argmax(axis=1),
            "time": time,
        }
    )
