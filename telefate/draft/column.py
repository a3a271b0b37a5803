"""One column of an unknown table, and the values that it shares with another."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from telefate.draft.hints import NO, RECEIVER_SERIAL, TRANSMITTER_CODE, YES, hint, plain_words
from telefate.problems import InputError
from telefate.study.tags import codes_in
from telefate.tables.cells import MISSING
from telefate.tables.values import parse_degrees, split_serial

# A column is of the kind that this share of its filled cells are, so that a few slips do no harm.
MOST = 0.8
_CELLS_TESTED = 300
_NONE = pd.Series(dtype="str")
_PATTERNS = {"transmitter": TRANSMITTER_CODE, "receiver": RECEIVER_SERIAL}


@dataclass(eq=False)
class Column:
    name: str
    cells: pd.Series
    _likeness: dict[str, bool] = field(default_factory=dict)
    _found: dict["Column", pd.Series] = field(default_factory=dict)

    @cached_property
    def text(self) -> pd.Series:
        """The filled cells."""
        return self.cells[~self.cells.str.lower().isin(MISSING)]

    @cached_property
    def values(self) -> list[str]:
        return self.text.unique().tolist()

    @property
    def filled_share(self) -> float:
        return len(self.text) / max(len(self.cells), 1)

    @property
    def distinct_share(self) -> float:
        return len(self.values) / max(len(self.text), 1)

    @property
    def blanks(self) -> list[str]:
        """How the column spells an empty cell."""
        return sorted({"", *self.cells.drop(self.text.index)})

    def is_like(self, pattern: str) -> bool:
        if pattern not in self._likeness:
            cells = self._some_cells
            fitting = sum(re.fullmatch(pattern, cell) is not None for cell in cells)
            self._likeness[pattern] = fitting >= MOST * len(cells) > 0
        return self._likeness[pattern]

    @cached_property
    def _some_cells(self) -> list[str]:
        return self.text.iloc[:: len(self.text) // _CELLS_TESTED + 1].tolist()

    def hint(self, meaning: str) -> int:
        return hint(self.name, meaning)

    def evidence(self, meaning: str) -> int:
        """The header's hint, and as much again if the values are a maker's codes."""
        is_coded = meaning in _PATTERNS and self.is_like(_PATTERNS[meaning])
        return self.hint(meaning) + 2 * is_coded

    @cached_property
    def numbers(self) -> pd.Series:
        """The filled cells as numbers, NaN where they are none."""
        return pd.to_numeric(self.text.str.replace(",", "."), errors="coerce").astype(float)

    @cached_property
    def is_whole(self) -> bool:
        return self.is_like(r"\d+(\.0)?")

    @cached_property
    def is_number(self) -> bool:
        return self.is_like(r"[-+]?\d+([.,]\d+)?")

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it runs 1, 2, 3, and so holds any small number by chance."""
        if not self.is_whole or len(self.values) < 5:
            return False
        return bool(self.numbers.min() <= 1 and len(self.values) > MOST * self.numbers.max())

    @cached_property
    def answers(self) -> dict[str, bool]:
        """What each value says, if the column is one of yes or no."""
        words = {value: plain_words(value) for value in self.values[:10]}
        if not all(word in YES | NO for word in words.values()):
            return {}
        return {value: word in YES for value, word in words.items()}

    @cached_property
    def degrees(self) -> pd.Series | None:
        """The cells as angles, if they are as precise as positions are."""
        is_named = self.hint("latitude") or self.hint("longitude")
        if self.is_like(r"[-+]?\d{1,3}[.,]\d{3,}") or (is_named and self.is_number):
            return self.numbers
        if self.is_like(r"(?i).*\d ?[°º].*|[nsew] ?\d+[.,]\d+|\d+[.,]\d+ ?[nsew]"):
            try:
                angles = parse_degrees(
                    self.text, source="", column="", rows=np.array(self.text.index)
                )
            except InputError:
                return None
            return pd.Series(angles, self.text.index)
        return None

    @cached_property
    def _by_serial(self) -> dict[str, list[tuple[str, str]]]:
        found = defaultdict(list)
        for value in self.values:
            for space, serial in map(split_serial, codes_in(value)):
                found[serial].append((space, value))
        return found

    def found_in(self, other: "Column") -> pd.Series:
        """For each cell that the other column lists, its spelling there."""
        if other not in self._found:
            spellings = {
                value: theirs
                for serial in self._by_serial.keys() & other._by_serial.keys()
                for space, value in self._by_serial[serial]
                for its_space, theirs in other._by_serial[serial]
                if space == its_space or not space or not its_space
            }
            self._found[other] = self._as_objects.map(spellings).dropna() if spellings else _NONE
        return self._found[other]

    @cached_property
    def _as_objects(self) -> pd.Series:
        return self.text.astype(object)

    def settles(self, values: pd.Series) -> bool:
        """Whether nearly every one of this column's values goes with only one of these."""
        kinds = values.reindex(self.text.index).groupby(self.text).nunique()
        kinds = kinds[kinds > 0]
        return len(kinds) > 0 and bool((kinds == 1).mean() >= 0.95)


def best_hinted(columns: list[Column], meaning: str) -> Column | None:
    """The first of the columns with most evidence for a meaning, if any has some."""
    best = max(columns, key=lambda column: column.evidence(meaning), default=None)
    return best if best and best.evidence(meaning) else None
