"""Which fish were shown, after a cut, to have been alive at it. No rule or model is used."""

import numpy as np
import pandas as pd

from telefate.fates.observations import Observations
from telefate.geometry.distance import distance_m
from telefate.study.periods import day_of
from telefate.vocabulary import NATURAL_DEATHS, OUTWARD_ROLES

_FAR_M = 2000
# In a small array a shorter move will do, if it is this many times the two ranges together.
_FAR_RANGES = 3
_FEWEST_DETECTIONS = 2  # a lone one at a fixed receiver may be false
_COLUMNS = ["fish", "shown_alive_on", "shown_alive_by"]


def shown_alive(whole: Observations, end: pd.Timestamp, emigrants: pd.Index) -> pd.DataFrame:
    """By fish, the day and the kind of the first proof of life from `end` on, for those with one.

    Life elsewhere does not refute that a fish left, so `emigrants` must be heard back inside.
    """
    study, reports = whole.study, whole.study.reports
    is_sighting = (reports["time"] >= end) & ~reports["fate"].isin(NATURAL_DEATHS)
    seen = reports[is_sighting & ~reports["fish"].isin(emigrants)]
    proofs = [(row.fish, row.time, "caught or seen") for row in seen.itertuples()]

    listening = [
        station
        for station in whole.effort.windows
        if whole.effort.is_listening([station], np.array(day_of(end)))
    ]
    residences = whole.detections.residences
    is_sound = residences["by_hand"] | (residences["count"] >= _FEWEST_DETECTIONS)
    heard_later = residences.loc[is_sound & (residences["first"] >= end), "fish"].unique()
    usable = residences[is_sound & residences["fish"].isin(heard_later)]
    for fish, rows in usable.groupby("fish", observed=True):
        moves = _moves(rows, end, listening)
        if fish in emigrants:
            moves = moves[~moves["role"].isin(OUTWARD_ROLES)]
        if len(moves):
            proofs.append((fish, moves["first"].iloc[0], "heard far away"))

    table = pd.DataFrame(proofs, columns=_COLUMNS)
    times = pd.to_datetime(table["shown_alive_on"], utc=True).dt.tz_convert(study.zone)
    table = table.assign(shown_alive_on=times.dt.tz_localize(None).dt.normalize())
    first_proofs = table.sort_values("shown_alive_on", kind="stable").drop_duplicates("fish")
    return first_proofs.set_index("fish")


def _moves(residences: pd.DataFrame, end: pd.Timestamp, listening: list[str]) -> pd.DataFrame:
    """One fish's residences from `end` on that it must have swum to after `end`."""
    is_later = residences["first"] >= end
    before, later = residences[~is_later], residences[is_later]
    has_moved = _is_far(later, later.iloc[0])
    if len(before):
        # A search, or a new receiver, may only have found where the fish had died before the cut.
        was_watched = later["station"].isin(listening).to_numpy()
        has_moved |= was_watched & _is_far(later, before.iloc[before["last"].argmax()])
    return later[has_moved]


def _is_far(places: pd.DataFrame, origin: pd.Series) -> np.ndarray:
    latitude, longitude, range_m = places[["latitude", "longitude", "range_m"]].to_numpy(float).T
    apart_m = distance_m(latitude, longitude, origin["latitude"], origin["longitude"])
    ranges_m = range_m + origin["range_m"]
    return (apart_m > ranges_m) & (apart_m >= np.minimum(_FAR_M, _FAR_RANGES * ranges_m))
