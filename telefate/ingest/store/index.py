"""The detection store: parsed logs kept beside the study, so that each is parsed once.

Files in it are named by a hash of all that they depend on, written under a draft name and never
changed. So a run that is killed leaves only files that are whole, or that nothing names, and a
task that a cluster runs twice does no harm.
"""

import hashlib
import json
import secrets
import time
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import astuple, dataclass, field
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from telefate.code_hash import code_hash
from telefate.ingest.logs.log import Event, Log
from telefate.ingest.logs.parse import Options, Parsed, parse_file
from telefate.ingest.logs.profiles import built_in_profiles
from telefate.ingest.logs.sources import reason_to_skip
from telefate.ingest.store.partitions import write_partitions
from telefate.parallel.progress import with_progress
from telefate.parallel.tasks import map_file_tasks
from telefate.problems import Finding, InputError, writing
from telefate.tables.manifest import file_hash
from telefate.tables.write import locked

STORE_FOLDER = "telefate-store"
FORMAT_VERSION = 1

_SAVE_EVERY_S = 10
_LARGE_BYTES = 32 << 20  # larger files are parsed one at a time, which bounds memory
_CLOCK_TICK_NS = 2_000_000_000  # FAT disks date files to two seconds


class DamagedStore(Exception):
    """A stored file cannot be read."""


@dataclass
class StoredLog(Log):
    """A log whose rows are in `file`, with the partition and size of each row group."""

    file: str = ""
    row_groups: list[tuple[int, int]] = field(default_factory=list)


class _Download(NamedTuple):
    """A file to look at again, with its entry in the index if it has one."""

    path: Path
    name: str
    old: dict[str, Any] | None


@dataclass
class Store:
    """`index` holds, by name, what each download was when parsed and what came of it."""

    folder: Path
    index: dict[str, dict[str, Any]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def save(self) -> None:
        with adding(self.folder, "index.json") as draft:
            text = json.dumps({"format": FORMAT_VERSION, "downloads": self.index})
            draft.write_text(text, encoding="utf-8")

    def keep_only(self, names: Collection[str]) -> None:
        """Delete the store's own files that nothing needs."""
        for path in self.folder.iterdir():
            if path.suffix in (".parquet", ".npz", ".draft") and path.name not in names:
                with suppress(OSError):
                    path.unlink()


@contextmanager
def adding(folder: Path, name: str) -> Iterator[Path]:
    """Yield a path to write, which gets `name` once it is whole."""
    draft = folder / f"{name}.{secrets.token_hex(4)}.draft"
    with writing(folder):
        yield draft
        draft.replace(folder / name)


@contextmanager
def marked(folder: Path) -> Iterator[Path]:
    """Yield a new file in the folder. A worker that sees it has this very folder, not a copy."""
    mark = folder / f"{secrets.token_hex(4)}.draft"
    with writing(folder):
        mark.touch()
    try:
        yield mark
    finally:
        mark.unlink(missing_ok=True)


@contextmanager
def open_store(study_file: Path) -> Iterator[Store]:
    """The study's store, locked against other runs; a temporary one if it cannot be written."""
    folder = study_file.absolute().parent / STORE_FOLDER / study_file.stem
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder.parent / ".gitignore").write_text("*\n", encoding="utf-8")
            stack.enter_context(locked(folder / "lock"))
            store = Store(folder, _read_index(folder / "index.json"))
        except OSError as error:
            store = Store(Path(stack.enter_context(TemporaryDirectory())))
            message = f"It cannot be written ({error.strerror}), so every run parses all the logs."
            store.findings.append(Finding("info", "no_store", message, STORE_FOLDER))
        yield store


def _read_index(path: Path) -> dict[str, dict[str, Any]]:
    try:
        index = json.loads(path.read_bytes())
        version, downloads = int(index["format"]), dict(index["downloads"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}  # everything in the store can be made again from the downloads
    if version > FORMAT_VERSION:
        raise InputError(
            f"format {version} is from a later telefate. Upgrade telefate, or delete the folder "
            f"{STORE_FOLDER} to have it made again.",
            file=path,
        )
    return downloads


def digest(*parts: object) -> str:
    """A name for what is made from these parts by this version of the readers."""
    return hashlib.sha256(repr((_readers(), parts)).encode(errors="replace")).hexdigest()[:32]


@cache
def _readers() -> str:
    """A hash of the code, so that a corrected reader never serves rows from the faulty one."""
    return hashlib.sha256(repr((code_hash(), built_in_profiles())).encode()).hexdigest()


def update_store(
    store: Store, files: Mapping[Path, str], options: Options
) -> dict[Path, Parsed | InputError]:
    """Parse the downloads that are new or changed, forget those that are gone, and give all."""
    settings, present = digest(options), {path.name for path in store.folder.iterdir()}
    known = {
        name: entry
        for name in files.values()
        if (entry := store.index.get(name)) and entry["settings"] == settings
        if entry["study_days"] in ("", str(options.study_days))
        if all(log["file"] in present for log in entry["logs"] if log["file"])
    }
    results: dict[Path, Parsed | InputError] = {}
    stale = {}
    for path, name in files.items():
        if reason_to_skip(name, options.ignore):
            results[path] = parse_file(path, name, options)
        elif name not in known or known[name]["stamp"] != _stamp(path):
            stale[path] = _Download(path.absolute(), name, known.get(name))
    changed, store.index, saved_s = bool(stale) or known != store.index, known, time.monotonic()
    entries = _refreshed(store.folder, stale, options)
    for path, found in with_progress(entries, len(stale), "Reading downloads"):
        if isinstance(found, InputError):
            results[path] = found
            store.index.pop(files[path], None)
        else:
            store.index[files[path]] = found
        if time.monotonic() - saved_s > _SAVE_EVERY_S:
            store.save()
            saved_s = time.monotonic()
    if changed:
        store.save()
    return {p: results.get(p) or _restore(store.index[name]) for p, name in files.items()}


def _refreshed(
    folder: Path, stale: dict[Path, _Download], options: Options
) -> Iterator[tuple[Path, dict[str, Any] | InputError]]:
    is_large = {path: (_stamp(path) or [0])[0] > _LARGE_BYTES for path in stale}
    work = partial(_refresh, folder, options, digest(options))
    with marked(folder) as mark:
        for large, threads in ((False, 4), (True, 1)):
            paths = [path for path in stale if is_large[path] == large]
            tasks = [stale[path] for path in paths]
            entries = map_file_tasks(work, tasks, files=lambda t: (t.path, mark), threads=threads)
            yield from zip(paths, entries, strict=True)


def _refresh(
    folder: Path, options: Options, settings: str, download: _Download
) -> dict[str, Any] | InputError:
    try:
        return _entry(folder, options, settings, download)
    except InputError as error:
        return error


def _stamp(path: Path) -> list[int] | None:
    """What changes when a file does. Copying can keep its size and date, but not the rest."""
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def _entry(folder: Path, options: Options, settings: str, download: _Download) -> dict[str, Any]:
    path, name, old = download
    stamp, started_ns = _stamp(path), time.time_ns()
    try:
        sha256 = file_hash(path)
    except OSError as error:
        raise InputError(
            f"cannot be read ({error.strerror}). Close any program that has it open, and check "
            "that you may read it.",
            check="unreadable_file",
            file=name,
        ) from None
    if old and old["sha256"] == sha256:
        entry = old
    else:
        parsed = parse_file(path, name, options)
        dated = any(log.usage.get("by_study_dates") for log in parsed.logs)
        study_days = str(options.study_days) if dated else ""
        key = digest(sha256, name, settings, study_days)
        entry = {
            "sha256": sha256,
            "settings": settings,
            "study_days": study_days,
            "logs": [_put(folder, log, f"{key}-{n}.parquet") for n, log in enumerate(parsed.logs)],
            "findings": [astuple(finding) for finding in parsed.findings],
            "binaries": parsed.binaries,
        }
    if stamp is None or stamp != _stamp(path):
        raise InputError(
            "it changed while it was read. Run again once it is copied.",
            check="unreadable_file",
            file=name,
        )
    # A file written this recently could change again and keep its date, so it is hashed next time.
    is_fresh = started_ns - stamp[1] < _CLOCK_TICK_NS
    return entry | {"stamp": [] if is_fresh else stamp}


def _put(folder: Path, log: Log, file: str) -> dict[str, Any]:
    row_groups = []
    if len(log.columns["row"]):
        with adding(folder, file) as draft:
            row_groups = write_partitions(log.columns, draft)
    return {
        "name": log.name,
        "format": log.format,
        "rows": int(log.rows),
        "set_aside": {reason: int(n) for reason, n in log.set_aside.items()},
        "events": [(receiver, int(time_us), kind) for receiver, time_us, kind in log.events],
        "usage": log.usage,
        "drift_corrected": log.drift_corrected,
        "file": file if row_groups else "",
        "row_groups": row_groups,
    }


def _restore(entry: dict[str, Any]) -> Parsed:
    logs: list[Log] = [
        StoredLog(
            **log
            | {"set_aside": Counter(log["set_aside"]), "events": [Event(*e) for e in log["events"]]}
        )
        for log in entry["logs"]
    ]
    return Parsed(logs, [Finding(*finding) for finding in entry["findings"]], entry["binaries"])
