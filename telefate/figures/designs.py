"""How precision depends on a study's design."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from telefate.figures.canvas import (
    Keys,
    choose,
    choose_several,
    drawing,
    legend_beside,
    new_label,
)
from telefate.figures.files import save_figure
from telefate.figures.saved_tables import read_designs
from telefate.figures.style import GRID, MUTED, plain, say, series_look
from telefate.planning.plan import name_of_levels
from telefate.tables.sheet import PathOrFrame

_SIZE_IN = (8.0, 4.5)
# Each measure's words, and how one number is made of a parameter's several values.
_MEASURES: dict[str, tuple[str, str, Callable]] = {
    "rse": ("relative standard error", "largest", np.max),
    "rmse": ("root mean squared error", "pooled", lambda x: np.sqrt(np.mean(x**2))),
    "bias": ("bias", "largest", lambda x: x[np.abs(x).argmax()]),
    "coverage": ("coverage of 95% intervals", "lowest", np.min),
}


def plot_design(
    table: PathOrFrame,
    ax: Axes | None = None,
    *,
    parameter: str | Sequence[str] | None = None,
    measure: str = "rse",
    x: str | None = None,
) -> Axes:
    """Draw how well each design estimates a parameter.

    Parameters
    ----------
    table : pandas.DataFrame or path
        What `design` gives, or some of its rows; or the design.csv that it writes.
    ax : matplotlib Axes, optional
        Where to draw, in your line_rows style. By default, a new pyplot figure in telefate's.
    parameter : str or list of str, optional
        By default, the values that have a target, or else the first parameter.
    measure : {"rse", "rmse", "bias", "coverage"}
        Relative standard error, root mean squared error, bias, or the coverage of 95% confidence
        intervals. The last two need a plan with replicates.
    x : str, optional
        The axis of the plan to lay along the bottom; by default its first of numbers. Each
        combination of the others has a line.

    Returns
    -------
    matplotlib Axes
        The one drawn on.

    Notes
    -----
    Where a parameter has several values, such as one for each year, a point is the worst of them,
    or for the RMSE their pooled value. A design that cannot estimate them all has no point.

    References
    ----------
    docs/design.md defines each measure.

    Examples
    --------
    >>> plan = {
    ...     "method": "known-fate",
    ...     "truth": {"S": 0.5},
    ...     "base": {"occasions": 2, "per_year": 1},
    ...     "grid": {"tags": [25, 100, 400]},
    ... }
    >>> telefate.plot_design(telefate.design(plan)).get_title("left")
    'S: expected information'
    """
    measure = choose("measure", measure, _MEASURES)
    words, pooling, pool = _MEASURES[measure]
    table, axes = read_designs(table, measure)
    numeric = [name for name in axes if pd.api.types.is_numeric_dtype(table[name])]
    x = choose("axis", x, [*numeric, *axes] or ["design"])
    if parameter is None and table["target"].notna().any():
        rows = table[table["target"].notna()]
    else:
        names = choose_several("parameter", parameter, table["parameter"])
        rows = table[table["parameter"].isin(names)]
    others = [name for name in axes if name != x and rows[name].nunique() > 1]
    names, places = list(rows["parameter"].unique()), list(rows[x].unique())
    with drawing(ax, _SIZE_IN) as ax:
        keys: Keys = {}
        series = rows.groupby(["parameter", *others], sort=False)
        for n, ((name, *levels), line_rows) in enumerate(series):
            points = line_rows.groupby(x, sort=x in numeric)[measure].agg(
                lambda v: pool(v.to_numpy())
            )
            at = points.index if x in numeric else [places.index(place) for place in points.index]
            (line,) = ax.plot(at, points, ls="-" if x in numeric else "", ms=5, **series_look(n))
            label = [name] if len(names) > 1 else []
            if others:
                label.append(name_of_levels(dict(zip(others, levels, strict=True))))
            if label:
                keys[new_label(", ".join(label), keys)] = line
        guides = {"rse": rows["target"].dropna().unique(), "coverage": [0.95], "bias": [0]}
        for value in guides.get(measure, []):
            guide = ax.axhline(value, color=MUTED, ls="--", lw=0.8)
            if measure == "rse":
                keys["target"] = guide
        if x not in numeric:
            ax.set_xticks(range(len(places)), [plain(place, 16, lines=3) for place in places])
            ax.set_xlim(-0.5, len(places) - 0.5)
        if measure in ("rse", "coverage"):
            ax.yaxis.set_major_formatter(PercentFormatter(1))
        if measure in ("rse", "rmse"):
            ax.set_ylim(bottom=0)
        if rows.duplicated(["design", "parameter"]).any():
            words += f" ({pooling} over its values)"
        n_runs = rows["replicates"].max()
        basis = f"{n_runs} simulated studies of each design" if n_runs else "expected information"
        ax.set(xlabel=plain(x, 60), ylabel=words)
        ax.set_title(f"{plain(', '.join(names), 40)}: {basis}")
        ax.grid(axis="y", color=GRID)
        if rows[measure].isna().all():
            say(ax, f"No design has a value of {measure}")
        legend_beside(ax, keys)
    return ax


def save_design(table: pd.DataFrame, path: Path) -> None:
    save_figure(lambda ax: plot_design(table, ax), _SIZE_IN, path)
