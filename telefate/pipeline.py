"""The stages joined: a study folder to results."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas as pd

from telefate import __version__
from telefate.analysis.estimate import estimate_study
from telefate.analysis.multistate import with_chances
from telefate.analysis.sensitivity.assess import assess
from telefate.checks.review import check_logs
from telefate.checks.stations import stations_on_land
from telefate.fates.evidence import gather_observations
from telefate.fates.rules import RuleSet, load_rules
from telefate.fates.scenarios import judge_scenarios
from telefate.fates.tables import fate_findings, fate_tables
from telefate.geometry.array import ReceiverArray
from telefate.geometry.roles import build_array
from telefate.ingest.reduce import reduce_downloads
from telefate.ingest.store.index import file_hash
from telefate.problems import Finding
from telefate.results import Inputs, Results
from telefate.study.load import load_study

RESULTS_FORMAT = 1
_SEVERITIES = ("error", "warning", "info")


def analyse(
    study: str | Path, data: str | Path | None = None, *, headline_only: bool = False
) -> tuple[Inputs, Results]:
    """Everything that `run` works out, with nothing written."""
    inputs, findings = judge(study, data)
    observations, outcomes = inputs.observations, inputs.outcomes
    estimates = estimate_study(observations, outcomes, headline_only=headline_only)
    findings = [
        *estimates.findings,
        *fate_findings(observations, outcomes[0]),
        *findings,
        *stations_on_land(observations.study, observations.array),
        *check_logs(observations, inputs.reduced),
    ]
    tables = fate_tables(observations, outcomes)
    return inputs, Results(
        **tables | {"fates": with_chances(tables["fates"], estimates.chances)},
        **estimates.tables,
        exits=_exit_table(inputs.array),
        account=inputs.reduced.account,
        checks=check_table(findings),
        sensitivity=assess(observations, outcomes, quick=True)
        if len(estimates.tables["models"])
        else None,
        manifest=_manifest(inputs, outcomes[0].rules),
        _inputs=inputs,
    )


def judge(path: str | Path, data: str | Path | None) -> tuple[Inputs, list[Finding]]:
    """A study read, and its fish given their fates under each scenario."""
    study = load_study(Path(path), data=Path(data) if data else None)
    rules = load_rules(study)  # before the logs, so that a slip in the settings costs no wait
    array = build_array(study)
    reduced = reduce_downloads(study, array)
    observations = gather_observations(study, array, reduced)
    outcomes, findings = judge_scenarios(observations, rules)
    findings += [*study.findings, *observations.array.findings, *reduced.findings]
    return Inputs(study, observations.array, reduced, observations, outcomes), findings


def _exit_table(array: ReceiverArray) -> pd.DataFrame:
    days = (array.deaf["end"] - array.deaf["start"]) / pd.Timedelta(days=1)
    by_exit = days.groupby(array.deaf["exit"]).sum()
    return array.exits.assign(deaf_days=array.exits["exit"].map(by_exit).fillna(0.0))


def check_table(findings: list[Finding]) -> pd.DataFrame:
    ordered = sorted(findings, key=lambda finding: _SEVERITIES.index(finding.severity))
    table = pd.DataFrame(map(asdict, ordered), columns=[field.name for field in fields(Finding)])
    return table.astype({"row": "Int64"})[["severity", "check", "file", "row", "message"]]


def _manifest(inputs: Inputs, rules: RuleSet) -> dict[str, Any]:
    study = inputs.study
    hashes = {path: file_hash(path) for path in (*study.inputs, rules.path)} | inputs.reduced.inputs
    return {
        "format": RESULTS_FORMAT,
        "telefate_version": __version__,
        "version": __version__,
        "seed": study.settings.study.seed,
        "settings": study.settings.model_dump(mode="json"),
        "thresholds": rules.thresholds,
        "inputs": {study.name_of(path): sha256 for path, sha256 in hashes.items()},
    }
