"""The figure of rates by calendar year and season."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from telefate.figures.canvas import (
    NOTHING_TO_DRAW,
    WIDTH_IN,
    Keys,
    choose,
    drawing,
    legend_beside,
)
from telefate.figures.rates import axis_end, limits
from telefate.figures.style import GRID, INK, MUTED, RATES, Look, say
from telefate.problems import InputError
from telefate.results import Results
from telefate.vocabulary import ALL_FISH, BASELINE

_SHARES = {"S": "S, yearly survival", "exploitation": "Exploitation, the share harvested"}
_TITLES = {rate: f"{rate}, {RATES[rate]}" for rate in "FMZ"} | _SHARES
# By the ending of a parameter's name.
_SEASONS = {
    "": Look(INK, "o", "whole year"),
    "_open": Look("#d55e00", "s", "open season"),
    "_closed": Look("#0072b2", "^", "closed season"),
}
_SEASONS_APART = 0.16  # in years, along the axis
# With fewer deaths expected, a rate is taken to rest on none.
FEWEST_DEATHS = 0.5
_MOST_YEARS_DESCRIBED = 8


def plot_yearly(
    results: Results,
    ax: Axes | None = None,
    *,
    parameter: str | None = None,
    scenario: str | None = None,
    group: str | None = None,
) -> Axes:
    """Draw a rate in each calendar year and season, with 95% confidence intervals.

    Parameters
    ----------
    results : Results
        What `run` gives.
    ax : matplotlib Axes, optional
        Where to draw, in your own style. By default, a new pyplot figure in telefate's.
    parameter : {"F", "M", "Z", "S", "exploitation"}, optional
        Fishing, natural or total mortality, yearly survival, or the share harvested. By default,
        the first of these that has an estimate.
    scenario, group : str, optional
        By default, the baseline and all fish.

    Returns
    -------
    matplotlib Axes
        The one drawn on.

    Notes
    -----
    The values are those of ``results.yearly``. A hollow mark rests on under half a death, so read
    only its upper limit. Under each year stand the days and the fish-years that it covers.

    References
    ----------
    docs/figures.md describes every figure.

    Examples
    --------
    >>> results = telefate.run("my-study")
    >>> telefate.plot_yearly(results, parameter="M").get_title("left")
    'M, natural mortality'
    """
    rows = results.yearly
    if rows.empty:
        message = "There are no rates by year to draw. The notes of summary.csv say why."
        raise InputError(message, check=NOTHING_TO_DRAW)
    rows = rows[rows["scenario"] == choose("scenario", scenario, rows["scenario"], BASELINE)]
    rows = rows[rows["group"].astype(str) == choose("group", group, rows["group"], ALL_FISH)]
    parameter = choose("rate by year", parameter, [*estimated_rates(rows), *_TITLES])
    with drawing(ax, (WIDTH_IN, 3.2)) as ax:
        legend_beside(ax, draw_years(ax, rows, parameter))
    return ax


def estimated_rates(rows: pd.DataFrame) -> list[str]:
    """Those of F, M and Z that have a number in some year or season."""
    known = set(rows.loc[rows["estimate"].notna(), "parameter"])
    return [rate for rate in "FMZ" if known & {rate + ending for ending in _SEASONS}]


def draw_years(ax: Axes, rows: pd.DataFrame, parameter: str) -> Keys:
    """One parameter, from the rows of yearly.csv for one scenario and group."""
    ax.set_title(_TITLES[parameter])
    series = {look: rows[rows["parameter"] == parameter + end] for end, look in _SEASONS.items()}
    series = {look: its for look, its in series.items() if its["estimate"].notna().any()}
    if not series:
        say(ax, "not estimable")
        return {}
    estimate, _, upper = limits(pd.concat(series.values()))
    top = 1.04 if parameter in _SHARES else axis_end(estimate, upper)
    keys: Keys = {}
    for n, (look, its_rows) in enumerate(series.items()):
        aside = _SEASONS_APART * (n - (len(series) - 1) / 2)
        keys[look.words] = _draw_series(ax, its_rows, look, aside, top)
    if any(
        (its["events"][its["estimate"].notna()] < FEWEST_DEATHS).any() for its in series.values()
    ):
        keys["under half a death"] = Line2D([], [], ls="", marker="o", mfc="white", mec=MUTED)
    _label_years(ax, rows[rows["parameter"] == parameter])
    ax.set(ylim=(0, top), ylabel="share" if parameter in _SHARES else "per year")
    ax.grid(axis="y", color=GRID)
    return keys


def _draw_series(ax: Axes, rows: pd.DataFrame, look: Look, aside: float, top: float) -> Line2D:
    x = rows["year"].to_numpy(float) + aside
    estimate, lower, upper = limits(rows)
    ax.vlines(x, lower, np.minimum(upper, top), color=look.colour, lw=1.5)
    if (runs_off := upper > top).any():
        ax.plot(x[runs_off], np.full(runs_off.sum(), top), "2", color=look.colour, clip_on=False)
    mark = partial(ax.plot, ls="", marker=look.marker, ms=7, color=look.colour, clip_on=False)
    (line,) = mark(x, estimate, zorder=3)
    if (is_hollow := rows["events"].to_numpy(float) < FEWEST_DEATHS).any():
        mark(x[is_hollow], estimate[is_hollow], zorder=4, mfc="white")
    return line


def _label_years(ax: Axes, whole_years: pd.DataFrame) -> None:
    years = whole_years["year"].to_numpy(int)
    labels = [str(year) for year in years]
    if len(years) <= _MOST_YEARS_DESCRIBED:
        labels = [
            f"{row.year}\n{row.days} days\n{row.fish_years:,.1f} fish-years"
            for row in whole_years.itertuples()
        ]
    ax.set_xticks(years, labels)
    ax.set_xlim(years.min() - 0.5, years.max() + 0.5)
