"""Estimates that lie at the edge of their priors."""

import numpy as np
import pandas as pd
from scipy.special import betainc, gammainc, ndtr

from telefate.models.movement.settings import Prior, Settings

PRIOR_EDGE = "prior_edge"

_NEAR_END = 0.02  # of a range
_FAR_TAIL = 0.001


def with_edges_flagged(estimates: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Against the end of a range, the curvature is the prior's, so there is no interval."""
    table = estimates.copy()
    for row in estimates.dropna(subset="estimate").itertuples():
        prior = getattr(settings.priors, row.parameter, None)
        if isinstance(prior, list):
            prior = prior[settings.areas.index(row.label)]
        if not isinstance(prior, Prior):
            continue
        if _is_at_end(prior, row.estimate, row.se):
            table.loc[row.Index, ["se", "lower", "upper", "flag"]] = *[np.nan] * 3, PRIOR_EDGE
        elif _is_in_tail(prior, row.estimate):
            table.loc[row.Index, "flag"] = PRIOR_EDGE
    return table


def _is_at_end(prior: Prior, value: float, se: float) -> bool:
    """Near an end, and not held off it by the data: a wide range has much that is near."""
    if prior.log_uniform:
        low, high, value, se = *np.log([*prior.log_uniform, value]), se / value
    elif prior.uniform or prior.beta:
        low, high = prior.uniform or prior.bounds or (0, 1)
    else:
        return False
    return min(value - low, high - value) < min(_NEAR_END * (high - low), 2 * se)


def _is_in_tail(prior: Prior, value: float) -> bool:
    if prior.lognormal:
        median, sd = prior.lognormal
        share_below = ndtr(np.log(value / median) / sd)
    elif prior.gamma:
        shape, rate = prior.gamma
        share_below = gammainc(shape, rate * value)
    elif prior.beta:
        low, high = prior.bounds or (0, 1)
        share_below = betainc(*prior.beta, (value - low) / (high - low))
    else:
        return False
    return not _FAR_TAIL < share_below < 1 - _FAR_TAIL
