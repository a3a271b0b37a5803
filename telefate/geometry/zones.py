"""Groups exit and creek stations into zones, and ties the site's features to them by position."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from telefate.geometry.distance import distance_m
from telefate.geometry.places import distances_m

# A receiver said to guard an exit or creek is often moored some way from where it was drawn.
_TIE_SLACK_M = 500.0


def name_zones(
    stations: pd.DataFrame, points: np.ndarray, features: pd.DataFrame
) -> tuple[list[str], list[str]]:
    """The zones of one role's deployments, and of its features. `points` are in metres."""
    apart_m = distances_m(points, features["shape"])
    range_m = stations["range_m"].to_numpy(float)
    nearest_m = apart_m.min(axis=1, initial=np.inf)[:, None]
    tied = (apart_m == nearest_m) & (apart_m <= range_m[:, None] + _TIE_SLACK_M)
    zones = stations["zone"].to_numpy(object).copy()
    for n, name in enumerate(features["name"]):
        stated = sorted(set(stations["zone"][tied[:, n]]) - {""})
        zones[tied[:, n] & (zones == "")] = stated[0] if len(stated) == 1 else name
    unnamed = zones == ""
    zones[unnamed] = _by_overlap(stations[unnamed], tied[unnamed])

    feature_zones = []
    for n, (role, name) in enumerate(features[["role", "name"]].to_numpy()):
        # One receiver between two narrow passes guards both.
        guards = tied[:, n] if tied[:, n].any() else apart_m[:, n] <= range_m
        if guards.any():
            feature_zones.append(min(zip(apart_m[guards, n], zones[guards], strict=True))[1])
        elif role == "exit" and name in set(stations["zone"]):
            feature_zones.append(f"{name} (as drawn)")
        else:
            feature_zones.append(name or f"{role} {n + 1}")
    return list(zones), feature_zones


def _by_overlap(stations: pd.DataFrame, tied: np.ndarray) -> np.ndarray:
    """Stations on one feature, or with overlapping ranges, take the first of their names."""
    names = stations["station"].to_numpy(object)
    lat, lon, range_m = stations[["latitude", "longitude", "range_m"]].to_numpy(float).T
    overlap = distance_m(lat[:, None], lon[:, None], lat, lon) <= range_m[:, None] + range_m
    drawn = tied.sum(axis=1) > 0
    linked = (overlap & ~(drawn[:, None] & drawn)) | (tied @ tied.T) | (names[:, None] == names)
    _, group = connected_components(linked, directed=False)
    return np.array([min(names[group == label]) for label in group], dtype=object)
