"""The lake, its stations and its calendar.

A place is a complex number: metres east of the lake's centre, plus i times metres north.
Days are counted from the study's first, and a day has two steps, which part at noon.
"""

import numpy as np
import pandas as pd

from telefate.simulate.lake.settings import LakeSettings

STEPS_PER_DAY = 2
NEVER = 10**6  # the day of what does not happen
HALF_LENGTH_M, HALF_WIDTH_M = 5500, 2500
N_LAKE_STATIONS = 24
WEST_EXIT, EAST_EXIT = N_LAKE_STATIONS, N_LAKE_STATIONS + 1

_EXIT_BEYOND_SHORE_M = 2000  # so that no tag in the lake is heard there
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_CENTRE_LATITUDE = 47.0  # on the prime meridian, so that UTC is the sun's time
_NORTH_M_PER_DEGREE, _EAST_M_PER_DEGREE = 111_171, 76_056


def dates(settings: LakeSettings) -> pd.DatetimeIndex:
    return pd.date_range(settings.start, periods=settings.days)


def date_of(days: np.ndarray | pd.Series, settings: LakeSettings) -> np.ndarray:
    return np.datetime64(settings.start, "D") + np.asarray(days).astype("timedelta64[D]")


def days_that_are(month: int, day: int, settings: LakeSettings) -> np.ndarray:
    """The days of the study that fall on this date, in any year."""
    calendar = dates(settings)
    return np.flatnonzero((calendar.month == month) & (calendar.day == day))


def is_water(places: np.ndarray) -> np.ndarray:
    return (places.real / HALF_LENGTH_M) ** 2 + (places.imag / HALF_WIDTH_M) ** 2 <= 1


def to_disc(places: np.ndarray) -> np.ndarray:
    """Places in a lake squeezed to a circle of radius 1, which keeps the shares of its area."""
    return places.real / HALF_LENGTH_M + 1j * places.imag / HALF_WIDTH_M


def _from_disc(points: np.ndarray) -> np.ndarray:
    return points.real * HALF_LENGTH_M + 1j * points.imag * HALF_WIDTH_M


def bearings(count: int, rng: np.random.Generator) -> np.ndarray:
    """Random directions, as steps of 1 m."""
    return np.exp(2j * np.pi * rng.random(count))


def normal_steps(count: int, rng: np.random.Generator) -> np.ndarray:
    """Random steps with an SD of 1 m along each axis."""
    return rng.standard_normal(2 * count).view(complex)


def anywhere(count: int, rng: np.random.Generator) -> np.ndarray:
    return _from_disc(np.sqrt(rng.random(count)) * bearings(count, rng))


def station_places() -> np.ndarray:
    """The lake's stations, spread like a sunflower's seeds, and then the two exits."""
    number = np.arange(N_LAKE_STATIONS)
    radius = np.sqrt((number + 0.5) / N_LAKE_STATIONS)
    in_lake = _from_disc(radius * np.exp(1j * _GOLDEN_ANGLE * number))
    exit_m = HALF_LENGTH_M + _EXIT_BEYOND_SHORE_M
    return np.append(in_lake, [-exit_m, exit_m])


def in_degrees(places: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "latitude": np.round(_CENTRE_LATITUDE + places.imag / _NORTH_M_PER_DEGREE, 5),
        "longitude": np.round(places.real / _EAST_M_PER_DEGREE, 5),
    }
