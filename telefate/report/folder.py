"""The results folder: every table, the report, its figures and the manifest."""

from collections.abc import Sequence
from pathlib import Path

from telefate.report.page import write_report
from telefate.results import TABLES, Results, tables_of
from telefate.tables.csv_files import write_csv
from telefate.tables.manifest import write_manifest
from telefate.tables.write import replacing_folder

RESULT_FILES = (
    *(f"{name}.csv" for name in (*TABLES, "since_last", "sensitivity_*")),
    *("report.html", "figures/*"),
)


def write_results(results: Results, out: Path, figure_formats: Sequence[str]) -> Path:
    """Replace `out` whole or not at all, and say where the results are."""
    placed: list[Path] = []
    with replacing_folder(out, placed) as folder:
        if results.since_last is not None and len(results.since_last):
            write_csv(results.since_last, folder / "since_last.csv")
        for name, table in tables_of(results).items():
            write_csv(table, folder / f"{name}.csv")
        write_report(results, folder, figure_formats)
        write_manifest(folder, results.manifest)
    return placed[0]
