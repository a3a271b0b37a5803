"""The stages joined: a study folder to results.

There is one way through. `run` goes all of it and stops at the first error; `check` stops before
the fitting, and gathers the errors on its way.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from telefate import __version__
from telefate.analysis.ages_and_growth import from_ages_and_growth
from telefate.analysis.draws import ScenarioAnalysis
from telefate.analysis.estimate import Estimates, analyses_of, check_asked_model, estimate_study
from telefate.analysis.fate_probabilities import with_probabilities
from telefate.analysis.ledger import ledger_totals
from telefate.analysis.records.fitting import why_no_record_model
from telefate.analysis.samples import can_be_fitted
from telefate.analysis.sensitivity.assess import assess, check_sensitivity
from telefate.analysis.tag_returns import StudyReturns, read_study_returns
from telefate.checks.fates import check_fates
from telefate.checks.gathering import Gathered, check_table
from telefate.checks.review import check_logs
from telefate.checks.stations import stations_on_land
from telefate.checks.without_tables import NEED_LOGS, check_without_tables
from telefate.fates.observations import Observations, gather_observations
from telefate.fates.pauses import heard_in_pauses
from telefate.fates.rule_files import RuleSet, load_rules
from telefate.fates.scenarios import (
    Scenarios,
    held_out_of_scenarios,
    idle_scenarios,
    judge_by_rules,
    judge_scenario,
)
from telefate.fates.tables import fate_tables
from telefate.fates.thresholds import suit_thresholds
from telefate.geometry.array import ReceiverArray
from telefate.geometry.roles import build_array
from telefate.ingest.reduce import reduce_downloads
from telefate.problems import Finding
from telefate.results import Results
from telefate.study.load import load_study
from telefate.study.study import Study
from telefate.tables.manifest import file_hash
from telefate.vocabulary import BASELINE

RESULTS_FORMAT = 1
PathLike = str | Path


class JudgedStudy(NamedTuple):
    """A study read, and its fish given their fates. `findings` come from doing so."""

    observations: Observations
    scenarios: Scenarios
    findings: list[Finding]


class _ReadyToFit(NamedTuple):
    judged: JudgedStudy
    analyses: list[ScenarioAnalysis]
    returns: StudyReturns | None


def read_study(path: PathLike, data: PathLike | None = None) -> Study:
    """The settings and tables alone, which tell where results must not go."""
    study = _read_study(path, data, Gathered(keeps_going=False))
    assert study is not None  # or an error was raised
    return study


def judge(path: PathLike, data: PathLike | None = None) -> JudgedStudy:
    """The first stages alone, for what needs fates and no rates."""
    found = Gathered(keeps_going=False)
    study = _read_study(path, data, found)
    judged = None if study is None else _judge(study, found)
    assert judged is not None  # or an error was raised
    return judged


def inspect(path: PathLike, data: PathLike | None = None) -> pd.DataFrame:
    """The rows of checks.csv that can be had without fitting, errors included."""
    found = Gathered(keeps_going=True)
    _prepare(path, data, found, headline_only=False)
    return check_table(found.findings)


def analyse(
    path: PathLike, data: PathLike | None = None, *, headline_only: bool = False
) -> Results:
    """Everything that `run` works out, with nothing written."""
    found = Gathered(keeps_going=False)
    ready = _prepare(path, data, found, headline_only)
    assert ready is not None  # or an error was raised
    (observations, scenarios, _), analyses, returns = ready
    estimates = estimate_study(observations.study, analyses, returns, headline_only=headline_only)
    tables = fate_tables(observations, scenarios) | estimates.tables
    tables["fates"] = _with_estimates(tables["fates"], estimates)
    tables["ledger"] = ledger_totals(tables["fates"])
    verdicts = dict(tables["assumptions"][["assumption", "verdict"]].to_numpy())
    has_models = len(tables["models"]) > 0
    return Results(
        **tables,
        exits=_exit_table(observations.array),
        account=observations.detections.account,
        tag_account=observations.detections.tag_account,
        checks=check_table(estimates.findings + found.findings, verdicts),
        sensitivity=assess(analyses[0], quick=True) if has_models else None,
        manifest=_manifest(observations, scenarios.baseline.rules),
        _observations=observations,
        _scenarios=scenarios,
        _no_record_model_because=why_no_record_model(analyses[0]),
    )


def headline_of(observations: Observations) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of summary.csv and fates.csv, for observations in hand; with each `given_by`."""
    study = observations.study
    rules, _ = suit_thresholds(load_rules(study), observations)
    scenarios = _judge_scenarios(observations, rules, Gathered(keeps_going=False))
    analyses = analyses_of(observations, scenarios)
    estimates = estimate_study(study, analyses, None, headline_only=True)
    fates = fate_tables(observations, scenarios)["fates"]
    fates = _with_estimates(fates, estimates)
    given_by = pd.concat([scenario.fates["given_by"] for scenario in scenarios])
    return estimates.tables["summary"], fates.assign(given_by=given_by.to_numpy())


def _with_estimates(fates: pd.DataFrame, estimates: Estimates) -> pd.DataFrame:
    """The rows of fates.csv, with each fish's probabilities and its line of the ledger."""
    fates = with_probabilities(fates, estimates.probabilities)
    return fates.join(estimates.counted, on=["scenario", "fish"])


def _prepare(
    path: PathLike, data: PathLike | None, found: Gathered, headline_only: bool
) -> _ReadyToFit | None:
    """Every stage that can refuse an input. None if an error left nothing to fit."""
    if (study := _read_study(path, data, found)) is None:
        return None
    # These come before the logs, so that a slip in them costs no wait.
    returns = None
    with found.part("bad_table"):
        from_ages_and_growth(study)
    if not headline_only:
        with found.part("bad_table"):
            returns = read_study_returns(study)
            found.findings += returns.about_tables if returns else ()
    if (judged := _judge(study, found)) is None:
        return None

    observations, scenarios, about_reading = judged
    analyses = analyses_of(observations, scenarios)
    if not headline_only:
        _check_what_is_asked(judged, analyses, found)
    found.findings += [
        *check_fates(observations, scenarios.baseline),
        *about_reading,
        *_about_receivers(observations, found),
    ]
    return _ReadyToFit(judged, analyses, returns)


def _read_study(path: PathLike, data: PathLike | None, found: Gathered) -> Study | None:
    path, data = Path(path), Path(data) if data else None
    found.folders = [(path if path.is_dir() else path.parent).resolve()]
    with found.part("bad_study"):
        study = load_study(path, data=data, errors=found.errors)
        found.folders.insert(0, study.folder)
        return study
    check_without_tables(path, data, found)
    return None


def _judge(study: Study, found: Gathered) -> JudgedStudy | None:
    rules = detections = scenarios = None
    with found.part("bad_rules"):
        rules = load_rules(study)
    array = _build_array(study, found)
    with found.part("bad_downloads"):
        detections = reduce_downloads(study, array, found.errors)
    if detections is None:
        found.findings += [*study.findings, *array.findings, *stations_on_land(study, array)]
        found.skip(NEED_LOGS, "a log matches the tag and station tables")
        return None

    observations = gather_observations(study, array, detections)
    about_reading = [*study.findings, *observations.array.findings, *detections.findings]
    about_reading += heard_in_pauses(study, detections.residences)
    if rules is not None:
        rules, about_thresholds = suit_thresholds(rules, observations)
        about_reading += about_thresholds
        with found.part("bad_rules"):
            scenarios = _judge_scenarios(observations, rules, found)
    if scenarios is None:
        found.skip("fates, reports against detections, and scenarios", "the rules can be used")
        found.findings += [*about_reading, *_about_receivers(observations, found)]
        return None
    about_scenarios = [
        *idle_scenarios(scenarios, study),
        *held_out_of_scenarios(scenarios, observations),
    ]
    return JudgedStudy(observations, scenarios, about_scenarios + about_reading)


def _build_array(study: Study, found: Gathered) -> ReceiverArray:
    """The array; without the site, if that is unusable."""
    with found.part("bad_site"):
        return build_array(study)
    found.skip("stations on land, gaps in exits and routes through water", "the site can be used")
    files = {section: file for section, file in study.files.items() if section != "site"}
    array = build_array(replace(study, files=files))
    return replace(array, findings=[one for one in array.findings if one.severity != "info"])


def _judge_scenarios(observations: Observations, rules: RuleSet, found: Gathered) -> Scenarios:
    baseline, others = judge_by_rules(BASELINE, observations, rules), []
    for scenario in observations.study.settings.scenario:
        with found.part("bad_scenario"):
            others.append(judge_scenario(scenario, baseline, observations))
    return Scenarios(baseline, others)


def _check_what_is_asked(
    judged: JudgedStudy, analyses: list[ScenarioAnalysis], found: Gathered
) -> None:
    """The study file's own models, and its questions of sensitivity."""
    settings = judged.observations.study.settings
    for model in settings.estimates.models:
        with found.part("bad_model"):
            check_asked_model(analyses, model)
    # A faulty scenario, which has been reported, would be reported again as a selection.
    has_every_scenario = len(judged.scenarios.others) == len(settings.scenario)
    if has_every_scenario and any(can_be_fitted(one.draws()[0]) for one in analyses):
        with found.part("bad_sensitivity"):
            check_sensitivity(analyses[0])


def _about_receivers(observations: Observations, found: Gathered) -> list[Finding]:
    findings = stations_on_land(observations.study, observations.array)
    if found.has_errors:
        message = "Rows and files with errors were left out, so some warnings may go with them."
        findings.append(Finding("info", "partly_checked", message))
    return findings + check_logs(observations)


def _exit_table(array: ReceiverArray) -> pd.DataFrame:
    deaf_days = (array.deaf["end"] - array.deaf["start"]) / pd.Timedelta(days=1)
    by_exit = deaf_days.groupby(array.deaf["exit"]).sum()
    return array.exits.assign(deaf_days=array.exits["exit"].map(by_exit).fillna(0.0))


def _manifest(observations: Observations, rules: RuleSet) -> dict[str, Any]:
    study = observations.study
    hashes = {path: file_hash(path) for path in (*study.inputs, *rules.paths)}
    hashes |= observations.detections.inputs
    return {
        "format": RESULTS_FORMAT,
        "telefate_version": __version__,
        "version": __version__,
        "seed": study.settings.study.seed,
        "settings": study.settings.model_dump(mode="json"),
        "thresholds": rules.thresholds,
        "inputs": {study.name_of(path): sha256 for path, sha256 in hashes.items()},
    }
