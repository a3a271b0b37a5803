"""Survival curves, the catch curve, and rates against the share that died naturally."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, PercentFormatter

from telefate.analysis.sensitivity.result import Sensitivity
from telefate.figures.canvas import (
    WIDTH_IN,
    Keys,
    choose,
    date_axis,
    drawing,
    legend_beside,
    new_label,
)
from telefate.figures.rates import axis_end, limits
from telefate.figures.style import GRID, INK, MUTED, RATES, STATES, plain, series_look
from telefate.models.catch_curve import catch_curve_with_notes, counts_by_age
from telefate.models.kaplan_meier import SURVIVAL
from telefate.problems import InputError
from telefate.results import Results, study_of

_DASHES = ("-", "--", "-.", ":")
_BLUE = STATES["heard"].colour
_RATE_LOOKS = {"F": STATES["harvested"], "M": STATES["natural_death"], "Z": STATES["heard"]}
_Z_METHODS = {
    "regression": "regression",
    "weighted": "weighted regression",
    "chapman-robson": "Chapman-Robson",
}


def plot_survival(
    results: Results | pd.DataFrame,
    ax: Axes | None = None,
    *,
    by: str = "cause",
    scenario: str | None = None,
    group: str | None = None,
) -> Axes:
    """Draw survival over time with 95% intervals.

    Parameters
    ----------
    results : Results or pandas.DataFrame
        A study's results, their ``survival`` table, or what `kaplan_meier` gives.
    ax : matplotlib Axes, optional
    by : {"cause", "scenario", "group"}
        Survival with the share dead of each cause; or survival alone, by scenario or by group.
    scenario, group : str, optional
        By default the baseline, and all fish.
    """
    curves = results.survival if isinstance(results, Results) else results
    curves = curves.rename(columns={"date": "time"})
    _require(
        curves, ["curve", "time"], "survival curve", "the results of a run, or of `kaplan_meier`"
    )
    asked = {key: name for key, name in (("scenario", scenario), ("group", group)) if key in curves}
    by, about = choose("set of curves by", by, ["cause", *asked]), []
    for key, name in asked.items():
        if key != by or name is not None:
            names = sorted(curves[key].unique(), key=lambda name: name != "all")
            about.append(choose(key, name, names))
            curves = curves[curves[key].astype(str) == about[-1]]
    if by != "cause":
        curves = curves[curves["curve"] == SURVIVAL]
    if is_dated := pd.api.types.is_datetime64_any_dtype(curves["time"]):
        curves = curves.assign(time=curves["time"].dt.tz_localize(None))
    first, last = curves["time"].min(), curves["time"].max()
    # The table starts at the first exit; times that are near 0 are taken to count from it.
    start = 0 if not is_dated and 0 < first <= max(last - first, 1) else first
    with drawing(ax, (WIDTH_IN, 3.6)) as ax:
        keys: Keys = {}
        series = curves.groupby("curve" if by == "cause" else by, sort=False)
        for n, (name, curve) in enumerate(series):
            label, colour = new_label(name, keys), series_look(n)["color"]
            if by == "cause" and name in STATES:
                label, colour = STATES[name].words, STATES[name].colour
            elif by == "cause" and name != SURVIVAL:
                label = new_label(f"dead: {name}", keys)
            keys[label] = _draw_steps(ax, curve, start, colour, _DASHES[n % len(_DASHES)])
        whose = ", ".join("all fish" if name == "all" else plain(name) for name in about)
        ax.set_title(f"Survival: {whose}" if whose else "Survival")
        ax.set(ylim=(0, 1.02), ylabel="share of fish", xlabel="" if is_dated else "time")
        ax.margins(x=0.01)
        ax.grid(axis="y", color=GRID)
        legend_beside(ax, keys, title="with 95% intervals", alignment="left")
        if is_dated:
            date_axis(ax)
    return ax


def _draw_steps(ax: Axes, curve: pd.DataFrame, start: Any, colour: str, dashes: str) -> Line2D:
    times = pd.Series([start, *curve["time"]])
    before = float(curve["curve"].iloc[0] == SURVIVAL)
    estimate, lower, upper = np.insert(limits(curve), 0, before, axis=1)
    # An estimate of 0 or 1 has no interval; a gap there would cut the step before it short.
    lower, upper = (np.where(np.isnan(limit), estimate, limit) for limit in (lower, upper))
    ax.fill_between(times, lower, upper, step="post", color=colour, alpha=0.13, lw=0)
    return ax.plot(times, estimate, drawstyle="steps-post", color=colour, ls=dashes, lw=1.5)[0]


def plot_catch_curve(
    results: Results | pd.DataFrame, ax: Axes | None = None, *, ages: tuple[int, int] | None = None
) -> Axes:
    """Draw the catch at each age on a log scale, the regression line, and each estimate of Z.

    Parameters
    ----------
    results : Results or pandas.DataFrame
        The results of a study that has ages, or a table as for `catch_curve`.
    ax : matplotlib Axes, optional
    ages : (int, int), optional
        The first and last age to fit. By default the study's, or else as in `catch_curve`.
    """
    catch = results
    if isinstance(results, Results):
        study = study_of(results)
        if study.ages is None:
            raise InputError(f"{study.path}: the study has no ages. Add ages.csv.")
        catch, ages = study.ages, ages or study.settings.ages.use
    counts = counts_by_age(catch).loc[lambda count: count > 0]
    first, last = ages or (int(counts.idxmax()), int(counts.index.max()))
    estimates = catch_curve_with_notes(catch, (first, last))[0].set_index("label")
    used = counts.loc[first:last]
    with drawing(ax, (8, 3.8)) as ax:
        keys: Keys = {f"ages {first} to {last}": ax.plot(used, "o", color=_BLUE, zorder=3)[0]}
        if len(others := counts.drop(used.index)):
            keys["not fitted"] = ax.plot(others, "o", mfc="white", mec=_BLUE)[0]
        for label, words in _Z_METHODS.items():
            z, lower, upper = limits(estimates.loc[[label]])[:, 0]
            value = (
                f"Z = {z:.2f} ({lower:.2f} to {upper:.2f})" if np.isfinite(z) else "Z not estimable"
            )
            key = Line2D([], [], ls="")
            if label == "regression" and np.isfinite(z):
                age = used.index.to_numpy(float)
                (key,) = ax.plot(age, np.exp(np.log(used).mean() - z * (age - age.mean())), c=INK)
            keys[f"{words}\n{value}"] = key
        ax.set(title="Catch curve", xlabel="age (years)", ylabel="catch", yscale="log")
        narrow = counts.max() < 1000 * counts.min()
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,)))
        ax.yaxis.set_major_formatter("{x:,.10g}")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.minorticks_off()
        ax.grid(axis="y", color=GRID)
        legend_beside(ax, keys, title="Z per year, with 95% interval", alignment="left")
    return ax


def plot_sensitivity(
    results: Results | Sensitivity | pd.DataFrame,
    ax: Axes | None = None,
    *,
    selection: str | None = None,
    reference_f: float | None = None,
) -> Axes:
    """Draw F, M and Z as a group of lost fish goes from none to all natural deaths.

    Parameters
    ----------
    results : Results, Sensitivity or pandas.DataFrame
        A study's results, what `sensitivity` gives, or its ``shares`` table.
    ax : matplotlib Axes, optional
    selection : str, optional
        The group of fish. By default, the first.
    reference_f : float, optional
        A line to draw across. By default, the one that the sensitivity was worked out with.
    """
    found = results.sensitivity if isinstance(results, Results) else results
    if isinstance(found, Sensitivity):
        if reference_f is None and len(found.crossings):
            reference_f = found.crossings["reference_f"].iloc[0]
        found = found.shares
    shares = pd.DataFrame() if found is None else found
    needed = ["selection", "n_fish", "rest", "share", "parameter"]
    _require(shares, needed, "sensitivity curve", "a study with fitted models and lost fish")
    selection = choose("selection", selection, shares["selection"])
    shares = shares[shares["selection"] == selection]
    n_fish, rest = shares.iloc[0][["n_fish", "rest"]]
    with drawing(ax, (WIDTH_IN, 3.8)) as ax:
        keys: Keys = {}
        for n, (rate, look) in enumerate(_RATE_LOOKS.items()):
            mine = shares[shares["parameter"] == rate]
            estimate, lower, upper = limits(mine)
            ax.fill_between(mine["share"], lower, upper, color=look.colour, alpha=0.11, lw=0)
            label = f"{rate}, {RATES[rate] if np.isfinite(estimate).any() else 'not estimable'}"
            marker = series_look(n)["marker"]
            (keys[label],) = ax.plot(mine["share"], estimate, marker=marker, ms=4, c=look.colour)
        if reference_f is not None:
            keys[f"reference F = {reference_f:g}"] = ax.axhline(reference_f, c=MUTED, ls="--", lw=1)
        estimate, _, upper = limits(shares)
        ax.set(
            title=f"Lost fish in the selection “{plain(selection, 44)}”",
            xlabel=f"share of the {n_fish} that died naturally (the rest {rest})",
            ylabel="per year",
            xlim=(-0.01, 1.01),
            ylim=(0, max(axis_end(estimate, upper), 1.06 * (reference_f or 0))),
        )
        ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        ax.grid(axis="y", color=GRID)
        legend_beside(ax, keys, title="with 95% intervals", alignment="left")
    return ax


def _require(table: pd.DataFrame, columns: list[str], what: str, remedy: str) -> None:
    if table.empty or not {*columns, "estimate", "lower", "upper"} <= set(table.columns):
        raise InputError(f"There is no {what} to draw. Give {remedy}.")
