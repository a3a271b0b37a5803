"""The share of live fish that were heard, against time or a covariate."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, PercentFormatter

from telefate.figures.canvas import (
    BAD_ARGUMENT,
    NOTHING_TO_DRAW,
    WIDTH_IN,
    Keys,
    choose,
    choose_scenario,
    date_axis,
    drawing,
    legend_beside,
)
from telefate.figures.style import GRID, STATES, plain, say
from telefate.likelihood.estimates import Z_95
from telefate.problems import InputError
from telefate.results import Results, study_of
from telefate.study.covariates import by_period
from telefate.study.periods import build_periods
from telefate.vocabulary import BASELINE, HEARD, UNHEARD

_BLUE = STATES[HEARD].colour
_COVARIATE = "#f2cf85"
_WHOLE = FuncFormatter(lambda value, _: f"{value:,.10g}")


def plot_detection(
    results: Results,
    ax: Axes | None = None,
    *,
    covariate: str | None = None,
    over_time: bool = False,
    scenario: str = BASELINE,
) -> Axes:
    """Draw the share of the fish alive and inside in each period that were heard in it.

    Parameters
    ----------
    results : Results
        What `run` gives.
    ax : matplotlib Axes, optional
        Where to draw, in your own style. By default, a new pyplot figure in telefate's.
    covariate : str, optional
        A column of the study's covariates, to draw the share against. Without one, time is used.
    over_time : bool
        Draw against time, with the covariate behind on a scale of its own.
    scenario : str
        Whose fates are used; by default the baseline's.

    Returns
    -------
    matplotlib Axes
        The one drawn on.

    Notes
    -----
    This is a count with Wilson's 95% confidence interval, not the models' detection probability
    p: a live fish that is never heard again drops out of it.

    References
    ----------
    docs/figures.md describes every figure.

    Examples
    --------
    >>> results = telefate.run("my-study")
    >>> telefate.plot_detection(results).get_ylabel()
    'live fish heard'
    """
    table = shares_heard(results, scenario, covariate)
    with drawing(ax, (WIDTH_IN, 3.4)) as ax:
        keys = draw_shares(ax, table, covariate, over_time)
        legend_beside(ax, keys, gap_in=0.9 if covariate and over_time else 0.1)
        if keys and (over_time or covariate is None):
            date_axis(ax)
    return ax


def shares_heard(results: Results, scenario: str, covariate: str | None) -> pd.DataFrame:
    """By period: days, share, lower and upper (Wilson's limits), and the covariate's `value`."""
    study, history = study_of(results), results.history
    scenario = choose_scenario(scenario, history)
    live = history[(history["scenario"] == scenario) & history["state"].isin((HEARD, UNHEARD))]
    periods = build_periods(study, study.settings.study.step)
    heard = (live["state"] == HEARD).groupby(live["period"]).agg(["mean", "size"])
    share, n = heard.reindex(periods["first_day"]).to_numpy(float).T
    middle = (n * share + Z_95**2 / 2) / (n + Z_95**2)
    half = Z_95 * np.sqrt(n * share * (1 - share) + Z_95**2 / 4) / (n + Z_95**2)
    table = periods.assign(share=share, lower=middle - half, upper=middle + half)
    if covariate is None:
        return table
    if study.covariates is None:
        raise InputError(
            "the study has no covariates. Add covariates.csv, with the columns date and "
            f"{covariate}.",
            check=NOTHING_TO_DRAW,
            file=study.path,
        )
    covariate = choose("covariate", covariate, study.covariates)
    return table.assign(value=by_period(study.covariates[[covariate]], periods)[covariate])


def draw_shares(ax: Axes, table: pd.DataFrame, covariate: str | None, over_time: bool) -> Keys:
    """Draw the table of `shares_heard`, all but its legend and dates."""
    against_time = over_time or covariate is None
    if table.dropna(subset=["share"] if against_time else ["share", "value"]).empty:
        say(ax, "No period has live fish" + ("" if against_time else " and a value"))
        return {}
    behind = {}
    if against_time:
        starts = date2num(table["first_day"])
        edges = np.append(starts, starts[-1] + table["days"].iloc[-1])
        x = (edges[:-1] + edges[1:]) / 2
        if covariate is not None:
            behind = _draw_behind(ax, edges, table["value"], covariate)
        ax.set_xlim(edges[0], edges[-1])
    else:
        table = table.dropna(subset=["share", "value"])
        x = _covariate_axis(ax, table["value"], str(covariate))
    ax.vlines(x, table["lower"], table["upper"], color=_BLUE, alpha=0.4, lw=1)
    (points,) = ax.plot(
        x, table["share"], "o-" if against_time else "o", color=_BLUE, lw=1,
        ms=4 if len(x) < 100 else 2,
    )  # fmt: skip
    ax.set(ylim=(0, 1.04), ylabel="live fish heard")
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.grid(axis="y", color=GRID)
    return {"heard in a period,\nwith 95% interval": points} | behind


def _covariate_axis(ax: Axes, values: pd.Series, name: str) -> np.ndarray:
    """Lay out the x axis, and give each period's place on it."""
    ax.set_xlabel(plain(name, 36))
    if not pd.api.types.is_numeric_dtype(values):
        codes, levels = pd.factorize(values, sort=True)
        ax.set_xticks(range(len(levels)), [plain(level, 14) for level in levels])
        ax.tick_params(axis="x", labelrotation=90 if len(levels) > 3 else 0)
        return codes + np.linspace(-0.2, 0.2, len(codes))  # spread, so that none hides another
    least = values[values > 0].min()
    if values.min() >= 0 and values.max() > 200 * least:  # counts of cells span many powers of ten
        if values.min() > 0:
            ax.set_xscale("log")
        else:
            ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(least)))
        ax.minorticks_off()
    return values.to_numpy(float)


def _draw_behind(ax: Axes, edges: np.ndarray, values: pd.Series, name: str) -> Keys:
    if not pd.api.types.is_numeric_dtype(values) or values.isna().all():
        raise InputError(
            f"The covariate {name!r} has no numbers within the study, so it has no scale. Leave "
            "out `over_time`.",
            check=BAD_ARGUMENT,
        )
    low: Any = min(values.min(), 0)
    span: Any = (max(values.max(), 0) - low) or 1
    ax.stairs((values - low) / span, edges, baseline=-low / span, fill=True, color=_COVARIATE)
    scale = ax.secondary_yaxis("right", (lambda y: low + y * span, lambda v: (v - low) / span))
    scale.yaxis.set_major_formatter(_WHOLE if 1e-3 < span < 1e7 else "{x:.2g}")
    return {f"{plain(name, 24, lines=2)}\n(period mean, right scale)": Patch(color=_COVARIATE)}
