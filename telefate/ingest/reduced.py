"""All that the later stages know of the logs."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from telefate.problems import Finding


@dataclass(frozen=True)
class ReducedDetections:
    """A study's detections, reduced. Times are aware UTC.

    Attributes
    ----------
    residences : fish, station (empty for a hand-tracking fix), role, zone, latitude, longitude,
        range_m, by_hand, first, last, count and the `CYCLE_SUMS`; sorted by fish, first and
        station. A residence is a
        run of one fish's passed detections at one station, or one hand-tracking stop, with no
        gap over an hour, cut at local midnight. Those at different stations may overlap in time.
        Detections before the study's start and after its end are included. Where tags sent
        depth, acceleration or a mortality signal, the columns of `sensors.SUMMARIES` follow.
    search_days : the start of each local day on which a hand-held receiver logged any tag.
    receivers : receiver, first, last, detections: each fixed receiver's passed detections of
        any tag.
    logged_days : receiver, day (the start of a local day), detections: each day on which a fixed
        receiver logged anything, of any tag, passed or not.
    events : receiver, time, kind: what receivers recorded of themselves; see `Event`.
    account : one row per file: file, format, rows, used, duplicate, false, and a column for each
        reason to set a row aside. The counts add up to `rows`.
    tag_account : one row per fish and code: fish, transmitter, delay_s, delay_from, max_lag_s,
        and its distinct rows while in that fish, which are used, false or set_aside.
    moving : the rows of `Study.deployments` whose receivers move. Their detections are among the
        residences as fixes, `by_hand`, and make no search day.
    inputs : the SHA-256 of every file read, for the manifest.
    """

    residences: pd.DataFrame
    search_days: pd.DatetimeIndex
    receivers: pd.DataFrame
    logged_days: pd.DataFrame
    events: pd.DataFrame
    account: pd.DataFrame
    tag_account: pd.DataFrame
    moving: pd.DataFrame
    inputs: dict[Path, str]
    findings: list[Finding]
