"""Releases of conventional tags, and their returns, in the one form that models take."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.models.tag_returns.dates import Dates

RETURNED, HARVESTED, RELEASED_ALIVE = "returned", "harvested", "released_alive"


@dataclass(frozen=True)
class TagReturns:
    """Counts that were checked.

    Attributes
    ----------
    cohorts : release_year, age (NaN if unknown), tagged, high_reward, and any grouping columns.
    years : every year from the first release to the last in which tags could come back.
    counts : by cohort and year. Always `returned`; and `harvested` with `released_alive` if
        the data tell them apart.
    source : the input's name, for messages.
    dates : if the releases have them, and the model can use them.
    has_own_total : whether `returned` is a column of the table, and not a sum of the two kinds.
    """

    cohorts: pd.DataFrame
    years: np.ndarray
    counts: dict[str, np.ndarray]
    source: str = "releases"
    dates: Dates | None = None
    has_own_total: bool = False

    @property
    def years_out(self) -> np.ndarray:
        """By cohort and year, the years since release; negative before it."""
        return self.years - self.cohorts["release_year"].to_numpy()[:, None]

    @property
    def ages(self) -> np.ndarray:
        return self.cohorts["age"].to_numpy(float)[:, None] + self.years_out
