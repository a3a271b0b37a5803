"""A year's movement between areas, as arrows."""

from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from telefate.figures.canvas import drawing, legend_beside, size_pt
from telefate.figures.files import save_figure
from telefate.figures.style import INK, MUTED, plain, say, series_look

_SIZE_IN = (10.0, 4.5)
_LEAST_SHOWN = 0.01
_MOST_LABELLED_AREAS = 6
_WIDEST_PT = 14


class Moves(Protocol):
    """A movement model's fit, or its posterior."""

    def net_movement(self, first_month: int = 1) -> pd.DataFrame: ...


def plot_movement(result: Moves, ax: Axes | None = None, *, first_month: int = 1) -> Axes:
    """Draw where each area's surviving fish are after a year, as arrows between the areas.

    Parameters
    ----------
    result : MovementFit or Posterior
        What `fit_movement` gives, or a sample of its posterior.
    ax : matplotlib Axes, optional
        Where to draw, in your own style. By default, a new pyplot figure in telefate's.
    first_month : int
        The month in which the year starts, from 1 to 12.

    Returns
    -------
    matplotlib Axes
        The one drawn on.

    Notes
    -----
    The shares are those of ``result.net_movement``, which also has their intervals. Moves by
    under 1% of an area's fish are not drawn.

    References
    ----------
    docs/movement.md describes the model.

    Examples
    --------
    Invented recoveries of 1,000 tags released in each of two areas:

    >>> import pandas as pd
    >>> releases = pd.DataFrame({"time": 2001, "area": ["north", "south"], "released": 1000})
    >>> recoveries = pd.DataFrame(
    ...     {
    ...         "release_time": 2001,
    ...         "release_area": ["north", "north", "north", "south", "south", "south"],
    ...         "time": [2001, 2002, 2002, 2001, 2002, 2002],
    ...         "area": ["north", "north", "south", "south", "south", "north"],
    ...         "recovered": [230, 110, 30, 240, 130, 15],
    ...     }
    ... )
    >>> model = {"areas": ["north", "south"], "step": "year", "priors": {"M": 0.2, "k": 100}}
    >>> fit = telefate.fit_movement(model | {"releases": releases, "recoveries": recoveries})
    >>> telefate.plot_movement(fit).get_title("left")
    'Share of surviving fish that moved, in a year from month 1'
    """
    table = result.net_movement(first_month)
    areas = list(table["from_area"].unique())
    shares = table["estimate"].to_numpy().reshape(len(areas), -1)
    with drawing(ax, _SIZE_IN) as ax:
        ax.set_axis_off()
        if np.isnan(shares).any():
            say(ax, "The movement has no estimate.")
            return ax
        is_drawn = (shares >= _LEAST_SHOWN) & ~np.eye(len(areas), dtype=bool)
        is_roomy = len(areas) <= _MOST_LABELLED_AREAS
        pt_per_share = _WIDEST_PT / (1 if is_roomy else 2) / shares[is_drawn].max(initial=0.1)
        longest = np.abs(np.subtract(*np.nonzero(is_drawn))).max(initial=1)
        for start, end in np.argwhere(is_drawn):
            height = 0.25 + 0.7 * abs(end - start) / longest
            _arrow(ax, start, end, height, shares[start, end], pt_per_share, is_roomy)
        ax.set(xlim=(-0.5, len(areas) - 0.5), ylim=(-1.1, 1.1))
        _areas(ax, areas, np.diag(shares), is_roomy)
        ax.set_title(f"Share of surviving fish that moved, in a year from month {first_month}")
        keys = {
            words: Line2D([], [], lw=3, color=series_look(n)["color"])
            for n, words in enumerate(["to the right", "to the left"])
        }
        for share in (0.01, 0.05, 0.2):
            if share * pt_per_share <= _WIDEST_PT:
                keys[f"{share:.0%}"] = Line2D(
                    [], [], lw=max(share * pt_per_share, 0.6), color=MUTED
                )
        legend_beside(ax, keys, title=f"under {_LEAST_SHOWN:.0%} not drawn")
    return ax


def _arrow(
    ax: Axes, start: int, end: int, height: float, share: float, pt_per_share: float, label: bool
) -> None:
    side, width_pt = np.sign(end - start), max(share * pt_per_share, 0.6)
    colour, turn = series_look(int(side < 0))["color"], np.linspace(0, np.pi, 60)
    # Longer arcs leave and arrive further out, so that those of one area do not overlap.
    inset = side * 0.3 / abs(end - start)
    x = start + inset + (end - start - 2 * inset) * (1 - np.cos(turn)) / 2
    y = side * (0.22 + (height - 0.22) * np.sin(turn))
    ax.plot(x, y, color=colour, lw=width_pt, alpha=0.85, solid_capstyle="butt")
    head = "v" if side > 0 else "^"
    ax.plot(x[-1], y[-1], color=colour, marker=head, ms=5 + 1.2 * width_pt, mew=0)
    if label:
        box = {"facecolor": "white", "edgecolor": colour, "boxstyle": "round,pad=0.2"}
        ax.text(
            (start + end) / 2, side * height, f"{share:.0%}", ha="center", va="center", bbox=box
        )


def _areas(ax: Axes, areas: list[str], stays: np.ndarray, is_roomy: bool) -> None:
    font_pt = float(np.clip(size_pt(ax)[0] / len(areas) / 5.5, 5, 9))
    for n, (area, share) in enumerate(zip(areas, stays, strict=True)):
        if is_roomy:
            words = f"{plain(area, 16)}\n{share:.0%} stay"
        else:
            words = f"{plain(area, 8, lines=2)}\n{share:.0%}"
        ax.text(n, 0, words, ha="center", va="center", color=INK, fontsize=font_pt)


def save_flows(result: Moves, path: str | Path, first_month: int = 1) -> None:
    save_figure(lambda ax: plot_movement(result, ax, first_month=first_month), _SIZE_IN, path)
