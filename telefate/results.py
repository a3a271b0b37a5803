"""What a run gives."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from telefate.analysis.sensitivity.result import TABLES as SENSITIVITY_TABLES
from telefate.analysis.sensitivity.result import Sensitivity
from telefate.fates.observations import Observations
from telefate.fates.scenarios import Scenarios
from telefate.study.study import Study

TABLES = (
    "summary", "fates", "history", "changes", "estimates", "models", "m_arrays", "evidence",
    "survival", "goodness", "exits", "account", "checks", "yearly", "assumptions", "ledger",
    "tag_account",
)  # fmt: skip


@dataclass(frozen=True, repr=False)
class Results:
    """The result files of a study as DataFrames, each named after its file.

    Attributes
    ----------
    summary : pandas.DataFrame
        Scenario, group, parameter (F, M, Z, E), estimate, se, lower, upper, method, flag, note,
        and caution (the assumptions in doubt that bear on the rate).
        Rates are per year, with 95% confidence intervals; the group of all fish is "all".
    fates : pandas.DataFrame
        Scenario, fish, fate, date, rule, evidence, review, review_reason, last_heard, last_place,
        chance (the share of a scenario's draws with this fate), cause; the model's p_alive,
        p_natural_death, p_harvested, p_emigrated and p_dead, p_note (what they assume), and
        whether it disagrees; counted and not_counted_because.
    yearly : pandas.DataFrame
        Scenario, group, year, parameter (F, M, Z, S, exploitation, and F_open and so on by
        season), estimate, se, lower, upper, fish, fish_years, events, days (covered), flag.
    assumptions : pandas.DataFrame
        Assumption, verdict (holds, doubtful, fails or untestable), evidence, effect, remedy.
    ledger : pandas.DataFrame
        Scenario, of (all fish, or a kind of death), counted, not_counted_because, n.
    history : pandas.DataFrame
        Scenario, fish, period (its first day), state, detections, rule; from each release on.
    changes : pandas.DataFrame
        Scenario, fish, baseline, fate, chance: every fate that a scenario may change.
    estimates : pandas.DataFrame
        Scenario, group, method, model, parameter, label, estimate, se, lower, upper, unit, flag.
    models : pandas.DataFrame
        Scenario, group, method, model, log_likelihood, n_parameters, aicc, delta_aicc, weight,
        converged, note (what the model cannot estimate).
    m_arrays : pandas.DataFrame
        Scenario, group, method, released, outcome, occasion, count.
    evidence : pandas.DataFrame
        Fish, then every piece of evidence that the rules can read.
    survival : pandas.DataFrame
        Scenario, group, curve, date, at_risk, events, estimate, se, lower, upper.
    goodness : pandas.DataFrame
        Scenario, group, test, model, statistic, df, p, c_hat.
    exits : pandas.DataFrame
        Exit, stations, width_m, gap_m, closed, deaf_days.
    account : pandas.DataFrame
        What became of the rows of each log.
    tag_account : pandas.DataFrame
        Fish, transmitter, delay_s, delay_from, max_lag_s, rows, used, false, set_aside: each
        tag's lag in the false-detection filter, and what became of its distinct rows.
    checks : pandas.DataFrame
        Severity, check, file, row, message.
    sensitivity : Sensitivity or None
        How far the rates depend on the fates; None where no model was fitted.
    manifest : dict
        Version, settings, seed and the hashes of the inputs.
    since_last : pandas.DataFrame or None
        Fish, before, before_date, fate, date, rule: the baseline fates that differ from those
        that this run replaced; None if it replaced none.
    folder : Path or None
        Where the files are: beside the folder that was asked for, if another program held that.

    Examples
    --------
    >>> results = telefate.run("my-study")
    >>> fates = results.fates.query("scenario == 'baseline'")
    >>> to_review = fates.loc[fates["review"], ["fish", "fate", "review_reason"]]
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
    _observations: Observations
    _scenarios: Scenarios
    since_last: pd.DataFrame | None = None
    yearly: pd.DataFrame = field(default_factory=pd.DataFrame)
    assumptions: pd.DataFrame = field(default_factory=pd.DataFrame)
    ledger: pd.DataFrame = field(default_factory=pd.DataFrame)
    tag_account: pd.DataFrame = field(default_factory=pd.DataFrame)
    _no_record_model_because: str = ""
    folder: Path | None = None

    def __repr__(self) -> str:
        return self.summary.drop(columns="note").round(3).to_string(index=False)

    def _repr_html_(self) -> str:
        return self.summary.round(3).to_html(index=False, na_rep="")


def tables_of(results: Results) -> dict[str, pd.DataFrame]:
    """Each table of a run, by the name of its file."""
    tables = {name: getattr(results, name) for name in TABLES}
    if results.sensitivity is not None:
        for name in SENSITIVITY_TABLES:
            tables[f"sensitivity_{name}"] = getattr(results.sensitivity, name)
    return tables


# Figures, the report and exports need more of a run than its tables. They ask for it through
# these, since an attribute of `Results` would be public for good.


def observations_of(results: Results) -> Observations:
    return results._observations


def scenarios_of(results: Results) -> Scenarios:
    return results._scenarios


def no_record_model_because(results: Results) -> str:
    """Empty if the study has a record model, whether or not that gives the headline."""
    return results._no_record_model_because


def study_of(results: Results) -> Study:
    return results._observations.study


def residences_of(results: Results) -> pd.DataFrame:
    """`ReducedDetections` gives the columns."""
    return results._observations.detections.residences
