"""True distances, and a flat map in metres around any place on Earth."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import Geod

_WGS84 = Geod(ellps="WGS84")


def _each(solve: Any, *values: ArrayLike) -> list[np.ndarray]:
    """Solve a geodesic problem with broadcasting, which pyproj lacks."""
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values))
    # pyproj mistakes an array of one value for a scalar, so that case goes as lists.
    flat = [array.ravel().tolist() if array.size == 1 else array.ravel() for array in arrays]
    return [np.reshape(result, arrays[0].shape) for result in solve(*flat)]


def distance_m(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> np.ndarray:
    """Geodesic distance on WGS84. The arguments broadcast; a missing position gives NaN."""
    return _each(_WGS84.inv, lon1, lat1, lon2, lat2)[2]


@dataclass(frozen=True)
class LocalMap:
    """The azimuthal equidistant projection: metres east and north of a centre.

    Distances from the centre are exact. Others are within 0.1% up to 490 km from it.
    """

    latitude: float
    longitude: float

    @classmethod
    def around(cls, latitude: ArrayLike, longitude: ArrayLike) -> Self:
        """Centred on the mean direction of the positions, which holds across 180 degrees."""
        lat, lon = np.radians(np.asarray(latitude, float)), np.radians(np.asarray(longitude, float))
        x, y = np.nansum(np.cos(lat) * np.cos(lon)), np.nansum(np.cos(lat) * np.sin(lon))
        z = np.nansum(np.sin(lat))
        return cls(*np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).tolist())

    @classmethod
    def around_shapes(cls, shapes: Any) -> Self:
        """Centred on shapely geometries in degrees."""
        longitude, latitude = shapely.get_coordinates(shapes).T
        return cls.around(latitude, longitude)

    def to_metres(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """East and north."""
        azimuth, _, length_m = _each(_WGS84.inv, self.longitude, self.latitude, longitude, latitude)
        return length_m * np.sin(np.radians(azimuth)), length_m * np.cos(np.radians(azimuth))

    def to_degrees(self, east_m: ArrayLike, north_m: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude."""
        azimuth, length_m = np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m)
        longitude, latitude, _ = _each(_WGS84.fwd, self.longitude, self.latitude, azimuth, length_m)
        return latitude, longitude

    def points(self, latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
        """Shapely points in metres; None where the position is missing."""
        east_m, north_m = self.to_metres(latitude, longitude)
        points = shapely.points(np.nan_to_num(east_m), np.nan_to_num(north_m))
        return np.where(np.isnan(east_m), np.array(None), points)

    def project(self, shapes: Any) -> np.ndarray:
        """Shapely geometries from degrees to metres, vertex by vertex."""
        return shapely.transform(
            np.asarray(shapes), lambda xy: np.column_stack(self.to_metres(xy[:, 1], xy[:, 0]))
        )

    def unproject(self, shapes: Any) -> np.ndarray:
        """Shapely geometries from metres to degrees."""
        return shapely.transform(
            np.asarray(shapes), lambda xy: np.column_stack(self.to_degrees(*xy.T)[::-1])
        )
