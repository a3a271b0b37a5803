"""What the readers of numbers and times share: a column of text, and its empty cells."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from telefate.tables.arrays import as_arrow, as_numpy, by_chunk

if TYPE_CHECKING:
    import pandas as pd

TextColumn: TypeAlias = "pa.Array | pa.ChunkedArray | pd.Series"

# How R, Excel, databases and people write "no value", in lower case.
MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "-", "--", "."]
) | {"\N{EN DASH}", "\N{EM DASH}"}
EXCEL_ERRORS = frozenset(
    ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", "#CALC!"]
)
_SAMPLE = 500


def as_text(values: TextColumn) -> pa.Array:
    """One array of trimmed text, with nulls for empty cells."""
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        values = pa.array(values.astype("str"))
    text = values.cast(pa.large_string())
    if isinstance(text, pa.ChunkedArray):
        text = text.combine_chunks()
    text = pc.utf8_trim_whitespace(text)
    empty = as_numpy(pc.binary_length(text)) == 0
    return (
        pc.if_else(as_arrow(empty), pa.nulls(len(text), text.type), text) if empty.any() else text
    )


def try_cast(text: pa.Array | pa.ChunkedArray, kind: pa.DataType) -> np.ndarray | None:
    """The column as a new array of this type, if every cell is written plainly."""
    try:
        if len(text) > _SAMPLE:
            text[:_SAMPLE].cast(kind)  # failing is slow, so fail on a sample
        values = as_numpy(by_chunk(lambda chunk: chunk.cast(kind), text))
    except pa.ArrowInvalid:
        return None
    return values if values.flags.writeable else values.copy()


def like(text: pa.Array | pa.ChunkedArray, pattern: str) -> np.ndarray:
    """Which cells hold a match of the regular expression."""
    return as_numpy(by_chunk(lambda chunk: pc.match_substring_regex(chunk, pattern), text))
