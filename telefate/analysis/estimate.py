"""Every estimate of a study: each scenario, each group of fish, each method."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from telefate.analysis.ages_and_growth import from_ages_and_growth
from telefate.analysis.candidates import FIT_STATISTICS, SUPPORTING_DRAWS, Rows, candidate_rows
from telefate.analysis.draws import Draw, ScenarioAnalysis, fish_groups
from telefate.analysis.fate_probabilities import fate_probabilities
from telefate.analysis.fitting import check_model, fit_leading_model
from telefate.analysis.goodness import GOODNESS_COLUMNS, goodness_findings, goodness_table
from telefate.analysis.methods import MULTISTATE
from telefate.analysis.multistate import assumption_findings, disagreements
from telefate.analysis.occasions import occasion_findings
from telefate.analysis.samples import can_be_fitted
from telefate.analysis.summary import SUMMARY_COLUMNS, headline, no_headline
from telefate.analysis.survival import survival_curves
from telefate.analysis.tag_returns import StudyReturns, joint_rows, rows_of_returns_alone
from telefate.fates.observations import Observations
from telefate.fates.scenarios import Scenarios
from telefate.problems import Finding, located
from telefate.study.study import Study
from telefate.vocabulary import ALL_FISH, BASELINE

_KEYS = ["scenario", "group", "method"]
_INTERVAL = ["estimate", "se", "lower", "upper"]
_COLUMNS = {
    "summary": ["scenario", "group", *SUMMARY_COLUMNS],
    "estimates": [*_KEYS, "model", "parameter", "label", *_INTERVAL, "unit", "flag"],
    "models": [*_KEYS, "model", *FIT_STATISTICS, "delta_aicc", "weight", "converged", "note"],
    "m_arrays": [*_KEYS, "released", "outcome", "occasion", "count"],
    "goodness": ["scenario", "group", *GOODNESS_COLUMNS],
    "survival": ["scenario", "group", "curve", "date", "at_risk", "events", *_INTERVAL],
}

_TOO_SHORT = (
    "No fish was followed from one occasion to the next. The models leave out each fish's "
    "`probation_days` and the last `still_days`; a short study needs a shorter step or thresholds."
)


class Estimates(NamedTuple):
    """The result tables by name, each fish's `fate_probabilities`, and what to say of them."""

    tables: dict[str, pd.DataFrame]
    probabilities: pd.DataFrame
    findings: list[Finding]


@dataclass
class _GroupEstimates:
    rows: list[Rows]
    findings: list[Finding] = field(default_factory=list)
    probabilities: pd.DataFrame = field(default_factory=pd.DataFrame)


def analyses_of(observations: Observations, scenarios: Scenarios) -> list[ScenarioAnalysis]:
    """Each scenario, ready to be fitted. Those that give the same sample share its fit."""
    fits: dict = {}
    return [replace(ScenarioAnalysis.of(observations, one), fits=fits) for one in scenarios]


def check_asked_model(analyses: list[ScenarioAnalysis], model: str) -> None:
    """Refuse one of `[estimates] models` if any scenario or group could not fit it."""
    for analysis in analyses:
        for _, fish in fish_groups(analysis.study):
            for draw in filter(can_be_fitted, analysis.draws(fish)[:SUPPORTING_DRAWS]):
                with located(analysis.study.path, "[estimates] models"):
                    check_model(draw, model)


def estimate_study(
    study: Study,
    analyses: list[ScenarioAnalysis],
    returns: StudyReturns | None,
    *,
    headline_only: bool = False,
) -> Estimates:
    rows, findings = [], []
    probabilities = pd.DataFrame(index=study.fish["fish"])
    for analysis in analyses:
        findings += occasion_findings(analysis.occasions, study)
        for group, fish in fish_groups(study):
            # Tag returns are of no group, so they join the telemetry of all fish.
            to_join = returns if group == ALL_FISH else None
            found = _estimate_group(analysis, fish, to_join, headline_only)
            rows += [one.assign(scenario=analysis.scenario.name, group=group) for one in found.rows]
            if group == ALL_FISH:
                findings += found.findings
            # A group's fit replaces that of all fish.
            probabilities = found.probabilities.combine_first(probabilities)

    without_fates = [rows_of_returns_alone(returns)] if returns else []
    for more_rows, more_findings in [*without_fates, from_ages_and_growth(study)]:
        rows += [one.assign(scenario=BASELINE, group=ALL_FISH) for one in more_rows]
        findings += more_findings

    tables = {name: _stacked(rows, name) for name in _COLUMNS}
    said_of_study = {analysis.occasions.z_only_reason for analysis in analyses}
    findings += _withheld_rates(tables["summary"], said_of_study)
    findings += _unconverged_models(tables["models"])
    findings += goodness_findings(tables["goodness"], study.settings.estimates.c_hat)
    return Estimates(tables, probabilities, list(dict.fromkeys(findings)))


def _estimate_group(
    analysis: ScenarioAnalysis, fish: pd.Index, returns: StudyReturns | None, headline_only: bool
) -> _GroupEstimates:
    draws = analysis.draws(fish)
    first_draw = draws[0]
    if not can_be_fitted(first_draw):
        return _GroupEstimates([Rows("summary", no_headline(_TOO_SHORT))])
    summary = headline(analysis, draws, analysis.scenario.fates.loc[fish], restarts=True)
    found = _GroupEstimates([Rows("summary", summary)])
    if headline_only:
        return found

    found.rows += candidate_rows(analysis, draws)
    if summary.set_index("parameter")["estimate"].notna()["Z"]:
        curves, about_curves = survival_curves(first_draw)
        found.rows.append(Rows("survival", curves))
        found.findings += about_curves if analysis.is_baseline else []
    if analysis.is_baseline:
        _add_checks_of_fit(found, first_draw, summary)
    if returns:
        rows, why_none = joint_rows(returns, analysis, draws, summary)
        found.rows += rows
        found.findings += why_none
    return found


def _add_checks_of_fit(found: _GroupEstimates, draw: Draw, summary: pd.DataFrame) -> None:
    """Tests of fit, and the multistate model's view of the rates and of each fish."""
    found.rows.append(Rows("goodness", goodness_table(draw)))
    fit, per_year = fit_leading_model(draw, MULTISTATE)
    found.findings += assumption_findings(fit, draw.analysis.occasions)
    found.findings += disagreements(per_year, summary)
    if fit.converged:
        found.probabilities = fate_probabilities(draw, fit)


def _stacked(rows: list[Rows], table: str) -> pd.DataFrame:
    frames = [one.frame for one in rows if one.table == table] or [pd.DataFrame()]
    return pd.concat(frames, ignore_index=True).reindex(columns=_COLUMNS[table])


def _withheld_rates(summary: pd.DataFrame, already_said: set[str]) -> list[Finding]:
    findings = []
    withheld = summary[summary["estimate"].isna() & (summary["parameter"] != "E")]
    for reason, rows in withheld.groupby("note", sort=False):
        if reason not in already_said:
            names = ", ".join(rows["parameter"].unique())
            groups = ", ".join(rows["group"].unique())
            message = f"No estimate of {names} (group: {groups}). {reason}"
            findings.append(Finding("warning", "not_estimable", message))
    return findings


def _unconverged_models(models: pd.DataFrame) -> list[Finding]:
    return [
        Finding(
            "warning",
            "not_converged",
            f"{row.method} {row.model} did not converge (scenario {row.scenario!r}, group "
            f"{row.group!r}), so it has no estimates and no weight.",
        )
        for row in models[models["converged"].eq(False)].itertuples()
    ]
