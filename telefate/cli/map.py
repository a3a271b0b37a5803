"""`telefate map`: a study, or bare logs, as a map or an animation."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import telefate
from telefate.cli.study import DataFolder


def map(
    source: Annotated[
        list[Path],
        typer.Argument(metavar="STUDY|LOG...", help="A study, or logs that carry positions."),
    ],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A .png, .pdf, .svg or .gif; by default in maps/.")
    ] = None,
    fish: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this fish, with its path. Repeatable.")
    ] = None,
    period: Annotated[
        str | None, Option(metavar="WHEN", help="2005, 2005-07, 2005-07-14 or 2005-06..2005-09.")
    ] = None,
    fate: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only fish with this fate. Repeatable.")
    ] = None,
    scenario: Annotated[str | None, Option(metavar="NAME", help="Use its fates.")] = None,
    by: Annotated[
        str | None, Option(metavar="WHAT", help="A panel for each fish, period or fate.")
    ] = None,
    paths: Annotated[
        bool | None, Option(help="Draw paths. By default, only with --fish or --by fish.")
    ] = None,
    animate: Annotated[bool, Option("--animate", help="Write a GIF, a frame per period.")] = False,
    site: Annotated[
        Path | None, Option(metavar="FILE", help="For logs: a GIS file of the water.")
    ] = None,
    timezone: Annotated[
        str | None, Option(metavar="Z", help="For logs that state no zone, such as the VR100's.")
    ] = None,
    date_order: Annotated[
        str | None, Option(metavar="ORDER", help="For logs with ambiguous dates: dmy, mdy or ymd.")
    ] = None,
    tiles: Annotated[
        str | None,
        Option(metavar="SOURCE", help="Fetch web tiles: OpenStreetMap.Mapnik, say, or a URL."),
    ] = None,
    attribution: Annotated[
        str | None, Option(metavar="TEXT", help="The credit that the tiles' owner asks for.")
    ] = None,
    data: DataFolder = None,
) -> None:
    """Map where fish were heard, by fish, period or fate."""
    written = telefate.draw_map(
        source, out, fish=fish or None, period=period, fate=fate or None, scenario=scenario, by=by,
        paths=paths, animate=animate, site=site, timezone=timezone, date_order=date_order,
        tiles=tiles, attribution=attribution, data=data,
    )  # fmt: skip
    print(f"Wrote {written}")
