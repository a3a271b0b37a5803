"""Give the tables and logs that have the user's own columns their place in a draft."""

import tomllib
from contextlib import suppress
from pathlib import Path

import pandas as pd

from telefate.draft.choose import Choice
from telefate.draft.column import Column
from telefate.draft.heard import join_heard
from telefate.draft.lines import Line, as_text, as_toml, offer, setting
from telefate.draft.log_mapping import log_mapping, mapping_by_station
from telefate.draft.report_mapping import find_reports, report_lines
from telefate.draft.roles import Roles, find_roles
from telefate.draft.sample import Sample, sample_files
from telefate.draft.station_mapping import (
    StationRoles,
    station_lines,
    station_roles,
    stations_by_headers,
)
from telefate.draft.survey import Candidate, Survey, read_mapped_logs
from telefate.draft.tag_mapping import TagRoles, tag_lines, tag_roles, tags_by_headers
from telefate.problems import InputError
from telefate.study.mapping import read_mapped
from telefate.study.settings import TagSource
from telefate.study.tags import TAGS

_SECTIONS = ("tags", "stations", "reports")
_MISTAKEN = ("bad_date", 2)


def add_mappings(folder: Path, survey: Survey, choices: dict[str, Choice]) -> None:
    """Add to the survey the logs that a mapping can read, and to the choices such tables."""
    samples = _samples(folder, survey, choices)
    roles = find_roles(samples, join_heard(survey.heard))
    tags, stations = _tags(roles, samples), _stations(roles, samples)
    for log in roles.logs:
        read_mapped_logs(folder, survey, log_mapping(log, tags, stations))
    if stations and stations.lacks_serials:
        survey.mappings += mapping_by_station(folder, survey.logs)

    if stations:
        _choose("stations", stations.sample, station_lines(stations), samples, survey, choices)
        if stations.joined:
            survey.claim(Candidate("stations", stations.joined.table.file, is_mapped=True))
    if tags is None:
        return
    _choose("tags", tags.sample, tag_lines(tags), samples, survey, choices)
    _read_tags(folder, choices["tags"])
    choices["tags"].headers = [column.name for column in tags.sample.labels]

    taken = [tags.sample]
    if stations:
        taken += [stations.sample, *([stations.joined.table] if stations.joined else [])]
    spare = [sample for sample in roles.tables(samples, "reports") if sample not in taken]
    last_heard = _last_heard(join_heard(survey.heard), tags)
    reports = find_reports(spare, tags, last_heard)
    # A network's own column of recaptures is read with its table.
    if reports and not (reports.sample is tags.sample and choices["tags"].table_format):
        lines = report_lines(reports, tags, last_heard)
        _choose("reports", reports.sample, lines, samples, survey, choices)
        choices["reports"].headers = [column.name for column in reports.sample.labels]
        if names := [column.name for column in reports.other_names]:
            choices["tags"].lines.append(setting("other_names", names, "as the reports give them"))


def _samples(folder: Path, survey: Survey, choices: dict[str, Choice]) -> list[Sample]:
    """Every table that could have a role. One in a known format has telefate's names already."""
    networks = [
        Sample([choice.file], choice.table.cells, len(choice.table.cells), choice.sheet, section)
        for section, choice in choices.items()
        if choice.table_format and choice.table
    ]
    own = [
        table
        for table in survey.tables
        if table.section in _SECTIONS and not table.table_format
        if table.is_named_only or not choices[table.section].table_format
    ]
    # A log whose first row is unreadable only shares some names with a known format.
    mistaken = [n for n, error in survey.damaged.items() if (error.check, error.row) == _MISTAKEN]
    unknown = [*survey.unknown, *survey.tag_returns, *mistaken]
    samples = sample_files(folder, [*unknown, *(table.name for table in own)])
    for sample in samples:
        for table in own:
            if (table.name, table.sheet) == (sample.file, sample.sheet or table.sheet):
                sample.section = "" if table.is_named_only else table.section
    # A workbook's other sheets may have roles that need no mapping.
    others = {(t.name, t.sheet) for t in survey.tables if t not in own}
    return networks + [sample for sample in samples if (sample.file, sample.sheet) not in others]


def _tags(roles: Roles, samples: list[Sample]) -> TagRoles | None:
    if link := roles.to_tags:
        by_hand = any(log.to_tags is link and log.place is None for log in roles.logs)
        return tag_roles(link, by_hand)
    return tags_by_headers(roles.tables(samples, "tags"))


def _stations(roles: Roles, samples: list[Sample]) -> StationRoles | None:
    candidates = roles.tables(samples, "stations")
    if roles.to_stations:
        return station_roles(roles.to_stations, candidates)
    return stations_by_headers(candidates)


def _choose(
    section: str,
    table: Sample,
    lines: list[Line],
    samples: list[Sample],
    survey: Survey,
    choices: dict[str, Choice],
) -> None:
    before = choices.get(section)
    if before and before.table_format:
        return
    if table.section:
        # Telefate's own names mean what they say.
        own = [f"columns.{name.lower()} " for name in table.cells if name.lower() != "transmitter"]
        lines = [line for line in lines if not line.text.startswith((*own, "where "))]
    else:
        survey.claim(Candidate(section, table.file, table.sheet, is_mapped=True))
        lines = [*_twin_lines(table, samples), *lines, *_clock_lines(table)]
    rivals = [t.name for t in survey.tables if t.section == section and not t.is_named_only]
    others = [name for name in rivals if name != table.file] if table.section else []
    choices[section] = Choice(table.file, table.sheet, others=others, lines=lines)


def _twin_lines(table: Sample, samples: list[Sample]) -> list[Line]:
    """A table that is kept by year would otherwise be read in part."""
    note = "has the same columns, and is not read. If it has other rows, put both in one file"
    return [
        Line(f"# {as_toml(' '.join(filter(None, [other.file, other.sheet])))}", note, "EDIT")
        for other in samples
        if other is not table and tuple(other.cells) == tuple(table.cells)
    ]


def _clock_lines(table: Sample) -> list[Line]:
    local = [moment for moment in table.moments if moment.has_clock and not moment.states_zone]
    if not local:
        return []
    if all("utc" in moment.name.lower() for moment in local):
        return [setting("timezone", "UTC", "as the header says")]
    return [offer("timezone", "UTC", "these times state no zone, and are read in the study's")]


def _read_tags(folder: Path, tags: Choice) -> None:
    """The releases give the study's start."""
    if tags.table is None:
        source = TagSource(sheet=tags.sheet, **tomllib.loads(as_text(tags.lines)))
        # The finished draft is checked, and its errors are told then.
        with suppress(InputError):
            tags.table = read_mapped(folder / tags.file, source, TAGS, "UTC")


def _last_heard(heard: pd.DataFrame, tags: TagRoles) -> pd.Series:
    """By fish, as the tag table spells them."""
    if tags.link is None:
        return pd.Series(dtype="datetime64[us]")
    passed = heard[heard["passed"] > 0]
    names = passed["transmitter"].where(passed["transmitter"] != "", passed["fish"])
    listed = Column("", names.astype("str")).found_in(tags.link.listed)
    last = passed["last"].dt.tz_localize(None).groupby(listed).max()
    return last.reindex(tags.link.listed.cells).set_axis(tags.fish.cells).groupby(level=0).max()
