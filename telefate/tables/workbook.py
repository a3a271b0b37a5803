"""The sheets of an Excel workbook, as text."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, time
from functools import lru_cache
from pathlib import Path
from xml.etree import ElementTree

from telefate.problems import InputError
from telefate.tables.header import clean_cell
from telefate.tables.limits import OLD_OFFICE_MARK, column_number

Grid = list[list[str]]
_ZIP_MARK = b"PK\x03\x04"
WORKBOOK_MARKS = (_ZIP_MARK, OLD_OFFICE_MARK)
# An error cell, or a formula that no spreadsheet has yet worked out.
_NO_VALUE = re.compile(rb"""\bt=["']e["']|</f>(<v ?/>|<v></v>)?</c>""")


def read_sheets(data: bytes, path: Path) -> dict[str, Grid]:
    """Each sheet's rows. An error cell holds its text, such as #REF!."""
    from python_calamine import CalamineError

    try:
        return _sheets(data)
    except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError):
        raise InputError(
            "cannot be opened as a workbook. It may be damaged, locked by a password or a zip "
            "archive. Save the table again as .xlsx or .csv.",
            check="damaged_file",
            file=path,
        ) from None


@lru_cache(maxsize=1)  # one workbook often holds several of a study's tables
def _sheets(data: bytes) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
        sheets[name] = [list(map(_cell_text, row)) for row in rows]
        for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
            _fill_down(sheets[name][top : bottom + 1], column)
    # calamine gives these cells as empty.
    find_errors = _xlsx_errors if data.startswith(_ZIP_MARK) else _xls_errors
    for name, row, column, text in find_errors(data):
        grid = sheets[name]
        grid += [[] for _ in range(row + 1 - len(grid))]
        if column >= len(grid[row]):
            for cells in grid:
                cells += [""] * (column + 1 - len(cells))
        grid[row][column] = text
    return sheets


def _fill_down(rows: Grid, column: int) -> None:
    """Give a merged cell's value to each row that it spans. Excel keeps it in the first only."""
    for cells in rows[1:]:
        if any(cells) and column < len(cells):
            cells[column] = rows[0][column]


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # the digits that Excel keeps
    if isinstance(value, date | time):
        return value.isoformat()
    return clean_cell(str(value))


def _xlsx_errors(data: bytes) -> Iterator[tuple[str, int, int, str]]:
    """Sheet, row, column and text of each cell without a value in an .xlsx, counted from 0."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        part = "xl/" + parts.get(link, "").removeprefix("/").removeprefix("xl/")
        if part not in archive.namelist() or not _NO_VALUE.search(xml := archive.read(part)):
            continue
        for cell in ElementTree.fromstring(xml).iterfind(".//{*}c"):
            place = re.fullmatch(r"([A-Z]{1,3})([1-9]\d{0,6})", cell.get("r", ""))
            value, kind = cell.findtext("{*}v"), cell.get("t", "n")
            if place and (kind == "e" or (kind == "n" and cell.findtext("{*}f") and not value)):
                column = column_number(place[1].encode())
                yield sheet.get("name", ""), int(place[2]) - 1, column - 1, value or "#CALC!"


def _xls_errors(data: bytes) -> Iterator[tuple[str, int, int, str]]:
    """The same for an .xls."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
    except Exception:  # xlrd fails in many ways on odd files that calamine has read
        return
    for sheet in book.sheets():
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    yield sheet.name, row, column, xlrd.error_text_from_code.get(cell.value, "#N/A")
