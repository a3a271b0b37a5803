"""Finished work, kept so that an interrupted run resumes."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from telefate.parallel.progress import LOG, with_progress
from telefate.tables.write import replacing_file

Task = TypeVar("Task")
_FORMAT = 1
# Change this only when the same design and seed would give a batch other results: every batch
# that users have saved is then simulated again. A new version of telefate is no reason.
_RESULTS_VERSION = "0.1.0"


def kept_or_done(
    run: Callable[[list[Task]], Iterator[Any]],
    tasks: Sequence[Task],
    identities: Sequence[object],
    folder: Path | None,
    doing: str,
) -> list[Any]:
    """Each task's result, as JSON holds it. An identity is all that decides a result."""
    keys = [json.dumps([_FORMAT, _RESULTS_VERSION, identity]) for identity in identities]
    results = {key: found for key in keys if (found := _read(folder, key)) is not None}
    if results:
        LOG.info("%s: %d of %d kept from an earlier run", doing, len(results), len(set(keys)))
    wanted = {key: task for key, task in zip(keys, tasks, strict=True) if key not in results}
    if wanted:
        done = with_progress(run(list(wanted.values())), len(wanted), doing)
        for key, result in zip(wanted, done, strict=True):
            results[key] = result
            if folder is not None:
                with replacing_file(_path(folder, key)) as draft:
                    draft.write_text(json.dumps({"key": key, "result": result}), encoding="utf-8")
    return [results[key] for key in keys]


def _path(folder: Path, key: str) -> Path:
    return folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"


def _read(folder: Path | None, key: str) -> Any:
    """None if it is missing or damaged: the work is then done again."""
    if folder is None:
        return None
    try:
        document = json.loads(_path(folder, key).read_bytes())
        return document["result"] if document["key"] == key else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
