"""What is the user's in a folder of results, and the names under which it is kept."""

import json
import shutil
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

from telefate.tables.manifest import edited_outputs, file_hash, outputs_of

YOURS = " (yours"
# For commands that write a few files into any folder, and so have no manifest.
_LOOSE_HASHES = ".telefate-sha256"
_EXCEL_LOCK = "~$"


def users_entries(old: Path, new: Path) -> dict[Path, Path]:
    """Each file or folder of the user's among the old results, and its place among the new."""
    ours, edited = outputs_of(old) or set(), edited_outputs(old)
    places: dict[Path, Path] = {}

    def is_taken(place: Path) -> bool:
        return place.exists() or (old / place.relative_to(new)).exists()

    for entry in _not_ours(old, new, ours, edited):
        name = entry.relative_to(old)
        # Under its own name, an edited result would pass for one of this run's.
        is_renamed = (new / name).exists() or name.as_posix() in edited
        places[entry] = _name_for_copy(new / name, is_taken) if is_renamed else new / name
    return places


def _not_ours(
    old: Path, new: Path, ours: set[str], edited: set[str], prefix: str = ""
) -> Iterator[Path]:
    for entry in sorted((old / prefix).iterdir()):
        name = prefix + entry.name
        is_folder = entry.is_dir() and not entry.is_symlink()
        holds_ours = (new / name).is_dir() or any(file.startswith(f"{name}/") for file in ours)
        if is_folder and holds_ours:
            yield from _not_ours(old, new, ours, edited, f"{name}/")
        elif entry.name.startswith(_EXCEL_LOCK):
            continue
        elif is_folder or name not in ours or name in edited:
            yield entry


def _name_for_copy(path: Path, is_taken: Callable[[Path], bool]) -> Path:
    marks = (f"{YOURS})" if n == 1 else f"{YOURS} {n})" for n in count(1))
    names = (path.with_stem(path.stem + mark) for mark in marks)
    return next(name for name in names if not is_taken(name))


def copy_entry(entry: Path, place: Path) -> None:
    place.parent.mkdir(parents=True, exist_ok=True)
    if entry.is_dir() and not entry.is_symlink():
        shutil.copytree(entry, place, symlinks=True, dirs_exist_ok=True)
    else:
        shutil.copy2(entry, place, follow_symlinks=False)


def copy_if_edited(file: Path) -> Path | None:
    """Copy a file that is about to be replaced, if it is not as telefate wrote it."""
    recorded = _loose_hashes(file.parent).get(file.name)
    if not file.is_file():
        return None
    if recorded is None:
        is_edited = file.name in edited_outputs(file.parent)
    else:
        now = file_hash(file)
        # A run may have written it since, and then the manifest vouches for it.
        vouched = (outputs_of(file.parent) or set()) - edited_outputs(file.parent)
        is_edited = now != recorded and file.name not in vouched
    if not is_edited:
        return None
    copy = _name_for_copy(file, Path.exists)
    copy_entry(file, copy)
    return copy


def record_hash(file: Path) -> None:
    hashes = _loose_hashes(file.parent) | {file.name: file_hash(file)}
    (file.parent / _LOOSE_HASHES).write_text(json.dumps(hashes), encoding="utf-8")


def _loose_hashes(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / _LOOSE_HASHES).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def kept_sentence(renamed: dict[str, str]) -> str:
    kept = "; ".join(f"{name} as {copy}" for name, copy in renamed.items())
    return (
        f"Files that you had edited or added were kept under other names: {kept}. The new "
        "results do not hold your changes. To change a fish's fate, use the overrides table."
    )
