"""A sketch of Sarasota Bay, with the receiver array of Bennett (2006, table 3-1).

The shores are drawn for the simulation and are no chart. Exits and creek mouths are near
their true places. Work is in metres east (x) and north (y) of the middle of the bay.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from shapely import LineString, Polygon

_ORIGIN = np.array([-82.58, 27.30])
_METRES_PER_DEGREE = np.array([98_990.0, 110_810.0])  # of longitude and latitude, at 27.3 N
_RANGE_M = {"bay": 400, "exit": 300, "creek": 150}
_CREEK_WIDTH_M = 160
_CREEK_SPACING_M = 450
_UPPER_CREEK_M = 1900

# fmt: off
_MAINLAND = [
    (-82.689, 27.474), (-82.689, 27.464), (-82.668, 27.458), (-82.652, 27.444), (-82.622, 27.434),
    (-82.594, 27.426), (-82.5766, 27.4147), (-82.568, 27.392), (-82.562, 27.370),
    (-82.5523, 27.3531), (-82.549, 27.336), (-82.540, 27.322), (-82.541, 27.295),
    (-82.5381, 27.2709), (-82.529, 27.255), (-82.513, 27.238), (-82.4986, 27.2164),
    (-82.494, 27.192), (-82.485, 27.1687), (-82.472, 27.148), (-82.4675, 27.130),
    (-82.4675, 27.119),
]
_KEYS_BAY_SIDE = [
    (-82.4715, 27.119), (-82.4715, 27.130), (-82.479, 27.148), (-82.492, 27.168),
    (-82.501, 27.190), (-82.511, 27.213), (-82.522, 27.236), (-82.535, 27.253), (-82.544, 27.270),
    (-82.551, 27.288), (-82.553, 27.303), (-82.566, 27.314), (-82.569, 27.328), (-82.577, 27.341),
    (-82.594, 27.350), (-82.612, 27.372), (-82.630, 27.394), (-82.655, 27.416), (-82.676, 27.434),
    (-82.684, 27.448), (-82.698, 27.462), (-82.698, 27.474),
]
_GULF = [
    (-82.708, 27.474), (-82.704, 27.458), (-82.694, 27.442), (-82.686, 27.430), (-82.662, 27.410),
    (-82.638, 27.388), (-82.620, 27.365), (-82.602, 27.342), (-82.588, 27.330), (-82.580, 27.310),
    (-82.567, 27.295), (-82.564, 27.276), (-82.549, 27.260), (-82.530, 27.233), (-82.518, 27.209),
    (-82.507, 27.187), (-82.498, 27.165), (-82.486, 27.145), (-82.477, 27.119), (-82.73, 27.119),
    (-82.73, 27.474),
]
# name: the channel's inner end, its gate, its outer end; its width in metres; its receivers
_EXITS = {
    "Cortez": ([(-82.6935, 27.464), (-82.6935, 27.468), (-82.6935, 27.473)], 890, 3),
    "Longboat Pass": ([(-82.678, 27.4471), (-82.6897, 27.4435), (-82.698, 27.4409)], 650, 3),
    "New Pass": ([(-82.572, 27.3385), (-82.583, 27.3325), (-82.591, 27.3281)], 450, 2),
    "Big Pass": ([(-82.551, 27.3078), (-82.5625, 27.299), (-82.571, 27.2925)], 750, 3),
    "Venice": ([(-82.4695, 27.129), (-82.4695, 27.1245), (-82.4695, 27.120)], 390, 1),
}
# name: the course from the mouth upstream; its receivers
_CREEKS = {
    "Bowlees Creek": ([(-82.5766, 27.4147), (-82.565, 27.420), (-82.553, 27.431)], 3),
    "Whitaker Bayou": ([(-82.5523, 27.3531), (-82.544, 27.360), (-82.538, 27.377)], 2),
    "Phillippi Creek": ([(-82.5381, 27.2709), (-82.526, 27.275), (-82.514, 27.290)], 1),
    "North Creek": ([(-82.4986, 27.2164), (-82.486, 27.220), (-82.471, 27.217)], 3),
    "South Creek": ([(-82.485, 27.1687), (-82.474, 27.173), (-82.462, 27.185)], 2),
}
# Three pairs are close enough to hear the same ping. The last station takes over the
# receiver of the one before it, halfway through the study.
_BAY_STATIONS = [
    (-82.672, 27.448), (-82.650, 27.430), (-82.625, 27.408), (-82.621, 27.410), (-82.600, 27.416),
    (-82.604, 27.380), (-82.578, 27.396), (-82.582, 27.358), (-82.562, 27.345), (-82.556, 27.326),
    (-82.552, 27.324), (-82.546, 27.291), (-82.533, 27.255), (-82.517, 27.236), (-82.505, 27.210),
    (-82.5035, 27.2065), (-82.495, 27.184), (-82.477, 27.150), (-82.633, 27.426), (-82.586, 27.376),
]
# fmt: on


@dataclass(frozen=True)
class Bay:
    """The site, in metres. Shared between studies, so never changed.

    Attributes
    ----------
    water : the bay with its passes and creeks.
    features : role, name and shape of everything in the site file.
    stations : station, receiver, x, y, role, zone, range_m, and `opens` and `closes` as shares
        of the study's length (infinite for its whole span). A creek's run upstream.
    open_water : x, y of points in the bay that no receiver can hear.
    upper_creeks : by creek, x, y of points above its receivers.
    """

    water: Polygon
    features: list[tuple[str, str, shapely.Geometry]]
    stations: pd.DataFrame
    open_water: np.ndarray
    upper_creeks: dict[str, np.ndarray]


def to_metres(lon_lat: ArrayLike) -> np.ndarray:
    return (np.asarray(lon_lat) - _ORIGIN) * _METRES_PER_DEGREE


def to_degrees(xy: ArrayLike) -> np.ndarray:
    """Longitude and latitude, to about a metre."""
    return np.round(np.asarray(xy) / _METRES_PER_DEGREE + _ORIGIN, 5)


def distances_m(xy: np.ndarray, others_xy: np.ndarray) -> np.ndarray:
    """From each point (rows) to each of the others (columns)."""
    return np.hypot(xy[:, :1] - others_xy[:, 0], xy[:, 1:] - others_xy[:, 1])


def scatter(xy: np.ndarray, radius_m: ArrayLike, rng: np.random.Generator) -> np.ndarray:
    """A point in the water within a radius of each point, or the point itself if none is hit."""
    result = np.array(xy, dtype=float)
    radii_m = np.broadcast_to(radius_m, len(xy))
    todo = np.arange(len(xy))
    for _ in range(6):
        reach_m = radii_m[todo] * np.sqrt(rng.random(len(todo)))
        angle = rng.uniform(0, 2 * np.pi, len(todo))
        tried = xy[todo] + np.column_stack([reach_m * np.cos(angle), reach_m * np.sin(angle)])
        afloat = shapely.contains_xy(_off_shore(), tried)
        result[todo[afloat]] = tried[afloat]
        todo = todo[~afloat]
    return result


@cache
def _off_shore() -> Polygon:
    water = sarasota_bay().water.buffer(-15)
    shapely.prepare(water)
    return water


@cache
def sarasota_bay() -> Bay:
    basin = Polygon(to_metres(_MAINLAND + _KEYS_BAY_SIDE))
    gulf = Polygon(to_metres(_GULF))
    passes = [
        LineString(to_metres(course)).buffer(width_m / 2, cap_style="flat", join_style="mitre")
        for course, width_m, _ in _EXITS.values()
    ]
    courses = {name: LineString(to_metres(course)) for name, (course, _) in _CREEKS.items()}
    creeks = {
        name: course.buffer(_CREEK_WIDTH_M / 2, cap_style="square", join_style="mitre")
        for name, course in courses.items()
    }
    gates = {name: _gate(course, width_m) for name, (course, width_m, _) in _EXITS.items()}
    water = shapely.union_all([basin, *passes, *creeks.values()]).difference(gulf)
    stations = _stations(gates, courses)
    return Bay(
        water=water,
        features=[
            ("water", "Sarasota Bay", water),
            ("outside", "Gulf of Mexico", gulf),
            *(("creek", name, shape.difference(basin)) for name, shape in creeks.items()),
            *(("exit", name, line) for name, line in gates.items()),
        ],
        stations=stations,
        open_water=_open_water(basin, stations),
        upper_creeks={
            name: _along(course, np.arange(_UPPER_CREEK_M, course.length, 50))
            for name, course in courses.items()
        },
    )


def _along(line: LineString, distance_m: np.ndarray) -> np.ndarray:
    return shapely.get_coordinates(shapely.line_interpolate_point(line, distance_m))


def _gate(course: list[tuple[float, float]], width_m: float) -> LineString:
    """A line across a channel, reaching a little way up each bank."""
    inner, gate, outer = to_metres(course)
    east, north = (outer - inner) / np.hypot(*(outer - inner))
    half = np.array([-north, east]) * (width_m / 2 + 20)
    return LineString([gate - half, gate + half])


def _stations(gates: dict[str, LineString], courses: dict[str, LineString]) -> pd.DataFrame:
    groups = []
    for name, (*_, count) in _EXITS.items():
        spacing_m = gates[name].length / count
        groups.append(("exit", name, _along(gates[name], (np.arange(count) + 0.5) * spacing_m)))
    for name, (_, count) in _CREEKS.items():
        upstream_m = (np.arange(count) + 1) * _CREEK_SPACING_M
        groups.append(("creek", name, _along(courses[name], upstream_m)))
    groups.append(("bay", "", to_metres(_BAY_STATIONS)))
    stations = pd.DataFrame(
        [
            (f"{zone or 'Bay'} {number}", x, y, role, zone, _RANGE_M[role])
            for role, zone, points in groups
            for number, (x, y) in enumerate(points, start=1)
        ],
        columns=["station", "x", "y", "role", "zone", "range_m"],
    )
    last = len(stations) - 1
    return stations.assign(
        receiver=[f"VR2-{4101 + min(row, last - 1)}" for row in stations.index],
        opens=np.where(stations.index == last, 0.5, -np.inf),
        closes=np.where(stations.index == last - 1, 0.5, np.inf),
    )


def _open_water(basin: Polygon, stations: pd.DataFrame) -> np.ndarray:
    west, south, east, north = basin.bounds
    x, y = np.meshgrid(np.arange(west, east, 150), np.arange(south, north, 150))
    grid = np.column_stack([x.ravel(), y.ravel()])
    grid = grid[shapely.contains_xy(basin.buffer(-40), grid)]
    # A wide berth at exits also keeps out the short reaches beyond their lines.
    berth_m = np.where(stations.role == "exit", 900, stations.range_m + 100)
    return grid[(distances_m(grid, stations[["x", "y"]].to_numpy()) > berth_m).all(axis=1)]
