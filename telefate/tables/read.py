"""One reader for small tables: delimited text, gzipped or not, and Excel workbooks."""

import csv
import gzip
import io
import zlib
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import pandas as pd

from telefate.problems import Finding, InputError, suggest
from telefate.tables.cells import EXCEL_ERRORS
from telefate.tables.header import DELIMITERS, clean_cell, column_key, split_line, stated_delimiter
from telefate.tables.limits import GZIP_MARK
from telefate.tables.text import code_page_findings, decode, read_bytes
from telefate.tables.workbook import WORKBOOK_MARKS, Grid, read_sheets

_HEADER_SEARCH_ROWS = 100
_HEAD_BYTES = 1 << 16


def read_table(
    path: Path,
    *,
    expect: Collection[str] = (),
    also: Collection[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    ragged: dict[int, str] | None = None,
) -> pd.DataFrame:
    """Read a table as clean text, "" where empty, indexed by the row's number in the file.

    The header is the row with the most of the `expect` names, or else the first full row.
    Columns that match an `expect` name take its spelling; the `also` names only help to find the
    header. ``attrs["findings"]`` lists what was assumed about the file, and ``attrs["sheet"]``
    names a workbook's sheet. A row with too many cells is an error, unless there is a `ragged`
    to take its number and what is wrong with it.
    """
    data = read_bytes(path)
    spellings = {column_key(name): name for name in expect}
    keys = {*spellings, *map(column_key, also)}
    if data.startswith(WORKBOOK_MARKS):
        sheets = read_sheets(data, path)
        sheet = _best_sheet(sheets, sheet, keys, path)
        grid, findings = sheets.get(sheet, []), []
    else:
        grid, sheet = _split_text(decode(data, str(path), encoding), keys, path), None
        findings = code_page_findings(data, path.name, encoding)
    frame = _as_frame(grid, keys, spellings, path, ragged)
    frame.attrs["sheet"] = sheet
    frame.attrs["findings"] = findings + _error_cells(frame, path)
    return frame


def _error_cells(frame: pd.DataFrame, path: Path) -> list[Finding]:
    broken = frame.isin(EXCEL_ERRORS)
    if not broken.any(axis=None):
        return []
    row = broken.any(axis="columns").idxmax()
    column = broken.loc[row].idxmax()
    message = (
        f"{broken.sum(axis=None):,} cell(s) hold a spreadsheet's error, such as "
        f"{frame[column][row]} in column {column!r}. Repair the formulas, and save the file "
        "again. Until then, #N/A is read as no value."
    )
    return [Finding("warning", "excel_error", message, path.name, int(row))]


def top_rows(path: Path, encoding: str | None = None) -> Iterator[tuple[str | None, list[str]]]:
    """The rows that could be a header, with their sheet; those of text under each separator."""
    data = _head(path)
    if data.startswith(WORKBOOK_MARKS):
        for name, grid in read_sheets(read_bytes(path), path).items():
            yield from ((name, cells) for cells in grid[:_HEADER_SEARCH_ROWS])
        return
    text = decode(data, str(path), encoding)
    for delimiter in DELIMITERS:
        rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        with suppress(csv.Error):
            for cells in islice(rows, _HEADER_SEARCH_ROWS):
                # Most rows are data, which are told from names more quickly than they are cleaned.
                if len(cells) > 1 and not any(cell.isdecimal() for cell in cells):
                    yield None, [clean_cell(cell) for cell in cells]


def _head(path: Path) -> bytes:
    """The start of a file that may be a long log, cut between characters."""
    try:
        with path.open("rb") as file:
            data = file.read(_HEAD_BYTES)
        if data.startswith(GZIP_MARK):
            with gzip.open(path) as packed:
                data = packed.read(_HEAD_BYTES)
    except (OSError, EOFError, zlib.error):
        return read_bytes(path)  # which says what is wrong
    if len(data) < _HEAD_BYTES or b"\0" in data:
        return data
    return data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]


def _header_row(grid: Grid, keys: Collection[str]) -> tuple[int, int]:
    """Where the header is, and how many of the expected names it holds."""
    top = grid[:_HEADER_SEARCH_ROWS]
    filled = [sum(map(bool, row)) for row in top]
    hits = [len({column_key(cell) for cell in row if cell} & set(keys)) for row in top]
    if any(hits):
        best = max(range(len(top)), key=lambda n: (hits[n], filled[n]))
        return best, hits[best]
    widths = [count for count in filled if count]
    usual = max(widths, key=lambda count: (widths.count(count), count), default=0)
    full = (n for n, count in enumerate(filled) if count > usual / 2 and top[n][0][:1] != "#")
    return next(full, 0), 0


def _split_text(text: str, keys: Collection[str], path: Path) -> Grid:
    lines = text.split("\n", _HEADER_SEARCH_ROWS)[:_HEADER_SEARCH_ROWS]
    if stated := stated_delimiter(lines):
        return _split_rows("\n" + text.partition("\n")[2], stated, path)

    def fit(delimiter: str) -> tuple[int, int, int]:
        grid = [split_line(line, delimiter) for line in lines]
        index, hits = _header_row(grid, keys)
        width = len(grid[index])
        return hits, sum(len(row) == width > 1 for row in grid[index:]), width

    return _split_rows(text, max(DELIMITERS, key=fit), path)


def _split_rows(text: str, delimiter: str, path: Path) -> Grid:
    grid: Grid = []
    # An open quote runs on into the added last line, and so is seen even at the end of a file.
    lines = io.StringIO(text.removesuffix("\n") + "\n\0")
    try:
        for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            if _swallows_rows(cells, delimiter):
                raise csv.Error
            grid.append([clean_cell(cell) for cell in cells])
    except csv.Error:
        raise InputError(
            'a quotation mark (") opens a cell and is not closed. Remove it, or close it.',
            check="open_quote",
            file=path,
            row=len(grid) + 1,
        ) from None
    return grid[:-1]


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is really the rows between two stray quotes."""
    for place, cell in enumerate(cells):
        last_line = cell.rpartition("\n")[2]
        is_row = last_line.count(delimiter) >= max(place, 2) or last_line.endswith(delimiter)
        if "\n" in cell and (is_row or last_line == "\0"):
            return last_line == "\0" or cell.count(delimiter) >= len(cells) - 1
    return False


def _best_sheet(
    sheets: dict[str, Grid], wanted: str | None, keys: Collection[str], path: Path
) -> str:
    if wanted is not None:
        for name in sorted(sheets, key=lambda name: name != wanted):
            if column_key(name) == column_key(wanted):
                return name
        raise InputError(
            f"there is no sheet {wanted!r}. {suggest(wanted, sheets)}",
            check="which_sheet",
            file=path,
        )
    hits = {
        name: _header_row(grid, keys)[1] for name, grid in sheets.items() if any(map(any, grid))
    }
    best = [name for name in hits if hits[name] == max(hits.values())]
    if len(best) > 1:
        raise InputError(
            f"the table could be on any of the sheets {', '.join(map(repr, best))}. Set `sheet` "
            "for this file in study.toml, or save that sheet as a file of its own.",
            check="which_sheet",
            file=path,
        )
    return best[0] if best else ""


def _as_frame(
    grid: Grid,
    keys: Collection[str],
    spellings: dict[str, str],
    path: Path,
    ragged: dict[int, str] | None,
) -> pd.DataFrame:
    if not any(map(any, grid)):
        raise InputError(
            "the file is empty. It needs a row of column names.", check="empty_file", file=path
        )
    start = _header_row(grid, keys)[0]
    header = grid[start]
    _check_distinct(header, path, start + 1)
    named = max((place for place, name in enumerate(header, start=1) if name), default=0)
    body = {}
    for row, cells in enumerate(grid[start + 1 :], start=start + 2):
        if len(cells) > len(header) and any(cells[named:]):
            problem = (
                f"there are {len(cells)} cells, but the header in row {start + 1} names {named} "
                "column(s). Put quotation marks around a cell that holds the separator, or name "
                "the extra column."
            )
            if ragged is None:
                raise InputError(problem, check="extra_cells", file=path, row=row)
            ragged[row] = problem
        if any(cells) and cells != header:  # pasting tables together repeats the header
            body[row] = (cells + [""] * len(header))[: len(header)]
    columns = {
        spellings.get(column_key(name), name) if name else f"unnamed column {place + 1}": values
        for place, name in enumerate(header)
        if any(values := [cells[place] for cells in body.values()]) or name
    }
    return pd.DataFrame(columns, index=pd.Index(list(body), dtype="int64"), dtype="str")


def _check_distinct(header: list[str], path: Path, row: int) -> None:
    seen: dict[str, int] = {}
    for number, name in enumerate(header, start=1):
        first = seen.setdefault(column_key(name) or name, number)
        if name and first != number:
            raise InputError(
                f"columns {first} and {number} are both named {name!r}. Rename or remove one.",
                check="repeated_column",
                file=path,
                row=row,
            )
