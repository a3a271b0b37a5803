"""A model's parameters, and the map from free coefficients to their values.

Arrays of coefficients and values carry a last axis of trial points, so that
one call evaluates many. Every map accepts complex numbers.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

Kind = Literal["rate", "probability"]
Values = dict[str, np.ndarray]


@dataclass(frozen=True)
class DesignMatrix:
    """Levels that are linear on the log or logit scale. Each matrix has a column a coefficient.

    Attributes
    ----------
    levels : a row for each level, of full column rank.
    shown : a row for each of the parameter's labels.
    effects : the row that gives each intercept, effect and slope in the user's own units.
    """

    levels: np.ndarray
    shown: np.ndarray
    effects: dict[str, np.ndarray]


@dataclass(frozen=True)
class Parameter:
    """One named parameter and its distinct levels.

    With no `matrix`, each level is free, as a squared coefficient (rates) or a
    squared sine (probabilities). An optimum at 0 or 1 is then an ordinary
    maximum: it converges as fast as any other and counts toward the rank.

    Attributes
    ----------
    labels : of the values that are reported; with no `matrix`, these are the levels.
    level_of : the level that each cell of the model takes.
    fixed : the values of further levels, which come after those that are estimated.
    """

    name: str
    kind: Kind
    labels: list[str]
    level_of: np.ndarray
    matrix: DesignMatrix | None = None
    fixed: tuple[float, ...] = ()

    @property
    def size(self) -> int:
        """How many coefficients it has."""
        return len(self.labels) if self.matrix is None else self.matrix.levels.shape[1]

    def levels(self, beta: np.ndarray) -> np.ndarray:
        """The value of every level, estimated and then fixed."""
        free = self._inverse_link(beta if self.matrix is None else self.matrix.levels @ beta)
        if not self.fixed:
            return free
        fixed = np.repeat(np.array(self.fixed)[:, None], beta.shape[1], axis=1)
        return np.vstack([free, fixed])

    def shown(self, beta: np.ndarray) -> np.ndarray:
        """The value for each of the labels."""
        return self._inverse_link(beta if self.matrix is None else self.matrix.shown @ beta)

    def _inverse_link(self, x: np.ndarray) -> np.ndarray:
        if self.matrix is None:
            return x**2 if self.kind == "rate" else np.sin(x) ** 2
        return np.exp(x) if self.kind == "rate" else (1 + np.tanh(x / 2)) / 2

    def pull_back(self, beta: np.ndarray, by_cell: np.ndarray) -> np.ndarray:
        """Turn a gradient by cell into one by coefficient."""
        if not self.size:
            return beta
        order, firsts = self._runs
        by_level = np.add.reduceat(by_cell.reshape(-1, beta.shape[1])[order], firsts)
        by_level = by_level[: len(by_level) - len(self.fixed)]
        if self.matrix is None:
            return by_level * (2 * beta if self.kind == "rate" else np.sin(2 * beta))
        value = self._inverse_link(self.matrix.levels @ beta)
        slope = value if self.kind == "rate" else value * (1 - value)
        return self.matrix.levels.T @ (by_level * slope)

    @cached_property
    def _runs(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells in order of level, and where each level starts. Every level has a cell."""
        order = np.argsort(self.level_of, axis=None, kind="stable")
        return order, np.unique(self.level_of.flat[order], return_index=True)[1]

    def coefficients(self, value: float) -> np.ndarray:
        """The coefficients that put every level at `value`."""
        if self.matrix is None:
            root = np.sqrt(value)
            return np.full(self.size, root if self.kind == "rate" else np.arcsin(root))
        linear = np.log(value if self.kind == "rate" else value / (1 - value))
        return np.linalg.lstsq(self.matrix.levels, np.full(len(self.matrix.levels), linear))[0]


def split(parameters: list[Parameter], beta: np.ndarray) -> list[tuple[Parameter, np.ndarray]]:
    """Each parameter with its own coefficients."""
    edges = np.cumsum([parameter.size for parameter in parameters])[:-1]
    return list(zip(parameters, np.split(beta, edges), strict=True))


def starting_coefficients(parameters: list[Parameter], starts: Mapping[str, float]) -> np.ndarray:
    """The coefficients that put every level of each parameter at its value in `starts`."""
    return np.concatenate([p.coefficients(starts[p.name]) for p in parameters])


def cell_values(parameters: list[Parameter], beta: np.ndarray) -> Values:
    """Every parameter's value in every cell."""
    return {p.name: p.levels(part)[p.level_of] for p, part in split(parameters, beta)}
