"""Between Arrow and numpy, by sharing buffers.

pyarrow's own conversions import pandas, which takes as long as parsing millions of rows.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import pyarrow as pa

Item = TypeVar("Item")
Result = TypeVar("Result")


def as_numpy(array: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """Numbers, flags or times, perhaps read-only. A null is NaN, False or NaT."""
    if isinstance(array, pa.ChunkedArray):
        return np.concatenate(
            [as_numpy(chunk) for chunk in array.chunks or [array.combine_chunks()]]
        )
    if pa.types.is_boolean(array.type):
        flags = array.fill_null(False) if array.null_count else array
        return as_numpy(flags.cast("u1")).view(bool)
    if array.null_count or not len(array):
        return array.to_numpy(zero_copy_only=False)
    if pa.types.is_timestamp(array.type):
        return as_numpy(array.view(pa.int64())).view(f"datetime64[{array.type.unit}]")
    return np.from_dlpack(array)


def as_arrow(values: np.ndarray, missing: np.ndarray | None = None) -> pa.Array:
    """Numbers or flags, with nulls where `missing`."""

    def buffer(part: np.ndarray) -> pa.Buffer:
        part = np.ascontiguousarray(part)
        return pa.py_buffer(np.packbits(part, bitorder="little") if part.dtype == bool else part)

    kind = pa.from_numpy_dtype(values.dtype)
    if missing is not None and missing.all():
        return pa.nulls(len(values), kind)
    valid = buffer(~missing) if missing is not None and missing.any() else None
    return pa.Array.from_buffers(kind, len(values), [valid, buffer(values)])


def as_strings(texts: Sequence[str]) -> pa.StringArray:
    """A short list of texts as an array."""
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(
        len(texts), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))
    )


def in_threads(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`map` over the cores, for work that numpy or Arrow does."""
    if len(items) < 2:
        return list(map(function, items))
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        return list(pool.map(function, items))


def by_chunk(
    function: Callable[[pa.Array], pa.Array], column: pa.Array | pa.ChunkedArray
) -> pa.Array | pa.ChunkedArray:
    """`function(column)`, over the cores if the column is in chunks."""
    if isinstance(column, pa.ChunkedArray) and column.num_chunks > 1:
        return pa.chunked_array(in_threads(function, column.chunks))
    return function(column)
