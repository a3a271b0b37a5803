"""Encounter histories reduced to m-arrays."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from telefate.models.telemetry.relocation import ALIVE, DEAD, NOT_FOUND
from telefate.problems import InputError

# Spells in the sample, each ended by E, and at most one D, with nothing after it.
_POSSIBLE = re.compile(r"(0*1[01]*E[0E]*)*0*(1[01]*(D[0D]*)?)?")
_MEANINGS = {"1": "alive", "0": "not found", "D": "dead", "E": "censored"}
_MEANINGS |= {"X": "at an exit", "O": "outside", "R": "reported harvested"}


def check_histories(histories: pd.Series, source: str, marks: str = "10DE") -> None:
    """Refuse histories that no fish could have; the index gives their rows."""
    longest = max((len(h) for h in histories if set(h) <= {*marks, "."}), default=0)
    for row, history in histories.items():
        recorded = history.replace(".", "0")
        if set(recorded) - set(marks):
            *others, last = (f"{mark} ({_MEANINGS[mark]})" for mark in marks)
            cause = f"holds something other than {', '.join(others)} or {last}"
            remedy = "Correct it; a spreadsheet may have turned it into a number"
        elif len(history) < longest:
            cause = f"has {len(history)} occasions where others have {longest}"
            remedy = "A spreadsheet may have dropped leading zeros: keep the column as text"
        elif not _POSSIBLE.fullmatch(recorded.translate(str.maketrans("XOR", "11D"))):
            cause = "has a D or E with no release before it, or goes on after a D"
            remedy = "Start with a 1, and follow D with zeros"
        else:
            continue
        raise InputError(
            f"the history {history!r} {cause}. {remedy}.", check="bad_history", file=source, row=row
        )
    if longest < 2:
        raise InputError(
            "survival needs histories of at least two occasions.", check="bad_history", file=source
        )


def m_array(
    histories: Sequence[str], n_occasions: int, weights: Sequence[float] | None = None
) -> np.ndarray:
    """Count each release by when and how it was next found.

    A fish is not released at the 1 before an E, nor at a ``c``, which is a 1
    and an E in one occasion. Its record ends with its history, which may be
    shorter than `n_occasions`.
    """
    counts = np.zeros((3, n_occasions - 1, n_occasions - 1))
    for number, history in enumerate(histories):
        weight = 1.0 if weights is None else weights[number]
        released = None
        for mark in re.finditer("[^0]", history):
            if released is not None and mark[0] != "E":
                outcome = DEAD if mark[0] == "D" else ALIVE
                counts[outcome, released, mark.start() - 1] += weight
            released = mark.start() if mark[0] == "1" else None
        if released is not None and released < len(history) - 1:
            counts[NOT_FOUND, released, len(history) - 2] += weight
    return counts


def m_array_table(
    counts: np.ndarray, labels: Sequence[str], outcomes: Sequence[str]
) -> pd.DataFrame:
    """The cells that are not empty: released, outcome, occasion, count."""
    released, outcome, interval = np.nonzero(counts.transpose(1, 0, 2))
    names = np.asarray(labels)
    return pd.DataFrame(
        {
            "released": names[released],
            "outcome": np.array(outcomes)[outcome],
            "occasion": names[interval + 1],
            "count": counts[outcome, released, interval],
        }
    )
