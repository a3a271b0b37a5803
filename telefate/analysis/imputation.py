"""Multiple imputation: unsettled fates drawn at random, and estimates pooled by Rubin's rules."""

from collections import defaultdict

import numpy as np
import pandas as pd

from telefate.fates.scenarios import ScenarioFates
from telefate.likelihood.estimates import Z_95, Estimate, not_estimable, wald_interval
from telefate.likelihood.parameters import Kind
from telefate.vocabulary import CENSORED_AT_DATE, DEATHS, MAY_HAVE_LEFT

_RATES = ("F", "M", "Z", "E", "loss", "trip", "Fr", "shed", "Z_tags")


def kind_of(parameter: str) -> Kind:
    return "rate" if parameter in _RATES else "probability"


def n_unsettled(fates: pd.DataFrame) -> int:
    """Fish that vanished while an exit had no receiver listening: they died, or left unheard."""
    return int((fates["censor"] == MAY_HAVE_LEFT).sum())


def n_vanished(fates: pd.DataFrame) -> int:
    """Lost fish that are taken for dead."""
    return int((fates["fate"].isin(DEATHS) & fates["lost"]).sum())


def imputed_fates(scenario: ScenarioFates, n_draws: int, seed: int) -> list[pd.DataFrame]:
    """A scenario's draws, in each of which every unsettled fish did or did not leave."""
    if not any(n_unsettled(fates) for fates in scenario.draws):
        return scenario.draws
    random = np.random.default_rng(seed)
    draws = scenario.draws if len(scenario.draws) > 1 else [scenario.fates] * n_draws
    return [_settle(fates, scenario.evidence["deaf_share"], random) for fates in draws]


def _settle(
    fates: pd.DataFrame, deaf_share: pd.Series, random: np.random.Generator
) -> pd.DataFrame:
    """Draw leavers at the odds among settled fish, allowing for how few of those there are."""
    counts = np.array([(fates["fate"] == "emigrated").sum(), n_vanished(fates)])
    leaving, vanishing = random.gamma(counts + 0.5)
    leaving_unheard = leaving * deaf_share
    p_left = leaving_unheard / (leaving_unheard + vanishing)
    left = (fates["censor"] == MAY_HAVE_LEFT) & (random.random(len(fates)) < p_left)
    return fates.assign(
        fate=fates["fate"].mask(left, "emigrated"),
        censor=fates["censor"].mask(left, CENSORED_AT_DATE),
    )


def average_draws(draws: list[list[Estimate]]) -> list[Estimate]:
    """Each value's mean, with the spread between draws added to its variance.

    A value that any draw cannot estimate is not estimable.
    """
    by_name = defaultdict(list)
    for rows in draws:
        for row in rows:
            by_name[row.parameter, row.label].append(row)
    return [
        _pooled(rows) if len(rows) == len(draws) else not_estimable(*name)
        for name, rows in by_name.items()
    ]


def _pooled(rows: list[Estimate]) -> Estimate:
    first = rows[0]
    values = np.array([row.estimate for row in rows])
    if np.isnan(values).any():
        return not_estimable(first.parameter, first.label)
    if np.ptp(values) < 1e-9:
        return first  # with its own interval, which may be exact or one-sided
    variance_within = np.mean(np.nan_to_num([row.se for row in rows]) ** 2)
    variance_between = values.var(ddof=1)
    mean = values.mean()
    se = np.sqrt(variance_within + (1 + 1 / len(rows)) * variance_between)
    if first.is_slope:
        lower, upper = mean - Z_95 * se, mean + Z_95 * se
    else:
        lower, upper = wald_interval(mean, se, kind_of(first.parameter))
    return Estimate(first.parameter, first.label, mean, se, lower, upper)
