"""The design matrix of a parameter with added effects or slopes."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from telefate.likelihood.parameters import DesignMatrix


def design_matrix(
    terms: list[list[str]], levels: pd.DataFrame, shown: pd.DataFrame
) -> DesignMatrix | None:
    """The sum of `terms`, each a product of columns; None if that leaves every level free.

    Columns of numbers are slopes, and columns of text are factors. The fit works in an
    orthogonal basis, so that neither units nor the choice of a reference level matter to it.
    """
    both = pd.concat([levels, shown], ignore_index=True)
    columns = {"intercept": np.ones(len(both))}
    for term in terms:
        columns |= dict(_columns(both, [name for name in term if name != "."]))
    basis, kept = np.zeros((len(levels), 0)), {}
    for label, column in columns.items():
        # Gram-Schmidt, twice over for accuracy. A column that adds nothing is dropped.
        at_levels = column[: len(levels)]
        rest = at_levels - basis @ (basis.T @ at_levels)
        rest -= basis @ (basis.T @ rest)
        if np.linalg.norm(rest) > 1e-9 * np.linalg.norm(at_levels):
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            kept[label] = column
    if len(kept) == len(levels) and not any(label.startswith("slope") for label in kept):
        return None
    natural = np.column_stack(list(kept.values()))
    effects = np.linalg.inv(basis.T @ natural[: len(levels)]) * np.sqrt(len(levels))
    at_levels, at_shown = np.split(natural @ effects, [len(levels)])
    return DesignMatrix(at_levels, at_shown, dict(zip(kept, effects, strict=True)))


def _columns(rows: pd.DataFrame, term: list[str]) -> Iterator[tuple[str, np.ndarray]]:
    """A term's indicators, less the first, and each of its slopes within each of its levels."""
    slopes = [name for name in term if pd.api.types.is_numeric_dtype(rows[name])]
    factors = [name for name in term if name not in slopes]
    text = pd.Series(
        [
            ", ".join(map("=".join, zip(factors, row, strict=True)))
            for row in rows[factors].to_numpy()
        ]
    )
    indicators = {label: (text == label).to_numpy(float) for label in text.unique()}
    yield from list(indicators.items())[1:]
    for n in range(1, len(slopes) + 1):
        for names in combinations(slopes, n):
            product = rows[list(names)].prod(axis=1).to_numpy()
            what = "*".join(name.rpartition("=")[2].strip() for name in names)
            for label, indicator in indicators.items():
                yield ", ".join(filter(None, (f"slope of {what}", label))), indicator * product
