"""A parsed log as a Parquet file, with one row group for each partition of receivers.

Duplicates and false detections are judged on one receiver at a time, so each partition can be
reduced without the others. All hand-tracking fixes share one.
"""

import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from telefate.ingest.logs.columns import CodedText, Columns, constant, encode, one_name, take
from telefate.ingest.logs.log import NO_ROWS
from telefate.tables.arrays import as_arrow, as_numpy, as_strings
from telefate.tables.values import split_serial

N_PARTITIONS = 256
HAND_PARTITION = N_PARTITIONS
_CONSTANTS = b"telefate.constants"


def spread_by_serial(names: CodedText, fallback: CodedText, n_parts: int) -> np.ndarray:
    """A part for each row, by the number in its name: from `names`, or else from `fallback`.

    Every spelling of a receiver or a tag holds the same number, so all get the same part.
    """

    def parts(column: CodedText) -> np.ndarray:
        keys = [zlib.crc32(split_serial(name)[1].encode()) % n_parts for name in column.names]
        return column.spread(keys, np.int16)

    filled = names.filled
    return parts(names) if filled.all() else np.where(filled, parts(names), parts(fallback))


def write_partitions(columns: Columns, path: Path) -> list[tuple[int, int]]:
    """Write the rows. Returns the partition and size of each row group."""
    partition = spread_by_serial(columns["receiver"], columns["station"], N_PARTITIONS)
    partition = np.where(columns["by_hand"], HAND_PARTITION, partition)
    sizes = np.bincount(partition)
    groups = [(int(number), int(sizes[number])) for number in np.flatnonzero(sizes)]
    if len(groups) > 1:
        columns = take(columns, np.argsort(partition, kind="stable"))
    constants = {name: c for name, column in columns.items() if (c := _only(column)) is not None}
    constants.pop("time_us", None)  # a file needs a column
    table = pa.table(
        {name: _to_arrow(column) for name, column in columns.items() if name not in constants},
        metadata={_CONSTANTS: json.dumps(constants)},
    )
    counters = [n for n in ("time_us", "row") if n in table.schema.names]
    with pq.ParquetWriter(
        path,
        table.schema,
        use_dictionary=[name for name in table.schema.names if name not in counters],
        column_encoding=dict.fromkeys(counters, "DELTA_BINARY_PACKED"),
        write_statistics=False,
        write_page_checksum=True,
    ) as writer:
        start = 0
        for _, size in groups:
            writer.write_table(table.slice(start, size), row_group_size=size)
            start += size
    return groups


def read_partitions(path: Path, row_groups: list[int]) -> Columns:
    """The rows of some row groups."""
    with pq.ParquetFile(path, page_checksum_verification=True) as file:
        constants = json.loads(file.schema_arrow.metadata[_CONSTANTS])
        table = file.read_row_groups(row_groups, use_threads=False)
    columns: Columns = {}
    for name, empty in NO_ROWS.items():
        if name not in constants:
            values = table[name].combine_chunks()
            columns[name] = encode(values) if isinstance(empty, CodedText) else as_numpy(values)
        elif isinstance(empty, CodedText):
            columns[name] = one_name(constants[name], len(table))
        else:
            columns[name] = constant(constants[name], len(table), empty.dtype)
    return columns


def _only(column: CodedText | np.ndarray) -> Any:
    """A column's value if it has just one, or else None."""
    values = column.codes if isinstance(column, CodedText) else column
    if values.strides != (0,) and not np.array_equal(values[1:], values[:-1], equal_nan=True):
        return None
    return column.names[values[0]] if isinstance(column, CodedText) else values[0].item()


def _to_arrow(column: CodedText | np.ndarray) -> pa.Array:
    if isinstance(column, CodedText):
        return pa.DictionaryArray.from_arrays(as_arrow(column.codes), as_strings(column.names))
    return as_arrow(column)
