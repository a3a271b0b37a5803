"""`telefate check`: every problem in a study's inputs."""

import re
from dataclasses import replace

import typer

import telefate
from telefate.cli.cluster import Scheduler, Workers
from telefate.cli.study import DataFolder, StudyPath
from telefate.problems import Finding


def check(
    study: StudyPath, data: DataFolder = None, workers: Workers = None, scheduler: Scheduler = None
) -> None:
    """List every problem in a study's inputs, and what became of each row of its logs."""
    with telefate.workers(workers, scheduler=scheduler):
        table = telefate.check(study, data=data)
    last_cause = None
    for row in table.to_dict("records"):
        finding = Finding(**row)
        # One setting can spoil every log of a kind, and is explained once.
        cause = finding.check == "unreadable_log" and re.sub(r"'\d[^']*'", "", finding.message)
        if cause and cause == last_cause:
            print(f"  {replace(finding, message='the same')}")
        else:
            print(f"{finding.severity} [{finding.check}] {finding}")
        last_cause = cause
    n_errors, n_warnings = ((table["severity"] == kind).sum() for kind in ("error", "warning"))
    print(f"{n_errors} error(s), {n_warnings} warning(s).")
    raise typer.Exit(2 if n_errors else 0)
