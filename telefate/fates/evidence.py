"""The named facts about each fish that rules can read."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from telefate.effort.effort import Effort
from telefate.fates.observations import Observations
from telefate.fates.sensors import read_sensors
from telefate.fates.stillness import settle_final_stay, stillness
from telefate.fates.study_kind import Harvest, find_grounds
from telefate.fates.tracks import Track, sightings
from telefate.study.periods import day_of, is_open, to_days, to_local
from telefate.study.study import Study
from telefate.vocabulary import FINAL_REPORTS

# docs/rules.md says what each one means.
DATES = (
    "released", "watched_until", "last_heard", "last_known", "left_on", "still_since",
    "report_date", "seen_alive", "override_date", "last_impossible_move",
)  # fmt: skip
TEXTS = (
    "ended_by", "last_place", "last_role", "last_station", "last_zone", "still_place",
    "deaf_exits", "open_exits", "report", "report_note", "override", "override_reason",
    "flat_sensor", "report_cause", "override_cause",
)  # fmt: skip
FLAGS = (
    "included", "released_late", "tag_reused", "arrived_by_hand", "arrived_late", "left_late",
    "closed_season", "beyond_live_stay", "beyond_live_residence", "separates_causes",
)  # fmt: skip
NUMBERS = (
    "detections", "days_followed", "days_in_study", "silent_days", "unseen_days",
    "silence_chance", "last_detections", "last_gap_days", "station_listened_days",
    "searches_since", "exit_deaf_days", "deaf_share", "days_to_arrival", "still_days",
    "still_days_heard", "still_share", "still_fixes", "earlier_fixes", "still_chance",
    "stay_chance", "quiet_days", "missed_finds", "report_gap_days", "moved_after_report_days",
    "seen_alive_gap_days", "impossible_moves", "stray_detections", "flat_days", "active_days",
    "signal_finds", "undone_signals", "residence_days", "live_stay_days", "live_residence_days",
    "study_searches", "moved_on_share", "unmoved_days", "unmoved_chance", "wandered_days",
    "carcass_shifts", "count_change", "cycle_change", "cycle_strength", "clear_since_signal",
)  # fmt: skip
NAMES = (*DATES, *TEXTS, *FLAGS, *NUMBERS)


def gather_evidence(
    observations: Observations, thresholds: Mapping[str, float], harvest: Harvest | None
) -> pd.DataFrame:
    """A row for each fish, indexed by its name, with the columns `NAMES`.

    Dates are on the study's clock. A fact that does not apply is NaN, NaT, empty or false.
    """
    study, effort, exits = observations.study, observations.effort, observations.array.exits
    fish = study.fish.set_index("fish")
    released = to_days(fish["released"])
    expires = np.nan_to_num(to_days(fish["expires"]), nan=np.inf)
    tracks = [observations.tracks[name] for name in fish.index]
    spell_ends = [
        _end_of_spell(track, start, thresholds)
        for track, start in zip(tracks, released, strict=True)
    ]
    until = np.minimum(np.minimum(expires, effort.end), spell_ends)
    rows = [
        _from_track(observations, track, track.pauses.first_sent(start), end, thresholds)
        for track, start, end in zip(tracks, released, until, strict=True)
    ]
    table = pd.DataFrame(rows, fish.index).reindex(columns=NAMES)

    has_gap = ~exits["closed"].fillna(True).astype(bool)
    table = table.assign(
        released=released,
        watched_until=until - 1e-6,  # the last instant watched, not the first one after
        ended_by=np.select(
            [until < np.minimum(expires, effort.end), expires < effort.end, effort.data_ended],
            ["spell", "battery", "data"],
            "study",
        ),
        included=fish["included"],
        released_late=released >= day_of(study.end),
        tag_reused=fish["tag_reused"],
        separates_causes=not find_grounds(observations, harvest, thresholds).z_only_reason,
        study_searches=len(effort.searches),
        open_exits=", ".join(exits.loc[has_gap, "exit"]),
        **_from_people(study, table),
        **_from_moves(observations.moves, fish.index),
    )
    table = table.assign(
        **{name: to_local(table[name], study.zone) for name in DATES},
        **{name: table[name].astype(str).fillna("") for name in TEXTS},
        **{name: table[name].eq(True) for name in FLAGS},
    )
    return table.assign(closed_season=_in_closed_season(study, table["last_heard"]))


def _end_of_spell(track: Track, released: float, thresholds: Mapping[str, float]) -> float:
    """A death in a pause cannot be dated, so the watch ends at one with no later sign of life."""
    if not len(track.pauses.start):
        return np.inf
    still_days = track.day[track.final_stay]
    may_be_dead = len(still_days) and np.ptp(still_days) >= thresholds["still_days"]
    heard_alive = track.last[~track.final_stay] if may_be_dead else track.last
    last_sign = heard_alive.max(initial=released)
    return track.pauses.end_of_spell(released, last_sign, thresholds["probation_days"])


def _from_track(
    observations: Observations,
    track: Track,
    released: float,
    until: float,
    thresholds: Mapping[str, float],
) -> dict[str, Any]:
    """What a fish's detections show. It was watched from `released` to `until`, in days."""
    if not len(track.last):
        return {"detections": 0}
    study, effort = observations.study, observations.effort
    track, stay_facts = read_sensors(track, thresholds, study.settings.site.mouth)
    if not stay_facts:  # a sensor or a signal says more than positions can
        track, stay_facts = settle_final_stay(observations, track, thresholds)
    last_heard = track.last[-1]
    last_known = max(last_heard, track.last_seen_alive)
    silent_days = max(until - last_heard, 0)
    left_by = min(last_known + thresholds["exit_window_days"], until)
    deaf_days_by_exit = effort.deaf_days(last_known, left_by)
    on_last_day = track.day == track.day[-1]
    heard_before = track.last[~on_last_day].max(initial=released)
    return {
        "detections": track.count.sum(),
        "last_heard": last_heard,
        "last_known": last_known,
        "last_place": track.place(-1),
        "last_role": track.role[-1],
        "last_station": track.station[-1],
        "last_zone": track.zone[-1],
        "last_detections": np.inf if track.by_hand[-1] else track.count[on_last_day].sum(),
        "last_gap_days": last_heard - heard_before,
        "days_followed": last_known - released,
        "days_in_study": last_known - day_of(study.start),
        "silent_days": silent_days,
        "unseen_days": max(until - last_known, 0),
        "silence_chance": observations.live_fish.share_as_silent(silent_days),
        "station_listened_days": _station_listened_days(effort, track, until),
        "searches_since": (effort.searches > last_known).sum(),
        "exit_deaf_days": max(deaf_days_by_exit.values(), default=0),
        "deaf_exits": ", ".join(deaf_days_by_exit),
        "deaf_share": len(deaf_days_by_exit) / max(effort.n_exits, 1),
        "stray_detections": track.strays,
        "earlier_fixes": _earlier_fixes(track),
        **_leaving(track, day_of(study.end)),
        **stillness(observations, track, released, until),
        **stay_facts,
    }


def _station_listened_days(effort: Effort, track: Track, until: float) -> float:
    """How long the last station listened on, if it was no longer listening at the end."""
    station = [track.station[-1]]
    if (
        track.by_hand[-1]
        or track.last[-1] >= until
        or effort.is_listening(station, np.array(until))
    ):
        return np.nan
    return effort.listened_days(station, track.last[-1], until)


def _earlier_fixes(track: Track) -> int:
    """The most days on which searches found the fish in one stay that it lived to leave."""
    fixes = track.by_hand & ~track.final_stay
    stay_days = set(zip(track.stay[fixes].tolist(), track.day[fixes].tolist(), strict=True))
    return max(Counter(stay for stay, _ in stay_days).values(), default=0)


def _leaving(track: Track, study_end: float) -> dict[str, Any]:
    """The last detection at an exit on the way out, or else the first one outside."""
    if not track.is_out[-1]:
        return {}
    since = np.flatnonzero(~track.is_out).max(initial=-1) + 1  # the row after the last inside
    at_exit = np.flatnonzero(track.role[since:] == "exit")
    left_on = track.last[since + at_exit[-1]] if len(at_exit) else track.first[since]
    return {"left_on": left_on, "left_late": left_on >= study_end}


def _from_people(study: Study, heard: pd.DataFrame) -> dict[str, pd.Series]:
    """The report that ends each fish's time in the study, its last sighting, and its override."""

    def by_fish(rows: pd.DataFrame, keep: str) -> pd.DataFrame:
        dated = rows.assign(time=to_days(rows["time"])).sort_values("time", kind="stable")
        return dated.drop_duplicates("fish", keep=keep).set_index("fish").reindex(heard.index)

    reports = study.reports
    is_final = reports["fate"].isin(FINAL_REPORTS) & (reports["time"] < study.end)
    final = by_fish(reports[is_final], "first")
    seen = by_fish(sightings(study), "last")
    override = by_fish(study.overrides, "last")
    return {
        "report": final["fate"],
        "report_date": final["time"],
        "report_note": final["note"],
        "report_cause": final["cause"],
        "report_gap_days": final["time"] - heard["last_heard"],
        "moved_after_report_days": heard["still_since"] - final["time"],
        "seen_alive": seen["time"],
        "seen_alive_gap_days": seen["time"] - heard["last_heard"],
        "override": override["fate"],
        "override_date": override["time"],
        "override_cause": override["cause"],
        "override_reason": override["note"],
    }


def _from_moves(moves: pd.DataFrame, fish: pd.Index) -> dict[str, pd.Series]:
    fast = moves[moves["too_fast"]]
    times = pd.Series(to_days(fast["time"]), fast["fish"]).groupby(level=0)
    return {
        "impossible_moves": times.size().reindex(fish, fill_value=0),
        "last_impossible_move": times.max().reindex(fish),
    }


def _in_closed_season(study: Study, times: pd.Series) -> np.ndarray:
    days = pd.DatetimeIndex(times.dt.tz_localize(None).dt.normalize())
    return days.notna() & ~is_open(days, study.settings.seasons)
