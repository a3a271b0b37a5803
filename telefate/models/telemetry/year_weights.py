"""How much each interval counts toward a year, where some have no estimate."""

import numpy as np


def spread_over_twins(
    lengths: np.ndarray, units_per_year: float, is_estimable: np.ndarray, may_go: np.ndarray
) -> np.ndarray:
    """The time that each interval stands for.

    An interval that `may_go` gives its time to the estimable ones in the same part of other
    years. If there are none, it keeps its time, and so the year has no estimate either.
    """
    if not may_go.any():
        return lengths
    edges = np.append(0, lengths.cumsum()) / units_per_year
    cuts = np.unique(np.append((edges % 1).round(6), [0, 1]))
    middles = (cuts[:-1] + cuts[1:]) / 2
    # How often each interval (row) passes through each part of the year (column).
    passes = np.diff(np.ceil(edges[:, None] - middles), axis=0)
    twins = passes * is_estimable[:, None]
    has_twin = twins.any(axis=0)
    time = passes * np.diff(cuts) * units_per_year
    # A tenth may be bare, since months and years are not all of one length.
    goes = may_go & (time[:, has_twin].sum(axis=1) >= 0.9 * lengths)
    shares = twins / np.maximum(twins.sum(axis=0), 1)
    return np.where(goes, 0, lengths) + shares @ time[goes].sum(axis=0)
