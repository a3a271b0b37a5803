"""Results averaged over draws, by Rubin's rules."""

import numpy as np
import pandas as pd

from telefate.models.engine import BOUNDARY, NOT_ESTIMABLE, wald_interval

_PROBABILITIES = ("p", "pd", "Phi", "S")
_NUMBERS = ["estimate", "se", "lower", "upper"]


def average_estimates(draws: list[pd.DataFrame]) -> pd.DataFrame:
    """One row for each value: the mean, with the spread between draws added to its variance.

    A value that any draw cannot estimate is not estimable.
    """
    if len(draws) == 1:
        return draws[0]
    stacked = pd.concat(draws).assign(variance=lambda rows: rows["se"].fillna(0) ** 2)
    by_value = stacked.groupby(["parameter", "label", "unit"], sort=False)
    table = by_value[[*_NUMBERS, "variance"]].mean().reset_index()
    between = by_value["estimate"].var().to_numpy()
    is_known = by_value["estimate"].count().to_numpy() == len(draws)
    se = np.sqrt(table.pop("variance").to_numpy() + (1 + 1 / len(draws)) * between)
    estimate, is_chance = table["estimate"].to_numpy(), table["parameter"].isin(_PROBABILITIES)
    limits = np.where(
        is_chance, wald_interval(estimate, se, "probability"), wald_interval(estimate, se, "rate")
    )
    # Where the draws agree, their own intervals stand, which may be exact or one-sided.
    varies = between > 1e-14
    table.loc[varies, ["se", "lower", "upper"]] = np.column_stack([se, *limits])[varies]
    table.loc[~is_known, _NUMBERS] = np.nan
    on_bound = ~varies & (by_value["flag"].first().to_numpy() == BOUNDARY)
    return table.assign(flag=np.select([~is_known, on_bound], [NOT_ESTIMABLE, BOUNDARY], ""))
