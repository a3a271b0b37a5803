"""Encounter histories as a model takes them: an m-array for each group of fish."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

BY_OCCASION = ("p", "pd")
# From histories, the number of occasions and the weights, an m-array.
Counter = Callable[[list[str], int, list[float]], np.ndarray]


@dataclass(frozen=True)
class Sample:
    """What a relocation model is fitted to.

    Attributes
    ----------
    m_arrays : one per row of `groups`.
    lengths : of the intervals, in the unit of time that rates are wanted in.
    occasions : one row each, numbered from 1, with its label ``t`` and any covariates. An
        interval takes the row of the occasion that starts it.
    groups : the covariates of each group of fish.
    n_fish : in each group.
    unsurveyed : whether each group (row) was not looked for at each occasion (column).
    """

    m_arrays: np.ndarray
    lengths: np.ndarray
    occasions: pd.DataFrame
    groups: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(index=[0]))
    n_fish: np.ndarray | None = None
    unsurveyed: np.ndarray | None = None

    def times(self, parameter: str) -> pd.DataFrame:
        return self.occasions.iloc[1:] if parameter in BY_OCCASION else self.occasions.iloc[:-1]

    def held(self, parameter: str) -> np.ndarray | None:
        """The value that each cell is held at, or NaN: nothing is found without a survey."""
        if self.unsurveyed is None or parameter not in BY_OCCASION:
            return None
        return np.where(self.unsurveyed[:, 1:], 0.0, np.nan)


def grouped_sample(
    count: Counter,
    histories: Sequence[str],
    weights: np.ndarray,
    covariates: pd.DataFrame,
    lengths: np.ndarray,
    occasions: pd.DataFrame,
    unsurveyed: np.ndarray | None = None,
) -> Sample:
    """The m-arrays of the fish that share values in `covariates`, and a row of `unsurveyed`."""
    if unsurveyed is not None and len(set(surveys := survey_labels(unsurveyed))) > 1:
        covariates = covariates.assign(**{"(surveys)": surveys})
    groups = pd.DataFrame(index=[0])
    group_of = np.zeros(len(histories), dtype=int)
    if not covariates.columns.empty:
        grouped = covariates.groupby(list(covariates))
        groups = grouped.size().index.to_frame(index=False)
        group_of = grouped.ngroup().to_numpy()
    shape = count([], len(occasions), []).shape
    m_arrays = np.zeros((len(groups), *shape))
    for group in range(len(groups)):
        members = np.flatnonzero(group_of == group).tolist()
        counts = count([histories[i] for i in members], len(occasions), list(weights[members]))
        is_filled = counts != 0
        m_arrays[group][is_filled] = counts[is_filled]  # untouched zeros take no memory
    n_fish = np.bincount(group_of, weights, len(groups))
    if unsurveyed is not None:
        unsurveyed = unsurveyed[np.unique(group_of, return_index=True)[1]]
    return Sample(m_arrays, lengths, occasions, groups, n_fish, unsurveyed)


def survey_labels(unsurveyed: np.ndarray) -> list[str]:
    """A name for the occasions at which each fish was not looked for."""
    missed = (" ".join(map(str, np.flatnonzero(row) + 1)) for row in unsurveyed)
    return [f"no survey at {occasions}" if occasions else "every survey" for occasions in missed]


def group_labels(groups: pd.DataFrame) -> list[str]:
    return [", ".join(map(str, row)) for row in groups.to_numpy(object)]
