"""Known fates: every animal at risk in an interval is known to have lived or died in it."""

import re

import numpy as np
import pandas as pd

from telefate.likelihood.parameters import Values
from telefate.models.telemetry.relocation import ALIVE, DEAD, RelocationModel, Steps
from telefate.problems import InputError

_POSSIBLE = re.compile(r"(00|10)*(11(00)*)?")
_OUTCOME_OF_PAIR = {"10": ALIVE, "11": DEAD}


def _log_s(values: Values) -> np.ndarray:
    return np.log(values["S"] + 1e-100)  # S may sit at 0


def _steps(values: Values, lengths: np.ndarray) -> Steps:
    log_survival = _log_s(values) * lengths
    always = np.ones_like(values["S"])
    return Steps(
        survive=np.exp(log_survival),
        die_findable=-np.expm1(log_survival),
        vanish=np.zeros_like(always),
        find_alive=always,
        find_dead=always,
    )


def _losses(values: Values) -> Values:
    return {"Z": -_log_s(values)}


KNOWN_FATE = RelocationModel(kinds={"S": "probability"}, steps=_steps, losses=_losses)


def check_pairs(histories: pd.Series, source: str) -> None:
    """Refuse histories that are not MARK's pairs; the index gives their rows."""
    longest = int(histories.str.len().max())
    for row, history in histories.items():
        if not history or len(history) < longest or not _POSSIBLE.fullmatch(history):
            raise InputError(
                f"{history!r} is not a known-fate history. Give each interval a pair: 10 (lived), "
                "11 (died) or 00 (not at risk), with only 00 after a death, and keep the column "
                "as text so that leading zeros stay.",
                check="bad_history",
                file=source,
                row=row,
            )


def pair_array(histories: list[str], n_occasions: int, weights: list[float]) -> np.ndarray:
    """The m-array: each interval at risk is a release that is found at the next occasion."""
    counts = np.zeros((3, n_occasions - 1, n_occasions - 1))
    for history, weight in zip(histories, weights, strict=True):
        for k in range(n_occasions - 1):
            pair = history[2 * k : 2 * k + 2]
            if pair in _OUTCOME_OF_PAIR:
                counts[_OUTCOME_OF_PAIR[pair], k, k] += weight
    return counts
