"""The chart of each fish's state in each period."""

from collections.abc import Sequence
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from telefate.figures.canvas import (
    WIDTH_IN,
    Keys,
    choose_scenario,
    choose_several,
    draw_cells,
    drawing,
    legend_beside,
    size_pt,
)
from telefate.figures.style import INK, STATES, plain, say
from telefate.results import Results
from telefate.vocabulary import BASELINE, FATES, counts_as

_MOST_ROOMY_ROWS = 130
_PALE_LUMINANCE = 0.36
_TICK_PT = 52


def plot_fates(
    results: Results,
    ax: Axes | None = None,
    *,
    scenario: str = BASELINE,
    fish: str | Sequence[str] | None = None,
) -> Axes:
    """Draw a row for each fish and a column for each period, coloured by the fish's state.

    Parameters
    ----------
    results : Results
        What `run` gives.
    ax : matplotlib Axes, optional
        Where to draw, in your own style. By default, a new pyplot figure in telefate's.
    scenario : str
        Whose fates are used; by default the baseline's.
    fish : str or list of str, optional
        The rows, in order. By default all fish, by fate and its date.

    Returns
    -------
    matplotlib Axes
        The one drawn on.

    Notes
    -----
    Where a scenario gives a fate to a share of the fish, only its first random draw is shown,
    though its rates pool them all.

    References
    ----------
    docs/figures.md describes every figure.

    Examples
    --------
    >>> results = telefate.run("my-study")
    >>> ax = telefate.plot_fates(results, fish=["SN02", "SN01"])
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['SN02', 'SN01']
    """
    scenario = choose_scenario(scenario, results.fates)
    history = results.history[results.history["scenario"] == scenario]
    names = fish_order(history)
    names = names if fish is None else choose_several("fish", fish, names)
    with drawing(ax, (WIDTH_IN, rows_height_in(len(names)))) as ax:
        legend_beside(ax, state_keys(history[history["fish"].isin(names)]))
        draw_fate_chart(ax, history, names)
        ax.set_title(f"State of each fish: {plain(scenario, 40)}", y=1, pad=22)
    return ax


def rows_height_in(n_rows: int) -> float:
    """The height of a figure in which each of this many rows can be named, up to a point."""
    return max(1.1 + (0.22 if n_rows <= 25 else 0.125) * min(n_rows, _MOST_ROOMY_ROWS), 2.8)


def name_rows(ax: Axes, names: Sequence[str], kind: str, n_rows: int) -> float:
    """Name the first of `n_rows` rows if they are tall enough, and give their height in points."""
    row_pt = size_pt(ax)[1] / n_rows
    if row_pt >= 4.5:
        labels = [plain(name, 24) for name in names]
        ax.set_yticks(range(len(names)), labels, fontsize=min(row_pt, 7.5))
    else:
        ax.set(yticks=[], ylabel=f"{len(names):,} {kind}")
    ax.set_ylim(n_rows - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    return row_pt


def fish_order(history: pd.DataFrame) -> list[str]:
    """By last state, then by when it began, so that losses in one period stand together."""
    ordered = history.sort_values("period", kind="stable")
    last = ordered.groupby("fish")["state"].transform("last")
    endings = [fate for fate in FATES if counts_as(fate) != "alive"]
    ended = ordered[(ordered["state"] == last) & last.isin(endings)]
    # The states of the living come first.
    rank = last.map({fate: n for n, fate in enumerate(endings, start=1)}).fillna(0)
    keys = pd.DataFrame(
        {
            "state": rank.groupby(ordered["fish"]).first(),
            "ended": ended.groupby("fish")["period"].first(),
            "released": ordered.groupby("fish")["period"].first(),
        }
    )
    return list(keys.rename_axis("fish").sort_values([*keys.columns, "fish"]).index)


def draw_fate_chart(ax: Axes, history: pd.DataFrame, fish: Sequence[str], n_rows: int = 0) -> None:
    """The chart of one scenario's history. Panels side by side are all given the same `n_rows`."""
    if not len(fish):
        say(ax, "No fish was released within the study")
        return
    periods = pd.DatetimeIndex(history["period"].unique()).sort_values()
    rows = pd.Index(fish).get_indexer(history["fish"])
    shown = history[rows >= 0]
    grid = np.full((len(fish), len(periods)), -1)
    codes = pd.Index(list(STATES)).get_indexer(shown["state"])
    grid[rows[rows >= 0], periods.get_indexer(shown["period"])] = codes
    edges = np.arange(len(periods) + 1) - 0.5
    row_pt = name_rows(ax, fish, "fish", n_rows or len(fish))
    column_pt = size_pt(ax)[0] / len(periods)
    for code, look in enumerate(STATES.values()):
        draw_cells(ax, grid == code, edges, 0.9 if row_pt > 4 else 1, look.colour)
    if column_pt > 6:
        ax.vlines(edges[1:-1], -0.5, len(fish) - 0.5, color="white", linewidth=0.5)
    if row_pt > 4:
        _mark_fates(ax, grid, min(5.5, 0.7 * row_pt, max(1.5 * column_pt, 3)))
    ax.set_xlim(edges[0], edges[-1])
    _label_periods(ax, periods, max(int(size_pt(ax)[0] / _TICK_PT), 2))
    ax.spines[:].set_visible(False)


def _marker_colour(state: str) -> str:
    """Dark on a pale cell, and white on a dark one."""
    luminance = np.array(to_rgb(STATES[state].colour)) ** 2.2 @ [0.2126, 0.7152, 0.0722]
    return INK if luminance > _PALE_LUMINANCE else "white"


def _mark_fates(ax: Axes, grid: np.ndarray, marker_pt: float) -> None:
    begins = np.diff(grid, axis=1, prepend=-1) != 0
    for code, (state, look) in enumerate(STATES.items()):
        rows, columns = np.nonzero(begins & (grid == code))
        if look.marker and len(rows):
            colour = _marker_colour(state)
            ax.plot(columns, rows, ls="", marker=look.marker, ms=marker_pt, mew=0, color=colour)


def _label_periods(ax: Axes, periods: pd.DatetimeIndex, most: int) -> None:
    monthly = bool((periods.day == 1).all())
    n_labels = most if monthly else max(most * 3 // 4, 2)
    step = ceil(len(periods) / n_labels)
    first = 0
    if monthly and step > 1:
        step = next((months for months in (2, 3, 4, 6) if months >= step), ceil(step / 12) * 12)
        first = int(np.argmax(periods.month == 1)) % step
    ticks = np.arange(first, len(periods), step)
    ax.set_xticks(ticks, periods[ticks].strftime("%Y-%m" if monthly else "%Y-%m-%d"), fontsize=8)
    ax.tick_params(axis="x", top=True, labeltop=True)


def state_keys(history: pd.DataFrame) -> Keys:
    """The legend of the states in a history."""
    present = set(history["state"].unique())
    return {
        look.words: (
            Patch(facecolor=look.colour),
            Line2D([], [], ls="", marker=look.marker, mew=0, color=_marker_colour(state)),
        )
        for state, look in STATES.items()
        if state in present
    }
