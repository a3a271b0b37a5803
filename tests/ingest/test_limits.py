"""Each limit, lowered so that a small file passes it."""

import gzip
import struct
import tracemalloc
import zipfile

import pytest
from sample_logs import LOGS, zipped

from telefate.problems import InputError
from telefate.tables import limits
from telefate.tables.read import read_table

LOG = LOGS["actel"]
ZEROS = bytes(16 * limits.MB)


def declaring_100_bytes(archive):
    data = bytearray(archive)
    struct.pack_into("<I", data, data.index(b"PK\x03\x04") + 22, 100)
    struct.pack_into("<I", data, data.index(b"PK\x01\x02") + 24, 100)
    return bytes(data)


BOMBS = {
    "gzip": lambda: gzip.compress(ZEROS),
    "zip": lambda: zipped({"a.csv": ZEROS}),
    "zip that lies": lambda: declaring_100_bytes(zipped({"a.csv": ZEROS})),
    "workbook that lies": lambda: declaring_100_bytes(
        zipped({"xl/sharedStrings.xml": ZEROS, "[Content_Types].xml": ""})
    ),
}


@pytest.mark.parametrize("name", BOMBS)
def test_too_much_is_refused_before_it_is_unpacked(read, write, monkeypatch, name):
    monkeypatch.setattr(limits, "SMALL_BYTES", limits.MB)
    path = write("a.dat", BOMBS[name]())
    for reader in (read, read_table):
        tracemalloc.start()
        with pytest.raises(InputError, match=r"a\.dat: it unpacks to over"):
            reader(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < len(ZEROS) / 2


def test_archives_within_an_archive_share_one_allowance(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 50 * len(LOG))
    inner = gzip.compress((LOG * 20).encode())
    assert len(read(zipped({"a.gz": inner, "b.gz": inner}))) == 3
    with pytest.raises(InputError, match="unpacks to over"):
        read(zipped({"a.gz": inner, "b.gz": inner, "c.gz": inner}))


def test_a_file_that_is_measured_first_is_read_whole(read, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_BYTES", 10)
    assert len(read(gzip.compress(LOG.encode()))) == len(read(zipped({"a.csv": LOG}))) == 3


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped({"a.csv": data})])
def test_one_file_has_a_largest_size(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="limit for one file"):
        read(pack(LOG.encode() * 10))


def test_nesting_and_members_are_limited(read, monkeypatch):
    data = LOG
    for _ in range(limits.MAX_NESTING):
        data = zipped({"a.zip": data})
    assert len(read(data)) == 3
    with pytest.raises(InputError, match="nested over 4 deep"):
        read(zipped({"a.zip": data}))
    monkeypatch.setattr(limits, "MAX_MEMBERS", 3)
    with pytest.raises(InputError, match="over 3 files"):
        read(data)


@pytest.mark.parametrize("blank_rows", [0, 3 * limits.MB])
def test_a_long_line_is_refused_with_its_row(read, blank_rows):
    with pytest.raises(InputError, match=f"row {blank_rows + 5}: the line is over 1 MB"):
        read(LOG + "\n" * blank_rows + "x" * (limits.MB + 1) + "\n")


def test_a_stray_cell_in_a_sheets_far_corner_is_refused(read, write):
    sheet = '<c r="A1"><v>1</v></c><c r="XFD1048576" t="n"><v>1</v></c>'
    path = write("a.xlsx", zipped({"[Content_Types].xml": "", "xl/worksheets/sheet1.xml": sheet}))
    for reader in (read, read_table):
        with pytest.raises(InputError, match="stray cell"):
            reader(path)


def test_a_method_that_cannot_be_limited_is_refused(read):
    with pytest.raises(InputError, match="Unpack it yourself"):
        read(zipped({"a.csv": LOG}, zipfile.ZIP_BZIP2))
