"""The abacus plot: when each fish, or each station, had detections."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.patches import Patch

from telefate.figures.canvas import (
    MOST_NAMED_ROWS,
    WIDTH_IN,
    Keys,
    choose,
    choose_scenario,
    choose_several,
    date_axis,
    draw_cells,
    drawing,
    legend_beside,
    marker_key,
)
from telefate.figures.fate_chart import name_rows, rows_height_in
from telefate.figures.style import BY_HAND, GRID, INK, STATES, STATION_LOOKS, Look, plain, say
from telefate.results import Results, residences_of, study_of
from telefate.vocabulary import BASELINE, FATES, counts_as

_COLUMNS = 400  # roughly: a column is whole days, or a whole part of one
_RELEASE = Look("white", "o", "release")


def plot_abacus(
    results: Results,
    ax: Axes | None = None,
    *,
    fish: str | Sequence[str] | None = None,
    by: str | None = None,
    scenario: str = BASELINE,
) -> Axes:
    """Draw detections along the study's calendar, coloured by the kind of station.

    Parameters
    ----------
    results : Results
        What `run` gives.
    ax : matplotlib Axes, optional
        Where to draw, in your own style. By default, a new pyplot figure in telefate's.
    fish : str or list of str, optional
        By default all, in order of release.
    by : {"fish", "station"}, optional
        What a row is. By default stations (north to south) for one fish, and fish otherwise.
    scenario : str
        Whose fates are marked in the rows of fish; by default the baseline's.

    Returns
    -------
    matplotlib Axes
        The one drawn on.

    Notes
    -----
    Detections are gathered into a few hundred columns, so one ping fills as much of a row as a
    whole column of them. Rows too thin to name go unnamed.

    References
    ----------
    docs/figures.md describes every figure.

    Examples
    --------
    >>> results = telefate.run("my-study")
    >>> telefate.plot_abacus(results, fish="SN02").get_title("left")
    'Detections of SN02'
    """
    study, residences = study_of(results), residences_of(results)
    scenario = choose_scenario(scenario, results.fates)
    fates = results.fates[results.fates["scenario"] == scenario].set_index("fish")
    released = _local(study.fish.set_index("fish")["released"], study.zone)
    names = list(released.sort_values(kind="stable").index)
    if fish is not None:
        names = choose_several("fish", fish, names)
        residences = residences[residences["fish"].isin(names)]
    title = f"Detections of {plain(names[0], 40)}" if len(names) == 1 else "Detections"
    by = choose("row of", by or None, ["fish", "station"], "station" if len(names) == 1 else "fish")
    residences = residences[(residences["last"] >= study.start) & (residences["first"] < study.end)]
    if by == "station":
        north = residences.groupby("station")["latitude"].mean().sort_values(ascending=False)
        names = sorted(north.index, key=lambda name: name == "")
    settings = study.settings.study
    span = date2num([settings.start, settings.end]) + np.array([0, 1])
    with drawing(ax, (WIDTH_IN, abacus_height_in(len(names)))) as ax:
        ax.set_title(title)
        if not names:
            say(ax, "No detections within the study")
            return ax
        labels = [name or "by hand" for name in names]
        row_pt = name_rows(ax, labels, "fish" if by == "fish" else "stations", len(names))
        rows = pd.Index(names).get_indexer(residences[by])
        keys = _draw_days(ax, residences, rows, len(names), span, study.zone)
        if by == "fish":
            marker_pt = float(np.clip(0.8 * row_pt, 2.5, 6))
            keys |= _mark_events(ax, released[names], fates.reindex(names), marker_pt)
        ax.set_xlim(*span + np.ptp(span) * np.array([-0.008, 0.008]))
        ax.grid(axis="x", color=GRID)
        legend_beside(ax, keys)
        date_axis(ax)
    return ax


def abacus_height_in(n_rows: int) -> float:
    """Tall enough to name the rows; too many go unnamed, on one page."""
    return max(rows_height_in(n_rows), 0.09 * n_rows) if n_rows <= MOST_NAMED_ROWS else 11


def _local(times: pd.Series, timezone: str) -> pd.Series:
    return times.dt.tz_convert(timezone).dt.tz_localize(None)


def _draw_days(
    ax: Axes,
    residences: pd.DataFrame,
    rows: np.ndarray,
    n_rows: int,
    span: np.ndarray,
    timezone: str,
) -> Keys:
    """Detections are gathered into columns, so that the drawing does not grow with their number."""
    n_days = int(np.ptp(span))
    wanted, height = (_COLUMNS, 0.7) if n_rows <= MOST_NAMED_ROWS else (_COLUMNS // 3, 1)
    width_days = 1 / (wanted // n_days) if n_days < wanted else n_days // wanted
    n_columns = int(np.ceil(n_days / width_days))
    edges = span[0] + np.arange(n_columns + 1) * width_days
    first, last = (
        np.searchsorted(
            edges[1:-1], date2num(_local(residences[name], timezone).to_numpy()), "right"
        )
        for name in ("first", "last")
    )
    by_hand = residences["by_hand"].to_numpy(bool)
    kinds = {look: ~by_hand & (residences["role"] == role) for role, look in STATION_LOOKS.items()}
    keys = {}
    for look, is_kind in (kinds | {BY_HAND: by_hand}).items():
        is_drawn = np.asarray(is_kind) & (rows >= 0)
        if is_drawn.any():
            steps = np.zeros((n_rows, n_columns + 1), int)
            np.add.at(steps, (rows[is_drawn], first[is_drawn]), 1)
            np.add.at(steps, (rows[is_drawn], last[is_drawn] + 1), -1)
            draw_cells(ax, steps.cumsum(axis=1)[:, :-1] > 0, edges, height, look.colour)
            keys[look.words] = Patch(facecolor=look.colour)
    return keys


def _mark_events(ax: Axes, released: pd.Series, fates: pd.DataFrame, marker_pt: float) -> Keys:
    events = {_RELEASE: released} | {
        STATES[fate]: fates["date"].where(fates["fate"] == fate)
        for fate in FATES
        if counts_as(fate) != "alive"
    }
    keys = {}
    for look, dates in events.items():
        if len(rows := np.flatnonzero(dates.notna())):
            ax.plot(
                date2num(dates.iloc[rows].to_numpy()), rows, ls="", marker=look.marker,
                ms=marker_pt * (0.7 if look is _RELEASE else 1), mfc=look.colour, mec=INK, mew=0.4,
            )  # fmt: skip
            keys[look.words] = marker_key(look, 6, INK)
    return keys
