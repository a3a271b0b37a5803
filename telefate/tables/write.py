"""Replace a file or a folder of results whole or not at all, and lose nothing of the user's."""

from __future__ import annotations

import secrets
import shutil
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from telefate.parallel.progress import LOG
from telefate.problems import InputError, TelefateWarning, writing
from telefate.tables import keeping
from telefate.tables.csv_files import write_csv
from telefate.tables.manifest import command_of, outputs_of

if TYPE_CHECKING:
    import pandas as pd

# A sync client or a virus scanner lets go within moments. Excel does not, so this is brief.
_PAUSES_S = (0.1, 0.3, 0.6, 1.0)
_T = TypeVar("_T")
_DESKTOP_FILES = {".DS_Store", "Thumbs.db", "desktop.ini"}


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock against other runs. The system frees it if this one is killed."""
    from filelock import FileLock, Timeout

    lock = FileLock(path)
    try:
        lock.acquire(timeout=1)
    except Timeout:
        LOG.info("Waiting for another run that is using %s", path.parent)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _draft_beside(target: Path, abandoned_after_s: float = 86_400) -> Path:
    """A new name beside the target. Drafts that killed runs left long ago are cleared."""
    prefix = f".{target.name}.telefate-draft-"
    target.parent.mkdir(parents=True, exist_ok=True)
    for entry in target.parent.iterdir():
        with suppress(OSError):
            if entry.name.startswith(prefix) and (
                time.time() - entry.stat().st_mtime >= abandoned_after_s
            ):
                _discard(entry)
    return target.with_name(f"{prefix}{secrets.token_hex(4)}{target.suffix}")


def _discard(path: Path) -> None:
    """What another program holds is left for the next run to clear."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(PermissionError):
            path.unlink(missing_ok=True)


def _patiently(step: Callable[[], _T]) -> _T:
    """Try a step again while another program holds its file."""
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            return step()
        time.sleep(pause_s)
    return step()


def _leave_beside(draft: Path, path: Path) -> Path:
    """Put new results next to those that could not be replaced, and say where."""
    old = path if path.name not in ("", "..") else path.resolve()
    stem, suffix = (old.name, "") if draft.is_dir() else (old.stem, old.suffix)
    marks = ("-new" if n == 1 else f"-new-{n}" for n in count(1))
    names = (old.with_name(f"{stem}{mark}{suffix}") for mark in marks)
    spare = next(name for name in names if not name.exists())
    try:
        draft.rename(spare)
    except OSError:  # the draft is held too, or a link leads to another disk
        keeping.copy_entry(draft, spare)
    message = (
        f"{path} is in use, as by Excel or a program that syncs the folder, and was left as it "
        f"was. The new results are in {spare}. To replace the old, close them and run this again."
    )
    warnings.warn(message, TelefateWarning, stacklevel=2)
    return spare


def check_writable(folder: Path, named: Path) -> None:
    """Refuse a place where no file could be made. Nothing is left there."""
    with writing(named):
        folder = folder.resolve()
        nearest = next(place for place in (folder, *folder.parents) if place.exists())
        if not nearest.is_dir():
            message = f"{nearest.name} is a file, so nothing can be put in it. Name another place."
            raise InputError(message, check="not_written", file=named)
        tempfile.TemporaryFile(dir=nearest).close()


def check_file(path: Path) -> None:
    """Refuse, before any work, what `replacing_file` could not write."""
    with writing(path):
        if path.is_dir():
            message = "this is a folder. Give the name of a file to write."
            raise InputError(message, check="not_written", file=path)
        check_writable(path.resolve().parent, path)


def refuse_inputs(out: Path, inputs: Iterable[Path]) -> None:
    """By the file itself, so that a link or another letter case does not hide it."""
    if out.exists() and any(file.exists() and out.samefile(file) for file in inputs):
        message = "this is one of the inputs, which are never overwritten. Name another file."
        raise InputError(message, check="not_written", file=out)


def check_folder(path: Path, command: str) -> None:
    """Refuse, before any work, what `replacing_folder` could not or should not replace."""
    with writing(path):
        _check_replaceable(path)
        if outputs_of(path) is not None and (other := command_of(path)) != command:
            whose = {"": "another command's", "export": "an export's"}.get(other, f"a {other}'s")
            message = f"this folder holds {whose} results, so it was left alone. Name another."
            raise InputError(message, check="not_written", file=path)
        check_writable(path.resolve().parent, path)


@contextmanager
def replacing_file(path: Path, placed: list[Path] | None = None) -> Iterator[Path]:
    """Yield a path to write, with the same suffix, that replaces `path` if all goes well.

    If another program holds `path`, the file is left beside it. `placed` is told where it went.
    """
    check_file(path)
    with writing(path):
        target = path.resolve()
        draft = _draft_beside(target)
        try:
            yield draft
            try:
                _patiently(partial(draft.replace, target))
            except PermissionError:
                path = _leave_beside(draft, path)
        finally:
            _discard(draft)
    if placed is not None:
        placed.append(path)


def write_result_table(frame: pd.DataFrame, path: Path) -> Path:
    """Write a table into any folder, keep an earlier one that was edited, and say where it is."""
    placed: list[Path] = []
    with writing(path):
        copy = keeping.copy_if_edited(path)
        with replacing_file(path, placed) as draft:
            write_csv(frame, draft)
        keeping.record_hash(placed[0])
    if copy is not None:
        _tell_of_kept(path.parent, {path.name: copy.name})
    return placed[0]


def _tell_of_kept(folder: Path, renamed: dict[str, str]) -> None:
    warnings.warn(f"{folder}: {keeping.kept_sentence(renamed)}", TelefateWarning, stacklevel=3)


@contextmanager
def replacing_folder(path: Path, placed: list[Path] | None = None) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `path` if all goes well.

    `path` must be new, empty or hold earlier results. Files there that the earlier
    manifest.json does not list, or that no longer have its hashes, are the user's and are carried
    over. If another program holds `path`, the folder is left beside it. `placed` is told where it
    went.
    """
    target = path.resolve()
    earlier = target.parent / f".{target.name}.telefate-earlier"
    with writing(path):
        target.parent.mkdir(parents=True, exist_ok=True)
    with writing(path), locked(target.parent / f".{target.name}.telefate.lock"):
        with suppress(PermissionError):  # tried again at the swap
            _recover(target, earlier)
        _check_replaceable(target)
        draft = _draft_beside(target, abandoned_after_s=0)  # under the lock, no draft is in use
        draft.mkdir()
        try:
            yield draft
            _check_replaceable(target)
            try:
                renamed = _swap(draft, target, earlier)
            except (PermissionError, shutil.Error):  # the second is from copying a folder
                path, renamed = _leave_beside(draft, path), {}
        finally:
            _discard(draft)
    if placed is not None:
        placed.append(path)
    if renamed:
        _tell_of_kept(path, renamed)


def exported_files(study_folder: Path) -> list[Path]:
    """What commands wrote in folders beside study.toml, and the edited copies kept of it."""
    files: list[Path] = []
    for folder in sorted(study_folder.glob("*")):
        with suppress(OSError):
            if names := outputs_of(folder):
                files += [folder / name for name in names]
                files += folder.rglob(f"*{keeping.YOURS}*")
    return files


def _check_replaceable(target: Path) -> None:
    if target.is_file():
        raise InputError(
            "this is a file. Name a folder for the results.", check="not_written", file=target
        )
    if not target.exists() or outputs_of(target) is not None:
        return
    if any(entry.name not in _DESKTOP_FILES for entry in target.iterdir()):
        raise InputError(
            "this folder holds files that are not telefate's results, so it was left alone. Name "
            "a new or empty folder.",
            check="not_written",
            file=target,
        )


def _recover(target: Path, earlier: Path) -> None:
    """Finish or undo a swap that a killed run left half done."""
    if not earlier.exists():
        return
    _check_replaceable(target)
    if target.exists() and outputs_of(target) is not None:
        _retire(earlier, target)
    else:
        _discard(target)
        earlier.rename(target)


def _swap(draft: Path, target: Path, earlier: Path) -> dict[str, str]:
    """Returns the user's files that had to take other names."""
    _patiently(partial(_recover, target, earlier))
    if not target.exists():
        _patiently(partial(draft.rename, target))
        return {}
    places = _patiently(partial(keeping.users_entries, target, draft))
    try:
        for entry, place in places.items():
            _patiently(partial(keeping.copy_entry, entry, place))
        _exchange(draft, target, earlier)
    except OSError:
        for place in places.values():  # the originals stay where they are
            _discard(place)
        raise
    with suppress(OSError):  # the results are in place, and the next run tidies up
        _retire(earlier, target)
    return {
        entry.relative_to(target).as_posix(): place.name
        for entry, place in places.items()
        if place.name != entry.name
    }


def _exchange(draft: Path, target: Path, earlier: Path) -> None:
    _patiently(partial(target.rename, earlier))
    try:
        _patiently(partial(draft.rename, target))
    except BaseException:
        _patiently(partial(earlier.rename, target))
        raise


def _retire(earlier: Path, target: Path) -> None:
    """Rename before deleting, so that a half-deleted folder is never taken for a whole one."""
    _discard(earlier.rename(_draft_beside(target)))
