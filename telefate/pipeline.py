"""The stages joined: a study folder to results."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas as pd

from telefate import __version__
from telefate.analysis.estimate import estimate_study
from telefate.analysis.multistate import with_chances
from telefate.analysis.sensitivity.assess import assess
from telefate.checks.review import check_record
from telefate.checks.stations import stations_on_land
from telefate.fates.evidence import open_case
from telefate.fates.rules import RuleSet, load_rules
from telefate.fates.scenarios import judge_scenarios
from telefate.fates.tables import fate_findings, fate_tables
from telefate.geometry.array import Layout
from telefate.geometry.roles import build_layout
from telefate.ingest.reduce import read_record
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
    case, outcomes = inputs.case, inputs.outcomes
    estimates = estimate_study(case, outcomes, headline_only=headline_only)
    findings = [
        *estimates.findings,
        *fate_findings(case, outcomes[0]),
        *findings,
        *stations_on_land(case.study, case.layout),
        *check_record(case, inputs.record),
    ]
    tables = fate_tables(case, outcomes)
    return inputs, Results(
        **tables | {"fates": with_chances(tables["fates"], estimates.chances)},
        **estimates.tables,
        exits=_exit_table(inputs.layout),
        account=inputs.record.account,
        checks=check_table(findings),
        sensitivity=assess(case, outcomes, quick=True) if len(estimates.tables["models"]) else None,
        manifest=_manifest(inputs, outcomes[0].rules),
        _inputs=inputs,
    )


def judge(path: str | Path, data: str | Path | None) -> tuple[Inputs, list[Finding]]:
    """A study read, and its fish given their fates under each scenario."""
    study = load_study(Path(path), data=Path(data) if data else None)
    rules = load_rules(study)  # before the logs, so that a slip in the settings costs no wait
    layout = build_layout(study)
    record = read_record(study, layout)
    case = open_case(study, layout, record)
    outcomes, findings = judge_scenarios(case, rules)
    findings += [*study.findings, *case.layout.findings, *record.findings]
    return Inputs(study, case.layout, record, case, outcomes), findings


def _exit_table(layout: Layout) -> pd.DataFrame:
    days = (layout.deaf["end"] - layout.deaf["start"]) / pd.Timedelta(days=1)
    by_exit = days.groupby(layout.deaf["exit"]).sum()
    return layout.exits.assign(deaf_days=layout.exits["exit"].map(by_exit).fillna(0.0))


def check_table(findings: list[Finding]) -> pd.DataFrame:
    ordered = sorted(findings, key=lambda finding: _SEVERITIES.index(finding.severity))
    table = pd.DataFrame(map(asdict, ordered), columns=[field.name for field in fields(Finding)])
    return table.astype({"row": "Int64"})[["severity", "check", "file", "row", "message"]]


def _manifest(inputs: Inputs, rules: RuleSet) -> dict[str, Any]:
    study = inputs.study
    hashes = {path: file_hash(path) for path in (*study.inputs, rules.path)} | inputs.record.inputs
    return {
        "format": RESULTS_FORMAT,
        "telefate_version": __version__,
        "version": __version__,
        "seed": study.settings.study.seed,
        "settings": study.settings.model_dump(mode="json"),
        "thresholds": rules.thresholds,
        "inputs": {study.name_of(path): sha256 for path, sha256 in hashes.items()},
    }
