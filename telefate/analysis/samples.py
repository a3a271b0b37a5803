"""What a draw of fates gives to the models: encounter histories, and their m-arrays."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from telefate.analysis.draws import Draw, once_per_draw
from telefate.analysis.occasions import Occasions
from telefate.fates.histories import Histories
from telefate.likelihood.inference import parameter_estimates
from telefate.models.telemetry import hightower
from telefate.models.telemetry.fit import fit_sample
from telefate.models.telemetry.m_array import m_array
from telefate.models.telemetry.sample import Counter, Sample, grouped_sample
from telefate.problems import InputError
from telefate.study.periods import STEP_DAYS
from telefate.study.study import Study
from telefate.vocabulary import SEARCHES

# With fewer, the probability of finding a dead tag is not estimated.
FEWEST_DEAD_TAGS = 5


class Encounters(NamedTuple):
    """Histories, and by parameter the terms that say how they were observed."""

    histories: Histories
    terms: dict[str, str]


@once_per_draw
def with_dead_tags(draw: Draw) -> Encounters:
    """The histories for F and M, with the term for finding dead tags."""
    analysis, draw = draw.analysis, draw.without_dropped_emigrants()
    histories = draw.histories(analysis.codings.known_fate)
    if analysis.occasions.study_kind != SEARCHES:
        return Encounters(histories, {})
    if _shows_how_well_tags_are_found(histories, analysis.occasions):
        return Encounters(histories, {"pd": "search"})
    # Take the rules at their word, that every dead tag was found.
    return Encounters(draw.histories(analysis.codings.found_at_once), {"pd": "=1"})


def inside_the_site(draw: Draw) -> Encounters:
    """The same histories, for a model that does not search for dead tags."""
    return Encounters(with_dead_tags(draw).histories, {})


def at_large(draw: Draw) -> Encounters:
    """The histories for apparent survival, in which an emigrant is a loss."""
    return Encounters(draw.histories(draw.analysis.codings.apparent), {})


def _shows_how_well_tags_are_found(histories: Histories, occasions: Occasions) -> bool:
    """Whether the delays before dead tags were found can tell a low M from poor searching."""
    if histories.n_found_dead < FEWEST_DEAD_TAGS:
        return False
    sample = to_sample(histories, occasions)
    trial = fit_sample(hightower.PERSISTENT, "F(.) M(.) p(.) pd(search)", sample)
    fishing, natural, *_ = parameter_estimates(trial._optimum, "none")
    return natural.se < natural.estimate and not math.isnan(fishing.estimate)


def can_be_fitted(draw: Draw) -> bool:
    """Whether any fish was followed from one occasion to the next."""
    return draw.analysis.occasions.count >= 2 and bool(with_dead_tags(draw).histories.carried.any())


def interval_steps(histories: Histories, occasions: Occasions) -> np.ndarray:
    """The effective length of each interval, in mean steps, so that rates are per step."""
    whole_days = occasions.interval_days.astype(float)
    is_used = (histories.carried > 0) & (histories.days_at_risk > 0)
    days = np.divide(histories.days_at_risk, histories.carried, out=whole_days, where=is_used)
    return days / STEP_DAYS[occasions.step]


def to_sample(
    histories: Histories,
    occasions: Occasions,
    count: Counter = m_array,
    covariates: pd.DataFrame | None = None,
) -> Sample:
    return grouped_sample(
        count,
        histories.marks,
        np.ones(len(histories.marks)),
        pd.DataFrame() if covariates is None else covariates,
        interval_steps(histories, occasions),
        occasions.table,
    )


def fish_covariates(
    study: Study, fish: Sequence[str], names: list[str], model: str
) -> pd.DataFrame:
    """The columns of the tag table that a model names, for these fish."""
    table = study.fish.set_index("fish")
    covariates = table.loc[list(fish), [name for name in names if name in table]]
    for name, column in covariates.items():
        if len(missing := column.index[column.isna() | (column == "")]):
            raise InputError(
                f"{len(missing)} fish, such as {missing[0]!r}, have no {name}, which the model "
                f"{model} needs. Fill it in, or leave them out with [study] include.",
                file=study.files["tags"],
                row=table.loc[missing[0], "row"],
            )
    return covariates
