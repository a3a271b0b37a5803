"""Each fish's detections by local day: where, how many, and at what time of day."""

import numpy as np
import pandas as pd

from telefate.ingest.daily_cycle import CYCLE_SUMS, CYCLE_UNIT
from telefate.study.periods import to_days


def day_numbers(times: pd.Series, timezone: str) -> np.ndarray:
    """The local calendar day of each time, counted from 1970."""
    local_time = times.dt.tz_convert(timezone).dt.tz_localize(None)
    return local_time.to_numpy().astype("datetime64[D]").astype(int)


def build_days(residences: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """One row for each fish, local day and `by_hand`, in that order.

    Returns
    -------
    pandas.DataFrame
        - fish, day (as `Track.day`), by_hand;
        - latitude, longitude : the mean of the places that heard it, weighted by their counts;
        - count, first, last : of its detections, with times in days;
        - cycle_x, cycle_y : the mean cosine and sine of their time of day, with midnight at
          (1, 0) and 06:00 at (0, 1). Both are 0 for a tag that is heard evenly all day.
    """
    fish = pd.factorize(residences["fish"])[0]
    day = day_numbers(residences["first"], timezone)
    by_hand = residences["by_hand"].to_numpy(bool)
    key = (fish.astype(np.int64) << 32) + 2 * day + by_hand
    order = np.argsort(key, kind="stable")
    _, starts, sizes = np.unique(key[order], return_index=True, return_counts=True)
    rows = order[starts]

    def total(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[order], starts)

    counts = residences["count"].to_numpy()
    weights = np.maximum(counts, 1)

    def mean_degrees(name: str) -> np.ndarray:
        """Averaged as offsets from the day's first place, which holds across the 180th meridian."""
        degrees = residences[name].to_numpy(float)
        offsets = np.empty(len(degrees))
        offsets[order] = (degrees[order] - np.repeat(degrees[rows], sizes) + 180) % 360 - 180
        means = degrees[rows] + total(offsets * weights) / total(weights)
        return means - 360 * np.round(means / 360)

    cycle_x, cycle_y = (
        total(residences[name].to_numpy()) / total(weights) / CYCLE_UNIT for name in CYCLE_SUMS
    )
    return pd.DataFrame(
        {
            "fish": residences["fish"].array.take(rows),
            "day": day[rows],
            "by_hand": by_hand[rows],
            "latitude": mean_degrees("latitude"),
            "longitude": mean_degrees("longitude"),
            "count": total(counts),
            "first": np.minimum.reduceat(to_days(residences["first"])[order], starts),
            "last": np.maximum.reduceat(to_days(residences["last"])[order], starts),
            "cycle_x": cycle_x,
            "cycle_y": cycle_y,
        }
    )
