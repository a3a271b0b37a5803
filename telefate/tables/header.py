"""Find the row of column names, and the character that separates them."""

import csv
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

DELIMITERS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t| ]*', re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


@dataclass(frozen=True)
class Header:
    """`line_index` counts from 0. `names` has an entry, perhaps empty, for every cell."""

    line_index: int
    delimiter: str
    names: list[str]


def clean_cell(text: str) -> str:
    """Text without stray, doubled, non-breaking or invisible spaces."""
    return " ".join((text if text.isascii() else text.translate(_INVISIBLE)).split())


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    """A name without case, spaces or punctuation: `Sensor Value` is `sensor_value`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def split_line(line: str, delimiter: str) -> list[str]:
    """The clean cells of one line."""
    try:
        cells = next(csv.reader([line.rstrip("\r\n")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [clean_cell(cell) for cell in cells]


def stated_delimiter(lines: list[str]) -> str | None:
    """The separator named by Excel's `sep=` line, if the file opens with one."""
    stated = _SEP_LINE.fullmatch(lines[0].lstrip("\ufeff").rstrip("\r\n")) if lines else None
    return stated[1] if stated and stated[1] != '"' else None


def find_header(lines: list[str], accepts: Callable[[list[str]], bool]) -> Header | None:
    """The first line whose cells are accepted, split by the separator that gives the most."""
    stated = stated_delimiter(lines)
    for index, line in enumerate(lines):
        if stated and index == 0:
            continue
        splits = [Header(index, mark, split_line(line, mark)) for mark in stated or DELIMITERS]
        accepted = [header for header in splits if any(header.names) and accepts(header.names)]
        if accepted:
            return max(accepted, key=lambda header: len(header.names))
    return None
