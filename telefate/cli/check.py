"""`telefate check`: every problem in a study's inputs."""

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
    previous = None
    for row in table.to_dict("records"):
        finding = Finding(**row)
        # One setting can spoil every log of a kind, and is explained once.
        is_repeat = previous is not None and finding.message == previous.message
        if is_repeat and finding.check == "unreadable_log":
            print(f"  {replace(finding, message='the same')}")
        else:
            print(f"{finding.severity} [{finding.check}] {finding}")
        previous = finding
    n_errors, n_warnings = ((table["severity"] == kind).sum() for kind in ("error", "warning"))
    print(f"{n_errors} error(s), {n_warnings} warning(s).")
    raise typer.Exit(2 if n_errors else 0)
