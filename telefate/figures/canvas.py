"""What every figure needs: an Axes, a legend beside it, dates along it, and a file."""

import io
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import ScaledTranslation

from telefate.figures.style import INK, MUTED, Look, plain
from telefate.problems import InputError, suggest
from telefate.vocabulary import BASELINE

FORMATS = ("png", "pdf", "svg")
BAD_ARGUMENT = "bad_argument"
NOTHING_TO_DRAW = "nothing_to_draw"
WIDTH_IN = 10.0
MOST_VECTOR_MARKS = 20_000  # more than this make a PDF too slow to open
MOST_NAMED_ROWS = 250
Keys = dict[str, Any]  # a legend's handles, by label

_EDGE = "#b6c0c9"
# `plain` escapes names on these terms.
_NAMES_AS_TEXT = {"text.usetex": False, "text.parse_math": True}
_STYLE = {
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": _EDGE,
    "axes.labelcolor": MUTED,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # finding room for each title is slow
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "xtick.color": _EDGE,
    "ytick.color": _EDGE,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "telefate",
}
_UNDATED: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
}


@contextmanager
def house_style() -> Iterator[None]:
    """Keep a user's own matplotlib settings out of the files that telefate writes."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not")
        yield


@contextmanager
def drawing(
    ax: Axes | None, size_in: tuple[float, float], layout: str = "constrained"
) -> Iterator[Axes]:
    """The caller's Axes in the caller's style, or a new pyplot figure in telefate's."""
    if ax is not None:
        with matplotlib.style.context(_NAMES_AS_TEXT):
            yield ax
        return
    from matplotlib import pyplot

    # Made first, since starting a backend changes settings that must not be put back.
    figure = pyplot.figure(figsize=size_in, layout=layout, facecolor="white")
    with house_style():
        yield figure.add_subplot()


def new_figure(size_in: tuple[float, float], layout: Any = "constrained", dpi: int = 150) -> Figure:
    """A figure for a file, unknown to pyplot."""
    figure = Figure(size_in, dpi=dpi, layout=layout)
    FigureCanvasAgg(figure)
    return figure


def rendered(figure: Figure, formats: Iterable[str]) -> dict[str, bytes]:
    """The content of a file in each format; the same every time."""
    files = {name: io.BytesIO() for name in formats}
    for name, file in files.items():
        if name == "png":  # savefig would draw it twice
            FigureCanvasAgg(figure).print_png(file, metadata=_UNDATED[name])
        else:
            figure.savefig(file, format=name, dpi=300, metadata=_UNDATED[name])
        figure.set_layout_engine("none")  # or each format would nudge the next
    return {name: file.getvalue() for name, file in files.items()}


def choose(kind: str, name: object, known: Iterable[Any], default: str | None = None) -> str:
    """The name if it is known. If none is asked for, the default, or failing that the first."""
    names = list(dict.fromkeys(map(str, known)))
    if names and name is None:
        return default if default in names else names[0]
    if str(name) not in names:
        remedy = suggest(str(name), names) if names else "There is none to choose from."
        raise InputError(f"There is no {kind} {name!r} to draw. {remedy}", check=BAD_ARGUMENT)
    return str(name)


def choose_scenario(name: str | None, table: pd.DataFrame) -> str:
    """One of a table's scenarios. By default the baseline, even if it has no rows."""
    return choose("scenario", name, [BASELINE, *table["scenario"].unique()], BASELINE)


def choose_several(kind: str, names: object, known: Iterable[Any]) -> list[str]:
    """`choose` for one name or a list of them."""
    known = list(dict.fromkeys(known))
    listed = names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    return list(dict.fromkeys(choose(kind, name, known) for name in listed))


def size_pt(ax: Axes) -> np.ndarray:
    return np.array(ax.bbox.size) * 72 / ax.figure.dpi


def marker_key(look: Look, size_pt: float = 8, edge: str = "white") -> Line2D:
    return Line2D([], [], ls="", marker=look.marker, ms=size_pt, mfc=look.colour, mec=edge, mew=0.6)


def new_label(name: object, keys: Keys) -> str:
    """A user's name for a legend. Two that are shortened to the same words stay two entries."""
    label = plain(name, 26, lines=3)
    while label in keys:
        label += " "
    return label


def legend_arguments(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "handles": list(keys.values()),
        # Older matplotlib drops a label that starts with an underscore.
        "labels": [f" {label}" if label.startswith("_") else label for label in keys],
        "handler_map": {tuple: HandlerTuple()},
        "handleheight": 1.2,
        "frameon": False,
    }


def legend_beside(ax: Axes, keys: Mapping[str, Any], *, gap_in: float = 0.1, **more: Any) -> None:
    """A legend to the right, where it hides nothing. Like a colour bar, it makes its own room."""
    if not keys:
        return
    figure = ax.figure
    aside = ax.transAxes + ScaledTranslation(gap_in, 0, figure.dpi_scale_trans)
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "bbox_transform": aside}
    arguments: dict[str, Any] = legend_arguments(keys) | place | more | {"borderaxespad": 0}
    legend = ax.legend(**arguments)
    if (excess := legend.get_window_extent().height / ax.bbox.height) > 1.2:
        font_pt = max(legend.get_texts()[0].get_fontproperties().get_size() / excess, 6)
        legend = ax.legend(**arguments, fontsize=font_pt, title_fontsize=font_pt)
    if figure.figure.get_layout_engine() is None:
        needed = (legend.get_window_extent().width + gap_in * figure.dpi) / figure.bbox.width
        left, bottom, width, height = ax.get_position(original=True).bounds
        ax.set_position((left, bottom, max(width - needed, width / 3), height))
        ax.set_in_layout(True)


def date_axis(ax: Axes) -> None:
    """ISO dates along the bottom, as many as there is room for."""
    locator = AutoDateLocator(tz="UTC", minticks=2, maxticks=max(int(size_pt(ax)[0] / 70), 5))
    formats = ["%Y", "%Y-%m", "%Y-%m-%d", "%Y-%m-%d", "%H:%M", "%H:%M"]  # years to seconds
    days = [*formats[:4], "%Y-%m-%d", "%H:%M"]
    if size_pt(ax)[0] < 200:
        ax.tick_params(axis="x", labelrotation=90)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(
        ConciseDateFormatter(locator, "UTC", formats, zero_formats=days, show_offset=False)
    )


def draw_cells(ax: Axes, filled: np.ndarray, edges: np.ndarray, height: float, colour: str) -> None:
    """A bar for each run of true cells in a grid whose row n lies at y = n."""
    steps = np.diff(filled.astype(np.int8), axis=1, prepend=0, append=0)
    (rows, starts), (_, ends) = np.nonzero(steps == 1), np.nonzero(steps == -1)
    if not len(rows):
        return
    x = edges[np.column_stack([starts, ends, ends, starts])]
    y = rows[:, None] + np.array([-1, -1, 1, 1]) * height / 2
    path = Path.make_compound_path_from_polys(np.dstack([x, y]))
    many = len(rows) > MOST_VECTOR_MARKS
    bars = PathPatch(path, facecolor=colour, lw=0, snap=False, in_layout=False)
    bars.set(rasterized=many, antialiased=len(filled) <= MOST_NAMED_ROWS)  # hard edges pack small
    ax.add_artist(bars)  # add_patch would walk every vertex in Python
