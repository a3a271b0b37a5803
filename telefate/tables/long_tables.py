"""Tables that may have millions of rows, read a column at a time."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa

from telefate.problems import InputError
from telefate.tables.read import read_table

_FIRST_ROW = 2  # of a CSV file, under its header


def read_long_table(path: Path, needed: Sequence[str]) -> pd.DataFrame:
    """A Parquet file with its own types, or any other table as text. Empty cells are missing."""
    if path.suffix.lower() == ".parquet" and path.is_file():
        return _read_parquet(path)
    frame = _read_plain_csv(path, needed)
    if frame is None:
        # Slow, but it takes whatever a spreadsheet has made of a table, or says what is wrong.
        frame = read_table(path, expect=needed)
        frame = frame.mask(frame == "")
    return frame


def _read_parquet(path: Path) -> pd.DataFrame:
    try:
        frame = pd.read_parquet(path)
    except (pa.ArrowException, OSError) as error:
        message = f"this cannot be read as Parquet ({error}). Write it again."
        raise InputError(message, check="damaged_file", file=path) from None
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _read_plain_csv(path: Path, needed: Sequence[str]) -> pd.DataFrame | None:
    """None unless the file is UTF-8 with commas, and has the `needed` names in its first row."""
    from pyarrow import csv

    if path.suffix.lower() != ".csv":
        return None
    try:
        with csv.open_csv(path) as reader:
            headings = reader.schema.names
        if not set(needed) <= set(headings):
            return None
        # As text, so that the tag 007 is not the tag 7.
        as_text = csv.ConvertOptions(
            column_types=dict.fromkeys(headings, pa.large_string()),
            null_values=[""],
            strings_can_be_null=True,
        )
        frame = csv.read_csv(path, convert_options=as_text).to_pandas()
    except (pa.ArrowException, OSError, UnicodeDecodeError):
        return None
    return frame.set_axis(frame.index + _FIRST_ROW)
