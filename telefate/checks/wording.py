"""Findings about rows of the user's tables, kept to a readable number."""

from dataclasses import replace

import pandas as pd

from telefate.problems import Finding, listed
from telefate.study.periods import to_local
from telefate.study.study import Study

_MOST_APART = 3


def file_of(study: Study, section: str) -> str:
    """The name of one of the study's tables; empty if it has none."""
    return study.name_of(study.files[section]) if section in study.files else ""


def date_of(day: float, study: Study) -> str:
    """A time in days, as the study's calendar date."""
    return f"{to_local(pd.Series([day]), study.zone)[0]:%Y-%m-%d}"


def summarised(
    named: list[tuple[str, Finding]], what: str, remedy: str, *, of_fish: int = 0
) -> list[Finding]:
    """Many warnings of one check become one, followed by a note for each with its row.

    `what` follows their count, as in "65 fish were never heard". If each is about one fish,
    `of_fish` is the number that it could have been about.
    """
    warned = [(name, finding) for name, finding in named if finding.severity == "warning"]
    share = len(warned) / of_fish if of_fish else 0.0
    if len(warned) <= _MOST_APART:
        return [replace(finding, fish_share=share) for _, finding in named]
    count = f"{len(warned):,} of {of_fish:,}" if of_fish else f"{len(warned):,}"
    names = listed(list(dict.fromkeys(name for name, _ in warned)))
    message = (
        f"{count} {what}: {names}. {remedy} Each has its row in checks.csv and in "
        "`telefate check --all`."
    )
    summary = replace(warned[0][1], message=message, row=None, fish_share=share)
    return [summary, *(replace(finding, severity="info") for _, finding in named)]
