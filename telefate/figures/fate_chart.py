"""The chart of each fish's state in each period."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from telefate.figures.style import FATES, INK, STATES, plain, say

MOST_NAMED_FISH = 130
_PALE = ("alive", "unknown", "excluded")
_TICK_PT = 52


def fish_order(history: pd.DataFrame) -> list[str]:
    """By last state, then by when it began, so that losses in one period stand together."""
    ordered = history.sort_values("period", kind="stable")
    last = ordered.groupby("fish")["state"].transform("last")
    ended = ordered[(ordered["state"] == last) & last.isin(FATES[1:])]
    keys = pd.DataFrame(
        {
            "state": last.map(lambda s: FATES.index(s) if s in FATES else 0)
            .groupby(ordered["fish"])
            .first(),
            "ended": ended.groupby("fish")["period"].first(),
            "released": ordered.groupby("fish")["period"].first(),
        }
    )
    return list(keys.rename_axis("fish").sort_values([*keys.columns, "fish"]).index)


def draw_fate_chart(ax: Axes, history: pd.DataFrame, fish: Sequence[str] | None = None) -> None:
    """A row for each of `fish` (default: all) and a column for each period of one scenario."""
    if history.empty:
        say(ax, "No fish was released within the study")
        return
    fish = fish_order(history) if fish is None else fish
    codes = history["state"].map({state: n for n, state in enumerate(STATES)})
    table = history.assign(code=codes).pivot(index="fish", columns="period", values="code")
    grid = table.reindex(fish).to_numpy(float)
    rows, columns = grid.shape
    colours = ListedColormap([look.colour for look in STATES.values()])
    ax.imshow(
        grid, cmap=colours, vmin=-0.5, vmax=len(STATES) - 0.5, aspect="auto",
        interpolation="nearest",
    )  # fmt: skip
    width_pt, height_pt = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    if width_pt / columns > 6:
        ax.vlines(np.arange(columns - 1) + 0.5, -0.5, rows - 0.5, color="white", linewidth=0.5)
    if rows <= MOST_NAMED_FISH:
        ax.hlines(np.arange(rows - 1) + 0.5, -0.5, columns - 0.5, color="white", linewidth=0.7)
        ax.set_yticks(range(rows), [plain(name, 20) for name in fish], fontsize=7)
        _mark_fates(ax, grid, min(5.5, 0.6 * height_pt / rows, 1.5 * width_pt / columns))
    else:
        ax.set(yticks=[], ylabel=f"{rows:,} fish")
    _label_periods(ax, pd.DatetimeIndex(table.columns), max(int(width_pt / _TICK_PT), 2))
    ax.tick_params(axis="y", length=0)
    ax.spines[:].set_visible(False)


def _marker_colour(state: str) -> str:
    return INK if state in _PALE else "white"


def _mark_fates(ax: Axes, grid: np.ndarray, size_pt: float) -> None:
    begins = np.diff(grid, axis=1, prepend=-1) != 0
    for code, (state, look) in enumerate(STATES.items()):
        rows, columns = np.nonzero(begins & (grid == code))
        if look.marker and len(rows):
            colour = _marker_colour(state)
            ax.plot(columns, rows, ls="", marker=look.marker, ms=size_pt, mew=0, color=colour)


def _label_periods(ax: Axes, periods: pd.DatetimeIndex, most: int) -> None:
    monthly = bool((periods.day == 1).all())
    step = -(-len(periods) // most)
    first = 0
    if monthly and step > 1:
        step = next((months for months in (2, 3, 4, 6) if months >= step), -(-step // 12) * 12)
        first = int(np.argmax(periods.month == 1)) % step
    ticks = np.arange(first, len(periods), step)
    ax.set_xticks(ticks, periods[ticks].strftime("%Y-%m" if monthly else "%Y-%m-%d"), fontsize=8)
    ax.tick_params(axis="x", top=True, labeltop=True)


def state_legend(history: pd.DataFrame) -> dict[str, Any]:
    """Arguments for `legend` that explain the states in a history."""
    present = [state for state in STATES if state in set(history["state"])]
    handles: list[tuple[Artist, Artist]] = [
        (
            Patch(facecolor=STATES[state].colour),
            Line2D([], [], ls="", marker=STATES[state].marker, mew=0, color=_marker_colour(state)),
        )
        for state in present
    ]
    return {
        "handles": handles,
        "labels": [STATES[state].words for state in present],
        "handler_map": {tuple: HandlerTuple()},
        "handleheight": 1.2,
    }
