"""The tables and maps in a study's folder, and the sheets of its workbooks, that were not read."""

from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

from telefate.problems import Finding, InputError, listed
from telefate.study.files import SITE_SUFFIXES, Finder, as_path
from telefate.study.naming import meaning_of
from telefate.study.settings import Settings
from telefate.study.study import name_in
from telefate.study.table import Table
from telefate.study.table_formats import TABLE_SUFFIXES, recognise
from telefate.tables.column_names import STUDY_COLUMNS
from telefate.tables.read import top_rows

_SUFFIXES = (*TABLE_SUFFIXES, *SITE_SUFFIXES, ".kmz", ".ods", ".xlsb", ".numbers")
_SECTIONS = (*STUDY_COLUMNS, "ages")
# What a simulated study holds for its reader.
_TRUTHS = ("truth.csv", "truth_rates.csv")
# A folder with one of these is another study, or was written by telefate.
_OTHER_FOLDERS_HOLD = ("study.toml", "manifest.json")
_OUTPUT_FOLDERS = ("results", "export", "backtest", "telefate-")
_DEEPEST = 2
_MOST_NAMED = 20
_FEWEST_KNOWN_COLUMNS = 2


def unread_files(finder: Finder, tables: list[Table], settings: Settings) -> list[Finding]:
    """One warning for them all, or none."""
    folders = list(dict.fromkeys([finder.data, finder.study_file.parent]))
    told = {path.resolve() for path in (*finder.told, *(p for t in tables for p in t.joined))}
    logs = _logs(settings, finder.data)
    files = [
        name_in(path, folders)
        for folder in folders
        for path in _files_under(folder, logs, _DEEPEST)
        if path.resolve() not in told and _is_table(path)
    ]
    ignore = [*settings.study.ignore, *settings.downloads.ignore]
    files = [name for name in dict.fromkeys(files) if not _is_listed(name, ignore)]
    sheets = [
        (name_in(path, folders), sheet)
        for path, sheet in _unread_sheets(tables)
        if path.resolve() not in logs and not _is_listed(sheet, ignore)
    ]
    # Those named like a study's tables come first, as the list may be cut short.
    files.sort(key=lambda name: not any(section[:-1] in name.lower() for section in _SECTIONS))
    names = [*(f"sheet {sheet!r} of {book}" for book, sheet in sheets), *files]
    if not names:
        return []
    example = sheets[0][1] if sheets else files[0]
    message = (
        f"Not read: {listed(names, _MOST_NAMED)}. A study reads one table of each kind: add such "
        "rows to it, or name the table with `file` and `sheet` under its section. To go without, "
        f'set ignore = ["{example}"] under [study].'
    )
    return [Finding("warning", "unused_file", message, str(finder.study_file))]


def _logs(settings: Settings, data: Path) -> set[Path]:
    """The files and folders of downloads, which the reader of logs accounts for."""
    found = set()
    for entry in settings.downloads.path:
        path = data / as_path(entry)
        found.add(path)
        root = next((parent for parent in path.parents if parent.is_dir()), data)
        with suppress(ValueError, OSError):
            found.update(() if path.exists() else root.glob(path.relative_to(root).as_posix()))
    return {path.resolve() for path in found}


def _files_under(folder: Path, logs: set[Path], depth: int) -> Iterator[Path]:
    if folder.resolve() in logs:
        return
    with suppress(OSError):
        for path in sorted(folder.iterdir()):
            if path.name.startswith((".", "~$", "__")) or path.resolve() in logs:
                continue
            if not path.is_dir():
                yield path
            elif depth and not _is_apart(path):
                yield from _files_under(path, logs, depth - 1)


def _is_apart(folder: Path) -> bool:
    if folder.name.lower().startswith(_OUTPUT_FOLDERS):
        return True
    try:
        return any((folder / name).exists() for name in _OTHER_FOLDERS_HOLD)
    except OSError:
        return True


def _is_table(path: Path) -> bool:
    name = path.name.lower()
    if name.endswith(".txt"):  # which is more often a note
        with suppress(InputError):
            return any(_is_header(cells) for _, cells in top_rows(path))
    return name.endswith(_SUFFIXES) and name not in _TRUTHS


def _is_header(cells: list[str]) -> bool:
    """Whether a row names several of the columns of one of a study's tables."""
    return any(
        len({meaning_of(cell, section) for cell in cells} - {None}) >= _FEWEST_KNOWN_COLUMNS
        for section in STUDY_COLUMNS
    )


def _is_listed(name: str, patterns: list[str]) -> bool:
    """Whether a pattern names a file, or a folder that holds it."""
    place = f"/{name.lower()}/"
    spelled = [as_path(pattern).as_posix().lower() for pattern in patterns]
    return any(f"/{one}/" in place or fnmatchcase(place, f"*/{one}/*") for one in spelled)


def _unread_sheets(tables: list[Table]) -> Iterator[tuple[Path, str]]:
    """The other sheets of the workbooks that were read, if they look like a study's tables."""
    read = [sheet for table in tables for sheet in table.sheets]
    for path in dict.fromkeys(path for path, _ in read):
        known = {found.sheet for found in recognise(path)}
        rows: dict[str, list[list[str]]] = {}
        for sheet, cells in top_rows(path):
            if sheet and any(cells) and (path, sheet) not in read:
                rows.setdefault(sheet, []).append(cells)
        for sheet, filled in rows.items():
            is_named = sheet.lower().startswith(_SECTIONS)
            if len(filled) > 1 and (
                is_named or sheet in known or any(map(_is_header, filled[:10]))
            ):
                yield path, sheet
