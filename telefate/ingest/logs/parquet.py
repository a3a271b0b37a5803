"""A Parquet file as text, so that it is recognised and read as any other table is."""

import io

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from telefate.ingest.logs.sources import Source
from telefate.problems import InputError
from telefate.tables.limits import check_size

BATCH_ROWS = 1 << 14


def parquet_as_text(source: Source) -> bytes:
    """CSV of the columns that hold plain values. A geometry or a list is no part of a detection."""
    import pyarrow.parquet as pq

    text = io.BytesIO()
    try:
        file = pq.ParquetFile(pa.BufferReader(source.data))
        names = [field.name for field in file.schema_arrow if _is_plain(field.type)]
        csv.write_csv(pa.schema([(name, pa.string()) for name in names]).empty_table(), text)
        for batch in file.iter_batches(BATCH_ROWS, columns=names):
            table = pa.table(list(map(_as_text, batch.columns)), batch.schema.names)
            csv.write_csv(table, text, csv.WriteOptions(include_header=False))
            check_size(text.tell(), source.name)
    except (pa.ArrowException, OSError):
        raise InputError(
            "this Parquet file is damaged or cut short. Download or copy it again.",
            check="damaged_log",
            file=source.name,
        ) from None
    return text.getvalue()


def _is_plain(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    is_bytes = "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType)
    return not (is_bytes or pa.types.is_nested(kind))


def _as_text(column: pa.Array) -> pa.Array:
    if not pa.types.is_timestamp(column.type):
        return column.cast(pa.string())
    # A time with a zone is held as UTC. Without the zone, it prints with no need of zone files.
    text = column.cast(pa.timestamp("us"), safe=False).cast(pa.string())
    return pc.replace_substring_regex(text, r"(\d)$", r"\1Z") if column.type.tz else text
