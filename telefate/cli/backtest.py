"""The command that reruns a study as it stood at earlier dates."""

from pathlib import Path
from typing import Annotated

import typer

import telefate
from telefate.cli.printing import print_table
from telefate.cli.study import DataFolder, StudyPath


def backtest(
    study: StudyPath,
    dates: Annotated[
        list[str] | None,
        typer.Option(help="Last days of data, as 2021-06-30,2021-12-31. By default, quarters."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write; by default, backtest.")
    ] = None,
    data: DataFolder = None,
) -> None:
    """Rerun a study as it stood at earlier dates, and score its calls by what came later."""
    from telefate.replay.scores import overview

    days = [day for option in dates for day in option.split(",")] if dates else None
    found = telefate.backtest(study, out, dates=days, data=data)
    print_table(overview(found), digits=3)
    for sentence in found.verdict:
        print(sentence)
    print(f"\nThe tables and the figure are in {found.folder}")
