"""Tables as the sheets of one Excel workbook."""

import io
import math
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

_MOST_ROWS = 1_048_575  # under the header
_MOST_CHARACTERS = 32_767
_WIDEST = 60


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> list[str]:
    """Write a sheet for each table; return what Excel's limits changed."""
    notes, content = [], io.BytesIO()
    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd", "use_zip64": True}
    with Workbook(content, options) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        in_utc = book.add_format({"num_format": 'yyyy-mm-dd hh:mm:ss "UTC"'})
        for name, table in tables.items():
            starts, n_cut = range(0, max(len(table), 1), _MOST_ROWS), 0
            for number, start in enumerate(starts, start=1):
                sheet = book.add_worksheet(name if number == 1 else f"{name} ({number})")
                n_cut += _write_sheet(sheet, table.iloc[start : start + _MOST_ROWS], bold, in_utc)
            if len(starts) > 1:
                notes.append(
                    f"{path.name}: {name} is too long for one sheet, and fills {len(starts)}."
                )
            if n_cut:
                notes.append(
                    f"{path.name}: {n_cut} cell(s) of {name} were cut to Excel's "
                    f"{_MOST_CHARACTERS:,} characters. `telefate run` writes them whole."
                )
    path.write_bytes(content.getvalue())
    return notes


def _write_sheet(sheet: Any, table: pd.DataFrame, bold: Any, in_utc: Any) -> int:
    """Returns how many cells were too long."""
    for column, (name, values) in enumerate(table.items()):
        sheet.set_column(column, column, _width(str(name), values))
        sheet.write_string(0, column, str(name), bold)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), max(len(table.columns) - 1, 0))
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    n_cut = 0
    cells = table.astype(object).where(table.notna(), "")
    for row, values in enumerate(cells.itertuples(index=False, name=None), start=1):
        for column, value in enumerate(values):
            if isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(row, column, value)
            elif isinstance(value, pd.Timestamp) and value.tz:
                sheet.write_datetime(row, column, value.tz_convert(None), in_utc)
            elif isinstance(value, date) and value.year >= 1900:
                sheet.write_datetime(row, column, value)
            elif text := str(value):
                n_cut += len(text) > _MOST_CHARACTERS
                _write_text(sheet, row, column, text[:_MOST_CHARACTERS])
    return n_cut


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy this into the file as its own markup, but escapes it in pieces.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)


def _width(name: str, values: pd.Series) -> int:
    """Room for the header and its filter button, and for the longest value."""
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        longest = 23
    elif values.dtype.kind in "fM":
        longest = 10
    else:
        longest = max((len(str(value)) for value in values.dropna().unique()), default=0)
    return min(max(len(name) + 4, longest + 2), _WIDEST)
