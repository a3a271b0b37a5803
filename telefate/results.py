"""What a run gives."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from telefate.analysis.sensitivity.assess import Sensitivity
from telefate.fates.evidence import Observations
from telefate.fates.scenarios import Outcome
from telefate.geometry.array import ReceiverArray
from telefate.ingest.reduced import ReducedDetections
from telefate.study.study import Study

TABLES = (
    "summary", "fates", "history", "changes", "estimates", "models", "m_arrays", "evidence",
    "survival", "goodness", "exits", "account", "checks",
)  # fmt: skip


@dataclass(frozen=True)
class Inputs:
    """A study read up to its residences, and judged under each scenario."""

    study: Study
    array: ReceiverArray
    reduced: ReducedDetections
    observations: Observations
    outcomes: list[Outcome]


@dataclass(frozen=True, repr=False)
class Results:
    """The result files of a study as DataFrames, each named after its file.

    Attributes
    ----------
    summary : scenario, group, parameter (F, M, Z, E), estimate, se, lower, upper, method, flag,
        note. Rates are per year; the group of all fish is "all".
    fates : scenario, fish, fate, date, rule, evidence, review (bool), review_reason, last_heard,
        last_place, chance (of this fate, where a scenario draws a share).
    history : scenario, fish, period (its first day), state, detections, rule; from each fish's
        release on.
    changes : scenario, fish, baseline, fate, chance: every fate that a scenario may change.
    estimates : scenario, group, method, model, parameter, label, estimate, se, lower, upper,
        unit, flag.
    models : scenario, group, method, model, log_likelihood, n_parameters, aicc, delta_aicc,
        weight, converged, note (what the model cannot estimate).
    m_arrays : scenario, group, method, released, outcome, occasion, count.
    evidence : fish, then every piece of evidence that the rules can read.
    survival : scenario, group, curve, date, at_risk, events, estimate, se, lower, upper.
    goodness : scenario, group, test, model, statistic, df, p, c_hat.
    exits : exit, stations, width_m, gap_m, closed, deaf_days.
    account : what became of the rows of each log.
    checks : severity, check, file, row, message.
    sensitivity : how far the rates depend on the fates; None where no model was fitted.
    manifest : version, settings, seed and input hashes.
    since_last : fish, before, before_date, fate, date, rule: the baseline fates that differ from
        those that this run replaced; None if it replaced none.
    """

    summary: pd.DataFrame
    fates: pd.DataFrame
    history: pd.DataFrame
    changes: pd.DataFrame
    estimates: pd.DataFrame
    models: pd.DataFrame
    m_arrays: pd.DataFrame
    evidence: pd.DataFrame
    survival: pd.DataFrame
    goodness: pd.DataFrame
    exits: pd.DataFrame
    account: pd.DataFrame
    checks: pd.DataFrame
    sensitivity: Sensitivity | None
    manifest: dict[str, Any]
    _inputs: Inputs
    since_last: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return self.summary.drop(columns="note").round(3).to_string(index=False)

    def _repr_html_(self) -> str:
        return self.summary.round(3).to_html(index=False, na_rep="")
