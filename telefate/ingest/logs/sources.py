"""Find the files among the downloads, and open archives and workbooks."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from telefate.ingest.logs.profiles import matches
from telefate.problems import InputError
from telefate.tables.limits import (
    GZIP_MARK,
    MAX_LINE_BYTES,
    MAX_NESTING,
    OLD_OFFICE_MARK,
    ZIP_MARKS,
    Unpacker,
    check_lines,
    is_workbook,
    refusing_damage,
)
from telefate.tables.text import read_packed

SYSTEM_NAMES = [
    *("~$*", ".~lock*", "._*", ".ds_store", "thumbs.db", "desktop.ini", "__macosx", ".git*"),
    *(".rhistory", ".rdata", ".*.swp", "*.lock", "*.lnk", ".dropbox*", ".*.telefate-draft-*"),
]
DOCUMENT_SUFFIXES = {
    *(".md", ".doc", ".docx", ".odt", ".rtf", ".pdf", ".ppt", ".pptx", ".htm", ".html"),
    *(".png", ".jpg", ".jpeg", ".gif", ".bmp", ".tif", ".tiff", ".heic", ".svg", ".webp"),
    *(".r", ".rmd", ".py", ".toml"),
}
BINARY_SUFFIXES = {".vrl", ".vdat"}


@dataclass(frozen=True)
class Source:
    """One unpacked file. A member of an archive is named as if the archive were a folder."""

    name: str
    data: bytes

    @property
    def file(self) -> PurePosixPath:
        """The name without .gz."""
        return PurePosixPath(re.sub(r"\.gz$", "", self.name, flags=re.IGNORECASE))

    @property
    def is_binary_log(self) -> bool:
        return self.data.startswith((b"VRLF", b"VDAT"))

    @property
    def is_parquet(self) -> bool:
        return self.data.startswith(b"PAR1") and not self.data[4:5].isalnum()

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith((*ZIP_MARKS, OLD_OFFICE_MARK))


def find_files(entries: Sequence[str | Path], folder: Path) -> list[Path]:
    """The files in these folders (at any depth), files or globs, each once, in a fixed order."""
    found: dict[Path, Path] = {}
    for entry in entries:
        path = folder / Path(entry).expanduser()
        hits = [path] if path.exists() else _glob(path)
        if not hits:
            raise InputError(
                "there is no such file or folder. Check where the receiver downloads are.",
                check="no_file",
                file=path,
            )
        seen: set[Path] = set()
        for hit in hits:
            for file in _walk(hit, seen):
                found.setdefault(file.resolve(), file)
    return sorted(found.values(), key=Path.as_posix)


def _glob(pattern: Path) -> list[Path]:
    """Expand from the deepest folder that exists, whose own name may hold brackets."""
    root = next((parent for parent in pattern.parents if parent.is_dir()), Path())
    try:
        return sorted(root.glob(pattern.relative_to(root).as_posix()))
    except ValueError:
        return []


def _walk(path: Path, seen: set[Path]) -> Iterator[Path]:
    """Unlike rglob, this follows linked folders and does not pass over unreadable ones."""
    if not path.is_dir():
        yield path
    elif path.resolve() not in seen and path.name != ".git":
        seen.add(path.resolve())
        try:
            entries = sorted(path.iterdir())
        except OSError as error:
            raise InputError(
                f"cannot be opened ({error.strerror}). Check that you may read it.",
                check="unreadable_file",
                file=path,
            ) from None
        for entry in entries:
            yield from _walk(entry, seen)


def reason_to_skip(name: str, ignore: Sequence[str]) -> str:
    """Why a file need not be opened, or nothing. Its name is enough, as it may be locked."""
    if matches(name, ignore):
        return "it is listed in `ignore`"
    path = PurePosixPath(name)
    if matches(path.name, SYSTEM_NAMES) or "__MACOSX" in path.parts:
        return "it is a lock or system file"
    if path.suffix.lower() in DOCUMENT_SUFFIXES:
        return "it is a note or a picture"
    return ""


def open_file(path: Path, name: str, ignore: Sequence[str]) -> Iterator[Source]:
    """The file, or each file that it packs. One that need not be opened comes empty."""
    if reason_to_skip(name, ignore):
        yield Source(name, b"")
        return
    source = Source(name, read_packed(path, 2 * MAX_LINE_BYTES))
    if source.is_binary_log:
        yield source
        return
    if not (source.is_workbook or source.is_parquet or source.data.startswith(GZIP_MARK)):
        check_lines(source.data, name)  # before the rest is read
    if len(source.data) == 2 * MAX_LINE_BYTES:
        source = Source(name, read_packed(path))
    yield from _unpack(source, ignore, Unpacker(name, len(source.data)), depth=0)


def _unpack(
    source: Source, ignore: Sequence[str], unpacker: Unpacker, depth: int
) -> Iterator[Source]:
    if not source.data.startswith((GZIP_MARK, *ZIP_MARKS)):
        yield source
        return
    if depth == MAX_NESTING:
        raise InputError(
            f"archives are nested over {depth} deep. Unpack them.",
            check="too_large",
            file=source.name,
        )
    with refusing_damage(source.name):
        for member in _members(source, ignore, unpacker):
            yield from (
                [source] if member is source else _unpack(member, ignore, unpacker, depth + 1)
            )


def _members(source: Source, ignore: Sequence[str], unpacker: Unpacker) -> Iterator[Source]:
    """A workbook is a zip archive too, and is its own only member."""
    if source.data.startswith(GZIP_MARK):
        yield Source(source.name, unpacker.gunzip(source.data))
        return
    with unpacker.open_zip(source.data) as archive:
        if is_workbook(archive):
            unpacker.check_workbook(archive)
            yield source
            return
        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        for member in sorted(members, key=lambda member: member.filename):
            name = f"{source.name}/{member.filename}"
            skipped = reason_to_skip(name, ignore)
            yield Source(name, b"" if skipped else unpacker.unzip(archive, member))
        if not members:
            yield Source(source.name, b"")


def sheets_as_text(source: Source) -> dict[str, bytes]:
    """Each sheet of a workbook that holds anything, as CSV."""
    from telefate.tables.workbook import read_sheets

    texts = {}
    for sheet, grid in read_sheets(source.data, Path(source.name)).items():
        if any(map(any, grid)):
            csv.writer(text := io.StringIO(), lineterminator="\n").writerows(grid)
            texts[sheet] = text.getvalue().encode()
    return texts
