"""The map of detections."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox, ScaledTranslation

from telefate.figures.style import INK, STATES, plain, say
from telefate.geometry.distance import LocalMap
from telefate.geometry.layout import Layout
from telefate.geometry.site import in_metres

_LAND = "#f4f1ea"
_SHORE = "#8fb4cc"
_AREAS = {"outside": "#e6edf2", "water": "#cfe5f3", "creek": "#9fd8c5", "exit": "#f3c9a8"}
_LINES = {"creek": ("#009e73", 1.6), "exit": ("#d55e00", 2.6)}
_STATIONS = {
    "bay": ("#0072b2", "o", "station"),
    "creek": ("#009e73", "^", "creek station"),
    "exit": ("#d55e00", "s", "exit station"),
    "outside": ("#cc79a7", "D", "outside station"),
}
_SMALLEST_PT2, _LARGEST_PT2 = 16.0, 300.0
_LEAST_SPAN_M = 1000.0
_MOST_LABELS = 24


def draw_map(ax: Axes, layout: Layout, residences: pd.DataFrame, fates: pd.DataFrame) -> None:
    """The site, stations sized by detections, hand-tracking fixes and natural deaths.

    `fates` holds one scenario. The legend stands to the right of the axes.
    """
    stations = _stations(layout.deployments, residences)
    if stations.empty:
        say(ax, "No station has a position")
        return
    local = LocalMap.around(stations["latitude"], stations["longitude"])
    keys: list[Artist] = []
    if layout.site is not None:
        keys += _draw_site(ax, in_metres(layout.site, local))
    keys += _draw_stations(ax, local, stations)
    keys += _draw_fixes(ax, local, residences[residences["by_hand"].astype(bool)])
    keys += _draw_deaths(ax, local, _last_positions(residences, fates))
    keys += _size_keys(stations["detections"].max())
    _frame(ax)
    _label_zones(ax, local, stations)
    _scale_bar(ax)
    ax.legend(handles=keys, loc="upper left", bbox_to_anchor=(1.01, 1), labelspacing=1.0)


def _stations(deployments: pd.DataFrame, residences: pd.DataFrame) -> pd.DataFrame:
    """Each station at its last position, busiest first so that it hides no other."""
    placed = deployments.dropna(subset=["latitude", "longitude"])
    placed = placed.sort_values("deployed", na_position="first", kind="stable")
    stations = placed.drop_duplicates("station", keep="last")
    counts = residences.groupby("station", observed=True)["count"].sum().to_dict()
    stations = stations.assign(detections=[counts.get(name, 0) for name in stations["station"]])
    return stations.sort_values(["detections", "station"], ascending=[False, True])


def _last_positions(residences: pd.DataFrame, fates: pd.DataFrame) -> pd.DataFrame:
    dead = residences[residences["fish"].isin(fates.loc[fates["fate"] == "natural_death", "fish"])]
    dead = dead.dropna(subset=["latitude", "longitude"])
    return dead.sort_values("last", kind="stable").drop_duplicates("fish", keep="last")


def _draw_site(ax: Axes, features: pd.DataFrame) -> list[Artist]:
    keys: dict[str, Artist] = {}
    if (features["role"] == "water").any():
        ax.set_facecolor(_LAND)
    for role, colour in _AREAS.items():
        areas = features.loc[(features["role"] == role) & ~features["is_line"], "shape"]
        polygons = shapely.get_parts(shapely.orient_polygons(shapely.union_all(areas.to_numpy())))
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)]
        if rings:
            path = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
            ax.add_artist(PathPatch(path, facecolor=colour, edgecolor=_SHORE, linewidth=0.5))
            if role != "outside":  # the open sea would dwarf the site
                ax.update_datalim(path.vertices)
            keys[role] = Patch(facecolor=colour, edgecolor=_SHORE, linewidth=0.5, label=role)
    for role, (colour, width) in _LINES.items():
        lines = features.loc[(features["role"] == role) & features["is_line"], "shape"]
        parts = [shapely.get_coordinates(p) for p in shapely.get_parts(lines.to_numpy(copy=True))]
        if parts:
            ax.add_collection(LineCollection(parts, colors=colour, linewidths=width))
            keys[role] = Line2D([], [], color=colour, linewidth=width, label=role)
    return list(keys.values())


def _area_pt2(detections: np.ndarray, most: float) -> np.ndarray:
    return _SMALLEST_PT2 + (_LARGEST_PT2 - _SMALLEST_PT2) * detections / max(most, 1)


def _key(label: str, marker: str, colour: str, size_pt: float = 7) -> Line2D:
    edge = INK if colour == "white" else "white"
    return Line2D([], [], ls="", marker=marker, ms=size_pt, mfc=colour, mec=edge, label=label)


def _draw_stations(ax: Axes, local: LocalMap, stations: pd.DataFrame) -> list[Artist]:
    keys: list[Artist] = []
    for role, (colour, marker, words) in _STATIONS.items():
        mine = stations[stations["role"] == role]
        if mine.empty:
            continue
        heard = mine["detections"].to_numpy() > 0
        ax.scatter(
            *local.to_metres(mine["latitude"], mine["longitude"]),
            s=_area_pt2(mine["detections"].to_numpy(), stations["detections"].max()),
            marker=marker, facecolors=np.where(heard, colour, "white"),
            edgecolors=np.where(heard, "white", colour).tolist(), linewidths=0.8,
            alpha=0.85, zorder=3,
        )  # fmt: skip
        keys.append(_key(words, marker, colour, 8))
    if (stations["detections"] == 0).any():
        keys.append(_key("no detections", "o", "white", _SMALLEST_PT2**0.5))
    return keys


def _size_keys(most: float) -> list[Artist]:
    if not most:
        return []
    top = _round_down(most)
    return [
        _key(
            f"{count:,.0f} detection{'s' * (count > 1)}",
            "o",
            "#9aa7b3",
            float(_area_pt2(np.array(count), most) ** 0.5),
        )
        for count in (top / 10, top)
        if count >= 1
    ]


def _draw_fixes(ax: Axes, local: LocalMap, fixes: pd.DataFrame) -> list[Artist]:
    if fixes.empty:
        return []
    position_m = local.to_metres(fixes["latitude"], fixes["longitude"])
    look: dict[str, Any] = {"s": 7, "c": "#6b4c00", "alpha": 0.6, "linewidths": 0, "zorder": 4}
    return [ax.scatter(*position_m, label="hand-tracking fix", **look)]


def _draw_deaths(ax: Axes, local: LocalMap, deaths: pd.DataFrame) -> list[Artist]:
    """A death at a station is drawn beside it, so as not to hide it."""
    dead = STATES["natural_death"]
    for by_hand, mine in deaths.groupby("by_hand"):
        aside_in = 0 if by_hand else 0.1
        ax.plot(
            *local.to_metres(mine["latitude"], mine["longitude"]),
            transform=ax.transData + ScaledTranslation(aside_in, 0, ax.figure.dpi_scale_trans),
            ls="", marker=dead.marker, ms=7, mfc=dead.colour, mec="white", mew=0.6, zorder=4,
        )  # fmt: skip
    return [_key("natural death", dead.marker, dead.colour, 8)] if len(deaths) else []


def _frame(ax: Axes) -> None:
    """True shape, with room around the edge for labels and the scale bar."""
    box = ax.dataLim
    span_m = max(box.width, box.height, _LEAST_SPAN_M)
    half_m = np.maximum(np.array(box.size) + span_m * np.array([0.3, 0.12]), 0.7 * span_m) / 2
    east_m, north_m = box.get_points().mean(axis=0)
    ax.set_xlim(east_m - half_m[0], east_m + half_m[0])
    ax.set_ylim(north_m - half_m[1], north_m + half_m[1])
    ax.set(aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(True)


def _label_zones(ax: Axes, local: LocalMap, stations: pd.DataFrame) -> None:
    """Name exits, then creeks, each on a side where it meets neither the frame nor another."""
    zoned = stations[stations["role"].isin(("exit", "creek"))]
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
                path_effects=[withStroke(linewidth=2.5, foreground="white")], in_layout=False,
            )  # fmt: skip
            box = label.get_window_extent().padded(2)
            if ax.bbox.x0 < box.x0 and box.x1 < ax.bbox.x1 and not box.count_overlaps(taken):
                taken.append(box)
                break
            label.remove()


def _round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10 ** np.floor(np.log10(value))
    return float(max(step * power for step in (1, 2, 5) if step * power <= value))


def _scale_bar(ax: Axes) -> None:
    width_m = np.ptp(ax.get_xlim())
    length_m = _round_down(width_m / 4)
    words = f"{length_m / 1000:,g} km" if length_m >= 1000 else f"{length_m:g} m"
    ends = np.array([0.04, 0.04 + length_m / width_m])
    on_frame: dict[str, Any] = {"transform": ax.transAxes, "color": INK, "zorder": 6}
    ax.plot(ends, [0.025, 0.025], linewidth=2.5, solid_capstyle="butt", **on_frame)
    ax.text(ends.mean(), 0.035, words, ha="center", va="bottom", **on_frame)
    ax.text(0.96, 0.98, "▲\nN", ha="center", va="top", **on_frame)
