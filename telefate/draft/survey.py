"""What each file in a folder holds, judged by its content."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from telefate.draft.heard import summarise
from telefate.ingest.parse import Options, Parsed, parse_file
from telefate.ingest.sources import find_files, reason_to_skip
from telefate.ingest.store import STORE_FOLDER
from telefate.problems import InputError
from telefate.study.deployments import STATIONS
from telefate.study.files import SITE_SUFFIXES
from telefate.study.layouts import TableLayout, could_be_table, recognise
from telefate.study.reports import REPORTS
from telefate.study.tags import TAGS
from telefate.tables.header import column_key
from telefate.tables.read import top_rows

SECTIONS = ("tags", "stations", "reports", "overrides", "ages")
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg", ".qmd", ".sbn", ".sbx")
_OPTIONS = Options("[downloads] in study.toml", in_study=True)


@dataclass(frozen=True)
class Candidate:
    """A table that could serve a section of study.toml. Names start from the folder."""

    section: str
    name: str
    sheet: str | None = None
    layout: TableLayout | None = None


@dataclass
class Survey:
    """Files by name. `logs` gives format and rows; `damaged` says what is wrong."""

    tables: list[Candidate] = field(default_factory=list)
    maps: list[str] = field(default_factory=list)
    logs: dict[str, tuple[str, int]] = field(default_factory=dict)
    heard: list[pd.DataFrame] = field(default_factory=list)
    zoneless: list[str] = field(default_factory=list)
    binaries: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    damaged: dict[str, str] = field(default_factory=dict)


def survey_folder(folder: Path) -> Survey:
    survey = Survey()
    for path in find_files(["."], folder):
        name = path.relative_to(folder).as_posix()
        if name.split("/")[0] in ("results", STORE_FOLDER) or reason_to_skip(name, ()):
            continue
        if path.suffix.lower() in (*SITE_SUFFIXES, *_SHAPEFILE_PARTS):
            survey.maps.append(name)
        elif tables := _tables_in(path, name):
            survey.tables += tables
        else:
            _read_logs(path, name, survey)
    return survey


def _tables_in(path: Path, name: str) -> list[Candidate]:
    if not could_be_table(path):
        return []
    try:
        known = [Candidate(t.layout.section, name, t.sheet, t.layout) for t in recognise(path)]
        rows = list(top_rows(path))
    except InputError:
        return []
    stem = path.name.lower().partition(".")[0]
    own = {
        Candidate(section, name, sheet): None
        for sheet, cells in rows
        if (section := _own_section(set(map(column_key, cells)), (sheet or stem).lower()))
        and sheet not in [table.sheet for table in known]
    }
    # A table may have telefate's name for the file and the user's own for its columns.
    named = [Candidate(stem, name)] if stem in SECTIONS and "/" not in name else []
    return [*known, *own] or named


def _own_section(keys: set[str], title: str) -> str:
    """The section whose own column names these are, if any."""
    if keys >= set(REPORTS.required):
        return "overrides" if "reason" in keys or "override" in title else "reports"
    if keys >= set(TAGS.required):
        return "tags"
    # A log may give a station and a position too, but has a tag in each row.
    if keys >= set(STATIONS.required) and not any(
        "transmitter" in key or key in ("fish", "tag") for key in keys
    ):
        return "stations"
    return "ages" if keys == {"age", "count"} else ""


def _read_logs(path: Path, name: str, survey: Survey) -> None:
    parsed = _parse(path, name, survey)
    survey.binaries += parsed.binaries
    for log in parsed.logs:
        survey.logs[log.name] = log.format, log.rows
        survey.heard.append(summarise(log))


def _parse(path: Path, name: str, survey: Survey) -> Parsed:
    """Parse a file, leaving out the members of an archive that are no logs."""
    options = _OPTIONS
    while True:
        try:
            return parse_file(path, name, options)
        except InputError as error:
            member, _, why = str(error).partition(": ")
            if "Set `timezone`" in why and not options.timezone:
                # The draft needs only the days. It gives the user a place to state the zone.
                survey.zoneless.append(name)
                options = replace(options, timezone="UTC")
            elif why.endswith(options.or_ignore) and member not in options.ignore:
                survey.unknown.append(member)
                options = replace(options, ignore=[*options.ignore, member])
            else:
                survey.damaged[name] = str(error)
                return Parsed()
