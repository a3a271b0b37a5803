"""Tag returns drawn at random from a model."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from telefate.models.tag_returns.continuous import hazards
from telefate.models.tag_returns.dates import NOON, place_in
from telefate.models.tag_returns.model import ReturnsModel
from telefate.study.periods import YEAR_DAYS


def expected_counts(model: ReturnsModel, values: Mapping[str, ArrayLike]) -> np.ndarray:
    """The expected returns by kind, cohort and year.

    `values` gives each parameter that the model estimates: as one number, by year, or by cohort
    and year. Whatever the model fixes stays fixed.
    """
    by_cell = {}
    for p in model.parameters:
        fixed = p.levels(np.full((p.size, 1), np.nan))[p.level_of, 0]
        by_cell[p.name] = np.where(np.isnan(fixed), values[p.name], fixed) if p.size else fixed
    return model.expected({name: value[..., None] for name, value in by_cell.items()})[..., 0]


def simulate_counts(
    model: ReturnsModel, values: Mapping[str, ArrayLike], random: np.random.Generator
) -> np.ndarray:
    """A multinomial draw about `expected_counts`, for `model.with_counts`."""
    expected = expected_counts(model, values).swapaxes(0, 1)
    probabilities = expected.reshape(len(expected), -1) / np.maximum(model.tagged, 1)[:, None]
    # The last cell, of tags that never come back, takes whatever probability is left.
    drawn = random.multinomial(model.tagged.astype(int), np.pad(probabilities, ((0, 0), (0, 1))))
    return drawn[:, :-1].reshape(expected.shape).swapaxes(0, 1).astype(float)


def _with_simulated_dates(
    model: ReturnsModel, values: Mapping[str, np.ndarray], random: np.random.Generator
) -> ReturnsModel:
    """Each tag is followed from its own release, a year at a time."""
    dates = model.data.dates
    assert dates is not None
    edges, rates = dates.edges(model.data.years, "year"), hazards(len(model.kinds), dict(values))
    tags = dates.releases.loc[dates.releases.index.repeat(dates.releases["count"].astype(int))]
    cohort, released = tags["cohort"].to_numpy(), tags["release_day"].to_numpy() + NOON
    is_out = random.random(len(tags)) < rates[1, cohort, place_in(edges, released)]
    counts, returns = np.zeros_like(model.counts), []
    for year, (start, end) in enumerate(pairwise(edges)):
        z, reports = rates[0, cohort, year], rates[2:, cohort, year]
        lost_at = np.maximum(released, start) + random.exponential(YEAR_DAYS / z)
        is_lost = is_out & (lost_at < end)
        is_out &= ~is_lost
        # A loss is a report of each kind in proportion to its rate, and otherwise unseen.
        cause = (random.random(len(tags)) * z > reports.cumsum(axis=0)).sum(axis=0)
        for number, kind in enumerate(model.kinds):
            is_back = is_lost & (cause == number)
            np.add.at(counts[number, :, year], cohort[is_back], 1)
            days = np.floor(lost_at[is_back])
            returns.append(tags[is_back].assign(kind=kind, count=1.0, return_day=days))
    simulated = model.with_counts(counts)
    dates = replace(dates, returns=pd.concat(returns, ignore_index=True))
    return replace(simulated, data=replace(simulated.data, dates=dates))


def simulate_model(
    model: ReturnsModel, values: Mapping[str, np.ndarray], random: np.random.Generator
) -> ReturnsModel:
    """The model of simulated returns and planted tags, from every value by cohort and year."""
    if model.data.dates is None:
        simulated = model.with_counts(simulate_counts(model, values, random))
    else:
        simulated = _with_simulated_dates(model, values, random)
    if (trials := model.options.planted) is None:
        return simulated
    reporting = values["lambda"][model.planted_cells()]
    returned = random.binomial(trials["planted"].to_numpy(int), reporting)
    return replace(
        simulated, options=replace(model.options, planted=trials.assign(returned=returned))
    )
