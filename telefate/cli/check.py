"""`telefate check`: every problem in a study's inputs."""

from dataclasses import replace
from typing import Annotated

import typer

import telefate
from telefate.cli.cluster import Scheduler, Workers
from telefate.cli.study import DataFolder, StudyPath
from telefate.problems import Finding

_MOST_NOTES = 2


def check(
    study: StudyPath,
    data: DataFolder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    show_all: Annotated[
        bool, typer.Option("--all", help="List every finding, not the first few of each cause.")
    ] = False,
) -> None:
    """List every problem in a study's inputs, and what was read and used."""
    from telefate.checks.warning import MOST_LINES, causes_of, findings_of, what_was_read

    with telefate.workers(workers, scheduler=scheduler):
        table = telefate.check(study, data=data)
    is_error = table["severity"] == "error"
    _print_each(findings_of(table if show_all else table[is_error]))
    if not show_all:
        read = {(cause.severity, cause.check): cause.lines for cause in what_was_read(table)}
        for cause in causes_of(table[~is_error]):
            most = MOST_LINES if cause.severity == "warning" else _MOST_NOTES
            lines = read.get((cause.severity, cause.check)) or cause.first_lines(most)
            print(f"{cause.severity} [{cause.check}]", "\n  ".join(lines))
    n_warnings = table.loc[table["severity"] == "warning", "check"].nunique()
    print(f"{is_error.sum()} error(s), {n_warnings} warning(s).")
    raise typer.Exit(2 if is_error.any() else 0)


def _print_each(findings: list[Finding]) -> None:
    previous = None
    for finding in findings:
        # One setting can spoil every log of a kind, and is explained once.
        is_repeat = previous is not None and finding.message == previous.message
        if is_repeat and finding.check == "unreadable_log":
            print(f"  {replace(finding, message='the same')}")
        else:
            print(f"{finding.severity} [{finding.check}] {finding}")
        previous = finding
