"""Read a set of downloads: every file becomes a log, is named in a finding, or stops the run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from telefate.ingest.copies import Copy, without_copies
from telefate.ingest.false_detections import screen
from telefate.ingest.logs.columns import Columns, constant, join
from telefate.ingest.logs.log import SET_ASIDE, Log
from telefate.ingest.logs.parse import Options, Parsed, parse_file
from telefate.ingest.logs.sources import Source
from telefate.ingest.logs.usage import usage_findings
from telefate.ingest.makes import shared_serials, with_makes
from telefate.ingest.store.transfer import through_files
from telefate.parallel.tasks import on_cluster
from telefate.problems import Finding, InputError

MAX_ERRORS_SHOWN = 10
HOW_TO_EXPORT = (
    "this is a receiver's binary log, which only Innovasea's software reads. Open it in VUE, "
    "choose File > Export > Detections, and save it as CSV, in UTC and under the same name. "
    "For a .vdat that VUE cannot open, first convert it with Fathom Connect."
)


@dataclass
class Downloaded:
    """The logs, the files that they came from, and what was noticed on the way."""

    logs: list[Log] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    errors: list[Finding] = field(default_factory=list)

    def raise_errors(self) -> None:
        if not self.errors:
            return
        shown, rest = self.errors[:MAX_ERRORS_SHOWN], self.errors[MAX_ERRORS_SHOWN:]
        if rest:
            shown.append(Finding("error", "unreadable_log", f"... and {len(rest):,} more files."))
        raise InputError.of(shown)


def read_downloads(files: Mapping[Path, str], options: Options, scratch: Path) -> Downloaded:
    """Parse each file, given with its name. All that cannot be read are reported at once.

    A cluster's workers transfer their rows through a temporary folder in `scratch`.
    """
    parse = partial(_parse, options)
    tasks = [(path.absolute(), name) for path, name in files.items()]
    results = through_files(parse, tasks, scratch) if on_cluster() else map(parse, tasks)
    read = gather(dict(zip(files, results, strict=True)), options)
    read.raise_errors()
    return read


def _parse(options: Options, file: tuple[Path, str]) -> Parsed | InputError:
    try:
        return parse_file(*file, options)
    except InputError as error:
        return error


def gather(results: Mapping[Path, Parsed | InputError], options: Options) -> Downloaded:
    """Put together what came of each file."""
    read, binaries = Downloaded(), []
    for path, parsed in results.items():
        if isinstance(parsed, InputError):
            read.errors += parsed.findings
            continue
        read.logs += parsed.logs
        read.findings += parsed.findings
        read.inputs += [path] if parsed.logs else []
        binaries += [Source(binary, b"") for binary in parsed.binaries]
    exported = {_export_of(log.name) for log in read.logs if not log.holds_only_events}
    for binary in binaries:
        if exported & {binary.file.stem.lower(), binary.file.name.lower()}:
            message = "Not read: it is a binary log, and its export was read."
            read.findings.append(Finding("info", "not_read", message, binary.name))
        else:
            message = HOW_TO_EXPORT + options.or_ignore
            read.errors.append(Finding("error", "binary_log", message, binary.name))
    read.findings += usage_findings(read.logs)
    read.findings += _header_only([log.name for log in read.logs if not (log.rows or log.events)])
    return read


def _export_of(name: str) -> str:
    """The name, without its ending, of the binary log that a log may be the export of."""
    file = Source(name, b"").file
    return (file.parent if file.parent.suffix == ".csv-fathom-split" else file).stem.lower()


def _header_only(names: list[str]) -> list[Finding]:
    if len(names) == 1:
        message = "The log has a header but no detections. Its receiver still counts as listening."
        return [Finding("info", "empty_log", message, names[0])]
    message = (
        f"{len(names):,} logs have a header but no detections. Their receivers still count as "
        f"listening: {', '.join(names)}."
    )
    return [Finding("info", "empty_log", message)] if names else []


def screen_logs(logs: list[Log], max_lag_s: float) -> tuple[Columns, list[Copy]]:
    """All the logs' distinct detections, flagged; `log` is each one's position in `logs`."""
    filled = [index for index, log in enumerate(logs) if len(log.columns["row"])] or [0]
    tables = [
        logs[index].columns | {"log": constant(index, len(logs[index].columns["row"]), np.int32)}
        for index in filled
    ]
    return screen_together(tables, [logs[index] for index in filled], max_lag_s)


def screen_together(
    tables: list[Columns], logs: Sequence[Log], max_lag_s: float, listed: Sequence[str] = ()
) -> tuple[Columns, list[Copy]]:
    """Each log's rows as one screened table, and the copies that were left out of it.

    `listed` are the receivers of the station table.
    """
    rivals = shared_serials(listed)
    tables = with_makes(tables, [log.format for log in logs], listed)
    tables, copies = without_copies(tables, logs, rivals)
    table = {name: join([table[name] for table in tables]) for name in tables[0]}
    return screen(table, max_lag_s, rivals), copies


def account_for(logs: list[Log], table: Columns) -> dict[str, Any]:
    """The account of logs that were screened into `table`, with no study to match them to."""

    def per_log(log: np.ndarray) -> np.ndarray:
        return np.bincount(log, minlength=len(logs))

    passed = table["passed"]
    return account_of(
        logs, {"used": per_log(table["log"][passed]), "false": per_log(table["log"][~passed])}
    )


def account_of(logs: Sequence[Log], distinct: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """What became of every row of each log, given the fates of those that were no duplicates."""
    usable = [log.rows - log.set_aside.total() for log in logs]
    account = {
        "file": [log.name for log in logs],
        "format": [log.format for log in logs],
        "rows": [log.rows for log in logs],
        "used": distinct["used"],
        "duplicate": usable - np.sum(list(distinct.values()), axis=0),
    }
    for reason in dict.fromkeys(["false", "truncated", *SET_ASIDE, *distinct]):
        account[reason] = np.add([log.set_aside[reason] for log in logs], distinct.get(reason, 0))
    return account
