"""How each fish's record looked in each period, in the bins of `models.records.looks.KINDS`.

A step is from a period's position to the *next* one known, so that a dead tag's steps are short
from its first period. Positions are medians of days, which stray detections hardly move.
"""

import numpy as np
import pandas as pd

from telefate.analysis.records.watch import Watch
from telefate.fates.observations import Observations
from telefate.fates.scenarios import ScenarioFates
from telefate.fates.traces import TRACE_THRESHOLDS, last_active, traces_of
from telefate.geometry.distance import distance_m
from telefate.models.records.records import NOT_SHOWN
from telefate.study.periods import to_days

_SHARES_HEARD = [0.06, 0.2, 0.45, 0.7]
_RANGES = np.array([0.12, 0.35, 1.0, 4.5])  # distances, in receivers' ranges
_FIX_SCATTERS = np.array([1.4, 2.4, 3.8, 6, 11, 25])  # distances, in SDs of a fix
_SCATTERS_IN_RANGE, _LEAST_SCATTER_M = 5, 10
_UNSTEADINESS = [0.35, 0.9]  # SDs of the log of daily counts
_DAILY_CYCLES = [0.12, 0.35]  # from 0, even round the clock, to 1, all at one time of day
# Fewer detections than these show neither steadiness nor a daily cycle.
_FEWEST_DAYS, _FEWEST_A_DAY = 6, 12
_ACTIVE, _UNCLEAR, _FLAT = range(3)
_CELL = ["row", "period"]
_PLACE = ["latitude", "longitude"]


def looks_of(
    observations: Observations,
    scenario: ScenarioFates,
    watch: Watch,
    detected: pd.DataFrame,
    share_heard: np.ndarray,
) -> dict[str, np.ndarray]:
    """Fish by periods, for each kind of evidence that the study has."""
    heard, found = detected[~detected["by_hand"]], detected[detected["by_hand"]]
    ranges = observations.ranges
    scatter_m = np.nan_to_num(ranges.fix_scatter_m, nan=ranges.stated_hand_m / _SCATTERS_IN_RANGE)
    scatter_m = max(scatter_m, _LEAST_SCATTER_M)
    range_m = np.nan_to_num(ranges.stated_m, nan=1)
    by_cell = heard.assign(log_count=np.log(heard["count"])).groupby(_CELL)
    n_days = by_cell.size()
    is_busy = (n_days >= _FEWEST_DAYS) & (by_cell["count"].median() >= _FEWEST_A_DAY)
    cycle = np.hypot(by_cell["cycle_x"].mean(), by_cell["cycle_y"].mean())

    def binned(values: pd.Series, edges: list[float] | np.ndarray) -> np.ndarray:
        bins, values = np.full(watch.shape, NOT_SHOWN), values.dropna()
        rows, periods = (values.index.get_level_values(name).astype(int) for name in _CELL)
        bins[rows, periods] = np.digitize(values, edges)
        return bins

    looks = {
        "share_heard": np.where(
            np.isnan(share_heard), NOT_SHOWN, np.digitize(share_heard, _SHARES_HEARD)
        ),
        "spread": binned(_spreads_m(heard)[n_days >= 3], range_m * _RANGES),
        "step": binned(_steps_m(heard), range_m * _RANGES),
        "hand_step": binned(_steps_m(found), scatter_m * _FIX_SCATTERS),
        "unsteadiness": binned(by_cell["log_count"].std()[is_busy], _UNSTEADINESS),
        "daily_cycle": binned(cycle[is_busy], _DAILY_CYCLES),
        **_from_sensors(observations, scenario, watch),
    }
    return {kind: bins for kind, bins in looks.items() if (bins != NOT_SHOWN).any()}


def _apart_m(one: pd.DataFrame, other: pd.DataFrame) -> pd.Series:
    ends = (place[name].to_numpy(float) for place in (one, other) for name in _PLACE)
    return pd.Series(distance_m(*ends), one.index)


def _steps_m(days: pd.DataFrame) -> pd.Series:
    places = days.groupby(_CELL)[_PLACE].median()
    return _apart_m(places, places.groupby("row").shift(-1))


def _spreads_m(days: pd.DataFrame) -> pd.Series:
    """The distance from a period's position within which four fifths of its days lie."""
    away_m = _apart_m(days, days.groupby(_CELL)[_PLACE].transform("median"))
    return away_m.groupby([days[name] for name in _CELL]).quantile(0.8)


def _from_sensors(
    observations: Observations, scenario: ScenarioFates, watch: Watch
) -> dict[str, np.ndarray]:
    """Whether the mortality signal was mostly on, and what depth or acceleration showed."""
    signal, sensor = np.full((2, *watch.shape), NOT_SHOWN)
    limits, evidence = scenario.rules.thresholds, scenario.evidence.loc[watch.fish]
    flat_since = np.where(evidence["flat_days"].notna(), to_days(evidence["still_since"]), np.inf)
    for row, name in enumerate(watch.fish):
        track = observations.tracks[name]
        if not track.readings:
            continue
        period = watch.period_of(track.day)
        is_watched = (track.day >= watch.entry_day[row]) & (track.day <= watch.last_day[row])
        if "signal_n" in track.readings:
            read = is_watched & (track.readings["signal_n"] > 0)
            n_read = np.bincount(period[read], minlength=watch.shape[1])
            n_on = np.bincount(period[read], track.readings["signal_low"][read], watch.shape[1])
            signal[row, n_read > 0] = (2 * n_on >= n_read)[n_read > 0]
        traces = traces_of(track) if limits.keys() >= set(TRACE_THRESHOLDS) else []
        active = max((last_active(trace, limits) for trace in traces), default=-1)
        for trace in traces:
            rows = trace.rows[is_watched[trace.rows]]
            is_flat = track.first[rows] >= flat_since[row]
            # The last reading of a period stands for it.
            sensor[row, period[rows]] = np.select(
                [is_flat, rows <= active], [_FLAT, _ACTIVE], _UNCLEAR
            )
    return {"signal": signal, "sensor": sensor}
