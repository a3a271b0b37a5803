"""Survival curves, the catch curve, and rates against the share that died naturally."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, PercentFormatter

from telefate.analysis.sensitivity.result import Sensitivity
from telefate.figures.canvas import (
    NOTHING_TO_DRAW,
    WIDTH_IN,
    Keys,
    choose,
    date_axis,
    drawing,
    legend_beside,
    new_label,
)
from telefate.figures.rates import axis_end, limits
from telefate.figures.saved_tables import read_curves, read_shares
from telefate.figures.style import GRID, INK, MUTED, RATES, STATES, group_words, plain, series_look
from telefate.models.catch_curve import ages_fitted, catch_curve_with_notes, counts_by_age
from telefate.models.kaplan_meier import SURVIVAL
from telefate.problems import InputError
from telefate.results import Results, study_of
from telefate.study.ages import read_ages
from telefate.tables.sheet import PathOrFrame
from telefate.vocabulary import ALL_FISH, BASELINE, FATES, HEARD

_DASHES = ("-", "--", "-.", ":")
_BLUE = STATES[HEARD].colour
_RATE_COLOURS = {"F": FATES["harvested"].colour, "M": FATES["natural_death"].colour, "Z": _BLUE}
_SHOWN_BY_DEFAULT = {"scenario": BASELINE, "group": ALL_FISH}
_Z_METHODS = {
    "regression": "regression",
    "weighted": "weighted regression",
    "chapman-robson": "Chapman-Robson",
}


def plot_survival(
    results: Results | PathOrFrame,
    ax: Axes | None = None,
    *,
    by: str = "cause",
    scenario: str | None = None,
    group: str | None = None,
) -> Axes:
    """Draw survival over time with 95% confidence intervals.

    Parameters
    ----------
    results : Results, pandas.DataFrame or path
        A study's results, their ``survival`` table, or what `kaplan_meier` gives; or either
        table as a file. It has curve, date or time, estimate, lower and upper.
    ax : matplotlib Axes, optional
        Where to draw, in your own style. By default, a new pyplot figure in telefate's.
    by : {"cause", "scenario", "group"}
        Survival with the share dead of each cause; or survival alone, by scenario or by group.
    scenario, group : str, optional
        By default the baseline, and all fish.

    Returns
    -------
    matplotlib Axes
        The one drawn on.

    Notes
    -----
    A study's curves are of survival inside the site: emigrants are censored.

    References
    ----------
    Pollock, Winterstein, Bunck and Curtis (1989). Survival analysis in telemetry studies: the
    staggered entry design. Journal of Wildlife Management 53:7-15.

    Examples
    --------
    >>> results = telefate.run("my-study")
    >>> telefate.plot_survival(results).get_title("left")
    'Survival: baseline, all fish'
    >>> ax = telefate.plot_survival(results, by="scenario")
    """
    if isinstance(results, Results) and results.survival.empty:
        message = "There is no survival curve to draw. The run's checks say why."
        raise InputError(message, check=NOTHING_TO_DRAW)
    curves = read_curves(results.survival if isinstance(results, Results) else results)
    asked = {key: name for key, name in (("scenario", scenario), ("group", group)) if key in curves}
    by, about = choose("set of curves by", by, ["cause", *asked]), []
    for key, name in asked.items():
        if key != by or name is not None:
            chosen = choose(key, name, curves[key].unique(), _SHOWN_BY_DEFAULT[key])
            curves = curves[curves[key].astype(str) == chosen]
            about.append(group_words(chosen) if key == "group" else chosen)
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
        whose = ", ".join(map(plain, about))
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
    before = 1.0 if curve["curve"].iloc[0] == SURVIVAL else 0.0
    estimate, lower, upper = np.insert(limits(curve), 0, before, axis=1)
    # An estimate of 0 or 1 has no interval; a gap there would cut the step before it short.
    lower, upper = (np.where(np.isnan(limit), estimate, limit) for limit in (lower, upper))
    ax.fill_between(times, lower, upper, step="post", color=colour, alpha=0.13, lw=0)
    return ax.plot(times, estimate, drawstyle="steps-post", color=colour, ls=dashes, lw=1.5)[0]


def plot_catch_curve(
    results: Results | PathOrFrame, ax: Axes | None = None, *, ages: tuple[int, int] | None = None
) -> Axes:
    """Draw the catch at each age on a log scale, the regression line, and each estimate of Z.

    Parameters
    ----------
    results : Results, pandas.DataFrame or path
        The results of a study that has ages, or a table as for `catch_curve`: ``age`` in whole
        years, with one row for each fish or with a ``count``.
    ax : matplotlib Axes, optional
        Where to draw, in your own style. By default, a new pyplot figure in telefate's.
    ages : (int, int), optional
        The first and last age to fit. By default the study's, or else from the most common age
        to the oldest.

    Returns
    -------
    matplotlib Axes
        The one drawn on.

    Notes
    -----
    The line is the plain regression. Ages with no fish cannot be drawn on a log scale.

    References
    ----------
    Chapman and Robson (1960). The analysis of a catch curve. Biometrics 16:354-368.

    Examples
    --------
    An invented catch that halves each year, so that Z is ln 2:

    >>> import pandas as pd
    >>> catch = pd.DataFrame({"age": [1, 2, 3, 4], "count": [800, 400, 200, 100]})
    >>> ax = telefate.plot_catch_curve(catch)
    >>> print(ax.get_legend().get_texts()[1].get_text())
    regression
    Z = 0.69 (0.69 to 0.69)
    """
    if isinstance(results, Results):
        study = study_of(results)
        if study.ages is None:
            raise InputError(
                "the study has no ages. Add ages.csv.", check=NOTHING_TO_DRAW, file=study.path
            )
        catch, ages = study.ages, ages or study.settings.ages.use
    else:
        catch = read_ages(results)
    counts = counts_by_age(catch).loc[lambda count: count > 0]
    first, last = ages_fitted(catch, ages)
    estimates = catch_curve_with_notes(catch, ages)[0].set_index("label")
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
    results: Results | Sensitivity | PathOrFrame,
    ax: Axes | None = None,
    *,
    selection: str | None = None,
    reference_f: float | None = None,
) -> Axes:
    """Draw F, M and Z as a group of lost fish goes from none to all natural deaths.

    Parameters
    ----------
    results : Results, Sensitivity, pandas.DataFrame or path
        A study's results, what `sensitivity` gives, its ``shares`` table, or
        sensitivity_shares.csv.
    ax : matplotlib Axes, optional
        Where to draw, in your own style. By default, a new pyplot figure in telefate's.
    selection : str, optional
        The group of fish. By default, the first.
    reference_f : float, optional
        A fishing mortality per year, to draw a line across. By default, the one that the
        sensitivity was worked out with; a table alone has none.

    Returns
    -------
    matplotlib Axes
        The one drawn on.

    References
    ----------
    docs/sensitivity.md says how the curves are worked out.

    Examples
    --------
    >>> results = telefate.run("my-study")
    >>> ax = telefate.plot_sensitivity(results, reference_f=0.3)
    >>> ax.get_legend().get_texts()[-1].get_text()
    'reference F = 0.3'
    """
    found = results.sensitivity if isinstance(results, Results) else results
    if found is None or (isinstance(found, Sensitivity) and found.shares.empty):
        raise InputError(
            "There is no sensitivity curve to draw. Give a study with fitted models and lost fish.",
            check=NOTHING_TO_DRAW,
        )
    if isinstance(found, Sensitivity):
        if reference_f is None and len(found.crossings):
            reference_f = found.crossings["reference_f"].iloc[0]
        found = found.shares
    shares = read_shares(found)
    selection = choose("selection", selection, shares["selection"])
    shares = shares[shares["selection"] == selection]
    n_fish, rest = shares.iloc[0][["n_fish", "rest"]]
    with drawing(ax, (WIDTH_IN, 3.8)) as ax:
        keys: Keys = {}
        for n, (rate, colour) in enumerate(_RATE_COLOURS.items()):
            curve = shares[shares["parameter"] == rate]
            estimate, lower, upper = limits(curve)
            ax.fill_between(curve["share"], lower, upper, color=colour, alpha=0.11, lw=0)
            label = f"{rate}, {RATES[rate] if np.isfinite(estimate).any() else 'not estimable'}"
            marker = series_look(n)["marker"]
            (keys[label],) = ax.plot(curve["share"], estimate, marker=marker, ms=4, c=colour)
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
