"""A backtest: Z at each cut beside hindsight, and how the probabilities stood up."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from telefate.figures.canvas import WIDTH_IN, date_axis, new_figure
from telefate.figures.style import GRID, INK, say, series_look

# An early cut's confidence interval can be so wide that it would flatten the rest.
_MOST_ROOM = 2.0


def backtest_figure(cuts: pd.DataFrame, calibration: pd.DataFrame) -> Figure:
    figure = new_figure((WIDTH_IN, 4.2))
    left, right = figure.subplots(1, 2)
    _draw_z(left, cuts)
    _draw_calibration(right, calibration)
    return figure


def _draw_z(ax: Axes, cuts: pd.DataFrame) -> None:
    ax.set_title("Total mortality at each cut")
    highest = cuts[["Z", "Z_hindsight"]].max(axis=None)
    if pd.isna(highest):
        say(ax, "Z had no estimate at any cut")
        return
    days, look = cuts["cut"].to_numpy(), series_look(0)
    ax.vlines(days, cuts["Z_lower"], cuts["Z_upper"], color=look["color"], alpha=0.3, lw=3)
    ax.plot(days, cuts["Z"], label="as it stood, with 95% confidence interval", ms=5, **look)
    ax.plot(days, cuts["Z_hindsight"], "--", label="in hindsight", ms=4, **series_look(1))
    top = np.fmin(cuts["Z_upper"].max(), _MOST_ROOM * highest)
    ax.set(ylim=(0, 1.05 * top or 1), xlabel="last day of data", ylabel="Z per year")
    ax.grid(axis="y", color=GRID)
    date_axis(ax)
    _legend_below(ax)


def _draw_calibration(ax: Axes, bins: pd.DataFrame) -> None:
    ax.set_title("Calls later shown alive")
    if not bins["calls"].sum():
        say(ax, "No call had a probability")
        return
    places, shares = np.arange(len(bins)), bins["share_shown_alive"].fillna(0)
    ax.bar(places, shares, 0.6, color=series_look(6)["color"], label="shown alive (a lower bound)")
    ax.hlines(bins["mean_p_alive"], places - 0.38, places + 0.38, INK, label="mean p_alive")
    for place, row in enumerate(bins.itertuples()):
        height = np.nan_to_num(np.fmax(row.share_shown_alive, row.mean_p_alive))
        ax.text(place, height + 0.02, f"{row.shown_alive} of {row.calls}", ha="center", size=8)
    ax.set_xticks(places, [f"{edge:g}" for edge in bins["p_alive_at_most"]])
    ax.set(ylim=(0, 1.1), xlabel="p_alive at the cut, in bins up to", ylabel="share of calls")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    _legend_below(ax)


def _legend_below(ax: Axes) -> None:
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, frameon=False)
