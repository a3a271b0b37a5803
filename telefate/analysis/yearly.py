"""Rates per year, from a fit's rates per period and from counts of emigrants."""

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from telefate.analysis.draws import Draw
from telefate.analysis.ledger import contributions
from telefate.analysis.occasions import Occasions
from telefate.fates.histories import Histories
from telefate.likelihood.estimates import BOUNDARY, Z_95, Estimate, not_estimable
from telefate.models.telemetry.fit import Fit, estimable_intervals, fatal_intervals, summed_rates
from telefate.study.periods import STEP_DAYS, YEAR_DAYS
from telefate.vocabulary import DEATHS

MEAN_YEAR = "mean year"
ALL_SEASONS = "all"


def yearly_rates(fit: Fit, occasions: Occasions, histories: Histories) -> list[Estimate]:
    """The mean year, and each calendar year that the fit covers whole.

    In the mean year every day of the calendar counts once, however many years
    cover it: a study of sixteen months must not count its autumns twice. An interval
    with no estimate is left out only if other years cover its days.
    """
    has_fish = histories.carried > 0
    interval_of_day = np.repeat(np.arange(len(has_fish)), occasions.interval_days)
    is_usable = has_fish & ~_covered_by_other_years(fit, has_fish, occasions, interval_of_day)
    usable_days = np.flatnonzero(is_usable[interval_of_day])
    days = occasions.first_day + usable_days.astype("timedelta64[D]")
    years = days.astype("datetime64[Y]")

    def steps_of_a_year(day_weights: np.ndarray) -> np.ndarray:
        """How many of a year's steps each interval stands for."""
        by_interval = np.bincount(interval_of_day[usable_days], day_weights, len(is_usable))
        return by_interval / max(by_interval.sum(), 1) * YEAR_DAYS / STEP_DAYS[occasions.step]

    weights = {MEAN_YEAR: steps_of_a_year(once_a_year(days))}
    for year in np.unique(years):
        if (years == year).sum() >= 365:
            weights[str(year)] = steps_of_a_year(years == year)
    return summed_rates(fit, weights)


def _covered_by_other_years(
    fit: Fit, has_fish: np.ndarray, occasions: Occasions, interval_of_day: np.ndarray
) -> np.ndarray:
    """The intervals with no estimate that a mean year can do without. A die-off is never one."""
    is_estimable = estimable_intervals(fit) & has_fish
    days = occasions.first_day + np.arange(len(interval_of_day)).astype("timedelta64[D]")
    calendar_day = _calendar_day(days)
    is_bare = ~np.isin(calendar_day, calendar_day[is_estimable[interval_of_day]])
    n_bare_days = np.bincount(interval_of_day, is_bare, len(has_fish))
    return ~is_estimable & ~fatal_intervals(fit) & (n_bare_days <= 1)  # 1 for a leap day


def _calendar_day(days: np.ndarray) -> np.ndarray:
    months = days.astype("datetime64[M]")
    return months.astype(int) % 12 * 31 + (days - months).astype(int)


def once_a_year(days: np.ndarray) -> np.ndarray:
    """Weights by which each day of the calendar counts once, however many of these dates it has."""
    calendar_day = _calendar_day(days)
    return 1 / np.bincount(calendar_day)[calendar_day]


def yearly_counts(draw: Draw) -> pd.DataFrame:
    """What the rules-based headline rests on, in each calendar year and season that had fish.

    The columns are year, season (`ALL_SEASONS`, and then each of the study's), days (that the
    models cover), fish, fish_years, deaths, and those deaths again by each fate in `DEATHS`.
    A period belongs to the year in which it begins.
    """
    intervals, given = draw.analysis.occasions.intervals, contributions(draw)
    days = np.array([one.days for one in given.values()]).reshape(len(given), len(intervals))
    lost_in = np.array([-1 if one.lost_in is None else one.lost_in for one in given.values()])
    fates = draw.fates.loc[list(given), "fate"].to_numpy()
    years, seasons = intervals["year"].to_numpy(), intervals["season"].to_numpy()

    rows = []
    for year in np.unique(years):
        for season in [ALL_SEASONS, *dict.fromkeys(seasons)]:
            within = (years == year) & ((seasons == season) | (season == ALL_SEASONS))
            days_by_fish = days[:, within].sum(axis=1)
            is_lost = np.isin(lost_in, np.flatnonzero(within))
            deaths = [int((fates[is_lost] == fate).sum()) for fate in DEATHS]
            if n_fish := int(((days_by_fish > 0) | is_lost).sum()):
                n_days, fish_years = intervals["days"][within].sum(), days_by_fish.sum() / YEAR_DAYS
                rows.append([year, season, n_days, n_fish, fish_years, sum(deaths), *deaths])
    columns = ["year", "season", "days", "fish", "fish_years", "deaths", *DEATHS]
    return pd.DataFrame(rows, columns=columns)


def emigration_rate(n: float, years: float) -> Estimate:
    """Permanent emigrants per fish-year, with the exact Poisson interval.

    This is -ln(1 - the share that leaves in a year), counting each fish only while it is there.
    """
    if not years > 0:
        return not_estimable("E", MEAN_YEAR)
    upper = gammaincinv(n + 1, 0.975) / years
    if not n:
        return Estimate("E", MEAN_YEAR, 0.0, np.nan, 0.0, upper, BOUNDARY)
    lower = gammaincinv(n, 0.025) / years
    return Estimate("E", MEAN_YEAR, n / years, np.sqrt(n) / years, lower, upper)


def fishing_by_difference(loss: Estimate, m_per_yr: float, e: Estimate) -> Estimate:
    """F = loss - M - E, with M taken as known, and a site with no exits as closed.

    Emigrants are among the losses, so the deaths that remain carry only their
    share of the variance.
    """
    if np.isnan(loss.estimate):
        return not_estimable("F", loss.label)
    z = max(loss.estimate - np.nan_to_num(e.estimate), 0)
    se = loss.se * np.sqrt(z / loss.estimate) if z else np.nan
    f = z - m_per_yr
    lower, upper = np.clip([f - Z_95 * se, f + Z_95 * se], 0, None)
    if f <= 0:
        return Estimate("F", loss.label, 0.0, np.nan, 0.0, upper or np.nan, BOUNDARY)
    return Estimate("F", loss.label, f, se, lower, upper)
