"""Each fish's state in each period."""

import numpy as np
import pandas as pd

from telefate.fates.tracks import Track
from telefate.study.periods import to_days


def state_table(
    fates: pd.DataFrame, evidence: pd.DataFrame, tracks: dict[str, Track], periods: pd.DataFrame
) -> pd.DataFrame:
    """Fish, period, state, detections and rule, from the period of each release on.

    A fate other than `alive` is the state from the period of its date; an excluded
    fish is so throughout. Before that, a fish is `heard` (inside or at an exit),
    `away` (last heard at an exit or outside) or `unheard`.
    """
    starts, ends = to_days(periods["start"]), to_days(periods["end"])
    edges = np.append(starts, ends[-1])
    dates = to_days(fates["date"])
    # A tag that a search first found after the study's end is judged to have stopped before it.
    found_late = (fates["date"] == evidence["still_since"]) & ~evidence["arrived_late"]
    dates = np.where(found_late, np.minimum(dates, edges[-1] - 1e-6), dates)
    columns: dict[str, list[np.ndarray]] = {"state": [], "detections": [], "rule": []}
    for fish, fate, rule, date in zip(
        fates.index, fates["fate"], fates["rule"], dates, strict=True
    ):
        track = tracks[fish]
        ended = (ends > date) & (fate != "alive") | (fate == "excluded")
        columns["state"].append(np.where(ended, fate, _living_states(track, edges)))
        columns["detections"].append(_per_period(track, edges, track.count))
        columns["rule"].append(np.where(ended, rule, ""))
    table = pd.DataFrame(
        {
            "fish": fates.index.repeat(len(periods)),
            "period": np.tile(periods["first_day"], len(fates)),
        }
        | {name: np.concatenate(parts) for name, parts in columns.items()}
    )
    is_released = to_days(evidence["released"])[:, None] < ends
    return table[is_released.ravel()].reset_index(drop=True)


def _per_period(track: Track, edges: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    period = np.searchsorted(edges, track.first, "right")
    return np.bincount(period, amounts, minlength=len(edges) + 1)[1:-1].astype(int)


def _living_states(track: Track, edges: np.ndarray) -> np.ndarray:
    heard = _per_period(track, edges, track.role != "outside") > 0
    away = np.append(False, track.is_out)[np.searchsorted(track.last, edges[1:])]
    return np.select([heard, away], ["heard", "away"], "unheard")
