"""Residences from a table of detections, with no study."""

import numpy as np
import pandas as pd

from telefate.ingest.false_detections import SECOND_US, sort_groups
from telefate.problems import InputError, suggest


def find_residences(
    detections: pd.DataFrame,
    *,
    max_gap_s: float = 3600.0,
    animal: str = "transmitter",
    place: str = "receiver",
) -> pd.DataFrame:
    """Reduce detections to each animal's unbroken runs at one place, as glatos and mort do.

    Parameters
    ----------
    detections : pandas.DataFrame
        As `read_detections` gives: ``time_utc`` and the two columns named below. Rows whose
        ``passed`` is false are left out, and ``count`` is summed if it is there.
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
    """
    _check_columns(detections, animal, place)
    rows = np.arange(len(detections))
    if "passed" in detections:
        rows = rows[detections["passed"].to_numpy(bool)]
    time = pd.DatetimeIndex(detections["time_utc"]).as_unit("us").asi8
    if (np.diff(time) < 0).any():
        rows = rows[np.argsort(time[rows], kind="stable")]
    who, where = (pd.factorize(detections[name], sort=True)[0] + 1 for name in (animal, place))
    order, who = sort_groups(who[rows])
    rows = rows[order]
    moved = (np.diff(who, prepend=-1) | np.diff(where[rows], prepend=-1)) != 0
    starts = np.flatnonzero(moved | (np.diff(time[rows], prepend=0) > max_gap_s * SECOND_US))
    ends = np.append(starts, len(rows))[1:] - 1
    count = detections["count"].to_numpy()[rows] if "count" in detections else np.ones_like(rows)
    residences = detections[[animal, place]].iloc[rows[starts]].reset_index(drop=True)
    return residences.assign(
        first=detections["time_utc"].array.take(rows[starts]),
        last=detections["time_utc"].array.take(rows[ends]),
        count=np.add.reduceat(count, starts, dtype=np.int64),
    )


def _check_columns(detections: pd.DataFrame, animal: str, place: str) -> None:
    for name in ("time_utc", animal, place):
        if name not in detections:
            raise InputError(f"The detections have no column {name!r}. {suggest(name, detections)}")
    times = detections["time_utc"]
    if not pd.api.types.is_datetime64_any_dtype(times) or times.isna().any():
        raise InputError("The column 'time_utc' must hold a time in every row: see pd.to_datetime.")
