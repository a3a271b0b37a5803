"""Logs to one table of detections, with no study."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from telefate.ingest.copies import copy_findings
from telefate.ingest.downloads import account_for, read_downloads, screen_logs
from telefate.ingest.logs.clock import check_timezone
from telefate.ingest.logs.columns import CodedText, coded
from telefate.ingest.logs.parse import Options
from telefate.ingest.logs.sources import find_files
from telefate.problems import Finding, InputError, TelefateWarning, suggest
from telefate.tables.arrays import as_arrow
from telefate.tables.csv_files import write_csv
from telefate.tables.days import ORDERS
from telefate.tables.write import check_file, refuse_inputs, replacing_file

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = [
    *("time_utc", "receiver", "transmitter", "passed", "min_lag_s", "sensor_value", "sensor_unit"),
    *("latitude", "longitude", "by_hand", "count", "file", "row"),
]


@dataclass(frozen=True)
class Detections:
    """The table that `read_detections` describes, and the columns of the account of rows."""

    table: pa.Table
    account: dict[str, Any]
    findings: list[Finding]


def read_detections(
    paths: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    timezone: str | None = None,
    max_lag_s: float = 600.0,
    date_order: str | None = None,
    encoding: str | None = None,
) -> "pd.DataFrame":
    """Read receiver logs, drop duplicates, and flag the detections that nothing confirms.

    Parameters
    ----------
    paths : path or sequence of paths
        Files, folders (searched to any depth) or globs. Gzip and zip archives are opened.
    timezone : str, optional
        The zone of logs that state none (VR100, legacy VUE): an IANA name, or a fixed offset
        such as ``"UTC-6"``.
    max_lag_s : float
        A detection passes if the same receiver heard the tag again within this many seconds.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Needed only if a log's dates could be day-first or month-first.
    encoding : str, optional
        Needed only for text that is not Unicode or Western European.

    Returns
    -------
    pandas.DataFrame
        One row per distinct detection, in time order: ``time_utc``, ``receiver``,
        ``transmitter``, ``passed``, ``min_lag_s`` (NaN for a lone detection), ``sensor_value``,
        ``sensor_unit``, ``latitude``, ``longitude``, ``by_hand``, ``count``, and the ``file``
        and ``row`` that it came from. Rows that fail the filter are kept.

    Raises
    ------
    InputError
        If a file cannot be read. The message names the cause and the remedy.

    Warns
    -----
    TelefateWarning
        For rows that were set aside, files that were not read, and anything assumed.

    Notes
    -----
    Filter on ``passed`` before you count detections. The filter doubts every lone detection, so
    a fish that swims quickly past one receiver can fail it. Set `max_lag_s` to suit the tags: one
    that pings less often than that can never pass.
    Hand-tracking fixes that a person typed, and rows that count two or more pings, always pass.

    References
    ----------
    The manual, docs/formats.md.

    Examples
    --------
    >>> detections = telefate.read_detections("my-study/downloads", timezone="America/New_York")
    >>> real = detections[detections["passed"]]
    >>> last_heard = real.groupby("transmitter")["time_utc"].max()
    >>> str(last_heard.dt.tz)
    'UTC'
    """
    options = Options(
        setting="the arguments of read_detections",
        timezone=timezone,
        date_order=date_order,
        encoding=encoding,
    )
    entries = [paths] if isinstance(paths, str | PathLike) else paths
    files = find_files([Path(entry) for entry in entries], Path())
    detections = collect_detections(files, options, max_lag_s)
    for finding in detections.findings:
        if finding.check != "used":
            warnings.warn(str(finding), TelefateWarning, stacklevel=2)
    table = detections.table
    # Arrow spells the coded names out ten times faster than pandas does.
    plain = [pa.large_string() if pa.types.is_dictionary(t) else t for t in table.schema.types]
    return table.cast(pa.schema(zip(table.schema.names, plain, strict=True))).to_pandas()


def collect_detections(
    files: list[Path], options: Options, max_lag_s: float, scratch: Path = Path()
) -> Detections:
    """As `read_detections`, in Arrow, with the account and the findings.

    On a cluster, `scratch` is a folder that the workers share.
    """
    if not max_lag_s > 0:
        raise InputError(f"The longest lag must be above 0 seconds, not {max_lag_s}.")
    if options.date_order not in (None, *ORDERS):
        raise InputError(f"Unknown date order. {suggest(options.date_order or '', ORDERS)}")
    if options.timezone is not None:
        options = replace(options, timezone=check_timezone(options.timezone))
    read = read_downloads({path: path.as_posix() for path in files}, options, scratch)
    if all(log.holds_only_events for log in read.logs):
        raise InputError(
            "There is no detection log among these files. Name the receivers' CSV exports."
            + "".join(f"\n{finding}" for finding in read.findings[:10]),
            check="no_logs",
        )
    table, copies = screen_logs(read.logs, max_lag_s)
    table["file"] = coded(table["log"], [log.name for log in read.logs])
    time = as_arrow(table["time_us"]).view(pa.timestamp("us", "UTC"))
    shown = pa.table([time, *(_with_nulls(table[name]) for name in COLUMNS[1:])], COLUMNS)
    return Detections(shown, account_for(read.logs, table), read.findings + copy_findings(copies))


def check_output(out: Path, files: list[Path]) -> None:
    """Refuse, before any work, a file of the wrong kind, an input, or any other table."""
    if out.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(
            "end the name of the output in .csv or .parquet.", check="not_written", file=out
        )
    check_file(out)
    refuse_inputs(out, files)
    if out.is_file() and _is_another_table(out):
        message = "this table was not written by `ingest`, so it was left alone. Name another."
        raise InputError(message, check="not_written", file=out)


def _is_another_table(path: Path) -> bool:
    import pyarrow.parquet as pq

    try:
        if path.suffix.lower() == ".parquet":
            names = pq.read_schema(path).names
        else:
            with path.open(encoding="utf-8", errors="replace") as file:
                names = re.split("[,;\t|]", file.readline(4096).strip())
    except pa.ArrowInvalid:
        return False
    is_ours = {"time_utc", "passed", "min_lag_s"} <= set(names) <= set(COLUMNS)
    return len(names) > 1 and not is_ours


def write_detections(table: pa.Table, out: Path) -> Path:
    """Write .csv or .parquet, whole or not at all, and say where it is."""
    import pyarrow.parquet as pq

    placed: list[Path] = []
    with replacing_file(out, placed) as draft:
        if out.suffix.lower() == ".csv":
            write_csv(table.to_pandas(), draft, for_excel=False)
        else:
            # Without the Arrow schema, readers see the coded names as plain text.
            names = [field.name for field in table.schema if pa.types.is_dictionary(field.type)]
            pq.write_table(
                table,
                draft,
                use_dictionary=names,
                column_encoding=dict.fromkeys(["time_utc", "count", "row"], "DELTA_BINARY_PACKED"),
                write_statistics=["time_utc"],
                write_batch_size=1 << 16,
                store_schema=False,
            )
    return placed[0]


def _with_nulls(column: CodedText | np.ndarray) -> pa.Array:
    """Empty names and NaN as missing values."""
    if isinstance(column, CodedText):
        return column.to_arrow()
    return as_arrow(column, np.isnan(column) if column.dtype == float else None)
