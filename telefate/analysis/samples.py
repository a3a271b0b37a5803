"""The samples that one set of fates gives to each method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from telefate.analysis.occasions import Design
from telefate.fates.evidence import Observations
from telefate.fates.histories import Coding, Histories, build_histories
from telefate.fates.scenarios import DEATHS, Outcome
from telefate.models.telemetry.fit import Sample, grouped_sample
from telefate.models.telemetry.m_array import m_array
from telefate.models.telemetry.multistate import multistate_array
from telefate.problems import InputError
from telefate.study.periods import STEP_DAYS
from telefate.study.study import Study

_FOUND_DEAD = {"searches": "natural_death", "reward": "harvested", "receivers": ""}


@dataclass(frozen=True)
class Codings:
    """The ways in which a design codes fates.

    Attributes
    ----------
    known_fate : emigrants censored, and D where a death was found.
    found_at_once : the same, with each D right after the last 1.
    apparent : emigrants stay in the sample as losses, and no fish is found dead.
    observed, observed_at_once : for the multistate model.
    """

    known_fate: Coding
    found_at_once: Coding
    apparent: Coding
    observed: Coding
    observed_at_once: Coding


def codings_for(design: Design, probation_days: float) -> Codings:
    known_fate = Coding(design.edges, probation_days, _FOUND_DEAD[design.name])
    observed = Coding(
        design.edges, probation_days, "natural_death", censor_absence=False, marks_places=True
    )
    return Codings(
        known_fate,
        found_at_once=replace(known_fate, found_at_once=True),
        apparent=replace(known_fate, found_dead="", censor_absence=False),
        observed=observed,
        observed_at_once=replace(observed, found_at_once=True),
    )


@dataclass(frozen=True)
class Coded:
    """One draw of one group's fates, ready to be coded for any method."""

    observations: Observations
    design: Design
    outcome: Outcome
    codings: Codings
    fates: pd.DataFrame

    def histories(self, coding: Coding) -> Histories:
        return build_histories(self.fates, self.outcome.evidence, self.observations.tracks, coding)

    def without_emigrants(self) -> "Coded":
        return replace(self, fates=self.fates[self.fates["fate"] != "emigrated"])


def to_sample(
    histories: Histories, design: Design, method: str, covariates: pd.DataFrame | None = None
) -> Sample:
    """The m-arrays, with interval lengths in mean steps, so that rates are per step."""
    marks = [own.replace("D", "0") if method == "pooled-z" else own for own in histories.marks]
    whole_days = design.interval_days.astype(float)
    is_used = (histories.carried > 0) & (histories.days_at_risk > 0)
    days = np.divide(histories.days_at_risk, histories.carried, out=whole_days, where=is_used)
    return grouped_sample(
        multistate_array if method == "multistate" else m_array,
        marks,
        np.ones(len(marks)),
        pd.DataFrame() if covariates is None else covariates,
        days / STEP_DAYS[design.step],
        design.occasions,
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
                f"{study.files['tags']}: {len(missing)} fish, such as {missing[0]!r}, have no "
                f"{name}, which the model {model} needs. Fill it in, or leave them out with "
                "[study] include."
            )
    return covariates


def draws_of(outcome: Outcome, observations: Observations) -> list[pd.DataFrame]:
    """A scenario's draws, in each of which fish that may have left unheard did or did not."""
    if not any((fates["censor"] == "maybe").any() for fates in outcome.draws):
        return outcome.draws
    settings = observations.study.settings
    random = np.random.default_rng(settings.study.seed)
    draws = outcome.draws if len(outcome.draws) > 1 else outcome.draws * settings.estimates.draws
    return [_settle(fates, outcome.evidence["deaf_share"], random) for fates in draws]


def _settle(
    fates: pd.DataFrame, deaf_share: pd.Series, random: np.random.Generator
) -> pd.DataFrame:
    """Draw leavers at the odds among settled fish, allowing for how few of those there are."""
    counts = [(fates["fate"] == "emigrated").sum(), n_vanished(fates)]
    leaving, vanishing = random.gamma(np.array(counts) + 0.5)
    chance = leaving * deaf_share / (leaving * deaf_share + vanishing)
    left = (fates["censor"] == "maybe") & (random.random(len(fates)) < chance)
    return fates.assign(
        fate=fates["fate"].mask(left, "emigrated"), censor=fates["censor"].mask(left, "date")
    )


def n_vanished(fates: pd.DataFrame) -> int:
    """Lost fish that are taken for dead."""
    return int((fates["fate"].isin(DEATHS) & fates["lost"]).sum())
