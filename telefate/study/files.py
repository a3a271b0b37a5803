"""Find a study's files, whatever their letter case."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from telefate.problems import Finding, InputError, suggest
from telefate.study.table_formats import TABLE_SUFFIXES

SITE_SUFFIXES = (".geojson", ".gpkg", ".shp", ".kml")


def find_study_file(path: Path) -> Path:
    """The settings of the study that a folder or a .toml file names."""
    if path.is_dir():
        found = _in_any_case(path / "study.toml")
        if found is None:
            raise InputError(
                "there is no study.toml in this folder. Name the study's folder, or its .toml "
                "file.",
                file=path,
            )
        return path.resolve() / found.name
    if not path.exists():
        raise InputError("there is no such folder or file. Check the name.", file=path)
    if path.suffix.lower() != ".toml":
        raise InputError(
            "this is not a study. Name the study's folder or its .toml file.", file=path
        )
    return path.parent.resolve() / path.name


def as_path(name: str) -> Path:
    """A path from a settings file, which may have been written on Windows."""
    path = Path(name.replace("\\", "/"))
    return path.expanduser() if path.parts[:1] == ("~",) else path


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.is_dir())
    except OSError:
        return []


def _in_any_case(path: Path) -> Path | None:
    found = [file for file in _files_in(path.parent) if file.name.lower() == path.name.lower()]
    return min(found, key=lambda file: file.name != path.name, default=None)


@dataclass(frozen=True)
class Finder:
    """Looks in the data folder, and then beside the study file.

    `told` holds the files that a setting or a finding names, or that `file = false` turns off.
    """

    study_file: Path
    data: Path
    findings: list[Finding] = field(default_factory=list)
    told: set[Path] = field(default_factory=set)

    def find(self, section: str, file: str | Literal[False] | None) -> Path | None:
        """The file of one section, or None if it is optional and absent or turned off."""
        if file:
            return self.named(file, f"[{section}] file")
        found = self._by_default_names(section)
        self.told.update(found)
        path = found[0] if found and file is not False else None
        if path and len(found) > 1:
            message = (
                f"This file was read, and {found[1].name} was not. To choose, set `file` "
                f"under [{section}] in study.toml."
            )
            self.findings.append(Finding("warning", "two_files", message, str(path)))
        if path is None and section == "tags":
            raise InputError(
                f"a study needs a {section} table. Put {section}.csv or {section}.xlsx in "
                f"{self.data}, or name the file with `file` under [{section}].",
                file=self.study_file,
            )
        return path

    def named(self, name: str, setting: str) -> Path:
        """A file that a setting names, and that must therefore exist."""
        places = [folder / as_path(name) for folder in (self.data, self.study_file.parent)]
        for place in places:
            if found := _in_any_case(place):
                self.told.add(found)
                return found
        near = [file.name for place in places for file in _files_in(place.parent)]
        remedy = suggest(places[0].name, near) if near else "Check its folder."
        raise InputError(
            f"there is no file {places[0]}. {remedy}", file=self.study_file, setting=setting
        )

    def _by_default_names(self, section: str) -> list[Path]:
        suffixes = SITE_SUFFIXES if section == "site" else TABLE_SUFFIXES
        for folder in (self.data, self.study_file.parent):
            found = [file for end in suffixes if (file := _in_any_case(folder / f"{section}{end}"))]
            if found:
                return found
        return []
