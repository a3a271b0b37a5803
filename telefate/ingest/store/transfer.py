"""Logs parsed on a cluster, transferred on the shared disk and not through the scheduler."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np

from telefate.ingest.logs.columns import constant
from telefate.ingest.store.index import adding, marked
from telefate.parallel.progress import with_progress
from telefate.parallel.tasks import map_file_tasks
from telefate.problems import writing

Result = TypeVar("Result")
File = tuple[Path, str]


def through_files(
    parse: Callable[[File], Result], files: Sequence[File], scratch: Path
) -> Iterator[Result]:
    """What `parse` makes of each file. Unlike the store, this keeps the order of rows and names."""
    with writing(scratch):
        scratch.mkdir(parents=True, exist_ok=True)
        # Only its owner can write in this folder, so what is unpickled is the workers' own.
        temporary = TemporaryDirectory(prefix=".telefate-", dir=scratch, ignore_cleanup_errors=True)
    with temporary, marked(Path(temporary.name).absolute()) as mark:
        work, tasks = partial(_parse_to_disk, parse, mark.parent), list(enumerate(files))
        written = map_file_tasks(work, tasks, files=lambda task: (task[1][0], mark), threads=1)
        for path in with_progress(written, len(files), "Reading downloads"):
            with path.open("rb") as file:
                result = pickle.load(file)
            path.unlink()
            yield result


def _parse_to_disk(parse: Callable[[File], Any], folder: Path, task: tuple[int, File]) -> Path:
    parsed, name = parse(task[1]), f"{task[0]}.pickle"
    with adding(folder, name) as draft, draft.open("wb") as file:
        _Pickler(file, protocol=5).dump(parsed)
    return folder / name


class _Pickler(pickle.Pickler):
    """Keeps a column of one value from being spelled out."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.strides == (0,) and len(value):
            return constant, (value[0], len(value), value.dtype)
        return NotImplemented
