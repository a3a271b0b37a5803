"""What a study can estimate, and over which occasions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from telefate.fates.observations import Observations
from telefate.fates.rule_files import RuleSet
from telefate.fates.study_kind import find_grounds
from telefate.problems import Finding
from telefate.study.covariates import by_period
from telefate.study.periods import STEP_DAYS, build_periods, day_of, to_days
from telefate.study.settings import Step
from telefate.study.study import Study
from telefate.vocabulary import REWARD_TAGS, StudyKind

_FEWEST_OCCASIONS = 4
_MOST_OCCASIONS = 300


@dataclass(frozen=True)
class Occasions:
    """The periods that the models take as occasions, and what can be estimated from them.

    Attributes
    ----------
    periods : the study's, until its data end, numbered from 1, with the columns

        - first_day, days : on the study's calendar;
        - start, end : in UTC;
        - t, month, year, season, search : the factors that models may name;
        - the study's covariates.
    count : how many of them are modelled, from the first on.
    z_only_reason : why F and M cannot be separated; empty if they can.
    """

    step: Step
    periods: pd.DataFrame
    count: int
    study_kind: StudyKind
    z_only_reason: str

    @cached_property
    def table(self) -> pd.DataFrame:
        """The modelled periods."""
        return self.periods[: self.count]

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """The period that starts each interval from one occasion to the next."""
        return self.table[:-1]

    @cached_property
    def interval_days(self) -> np.ndarray:
        return self.intervals["days"].to_numpy()

    @cached_property
    def first_day(self) -> np.datetime64:
        return np.datetime64(self.table["first_day"].iloc[0], "D")

    @property
    def window(self) -> str:
        """The dates of the modelled intervals, in words."""
        return f"{self.first_day} to {self.first_day + max(self.interval_days.sum() - 1, 0)}"

    @cached_property
    def period_edges(self) -> np.ndarray:
        """The bounds of all the periods, in days."""
        return np.append(to_days(self.periods["start"]), to_days(self.periods["end"])[-1])

    @property
    def edges(self) -> np.ndarray:
        """The bounds of the modelled periods, in days."""
        return self.period_edges[: self.count + 1]


def choose_occasions(observations: Observations, rules: RuleSet) -> Occasions:
    study, effort = observations.study, observations.effort
    grounds = find_grounds(observations, rules.harvest, rules.thresholds)
    step = _model_step(observations, grounds.judged_until)
    periods = _periods_with_data(observations, step)
    starts = to_days(periods["start"])
    count = int((starts <= grounds.judged_until).sum())  # later ones would hide natural deaths
    periods = _with_factors(periods, study, effort.searches)
    return Occasions(step, periods, max(count, 1), grounds.kind, grounds.z_only_reason)


def occasion_findings(occasions: Occasions, study: Study) -> list[Finding]:
    findings = []
    if occasions.z_only_reason:
        findings.append(Finding("warning", "design", occasions.z_only_reason))
    if occasions.study_kind == REWARD_TAGS:
        message = (
            f"F assumes that {study.settings.estimates.reporting_rate:.0%} of harvests were "
            "reported ([estimates] reporting_rate). If fewer were, F is too low and M too high. "
            "M also holds any emigration that no receiver heard, and may hold failed tags."
        )
        findings.append(Finding("warning", "reporting_rate", message))
    if occasions.step != study.settings.study.step:
        message = (
            f"The models step by {occasions.step}: by {study.settings.study.step} they would have "
            f"under {_FEWEST_OCCASIONS} or over {_MOST_OCCASIONS} occasions."
        )
        findings.append(Finding("info", "model_step", message))
    return findings


def _with_factors(periods: pd.DataFrame, study: Study, searches: np.ndarray) -> pd.DataFrame:
    n_before_start = np.searchsorted(searches, to_days(periods["start"]))
    n_before_end = np.searchsorted(searches, to_days(periods["end"]))
    table = periods.assign(
        t=periods["first_day"].dt.strftime("%Y-%m-%d"),
        month=periods["first_day"].dt.strftime("%Y-%m-01"),
        year=periods["first_day"].dt.year,
        search=np.where(n_before_end > n_before_start, "searched", "not searched"),
    )
    if study.covariates is not None:
        measured = by_period(study.covariates, periods)
        table = table.join(measured[measured.columns.difference(table.columns)])
    return table.set_axis(periods.index + 1)


def _periods_with_data(observations: Observations, step: Step) -> pd.DataFrame:
    """The study's periods until its data end, so that a mistyped end adds none."""
    study = observations.study
    periods = build_periods(study, step)
    has_begun = to_days(periods["start"]) < observations.effort.end
    periods = periods[: max(has_begun.sum(), 1)]
    if len(periods) > _MOST_OCCASIONS:  # the start may be mistyped too
        n_empty = (periods["end"] <= study.fish["released"].min()).sum()
        periods = periods[min(n_empty, len(periods) - 1) :]
    return periods.reset_index(drop=True)


def _model_step(observations: Observations, judged_until: float) -> Step:
    """The study's step, or the nearest that gives a workable number of occasions with fish."""
    study = observations.study
    steps, stated = list(STEP_DAYS), study.settings.study.step
    first_release = day_of(study.fish["released"].min())
    for step in sorted(steps, key=lambda step: abs(steps.index(step) - steps.index(stated))):
        periods = _periods_with_data(observations, step)
        starts, ends = to_days(periods["start"]), to_days(periods["end"])
        n_occasions = ((ends > first_release) & (starts <= judged_until)).sum()
        if n_occasions >= _FEWEST_OCCASIONS and len(periods) <= _MOST_OCCASIONS:
            return step
    return stated
