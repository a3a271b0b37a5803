"""`telefate ingest`: logs to one table of detections."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import telefate
from telefate.cli.cluster import Scheduler, Workers

ALWAYS_SHOWN = 6  # file, format, rows, passed, duplicate, false


class BadRows(StrEnum):
    error = "error"
    set_aside = "set_aside"


def ingest(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Logs, or folders or archives of them.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .csv or .parquet file to write.")],
    timezone: Annotated[
        str | None,
        typer.Option(metavar="Z", help="Zone of logs that state none: America/Denver, or UTC-6."),
    ] = None,
    max_lag: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="A detection passes if heard again within this time."),
    ] = 600.0,
    date_order: Annotated[
        str | None, typer.Option(metavar="ORDER", help="dmy, mdy or ymd, if dates are ambiguous.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The logs' code page, such as cp1250.")
    ] = None,
    bad_rows: Annotated[
        BadRows,
        typer.Option(help="Stop at a row that cannot be read, or count it and go on."),
    ] = BadRows.error,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Read receiver logs into one table, without duplicates and with false detections flagged."""
    from telefate.checks.nearby import refuse_inputs_of_studies_near
    from telefate.ingest.detections import check_output, collect_detections, write_detections
    from telefate.ingest.logs.parse import Options
    from telefate.ingest.logs.sources import find_files

    options = Options(
        setting="the command's options (--timezone, --date-order)",
        timezone=timezone,
        date_order=date_order,
        encoding=encoding,
        bad_rows=bad_rows.value,
    )
    files = find_files(paths, Path())
    check_output(out, files)
    refuse_inputs_of_studies_near(out, paths)
    with telefate.workers(workers, scheduler=scheduler):
        detections = collect_detections(files, options, max_lag, out.parent)
    for finding in detections.findings:
        typer.echo(f"{finding.severity}: {finding}", err=True)
    out = write_detections(detections.table, out)
    typer.echo(_as_text(detections.account))
    typer.echo(f"Wrote {len(detections.table):,} detections to {out}")


def _total(column: str, values: Any) -> str:
    if column == "file":
        return "total"
    return "" if column == "format" else str(sum(values))


def _as_text(account: dict[str, Any]) -> str:
    """The account as a table with a total, leaving out the reasons that set no row aside."""
    columns = []
    for place, (name, values) in enumerate(account.items()):
        if place < ALWAYS_SHOWN or any(values):
            cells = ["passed" if name == "used" else name, *map(str, values)]
            if len(values) > 1:
                cells.append(_total(name, values))
            width = max(map(len, cells))
            columns.append([cell.rjust(width) for cell in cells])
    return "\n".join(map(" ".join, zip(*columns, strict=True)))
