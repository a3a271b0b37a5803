"""What a study's design can estimate, and over which occasions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from telefate.fates.evidence import Observations
from telefate.fates.rules import RuleSet
from telefate.problems import Finding
from telefate.study.covariates import by_period
from telefate.study.periods import STEP_DAYS, build_periods, to_days
from telefate.study.settings import Step
from telefate.study.study import Study

_FEWEST_OCCASIONS = 4
_MOST_OCCASIONS = 300

NO_SEARCHES = (
    "Vanishing cannot be read as harvest in this study: {cause}, so a fish that died of natural "
    "causes out of a receiver's range vanishes too. The design cannot separate F from M and "
    "supports Z only; a fate of 'harvested' that no report backs means only 'lost'."
)
NO_REPORTS = (
    "These rules take harvest from reports, and none says 'harvested'. The design cannot separate "
    "F from M and supports Z only; a fate of 'natural_death' for a vanished fish means only 'lost'."
)


@dataclass(frozen=True)
class Design:
    """How a study is estimated.

    Attributes
    ----------
    name : `searches` (Hightower's model), `reward`, or `receivers` (Z only).
    periods : all of the study's, numbered from 1: first_day, days, start, end, the factors t,
        month, year, season and search, and the study's covariates.
    n_occasions : how many of them are modelled.
    limit : why F and M cannot be separated, if they cannot.
    """

    name: str
    step: Step
    periods: pd.DataFrame
    n_occasions: int
    limit: str
    findings: list[Finding]

    @cached_property
    def occasions(self) -> pd.DataFrame:
        return self.periods[: self.n_occasions]

    @cached_property
    def first_day(self) -> np.datetime64:
        return np.datetime64(self.occasions["first_day"].iloc[0], "D")

    @cached_property
    def interval_days(self) -> np.ndarray:
        """The calendar length of each interval: that of the period which starts it."""
        return self.occasions["days"].to_numpy()[:-1]

    @cached_property
    def period_edges(self) -> np.ndarray:
        return np.append(to_days(self.periods["start"]), to_days(self.periods["end"])[-1])

    @property
    def edges(self) -> np.ndarray:
        return self.period_edges[: self.n_occasions + 1]


def choose_design(observations: Observations, rules: RuleSet) -> Design:
    study, searches = observations.study, observations.effort.searches
    step = _model_step(study)
    periods = build_periods(study, step)
    starts, ends = to_days(periods["start"]), to_days(periods["end"])
    # A dead tag passes for a live fish until it has lain still long enough, and, away from the
    # receivers, until a second search. Occasions too late for that would hide natural deaths.
    n_heard = int((starts <= observations.effort.end - rules.thresholds["still_days"]).sum())
    repeated = searches[searches <= searches.max(initial=0) - rules.thresholds["search_still_days"]]
    n_searched = min(n_heard, int((starts <= repeated.max(initial=-np.inf)).sum()))

    name, limit = _by_effort(study, rules, len(searches), n_searched > n_heard / 2)
    findings = [Finding("warning", "design", limit)] if limit else []
    if name == "reward":
        message = (
            f"F assumes that {study.settings.estimates.reporting_rate:.0%} of harvests were "
            "reported ([estimates] reporting_rate). If fewer were, F is too low and M too high. "
            "M also holds tag failure and any emigration that no receiver heard."
        )
        findings.append(Finding("warning", "reporting_rate", message))
    if step != study.settings.study.step:
        message = (
            f"The models step by {step}: by {study.settings.study.step} they would have under "
            f"{_FEWEST_OCCASIONS} or over {_MOST_OCCASIONS} occasions."
        )
        findings.append(Finding("info", "model_step", message))
    n = n_searched if name == "searches" and n_searched > n_heard / 2 else n_heard
    searched = np.searchsorted(searches, ends) > np.searchsorted(searches, starts)
    occasions = periods.assign(
        t=periods["first_day"].dt.strftime("%Y-%m-%d"),
        month=periods["first_day"].dt.strftime("%Y-%m-01"),
        year=periods["first_day"].dt.year,
        search=np.where(searched, "searched", "not searched"),
    )
    if study.covariates is not None:
        measured = by_period(study.covariates, periods)
        occasions = occasions.join(measured[measured.columns.difference(occasions.columns)])
    return Design(name, step, occasions.set_axis(periods.index + 1), max(n, 1), limit, findings)


def _by_effort(study: Study, rules: RuleSet, search_days: int, enough: bool) -> tuple[str, str]:
    """The design's name and, if it supports Z only, the reason."""
    stated = study.settings.estimates.design
    if stated == "receivers":
        return stated, "The study file sets the design to 'receivers', which supports Z only."
    if stated:
        return stated, ""
    if rules.file.harvest == "reported":
        has_harvest = (study.reports["fate"] == "harvested").any()
        return ("reward", "") if has_harvest else ("receivers", NO_REPORTS)
    if enough:
        return "searches", ""
    cause = (
        "searches for dead tags were not repeated into the second half of the study"
        if search_days
        else "the logs hold no hand-tracking searches for dead tags"
    )
    advice = ' If nearly all harvests were reported, set [rules] use = "reward".'
    return "receivers", NO_SEARCHES.format(cause=cause) + (advice if len(study.reports) else "")


def _model_step(study: Study) -> Step:
    """The study's step, or the nearest that gives a workable number of occasions."""
    steps = list(STEP_DAYS)
    own = steps.index(study.settings.study.step)
    for step in sorted(steps, key=lambda step: abs(steps.index(step) - own)):
        if _FEWEST_OCCASIONS <= len(build_periods(study, step)) <= _MOST_OCCASIONS:
            return step
    return steps[own]
