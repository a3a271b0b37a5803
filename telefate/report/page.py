"""report.html: one file that needs no network."""

import base64
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from telefate.figures.gallery import write_figures
from telefate.figures.style import FATES, STATES
from telefate.problems import Finding
from telefate.report import contents
from telefate.results import Inputs, Results


def write_report(results: Results, inputs: Inputs, folder: Path) -> None:
    """Write `report.html`, and each of its figures as a PNG under `figures`."""
    figures = write_figures(results, folder)

    environment = Environment(
        loader=PackageLoader("telefate.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda png: base64.b64encode(png).decode("ascii")
    study = inputs.study
    page = environment.get_template("page.html").render(
        title=study.settings.study.name or "Fish fates and mortality",
        settings=study.settings,
        version=results.manifest.get("version", ""),
        n_fish=results.fates["fish"].nunique(),
        n_stations=inputs.layout.deployments["station"].nunique(),
        n_detections=int(inputs.record.residences["count"].sum()),
        answer=contents.answer(results.summary),
        counts=contents.fate_counts(results.fates, results.changes),
        warnings=_warnings(results),
        tables=contents.tables(results),
        figures=figures,
        fates={fate: STATES[fate] for fate in FATES},
    )
    (folder / "report.html").write_text(page, encoding="utf-8", newline="\n")


def _warnings(results: Results) -> list[str]:
    checks = results.checks[results.checks["severity"] != "info"].fillna({"file": ""})
    return [
        str(Finding(c.severity, c.check, c.message, c.file, None if pd.isna(c.row) else int(c.row)))
        for c in checks.itertuples()
    ]
