"""The row that every method reports a value in."""

from collections.abc import Iterable
from math import nan
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from telefate.likelihood.parameters import Kind

Z_95 = NormalDist().inv_cdf(0.975)
BOUNDARY = "boundary"
NOT_ESTIMABLE = "not_estimable"


class Estimate(NamedTuple):
    """A value with its standard error and 95% interval."""

    parameter: str
    label: str
    estimate: float
    se: float = nan
    lower: float = nan
    upper: float = nan
    flag: str = ""

    @property
    def is_slope(self) -> bool:
        """A slope is on the log or logit scale, so it may be negative."""
        return self.label.startswith("slope")


def not_estimable(parameter: str, label: str) -> Estimate:
    return Estimate(parameter, label, nan, flag=NOT_ESTIMABLE)


def to_frame(rows: Iterable[Estimate]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=Estimate._fields)


def survival_of(name: str, total: Estimate) -> Estimate:
    """The share that survives a total rate of loss."""
    value, lower, upper = np.exp([-total.estimate, -total.upper, -total.lower])
    return Estimate(name, total.label, value, value * total.se, lower, upper, total.flag)


def capped_as_count(rate: Estimate) -> Estimate:
    """A rate whose upper limit is no more than a count of events of the same precision would give.

    With next to no events, the limit on the log scale is absurdly high (Fay and Feuer 1997).
    """
    if not rate.se > 0:
        return rate
    n_events = (rate.estimate / rate.se) ** 2
    upper = gammaincinv(n_events + 1, 0.975) * rate.estimate / n_events
    return rate._replace(upper=min(rate.upper, upper))


def wald_interval(value: float, se: float, kind: Kind) -> tuple[float, float]:
    """The 95% interval, symmetric on the log scale for rates and the logit for probabilities."""
    with np.errstate(over="ignore"):
        if kind == "rate":
            factor = np.exp(Z_95 * se / value)
            return value / factor, value * factor
        factor = np.exp(Z_95 * se / (value * (1 - value)))
    return value / (value + (1 - value) * factor), value / (value + (1 - value) / factor)
