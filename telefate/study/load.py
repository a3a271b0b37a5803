"""Read a study folder into a checked `Study`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from telefate.problems import Finding, InputError, suggest
from telefate.study.ages import AGES, count_ages
from telefate.study.covariates import COVARIATES, read_covariates
from telefate.study.deployments import STATIONS, no_deployments, read_deployments
from telefate.study.far_values import check_far_values
from telefate.study.faults import as_sentence, shortened
from telefate.study.files import Finder, as_path, find_study_file
from telefate.study.mapping import Schema, read_mapped
from telefate.study.name_clashes import check_model_names, with_groups_joined
from telefate.study.pauses import find_pauses
from telefate.study.reports import (
    OVERRIDES,
    REPORTS,
    no_events,
    note_recoveries,
    read_overrides,
    read_reports,
    recoveries_in,
)
from telefate.study.settings import Settings, TableSource
from telefate.study.study import Study, name_in
from telefate.study.suspects import check_unused
from telefate.study.table import Table
from telefate.study.tags import TAGS, covariate_name, fish_table, read_releases, tag_windows
from telefate.study.transmitters import read_transmitters
from telefate.study.unread_files import unread_files
from telefate.study.usage import note_later_uses, note_usage, unused_columns
from telefate.tables.text import code_page_findings, read_bytes
from telefate.tables.toml import read_toml
from telefate.tables.values import match_ids
from telefate.vocabulary import FINAL_REPORTS

# Without these tables there is no study to check the others against.
_NEEDED = {"tags", "stations"}


@dataclass
class _Reading:
    """The tables read so far, and by section what stopped the others."""

    settings: Settings
    finder: Finder
    tables: dict[str, Table] = field(default_factory=dict)
    schemas: dict[str, Schema] = field(default_factory=dict)
    files: dict[str, Path] = field(default_factory=dict)
    failures: dict[str, list[Finding]] = field(default_factory=dict)

    @contextmanager
    def part(self, section: str) -> Iterator[None]:
        """An error in here ends the work on one section only."""
        try:
            yield
        except InputError as error:
            check = "bad_table" if section in self.files else "bad_setting"
            file = str(self.files.get(section, self.finder.study_file))
            self.failures[section] = [
                replace(finding, check=check, file=finding.file or file)
                for finding in error.findings
            ]

    def table(self, schema: Schema) -> Table | None:
        section = schema.section
        source: TableSource = getattr(self.settings, section)
        if path := self.finder.find(section, source.file):
            join = self.finder.named(source.join, f"[{section}] join") if source.join else None
            self.files[section], self.schemas[section] = path, schema
            timezone = self.settings.study.timezone
            self.tables[section] = read_mapped(path, source, schema, timezone, join)
        return self.tables.get(section)

    def named(self, finding: Finding) -> Finding:
        folders = self.finder.data, self.finder.study_file.parent
        return replace(finding, file=name_in(Path(finding.file), folders))


def load_study(
    path: Path, *, data: Path | None = None, errors: list[Finding] | None = None
) -> Study:
    """Read and check a study's settings and tables. Its logs and its site are not opened.

    Parameters
    ----------
    path : the study's folder, or its .toml file.
    data : the folder of its data files, in place of `data` under [study].
    errors : a list to take every error in the tables. The study is then made from the other
        rows, and `InputError` is raised only for what leaves none: unusable settings, tags or
        stations. Without the list, one `InputError` tells of all the errors.
    """
    path = find_study_file(Path(path))
    settings = read_toml(path, Settings)
    reading = _Reading(settings, Finder(path, _data_folder(path, settings, data)))
    study = _read_study(reading)
    faults, findings = [], [*code_page_findings(read_bytes(path), str(path))]
    findings += reading.finder.findings
    for table in reading.tables.values():
        wrong, excused = table.verdict()
        faults += wrong
        findings += excused + table.findings
    faults, fatal = shortened(faults), []
    for section, failure in reading.failures.items():
        if section in _NEEDED:
            fatal += failure
        else:
            faults += failure
    if errors is not None:
        errors += [reading.named(as_sentence(fault)) for fault in faults]
        faults = []
    if study is None or faults:
        raise InputError.of([*faults, *fatal])
    return replace(study, findings=list(dict.fromkeys(map(reading.named, findings))))


def _data_folder(path: Path, settings: Settings, data: Path | None) -> Path:
    folder = Path(data) if data is not None else path.parent / as_path(settings.study.data)
    if not folder.is_dir():
        raise InputError(
            f"there is no data folder {folder}. Correct its name; `data` under [study] starts "
            "from the folder of this file.",
            file=path,
        )
    return folder.resolve()


def _read_study(reading: _Reading) -> Study | None:
    """The study without its findings, or None if its tags or its stations are unusable."""
    settings, path = reading.settings, reading.finder.study_file
    ages = covariates = None
    with reading.part("tags"):
        fish, tags, pauses, reports, overrides = _read_fish(reading)
    with reading.part("stations"):
        deployments = _read_stations(reading)
    with reading.part("ages"):
        ages = count_ages(table) if (table := reading.table(AGES)) else None
    with reading.part("covariates"):
        covariates = read_covariates(table) if (table := reading.table(COVARIATES)) else None
    with reading.part("returns"):
        for key in ("releases", "returns", "planted"):
            if name := getattr(settings.returns, key, None):
                reading.files[key] = reading.finder.named(name, f"[returns] {key}")
    with reading.part("site"):
        if site := reading.finder.find("site", settings.site.file):
            reading.files["site"] = site
    if reading.failures.keys() & _NEEDED:
        return None
    by = None
    with reading.part("estimates"):
        by = _group_column(settings, reading.tables["tags"], fish)
    estimates = settings.estimates.model_copy(update={"by": by})
    settings = settings.model_copy(update={"estimates": estimates})
    fish = with_groups_joined(fish, reading.tables["tags"], settings)
    if covariates is not None:
        covariates = with_groups_joined(covariates, reading.tables["covariates"], settings)
    use_sensors = settings.downloads.use_sensors
    transmitters = read_transmitters(reading.tables["tags"], use_sensors=use_sensors)
    n_fish = {"tags": len(fish)} | ({} if ages is None else {"ages": ages["count"].sum()})
    _account_for_tables(reading, n_fish)
    joined = [path for table in reading.tables.values() for path in table.joined]
    study = Study(
        path=path,
        folder=reading.finder.data,
        settings=settings,
        fish=fish,
        tags=tags,
        pauses=pauses,
        transmitters=transmitters,
        deployments=deployments,
        reports=reports,
        overrides=overrides,
        ages=ages,
        files=reading.files,
        inputs=list(dict.fromkeys([path, *reading.files.values(), *joined])),
        findings=[],
        covariates=covariates,
    )
    reading.tables["tags"].note(
        "warning",
        "released_after_end",
        fish["row"][fish["released"] >= study.end],
        "fish were released after the study's end. Check their dates, and `end` under [study].",
    )
    return study


def _account_for_tables(reading: _Reading, n_fish: dict[str, int]) -> None:
    """Say what was used of the tables and of the folder, and what was not but may matter."""
    settings = reading.settings
    read = [
        (reading.tables[section], schema)
        for section, schema in reading.schemas.items()
        if section not in reading.failures
    ]
    for table, schema in read:
        note_later_uses(table, schema, settings)
    check_model_names(reading.tables, settings)
    for table, schema in read:
        unused = unused_columns(table, schema)
        check_unused(table, schema, unused, settings.study, "site" in reading.files)
        check_far_values(table, schema)
        note_usage(table, schema, n_fish.get(schema.section))
    tables = list(reading.tables.values())
    reading.finder.findings.extend(unread_files(reading.finder, tables, settings))


def _read_fish(reading: _Reading) -> tuple[pd.DataFrame, ...]:
    """The fish, their tags and pauses, and the reports and overrides about them."""
    table = reading.table(TAGS)
    assert table  # the finder insists on it
    releases = read_releases(table)
    released = releases.groupby("fish")["released"].min()
    events = {"reports": no_events(), "overrides": no_events()}
    for schema, read in ((REPORTS, read_reports), (OVERRIDES, read_overrides)):
        with reading.part(schema.section):
            if about := reading.table(schema):
                events[schema.section] = read(about, table, released)
    events["reports"] = _with_recoveries(reading, events["reports"], released)
    unsure = _with_unread_events(reading, released.index)
    tags, reused = tag_windows(table, releases, pd.concat(events, ignore_index=True), unsure)
    fish = fish_table(table, releases, reused, reading.settings.study.include)
    reports, overrides = (
        frame[frame["fish"].isin(fish["fish"])].reset_index(drop=True) for frame in events.values()
    )
    tags = tags[~tags["row"].isin(table.bad)].reset_index(drop=True)
    return fish, tags, find_pauses(table, releases, tags, reading.settings), reports, overrides


def _with_recoveries(reading: _Reading, reports: pd.DataFrame, released: pd.Series) -> pd.DataFrame:
    """The reports, and those in the tag table. How a fish ended is for the former to say."""
    tags, fate = reading.tables["tags"], reading.settings.tags.recovered_as
    table = recoveries_in(tags, fate)
    if table is None or reading.settings.reports.file is False:
        return reports
    ended = reports["fish"][reports["fate"].isin(FINAL_REPORTS)]
    told = [name is not None for name in match_ids(table.cells["fish"], ended)]
    table.cells = table.cells[~pd.Series(told, table.cells.index, dtype=bool)]
    reading.tables["recoveries"] = table
    reading.files.setdefault("reports", tags.path)
    both = pd.concat([reports, read_reports(table, tags, released).assign(in_tags=True)])
    note_recoveries(table, fate)
    return both.sort_values(["fish", "time", "fate"], ignore_index=True)


def _with_unread_events(reading: _Reading, fish: pd.Index) -> list[str]:
    """The fish whose reports or overrides are not all known."""
    if reading.failures:
        return list(fish)
    others = [table for section, table in reading.tables.items() if section != "tags"]
    names = [name for table in others if table.faults for name in table.set_aside.get("fish", ())]
    return [name for name in match_ids(names, fish) if name]


def _read_stations(reading: _Reading) -> pd.DataFrame:
    source = reading.settings.stations
    if table := reading.table(STATIONS):
        return read_deployments(table, source.range_m)
    if source.file is None:
        message = (
            "There is no stations table, so only hand tracking is used. Add stations.csv, or "
            "name the table with `file` under [stations]; if there is none, set file = false."
        )
        file = str(reading.finder.study_file)
        reading.finder.findings.append(Finding("warning", "no_stations", message, file))
    return no_deployments()


def _group_column(settings: Settings, tags: Table, fish: pd.DataFrame) -> str | None:
    """`by`, spelled as the fish table spells it."""
    if settings.estimates.by is None:
        return None
    setting = "[estimates] by"
    column = covariate_name(tags.column_named(settings.estimates.by, setting))
    if column not in fish:
        others = [name for name in tags.cells if name not in TAGS.names]
        remedy = suggest(column, others) if others else "Add a column of groups to the tags."
        message = f"{column!r} describes a tag, not a group of fish. {remedy}"
        raise InputError(message, setting=setting)
    return column
