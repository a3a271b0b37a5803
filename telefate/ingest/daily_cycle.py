"""The time of day of detections, in a form that adds up over a residence."""

import numpy as np

# The cosine and sine of the time of day, times the count. They are whole multiples of
# 1 / CYCLE_UNIT, so that their sums do not depend on the order in which the logs were read.
CYCLE_SUMS = ("cycle_cos", "cycle_sin")
CYCLE_UNIT = 1000

_MINUTE_US = 60_000_000
_DAY_MINUTES = 1440
_ANGLES = 2 * np.pi * np.arange(_DAY_MINUTES) / _DAY_MINUTES
_BY_MINUTE = np.rint(CYCLE_UNIT * np.array([np.cos(_ANGLES), np.sin(_ANGLES)])).astype(np.int64)


def cycle_terms(since_midnight_us: np.ndarray, count: np.ndarray) -> dict[str, np.ndarray]:
    """Each detection's part of the `CYCLE_SUMS`."""
    minute = since_midnight_us // _MINUTE_US
    return {
        name: by_minute.take(minute, mode="wrap") * count  # a day may have 25 hours
        for name, by_minute in zip(CYCLE_SUMS, _BY_MINUTE, strict=True)
    }
