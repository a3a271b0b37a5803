"""What the readers of numbers and times share: a column of text, and its empty cells."""

from typing import TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

TextColumn: TypeAlias = pa.Array | pa.ChunkedArray | pd.Series

# How R, Excel, databases and people write "no value", in lower case.
MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "-", "--", "."]
) | {"\N{EN DASH}", "\N{EM DASH}"}


def as_text(values: TextColumn) -> pa.Array:
    """One array of trimmed text, with nulls for empty cells."""
    if isinstance(values, pd.Series):
        values = pa.array(values.astype("str"))
    text = values.cast(pa.large_string())
    if isinstance(text, pa.ChunkedArray):
        text = text.combine_chunks()
    text = pc.utf8_trim_whitespace(text)
    empty = pc.equal(pc.binary_length(text), 0)
    return pc.if_else(empty, None, text) if pc.any(empty).as_py() else text


def try_cast(text: pa.Array, kind: pa.DataType) -> pa.Array | None:
    """The column as this type, if every cell is written plainly."""
    try:
        text[:100].cast(kind)  # failing is slow, so fail on a sample
        return text.cast(kind)
    except pa.ArrowInvalid:
        return None
