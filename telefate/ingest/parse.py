"""Parse one file of the downloads: each thing in it becomes a log, a finding or an error."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from telefate.ingest.cells import Cells, as_utf8, head_lines, text_cells, workbook_cells
from telefate.ingest.log import Clock, Log, read_log
from telefate.ingest.profiles import Profile, built_in_profiles, matches
from telefate.ingest.sources import BINARY_SUFFIXES, Source, is_note, open_file, reason_to_skip
from telefate.problems import Finding, InputError
from telefate.tables.header import column_key, find_header
from telefate.tables.text import code_page_findings


@dataclass(frozen=True)
class Options:
    """What logs may leave unsaid, and where the user says it (`setting`, for messages).

    `timezone` is for logs that state none. It replaces a zone that a profile only assumes if it
    was given for these very files, and not `in_study`, where it is meant for a few of many.
    """

    setting: str
    in_study: bool = False
    timezone: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    ignore: Sequence[str] = ()
    profiles: Sequence[Profile] = ()

    @property
    def or_ignore(self) -> str:
        return " If it is not needed, list it in `[downloads] ignore`." if self.in_study else ""


@dataclass
class Parsed:
    """What one file holds, which depends on nothing but that file, its name and the options.

    `binaries` names the binary logs in it, which are harmless if another file is their export.
    """

    logs: list[Log] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    binaries: list[str] = field(default_factory=list)


def parse_file(path: Path, name: str, options: Options) -> Parsed:
    parsed = Parsed()
    for source in open_file(path, name, options.ignore):
        if _is_binary(source, options):
            parsed.binaries.append(source.name)
        elif isinstance(result := _read_source(source, options), Log):
            parsed.logs.append(result)
            parsed.findings += result.findings
        else:
            parsed.findings.append(result)
    return parsed


def _is_binary(source: Source, options: Options) -> bool:
    by_suffix = source.file.suffix.lower() in BINARY_SUFFIXES
    return (by_suffix or source.is_binary_log) and not reason_to_skip(source.name, options.ignore)


def _skipped(source: Source, reason: str) -> Finding:
    return Finding("info", "not_read", f"Not read: {reason}.", source.name)


def _read_source(source: Source, options: Options) -> Log | Finding:
    if reason := reason_to_skip(source.name, options.ignore):
        return _skipped(source, reason)
    profiles = [
        p for p in (*options.profiles, *built_in_profiles()) if matches(source.name, p.files)
    ]
    encoding = next((p.encoding for p in profiles if p.encoding), options.encoding)
    lines: list[str] = []
    if source.is_workbook:
        cells = workbook_cells(source, profiles)
    else:
        data = as_utf8(source, encoding)
        cells, lines = text_cells(data, source.name, profiles), head_lines(data)
        if cells is None and not data.removeprefix(b"\xef\xbb\xbf").strip(b' \t\r\n,;"'):
            message = "The file is empty. If it should hold a download, export it again."
            return Finding("warning", "empty_log", message, source.name)
    if cells is None:
        if is_note(source, lines):
            return _skipped(source, "it is a note")
        raise _unknown_format(source, lines, profiles, options)
    if cells.profile.kind == "events":
        return _skipped(source, "it is an export of receiver events, which holds no detections")
    log = _read_cells(source.name, cells, options)
    if not (source.is_workbook or cells.has_ascii_ids):
        log.findings += code_page_findings(source.data, source.name, encoding)
    return log


def _read_cells(name: str, cells: Cells, options: Options) -> Log:
    profile = cells.profile
    zone = profile.timezone or options.timezone
    if profile.timezone_assumed and not options.in_study:
        zone = options.timezone or zone
    setting = (
        "[[downloads.mapping]] in study.toml" if profile.name == "mapping" else options.setting
    )
    log = read_log(name, cells, Clock(zone, profile.date_order or options.date_order, setting))
    # In a study, such rows are reported only if they are of its fish.
    if profile.kind == "hand_held" and not options.in_study:
        unplaced = log.columns["row"][np.isnan(log.columns["latitude"])]
        log.note("info", "no_gps_fix", unplaced, "have no GPS fix")
    if log.rows and profile.timezone_assumed:
        message = f"This layout does not state its time zone. It was read as {zone}"
        if options.timezone and options.timezone != profile.timezone:
            message += (
                f", not as {profile.timezone if zone == options.timezone else options.timezone}"
            )
        severity: Literal["info", "warning"] = "info" if zone == profile.timezone else "warning"
        log.findings.append(Finding(severity, "assumed_zone", f"{message}.", name))
    return log


def _unknown_format(
    source: Source, lines: list[str], profiles: list[Profile], options: Options
) -> InputError:
    """Say which columns the nearest format lacks, if one is near."""
    cause = "its columns are not those of a known detection log."
    near = [found for profile in profiles if (found := _lacking(profile, lines))]
    if near:
        profile, row, missing = min(near, key=lambda found: len(found[2]))
        names = " and ".join(map(repr, missing)) or "a column for the receiver or the position"
        cause = f"it is not a known detection log: to be read as {profile.name!r}, row {row} "
        cause += f"would need {names}."
    return InputError(
        f"{source.name}: {cause} Export it from VUE, or name its columns in a study's "
        f"[[downloads.mapping]].{options.or_ignore}"
    )


def _lacking(profile: Profile, lines: list[str]) -> tuple[Profile, int, list[str]] | None:
    """The row that has at least half of a profile's names, and the names that it lacks."""

    def missing(header: list[str]) -> list[str]:
        keys = set(map(column_key, header))
        return [name for name in profile.recognise if column_key(name) not in keys]

    header = find_header(lines, lambda names: len(missing(names)) <= len(profile.recognise) / 2)
    if header is None or profile.kind == "events":
        return None
    return profile, header.line_index + 1, missing(header.names)
