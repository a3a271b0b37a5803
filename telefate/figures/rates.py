"""Figures of rates: scenarios side by side, and period by period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from telefate.figures.canvas import (
    WIDTH_IN,
    Keys,
    choose,
    choose_several,
    date_axis,
    drawing,
    legend_beside,
    new_label,
)
from telefate.figures.style import GRID, MUTED, RATES, group_words, plain, say, series_look
from telefate.results import Results
from telefate.vocabulary import ALL_FISH

_PROBABILITIES = {"p": "chance of being heard", "Phi": "apparent survival"}
_OVER_TIME = ("F", "M", "Z", "Phi", "p")


def plot_scenarios(results: Results, ax: Axes | None = None, *, parameter: str = "F") -> Axes:
    """Draw a yearly rate with its 95% confidence interval, for each scenario and group.

    Parameters
    ----------
    results : Results
        What `run` gives.
    ax : matplotlib Axes, optional
        Where to draw, in your own style. By default, a new pyplot figure in telefate's.
    parameter : {"F", "M", "Z", "E"}
        Fishing, natural or total mortality, or emigration.

    Returns
    -------
    matplotlib Axes
        The one drawn on.

    Notes
    -----
    The values are those of ``results.summary``. An interval that ends in an arrow runs off the
    panel.

    References
    ----------
    docs/figures.md describes every figure.

    Examples
    --------
    >>> results = telefate.run("my-study")
    >>> ax = telefate.plot_scenarios(results, parameter="M")
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['baseline', 'half natural']
    """
    parameter = choose("rate", parameter, RATES)
    with drawing(ax, (6, scenarios_height_in(results.summary))) as ax:
        _draw_scenarios(ax, results.summary, parameter)
    return ax


def plot_rates(
    results: Results,
    ax: Axes | None = None,
    *,
    parameter: str = "F",
    scenario: str | Sequence[str] | None = None,
    method: str | None = None,
    model: str | None = None,
    group: str | None = None,
) -> Axes:
    """Draw a parameter by period with 95% confidence intervals, a line for each scenario.

    Parameters
    ----------
    results : Results
        What `run` gives.
    ax : matplotlib Axes, optional
        Where to draw, in your own style. By default, a new pyplot figure in telefate's.
    parameter : {"F", "M", "Z", "Phi", "p"}
        Fishing, natural or total mortality, apparent survival, or detection probability.
    scenario : str or list of str, optional
        By default, all.
    method, model, group : str, optional
        As in ``results.estimates``. By default the first method that has the parameter by period,
        its model that varies the most, and all fish.

    Returns
    -------
    matplotlib Axes
        The one drawn on.

    Notes
    -----
    Rates are per period, not per year. These models take the rules' fates as certain;
    `plot_yearly` draws the rates that go with ``results.summary``. Each value is drawn at its
    period's first day; a gap is not estimable.

    References
    ----------
    docs/figures.md describes every figure.

    Examples
    --------
    >>> results = telefate.run("my-study")
    >>> telefate.plot_rates(results, parameter="M").get_title("left")
    'M, natural mortality'
    """
    rows = by_period(results.estimates)
    parameter = choose("rate by period", parameter, rows["parameter"].unique())
    has_it = rows["parameter"] == parameter
    method = choose(f"method with {parameter} by period", method, rows.loc[has_it, "method"])
    rows = fullest_model(rows[rows["method"] == method], parameter, model, group)
    scenarios = list(results.estimates["scenario"].unique())
    if scenario is not None:
        rows = rows[rows["scenario"].isin(choose_several("scenario", scenario, rows["scenario"]))]
    with drawing(ax, (WIDTH_IN, 3.2)) as ax:
        keys = draw_rate_over_time(ax, rows, parameter, scenarios)
        legend_beside(ax, keys, title=model_words(rows), alignment="left")
        date_axis(ax)
    return ax


def scenarios_height_in(summary: pd.DataFrame) -> float:
    return 1.0 + 0.36 * min(len(summary[["scenario", "group"]].drop_duplicates()), 100)


def limits(rows: pd.DataFrame) -> np.ndarray:
    """Estimate, lower and upper, as three arrays."""
    values = rows[["estimate", "lower", "upper"]].to_numpy(float, na_value=np.nan)
    return values.T


def axis_end(estimate: np.ndarray, upper: np.ndarray) -> float:
    """Room for every estimate, and for each interval short of one that would flatten the rest."""
    largest = np.max(estimate[np.isfinite(estimate)], initial=0)
    widest = np.max(upper[np.isfinite(upper)], initial=largest)
    return 1.06 * float(min(widest, 3 * largest) or widest or 1)


def _draw_scenarios(ax: Axes, summary: pd.DataFrame, parameter: str) -> None:
    ax.set_title(f"{parameter}, {RATES[parameter]}")
    keys = summary[["group", "scenario"]].drop_duplicates()
    if keys.empty:
        say(ax, "no estimates")
        return
    keys = keys.iloc[np.argsort(pd.factorize(keys["group"])[0], kind="stable")]
    rows = keys.merge(summary[summary["parameter"] == parameter], how="left")
    scenarios = list(summary["scenario"].unique())
    estimate, lower, upper = limits(rows)
    end = axis_end(estimate, upper)
    for n, scenario in enumerate(rows["scenario"]):
        look = series_look(scenarios.index(scenario))
        if not np.isfinite(estimate[n]):
            ax.text(0.03, n, "not estimable", transform=ax.get_yaxis_transform(), va="center",
                    color=MUTED, style="italic")  # fmt: skip
            continue
        ax.plot([lower[n], min(upper[n], end)], [n, n], color=look["color"], linewidth=2)
        ax.plot(estimate[n], n, ms=7, mec="white", clip_on=False, zorder=3, **look)
        if upper[n] > end:
            ax.plot(end, n, marker=">", color=look["color"], clip_on=False)
    names = rows["scenario"]
    if rows["group"].nunique() > 1:
        names = rows["group"] if len(scenarios) == 1 else rows["group"].astype(str) + ": " + names
    ax.set_yticks(range(len(rows)), [plain(name, 30, lines=2) for name in names])
    start = np.nanmin([0, *estimate, *lower[np.isfinite(lower)]])
    ax.set(xlim=(start, end), ylim=(len(rows) - 0.5, -0.5), xlabel="per year, 95% interval")
    ax.locator_params(axis="x", nbins=4)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", color=GRID)
    if not np.isfinite(estimate).any():
        ax.set(xticks=[], xlabel="")


def by_period(estimates: pd.DataFrame) -> pd.DataFrame:
    """The estimates that belong to one period, with its first day in `period`.

    The levels of the factors `t` and `month` are those days: see `Occasions`.
    """
    rows = estimates[estimates["parameter"].isin(_OVER_TIME)]
    period = pd.to_datetime(rows["label"].astype(str), format="%Y-%m-%d", errors="coerce")
    return rows.assign(period=period).dropna(subset="period")


def fullest_model(
    rows: pd.DataFrame,
    parameter: str | None = None,
    model: str | None = None,
    group: str | None = None,
) -> pd.DataFrame:
    """Of one method's rows by period, those of one group and model: by default, the fullest."""
    has_it = rows["parameter"] == parameter if parameter else pd.Series(True, rows.index)
    group = choose("group", group, rows.loc[has_it, "group"].unique(), ALL_FISH)
    rows = rows[rows["group"].astype(str) == group]
    sizes = rows.groupby("model", sort=False).size()[rows.loc[has_it, "model"].unique()]
    models = sizes.sort_values(ascending=False, kind="stable").index
    return rows[rows["model"] == choose("model by period", model, models)]


def model_words(rows: pd.DataFrame) -> str:
    """A legend's title, that says whose estimates these are."""
    method, model, group = rows.iloc[0][["method", "model", "group"]]
    whose = plain(group_words(group), 20)
    return f"{plain(model, 28, lines=3)}\n{method}, {whose}\n95% intervals"


def draw_rate_over_time(
    ax: Axes, rows: pd.DataFrame, parameter: str, scenarios: Sequence[str]
) -> Keys:
    """One parameter of one model. A scenario's place in `scenarios` gives it its look."""
    periods = rows["period"].drop_duplicates().sort_values()
    step = periods.diff().median() if len(periods) > 1 else pd.Timedelta(days=1)
    rows = rows[rows["parameter"] == parameter].sort_values("period", kind="stable")
    words = (RATES | _PROBABILITIES)[parameter]
    ax.set_title(f"{'Φ' if parameter == 'Phi' else parameter}, {words}")
    ax.set_xlim(periods.min() - step * 0.7, periods.max() + step * 0.7)
    estimate, _, upper = limits(rows)
    if not np.isfinite(estimate).any():
        ax.text(0.5, 0.5, "not estimable", transform=ax.transAxes, ha="center", color=MUTED)
        ax.set_yticks([])
        return {}
    top = 1.04 if parameter in _PROBABILITIES else axis_end(estimate, upper)
    shown = [name for name in scenarios if (rows["scenario"] == name).any()]
    keys: Keys = {}
    for n, scenario in enumerate(shown):
        series = rows[rows["scenario"] == scenario]
        # Scenarios often agree, so each is nudged aside to stay in sight.
        times = series["period"] + step * 0.45 * (n - (len(shown) - 1) / 2) / len(shown)
        estimate, lower, upper = limits(series)
        look = series_look(scenarios.index(scenario))
        faint = {"color": look["color"], "alpha": 0.4, "lw": 1}
        ax.vlines(times, lower, np.minimum(upper, top), **faint)
        if (runs_off := upper > top).any():
            ax.plot(times[runs_off], np.full(runs_off.sum(), top), "2", clip_on=False, **faint)
        (line,) = ax.plot(times, estimate, ms=4, lw=1, clip_on=False, **look)
        keys[new_label(scenario, keys)] = line
    ax.set_ylim(0, top)
    ax.set_ylabel("probability" if parameter == "p" else rows["unit"].iloc[0])
    ax.grid(axis="y", color=GRID)
    return keys
