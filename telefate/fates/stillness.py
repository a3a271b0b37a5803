"""What a fish's final stay shows: how long, how steadily, and how unlike the live fish."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from telefate.effort.effort import Effort
from telefate.fates.drift import rests_before_shifts
from telefate.fates.fine_movement import daily_rhythm, last_wandering
from telefate.fates.live_fish import longest_unbroken_days
from telefate.fates.observations import Observations
from telefate.fates.tracks import Track
from telefate.study.periods import day_of

_FEWEST_LIVE_FISH = 10
_LAST_FINDS = 2


def settle_final_stay(
    observations: Observations, track: Track, limits: Mapping[str, float]
) -> tuple[Track, dict[str, Any]]:
    """The track with its final stay moved by what the study's live fish do, and the evidence.

    Where they seldom rest, a few short moves between long rests are the drift of a carcass. Where
    they often do, fixes that wander within a stay are a resident.
    """
    live_fish, rare = observations.live_fish, limits.get("rare_chance", 0)
    if len(live_fish.rests_days) < _FEWEST_LIVE_FISH or not track.final_stay.any():
        return track, {}
    if live_fish.often_rest:
        row = last_wandering(track, observations.ranges, limits.get("wander_sds", np.inf))
        if row < 0:
            return track, {}
        wandered_days = track.day[row] - track.day[track.final_stay][0]
        return track.with_final_stay_from(row + 1), {"wandered_days": wandered_days}
    for rest in rests_before_shifts(track, limits.get("shift_km", 0)):
        if live_fish.share_as_still(rest.days, rest.days_heard, 0) <= rare:
            n_shifts = np.count_nonzero(np.diff(track.stay[rest.row :]))
            return track.with_final_stay_from(rest.row), {"carcass_shifts": n_shifts}
    return track, {}


def stillness(
    observations: Observations, track: Track, released: float, until: float
) -> dict[str, Any]:
    """The evidence about a final stay, for a fish that was watched from `released` to `until`."""
    rows = np.flatnonzero(track.final_stay)
    if not len(rows):
        return {"still_days": 0, "still_days_heard": 0, "still_fixes": 0}
    effort, live_fish = observations.effort, observations.live_fish
    days, by_hand = track.day[rows], track.by_hand[rows]
    stations = set(track.station[rows][~by_hand])
    still_days = int(np.ptp(days))
    days_heard = len(np.unique(days))
    days_found = len(np.unique(days[by_hand]))
    residence_days = longest_unbroken_days(np.unique(days))
    # A tag that has shifted, or that only calm days carry to a receiver, may be left to searches.
    last_stations = set() if by_hand[-_LAST_FINDS:].all() else stations
    quiet_days = _quiet_days(effort, last_stations, track.last[-1], until)
    n_finds = days_heard if last_stations else days_found

    # A receiver hears a tag arrive; a search finds it some time after it stopped.
    arrival = rows[track.first[rows].argmin()]
    since = track.first[arrival]
    last_elsewhere = track.last[: rows[0]].max(initial=released)
    likely_arrival = (last_elsewhere + since) / 2 if track.by_hand[arrival] else since
    unmoved_days = max(until - max(last_elsewhere, track.last_seen_alive), 0)
    return {
        "still_since": since,
        "still_place": track.place(arrival),
        "arrived_by_hand": track.by_hand[arrival],
        "arrived_late": likely_arrival >= day_of(observations.study.end),
        "days_to_arrival": since - released,
        "still_days": still_days,
        "still_days_heard": days_heard,
        "still_share": effort.share_of_weeks(days, stations),
        "still_fixes": days_found,
        "still_chance": live_fish.share_as_still(still_days, days_heard, days_found),
        "stay_chance": live_fish.share_as_still(still_days, 0, 0),
        "residence_days": residence_days,
        "live_stay_days": live_fish.longest_stay_days,
        "live_residence_days": live_fish.longest_residence_days,
        "beyond_live_stay": still_days > live_fish.longest_stay_days,
        "beyond_live_residence": residence_days > live_fish.longest_residence_days,
        "quiet_days": quiet_days,
        "missed_finds": quiet_days * (n_finds - 1) / max(still_days, 1),
        "moved_on_share": live_fish.share_moved_on(still_days),
        "unmoved_days": unmoved_days,
        "unmoved_chance": live_fish.share_as_unmoved(unmoved_days),
        **daily_rhythm(track),
    }


def _quiet_days(effort: Effort, stations: set[str], last_heard: float, until: float) -> float:
    """How long its stations listened on in vain or, with none, how long searches went on."""
    if stations:
        return effort.listened_days(stations, last_heard, until)
    last_search = effort.searches.max(initial=-np.inf)
    return max(min(last_search, until) - last_heard, 0)
