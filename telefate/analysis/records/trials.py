"""When each fish could have been heard or found, and whether it was. Arrays are fish by periods."""

import numpy as np
import pandas as pd
from scipy.special import logit

from telefate.analysis.records.watch import Watch, local_day
from telefate.effort.effort import Effort
from telefate.fates.observations import Observations
from telefate.geometry.distance import distance_m
from telefate.models.records.records import Trials

# How much of a tag's past is remembered from one period to the next. Receivers hear a fish
# according to where it now lives, but a tag that searches find hard to hear stays so.
_MEMORY = {"heard": 0.6, "found": 1.0}
# A tag's past is weighed against this many periods of the study's mean.
_PERIODS_OF_MEAN = {"heard": 0.5, "found": 4.0}
_LEAST_LISTENING = 0.05


def trials_of(
    observations: Observations, watch: Watch, detected: pd.DataFrame
) -> tuple[dict[str, Trials], np.ndarray]:
    """The trials, and the share of days heard before the last in each period (NaN if too few).

    `detected` has the rows of `Observations.days` within the watch, with `row` and `period`.
    """
    effort = observations.effort
    calendar_days = np.arange(watch.edges[0], watch.edges[-1])
    tried = {
        "heard": effort.is_listening(list(effort.windows), watch.noons),
        "found": np.isin(calendar_days, local_day(effort.searches, observations.study.zone)),
    }
    at_risk = detected[detected["day"].to_numpy() > watch.entry_day[detected["row"]]]
    trials, share_heard = {}, np.full(watch.shape, np.nan)
    # A moving receiver's fixes are chance hearings, and make no search of their day.
    is_found = at_risk["by_hand"] & at_risk["day"].isin(calendar_days[tried["found"]])
    for kind, by_hand in (("heard", False), ("found", True)):
        successes = at_risk[is_found == by_hand].drop_duplicates(["row", "day"])
        if successes.empty:
            continue
        is_tried = tried[kind] | np.isin(calendar_days, successes["day"])
        count, misses_since, n_successes = _count(watch, is_tried, successes)
        covariates = {"own_past": _own_past(count, n_successes, kind)}
        if kind == "heard":
            covariates |= _listening(observations, watch)
            n_before_last = count - misses_since - 1
            np.divide(n_successes - 1, n_before_last, out=share_heard, where=n_before_last >= 4)
        trials[kind] = Trials(count, misses_since, covariates)
    return trials, share_heard


def _count(
    watch: Watch, is_tried: np.ndarray, successes: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The trials, the misses since the last success, and the successes."""
    first, after = (days - watch.edges[0] for days in watch.spans)
    cell = successes["row"].to_numpy(), successes["period"].to_numpy()
    after_success = first.copy()
    np.maximum.at(after_success, cell, successes["day"].to_numpy() - watch.edges[0] + 1)
    n_successes = np.zeros(watch.shape)
    np.add.at(n_successes, cell, 1)
    bounds = np.array([first, after_success, after])
    n_before = np.append(0, np.cumsum(is_tried))[bounds]
    # A day on which a tag did not send is no trial, unless it was heard all the same.
    success_day = successes["day"].to_numpy() - watch.edges[0]
    for row, pauses in watch.pauses.items():
        was_sending = ~pauses.holds(watch.noons)
        was_sending[success_day[cell[0] == row]] = True
        n_before[:, row] = np.append(0, np.cumsum(is_tried & was_sending))[bounds[:, row]]
    return n_before[2] - n_before[0], n_before[2] - n_before[1], n_successes


def _own_past(count: np.ndarray, n_successes: np.ndarray, kind: str) -> np.ndarray:
    """How much higher a tag's log odds of success have been so far than the study's."""
    is_detected_later = np.cumsum(n_successes[:, ::-1], axis=1)[:, ::-1] > 0
    usual = (n_successes.sum() + 0.5) / (count[is_detected_later].sum() + 1)
    weight = _PERIODS_OF_MEAN[kind] * count[count > 0].mean()
    past = np.empty(count.shape)
    n_tried, n_succeeded = np.zeros((2, len(count)))
    for period in range(count.shape[1]):
        past[:, period] = (n_succeeded + weight * usual) / (n_tried + weight)
        n_tried = _MEMORY[kind] * n_tried + count[:, period]
        n_succeeded = _MEMORY[kind] * n_succeeded + n_successes[:, period]
    return logit(past) - logit(usual)


def _listening(observations: Observations, watch: Watch) -> dict[str, np.ndarray]:
    """How far listening had fallen about, and at, the station where each fish was last heard."""
    places = observations.array.deployments.drop_duplicates("station").set_index("station")
    places = places.loc[list(observations.effort.windows)]
    listened = _shares_listened(observations.effort, watch)
    if (listened > 0.99).all():
        return {}
    latitude, longitude = places[["latitude", "longitude"]].to_numpy(float).T
    apart_m = distance_m(latitude[:, None], longitude[:, None], latitude, longitude)
    to_nearest_m = np.where(apart_m > 0, apart_m, np.inf).min(axis=1)
    reach_m = max(2 * np.median(to_nearest_m), 2 * places["range_m"].median())
    about = np.exp(-apart_m / reach_m) @ listened
    about /= np.maximum(about.max(axis=1, keepdims=True), _LEAST_LISTENING)

    # The row after the last stands for a fish that no station has yet heard.
    about = np.vstack([about, about.mean(axis=0)])
    listened = np.vstack([listened, np.ones(watch.shape[1])])
    row_of = {name: row for row, name in enumerate(places.index)}
    last_station = np.empty(watch.shape, int)
    for row, name in enumerate(watch.fish):
        track = observations.tracks[name]
        stations = np.append("", track.station[~track.by_hand])
        n_ended = np.searchsorted(track.last[~track.by_hand], watch.instants[:-1])
        last_station[row] = [row_of.get(station, -1) for station in stations[n_ended]]
    cell = last_station, np.arange(watch.shape[1])
    return {
        "listening": np.log(np.maximum(about[cell], _LEAST_LISTENING)),
        "station_off": (1 - listened[cell]) ** 2,
    }


def _shares_listened(effort: Effort, watch: Watch) -> np.ndarray:
    """Stations by periods."""
    shares = []
    for station in effort.windows:
        starts, ends = effort.spans([station]).T[:, :, None]
        days = ends.clip(watch.instants[:-1], watch.instants[1:])
        days -= starts.clip(watch.instants[:-1], watch.instants[1:])
        shares.append(days.sum(axis=0) / np.diff(watch.instants))
    return np.array(shares)
