"""Results averaged over draws, by Rubin's rules."""

from collections import defaultdict

import numpy as np

from telefate.likelihood.estimates import Z_95, Estimate, not_estimable, wald_interval

RATES = ("F", "M", "Z", "E", "loss", "trip", "Fr", "shed", "Z_tags")


def average_draws(draws: list[list[Estimate]]) -> list[Estimate]:
    """Each value's mean, with the spread between draws added to its variance.

    A value that any draw cannot estimate is not estimable.
    """
    by_name = defaultdict(list)
    for rows in draws:
        for row in rows:
            by_name[row.parameter, row.label].append(row)
    return [
        _average(rows) if len(rows) == len(draws) else not_estimable(*name)
        for name, rows in by_name.items()
    ]


def _average(rows: list[Estimate]) -> Estimate:
    parameter, label = rows[0][:2]
    values = np.array([row.estimate for row in rows])
    if np.isnan(values).any():
        return not_estimable(parameter, label)
    if np.ptp(values) < 1e-9:
        return rows[0]  # with its own interval, which may be exact or one-sided
    within = np.mean(np.nan_to_num([row.se for row in rows]) ** 2)
    mean, se = values.mean(), np.sqrt(within + (1 + 1 / len(rows)) * values.var(ddof=1))
    if label.startswith("slope"):
        return Estimate(parameter, label, mean, se, mean - Z_95 * se, mean + Z_95 * se)
    interval = wald_interval(mean, se, "rate" if parameter in RATES else "probability")
    return Estimate(parameter, label, mean, se, *interval)
