"""The errors of a study's inputs: raised at once for a run, or gathered for `check`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from telefate.checks.priority import by_priority
from telefate.problems import Finding, InputError, located
from telefate.study.study import name_in

CHECK_COLUMNS = ["severity", "check", "file", "row", "message"]


@dataclass
class Gathered:
    """What has been found so far.

    Attributes
    ----------
    keeps_going : whether an error ends only the part of the work that it is in.
    folders : an error's file is named from the first of these that holds it.
    """

    keeps_going: bool
    folders: list[Path] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    @property
    def errors(self) -> list[Finding] | None:
        """The list for a reader that can go on past a faulty row or file; None if it must not."""
        return self.findings if self.keeps_going else None

    @property
    def has_errors(self) -> bool:
        return any(finding.severity == "error" for finding in self.findings)

    @contextmanager
    def part(self, check: str) -> Iterator[None]:
        """One part of the work. checks.csv lists all its errors as `check`.

        An error that is raised keeps any more exact name that it has.
        """
        try:
            with located(check=check):
                yield
        except InputError as error:
            if not self.keeps_going:
                raise
            for finding in error.findings:
                self.findings.append(replace(self._named(finding), check=check))

    def skip(self, what: str, until: str) -> None:
        message = f"Not checked: {what}. Check again when {until}."
        self.findings.append(Finding("warning", "not_checked", message))

    def _named(self, finding: Finding) -> Finding:
        file = Path(finding.file)
        return replace(finding, file=name_in(file, self.folders)) if file.is_absolute() else finding


def check_table(findings: list[Finding], verdicts: Mapping[str, str] | None = None) -> pd.DataFrame:
    """The rows of checks.csv, those that matter most first. `verdicts` are the assumptions'."""
    ordered = by_priority(findings, verdicts or {})
    rows = [
        (found.severity, found.check, found.file, found.row, found.within_row) for found in ordered
    ]
    return pd.DataFrame(rows, columns=CHECK_COLUMNS).astype({"row": "Int64"})
