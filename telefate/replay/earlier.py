"""A study as it stood at the end of an earlier day, which is called a cut."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from telefate.fates.observations import Observations, gather_observations
from telefate.geometry.array import ReceiverArray
from telefate.ingest.reduced import ReducedDetections
from telefate.problems import InputError
from telefate.study.periods import to_local
from telefate.study.study import Study

_ENOUGH_FISH = 10
_ENOUGH_CUTS = 3
# By the first cut, enough fish have been out for this many times `still_days`.
_FIRST_CUT_STILL_TIMES = 4
_FREQUENCIES = ("QE", "ME", "W", "D")


def as_it_stood(whole: Observations, array: ReceiverArray, cut: date) -> Observations:
    """All that was known by the cut, as if every receiver had been downloaded that night.

    `array` is the study's before any outage was taken out, since later logs show some of those.
    """
    study = ending_on(whole.study, cut)
    fish = study.fish[study.fish["released"] < study.end].reset_index(drop=True)

    def earlier(table: pd.DataFrame, time: str) -> pd.DataFrame:
        is_known = (table[time] < study.end) & table["fish"].isin(fish["fish"])
        return table[is_known].reset_index(drop=True)

    study = replace(
        study,
        fish=fish,
        tags=earlier(study.tags, "start"),
        pauses=earlier(study.pauses, "start"),
        reports=earlier(study.reports, "time"),
        overrides=earlier(study.overrides, "time"),
    )
    return gather_observations(study, array, _logged_before(whole.detections, study.end))


def ending_on(study: Study, last_day: date) -> Study:
    """The study with another end, and without what does not bear on the baseline's headline."""
    settings = study.settings
    dates = settings.study.model_copy(update={"end": last_day})
    settings = settings.model_copy(update={"study": dates, "scenario": []})
    return replace(study, settings=settings, ages=None)


def _logged_before(detections: ReducedDetections, end: pd.Timestamp) -> ReducedDetections:
    def earlier(table: pd.DataFrame, time: str) -> pd.DataFrame:
        return table[table[time] < end].reset_index(drop=True)

    logged_days, receivers = earlier(detections.logged_days, "day"), detections.receivers
    last_days = logged_days.groupby("receiver")["day"].max()
    last_logged = last_days.reindex(receivers["receiver"]).set_axis(receivers.index)
    last = receivers["last"].where(receivers["last"] < end, last_logged + pd.Timedelta(days=1))
    return replace(
        detections,
        # No residence runs past local midnight, so none of these reaches beyond the cut.
        residences=earlier(detections.residences, "first"),
        search_days=detections.search_days[detections.search_days < end],
        receivers=earlier(receivers.assign(last=last), "first"),
        logged_days=logged_days,
        events=earlier(detections.events, "time"),
    )


def default_cuts(whole: Observations, still_days: float) -> list[date]:
    """The ends of quarters, or in a shorter study of months, weeks or days.

    They begin once a loss could have been judged, and stop while a call could still be refuted.
    """
    first_heard = np.sort([track.first.min() for track in whole.tracks.values() if len(track.last)])
    enough_heard = first_heard[min(_ENOUGH_FISH, (len(first_heard) + 1) // 2) - 1]
    first = max(_day(enough_heard, whole.study), whole.study.settings.study.start)
    first_cut = pd.Timestamp(first) + pd.Timedelta(days=round(_FIRST_CUT_STILL_TIMES * still_days))
    last_cut = _day(whole.effort.end - max(still_days, 1) - 0.5, whole.study)
    for frequency in _FREQUENCIES:
        if len(cuts := pd.date_range(first_cut, last_cut, freq=frequency)) >= _ENOUGH_CUTS:
            return list(cuts.date)
    raise InputError(
        f"the study is too short to backtest at its own thresholds: no loss could be judged "
        f"before {first_cut:%Y-%m-%d}, and too little was logged after {last_cut}. Name the dates "
        "with --dates.",
        check="too_short",
        file=whole.study.path,
    )


def checked_cuts(whole: Observations, dates: Iterable[object]) -> list[date]:
    """The user's dates in order, each with something logged before it and time left after it."""
    study = whole.study
    first_heard = min(track.first.min(initial=np.inf) for track in whole.tracks.values())
    first = max(_day(first_heard, study), study.settings.study.start)
    last = _day(whole.effort.end - 1.5, study)
    cuts = sorted({_as_date(written) for written in dates})
    if not cuts:
        raise _bad_dates("none was given. Name at least one, or leave the option out.")
    for cut in cuts:
        if not first <= cut <= last:
            raise _bad_dates(
                f"{cut} leaves nothing to score. Choose days from {first}, when a fish was first "
                f"heard in the study, to {last}, the day before the study or its data end."
            )
    return cuts


def _as_date(written: object) -> date:
    try:
        if isinstance(written, date | np.datetime64) and pd.notna(written):
            return pd.Timestamp(written).date()
        return date.fromisoformat(str(written).strip())
    except ValueError:
        raise _bad_dates(f"{written!r} is not a date. Write it as 2021-06-30.") from None


def _bad_dates(message: str) -> InputError:
    return InputError(message, check="bad_argument", setting="dates")


def _day(time_days: float, study: Study) -> date:
    return to_local(pd.Series([time_days]), study.zone)[0].date()
