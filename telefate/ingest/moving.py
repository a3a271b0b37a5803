"""Receivers that move, as on a glider or a boat: known by the positions in their own rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from telefate.geometry.distance import distance_m
from telefate.ingest.logs.columns import Columns
from telefate.ingest.match import UNKNOWN
from telefate.problems import Finding

# A mooring swings, and is put back a little off. Two places may be a slip in one download's setup.
_SECOND_PLACE_M, _THIRD_PLACE_M = 500, 200
_DEGREE_M = 111_700


def find_moving(
    table: Columns, deployment: np.ndarray, files: Sequence[str]
) -> tuple[np.ndarray, list[Finding]]:
    """Which rows are of a moving receiver, and a finding for each whose position changes.

    Each deployment is judged by itself, and so is each unlisted receiver at each station.
    """
    is_moving = np.zeros(len(deployment), bool)
    rows = np.flatnonzero(table["passed"] & ~table["by_hand"] & (deployment >= UNKNOWN))
    if np.isnan(table["latitude"][rows]).all():
        return is_moving, []
    receiver, station = table["receiver"], table["station"]
    unlisted = receiver.codes[rows].astype(np.int64) * len(station.names) + station.codes[rows]
    unit = np.where(deployment[rows] >= 0, deployment[rows], -1 - unlisted)
    places = pd.DataFrame({name: table[name][rows] for name in ("latitude", "longitude")})
    by_unit, findings = places.groupby(unit), []
    extent_m = (by_unit.max() - by_unit.min()).sum(axis="columns") * _DEGREE_M
    for number in extent_m.index[extent_m > _SECOND_PLACE_M]:
        own = rows[unit == number]
        second_m, third_m = _apart_m(*places[unit == number].dropna().drop_duplicates().T.values)
        name = receiver.names[receiver.codes[own[0]]] or station.names[station.codes[own[0]]]
        where = files[table["log"][own[0]]], int(table["row"][own[0]])
        if second_m > _SECOND_PLACE_M and third_m > _THIRD_PLACE_M:
            is_moving[own] = True
            message = (
                f"Receiver {name} moves: its rows give positions up to {second_m / 1000:,.1f} km "
                "apart. Each detection is placed at its own position. It counts neither as a "
                "station that listened nor as a search. If it was moored at each place, give "
                "each its own row and dates in the station table."
            )
            findings.append(Finding("warning", "moving_receiver", message, *where))
        elif second_m > _SECOND_PLACE_M and number >= 0:
            message = (
                f"The rows of receiver {name} give two positions, {second_m / 1000:,.1f} km apart, "
                "in one deployment. All were placed at its station. If it was moved, give each "
                "place its own row and dates in the station table."
            )
            findings.append(Finding("warning", "receiver_moved", message, *where))
    return is_moving, findings


def _apart_m(latitude: np.ndarray, longitude: np.ndarray) -> tuple[float, float]:
    """How far apart the two ends of some places are, and how far any other is from both."""

    def from_place(place: int | np.integer) -> np.ndarray:
        return distance_m(latitude[place], longitude[place], latitude, longitude)

    from_one_m = from_place(from_place(0).argmax())
    from_other_m = from_place(from_one_m.argmax())
    return from_one_m.max(), np.minimum(from_one_m, from_other_m).max()
