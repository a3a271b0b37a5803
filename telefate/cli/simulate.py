"""The command that writes a simulated study."""

from pathlib import Path
from typing import Annotated, cast

import typer

import telefate
from telefate.cli.printing import print_table
from telefate.vocabulary import SEARCHES, StudyKind


def simulate(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    switch: Annotated[
        list[str] | None,
        typer.Option(help="A kind of realism, such as home, dormant, tag_fail or all. Repeatable."),
    ] = None,
    fish: Annotated[int, typer.Option(help="How many are tagged.")] = 100,
    seed: Annotated[int, typer.Option(help="One seed gives the same fish in every design.")] = 1,
    design: Annotated[str, typer.Option(help="searches, receivers or reward.")] = SEARCHES,
) -> None:
    """Write a simulated study of a lake, with known fates and rates."""
    _, rates = telefate.simulate_lake(
        folder, switch or (), fish=fish, seed=seed, design=cast(StudyKind, design)
    )
    print_table(rates, "True rates per year of the simulated fish", digits=3)
    print(f"Simulated files are in {folder}. Next, run: telefate run {folder}")
