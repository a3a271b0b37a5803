"""The results folder: every table, the report, its figures and the manifest."""

import json
from collections.abc import Sequence
from pathlib import Path

from telefate.report.page import write_report
from telefate.results import Results, tables_of
from telefate.tables.write import replacing_folder, write_csv


def write_results(results: Results, out: Path, figure_formats: Sequence[str]) -> None:
    """Replace `out` whole or not at all."""
    with replacing_folder(out) as folder:
        if results.since_last is not None and len(results.since_last):
            write_csv(results.since_last, folder / "since_last.csv")
        for name, table in tables_of(results).items():
            write_csv(table, folder / f"{name}.csv")
        write_report(results, folder, figure_formats)
        written = [path for path in sorted(folder.rglob("*")) if path.is_file()]
        outputs = [path.relative_to(folder).as_posix() for path in written]
        text = json.dumps(results.manifest | {"outputs": outputs}, indent=2)
        (folder / "manifest.json").write_text(text + "\n", encoding="utf-8", newline="\n")
