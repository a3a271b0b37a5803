"""A model's parameters, and the map from free coefficients to their values.

Arrays of coefficients and values carry a last axis of trial points, so that
one call evaluates many. Every map accepts complex numbers.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Kind = Literal["rate", "probability"]
Values = dict[str, np.ndarray]


@dataclass(frozen=True)
class Parameter:
    """One named parameter and its distinct levels.

    With no `design`, each level is free, as a squared coefficient (rates) or a
    squared sine (probabilities). An optimum at 0 or 1 is then an ordinary
    maximum: it converges as fast as any other and counts toward the rank.
    With a `design`, levels are linear on the log or logit scale.

    Attributes
    ----------
    level_of : the level that each cell of the model takes.
    design : levels by coefficients, of full column rank.
    fixed : the one value of a parameter that is not estimated.
    """

    name: str
    kind: Kind
    labels: list[str]
    level_of: np.ndarray
    design: np.ndarray | None = None
    fixed: float | None = None

    @property
    def size(self) -> int:
        if self.fixed is not None:
            return 0
        return len(self.labels) if self.design is None else self.design.shape[1]

    def levels(self, beta: np.ndarray) -> np.ndarray:
        if self.fixed is not None:
            return np.full((1, beta.shape[1]), self.fixed)
        if self.design is None:
            return beta**2 if self.kind == "rate" else np.sin(beta) ** 2
        linear = self.design @ beta
        return np.exp(linear) if self.kind == "rate" else (1 + np.tanh(linear / 2)) / 2

    def pull_back(self, beta: np.ndarray, by_cell: np.ndarray) -> np.ndarray:
        """Turn a gradient by cell into one by coefficient."""
        if self.fixed is not None:
            return beta
        by_level = np.zeros((len(self.labels), beta.shape[1]))
        np.add.at(by_level, self.level_of, by_cell)
        if self.design is None:
            return by_level * (2 * beta if self.kind == "rate" else np.sin(2 * beta))
        value = self.levels(beta)
        return self.design.T @ (by_level * (value if self.kind == "rate" else value * (1 - value)))

    def coefficients(self, value: float) -> np.ndarray:
        """The coefficients that put every level at `value`."""
        if self.design is None:
            root = np.sqrt(value)
            return np.full(self.size, root if self.kind == "rate" else np.arcsin(root))
        linear = np.log(value if self.kind == "rate" else value / (1 - value))
        return np.linalg.lstsq(self.design, np.full(len(self.labels), linear))[0]


def split(parameters: list[Parameter], beta: np.ndarray) -> list[tuple[Parameter, np.ndarray]]:
    """Each parameter with its own coefficients."""
    edges = np.cumsum([parameter.size for parameter in parameters])[:-1]
    return list(zip(parameters, np.split(beta, edges), strict=True))


def cell_values(parameters: list[Parameter], beta: np.ndarray) -> Values:
    """Every parameter's value in every cell."""
    return {p.name: p.levels(own)[p.level_of] for p, own in split(parameters, beta)}
