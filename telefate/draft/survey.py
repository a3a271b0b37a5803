"""What each file in a folder holds, judged by its content."""

import tomllib
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import pandas as pd

from telefate.draft.heard import hand_fixes, summarise
from telefate.draft.lines import DraftMapping, as_text, ask_date_order, offer
from telefate.draft.sample import on_disk
from telefate.ingest.logs.parse import Options, Parsed, parse_file
from telefate.ingest.logs.profiles import built_in_profiles, mapping_profile
from telefate.ingest.logs.sources import find_files, reason_to_skip
from telefate.ingest.store.index import STORE_FOLDER
from telefate.models.tag_returns.table_formats import holds_tag_returns
from telefate.problems import InputError
from telefate.study.deployments import STATIONS
from telefate.study.files import SITE_SUFFIXES
from telefate.study.log_settings import LogMapping
from telefate.study.reports import REPORTS
from telefate.study.table_formats import TableFormat, could_be_table, recognise
from telefate.study.tags import TAGS
from telefate.tables.header import column_key
from telefate.tables.read import top_rows
from telefate.tables.write import exported_files

SECTIONS = ("tags", "stations", "reports", "overrides", "ages")
STATION_HEADER = "Station Name"
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg", ".qmd", ".sbn", ".sbx")


@dataclass(frozen=True)
class Candidate:
    """A table that could serve a section of study.toml. Names start from the folder.

    It `is_named_only` if nothing but the file's name says so, and `is_mapped` if its contents do.
    """

    section: str
    name: str
    sheet: str | None = None
    table_format: TableFormat | None = None
    is_named_only: bool = False
    is_mapped: bool = False


@dataclass
class Survey:
    """Files by name. `logs` gives format and rows; `damaged` says what is wrong."""

    tables: list[Candidate] = field(default_factory=list)
    maps: list[str] = field(default_factory=list)
    logs: dict[str, tuple[str, int]] = field(default_factory=dict)
    heard: list[pd.DataFrame] = field(default_factory=list)
    without_timezone: list[str] = field(default_factory=list)
    binaries: list[str] = field(default_factory=list)
    tag_returns: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    damaged: dict[str, InputError] = field(default_factory=dict)
    fixes: list[pd.DataFrame] = field(default_factory=list)
    mappings: list[DraftMapping] = field(default_factory=list)
    doubts_date_order: bool = False

    def claim(self, table: Candidate) -> None:
        """Give a table its role, in place of any that its name suggested."""
        self.forget(table.name)
        self.tables.append(table)

    def forget(self, name: str) -> None:
        self.damaged.pop(name, None)
        self.unknown = [other for other in self.unknown if other != name]
        self.tag_returns = [other for other in self.tag_returns if other != name]
        self.tables = [t for t in self.tables if not (t.name == name and t.is_named_only)]

    def add_logs(self, parsed: Parsed) -> None:
        self.binaries += parsed.binaries
        for log in parsed.logs:
            self.logs[log.name] = log.format, log.rows
            self.heard.append(summarise(log))
            self.fixes.append(hand_fixes(log))


def survey_folder(folder: Path) -> Survey:
    survey, written = Survey(), set(exported_files(folder))
    for path in find_files(["."], folder):
        name = path.relative_to(folder).as_posix()
        if name.split("/")[0] in ("results", STORE_FOLDER) or reason_to_skip(name, ()):
            continue
        if path in written:
            continue
        if path.suffix.lower() in (*SITE_SUFFIXES, *_SHAPEFILE_PARTS):
            survey.maps.append(name)
        elif tables := _known_tables(path, name):
            survey.tables += tables
        else:
            # Logs come first, since a network's extract has every column of a station table.
            survey.add_logs(_parse(path, name, survey))
            refused = name in survey.unknown or name in survey.damaged
            if refused and (tables := _own_tables(path, name)):
                survey.tables += tables
                survey.unknown = [other for other in survey.unknown if other != name]
                survey.damaged.pop(name, None)
            elif name in survey.unknown and could_be_table(path) and holds_tag_returns(path):
                survey.unknown.remove(name)
                survey.tag_returns.append(name)
    return survey


def _known_tables(path: Path, name: str) -> list[Candidate]:
    """The tables in known formats, and any of telefate's own on the workbook's other sheets."""
    try:
        found = recognise(path) if could_be_table(path) else []
    except InputError:
        return []
    known = [
        Candidate(table.table_format.section, name, table.sheet, table.table_format)
        for table in found
    ]
    sheets = [None, *(table.sheet for table in found)]
    if not known:
        return []
    return known + [table for table in _own_tables(path, name) if table.sheet not in sheets]


def _own_tables(path: Path, name: str) -> list[Candidate]:
    """The tables that have telefate's names for their columns or, failing that, for the file."""
    if not could_be_table(path):
        return []
    stem = path.name.lower().partition(".")[0]
    tables = []
    with suppress(InputError):
        for sheet, cells in top_rows(path):
            if section := _own_section(set(map(column_key, cells)), (sheet or stem).lower()):
                tables.append(Candidate(section, name, sheet))
    named = (
        [Candidate(stem, name, is_named_only=True)] if stem in SECTIONS and "/" not in name else []
    )
    return list(dict.fromkeys(tables)) or named


def _own_section(keys: set[str], title: str) -> str:
    """The section whose own column names these are, if any."""
    if keys >= set(REPORTS.required):
        return "overrides" if "reason" in keys or "override" in title else "reports"
    if keys >= set(TAGS.required):
        return "tags"
    # A log of an unknown format may give a station and a position too, but has a tag in each row.
    if keys >= set(STATIONS.required) and not any(
        "transmitter" in key or key in ("fish", "tag") for key in keys
    ):
        return "stations"
    return "ages" if keys == {"age", "count"} else ""


def read_mapped_logs(folder: Path, survey: Survey, mapping: DraftMapping) -> None:
    """Read logs by a drafted mapping, and ask in it for what they leave unsaid."""
    for name in mapping.files:
        survey.forget(name)
    survey.mappings.append(mapping)
    for file in dict.fromkeys(on_disk(folder, name) for name in mapping.files):
        # An archive's other members have been dealt with.
        others = [name for name in (*survey.unknown, *survey.logs) if name.startswith(f"{file}/")]
        while file not in survey.damaged:
            settings = LogMapping(**tomllib.loads(as_text(mapping.lines, in_trial=True)))
            profiles = [mapping_profile(settings, folder / "study.toml")]
            try:
                options = replace(_options(), profiles=profiles, ignore=others)
                survey.add_logs(parse_file(folder / file, file, options))
                break
            except InputError as error:
                if error.check == "no_timezone" and not settings.timezone:
                    note = f"in place of this example, the zone of {file}, which states none"
                    asked = offer("timezone", "America/New_York", note, "EDIT")
                    mapping.lines.append(replace(asked, trial='timezone = "UTC"'))
                elif error.check == "date_order" and not settings.date_order:
                    mapping.lines.append(ask_date_order(file))
                    survey.doubts_date_order = True
                else:
                    survey.damaged[file] = error


@cache
def _options() -> Options:
    """A run needs no station name from a receiver's own log, but a draft does."""
    profiles = [
        profile.model_copy(update={"columns": {"station": [STATION_HEADER]} | profile.columns})
        for profile in built_in_profiles()
    ]
    return Options("[downloads] in study.toml", in_study=True, profiles=profiles)


def _parse(path: Path, name: str, survey: Survey) -> Parsed:
    """Parse a file, leaving out the members of an archive that are no logs."""
    options = _options()
    while True:
        try:
            return parse_file(path, name, options)
        except InputError as error:
            if error.check == "no_timezone" and not options.timezone:
                # The draft needs only the days. It gives the user a place to state the zone.
                survey.without_timezone.append(name)
                options = replace(options, timezone="UTC")
            elif error.check == "unknown_format" and error.file not in options.ignore:
                survey.unknown.append(error.file)
                options = replace(options, ignore=[*options.ignore, error.file])
            else:
                survey.damaged[name] = error
                return Parsed()
