"""Commands that take a study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import telefate
from telefate.cli.cluster import Scheduler, Workers
from telefate.cli.printing import print_table
from telefate.vocabulary import ALL_FISH, BASELINE

if TYPE_CHECKING:
    import pandas as pd

    from telefate.results import Results

_CHANGES_SHOWN = 20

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
        _print_results(telefate.demo(folder), folder / "results")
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
    _print_results(results, out or (study if study.is_dir() else study.parent) / "results")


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
    changes, rates = telefate.compare_scenarios(study, data=data)
    for name in rates.loc[rates["scenario"] != BASELINE, "scenario"].unique():
        changed = changes[changes["scenario"] == name].drop(columns="scenario")
        print_table(changed, f"{name}: {changed['fish'].nunique()} fish may change", digits=2)
    _print_rates(rates)


def _print_results(results: "Results", folder: Path) -> None:
    counts = results.fates.groupby(["scenario", "fate"], sort=False).size().unstack(fill_value=0)
    print_table(counts.sort_index(axis="columns").reset_index(), "Fish by fate")
    if (changed := results.since_last) is not None and changed.empty:
        print("No fate changed since the last run.\n")
    elif changed is not None:
        title = f"Fates that changed since the last run: {len(changed)} (all in since_last.csv)"
        print_table(changed.head(_CHANGES_SHOWN), title)
    _print_ledger(results.ledger)
    _print_rates(results.summary)
    _print_beside(results.estimates)
    print(f"Results are in {folder}. Open {folder / 'report.html'} first.")


def _print_rates(rates: "pd.DataFrame") -> None:
    hidden = ["method", "note", "caution"]
    if rates["group"].nunique() == 1:
        hidden.append("group")
    is_headline = (rates["scenario"] == BASELINE) & (rates["group"] == ALL_FISH)
    method = rates[is_headline].set_index("parameter").loc["Z", "method"]
    title = f"Rates per year, with 95% intervals ({method})"
    print_table(rates.drop(columns=hidden), title, digits=3)
    cautioned = rates[is_headline & (rates["caution"] != "") & rates["estimate"].notna()]
    for caution, rows in cautioned.groupby("caution", sort=False):
        print(f"Caution on {', '.join(rows['parameter'])}: {caution}")
    if len(cautioned):
        print("assumptions.csv has the evidence, the likely effect and the remedy.\n")


def _print_ledger(ledger: "pd.DataFrame") -> None:
    rows = ledger[ledger["scenario"] == BASELINE]
    for what, of_kind in rows.groupby(rows["of"].where(rows["of"] == "fish", "deaths"), sort=False):
        left_out = of_kind[~of_kind["counted"]].groupby("not_counted_because")["n"].sum()
        n_all = of_kind["n"].sum()
        print(f"The headline counts {n_all - left_out.sum()} of the {n_all} {what}.")
        if what == "fish":
            for reason, n in left_out.items():
                print(f"  {n:>4}  {reason}")
    print()


def _print_beside(estimates: "pd.DataFrame") -> None:
    """The thesis's rates, which take the rules' fates as certain."""
    from telefate.analysis.summary import beside_headline

    if len(rates := beside_headline(estimates)):
        print_table(rates, "Beside the headline, with the rules' fates taken as certain", digits=3)
