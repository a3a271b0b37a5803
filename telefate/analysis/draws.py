"""One scenario made ready for the models, and each draw of its fates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, Self, TypeVar

import pandas as pd

from telefate.analysis.imputation import imputed_fates
from telefate.analysis.occasions import Occasions, choose_occasions
from telefate.fates.at_risk import FishAtRisk, fish_at_risk
from telefate.fates.histories import Coding, Histories, build_histories, long_silence
from telefate.fates.observations import Observations
from telefate.fates.scenarios import ScenarioFates
from telefate.study.settings import EstimatesSection
from telefate.study.study import Study
from telefate.vocabulary import (
    ALL_FISH,
    BASELINE,
    RECEIVERS_ONLY,
    REWARD_TAGS,
    SEARCHES,
    CountsAs,
    StudyKind,
)

T = TypeVar("T")
_FOUND_DEAD: dict[StudyKind, CountsAs | None] = {
    SEARCHES: "natural_death",
    REWARD_TAGS: "harvested",
    RECEIVERS_ONLY: None,
}


@dataclass(frozen=True)
class Codings:
    """The ways in which a study's fates become encounter histories.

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


def _codings(observations: Observations, occasions: Occasions, probation_days: float) -> Codings:
    known_fate = Coding(
        occasions.edges,
        probation_days,
        _FOUND_DEAD[occasions.study_kind],
        long_silence=long_silence(observations.tracks.values(), occasions.edges),
    )
    observed = replace(
        known_fate, found_dead="natural_death", censor_absence=False, marks_places=True
    )
    return Codings(
        known_fate,
        found_at_once=replace(known_fate, found_at_once=True),
        apparent=replace(known_fate, found_dead=None, censor_absence=False),
        observed=observed,
        observed_at_once=replace(observed, found_at_once=True),
    )


@dataclass(frozen=True)
class ScenarioAnalysis:
    """What all the fits to one scenario share.

    Attributes
    ----------
    baseline : the study's fates by its own rules.
    n_draws : how many draws are made of whatever is drawn.
    fits : those made so far. Draws and scenarios that give the same sample share a fit.
    """

    observations: Observations
    scenario: ScenarioFates
    baseline: ScenarioFates
    occasions: Occasions
    codings: Codings
    n_draws: int
    fits: dict[tuple[object, ...], Any] = field(default_factory=dict)

    @classmethod
    def of(cls, observations: Observations, scenario: ScenarioFates) -> Self:
        """The analysis of a study's baseline."""
        occasions = choose_occasions(observations, scenario.rules)
        codings = _codings(observations, occasions, scenario.rules.thresholds["probation_days"])
        n_draws = observations.study.settings.estimates.draws
        return cls(observations, scenario, scenario, occasions, codings, n_draws)

    def of_other(self, scenario: ScenarioFates) -> Self:
        """That of another scenario of the same study."""
        return replace(self.of(self.observations, scenario), baseline=self.baseline, fits=self.fits)

    @property
    def study(self) -> Study:
        return self.observations.study

    @property
    def settings(self) -> EstimatesSection:
        return self.study.settings.estimates

    @property
    def is_baseline(self) -> bool:
        return self.scenario.name == BASELINE

    def with_at_most(self, n_draws: int) -> Self:
        return replace(self, n_draws=min(n_draws, self.n_draws))

    def draws(self, fish: pd.Index | None = None) -> list["Draw"]:
        """Each draw of the fates of these fish, or of all."""
        imputed = imputed_fates(self.scenario, self.n_draws, self.study.settings.study.seed)
        return [Draw(self, fates if fish is None else fates.loc[fish]) for fates in imputed]


@dataclass(frozen=True)
class Draw:
    """Some fish with every fate settled. `ScenarioFates` gives the columns of `fates`."""

    analysis: ScenarioAnalysis
    fates: pd.DataFrame
    _worked_out: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    def histories(self, coding: Coding) -> Histories:
        if coding not in self._worked_out:
            evidence, tracks = self.analysis.scenario.evidence, self.analysis.observations.tracks
            self._worked_out[coding] = build_histories(self.fates, evidence, tracks, coding)
        return self._worked_out[coding]

    def fish_at_risk(self) -> list[FishAtRisk]:
        """The fish that are not excluded."""
        if FishAtRisk not in self._worked_out:
            evidence, coding = self.analysis.scenario.evidence, self.analysis.codings.known_fate
            everyone = fish_at_risk(self.fates, evidence, coding.probation_days, coding.edges[0])
            self._worked_out[FishAtRisk] = everyone
        return self._worked_out[FishAtRisk]

    def without_dropped_emigrants(self) -> Self:
        """Less the emigrants, if the study asks to drop them rather than censor them."""
        if self.analysis.settings.emigrants != "drop":
            return self
        return replace(self, fates=self.fates[self.fates["fate"] != "emigrated"])


def once_per_draw(work: Callable[[Draw], T]) -> Callable[[Draw], T]:
    @wraps(work)
    def remembered(draw: Draw) -> T:
        if work not in draw._worked_out:
            draw._worked_out[work] = work(draw)
        return draw._worked_out[work]

    return remembered


def fish_groups(study: Study) -> Iterator[tuple[str, pd.Index]]:
    """All fish, and then each group of `[estimates] by`, with their names."""
    yield ALL_FISH, pd.Index(study.fish["fish"])
    yield from groups_by_setting(study)


def groups_by_setting(study: Study) -> Iterator[tuple[str, pd.Index]]:
    if not (by := study.settings.estimates.by):
        return
    fish = study.fish.set_index("fish")
    values = fish.loc[fish["included"], by].replace("", None)
    for value, members in values.groupby(values, dropna=False):
        if pd.isna(value):
            yield f"no {by}", members.index
        else:
            yield f"{value:g}" if isinstance(value, float) else str(value), members.index
