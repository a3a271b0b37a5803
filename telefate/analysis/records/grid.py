"""Every fish's record in every period, before any report or decision bears on it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.analysis.records.looks import looks_of
from telefate.analysis.records.trials import trials_of
from telefate.analysis.records.watch import Watch, calendar_of, days_of, local_day, watch_of
from telefate.fates.observations import Observations
from telefate.fates.scenarios import ScenarioFates
from telefate.models.records.records import NOT_SHOWN, Calendar, Trials
from telefate.study.periods import to_days

_DAYS_BETWEEN_BATCHES = 75
_SMALLEST_BATCH = 10
_MOST_BATCHES = 8


@dataclass(frozen=True)
class Grid:
    """`Records` describes what shares its names. Here those arrays are fish by periods.

    Attributes
    ----------
    days : from `days_of`.
    released_day, life_days, batch : by fish.
    last_role : where a fish was last detected in a period; empty if nowhere.
    days_at_risk : less those before a fish came back through an exit, and those between tags.
    """

    watch: Watch
    days: pd.DataFrame
    calendar: Calendar
    released_day: np.ndarray
    life_days: np.ndarray
    batch: np.ndarray
    trials: dict[str, Trials]
    looks: dict[str, np.ndarray]
    last_role: np.ndarray
    share_before_leaving: np.ndarray
    days_at_risk: np.ndarray


def grid_of(observations: Observations, scenario: ScenarioFates) -> Grid | None:
    """None if no fish was detected after its probation."""
    study = observations.study
    watch = watch_of(observations, scenario.rules.thresholds["probation_days"])
    if watch.fish.empty:
        return None
    detected = _within_watch(observations.days, watch)
    trials, share_heard = trials_of(observations, watch, detected)
    looks = looks_of(observations, scenario, watch, detected, share_heard)
    last_role, share_before_leaving, days_away = _comings_and_goings(observations, watch)

    # What is heard outside the site says nothing of how tags look inside it.
    is_outside = last_role == "outside"
    for one in trials.values():
        one.n[is_outside] = one.misses_since[is_outside] = 0
    for bins in looks.values():
        bins[is_outside] = NOT_SHOWN

    fish = study.fish.set_index("fish").loc[watch.fish]
    released = to_days(fish["released"])
    life_days = to_days(fish["expires"]) - released
    days = days_of(watch, study)
    first, after = watch.spans
    return Grid(
        watch=watch,
        days=days,
        calendar=calendar_of(watch, days, observations.effort),
        released_day=local_day(released, study.zone),
        life_days=life_days,
        batch=_batches(released, np.isnan(life_days)),
        trials=trials,
        looks=looks,
        last_role=last_role,
        share_before_leaving=share_before_leaving,
        days_at_risk=np.maximum(after - first - days_away - _days_between_tags(watch), 0),
    )


def _within_watch(days: pd.DataFrame, watch: Watch) -> pd.DataFrame:
    row, day = watch.fish.get_indexer(days["fish"]), days["day"].to_numpy()
    is_watched = (row >= 0) & (day >= watch.entry_day[row]) & (day <= watch.last_day[row])
    return days.assign(row=row, period=watch.period_of(day))[is_watched]


def _comings_and_goings(observations: Observations, watch: Watch) -> tuple[np.ndarray, ...]:
    """The role of each period's last place; when that was; and the days before a return."""
    last_role = np.full(watch.shape, "", dtype=object)
    last_day, first_day_back = (days.copy() for days in (watch.spans[0], watch.spans[0]))
    for row, name in enumerate(watch.fish):
        track = observations.tracks[name]
        rows = np.flatnonzero(
            (track.day >= watch.entry_day[row]) & (track.day <= watch.last_day[row])
        )
        period, day, is_out = watch.period_of(track.day[rows]), track.day[rows], track.is_out[rows]
        is_last = np.diff(period, append=-1) != 0
        last_role[row, period[is_last]] = track.role[rows[is_last]]
        last_day[row, period[is_last]] = day[is_last]
        comes_back = 1 + np.flatnonzero(is_last[:-1] & is_out[:-1] & is_out[1:])
        first_day_back[row, period[comes_back]] = day[comes_back]
    days_left = np.maximum(watch.spans[1] - first_day_back, 1)
    share_gone = ((last_day - first_day_back + 0.5) / days_left).clip(0, 1)
    return last_role, share_gone, first_day_back - watch.spans[0]


def _days_between_tags(watch: Watch) -> np.ndarray:
    """A fish could be tagged again only if it lived, so that time shows nothing of survival."""
    days = np.zeros(watch.shape)
    for row, pauses in watch.pauses.items():
        days[row] = np.diff(pauses.only(pauses.ends_in_release).days_before(watch.instants))
    return days


def _batches(released: np.ndarray, has_no_life: np.ndarray) -> np.ndarray:
    """Tags that were put out in one season, and all have a stated life or all lack one."""
    order = np.argsort(released)
    smallest = max(_SMALLEST_BATCH, len(released) // (2 * _MOST_BATCHES))
    season, begun_at = np.zeros(len(released), int), 0
    for gap in np.flatnonzero(np.diff(released[order]) > _DAYS_BETWEEN_BATCHES) + 1:
        if min(gap - begun_at, len(released) - gap) >= smallest:
            season[order[gap:]] += 1
            begun_at = int(gap)
    return np.unique(2 * season + has_no_life, return_inverse=True)[1]
