"""The command that says how large a study must be."""

from pathlib import Path
from typing import Annotated

import typer

import telefate
from telefate.cli.cluster import Scheduler, Workers
from telefate.cli.fitting import AsJson
from telefate.cli.printing import print_json, print_table

_SHOWN = ["design", "parameter", "label", "truth", "bias", "rmse", "rse", "coverage", "failed"]
_MOST_ROWS = 200


def design(
    plan: Annotated[Path, typer.Argument(help="A TOML file of true values and designs.")],
    replicates: Annotated[
        int | None,
        typer.Option(help="Simulate so many studies of each design; 0 for an answer at once."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for the results; by default beside the plan.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Find how many tags, searches or years a study needs for the precision wanted."""
    from telefate.figures.designs import save_design
    from telefate.planning.evaluate import evaluate_plan, without_flags
    from telefate.planning.verdict import sentences

    out = out or plan.parent / f"results-{plan.stem}"
    placed: list[Path] = []
    with telefate.workers(workers, scheduler=scheduler):
        flagged = evaluate_plan(plan, out, replicates, placed)
    table, verdict = without_flags(flagged), sentences(flagged)
    save_design(table, out / "design.png")
    if as_json:
        print_json({"designs": table.to_dict("records"), "notes": verdict})
        return
    rows = table[table["target"].notna()] if table["target"].notna().any() else table
    shown = rows[[*_SHOWN, "meets_target", "note"]].dropna(axis="columns", how="all")
    print_table(shown[:_MOST_ROWS], digits=3)
    for sentence in verdict:
        print(sentence)
    print(f"All {len(table):,} rows are in {placed[0]}, and design.png draws them.")
