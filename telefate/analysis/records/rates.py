"""A fitted record model's rates: in the mean year, and by year and season."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from telefate.analysis.by_year import RateWeights, Tally
from telefate.analysis.draws import Draw
from telefate.analysis.fitting import counted_emigration
from telefate.analysis.records.fitting import FittedRecords
from telefate.analysis.yearly import MEAN_YEAR, once_a_year
from telefate.likelihood.estimates import Estimate, capped_as_count
from telefate.likelihood.inference import estimate
from telefate.models.records.hazards import UNSTATED_LIFE_DAYS, level_rates
from telefate.models.records.states import STATES
from telefate.study.periods import YEAR_DAYS
from telefate.vocabulary import BY_RULES

# A period's rates are used if this many fish were at risk in it, or half the most that ever were.
_FEWEST_AT_RISK = 3
_TAG_ENDS_TO_SHOW_LIFE = 3


def covered_days(fitted: FittedRecords) -> pd.DataFrame:
    """The rows of `Grid.days` that the rates describe."""
    grid, period = fitted.grid, fitted.fit.model.records.period
    n_periods = len(grid.calendar.days)
    fish_days = np.bincount(period, fitted.outcomes.years * fitted.in_study, n_periods) * YEAR_DAYS
    at_risk = fish_days / grid.calendar.days
    is_covered = (at_risk > 0) & (at_risk >= min(_FEWEST_AT_RISK, at_risk.max() / 2))
    days, watch = grid.days, grid.watch
    day = days.index + watch.edges[0]
    is_watched = (day > watch.entry_day[fitted.rows].min()) & (day <= watch.last_day.max())
    return days[is_covered[days["period"]] & is_watched]


def mean_year(fitted: FittedRecords, c_hat: float) -> list[Estimate]:
    """F, M and Z, with each day of the calendar counted once."""
    days = covered_days(fitted)
    weights = once_a_year(days["date"].to_numpy().astype("datetime64[D]"))
    by_day = pd.Series(weights / max(weights.sum(), 1), days.index)
    return weighted_rates(fitted, c_hat, {MEAN_YEAR: by_day})


def emigration_by_record(draw: Draw, fitted: FittedRecords) -> Estimate:
    """E over the same fish and time as Z. A fish that left late may only be on a trip."""
    fates = draw.fates.reindex(fitted.fish)
    is_on_trip = fitted.fit.posterior.final[STATES.index("away")]
    for_good = np.where(fates["given_by"] == BY_RULES, 1 - is_on_trip, 1)
    n_emigrants = for_good[fates["fate"] == "emigrated"].sum()
    return counted_emigration(draw, n_emigrants, fitted.by_fish(fitted.outcomes.years).sum())


def weighted_rates(fitted: FittedRecords, c_hat: float, weights: RateWeights) -> list[Estimate]:
    """F, M and Z under each label, as sums over rows of `Grid.days` with these weights."""
    fit, days = fitted.fit, fitted.grid.days

    def by_level(column: str) -> np.ndarray:
        n_levels = days[column].max() + 1
        return np.array(
            [np.bincount(days.loc[w.index, column], w, n_levels) for w in weights.values()]
        )

    of_f, of_m = by_level("f_level"), by_level("m_level")

    def rates(points: np.ndarray) -> np.ndarray:
        open_f, closed_f, natural = level_rates(fit.model.blocks.split(points))
        f, m = of_f @ np.vstack([open_f, closed_f]), of_m @ natural
        return np.vstack([f, m, f + m])

    names = [(rate, label) for rate in "FMZ" for label in weights]
    rows = estimate(fit.optimum.inflated(c_hat), rates, "rate", names, "none")
    return [capped_as_count(row) for row in rows]


def tally(fitted: FittedRecords, c_hat: float) -> Tally:
    """The expected time at risk and deaths, and the means to estimate rates from them."""
    records, outcomes, days = fitted.fit.model.records, fitted.outcomes, covered_days(fitted)
    period_days = fitted.grid.calendar.days
    rows = []
    for (year, is_open), of_season in _seasons_and_years(days).items():
        share = (np.bincount(of_season["period"], minlength=len(period_days)) / period_days)[
            records.period
        ]
        harvests = sum(
            by_cell @ _share_of_season(fitted, of_season, when_open)[records.period]
            for when_open, by_cell in (
                (True, outcomes.open_harvest),
                (False, outcomes.closed_harvest),
            )
        )
        tracked = np.zeros(len(fitted.rows))
        np.maximum.at(tracked, records.cells.history, outcomes.tracked * (share > 0))
        natural = outcomes.natural_death @ share
        fish_years = outcomes.years @ share
        rows.append([year, is_open, round(tracked.sum()), fish_years, harvests, natural])
    counts = pd.DataFrame(rows, columns=["year", "is_open", "fish", "fish_years", "F", "M"])
    counts["Z"] = counts["F"] + counts["M"]
    return Tally(days, counts, partial(weighted_rates, fitted, c_hat))


def _seasons_and_years(days: pd.DataFrame) -> Mapping[tuple[int, bool | None], pd.DataFrame]:
    """The days of each year's seasons, and under the season None, of the whole year."""
    years = {(year, None): of_year for year, of_year in days.groupby("year")}
    return years | dict(list(days.groupby(["year", "is_open"])))


def _share_of_season(fitted: FittedRecords, chosen: pd.DataFrame, is_open: bool) -> np.ndarray:
    """By period, the share of its open days, or of its closed ones, that are among `chosen`."""
    n_chosen, n_days = (
        np.bincount(days["period"], days["is_open"] == is_open, len(fitted.grid.calendar.days))
        for days in (chosen, fitted.grid.days)
    )
    return n_chosen / np.maximum(n_days, 1)


def tag_estimates(fitted: FittedRecords, c_hat: float) -> pd.DataFrame:
    """What the model allowed for, as rows of estimates.csv."""
    fit, records = fitted.fit, fitted.fit.model.records
    places = fit.model.blocks.places
    wanted = {
        ("tag_failure", MEAN_YEAR, "per year"): (places["tag failure"][0], 1.0),
        ("release_deaths", "after probation", "in all"): (places["release deaths"][0], 1.0),
    }
    hazards = fit.hazards.by_cell(fit.values)[0]
    worn_out = fitted.outcomes.tag_end * hazards.wear / (hazards.wear + hazards.failure)
    n_worn_out = np.bincount(records.batch, worn_out)
    for batch in np.flatnonzero(n_worn_out >= _TAG_ENDS_TO_SHOW_LIFE):
        stated_days = np.median(records.life_days[records.batch == batch])
        unit_days = np.nan_to_num(stated_days, nan=UNSTATED_LIFE_DAYS)
        first = np.datetime64(int(fitted.grid.released_day[fitted.grid.batch == batch].min()), "D")
        wanted["tag_life", f"released from {first}", "days"] = (
            places["tag life"][batch],
            unit_days,
        )

    rows, units = np.array(list(wanted.values())).T

    def values(points: np.ndarray) -> np.ndarray:
        return np.exp(points[rows.astype(int)]) * units[:, None]

    names = [(parameter, label) for parameter, label, _ in wanted]
    found = estimate(fit.optimum.inflated(c_hat), values, "rate", names, "none")
    table = pd.DataFrame([capped_as_count(row) for row in found])
    return table.assign(unit=[unit for *_, unit in wanted])
