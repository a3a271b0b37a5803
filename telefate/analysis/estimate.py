"""Every estimate of a study: each scenario, each group of fish, each method."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from telefate.analysis.ages_and_growth import from_ages_and_growth
from telefate.analysis.assumptions.table import (
    ASSUMPTION_COLUMNS,
    assumption_warnings,
    cautions,
    tested_assumptions,
)
from telefate.analysis.assumptions.verdicts import Basis
from telefate.analysis.by_year import YEARLY_COLUMNS, tally_by_rules, yearly_table
from telefate.analysis.candidates import FIT_STATISTICS, SUPPORTING_DRAWS, Rows, candidate_rows
from telefate.analysis.draws import Draw, ScenarioAnalysis, fish_groups
from telefate.analysis.fate_probabilities import fate_probabilities
from telefate.analysis.fitting import check_model, fit_leading_model
from telefate.analysis.goodness import GOODNESS_COLUMNS, goodness_findings, goodness_table
from telefate.analysis.ledger import ledger, uncounted_deaths
from telefate.analysis.methods import MULTISTATE, method_by_rules
from telefate.analysis.multistate import assumption_findings
from telefate.analysis.occasions import occasion_findings
from telefate.analysis.records.fates import ledger_by_record
from telefate.analysis.records.fitting import FittedRecords
from telefate.analysis.records.rates import tally
from telefate.analysis.records.results import record_findings, record_rows
from telefate.analysis.samples import can_be_fitted
from telefate.analysis.summary import (
    SUMMARY_COLUMNS,
    Headline,
    disagreements,
    extrapolation,
    headline,
    no_headline,
)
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
    "yearly": ["scenario", "group", *YEARLY_COLUMNS],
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
    """The result tables by name, and what to say of them.

    Attributes
    ----------
    probabilities : by fish, from `fate_probabilities`.
    counted : by scenario and fish, the `LEDGER_COLUMNS`.
    """

    tables: dict[str, pd.DataFrame]
    probabilities: pd.DataFrame
    counted: pd.DataFrame
    findings: list[Finding]


@dataclass
class _GroupEstimates:
    first_draw: Draw
    headline: Headline
    rows: list[Rows]
    findings: list[Finding] = field(default_factory=list)

    @property
    def fitted(self) -> FittedRecords | None:
        return self.headline.records[0] if self.headline.records else None


def analyses_of(observations: Observations, scenarios: Scenarios) -> list[ScenarioAnalysis]:
    """Each scenario, ready to be fitted. Those that give the same sample share its fit."""
    baseline = ScenarioAnalysis.of(observations, scenarios.baseline)
    return [baseline, *map(baseline.of_other, scenarios.others)]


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
    rows, findings, of_all_fish = [], [], {}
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
                of_all_fish[analysis.scenario.name] = found
            if analysis.is_baseline and can_be_fitted(found.first_draw):
                # A group's fit replaces that of all fish.
                probabilities = fate_probabilities(found.first_draw).combine_first(probabilities)

    without_fates = [rows_of_returns_alone(returns)] if returns else []
    for more_rows, more_findings in [*without_fates, from_ages_and_growth(study)]:
        rows += [one.assign(scenario=BASELINE, group=ALL_FISH) for one in more_rows]
        findings += more_findings

    baseline = of_all_fish[BASELINE]
    counted = {name: _ledger_of(found) for name, found in of_all_fish.items()}
    assumptions = tested_assumptions(Basis(baseline.first_draw, baseline.fitted))
    tables = {name: _stacked(rows, name) for name in _COLUMNS}
    tables["summary"]["caution"] = cautions(tables["summary"], assumptions)
    tables["assumptions"] = assumptions[ASSUMPTION_COLUMNS]

    said_of_study = {analysis.occasions.z_only_reason for analysis in analyses}
    findings = [
        *assumption_warnings(assumptions),
        *record_findings(analyses[0]),
        *findings,
        *extrapolation(baseline.headline.window),
        *uncounted_deaths(baseline.first_draw.fates, counted[BASELINE]),
        *_withheld_rates(tables["summary"], said_of_study),
        *_unconverged_models(tables["models"]),
        *goodness_findings(tables["goodness"], study.settings.estimates.c_hat),
    ]
    by_scenario = pd.concat(counted, names=["scenario", "fish"])
    return Estimates(tables, probabilities, by_scenario, list(dict.fromkeys(findings)))


def _estimate_group(
    analysis: ScenarioAnalysis, fish: pd.Index, returns: StudyReturns | None, headline_only: bool
) -> _GroupEstimates:
    draws = analysis.draws(fish)
    first_draw = draws[0]
    if not can_be_fitted(first_draw):
        rates = no_headline(_TOO_SHORT)
        return _GroupEstimates(first_draw, rates, [Rows("summary", rates.table)])
    rates = headline(analysis, draws, analysis.scenario.fates.loc[fish], restarts=True)
    found = _GroupEstimates(first_draw, rates, [Rows("summary", rates.table)])
    withheld = set(rates.table.loc[rates.table["estimate"].isna(), "parameter"])
    if not withheld >= set("FMZ"):
        found.rows.append(Rows("yearly", _yearly(draws, rates, withheld)))
    if headline_only:
        return found

    if rates.records and not withheld >= set("FMZ"):
        found.rows += record_rows(analysis, rates.records, withheld)
    found.rows += candidate_rows(analysis, draws, has_headline=rates.records is None)
    if "Z" not in withheld:
        curves, about_curves = survival_curves(first_draw)
        found.rows.append(Rows("survival", curves))
        found.findings += about_curves if analysis.is_baseline else []
    if analysis.is_baseline:
        _add_checks_of_fit(found)
    if returns:
        rows, why_none = joint_rows(returns, analysis, draws, rates.table)
        found.rows += rows
        found.findings += why_none
    return found


def _yearly(draws: list[Draw], rates: Headline, withheld: set[str]) -> pd.DataFrame:
    settings = draws[0].analysis.study.settings
    if rates.records:
        fits = rates.records[:SUPPORTING_DRAWS]
        tallies = [tally(fitted, settings.estimates.c_hat) for fitted in fits]
    else:
        tallies = [tally_by_rules(draw) for draw in draws[:SUPPORTING_DRAWS]]
    return yearly_table(tallies, settings.seasons, withheld)


def _ledger_of(found: _GroupEstimates) -> pd.DataFrame:
    if found.headline.records is None:
        return ledger(found.first_draw)
    return ledger_by_record(found.first_draw, found.fitted)


def _add_checks_of_fit(found: _GroupEstimates) -> None:
    """Tests of fit, and the view of a model that makes other assumptions than the headline."""
    draw, summary = found.first_draw, found.headline.table
    occasions = draw.analysis.occasions
    found.rows.append(Rows("goodness", goodness_table(draw)))
    if found.fitted:
        per_year = fit_leading_model(draw, method_by_rules(occasions)).per_year
        found.findings += disagreements(per_year, "Taking the rules' fates as certain", summary)
        return
    fit, per_year = fit_leading_model(draw, MULTISTATE)
    found.findings += assumption_findings(fit, occasions)
    found.findings += disagreements(per_year, "The multistate model", summary)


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
