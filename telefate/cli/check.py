"""`telefate check`: every problem in a study's inputs."""

import typer

from telefate.cli.study import DataFolder, StudyPath
from telefate.problems import Finding


def check(study: StudyPath, data: DataFolder = None) -> None:
    """List every problem in a study's inputs, and what became of each row of its logs."""
    from telefate import pipeline

    table = pipeline.check(study, data=data)
    for row in table.to_dict("records"):
        finding = Finding(**row)
        print(f"{finding.severity} [{finding.check}] {finding}")
    n_errors, n_warnings = ((table["severity"] == kind).sum() for kind in ("error", "warning"))
    print(f"{n_errors} error(s), {n_warnings} warning(s).")
    raise typer.Exit(2 if n_errors else 0)
