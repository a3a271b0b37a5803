"""Write results whole or not at all, and never over a user's own files."""

from __future__ import annotations

import json
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from telefate.parallel.progress import LOG
from telefate.problems import InputError

if TYPE_CHECKING:
    import pandas as pd

_MANIFEST = "manifest.json"
_DESKTOP_FILES = {".DS_Store", "Thumbs.db", "desktop.ini"}
_FORMULA = re.compile(r"(?![+-]\d*\.?\d+([eE][+-]?\d+)?\Z)\s*[=+\-@]")


def write_csv(frame: pd.DataFrame, path: Path, *, for_excel: bool = True) -> None:
    """Write a frame, without its index, as CSV that spreadsheets and scripts both open well.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. `for_excel` adds a
    byte-order mark to text that is not ASCII: Excel needs it, and some scripts trip on it.
    """
    import pandas as pd

    cells = pd.DataFrame({n: _as_cells(column) for n, (_, column) in enumerate(frame.items())})
    cells.columns = [_as_cell(name) for name in frame.columns]
    text = cells.to_csv(index=False, lineterminator="\n")
    with writing(path):
        path.write_bytes(text.encode("utf-8-sig" if for_excel and not text.isascii() else "utf-8"))


def _as_cells(column: pd.Series) -> pd.Series:
    import pandas as pd

    column = column.reset_index(drop=True)
    if pd.api.types.is_datetime64_any_dtype(column):
        return pd.Series(_as_iso(column))
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        return column
    if column.dtype == object:  # factorize would take True and 1 for one value
        return pd.Series([_as_cell(value) for value in column], dtype=object)
    codes, distinct = pd.factorize(column)
    return pd.Series(np.array([*map(_as_cell, distinct), ""], dtype=object)[codes])


def _as_cell(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, date) and value == value:  # NaT equals nothing
        return value.isoformat()
    if isinstance(value, str):
        text = value.replace("\r\n", "\n").replace("\r", "\n")
        return f"'{text}" if _FORMULA.match(text) else text
    return value


def _as_iso(column: pd.Series) -> np.ndarray:
    """Aware times in UTC with a Z; naive ones as dates if all are midnight."""
    aware = column.dt.tz is not None
    times = (column.dt.tz_convert(None) if aware else column).to_numpy("datetime64[us]")
    known = times[~np.isnat(times)]
    units = ("s", "ms", "us") if aware else ("D", "s", "ms", "us")
    kind = next(k for k in (f"datetime64[{u}]" for u in units) if (known.astype(k) == known).all())
    text = np.datetime_as_string(times.astype(kind), timezone="UTC" if aware else "naive")
    return np.where(np.isnat(times), "", text)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into a message that says what to try."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot be written ({error.strerror or error}). Close any of its files that are open "
            "in Excel or another program, and check that the disk has room and that you may "
            "write there.",
            check="not_written",
            file=path,
        ) from None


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
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """Yield a path to write, with the same suffix, that replaces `path` if all goes well."""
    with writing(path):
        target = path.resolve()
        if target.is_dir():
            raise InputError(
                "this is a folder. Give the name of a file to write.",
                check="not_written",
                file=path,
            )
        draft = _draft_beside(target)
        try:
            yield draft
            draft.replace(target)
        finally:
            _discard(draft)


@contextmanager
def replacing_folder(path: Path) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `path` if all goes well.

    `path` must be new, empty or hold earlier results. Files there that the earlier
    manifest.json does not list under "outputs" are the user's, and are carried over.
    """
    target = path.resolve()
    earlier = target.parent / f".{target.name}.telefate-earlier"
    with writing(path):
        target.parent.mkdir(parents=True, exist_ok=True)
    with writing(path), locked(target.parent / f".{target.name}.telefate.lock"):
        _recover(target, earlier)
        _check_replaceable(target)
        draft = _draft_beside(target, abandoned_after_s=0)  # under the lock, no draft is in use
        draft.mkdir()
        try:
            yield draft
            _check_replaceable(target)
            _swap(draft, target, earlier)
        finally:
            _discard(draft)


def exported_files(study_folder: Path) -> list[Path]:
    """What `export` and `backtest` wrote in their usual places, whose names a user may also use."""
    folders = [study_folder / "export", study_folder / "backtest"]
    return [folder / name for folder in folders for name in _outputs(folder) or ()]


def _outputs(folder: Path) -> set[str] | None:
    """The files that telefate wrote here, or None if this is no results folder."""
    try:
        manifest = json.loads((folder / _MANIFEST).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    if not isinstance(manifest, dict) or "telefate_version" not in manifest:
        return None
    return {_MANIFEST, *map(str, manifest.get("outputs") or ())}


def _check_replaceable(target: Path) -> None:
    if target.is_file():
        raise InputError(
            "this is a file. Name a folder for the results.", check="not_written", file=target
        )
    if not target.exists() or _outputs(target) is not None:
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
    if target.exists() and _outputs(target) is not None:
        _retire(earlier, target)
    else:
        _discard(target)
        earlier.rename(target)


def _swap(draft: Path, target: Path, earlier: Path) -> None:
    if not target.exists():
        draft.rename(target)
        return
    _carry_over(target, draft, _outputs(target) or set())
    target.rename(earlier)
    try:
        draft.rename(target)
    except BaseException:
        earlier.rename(target)
        raise
    with suppress(OSError):  # the results are in place, and the next run tidies up
        _retire(earlier, target)


def _retire(earlier: Path, target: Path) -> None:
    """Rename before deleting, so that a half-deleted folder is never taken for a whole one."""
    _discard(earlier.rename(_draft_beside(target)))


def _carry_over(old: Path, new: Path, ours: set[str], prefix: str = "") -> None:
    for entry in sorted(old.iterdir()):
        name, copy = prefix + entry.name, new / entry.name
        is_folder = entry.is_dir() and not entry.is_symlink()
        if is_folder and (copy.is_dir() or any(file.startswith(f"{name}/") for file in ours)):
            _carry_over(entry, copy, ours, f"{name}/")
        elif is_folder or name not in ours:
            while copy.exists() or (copy.name != entry.name and (old / copy.name).exists()):
                copy = copy.with_stem(f"{copy.stem} (yours)")
            new.mkdir(parents=True, exist_ok=True)
            if is_folder:
                shutil.copytree(entry, copy, symlinks=True)
            else:
                shutil.copy2(entry, copy, follow_symlinks=False)
