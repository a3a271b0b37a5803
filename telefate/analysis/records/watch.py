"""The record model's periods, and when each fish was watched in them. Days are local, from 1970."""

from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from telefate.effort.effort import Effort
from telefate.fates.days import day_numbers
from telefate.fates.observations import Observations
from telefate.fates.pauses import Pauses
from telefate.fates.tracks import Track
from telefate.models.records.records import Calendar
from telefate.study.periods import YEAR_DAYS, build_periods, day_of, is_open, to_days, to_local
from telefate.study.settings import Step
from telefate.study.study import Study

_SHORTEST_MONTHLY_STUDY_DAYS = 240
# Detections after the study's end show who outlived it, so the records run on that long.
_LEAST_DAYS_AFTER, _MOST_DAYS_AFTER = 15, 365


@dataclass(frozen=True)
class Watch:
    """Each fish enters at its first detection after its probation, as in a CJS model.

    Attributes
    ----------
    periods : as from `build_periods`, and whether each is `in_study`.
    fish : those that entered.
    entry_day, last_day : a fish is at risk from the day after the first to the end of the second.
    pauses : by row, for the fish whose tags did not always send.
    """

    step: Step
    periods: pd.DataFrame
    fish: pd.Index
    entry_day: np.ndarray
    last_day: np.ndarray
    pauses: dict[int, Pauses]

    @cached_property
    def edges(self) -> np.ndarray:
        """The first day of each period, and the day after the last."""
        first_days = self.periods["first_day"].to_numpy().astype("datetime64[D]").astype(int)
        return np.append(first_days, first_days[-1] + self.periods["days"].iloc[-1])

    @cached_property
    def instants(self) -> np.ndarray:
        """The same bounds as times in days."""
        return np.append(to_days(self.periods["start"]), to_days(self.periods["end"])[-1])

    @cached_property
    def noons(self) -> np.ndarray:
        """The middle of every day of the periods."""
        return np.arange(np.ptp(self.edges)) + 0.5 + self.instants[0]

    @cached_property
    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """Fish by periods: the first day at risk and the day after the last; equal if none."""
        bounds = self.edges.clip(self.entry_day[:, None] + 1, self.last_day[:, None] + 1)
        return bounds[:, :-1], bounds[:, 1:]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.fish), len(self.periods)

    def period_of(self, days: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.edges, days, "right") - 1


def local_day(times: np.ndarray, zone: str) -> np.ndarray:
    """The local calendar day of times in days."""
    return day_numbers(to_local(pd.Series(times), zone), zone)


def watch_of(observations: Observations, probation_days: float) -> Watch:
    study, effort = observations.study, observations.effort
    start = day_of(study.start)
    is_short = effort.end - start < _SHORTEST_MONTHLY_STUDY_DAYS
    step: Step = "week" if is_short else "month"
    periods, end = _periods(observations, step)

    fish = study.fish.set_index("fish")
    eligible_from = np.maximum(to_days(fish["released"]) + probation_days, start)
    until = np.fmin(to_days(fish["expires"]), end)
    pauses = [observations.tracks[name].pauses for name in fish.index]
    until = np.array([its.last_sent(end) for its, end in zip(pauses, until, strict=True)])
    entry = np.array(
        [
            _first_detection(observations.tracks[name], since)
            for name, since in zip(fish.index, eligible_from, strict=True)
        ]
    )
    enters = entry < np.minimum(until, effort.end) - 1
    # A day that is only begun is left out.
    last_day = local_day(until[enters], study.zone) - 1
    entry_day = np.minimum(local_day(entry[enters], study.zone), last_day)
    by_row = {row: its for row, its in enumerate(compress(pauses, enters)) if len(its.start)}
    return Watch(step, periods, fish.index[enters], entry_day, last_day, by_row)


def _first_detection(track: Track, since: float) -> float:
    """The first time from `since` at which a fish was detected in the site; infinite if never."""
    is_inside = (track.last >= since) & (track.role != "outside")
    return max(track.first[is_inside].min(initial=np.inf), since)


def _periods(observations: Observations, step: Step) -> tuple[pd.DataFrame, float]:
    """The periods as far as the data go, and the time at which those end."""
    study, effort = observations.study, observations.effort
    periods = build_periods(study, step).assign(in_study=True)
    last_heard = max(track.last.max(initial=-np.inf) for track in observations.tracks.values())
    days_after = int(min(last_heard - day_of(study.end), _MOST_DAYS_AFTER))
    if days_after < _LEAST_DAYS_AFTER:
        return periods[to_days(periods["start"]) < effort.end], effort.end
    section = study.settings.study
    dates = {"start": section.end + timedelta(1), "end": section.end + timedelta(days_after)}
    settings = study.settings.model_copy(update={"study": section.model_copy(update=dates)})
    after = build_periods(replace(study, settings=settings), step).assign(in_study=False)
    return pd.concat([periods, after], ignore_index=True), to_days(after["end"])[-1]


def days_of(watch: Watch, study: Study) -> pd.DataFrame:
    """Every day of the periods: date, period, year, is_open, f_level and m_level.

    F has a level for each year's open season, and after those one for each closure. M has one for
    each year and season. The time after the study's end has levels of its own.
    """
    dates = pd.date_range(watch.periods["first_day"].iloc[0], periods=np.ptp(watch.edges))
    period = np.repeat(np.arange(len(watch.periods)), watch.periods["days"])
    is_after = ~watch.periods["in_study"].to_numpy()[period]
    may_keep = is_open(dates, study.settings.seasons)
    days = pd.DataFrame({"date": dates, "period": period, "year": dates.year, "is_open": may_keep})
    year_or_closure = np.where(may_keep, dates.year, np.cumsum(may_keep))
    return days.assign(
        f_level=days.groupby([~may_keep, is_after, year_or_closure]).ngroup(),
        m_level=days.groupby([is_after, "year", "is_open"]).ngroup(),
    )


def calendar_of(watch: Watch, days: pd.DataFrame, effort: Effort) -> Calendar:
    period_days = watch.periods["days"].to_numpy()

    def shares(level: str) -> np.ndarray:
        return pd.crosstab(days["period"], days[level]).to_numpy() / period_days[:, None]

    n_open_levels = days.loc[days["is_open"], "f_level"].nunique()
    open_f, closed_f = np.hsplit(shares("f_level"), [n_open_levels])
    return Calendar(
        days=period_days,
        time_of_year=(watch.edges[:-1] + period_days / 2) / YEAR_DAYS % 1,
        open_f=open_f,
        closed_f=closed_f,
        natural=shares("m_level"),
        exits_listening=effort.exits_listening(watch.instants),
    )
