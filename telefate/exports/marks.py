"""A run's marks, rewritten in the few that other programs read.

The likelihood is a product over releases, so a fish that left the sample and came back can be
written as one row for each spell, with nothing changed.
"""

import re
from collections.abc import Sequence

import numpy as np

_SPELL = re.compile(r"1[01]*[cDR]?")
_GAPS_COVERED = 0.995


def spells(marks: str, n_occasions: int) -> list[str]:
    """A full-length row for each spell. It ends in c, D or R, or in dots if the history did."""
    rows = []
    for spell in _SPELL.finditer(marks):
        text = "0" * spell.start() + spell[0]
        if spell.start() == len(marks) - 1:
            continue  # released as its history ends, so it tells nothing
        if len(text) == n_occasions:
            text = text.replace("c", "1")
        elif text.endswith("1"):
            text = text[:-1] + "c"
        rows.append(text.ljust(n_occasions, "." if text.endswith("0") else "0"))
    return rows


def with_frequency(row: str) -> tuple[str, int]:
    """Live sightings alone, with MARK's negative frequency for a fish not released again."""
    return row.replace("c", "1"), -1 if "c" in row else 1


def with_e(row: str) -> str:
    """Hightower's form. fishmethods sees an E only right after a 1."""
    return row.replace("c0", "1E")


def longest_usual_gap(histories: Sequence[str]) -> int:
    """How many occasions in a row a fish may be missed; 1 in 200 finds takes longer."""
    gaps = [len(gap) for marks in histories for gap in re.findall("(?<=1)0*(?=[^0])", marks)]
    return int(np.quantile(gaps, _GAPS_COVERED, method="higher")) if gaps else 0


def without_early_end(marks: str, n_occasions: int, gap: int) -> str:
    """A history that ends early, at full length, for programs that have no dots.

    Zeros would count flat batteries as deaths, and censoring at the last sighting would drop
    the real ones. So the fish is censored at its first sighting within `gap` of its history's
    end, which depends on nothing later. One that is missed all that time is hardly ever alive.
    """
    if len(marks) < n_occasions:
        sighting = re.compile("[^0]").search(marks, max(len(marks) - 1 - gap, 0))
        if sighting:
            marks = marks[: sighting.start()] + sighting[0].replace("1", "c")
    return marks.ljust(n_occasions, "0")


def known_fate_pairs(marks: str, n_occasions: int, *, died: bool) -> str:
    """MARK's pair for each interval. A death falls in the one after the last sighting."""
    pairs = ["00"] * (n_occasions - 1)
    for spell in _SPELL.finditer(marks):
        last = spell.start() + len(spell[0].rstrip("0")) - 1
        pairs[spell.start() : last] = ["10"] * (last - spell.start())
        if died and spell[0].endswith("0"):
            pairs[last] = "11"
    return "".join(pairs)
