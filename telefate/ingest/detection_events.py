"""Residences from a table of detections, with no study."""

import numpy as np
import pandas as pd

from telefate.ingest.false_detections import SECOND_US, sort_groups
from telefate.tables.sheet import NO, YES, PathOrFrame, Sheet, open_long_sheet


def find_residences(
    detections: PathOrFrame,
    *,
    max_gap_s: float = 3600.0,
    animal: str = "transmitter",
    place: str = "receiver",
) -> pd.DataFrame:
    """Reduce detections to each animal's unbroken runs at one place, as glatos and mort do.

    Parameters
    ----------
    detections : path or pandas.DataFrame
        As `read_detections` gives, or the CSV or Parquet file that ``telefate ingest`` writes:
        ``time_utc`` and the two columns named below. Rows whose ``passed`` is false are left
        out, and ``count`` is summed if it is there.
    max_gap_s : float
        A longer silence ends a residence, and so does a detection at another place.
    animal, place : str
        The columns that say who was heard, and where.

    Returns
    -------
    pandas.DataFrame
        The animal, the place, ``first``, ``last`` and ``count``, by animal and time.

    Notes
    -----
    Detections of one instant keep their order. Where ranges overlap, a still tag makes a new
    residence at almost every ping; a study avoids that by keeping each station's runs apart.

    References
    ----------
    The R packages glatos and mort; see docs/rules.md, on thresholds learned from live fish.

    Examples
    --------
    An invented tag, heard twice at one receiver and then at another:

    >>> import pandas as pd
    >>> times = ["2021-03-31 10:00", "2021-03-31 10:05", "2021-03-31 10:30"]
    >>> heard = pd.DataFrame({"time_utc": times, "transmitter": "7", "receiver": ["A", "A", "B"]})
    >>> telefate.find_residences(heard)[["receiver", "last", "count"]]
      receiver                      last  count
    0        A 2021-03-31 10:05:00+00:00      2
    1        B 2021-03-31 10:30:00+00:00      1
    """
    columns = str(animal), str(place)
    sheet = open_long_sheet(detections, "detections", ["time_utc", *columns])
    times = sheet.times("time_utc")
    time_us = pd.DatetimeIndex(times).as_unit("us").asi8
    rows = _passed_rows(sheet)
    if (np.diff(time_us) < 0).any():
        rows = rows[np.argsort(time_us[rows], kind="stable")]
    animals, places = (sheet.column(name) for name in columns)
    order, animal_codes = sort_groups(_codes(animals)[rows])
    rows = rows[order]

    is_other_animal = np.diff(animal_codes, prepend=-1) != 0
    has_moved = np.diff(_codes(places)[rows], prepend=-1) != 0
    follows_gap = np.diff(time_us[rows], prepend=0) > max_gap_s * SECOND_US
    starts = np.flatnonzero(is_other_animal | has_moved | follows_gap)
    ends = np.append(starts, len(rows))[1:] - 1
    counts = sheet.whole("count")[rows] if "count" in sheet else np.ones_like(rows)
    return pd.DataFrame(
        {
            animal: animals.iloc[rows[starts]].reset_index(drop=True),
            place: places.iloc[rows[starts]].reset_index(drop=True),
            "first": times.array.take(rows[starts]),
            "last": times.array.take(rows[ends]),
            "count": np.add.reduceat(counts.astype(np.int64, copy=False), starts),
        }
    )


def _passed_rows(sheet: Sheet) -> np.ndarray:
    if "passed" not in sheet:
        return np.arange(len(sheet.rows))
    if pd.api.types.infer_dtype(sheet.column("passed")) == "string":
        return np.flatnonzero(sheet.words("passed", {"yes": YES, "no": NO}) == "yes")
    return np.flatnonzero(sheet.column("passed").to_numpy(bool))


def _codes(names: pd.Series) -> np.ndarray:
    """Numbers in the order of the names; 0 for a missing one."""
    return pd.factorize(names, sort=True)[0] + 1
