"""Figures of rates: scenarios side by side, and period by period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from telefate.figures.style import GRID, MUTED, RATES, plain, say, series_look

_PROBABILITIES = {"p": "chance of being heard", "Phi": "apparent survival"}
_OVER_TIME = ("F", "M", "Z", "Phi", "p")


def _numbers(rows: pd.DataFrame) -> np.ndarray:
    values = rows[["estimate", "lower", "upper"]].to_numpy(float, na_value=np.nan)
    return values.T


def _axis_end(estimate: np.ndarray, upper: np.ndarray) -> float:
    """Room for every estimate, and for each interval short of one that would flatten the rest."""
    largest = np.max(estimate[np.isfinite(estimate)], initial=0)
    widest = np.max(upper[np.isfinite(upper)], initial=largest)
    return 1.06 * float(min(widest, 3 * largest) or widest or 1)


def draw_scenarios(ax: Axes, summary: pd.DataFrame, parameter: str) -> None:
    """One yearly rate with its interval, in a row for each scenario and group of the summary."""
    ax.set_title(f"{parameter}, {RATES[parameter]}")
    keys = summary[["group", "scenario"]].drop_duplicates()
    if keys.empty:
        say(ax, "no estimates")
        return
    keys = keys.iloc[np.argsort(pd.factorize(keys["group"])[0], kind="stable")]
    rows = keys.merge(summary[summary["parameter"] == parameter], how="left")
    scenarios = list(summary["scenario"].unique())
    estimate, lower, upper = _numbers(rows)
    end = _axis_end(estimate, upper)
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
        names = rows["group"] if len(scenarios) == 1 else rows["group"] + ": " + names
    ax.set_yticks(range(len(rows)), [plain(name, 30, lines=2) for name in names])
    start = np.nanmin([0, *estimate, *lower[np.isfinite(lower)]])
    ax.set(xlim=(start, end), ylim=(len(rows) - 0.5, -0.5), xlabel="per year")
    ax.locator_params(axis="x", nbins=4)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", color=GRID)
    if not np.isfinite(estimate).any():
        ax.set(xticks=[], xlabel="")


def over_time(estimates: pd.DataFrame, method: str) -> pd.DataFrame:
    """The period-by-period rows, with `period`, of the method's model that varies the most.

    They are for all fish together where that was fitted, or else for the first group.
    """
    rows = estimates[(estimates["method"] == method) & estimates["parameter"].isin(_OVER_TIME)]
    period = pd.to_datetime(rows["label"].astype(str), format="%Y-%m-%d", errors="coerce")
    rows = rows.assign(period=period).dropna(subset="period")
    if rows.empty:
        return rows
    group = "all" if (rows["group"] == "all").any() else rows["group"].iloc[0]
    rows = rows[rows["group"] == group]
    return rows[rows["model"] == rows.groupby("model", sort=False).size().idxmax()]


def draw_rate_over_time(
    ax: Axes, rows: pd.DataFrame, parameter: str, scenarios: Sequence[str]
) -> None:
    """One parameter of `over_time`, a line for each scenario. Gaps are not estimable."""
    periods = rows["period"].drop_duplicates().sort_values()
    rows = rows[rows["parameter"] == parameter].sort_values("period", kind="stable")
    words = (RATES | _PROBABILITIES)[parameter]
    ax.set_title(f"{'Φ' if parameter == 'Phi' else parameter}, {words}")
    estimate, _, upper = _numbers(rows)
    if not np.isfinite(estimate).any():
        ax.text(0.5, 0.5, "not estimable", transform=ax.transAxes, ha="center", color=MUTED)
        ax.set_yticks([])
        return
    top = 1.04 if parameter in _PROBABILITIES else _axis_end(estimate, upper)
    step = periods.diff().median() if len(periods) > 1 else pd.Timedelta(days=1)
    for n, scenario in enumerate(scenarios):
        mine = rows[rows["scenario"] == scenario]
        # Scenarios often agree, so each is nudged aside to stay in sight.
        times = mine["period"] + step * 0.45 * (n - (len(scenarios) - 1) / 2) / len(scenarios)
        estimate, lower, upper = _numbers(mine)
        look = series_look(n)
        ax.vlines(times, lower, np.minimum(upper, top), color=look["color"], alpha=0.4, lw=1)
        ax.plot(times, estimate, ms=4, lw=1, clip_on=False, label=plain(scenario, 36), **look)
    ax.set_ylim(0, top)
    ax.set_ylabel("probability" if parameter == "p" else rows["unit"].iloc[0])
    ax.set_xlim(periods.min() - step * 0.7, periods.max() + step * 0.7)
    locator = AutoDateLocator(tz="UTC", minticks=2, maxticks=9)
    ax.xaxis.set_major_locator(locator)
    formats = ["%Y", "%Y-%m", *["%Y-%m-%d"] * 2, *["%H:%M"] * 2]
    ax.xaxis.set_major_formatter(
        ConciseDateFormatter(locator, "UTC", formats, zero_formats=formats, show_offset=False)
    )
    ax.grid(axis="y", color=GRID)
