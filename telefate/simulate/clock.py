"""The simulator's time: days, as floats, since the first instant of the study."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

TIMEZONE = "America/New_York"
YEAR_DAYS = 365.25
MINUTE = 1 / 1440
HOUR = 1 / 24
SECOND = 1 / 86400


@dataclass(frozen=True)
class Clock:
    """Converts between the simulator's days and the calendar of the study's time zone."""

    first_day: date
    last_day: date

    @property
    def origin(self) -> pd.Timestamp:
        return pd.Timestamp(self.first_day).tz_localize(TIMEZONE)

    @property
    def end(self) -> float:
        """The first instant after the study."""
        return self.midnight(self.last_day + timedelta(days=1))

    def midnight(self, day: date) -> float:
        return (pd.Timestamp(day).tz_localize(TIMEZONE) - self.origin) / pd.Timedelta(days=1)

    def at_hour(self, day_numbers: ArrayLike, hours: ArrayLike) -> np.ndarray:
        """A daytime hour of the wall clock, on days counted from the study's first."""
        minutes = np.round(np.asarray(day_numbers) * 1440 + np.asarray(hours) * 60)
        wall = pd.Timestamp(self.first_day) + pd.to_timedelta(minutes, unit="min")
        return ((wall.tz_localize(TIMEZONE) - self.origin) / pd.Timedelta(days=1)).to_numpy()

    def months(self) -> tuple[np.ndarray, np.ndarray]:
        """The edges of the calendar months that the study touches, and their numbers (1-12)."""
        periods = pd.period_range(self.first_day, self.last_day, freq="M")
        firsts = [period.start_time.date() for period in (*periods, periods[-1] + 1)]
        return np.array([self.midnight(day) for day in firsts]), periods.month.to_numpy()

    def utc(self, days: ArrayLike) -> pd.DatetimeIndex:
        """Instants, to the millisecond; NaN becomes NaT."""
        elapsed = np.round(np.asarray(days, dtype=float) * 86_400_000).astype("timedelta64[ms]")
        return pd.DatetimeIndex(self.origin.to_datetime64() + elapsed).tz_localize("UTC")

    def local(self, days: ArrayLike) -> pd.DatetimeIndex:
        """What the wall clock shows, without a time zone."""
        return self.utc(days).tz_convert(TIMEZONE).tz_localize(None)
