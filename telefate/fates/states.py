"""Each fish's state in each period."""

import numpy as np
import pandas as pd

from telefate.fates.decisions import rule_shown
from telefate.fates.tracks import Track
from telefate.study.periods import to_days
from telefate.vocabulary import AWAY, HEARD, UNHEARD, counts_as


def state_table(
    fates: pd.DataFrame, evidence: pd.DataFrame, tracks: dict[str, Track], periods: pd.DataFrame
) -> pd.DataFrame:
    """Fish, period, state, detections and rule, from the period of each release on.

    A fate other than `alive` is the state from the period of its date; an excluded
    fish is so throughout. Before that, a fish has one of the states of the living.
    """
    starts, ends = to_days(periods["start"]), to_days(periods["end"])
    edges = np.append(starts, ends[-1])
    dates = to_days(fates["date"])
    # A tag that a search first found after the study's end is judged to have stopped before it.
    found_late = (fates["date"] == evidence["still_since"]) & ~evidence["arrived_late"]
    dates = np.where(found_late, np.minimum(dates, edges[-1] - 1e-6), dates)

    fates = fates.assign(rule=rule_shown(fates))
    states, detections, rules = [], [], []
    for fish, date in zip(fates.itertuples(), dates, strict=True):
        track = tracks[fish.Index]
        fate_holds_from = {"alive": np.inf, "excluded": -np.inf}.get(counts_as(fish.fate), date)
        has_fate = ends > fate_holds_from
        states.append(np.where(has_fate, fish.fate, _living_states(track, edges)))
        detections.append(_per_period(track, edges, track.count))
        rules.append(np.where(has_fate, fish.rule, ""))
    table = pd.DataFrame(
        {
            "fish": fates.index.repeat(len(periods)),
            "period": np.tile(periods["first_day"], len(fates)),
            "state": np.concatenate(states),
            "detections": np.concatenate(detections),
            "rule": np.concatenate(rules),
        }
    )
    is_released = to_days(evidence["released"])[:, None] < ends
    return table[is_released.ravel()].reset_index(drop=True)


def _per_period(track: Track, edges: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """The sum, in each period, of an amount for each residence."""
    period = np.searchsorted(edges, track.first, "right")
    with_before_and_after = np.bincount(period, amounts, minlength=len(edges) + 1)
    return with_before_and_after[1:-1].astype(int)


def _living_states(track: Track, edges: np.ndarray) -> np.ndarray:
    is_heard = _per_period(track, edges, track.role != "outside") > 0
    n_residences_so_far = np.searchsorted(track.last, edges[1:])
    is_away = np.append(False, track.is_out)[n_residences_so_far]
    return np.select([is_heard, is_away], [HEARD, AWAY], UNHEARD)
