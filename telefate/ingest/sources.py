"""Find the files among the downloads, open archives, and tell logs from everything else."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from telefate.ingest.profiles import matches
from telefate.problems import InputError
from telefate.tables.text import read_bytes

MAX_NESTING = 4
ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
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
                f"{path}: there is no such file or folder. Check where the receiver downloads are."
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
                f"{path}: cannot be opened ({error.strerror}). Check that you may read it."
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
    else:
        yield from _unpack(Source(name, read_bytes(path)), ignore, depth=0)


def _unpack(source: Source, ignore: Sequence[str], depth: int) -> Iterator[Source]:
    if not source.data.startswith((b"\x1f\x8b", *ZIP_MARKS)):
        yield source
        return
    if depth == MAX_NESTING:
        raise InputError(f"{source.name}: archives are nested over {depth} deep. Unpack them.")
    try:
        for member in _members(source, ignore):
            yield from [source] if member is source else _unpack(member, ignore, depth + 1)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError):
        raise InputError(
            f"{source.name}: this archive is damaged, cut short or locked by a password. "
            "Copy it again, or unpack it yourself."
        ) from None


def _members(source: Source, ignore: Sequence[str]) -> Iterator[Source]:
    """A workbook is a zip archive too, and is its own only member."""
    if not source.data.startswith(ZIP_MARKS):
        yield Source(source.name, gzip.decompress(source.data))
        return
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            yield source
            return
        members = [member for member in archive.infolist() if not member.is_dir()]
        for member in sorted(members, key=lambda member: member.filename):
            name = f"{source.name}/{member.filename}"
            yield Source(name, b"" if reason_to_skip(name, ignore) else archive.read(member))
        if not members:
            yield Source(source.name, b"")


def is_note(source: Source, lines: list[str]) -> bool:
    """Whether text of no known format is prose, rather than a log that would be lost."""
    if source.file.stem.lower().replace("_", "").replace(" ", "").startswith("readme"):
        return True
    if source.file.suffix.lower() not in (".txt", ".text", ".log", ""):
        return False
    written = [line for line in lines if line.strip()]
    rows = sum(map(_is_data, written))
    return rows < 10 and rows < len(written) / 2


def _is_data(line: str) -> bool:
    """Whether a line is cells rather than words, or is mostly numbers."""
    cells = re.split(r"[\t|]|[,;](?! )", line.strip())
    words = line.split()
    numbers = sum(any(map(str.isdigit, word)) for word in words)
    return numbers > 0 and (len(cells) >= 3 or (len(words) >= 2 and numbers > 0.6 * len(words)))
