"""Rates per year, from a fit's rates per period and from counts of emigrants."""

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from telefate.analysis.design import Design
from telefate.fates.histories import Histories
from telefate.models.engine import BOUNDARY, NOT_ESTIMABLE, Z_95
from telefate.models.fit import ESTIMATE_COLUMNS, Fit, estimable_intervals, summed_rates
from telefate.study.periods import STEP_DAYS, YEAR_DAYS

MEAN_YEAR = "mean year"


def yearly_rates(fit: Fit, design: Design, histories: Histories) -> pd.DataFrame:
    """The mean year, and each calendar year that the fit covers whole.

    In the mean year every day of the calendar counts once, however many years
    cover it: a study of sixteen months must not count its autumns twice.
    """
    intervals = design.occasions[:-1]
    usable = estimable_intervals(fit) & (histories.carried > 0)
    days = pd.date_range(intervals["first_day"].iloc[0], periods=intervals["days"].sum())
    interval_of = np.repeat(np.arange(len(intervals)), intervals["days"])
    days, interval_of = days[usable[interval_of]], interval_of[usable[interval_of]]
    calendar_day = days.month * 32 + days.day

    def in_steps(day_weights: np.ndarray) -> np.ndarray:
        by_interval = np.bincount(interval_of, day_weights, minlength=len(intervals))
        return by_interval / max(by_interval.sum(), 1) * YEAR_DAYS / STEP_DAYS[design.step]

    weights = {MEAN_YEAR: in_steps(1 / np.bincount(calendar_day)[calendar_day])}
    for year in days.year.unique():
        if (days.year == year).sum() >= 365:
            weights[str(year)] = in_steps(days.year == year)
    return summed_rates(fit, weights)


def emigration_rate(histories: Histories) -> pd.DataFrame:
    """Permanent emigrants per fish-year, with the exact Poisson interval.

    This is -ln(1 - the share that leaves in a year), counting each fish only while it is there.
    """
    n, years = histories.emigrants, histories.days_followed / YEAR_DAYS
    if not years > 0:
        return unknown_rate("E")
    lower = gammaincinv(n, 0.025) if n else 0.0
    values = np.array([n, np.sqrt(n) if n else np.nan, lower, gammaincinv(n + 1, 0.975)]) / years
    return pd.DataFrame(
        [["E", MEAN_YEAR, *values, "" if n else BOUNDARY]], columns=ESTIMATE_COLUMNS
    )


def fishing_by_difference(yearly: pd.DataFrame, m_per_yr: float, e: pd.Series) -> pd.DataFrame:
    """F = loss - M - E, with M taken as known.

    Emigrants are among the losses, so taking E away takes its variance away too. The
    other losses stay at least as uncertain as their share of the whole.
    """
    loss = yearly[yearly["parameter"] == "loss"]
    z = loss["estimate"] - e["estimate"]
    se = np.sqrt(
        np.fmax(
            loss["se"] ** 2 - np.nan_to_num(e["se"]) ** 2, loss["se"] ** 2 * z / loss["estimate"]
        ).clip(0)
    )
    f = z - m_per_yr
    return loss.assign(
        parameter="F",
        estimate=f.clip(0),
        se=se.where(f > 0),
        lower=(f - Z_95 * se).clip(0),
        upper=(f + Z_95 * se).clip(0),
        flag=np.select([f.isna(), f <= 0], [NOT_ESTIMABLE, BOUNDARY], ""),
    )


def unknown_rate(parameter: str) -> pd.DataFrame:
    row = [parameter, MEAN_YEAR, *[np.nan] * 4, NOT_ESTIMABLE]
    return pd.DataFrame([row], columns=ESTIMATE_COLUMNS)
