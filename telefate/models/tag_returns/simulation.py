"""Tag returns drawn at random from a model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from telefate.models.tag_returns.model import ReturnsModel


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


def simulate_model(
    model: ReturnsModel, values: Mapping[str, np.ndarray], random: np.random.Generator
) -> ReturnsModel:
    """The model of simulated returns and planted tags, from every value by cohort and year."""
    simulated = model.with_counts(simulate_counts(model, values, random))
    if (trials := model.options.planted) is None:
        return simulated
    reporting = values["lambda"][model.planted_cells()]
    returned = random.binomial(trials["planted"].to_numpy(int), reporting)
    return replace(
        simulated, options=replace(model.options, planted=trials.assign(returned=returned))
    )
