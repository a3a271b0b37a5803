"""The study's periods, on the calendar of its time zone."""

from datetime import timedelta

import numpy as np
import pandas as pd

from telefate.study.settings import Seasons, Step
from telefate.study.study import Study, day_starts

YEAR_DAYS = 365.25
STEP_DAYS: dict[Step, float] = {
    "day": 1,
    "week": 7,
    "month": YEAR_DAYS / 12,
    "quarter": YEAR_DAYS / 4,
    "year": YEAR_DAYS,
}
_FREQUENCIES = {"day": "D", "week": "7D", "month": "MS", "quarter": "QS", "year": "YS"}


def build_periods(study: Study, step: Step) -> pd.DataFrame:
    """One row per period: first_day, days, start and end (half-open, UTC), and season.

    Weeks count from the study's first day. The first and last periods are cut to
    the study. A period is open when at least half of its days are.
    """
    first, last = study.settings.study.start, study.settings.study.end
    inner = pd.date_range(first, last, freq=_FREQUENCIES[step])
    edges = inner.union(pd.DatetimeIndex([first, last + timedelta(days=1)]))
    instants = day_starts(edges, study.zone)
    periods = pd.DataFrame(
        {
            "first_day": edges[:-1],
            "days": (edges[1:] - edges[:-1]).days,
            "start": instants[:-1],
            "end": instants[1:],
        }
    )
    by_day = is_open(pd.date_range(first, last), study.settings.seasons)
    open_days = np.add.reduceat(by_day.astype(int), (edges[:-1] - edges[0]).days)
    return periods.assign(season=np.where(2 * open_days >= periods["days"], "open", "closed"))


def is_open(days: pd.DatetimeIndex, seasons: Seasons | None) -> np.ndarray:
    """Whether fish may be kept on each calendar day."""
    result = np.full(len(days), seasons is None)
    for span in seasons.open if seasons else ():
        if isinstance(span, int):
            result |= days.month == span
        else:
            result |= (days >= pd.Timestamp(span[0])) & (days <= pd.Timestamp(span[1]))
    return result


def to_days(times: pd.Series | pd.DatetimeIndex) -> np.ndarray:
    """Days since 1970 in UTC, NaN where missing: the scale on which fates are worked out."""
    instants = pd.DatetimeIndex(times).tz_convert(None).to_numpy()
    return (instants - np.datetime64(0, "us")) / np.timedelta64(1, "D")


def day_of(time: pd.Timestamp) -> float:
    """`to_days` for one instant."""
    return time.timestamp() / 86_400


def to_local(days: pd.Series, timezone: str) -> pd.Series:
    """The inverse of `to_days`, to the millisecond, on the study's clock."""
    return pd.to_datetime(
        (days.astype(float) * 86_400_000).round(), unit="ms", utc=True
    ).dt.tz_convert(timezone)
