"""Commands that take a study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import telefate
from telefate.cli.cluster import Scheduler, Workers
from telefate.cli.printing import print_table
from telefate.vocabulary import BASELINE

if TYPE_CHECKING:
    from telefate.results import Results

StudyPath = Annotated[Path, typer.Argument(help="The study's folder, or its study.toml.")]
DataFolder = Annotated[
    Path | None, typer.Option(help="Where the tables and downloads are, if not beside study.toml.")
]


def demo(
    folder: Annotated[Path, typer.Argument(help="A new folder.")],
    raw: Annotated[
        bool, typer.Option("--raw", help="Write only the downloads and tables, to practise on.")
    ] = False,
) -> None:
    """Write a simulated study of Sarasota Bay snook, and run it."""
    if not raw:
        _print_results(telefate.demo(folder))
        return
    from telefate.simulate.demo import write_demo

    write_demo(folder)
    for name in ("study.toml", "truth.csv"):
        (folder / name).unlink()
    print(f"Simulated files are in {folder}. Next, run: telefate init {folder}")


def run(
    study: StudyPath,
    out: Annotated[Path | None, typer.Option(help="The folder for the results.")] = None,
    data: DataFolder = None,
    figures: Annotated[str, typer.Option(help="Formats for the figures: png,pdf,svg.")] = "png",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Give every fish its fate, compare the scenarios, and estimate F, M and Z."""
    formats = figures.lower().replace(",", " ").split()
    with telefate.workers(workers, scheduler=scheduler):
        results = telefate.run(study, out, data=data, figures=formats)
    _print_results(results)


def explain(
    study: StudyPath,
    fish: Annotated[str, typer.Argument(help="Its name in the tag table.")],
    data: DataFolder = None,
) -> None:
    """Tell one fish's story, and why it has its fate."""
    story = telefate.explain(study, fish, data=data)
    print(f"Fish {fish}")
    for event in story.itertuples():
        print(f"{event.date:%Y-%m-%d}  {event.kind:<10}  {event.text}")


def scenarios(study: StudyPath, data: DataFolder = None) -> None:
    """Show which fish each scenario changes, and what that does to F, M and Z."""
    from telefate.cli.run_summary import print_rates

    changes, rates = telefate.compare_scenarios(study, data=data)
    for name in rates.loc[rates["scenario"] != BASELINE, "scenario"].unique():
        changed = changes[changes["scenario"] == name].drop(columns="scenario")
        print_table(changed, f"{name}: {changed['fish'].nunique()} fish may change", digits=2)
    print_rates(rates)


def _print_results(results: "Results") -> None:
    from telefate.cli.run_summary import print_run

    print_run(results)
    folder = results.folder
    assert folder is not None  # a run has written them
    print(f"Results are in {folder}. Open {folder / 'report.html'} first.")
