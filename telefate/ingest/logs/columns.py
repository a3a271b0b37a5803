"""Columns of detections as numpy arrays, with names held as codes.

Many columns of a log hold one value throughout. They take no memory and are never copied.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from telefate.tables.arrays import as_arrow, as_numpy, as_strings, in_threads

# Arrays and `CodedText` columns of one length, by name.
Columns: TypeAlias = dict[str, Any]
MANY_ROWS = 100_000


@dataclass(frozen=True)
class CodedText:
    """A column of `names[codes]`. The names are distinct; some may be in no row."""

    codes: np.ndarray
    names: list[str]

    def __len__(self) -> int:
        return len(self.codes)

    def spread(self, values: Sequence[Any] | np.ndarray, dtype: type) -> np.ndarray:
        """Each row's value, given each name's."""
        values = np.asarray(values, dtype)
        if len(values) and (values == values[0]).all():
            return constant(values[0], len(self), dtype)
        return values[self.codes]

    @property
    def filled(self) -> np.ndarray:
        """Which rows have a name."""
        if "" in self.names and len(self.names) > 1:
            return self.codes != self.names.index("")
        return np.full(len(self), "" not in self.names)

    def or_else(self, other: "CodedText", lacking: np.ndarray) -> "CodedText":
        """The other column's names in the rows that are `lacking`."""
        codes = np.where(lacking, other.codes + len(self.names), self.codes)
        return coded(codes, self.names + other.names)

    def to_arrow(self) -> pa.DictionaryArray:
        """An empty name becomes a null."""
        indices = as_arrow(self.codes, ~self.filled)
        return pa.DictionaryArray.from_arrays(indices, as_strings(self.names), safe=False)


def constant(value: Any, length: int, dtype: type) -> np.ndarray:
    """A read-only column of one value."""
    return np.ndarray((length,), dtype, np.array(value, dtype).tobytes(), strides=(0,))


def one_name(name: str, length: int) -> CodedText:
    return CodedText(constant(0, length, np.int32), [name])


def coded(codes: np.ndarray, names: Sequence[str]) -> CodedText:
    """A column of `names[codes]`, in which equal names share one code."""
    distinct: dict[str, int] = {}
    merged = [distinct.setdefault(name, len(distinct)) for name in names]
    if len(distinct) < len(names):
        codes = np.array(merged, np.int32)[codes]
    return CodedText(codes.astype(np.int32, copy=False), list(distinct))


def encode(text: pa.Array) -> CodedText:
    """Arrow text, plain or coded, that has no nulls."""
    text = text if isinstance(text, pa.DictionaryArray) else text.dictionary_encode()
    return CodedText(as_numpy(text.indices), text.dictionary.to_pylist())


def join(parts: Sequence[Any]) -> Any:
    """Arrays, or `CodedText` columns, end to end."""
    if len(parts) == 1:
        return parts[0]
    if isinstance(parts[0], CodedText):
        codes: dict[str, int] = {}
        recoded = [
            part.spread([codes.setdefault(name, len(codes)) for name in part.names], np.int32)
            for part in parts
        ]
        return CodedText(join(recoded), list(codes))
    first = parts[0][:1]
    if all(part.strides == (0,) and part[:1].tobytes() == first.tobytes() for part in parts):
        return np.broadcast_to(first, sum(map(len, parts)))
    return np.concatenate(parts)


def take(columns: Columns, rows: np.ndarray) -> Columns:
    """The rows at these positions, or those that a mask picks."""
    if rows.dtype == bool:
        if rows.all():
            return columns
        rows = np.flatnonzero(rows)

    def pick(column: Any) -> Any:
        if isinstance(column, CodedText):
            return CodedText(pick(column.codes), column.names)
        if isinstance(column, pa.ChunkedArray):
            return column.take(as_arrow(rows))
        if column.strides == (0,) and len(rows):
            return np.broadcast_to(column[0], len(rows))
        return column.take(rows)

    each = in_threads if len(rows) > MANY_ROWS else map
    return dict(zip(columns, each(pick, list(columns.values())), strict=True))
