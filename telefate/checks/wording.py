"""Findings about rows of the user's tables, kept to a readable number."""

from dataclasses import replace

import pandas as pd

from telefate.problems import Finding, listed
from telefate.study.periods import to_local
from telefate.study.study import Study

MOST_FINDINGS = 20
_MOST_NAMES = 100


def file_of(study: Study, section: str) -> str:
    """The name of one of the study's tables; empty if it has none."""
    return study.name_of(study.files[section]) if section in study.files else ""


def date_of(day: float, study: Study) -> str:
    """A time in days, as the study's calendar date."""
    return f"{to_local(pd.Series([day]), study.zone)[0]:%Y-%m-%d}"


def capped(named: list[tuple[str, Finding]]) -> list[Finding]:
    """The first findings of one check in full, and one more that names the rest."""
    findings = [finding for _, finding in named]
    if len(named) <= MOST_FINDINGS + 1:
        return findings
    rest = named[MOST_FINDINGS:]
    names = listed([f"{name} (row {finding.row})" for name, finding in rest], _MOST_NAMES)
    worst = next((f for _, f in rest if f.severity == "warning"), rest[0][1])
    summary = replace(worst, message=f"Likewise {len(rest):,} more: {names}.", row=None)
    return [*findings[:MOST_FINDINGS], summary]
