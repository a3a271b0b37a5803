"""Parse one file of the downloads: each thing in it becomes a log, a finding or an error."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from telefate.ingest.logs.bad_rows import BadRows
from telefate.ingest.logs.cells import Cells, as_utf8, head_lines, text_cells
from telefate.ingest.logs.clock import Clock
from telefate.ingest.logs.events import add_events
from telefate.ingest.logs.log import EVENTS_SUFFIX, Log
from telefate.ingest.logs.parquet import parquet_as_text
from telefate.ingest.logs.printout import printout_cells
from telefate.ingest.logs.profiles import Profile, built_in_profiles, matches
from telefate.ingest.logs.row_types import row_type_cells
from telefate.ingest.logs.rows import read_log
from telefate.ingest.logs.sources import (
    BINARY_SUFFIXES,
    Source,
    open_file,
    reason_to_skip,
    sheets_as_text,
)
from telefate.ingest.logs.unknown import is_note, why_unknown
from telefate.problems import Finding, InputError, Severity
from telefate.study.clock_settings import ClockCorrection
from telefate.tables.text import code_page_findings
from telefate.tables.timezones import offset_in, proper_timezone

if TYPE_CHECKING:
    from telefate.study.log_settings import LogMapping


@dataclass(frozen=True)
class Options:
    """What logs may leave unsaid, and where the user says it (`setting`, for messages).

    `timezone` is for logs that state none. It replaces a zone that a profile only assumes if it
    was given for these very files, and not `in_study`, where it is meant for a few of many.
    `by_file` holds the mappings with no columns, which say such things of the files they name.
    `study_days` is left out of the text that names a stored log, since few logs depend on it.
    """

    setting: str
    in_study: bool = False
    timezone: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    ignore: Sequence[str] = ()
    profiles: Sequence[Profile] = ()
    by_file: Sequence["LogMapping"] = ()
    bad_rows: str = "error"
    source_flags: bool = True
    unused: Sequence[str] = ()
    study_days: tuple[date, date] | None = field(default=None, repr=False)

    def set_for(self, name: str, key: str) -> str | None:
        """The `timezone`, `date_order` or `encoding` that was set for this very file."""
        values = (getattr(entry, key) for entry in self.by_file if matches(name, entry.files))
        return next(filter(None, values), None)

    def new_bad_rows(self) -> BadRows:
        how = '`bad_rows = "set_aside"` under [downloads]'
        how = how if self.in_study else "`telefate ingest --bad-rows set_aside`"
        return BadRows(self.bad_rows == "set_aside", f"To go on without such rows, use {how}.")

    clocks: tuple[ClockCorrection, ...] = ()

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


class _Unknown(NamedTuple):
    """A file of no known format, and its first lines."""

    name: str
    lines: list[str]


def parse_file(path: Path, name: str, options: Options) -> Parsed:
    parsed, unknown = Parsed(), []
    for source in open_file(path, name, options.ignore):
        if _is_binary(source, options):
            parsed.binaries.append(source.name)
            continue
        for result in _read_source(source, options):
            if isinstance(result, Log):
                parsed.logs.append(result)
                parsed.findings += result.findings
            elif isinstance(result, Finding):
                parsed.findings.append(result)
            else:
                unknown.append(result)
    known = (*options.profiles, *built_in_profiles())
    formats = {log.format for log in parsed.logs}
    companions = [c for p in known if p.name in formats for c in p.companions]
    for file in unknown:
        if not matches(file.name.rpartition("/")[2], companions):
            why = why_unknown(file.lines, _profiles(file.name, options), in_study=options.in_study)
            raise InputError(why + options.or_ignore, check="unknown_format", file=file.name)
        parsed.findings.append(_skipped(file.name, "it came with an extract, and is not a log"))
    return parsed


def _is_binary(source: Source, options: Options) -> bool:
    by_suffix = source.file.suffix.lower() in BINARY_SUFFIXES
    return (by_suffix or source.is_binary_log) and not reason_to_skip(source.name, options.ignore)


def _skipped(name: str, reason: str) -> Finding:
    return Finding("info", "not_read", f"Not read: {reason}.", name)


def _profiles(name: str, options: Options) -> list[Profile]:
    profiles = [p for p in (*options.profiles, *built_in_profiles()) if matches(name, p.files)]
    if options.source_flags and not options.unused:
        return profiles
    return [_heeding(profile, options) for profile in profiles]


def _heeding(profile: Profile, options: Options) -> Profile:
    """The profile, less the flags and the doubts that the user has waived."""
    flags = profile.flags if options.source_flags else {}
    unused = [*profile.unused, *profile.flags, *options.unused]
    return profile.model_copy(update={"flags": flags, "unused": unused})


def _read_source(source: Source, options: Options) -> Sequence[Log | Finding | _Unknown]:
    if reason := reason_to_skip(source.name, options.ignore):
        return [_skipped(source.name, reason)]
    profiles = _profiles(source.name, options)
    if source.is_workbook:
        return _read_workbook(source, profiles, options)
    if source.is_parquet:
        return [_read_text(parquet_as_text(source), source.name, profiles, options)]
    encoding = next((p.encoding for p in profiles if p.encoding), options.encoding)
    encoding = options.set_for(source.name, "encoding") or encoding
    result = _read_text(as_utf8(source, encoding), source.name, profiles, options)
    if isinstance(result, _Unknown) and is_note(source, result.lines):
        return [_skipped(source.name, "it is a note")]
    if isinstance(result, Log) and not _has_ascii_ids(result):
        result.findings += code_page_findings(source.data, source.name, encoding)
    return [result]


def _has_ascii_ids(log: Log) -> bool:
    columns = (log.columns[ours] for ours in ("transmitter", "fish", "receiver", "station"))
    return all(name.isascii() for column in columns for name in column.names)


def _read_workbook(
    source: Source, profiles: list[Profile], options: Options
) -> Sequence[Log | Finding | _Unknown]:
    """Each sheet is read as a file. Of several, each is named as if the workbook were a folder."""
    sheets = sheets_as_text(source) or {"": b""}
    results: list[Log | Finding | _Unknown] = []
    for sheet, text in sheets.items():
        name = f"{source.name}/{sheet}" if len(sheets) > 1 else source.name
        if matches(name, options.ignore):
            results.append(_skipped(name, reason_to_skip(name, options.ignore)))
        else:
            results.append(_read_text(text, name, profiles, options))
    unknown = [result for result in results if isinstance(result, _Unknown)]
    if unknown and not any(isinstance(result, Log) for result in results):
        return [_Unknown(source.name, [line for sheet in unknown for line in sheet.lines[:20]])]
    message = "Not read: this sheet is not a known detection log."
    return [
        Finding("warning", "not_read", message, found.name)
        if isinstance(found, _Unknown)
        else found
        for found in results
    ]


def _read_text(
    data: bytes, name: str, profiles: list[Profile], options: Options
) -> Log | Finding | _Unknown:
    lines = head_lines(data)
    if (found := _cells(data, lines, name, profiles, options.new_bad_rows())) is None:
        if data.removeprefix(b"\xef\xbb\xbf").strip(b' \t\r\n,;"'):
            return _Unknown(name, lines)
        message = "The file is empty. If it should hold a download, export it again."
        return Finding("warning", "empty_log", message, name)
    detections, events = found
    if detections is not None:
        log = _read_detections(name, detections, options)
        if events is not None:
            add_events(log, events, _clock(name, events, options))
        return log
    assert events is not None
    log = Log(name, events.profile.name.removesuffix(EVENTS_SUFFIX) + EVENTS_SUFFIX, 0)
    add_events(log, events, _clock(name, events, options))
    if not log.events:
        reason = "it is an export of receiver events, with no detections and no dated event"
        return log.findings[0] if log.findings else _skipped(name, reason)
    message = "It holds receiver events and no detections. They show when it was listening."
    log.findings.append(Finding("info", "events_only", message, name))
    return log


def _cells(
    data: bytes, lines: list[str], name: str, profiles: list[Profile], bad: BadRows
) -> tuple[Cells | None, Cells | None] | None:
    """The file's detections and its events, at least one of the two; None if no profile fits."""
    for profile in profiles:
        row_types, printout = profile.row_types, profile.printout
        if row_types and (found := row_type_cells(data, lines, name, profile, row_types, bad)):
            return found
        if printout and (cells := printout_cells(data, lines, name, profile, printout, bad)):
            return cells, None
    if (cells := text_cells(data, lines, name, profiles, bad)) is None:
        return None
    return (None, cells) if cells.profile.kind == "events" else (cells, None)


def _clock(name: str, cells: Cells, options: Options) -> Clock:
    profile = cells.profile
    setting = (
        "[[downloads.mapping]] in study.toml" if profile.name == "mapping" else options.setting
    )
    usual_order = profile.date_order if profile.date_order_assumed else None
    date_order: str | None = None if usual_order else profile.date_order
    if told := options.set_for(name, "date_order"):
        date_order, setting = told, "[[downloads.mapping]] in study.toml"
    return Clock(
        timezone=_timezone(name, cells, options),
        date_order=date_order,
        setting=setting,
        corrections=options.clocks,
        default_order=options.date_order,
        usual_order=usual_order,
        study_days=options.study_days,
        in_study=options.in_study,
    )


def _timezone(name: str, cells: Cells, options: Options) -> str | None:
    """The zone that the header states, or else the one most particular to this file."""
    profile = cells.profile
    stated = offset_in(" ".join(cells.labels.get(ours, "") for ours in ("time", "date")))
    if stated and profile.name != "mapping":
        return proper_timezone(stated)
    if profile.timezone and not profile.timezone_assumed:
        return profile.timezone
    if told := options.set_for(name, "timezone"):
        return told
    if options.in_study:
        return profile.timezone or options.timezone
    return options.timezone or profile.timezone


def _read_detections(name: str, cells: Cells, options: Options) -> Log:
    profile, clock = cells.profile, _clock(name, cells, options)
    log, timezone = read_log(name, cells, clock), clock.timezone
    # In a study, such rows are reported only if they are of its fish.
    if not options.in_study and log.columns["hand_held"].any():
        unplaced = log.columns["hand_held"] & np.isnan(log.columns["latitude"])
        log.note("info", "no_gps_fix", log.columns["row"][unplaced], "have no GPS fix")
    told = options.set_for(name, "timezone")
    if log.rows and told not in (None, timezone):
        message = f"Its header or mapping puts its times in {timezone}, so {told} was not used."
        log.findings.append(Finding("warning", "assumed_zone", message, name))
    if log.rows and profile.timezone_assumed and not told:
        message = f"This layout does not state its time zone. It was read as {timezone}"
        if options.timezone and options.timezone != profile.timezone:
            passed_over = profile.timezone if timezone == options.timezone else options.timezone
            message += f", not as {passed_over}"
        severity: Severity = "info" if timezone == profile.timezone else "warning"
        log.findings.append(Finding(severity, "assumed_zone", f"{message}.", name))
    return log
