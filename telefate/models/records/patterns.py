"""Cells that are alike, so that what they share is worked out once."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Patterns:
    """`examples` has one cell of each pattern, and `of_cell` the pattern of each cell."""

    examples: np.ndarray
    of_cell: np.ndarray

    @classmethod
    def among(cls, columns: list[np.ndarray]) -> Self:
        table = pd.DataFrame(dict(enumerate(columns)))
        of_cell = table.groupby(list(table.columns)).ngroup().to_numpy()
        return cls(np.unique(of_cell, return_index=True)[1], of_cell)

    def spread(self, by_pattern: np.ndarray) -> np.ndarray:
        return by_pattern.take(self.of_cell, axis=-1)

    def total(self, by_cell: np.ndarray) -> np.ndarray:
        """Rows by cells, to rows by patterns."""
        return np.array([np.bincount(self.of_cell, row, len(self.examples)) for row in by_cell])
