"""Fishes' paths between the places where they were heard, kept to the water."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from telefate.figures.scene import POSITION
from telefate.geometry.distance import LocalMap
from telefate.geometry.routes import Router, has_water
from telefate.problems import TelefateWarning

_MOST_LEGS = 3000


class Paths:
    """Each leg is routed once, however many fish, panels or frames take it."""

    def __init__(self, site: gpd.GeoDataFrame | None, local: LocalMap) -> None:
        self._router = Router(site) if has_water(site) else None
        self._local = local
        self._known: dict[tuple[float, ...], tuple[np.ndarray, bool]] = {}

    def lines(self, heard: pd.DataFrame) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Lines in metres: those through water, and those that had to be drawn straight."""
        legs = _legs(heard)
        if self._router is None:
            ends_m = np.dstack(self._local.to_metres(legs[:, ::2], legs[:, 1::2]))
            return [], list(ends_m)
        if len(legs) > _MOST_LEGS:
            message = f"The map shows only the {_MOST_LEGS:,} commonest moves. Choose fewer fish."
            warnings.warn(message, TelefateWarning, stacklevel=2)
        wanted = list(map(tuple, legs[:_MOST_LEGS]))
        if new := [leg for leg in wanted if leg not in self._known]:
            for leg, length_m in zip(new, self._router.distance_m(*np.array(new).T), strict=True):
                line = self._local.project(self._router.path(*leg))
                self._known[leg] = shapely.get_coordinates(line), bool(np.isfinite(length_m))
        found = [self._known[leg] for leg in wanted]
        return [xy for xy, wet in found if wet], [xy for xy, wet in found if not wet]


def _legs(heard: pd.DataFrame) -> np.ndarray:
    """Latitude and longitude of both ends of each distinct move, the commonest first."""
    places = heard[POSITION].to_numpy(float)
    fish = pd.factorize(heard["fish"])[0]
    moved = (np.diff(fish) == 0) & (np.diff(places, axis=0) != 0).any(axis=1)
    start, end = places[:-1][moved], places[1:][moved]
    # There and back are one line.
    turn = (start[:, 0] > end[:, 0]) | (start[:, 0] == end[:, 0]) & (start[:, 1] > end[:, 1])
    legs = np.where(turn[:, None], np.hstack([end, start]), np.hstack([start, end]))
    return pd.DataFrame(legs).value_counts().index.to_frame().to_numpy(float)
