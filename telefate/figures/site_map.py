"""The map: stations by detections, hand-tracking fixes, paths, and last positions by fate."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from telefate.figures.base_map import BaseMap, label_degrees, label_zones, round_down
from telefate.figures.canvas import (
    BAD_ARGUMENT,
    MOST_VECTOR_MARKS,
    Keys,
    drawing,
    legend_beside,
    marker_key,
    new_label,
)
from telefate.figures.paths import Paths
from telefate.figures.scene import POSITION, Scene, narrowed, only_losses
from telefate.figures.sources import read_logs, scene_of, study_named
from telefate.figures.style import (
    BY_HAND,
    INK,
    MUTED,
    STATES,
    STATION_LOOKS,
    Look,
    plain,
    say,
    series_look,
)
from telefate.geometry.distance import LocalMap
from telefate.problems import InputError
from telefate.results import Results
from telefate.vocabulary import FATES

_SMALLEST_PT2, _LARGEST_PT2 = 14.0, 300.0
_MOST_COLOURED_FISH = 7
_PATH_ENDS = ((0, "o", "first"), (-1, "*", "last"))
_MAP_IN, _LEGEND_IN = 7.5, 2.7


def plot_map(
    results: Results | pd.DataFrame | str | Path | Sequence[str | Path],
    ax: Axes | None = None,
    *,
    fish: str | Sequence[str] | None = None,
    period: str | None = None,
    fate: str | Sequence[str] | None = None,
    scenario: str | None = None,
    paths: bool | None = None,
    site: str | Path | None = None,
    tiles: str | None = None,
    attribution: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
) -> Axes:
    """Draw where fish were heard, in metres east and north of the middle of the map.

    Parameters
    ----------
    results : Results, pandas.DataFrame, path or list of paths
        A study's results; detections with positions, as `read_detections` gives them (time_utc,
        latitude, longitude, and transmitter or fish); or logs, which are read as by
        ``telefate map``.
    ax : matplotlib Axes, optional
        Where to draw, in your own style. By default, a new pyplot figure in telefate's.
    fish, fate : str or list of str, optional
        Only these fish (transmitters, for bare detections), or those with these fates.
    period : str, optional
        Such as ``"2005"``, ``"2005-07"``, ``"2005-07-14"`` or ``"2005-06..2005-09"``.
    scenario : str, optional
        Whose fates are used; by default the baseline's.
    paths : bool, optional
        Join each fish's positions, through the water. By default, only if `fish` is given.
    site : str or Path, optional
        A GIS file of the water, for bare detections.
    tiles : str, optional
        Web tiles to lay underneath: a contextily provider's name, or a URL. They need the network.
    attribution : str, optional
        The credit that the tiles' owner asks for, in place of the provider's own.
    timezone, date_order : str, optional
        For logs that state no time zone, or whose dates are ambiguous: as for `read_detections`.

    Returns
    -------
    matplotlib Axes
        The one drawn on.

    Notes
    -----
    A path is the shortest way through the site's water, not the way that the fish swam. Unless
    `fish` or `fate` is given, only the last positions of lost fish are marked. `draw_map` takes a
    study's folder too, and makes panels and animations.

    References
    ----------
    docs/figures.md describes the map and its projection.

    Examples
    --------
    >>> results = telefate.run("my-study")
    >>> telefate.plot_map(results, fish="SN02").get_title("left").splitlines()
    ['SN02', '... detections of 1 fish']
    """
    if (study := study_named(results)) is not None:
        message = "this is a study. Give the results of its run, or map it with `draw_map`."
        raise InputError(message, check=BAD_ARGUMENT, file=study)
    whole = scene_of(read_logs(results, timezone, date_order), scenario, site)
    scene, base = narrowed(whole, fish, fate, period), BaseMap.around(whole, tiles, attribution)
    if paths is None:
        paths = fish is not None
    routes = Paths(scene.site, base.local) if paths else None
    is_new_figure = ax is None
    with drawing(ax, map_size_in(base), "none") as ax:
        if is_new_figure:
            fill_figure(ax)
        every_fate = fish is not None or fate is not None
        draw_whole_map(ax, base, scene if every_fate else only_losses(scene), routes)
    return ax


def map_size_in(base: BaseMap) -> tuple[float, float]:
    width_in, height_in = base.size_in(_MAP_IN)
    return width_in + 0.9 + _LEGEND_IN, max(height_in + 0.9, 6)


def fill_figure(ax: Axes) -> None:
    """Fix the map in place, since names are fitted to its frame as they are drawn."""
    width_in, height_in = np.array(ax.figure.bbox.size) / ax.figure.dpi
    ax.set_position((0.8 / width_in, 0.35 / height_in, 1 - 0.9 / width_in, 1 - 0.9 / height_in))
    ax.set_anchor("NW")


def draw_whole_map(ax: Axes, base: BaseMap, scene: Scene, paths: Paths | None) -> None:
    if scene.stations.empty and scene.heard.empty and scene.site is None:
        say(ax, "No station has a position")
        return
    most = busiest(scene)
    keys = base.draw(ax) | draw_marks(ax, base.local, scene, most)
    if paths is not None:
        keys |= draw_paths(ax, base.local, scene, paths)
    finish_map(ax, base, scene, keys | size_keys(most))
    ax.set_title(title_of(scene))


def finish_map(ax: Axes, base: BaseMap, scene: Scene, keys: Keys) -> None:
    legend_beside(ax, keys, labelspacing=0.7)
    label_zones(ax, base.local, scene.stations)
    label_degrees(ax, base.local)


def title_of(scene: Scene, width: int = 70) -> str:
    count = (
        f"{scene.heard['count'].sum():,.0f} detections of {scene.heard['fish'].nunique():,} fish"
    )
    return f"{plain(scene.title, width)}\n{count}".strip()


def busiest(scene: Scene) -> float:
    """The most detections at one station."""
    return float(_detections(scene).max(initial=0))


def _detections(scene: Scene) -> np.ndarray:
    counts = scene.heard.groupby("station")["count"].sum()
    return counts.reindex(scene.stations["station"], fill_value=0).to_numpy(float)


def _metres(local: LocalMap, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return local.to_metres(table["latitude"], table["longitude"])


def _area_pt2(detections: Any, most: float) -> Any:
    return _SMALLEST_PT2 + (_LARGEST_PT2 - _SMALLEST_PT2) * detections / max(most, 1)


def size_keys(most: float) -> Keys:
    counts = [round_down(most) / 10, round_down(most)] if most else []
    return {
        f"{count:,.0f} detection{'s' if count > 1 else ''}": marker_key(
            Look("#9aa7b3", "o", ""), _area_pt2(count, most) ** 0.5
        )
        for count in counts
        if count >= 1
    }


def draw_marks(ax: Axes, local: LocalMap, scene: Scene, most: float) -> Keys:
    """Stations, of which one with `most` detections is drawn largest; fixes; last positions."""
    keys = _draw_stations(ax, local, scene.stations.assign(detections=_detections(scene)), most)
    fixes = scene.heard.loc[scene.heard["by_hand"], POSITION].drop_duplicates()
    if len(fixes):
        ax.plot(
            *_metres(local, fixes), "o", ms=2.8, mew=0, color=BY_HAND.colour, alpha=0.65, zorder=4,
            rasterized=len(fixes) > MOST_VECTOR_MARKS,
        )  # fmt: skip
        keys[BY_HAND.words] = marker_key(BY_HAND, 4)
    return keys | _draw_ends(ax, local, scene.ends)


def _draw_stations(ax: Axes, local: LocalMap, stations: pd.DataFrame, most: float) -> Keys:
    keys = {}
    stations = stations.sort_values("detections", ascending=False, kind="stable")  # hides no other
    for role, look in STATION_LOOKS.items():
        of_role = stations[stations["role"] == role]
        if len(of_role):
            heard = of_role["detections"].to_numpy() > 0
            ax.scatter(
                *_metres(local, of_role), s=_area_pt2(of_role["detections"].to_numpy(), most),
                marker=look.marker, facecolors=np.where(heard, look.colour, "white"),
                edgecolors=np.where(heard, "white", look.colour).tolist(), linewidths=0.7,
                alpha=0.85, zorder=3,
            )  # fmt: skip
            keys[look.words] = marker_key(look)
    if (stations["detections"] == 0).any():
        keys["no detections"] = marker_key(Look("white", "o", ""), _SMALLEST_PT2**0.5, INK)
    return keys


def _draw_ends(ax: Axes, local: LocalMap, ends: pd.DataFrame) -> Keys:
    """At a station each fate has its own side, so that it hides neither the station nor another."""
    keys = {}
    # Fates take every second side, which reaches them all only if their number is odd.
    n_sides = len(FATES) if len(FATES) % 2 else len(FATES) + 1
    for n, fate in enumerate(FATES):
        look, turn = STATES[fate], 4 * np.pi * (n - 2) / n_sides
        for by_hand, positions in ends[ends["fate"] == fate].groupby("by_hand"):
            right_in, up_in = (0 if by_hand else 0.1) * np.array([np.cos(turn), np.sin(turn)])
            aside = ScaledTranslation(right_in, up_in, ax.figure.dpi_scale_trans)
            ax.plot(
                *_metres(local, positions), ls="", marker=look.marker, ms=6.5, mfc=look.colour,
                mec=INK, mew=0.5, zorder=4.5, transform=ax.transData + aside,
            )  # fmt: skip
            keys[f"last heard: {look.words}"] = marker_key(look, 7, INK)
    return keys


def draw_paths(ax: Axes, local: LocalMap, scene: Scene, paths: Paths) -> Keys:
    """A colour for each of a few fish, from a ring at its first position to a star at its last."""
    is_few = len(scene.fates) <= _MOST_COLOURED_FISH
    tracks = {"path": scene.heard}
    if is_few and len(scene.fates) > 1:
        tracks = {
            f"fish {name}": scene.heard[scene.heard["fish"] == name] for name in scene.fates.index
        }
    keys: Keys = {}
    notes: Keys = {}
    for n, (name, heard) in enumerate(tracks.items()):
        colour = series_look(n)["color"] if len(tracks) > 1 else INK
        look: dict[str, Any] = {"color": colour, "lw": 1.1 if is_few else 0.5, "alpha": 0.7}
        wet, straight = paths.lines(heard)
        for lines, dashes in ((wet, "-"), (straight, "--")):
            many = len(lines) > MOST_VECTOR_MARKS
            drawn = LineCollection(lines, ls=dashes, zorder=2.5, rasterized=many, **look)
            ax.add_collection(drawn, autolim=False)
        if wet or len(tracks) > 1:
            keys[new_label(name, keys)] = Line2D([], [], **look)
        if straight:
            notes["straight line, no route"] = Line2D([], [], color=MUTED, ls="--", lw=1.1)
        for row, marker, words in _PATH_ENDS if is_few and len(heard) else ():
            ax.plot(
                *_metres(local, heard.iloc[[row]]), marker, ms=11, mfc="none", mec=colour, zorder=5
            )
            notes[f"{words} position"] = marker_key(Look("none", marker, ""), 10, INK)
    return keys | notes
