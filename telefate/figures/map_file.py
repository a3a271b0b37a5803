"""A map as a file: one panel, a panel for each fish, period or fate, or an animation."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from telefate.figures.base_map import BaseMap
from telefate.figures.canvas import (
    BAD_ARGUMENT,
    FORMATS,
    NOTHING_TO_DRAW,
    Keys,
    choose,
    house_style,
    legend_arguments,
    new_figure,
    rendered,
)
from telefate.figures.paths import Paths
from telefate.figures.scene import Choice, Names, Scene, narrowed, only_losses, require_fates
from telefate.figures.site_map import (
    busiest,
    draw_marks,
    draw_paths,
    draw_whole_map,
    fill_figure,
    finish_map,
    map_size_in,
    size_keys,
    title_of,
)
from telefate.figures.style import plain
from telefate.problems import InputError
from telefate.tables.write import replacing_file
from telefate.vocabulary import FATES

_MOST_PANELS, _MOST_FRAMES = 24, 100
_PANEL_IN = 3.4
_FRAME_MS, _LAST_FRAME_MS = 300, 2000


def map_format(out: Path | None, by: str | None, animate: bool) -> str:
    """The kind of file to write; a request that cannot be met is refused before any work."""
    if out is None:
        kind = "gif" if animate else "png"
    else:
        kind = out.suffix.lower()[1:]
        if kind != "gif" and (animate or kind not in FORMATS):
            endings = ".gif for an animation" if animate else ".png, .pdf, .svg or .gif"
            raise InputError(f"end the name of the map in {endings}.", check="bad_output", file=out)
    if by is not None:
        choose("set of panels by", by, ["fish", "period", "fate"])
        if kind == "gif":
            raise InputError(
                "An animation has one panel. Leave out `by`, or write a still map.",
                check=BAD_ARGUMENT,
            )
    return kind


def write_map(
    whole: Scene,
    out: Path | None,
    kind: str,
    *,
    by: str | None = None,
    fish: Names = None,
    period: str | None = None,
    fate: Names = None,
    paths: bool | None = None,
    tiles: str | None = None,
    attribution: str | None = None,
) -> Path:
    """Write the chosen part of a scene, whole or not at all, and give the file's path."""
    scene = narrowed(whole, fish, fate, period)
    if scene.heard.empty:
        raise InputError(
            f"There is no detection with a position for: {scene.title or 'any fish'}. "
            "Choose other fish, fates or dates.",
            check=NOTHING_TO_DRAW,
        )
    if fish is None and fate is None and by in (None, "period"):
        scene = only_losses(scene)
    base = BaseMap.around(whole, tiles, attribution)
    if paths is None:
        paths = fish is not None or by == "fish"
    routes = Paths(scene.site, base.local) if paths else None
    with house_style():
        if kind == "gif":
            content = _animation(base, scene, routes)
        elif by:
            content = rendered(_panels(base, scene, routes, by), [kind])[kind]
        else:
            content = rendered(single_map(base, scene, routes, dpi=200), [kind])[kind]
    out = out or scene.folder / "maps" / f"{_name(scene, by)}.{kind}"
    placed: list[Path] = []
    with replacing_file(out, placed) as draft:
        draft.write_bytes(content)
    return placed[0]


def _name(scene: Scene, by: str | None) -> str:
    """A name that tells one choice of map from another, and is no user's own."""
    chosen = [choice.words for choice in scene.choices]
    words = " ".join(["telefate map", f"by {by}" if by else "", *chosen])
    return "-".join(re.findall(r"\w+", words))[:60]


def single_map(base: BaseMap, scene: Scene, paths: Paths | None = None, dpi: int = 150) -> Figure:
    figure = new_figure(map_size_in(base), "none", dpi)
    fill_figure(ax := figure.add_subplot())
    draw_whole_map(ax, base, scene, paths)
    return figure


def _parts(scene: Scene, by: str) -> list[Scene]:
    if by == "period":
        return [scene.during(period, period) for period in scene.periods(_MOST_PANELS)]
    if by == "fate":
        require_fates(scene)
        return [scene.of_fates([fate]) for fate in FATES if (scene.fates == fate).any()]
    names = scene.fates.index[scene.fates.index.isin(scene.heard["fish"].unique())]
    if len(names) > _MOST_PANELS:
        raise InputError(
            f"{len(names):,} fish are too many for a panel each. Choose up to {_MOST_PANELS}, by "
            "name, fate or period.",
            check=BAD_ARGUMENT,
        )
    return [scene.of_fish([name], Choice(name)) for name in names]


def _panels(base: BaseMap, scene: Scene, paths: Paths | None, by: str) -> Figure:
    parts = _parts(scene, by)
    most = max(map(busiest, parts))
    columns = len(parts) if len(parts) <= 4 else int(np.ceil(np.sqrt(len(parts))))
    rows = int(np.ceil(len(parts) / columns))
    width_in, height_in = base.size_in(_PANEL_IN if rows > 1 else 5)
    size_in = columns * (width_in + 0.1) + 2.4, max(rows * (height_in + 0.3) + 0.4, 5.6)
    figure = new_figure(size_in)
    keys: Keys = {}
    for n, part in enumerate(parts, 1):
        ax = figure.add_subplot(rows, columns, n)
        keys |= base.draw(ax) | draw_marks(ax, base.local, part, most)
        if paths is not None:
            keys |= draw_paths(ax, base.local, part, paths)
        ax.set_title(plain(part.choices[-1], 28))
    figure.suptitle(title_of(scene, int(9 * columns * width_in)), x=0.005, ha="left", fontsize=10)
    keys |= size_keys(most)
    figure.legend(**legend_arguments(keys), loc="outside right upper", labelspacing=0.7)
    return figure


def _animation(base: BaseMap, scene: Scene, paths: Paths | None) -> bytes:
    first, *others = _frames(base, scene, paths)
    durations_ms = [*[_FRAME_MS] * len(others), _LAST_FRAME_MS]
    gif = io.BytesIO()
    first.save(gif, "GIF", save_all=True, append_images=others, duration=durations_ms, loop=0)
    return gif.getvalue()


def _frames(base: BaseMap, scene: Scene, paths: Paths | None) -> Iterator[Image.Image]:
    """Each period's detections, with the paths and fates so far, over a map that is drawn once."""
    periods = scene.periods(_MOST_FRAMES)
    most = max(busiest(scene.during(period, period)) for period in periods)
    figure = new_figure(map_size_in(base), "none", dpi=90)
    canvas = FigureCanvasAgg(figure)
    fill_figure(ax := figure.add_subplot())

    def draw(now: Scene, so_far: Scene) -> Keys:
        keys = draw_marks(ax, base.local, replace(now, ends=so_far.ends), most)
        return keys | (draw_paths(ax, base.local, so_far, paths) if paths else {})

    keys = base.draw(ax)
    lasting = set(ax.get_children())
    # Drawn only to learn the legend: that of the whole span, and of a period with no detections.
    keys |= draw(replace(scene, heard=scene.heard[:0]), scene) | draw(scene, scene)
    for artist in set(ax.get_children()) - lasting:
        artist.remove()
    finish_map(ax, base, scene, keys | size_keys(most))
    canvas.draw()
    lasting, background = set(ax.get_children()), canvas.copy_from_bbox(figure.bbox)
    for period in periods:
        canvas.restore_region(background)
        now = scene.during(period, period)
        draw(now, scene.during(periods[0], period))
        ax.text(0, 1.012, title_of(now), transform=ax.transAxes, fontsize=10, va="bottom")
        passing = [artist for artist in ax.get_children() if artist not in lasting]
        for artist in sorted(passing, key=lambda artist: artist.zorder):
            ax.draw_artist(artist)
            artist.remove()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        yield image.quantize(method=Image.Quantize.FASTOCTREE)
