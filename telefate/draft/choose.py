"""Which of a folder's tables a draft uses, and the days that it covers."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pandas as pd

from telefate.draft.lines import Line
from telefate.draft.survey import SECTIONS, Candidate, Survey
from telefate.problems import InputError
from telefate.study.deployments import STATIONS
from telefate.study.mapping import read_mapped
from telefate.study.settings import TableSource
from telefate.study.table import Table
from telefate.study.tags import TAGS, codes_in, read_releases
from telefate.tables.values import split_serial

# Releases that precede the logs by more than this began a study that these logs do not cover.
_LEAD = pd.Timedelta(days=90)


@dataclass
class Choice:
    """One section of the draft. `others` are the files that could have served instead.

    `lines` are its further settings, and `headers` the names of its columns of IDs and groups.
    """

    file: str
    sheet: str | None = None
    join: str | None = None
    table_format: str = ""
    others: list[str] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)
    table: Table | None = None


def choose_tables(survey: Survey, heard: pd.DataFrame, folder: Path) -> dict[str, Choice]:
    """For each section, the table that lists most of what the logs heard."""
    choices = {}
    for section in SECTIONS:
        candidates = [table for table in survey.tables if table.section == section]
        options = [
            _try(table, candidates, folder)
            for table in candidates
            if not (table.table_format and table.table_format.adds)
        ]
        if options:
            best = max(options, key=lambda option: _listed(option, heard))
            best.others = [option.file for option in options if option.file != best.file]
            choices[section] = best
    return choices


def _try(candidate: Candidate, beside: list[Candidate], folder: Path) -> Choice:
    table_format = candidate.table_format.name if candidate.table_format else ""
    adding = [
        other.name
        for other in beside
        if other.table_format
        and other.table_format.adds
        and other.table_format.adds.to in (table_format, "")
        if other.name != candidate.name
    ]
    choice = Choice(
        candidate.name, candidate.sheet, adding[0] if len(adding) == 1 else None, table_format
    )
    if schema := {"tags": TAGS, "stations": STATIONS}.get(candidate.section):
        join = folder / choice.join if choice.join else None
        source = TableSource(sheet=choice.sheet)
        # The finished draft is checked, and its errors are told then.
        with suppress(InputError):
            choice.table = read_mapped(folder / choice.file, source, schema, "UTC", join)
    return choice


def _listed(choice: Choice, heard: pd.DataFrame) -> tuple[int, bool]:
    """How many passed detections are of the tags, or by the receivers, that a table lists."""
    preferred = Path(choice.file).name.lower().partition(".")[0] in SECTIONS
    if choice.table is None:
        return -1, preferred
    column = "transmitter" if choice.table.section == "tags" else "receiver"
    serials = {split_serial(n)[1] for cell in choice.table.text(column) for n in codes_in(cell)}
    known = [split_serial(name)[1] in serials for name in heard[column]]
    return int(heard["passed"][known].sum()), preferred


def study_days(heard: pd.DataFrame, tags: Choice | None) -> tuple[date, date] | None:
    """From the first release, or the first detection if that is much later, to the last."""
    passed = heard[heard["passed"] > 0]
    if passed.empty:
        return None
    start, end = passed["first"].min(), passed["last"].max()
    if tags and tags.table and not tags.table.cells.empty:
        released = read_releases(tags.table)["released"]
        # Searches by hand may be months apart, and the first of them long after the releases.
        since = released.min() if passed["by_hand"].all() else start - _LEAD
        recent = released[released.between(since, end)]
        earlier = (released < since).any()
        if len(recent):
            start = min(start, recent.min()) if earlier else recent.min()
    return start.date(), end.date()
