"""Bytes to text."""

import codecs
import io
import re
import unicodedata
import zipfile
from pathlib import Path

from telefate.problems import Finding, InputError, suggest
from telefate.tables import limits

# The UTF-32 marks come first because one of them begins with a UTF-16 mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS = "cp1252"
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_REMEDY = (
    'Save it as UTF-8, or name its code page, such as "cp1250": with `encoding` in study.toml, '
    "or `--encoding` in `telefate ingest`."
)


def read_bytes(path: Path) -> bytes:
    """The contents of a small file, unpacked if it is gzipped. A workbook is within the limits."""
    data = read_packed(path)
    unpacker = limits.Unpacker(str(path), len(data))
    with limits.refusing_damage(str(path)):
        data = unpacker.gunzip(data) if data.startswith(limits.GZIP_MARK) else data
    # A damaged workbook is for its reader to report.
    if data.startswith(limits.ZIP_MARKS) and zipfile.is_zipfile(io.BytesIO(data)):
        with limits.refusing_damage(str(path)), unpacker.open_zip(data) as archive:
            unpacker.check_workbook(archive)
    return data


def read_packed(path: Path, size: int = -1) -> bytes:
    """A file, or its first `size` bytes, as it is on the disk."""
    if path.is_dir():
        raise InputError("this is a folder. Name a file in it.", check="no_file", file=path)
    try:
        limits.check_size(path.stat().st_size, str(path))
        with path.open("rb", buffering=0 if size < 0 else -1) as file:
            return file.read(size)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"there is no such file. {_nearest_file(path)}", check="no_file", file=path
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot be read ({error.strerror}). Close any program that has it open, and check "
            "that you may read it.",
            check="unreadable_file",
            file=path,
        ) from None


def _nearest_file(path: Path) -> str:
    try:
        names = sorted(entry.name for entry in path.parent.iterdir() if entry.is_file())
    except OSError:
        names = []
    return suggest(path.name, names) if names else "Check the name and its folder."


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a small file, with LF line ends."""
    return decode(read_bytes(path), str(path), encoding)


def sniff_encoding(head: bytes) -> str:
    """The codec for a file that starts with these bytes, which may end inside a letter."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    # Digits and separators in UTF-16 have a zero byte, always on the same side.
    even, odd = head[:2000:2], head[1:2000:2]
    if odd.count(0) > len(odd) / 3 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 3 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _WINDOWS
    return "utf-8"


def _codec(data: bytes, encoding: str | None) -> str:
    """A byte-order mark outranks the setting, which outranks a guess."""
    if encoding and not data.startswith(tuple(_MARKS)):
        return encoding
    return sniff_encoding(data + b"\n")


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """A whole file as text, with LF line ends and no byte-order mark."""
    codec = _codec(data, encoding)
    try:
        text = _mostly_utf8(data) if codec == _WINDOWS and not encoding else None
        text = text or data.decode(codec)
    except LookupError:
        raise InputError(
            f"there is no encoding named {codec!r}. {_REMEDY}", check="bad_encoding", file=source
        ) from None
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"this is not {codec} text. {_REMEDY}", check="bad_encoding", file=source, row=row
        ) from None
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text:
        raise InputError(
            "this is not a text file. Export or save it again as text.",
            check="damaged_file",
            file=source,
        )
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    return unicodedata.normalize("NFC", text.replace("\r", "\n"))


def _mostly_utf8(data: bytes) -> str | None:
    """UTF-8 into which a few Windows characters were pasted; None if this is not that."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) <= 2 * strays:
        return None
    return _STRAY_BYTE.sub(
        lambda stray: stray[0].encode("utf-8", "surrogateescape").decode(_WINDOWS, "replace"), text
    )


def code_page_findings(data: bytes, source: str, encoding: str | None = None) -> list[Finding]:
    """A warning if some letters of this file rest on a guess at its code page."""
    if encoding or _codec(data, None) != _WINDOWS:
        return []
    for row, line in enumerate(decode(data, source).split("\n"), start=1):
        if line.isascii():
            continue
        for letter in line:
            if letter.isalpha() and not letter.isascii():
                message = (
                    f"Text here that is not UTF-8 was read as Western European ({_WINDOWS}). "
                    f"Check that {letter!r} is the letter meant. If not: {_REMEDY}"
                )
                return [Finding("warning", "encoding_guessed", message, source, row)]
    return []
