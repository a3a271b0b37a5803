"""The part of a map that no choice of fish changes: site, frame, scale, north and names."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from telefate.figures.canvas import Keys, size_pt
from telefate.figures.scene import POSITION, Scene
from telefate.figures.style import AREA_COLOURS, INK, LINE_WIDTHS_PT, MUTED, STATION_LOOKS, plain
from telefate.figures.tiles import draw_tiles
from telefate.geometry.distance import LocalMap
from telefate.geometry.site import in_metres

_LAND = "#f4f1ea"
_SHORE = "#8fb4cc"
_LEAST_SPAN_M = 200.0
_MOST_LABELS = 24
# A halo would turn the letters into outlines in a PDF or SVG.
_BACKING = {"boxstyle": "round,pad=0.15", "fc": "white", "alpha": 0.75, "lw": 0}


@dataclass(frozen=True)
class BaseMap:
    """A projection centred on a scene, its site in metres, and the frame that holds both."""

    local: LocalMap
    features: pd.DataFrame | None
    frame_m: Bbox
    tiles: str | None
    attribution: str | None

    @classmethod
    def around(cls, scene: Scene, tiles: str | None = None, attribution: str | None = None) -> Self:
        fixes = scene.heard.loc[scene.heard["by_hand"], POSITION]
        places = [scene.stations[POSITION].to_numpy(float), fixes.to_numpy(float)]
        if scene.site is not None:
            inside = scene.site[scene.site["role"] != "outside"]  # the open sea would dwarf it
            places.append(shapely.get_coordinates(inside.geometry.to_numpy())[:, ::-1])
        latitude, longitude = np.vstack(places if sum(map(len, places)) else [[0, 0]]).T
        local = LocalMap.around(latitude, longitude)
        points_m = np.array(local.to_metres(latitude, longitude))
        low_m, high_m = points_m.min(axis=1), points_m.max(axis=1)
        span_m = max(*high_m - low_m, _LEAST_SPAN_M)
        # Room around the edge for names, the scale bar and north.
        half_m = np.maximum(high_m - low_m + span_m * np.array([0.3, 0.16]), 0.7 * span_m) / 2
        frame_m = Bbox((low_m + high_m) / 2 + np.array([-half_m, half_m]))
        features = None if scene.site is None else in_metres(scene.site, local)
        return cls(local, features, frame_m, tiles, attribution)

    def size_in(self, longest_in: float) -> np.ndarray:
        return np.array(self.frame_m.size) * longest_in / max(self.frame_m.size)

    def draw(self, ax: Axes) -> Keys:
        ax.set(xlim=self.frame_m.intervalx, ylim=self.frame_m.intervaly, xticks=[], yticks=[])
        ax.set_aspect("equal")
        ax.spines[:].set_visible(True)
        ax.grid(False)
        if self.tiles:
            draw_tiles(ax, self.local, self.tiles, self.attribution)
        _scale_bar(ax)
        _north(ax, self.local)
        if self.features is None:
            return {}
        return _draw_site(ax, self.features, over_tiles=bool(self.tiles))


def _draw_site(ax: Axes, features: pd.DataFrame, *, over_tiles: bool) -> Keys:
    keys: Keys = {}
    if (features["role"] == "water").any():
        ax.set_facecolor(_LAND)
    for role, colour in AREA_COLOURS.items():
        areas = features.loc[(features["role"] == role) & ~features["is_line"], "shape"]
        polygons = shapely.get_parts(shapely.orient_polygons(shapely.union_all(areas.to_numpy())))
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)]
        if rings:
            path = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
            look: dict[str, Any] = {
                "fc": (colour, 0.3 if over_tiles else 1),
                "ec": _SHORE,
                "lw": 0.5,
            }
            ax.add_artist(PathPatch(path, in_layout=False, **look))
            keys[role] = Patch(**look)
    for role, width in LINE_WIDTHS_PT.items():
        colour = STATION_LOOKS[role].colour
        lines = features.loc[(features["role"] == role) & features["is_line"], "shape"]
        parts = [shapely.get_coordinates(p) for p in shapely.get_parts(lines.to_numpy(copy=True))]
        if parts:
            ax.add_collection(LineCollection(parts, colors=colour, linewidths=width))
            keys[role] = Line2D([], [], color=colour, linewidth=width)
    return keys


def label_zones(ax: Axes, local: LocalMap, stations: pd.DataFrame) -> None:
    """Name exits, then creeks, each on a side where it meets neither the frame nor another."""
    zoned = stations[stations["role"].isin(list(LINE_WIDTHS_PT))]
    east_m, north_m = local.to_metres(zoned["latitude"], zoned["longitude"])
    centres = zoned.assign(x=east_m, y=north_m).groupby(["role", "zone"])[["x", "y"]].mean()
    everywhere_m = np.column_stack(local.to_metres(stations["latitude"], stations["longitude"]))
    ax.apply_aspect()
    taken: list[Bbox] = []
    for (_, zone), xy in centres.sort_index(ascending=[False, True])[:_MOST_LABELS].iterrows():
        # Point away from the nearest other stations.
        others_m = everywhere_m[(stations["zone"] != zone).to_numpy()] - xy.to_numpy()
        nearest_m = others_m[np.argsort(np.hypot(*others_m.T), kind="stable")[:4]]
        outward = -1 if nearest_m[:, 0].sum() > 0 else 1
        for side in (outward, -outward):
            label = ax.annotate(
                plain(zone, 22), tuple(xy), (12 * side, 0), textcoords="offset points",
                ha="left" if side > 0 else "right", va="center", fontsize=8, zorder=5,
                bbox=_BACKING, in_layout=False,
            )  # fmt: skip
            box = label.get_window_extent().padded(2)
            if ax.bbox.x0 < box.x0 and box.x1 < ax.bbox.x1 and not box.count_overlaps(taken):
                taken.append(box)
                break
            label.remove()


def label_degrees(ax: Axes, local: LocalMap) -> None:
    """Ticks where meridians meet the bottom of the frame, and parallels its left side."""
    east_m, north_m = (np.linspace(*ends, 200) for ends in (ax.get_xlim(), ax.get_ylim()))
    longitude = np.unwrap(local.to_degrees(east_m, north_m[0])[1], period=360)
    latitude = local.to_degrees(east_m[0], north_m)[0]
    sides = ((ax.xaxis, east_m, longitude, "WE"), (ax.yaxis, north_m, latitude, "SN"))
    for (axis, along_m, degrees, letters), length_pt in zip(sides, size_pt(ax), strict=True):
        if not (np.diff(degrees) > 0).all():  # beside a pole
            continue
        locator = MaxNLocator(max(int(length_pt / 80), 2), steps=[1, 2, 5, 10])
        ticks = np.asarray(locator.tick_values(degrees[0], degrees[-1]))
        ticks = ticks[(ticks > degrees[0]) & (ticks < degrees[-1])]
        labels = [_in_degrees(tick, letters) for tick in ((ticks + 180) % 360 - 180).round(6)]
        axis.set_ticks(np.interp(ticks, degrees, along_m), labels, fontsize=8, color=MUTED)


def _in_degrees(degrees: float, letters: str) -> str:
    """`letters` are for the negative side and the positive. 0 and 180 lie on neither."""
    side = letters[1] if degrees > 0 else letters[0]
    return f"{abs(degrees):.8g}°{side if degrees % 180 else ''}"


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10 ** np.floor(np.log10(value))
    return float(max(step * power for step in (1, 2, 5) if step * power <= value))


def _scale_bar(ax: Axes) -> None:
    width_m = np.ptp(ax.get_xlim())
    length_m = round_down(width_m / 4)
    words = f"{length_m / 1000:,g} km" if length_m >= 1000 else f"{length_m:g} m"
    ends = np.array([0.04, 0.04 + length_m / width_m])
    on_frame: dict[str, Any] = {"transform": ax.transAxes, "color": INK, "zorder": 6}
    ax.plot(ends, [0.03, 0.03], lw=2.5, solid_capstyle="butt", gid="scale-bar", **on_frame)
    ax.text(ends[1] + 0.015, 0.03, words, fontsize=8, va="center", **on_frame)


def _north(ax: Axes, local: LocalMap) -> None:
    """An arrow along the meridian on which it stands, which leans in high latitudes."""
    here_m = ax.transLimits.inverted().transform((0.93, 0.93))
    latitude, longitude = local.to_degrees(*here_m)
    way_m = here_m - np.array(local.to_metres(latitude - 1e-4, longitude))
    ax.annotate(
        "N", tuple(here_m), tuple(-20 * way_m / np.hypot(*way_m)), textcoords="offset points",
        ha="center", va="center", color=INK, fontsize=9, zorder=6,
        arrowprops={"arrowstyle": "-|>", "color": INK, "shrinkA": 0, "shrinkB": 0},
    )  # fmt: skip
