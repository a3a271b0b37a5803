"""A table of checks as people read it: each cause once."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from telefate.checks.priority import WHAT_WAS_READ
from telefate.problems import Finding, TelefateWarning, listed

MOST_LINES = 5
_MOST_TABLES = 20


class Cause(NamedTuple):
    """The findings of one check and severity, as lines of text."""

    severity: str
    check: str
    lines: list[str]

    def first_lines(self, most: int) -> list[str]:
        if len(self.lines) <= most + 1:
            return self.lines
        rest = (
            f"There are {len(self.lines) - most:,} more like this ({self.check}), in checks.csv "
            "and from `telefate check --all`."
        )
        return [*self.lines[:most], rest]


def findings_of(checks: pd.DataFrame) -> list[Finding]:
    return [
        Finding(one.severity, one.check, one.message, one.file, None if is_whole else int(one.row))
        for one, is_whole in zip(
            checks.fillna({"file": ""}).itertuples(), checks["row"].isna(), strict=True
        )
    ]


def causes_of(checks: pd.DataFrame) -> list[Cause]:
    """In the table's order. What is said of several files or rows is said once."""
    grouped: dict[tuple[str, str], dict[str, list[Finding]]] = {}
    for finding in findings_of(checks):
        by_message = grouped.setdefault((finding.severity, finding.check), {})
        by_message.setdefault(finding.message, []).append(finding)
    return [
        Cause(severity, check, [*map(_said_once, by_message.values())])
        for (severity, check), by_message in grouped.items()
    ]


def _said_once(alike: list[Finding]) -> str:
    places = [one.file if one.row is None else f"{one.file} (row {one.row})" for one in alike]
    places = list(dict.fromkeys(filter(None, places)))
    if len(places) <= 1:
        return str(alike[0])
    return str(replace(alike[0], file=listed(places), row=None))


def what_was_read(checks: pd.DataFrame) -> list[Cause]:
    """The files and columns that were used, the count of fish, and the account of rows."""
    causes = causes_of(checks[checks["check"].isin(WHAT_WAS_READ) & (checks["severity"] == "info")])
    return [cause._replace(lines=cause.first_lines(_MOST_TABLES)) for cause in causes]


def warn_of(checks: pd.DataFrame) -> None:
    """One warning for each cause, at the line that made the public call."""
    for cause in causes_of(checks[checks["severity"] == "warning"]):
        warnings.warn("\n  ".join(cause.first_lines(MOST_LINES)), TelefateWarning, stacklevel=3)
