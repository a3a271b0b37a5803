"""Where tag returns depart from a model of them."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator

from telefate.figures.canvas import Keys, drawing, legend_beside, size_pt
from telefate.figures.files import save_figure
from telefate.figures.style import GRID, MUTED, plain, series_look
from telefate.models.tag_returns.fit import ReturnsFit

_SIZE_IN = (8.0, 5.0)
_LARGE, _PALE = 2, 0.4


def plot_residuals(fit: ReturnsFit, ax: Axes | None = None) -> Axes:
    """Draw the Pearson residuals of tag returns, by year of release and of return.

    Parameters
    ----------
    fit : ReturnsFit
        What `fit_returns` gives.
    ax : matplotlib Axes, optional
        Where to draw, in your own style. By default, a new pyplot figure in telefate's.

    Returns
    -------
    matplotlib Axes
        The one drawn on.

    Notes
    -----
    Each year's releases are summed over ages and groups; `fit.residuals` keeps them apart. One
    colour along the diagonal suggests incomplete mixing; along a row, a release that fared badly;
    down a column, a year in which fishing or reporting changed.

    References
    ----------
    docs/returns.md describes the models and their diagnostics.

    Examples
    --------
    Invented returns of 1,000 tags a year:

    >>> import pandas as pd
    >>> table = pd.DataFrame(
    ...     [[2001, 1000, 120, 70, 45], [2002, 1000, 0, 110, 75], [2003, 1000, 0, 0, 125]],
    ...     columns=["release_year", "tagged", 2001, 2002, 2003],
    ... )
    >>> fit = telefate.fit_returns(table, model="F(.) M(.)", reporting=0.5)
    >>> telefate.plot_residuals(fit).get_xlabel()
    'year of return'
    """
    table = _by_years(fit.residuals)
    kinds, largest = list(table["kind"].unique()), max(table["residual"].abs().max(), 2 * _LARGE)
    with drawing(ax, _SIZE_IN) as ax:
        n_years = np.ptp(table[["return_year", "release_year"]].to_numpy(), axis=0) + 1
        room_pt = min(*(size_pt(ax) / n_years / [len(kinds), 1]), 36)
        area_pt2 = room_pt**2 / largest  # of a residual of 1
        keys: Keys = {}
        for n, kind in enumerate(kinds):
            rows, marker = table[table["kind"] == kind], series_look(n)["marker"]
            x = rows["return_year"] + (n - (len(kinds) - 1) / 2) * 0.42
            colours = [series_look(int(value < 0))["color"] for value in rows["residual"]]
            size = rows["residual"].abs()
            faded = to_rgba_array(colours)
            faded[size <= _LARGE, 3] = _PALE
            ax.scatter(x, rows["release_year"], area_pt2 * size, faded, marker=marker, lw=0)
            if len(kinds) > 1:
                keys[kind.replace("_", " ")] = ax.scatter([], [], 40, MUTED, marker=marker, lw=0)
        for n, words in enumerate(["more than expected", "fewer than expected"]):
            keys[words] = ax.scatter([], [], 40, series_look(n)["color"], lw=0)
        for value, words in ((1, f"1; pale up to {_LARGE}"), (3, "3")):
            keys[f"residual of {words}"] = ax.scatter(
                [], [], area_pt2 * value, MUTED, alpha=_PALE if value <= _LARGE else 1, lw=0
            )
        _label_axes(ax, table, fit.model)
        legend_beside(ax, keys, labelspacing=1.2)
    return ax


def _by_years(cells: pd.DataFrame) -> pd.DataFrame:
    variance = cells["expected"] * (1 - cells["expected"] / cells["tagged"])
    parts = cells.assign(excess=cells["observed"] - cells["expected"], variance=variance)
    sums = parts.groupby(["kind", "release_year", "return_year"])[["excess", "variance"]].sum()
    return (sums["excess"] / np.sqrt(sums["variance"].clip(1e-12))).reset_index(name="residual")


def _label_axes(ax: Axes, table: pd.DataFrame, model: str) -> None:
    returned, released = table["return_year"], table["release_year"]
    ax.set(xlim=(returned.min() - 0.6, returned.max() + 0.6), xlabel="year of return")
    ax.set(ylim=(released.max() + 0.6, released.min() - 0.6), ylabel="year of release")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        axis.set_major_formatter("{x:.0f}")
    ax.grid(color=GRID)
    ax.set_title(f"Residuals of {plain(model, 60)}")


def save_residuals(fit: ReturnsFit, path: str | Path) -> None:
    save_figure(lambda ax: plot_residuals(fit, ax), _SIZE_IN, path)
