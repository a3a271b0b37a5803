"""Residences made few enough for a page: places, each fish's visits, and totals by period.

A visit is what the page draws: one residence, or several at one place that were joined.
"""

import numpy as np
import pandas as pd

from telefate.ingest.sensors import KINDS

PLACE = ["station", "role", "zone", "latitude", "longitude", "range_m"]
READINGS = {
    f"{kind}_{end}": join for kind in KINDS for end, join in (("low", "min"), ("high", "max"))
}
# Each number takes under two bytes of the page. A browser draws the second limit without a pause.
_MOST_NUMBERS = 4_000_000
_MOST_VISITS_PER_FISH = 6000
_LAST_KEPT = 100
_WIDEST_DAYS = 1024


def minutes(times: pd.Series, timezone: str) -> pd.Series:
    """Minutes since 1970 on the study's clock, so that the reader's time zone plays no part."""
    local = times.dt.tz_convert(timezone).dt.tz_localize(None)
    return (local - pd.Timestamp(0)) // pd.Timedelta(minutes=1)


def number_places(*tables: pd.DataFrame) -> tuple[pd.DataFrame, list[np.ndarray]]:
    """The distinct places in these tables, and for each table the number of each row's place."""
    groups = [table.groupby(PLACE, dropna=False, observed=True) for table in tables]
    distinct = [group.size().index.to_frame(index=False) for group in groups]
    together = pd.concat(distinct).groupby(PLACE, dropna=False, observed=True)
    numbers = np.split(together.ngroup().to_numpy(), np.cumsum([len(part) for part in distinct]))
    places = together.size().index.to_frame(index=False)
    return places, [numbers[n][group.ngroup().to_numpy()] for n, group in enumerate(groups)]


def visits_of(
    residences: pd.DataFrame, place: np.ndarray, fish: pd.Index, timezone: str
) -> pd.DataFrame:
    """Fish and place by number, first and last in minutes, count and readings; by fish and last."""
    codes, heard = pd.factorize(residences["fish"])
    visits = residences[["count", *(name for name in READINGS if name in residences)]].assign(
        fish=fish.get_indexer(heard)[codes],
        place=place,
        first=minutes(residences["first"], timezone),
        last=minutes(residences["last"], timezone),
    )
    return visits.iloc[np.lexsort((visits["last"], visits["fish"]))].reset_index(drop=True)


def thinned(
    visits: pd.DataFrame, most_numbers: int = _MOST_NUMBERS
) -> tuple[pd.DataFrame, pd.Series]:
    """Join the busiest fish's visits to each place within 1, 2, 4 ... days, until all fit.

    Counts, first and last times and the extremes of readings are kept. So are each fish's last
    visits, on which its fate rests. Also gives the days over which each such fish's were joined.
    """
    sizes = visits["fish"].value_counts()
    allowed = _allowance(sizes.to_numpy(), most_numbers // (visits.shape[1] - 1))
    crowded = visits["fish"].isin(sizes.index[sizes > allowed])
    early = crowded & (visits.groupby("fish").cumcount(ascending=False) >= _LAST_KEPT)
    joins = {"first": "min", "last": "max", "count": "sum"}
    joins |= {name: join for name, join in READINGS.items() if name in visits}
    done, left, days = [visits[~early]], visits[early], 1
    joined_days = pd.Series(0, sizes.index)
    while len(left):
        span = (left["first"] // (days * 1440)).rename("span")
        left = left.groupby(["fish", "place", span]).agg(joins).reset_index().drop(columns="span")
        joined_days[left["fish"].unique()] = days
        fits = left.groupby("fish")["place"].transform("size") <= allowed - _LAST_KEPT
        fits |= days >= _WIDEST_DAYS
        done.append(left[fits])
        left, days = left[~fits], 2 * days
    visits = pd.concat(done)
    return visits.iloc[np.lexsort((visits["last"], visits["fish"]))], joined_days


def _allowance(sizes: np.ndarray, most_rows: int) -> int:
    """The most visits that one fish may keep, if all are to fit."""
    caps = range(_MOST_VISITS_PER_FISH, 2 * _LAST_KEPT, -50)
    return next((cap for cap in caps if np.minimum(sizes, cap).sum() <= most_rows), 2 * _LAST_KEPT)


def totals(visits: pd.DataFrame, station: np.ndarray, edges: np.ndarray) -> list[list[list[int]]]:
    """Station, detections and fish: for all dates, and then between each two edges.

    `station` has each place's station by number, or -1 for a hand-tracking fix.
    """
    heard = visits[["fish", "count"]].assign(
        station=station[visits["place"]], period=np.searchsorted(edges, visits["first"], "right")
    )
    by_fish = heard.groupby(["period", "station", "fish"], as_index=False)["count"].sum()
    inside = by_fish[by_fish["period"].between(1, len(edges) - 1)]
    table = pd.concat([by_fish.assign(period=0), inside]).groupby(["period", "station"])
    rows: list[list[list[int]]] = [[] for _ in edges]
    sums = table.agg({"count": "sum", "fish": "nunique"}).reset_index()
    for period, *row in sums.to_numpy().tolist():
        rows[period].append(row)
    return rows
