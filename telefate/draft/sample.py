"""Enough rows of an unknown table to tell what it holds."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from telefate.draft.column import MOST, Column
from telefate.draft.hints import hint
from telefate.draft.moments import Moment, find_moments
from telefate.ingest.logs.cells import as_utf8
from telefate.ingest.logs.sources import Source, open_file, sheets_as_text
from telefate.problems import InputError
from telefate.tables.read import read_table

_WHOLE_BYTES = 1_000_000
_LINES_SAMPLED = 4000
_HEAD_LINES = 100
# Of many downloads with one header, these few show what the columns are.
_FILES_SAMPLED = 8


@dataclass(eq=False)
class Sample:
    """Rows of a table, or of several files with the same columns.

    `rows` is how many the files hold. `section` is known for a table with telefate's own names,
    and `is_packed` says that it lies in an archive, where only a log can be read.
    """

    files: list[str]
    cells: pd.DataFrame
    rows: int
    sheet: str | None = None
    section: str = ""
    is_packed: bool = False

    @property
    def file(self) -> str:
        return self.files[0]

    @property
    def can_be_table(self) -> bool:
        return len(self.cells) == self.rows and len(self.files) == 1 and not self.is_packed

    def suits(self, section: str) -> bool:
        return self.can_be_table and self.section in ("", section)

    def hint(self, meaning: str) -> int:
        """What the name of the file or sheet suggests."""
        return min(hint(self.sheet or Path(self.file).name.partition(".")[0], meaning), 1)

    @cached_property
    def columns(self) -> list[Column]:
        return [Column(name, self.cells[name]) for name in self.cells]

    @cached_property
    def _times_and_rest(self) -> tuple[list[Moment], list[Column]]:
        return find_moments([column for column in self.columns if column.values])

    @property
    def moments(self) -> list[Moment]:
        return self._times_and_rest[0]

    @cached_property
    def position(self) -> tuple[Column, Column] | None:
        """Latitude and longitude: named so, or else neighbours with the latitude first."""
        angles = [column for column in self._times_and_rest[1] if column.degrees is not None]

        def score(pair: tuple[Column, Column]) -> float:
            north, east = pair
            assert north.degrees is not None and east.degrees is not None
            named = bool(north.hint("latitude")) + bool(east.hint("longitude"))
            step = self.columns.index(east) - self.columns.index(north)
            on_earth = (north.degrees.abs() <= 90).mean() >= MOST
            if named < 2 and not (on_earth and abs(step) == 1):
                return 0
            likeness = min(len(c.values) for c in pair) / max(len(c.values) for c in pair)
            return 1 + 3 * named + likeness + (step == 1) / 2

        best = max(permutations(angles, 2), key=score, default=None)
        return best if best and score(best) else None

    @cached_property
    def places(self) -> pd.Series:
        """Each row's position as one text."""
        assert self.position
        north, east = self.position
        return (north.text + " " + east.text).dropna()

    @cached_property
    def labels(self) -> list[Column]:
        """The columns that are neither times nor positions."""
        return [column for column in self._times_and_rest[1] if column not in (self.position or ())]


def sample_files(folder: Path, names: list[str]) -> list[Sample]:
    """The tables in these files, or in these members of archives. Others are passed over."""
    samples: list[Sample] = []
    headers: Counter[bytes] = Counter()
    with TemporaryDirectory() as scratch:
        for file in dict.fromkeys(on_disk(folder, name) for name in names):
            with suppress(InputError):
                for source in open_file(folder / file, file, ()):
                    if source.name not in names:
                        continue
                    for sheet, text in _texts(source).items():
                        header = text[: text.find(b"\n")]
                        headers[header] += 1
                        lines = _LINES_SAMPLED if headers[header] <= _FILES_SAMPLED else 0
                        cells, rows = _read_some(text, lines, Path(scratch) / "sample.csv")
                        is_packed = source.name != file
                        samples.append(Sample([source.name], cells, rows, sheet, "", is_packed))
    return [sample for sample in samples if len(sample.cells)]


def on_disk(folder: Path, name: str) -> str:
    """The file itself, or the archive that holds it."""
    holders = (Path(name), *Path(name).parents)
    return next((path.as_posix() for path in holders if (folder / path).is_file()), name)


def _texts(source: Source) -> dict[str | None, bytes]:
    if not source.is_workbook:
        return {None: as_utf8(source, None)}
    sheets = sheets_as_text(source)
    return {(name if len(sheets) > 1 else None): text for name, text in sheets.items()}


def _read_some(text: bytes, lines: int, scratch: Path) -> tuple[pd.DataFrame, int]:
    """A small table whole; of a long one, the top and evenly spaced lines. Also its length."""
    is_whole = lines > 0 and len(text) <= _WHOLE_BYTES
    scratch.write_bytes(text if is_whole else _spaced_lines(text, lines))
    try:
        cells = read_table(scratch, ragged={})
    except InputError:
        return pd.DataFrame(), 0
    return cells, len(cells) if is_whole else text.rstrip().count(b"\n")


def _spaced_lines(text: bytes, count: int) -> bytes:
    lines = text[:_WHOLE_BYTES].split(b"\n", _HEAD_LINES)[:_HEAD_LINES]
    top = sum(map(len, lines)) + len(lines)
    offsets = range(top, len(text), max((len(text) - top) // count, 1)) if count else ()
    for start in sorted({text.find(b"\n", offset) + 1 for offset in offsets} - {0}):
        if (end := text.find(b"\n", start)) > 0:
            lines.append(text[start:end])
    return b"\n".join(lines)


def pooled(samples: list[Sample]) -> list[Sample]:
    """One sample for each set of columns, the longest first."""
    alike: dict[tuple[str, ...], list[Sample]] = {}
    for sample in samples:
        alike.setdefault(tuple(sample.cells), []).append(sample)
    pools = [
        Sample(
            list(dict.fromkeys(sample.file for sample in group)),
            pd.concat([sample.cells for sample in group], ignore_index=True),
            sum(sample.rows for sample in group),
            is_packed=True,
        )
        if len(group) > 1
        else group[0]
        for group in alike.values()
    ]
    return sorted(pools, key=lambda pool: -pool.rows)
