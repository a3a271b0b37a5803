"""manifest.json: which command wrote a folder, its files, and whether any was edited since."""

import hashlib
import json
from pathlib import Path
from typing import Any

MANIFEST = "manifest.json"
HASHES = "output_sha256"
# A key that each command's manifest has had since the first release. An export's has a run's too.
_COMMAND_BY_KEY = {
    "scenario": "export",
    "settings": "run",
    "restarts": "movement",
    "verdict": "backtest",
}


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """None if this is no folder of telefate's results."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return None
    return manifest if isinstance(manifest, dict) and "telefate_version" in manifest else None


def write_manifest(folder: Path, facts: dict[str, Any]) -> list[str]:
    """Record the facts, and every file now in the folder with its hash. Returns their names."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    hashes = {path.relative_to(folder).as_posix(): file_hash(path) for path in files}
    text = json.dumps(facts | {"outputs": list(hashes), HASHES: hashes}, indent=2)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8", newline="\n")
    return list(hashes)


def outputs_of(folder: Path) -> set[str] | None:
    """The files that telefate wrote here, or None if this is no results folder."""
    if (manifest := read_manifest(folder)) is None:
        return None
    return {MANIFEST, *map(str, manifest.get("outputs") or ())}


def edited_outputs(folder: Path) -> set[str]:
    """Those that differ from what was written. The first release recorded no hashes, so none."""
    hashes = (read_manifest(folder) or {}).get(HASHES) or {}
    present = [name for name in hashes if (folder / name).is_file()]
    return {name for name in present if file_hash(folder / name) != hashes[name]}


def command_of(folder: Path) -> str:
    """The command whose results these are; empty if that is not known."""
    manifest = read_manifest(folder) or {}
    for key, command in _COMMAND_BY_KEY.items():
        if key in manifest:
            return command
    return "run" if (folder / "summary.csv").is_file() else ""


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
