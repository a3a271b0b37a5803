"""yearly.csv: F, M and Z by calendar year and season, survival and exploitation."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from telefate.analysis.draws import Draw
from telefate.analysis.imputation import average_draws
from telefate.analysis.yearly import ALL_SEASONS, yearly_counts
from telefate.likelihood.estimates import (
    BOUNDARY,
    Estimate,
    capped_as_count,
    not_estimable,
    survival_of,
    wald_interval,
)
from telefate.study.periods import is_open
from telefate.study.settings import Seasons
from telefate.vocabulary import HARVESTS, NATURAL_DEATHS

YEARLY_COLUMNS = [
    "year", "parameter", "estimate", "se", "lower", "upper", "fish", "fish_years", "events",
    "days", "flag",
]  # fmt: skip
_SEASON_NAMES = {True: "open", False: "closed"}
# The rate whose events and whose being withheld each parameter shares.
_RESTS_ON = {"S": "Z", "exploitation": "F"}

# By label, a weight for some rows of `Tally.days`.
RateWeights = Mapping[str, pd.Series]


class Tally(NamedTuple):
    """What a method has for each year and season.

    Attributes
    ----------
    days : year and is_open, for each day that the method covers.
    counts : year, is_open (None for the whole year), fish, fish_years, and the events of F, M, Z.
    rates : F, M and Z under each label, as weighted sums of the days' rates.
    """

    days: pd.DataFrame
    counts: pd.DataFrame
    rates: Callable[[RateWeights], list[Estimate]]


def yearly_table(tallies: list[Tally], seasons: Seasons | None, withheld: set[str]) -> pd.DataFrame:
    """The `YEARLY_COLUMNS`, pooled over the draws of a scenario."""
    estimates = average_draws([_estimates(tally, seasons) for tally in tallies])
    counts = pd.concat([_by_label(tally) for tally in tallies]).groupby(level=0).mean()
    rows = []
    for row in estimates:
        rate = _RESTS_ON.get(row.parameter, row.parameter)
        year, _, season = row.label.partition(" ")
        if rate in withheld:
            row = not_estimable(row.parameter, row.label)
        of_label = counts.loc[row.label]
        rows.append(
            row._asdict()
            | {
                "year": int(year),
                "parameter": f"{row.parameter}_{season}" if season else row.parameter,
                "fish": round(of_label["fish"]),
                "fish_years": round(of_label["fish_years"], 2),
                "events": np.nan if rate in withheld else round(of_label[rate], 2),
                "days": round(of_label["days"]),
            }
        )
    table = pd.DataFrame(rows, columns=YEARLY_COLUMNS)
    return table.sort_values("year", kind="stable", ignore_index=True)


def exploitation_of(fishing: Estimate, total: Estimate) -> Estimate:
    """The share of the fish alive at a year's start that is harvested in it, by Baranov's equation.

    It is taken to be as uncertain as the share that F would take if it acted alone.
    """
    if np.isnan(fishing.estimate + total.estimate):
        return not_estimable("exploitation", fishing.label)
    natural = max(total.estimate - fishing.estimate, 1e-12)

    def share(f: float) -> float:
        return f / (f + natural) * -np.expm1(-f - natural)

    se = (share(fishing.estimate + 1e-6) - share(fishing.estimate)) / 1e-6 * fishing.se
    values = share(fishing.estimate), se, share(fishing.lower), share(fishing.upper)
    return Estimate("exploitation", fishing.label, *values, fishing.flag)


def with_survival(rates: list[Estimate]) -> list[Estimate]:
    """F, M and Z of one year, and then its survival and exploitation."""
    fishing, _, total = rates
    return [*rates, survival_of("S", total), exploitation_of(fishing, total)]


def _label(year: int, is_open: bool | None) -> str:
    return str(year) if is_open is None else f"{year} {_SEASON_NAMES[is_open]}"


def _by_label(tally: Tally) -> pd.DataFrame:
    counts, days = tally.counts, tally.days
    keys = list(zip(counts["year"], counts["is_open"], strict=True))
    n_days = [
        ((days["year"] == year) & (season is None or days["is_open"] == season)).sum()
        for year, season in keys
    ]
    table = counts.drop(columns=["year", "is_open"]).assign(days=n_days)
    return table.set_axis([_label(*key) for key in keys])


def _estimates(tally: Tally, seasons: Seasons | None) -> list[Estimate]:
    """In a year that is covered in part, each season's rates stand for the whole of that season."""
    weights, has_every_season = {}, {}
    for year, days in tally.days.groupby("year"):
        open_share = is_open(pd.date_range(f"{year}-01-01", f"{year}-12-31"), seasons).mean()
        share_of_year = days["is_open"].map({True: open_share, False: 1 - open_share})
        weights[str(year)] = share_of_year / days.groupby("is_open")["year"].transform("size")
        has_every_season[str(year)] = np.isclose(weights[str(year)].sum(), 1)
        for season, of_season in days.groupby("is_open") if 0 < open_share < 1 else ():
            weights[_label(year, bool(season))] = pd.Series(1 / len(of_season), of_season.index)

    found = tally.rates(weights) if weights else []
    rows = []
    for label in weights:
        rates = [row for row in found if row.label == label]
        if label not in has_every_season:
            rows += rates
        elif has_every_season[label]:
            rows += with_survival(rates)
        else:
            rows += [not_estimable(row.parameter, label) for row in with_survival(rates)]
    return rows


def tally_by_rules(draw: Draw) -> Tally:
    """Deaths over fish-years, with the rules' fates taken as certain."""
    counted = yearly_counts(draw)
    has_seasons = counted["season"] != ALL_SEASONS
    counts = counted[["year", "fish", "fish_years"]].assign(
        is_open=(counted["season"] == "open").astype(object).where(has_seasons, None),
        F=counted[list(HARVESTS)].sum(axis="columns"),
        M=counted[list(NATURAL_DEATHS)].sum(axis="columns"),
        Z=counted["deaths"],
    )
    of_seasons = counts[has_seasons & (counts["fish_years"] > 0)]
    days = of_seasons.loc[of_seasons.index.repeat(counted.loc[of_seasons.index, "days"])]
    days = days.reset_index(names="level")
    c_hat = draw.analysis.settings.c_hat
    return Tally(days, counts, partial(_poisson_rates, days, c_hat))


def _poisson_rates(days: pd.DataFrame, c_hat: float, weights: RateWeights) -> list[Estimate]:
    rows = []
    for label, by_day in weights.items():
        by_level = by_day.groupby(days["level"]).sum()
        levels = days.drop_duplicates("level").set_index("level").loc[by_level.index]
        per_event = by_level / levels["fish_years"]
        for rate in "FMZ":
            value, se = per_event @ levels[rate], np.sqrt(c_hat * per_event**2 @ levels[rate])
            if value > 0:
                row = Estimate(rate, label, value, se, *wald_interval(value, se, "rate"))
                rows.append(capped_as_count(row))
            else:
                upper = gammaincinv(1, 0.975) * per_event.max()
                rows.append(Estimate(rate, label, 0.0, np.nan, 0.0, upper, BOUNDARY))
    return rows
