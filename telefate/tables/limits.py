"""Unpack gzip and zip data within limits, so that no file can exhaust the computer."""

import copy
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO

from telefate.problems import InputError

MB = 1 << 20
MAX_LINE_BYTES = MB
MAX_FILE_BYTES = 8192 * MB
MAX_UNPACKED_BYTES = 65536 * MB
MAX_WORKBOOK_BYTES = 2048 * MB
MAX_SHEET_CELLS = 50_000_000
MAX_MEMBERS = 100_000
MAX_NESTING = 4
# Logs pack 5 to 50 times smaller. Up to `SMALL_BYTES`, any ratio is harmless.
MAX_RATIO = 200
SMALL_BYTES = 128 * MB

GZIP_MARK = b"\x1f\x8b"
OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_FILLED_CELL = re.compile(rb'[<:]c\s[^<>]*?\br="([A-Z]{1,7})(\d{1,10})"[^<>/]*>')


def check_size(size: int, source: str) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"it holds over {MAX_FILE_BYTES // MB:,} MB, the limit for one file. Export it in "
            "parts, such as by year.",
            check="too_large",
            file=source,
        )


def check_lines(data: bytes, source: str) -> None:
    start = 0
    while (end := start + MAX_LINE_BYTES + 1) <= len(data):
        found = data.rfind(b"\n", start, end)
        found = found if found >= 0 else data.rfind(b"\r", start, end)
        if found < 0:
            row = (data.count(b"\n", 0, start) or data.count(b"\r", 0, start)) + 1
            raise InputError(
                f"the line is over {MAX_LINE_BYTES // MB} MB long, so this is not a table, or it "
                "is damaged. Export it again.",
                check="too_large",
                file=source,
                row=row,
            )
        start = found + 1


@contextmanager
def refusing_damage(source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError):
        raise InputError(
            "this zip or gzip file is damaged, cut short or locked by a password. Copy it again, "
            "or unpack it yourself.",
            check="damaged_file",
            file=source,
        ) from None


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}.isdisjoint(archive.namelist())


class Unpacker:
    """Unpacks one file, and the archives within it, from one allowance."""

    def __init__(self, source: str, packed_bytes: int) -> None:
        self._source = source
        self._allowed = min(max(SMALL_BYTES, MAX_RATIO * packed_bytes), MAX_UNPACKED_BYTES)
        self._bytes = self._members = 0

    def gunzip(self, data: bytes) -> bytes:
        return self._read(lambda: gzip.GzipFile(fileobj=io.BytesIO(data)))

    def open_zip(self, data: bytes) -> zipfile.ZipFile:
        # Each entry of the index starts so. Counting them is far quicker than reading them.
        self._check_members(data.count(b"PK\x01\x02"))
        archive = zipfile.ZipFile(io.BytesIO(data))
        self._members += len(archive.infolist())
        self._check_members(self._members)
        self._check_bytes(self._bytes + sum(member.file_size for member in archive.infolist()))
        return archive

    def unzip(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
        check_size(member.file_size, f"{self._source}/{member.filename}")
        return self._read(lambda: self._open(archive, member))

    def check_workbook(self, archive: zipfile.ZipFile) -> None:
        """Its reader unpacks without limit, and makes room for the empty cells of a sheet too."""
        start = self._bytes
        for member in archive.infolist():
            rows, columns, tail = 0, 0, b""
            for chunk in self._chunks(self._open(archive, member)):
                if cells := _FILLED_CELL.findall(tail + chunk):
                    letters, numbers = map(set, zip(*cells, strict=True))
                    rows = max(rows, *map(int, numbers))
                    columns = max(columns, *map(column_number, letters))
                tail = chunk[-200:]
                if rows * columns > MAX_SHEET_CELLS or self._bytes - start > MAX_WORKBOOK_BYTES:
                    raise InputError(
                        f"the workbook is past the limits of {MAX_WORKBOOK_BYTES // MB:,} MB "
                        f"unpacked and {MAX_SHEET_CELLS:,} cells a sheet. Clear any stray cell "
                        "far from the table, or save it as CSV.",
                        check="too_large",
                        file=self._source,
                    )

    def _open(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
        # zipfile cannot unpack the other methods a piece at a time.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(
                "it is packed by a method other than the usual one, Deflate. Unpack it yourself.",
                check="damaged_file",
                file=self._source,
            )
        whole = copy.copy(member)
        whole.file_size = 1 << 62  # read to the true end, whatever size is declared
        return archive.open(whole)

    def _read(self, opener: Callable[[], IO[bytes] | gzip.GzipFile]) -> bytes:
        """A large file is measured before any room is made for it."""
        kept, size = [], 0
        for chunk in self._chunks(opener()):
            check_size(size := size + len(chunk), self._source)
            if size <= SMALL_BYTES:
                kept.append(chunk)
        if size <= SMALL_BYTES:
            return b"".join(kept)
        kept.clear()
        with opener() as stream:
            return stream.read(size)

    def _chunks(self, stream: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
        with stream:
            while chunk := stream.read(MB):
                self._bytes += len(chunk)
                self._check_bytes(self._bytes)
                yield chunk

    def _check_bytes(self, count: int) -> None:
        if count > self._allowed:
            raise InputError(
                f"it unpacks to over {self._allowed // MB:,} MB, the limit for a packed file of "
                "its size. If you trust it, unpack it yourself.",
                check="too_large",
                file=self._source,
            )

    def _check_members(self, count: int) -> None:
        if count > MAX_MEMBERS:
            raise InputError(
                f"it holds over {MAX_MEMBERS:,} files, the limit for an archive. If you trust it, "
                "unpack it yourself.",
                check="too_large",
                file=self._source,
            )


def column_number(letters: bytes) -> int:
    """A spreadsheet's column, counted from 1: AA is 27."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))
