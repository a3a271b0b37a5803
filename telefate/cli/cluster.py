"""The options that say where a command's tasks run. Pass them to `telefate.workers`."""

from typing import Annotated

import typer

Workers = Annotated[
    int | None,
    typer.Option(
        "--workers", metavar="N", min=1, help="Run at most N tasks at once. By default, one a core."
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Run tasks on this Dask cluster: tcp://head:8786."
    ),
]
