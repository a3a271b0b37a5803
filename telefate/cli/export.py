"""The command that hands a study over to other programs."""

from pathlib import Path
from typing import Annotated

import typer

import telefate
from telefate.cli.study import DataFolder, StudyPath
from telefate.vocabulary import BASELINE


def export(
    study: StudyPath,
    formats: Annotated[
        list[str] | None,
        typer.Option(
            "--format",
            help="mark, rmark, marked, fishmethods, excel, geopackage, geojson or kml. Repeat it "
            "for several; by default, all.",
        ),
    ] = None,
    scenario: Annotated[str, typer.Option(help="Whose fates to write.")] = BASELINE,
    out: Annotated[Path | None, typer.Option(help="The folder; by default, export.")] = None,
    data: DataFolder = None,
) -> None:
    """Write histories for MARK and R, an Excel workbook, and files for GIS and Google Earth."""
    for path in telefate.export(study, out, formats=formats, scenario=scenario, data=data):
        print(path)
