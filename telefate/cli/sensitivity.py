"""The command that shows how far the rates depend on the fates."""

from pathlib import Path
from typing import Annotated

import typer

import telefate
from telefate.cli.fitting import AsJson
from telefate.cli.printing import print_json, print_table
from telefate.cli.study import DataFolder, StudyPath
from telefate.problems import InputError


def sensitivity(
    study: StudyPath,
    reference_f: Annotated[
        float | None, typer.Option(help="Say where F crosses this rate per year.")
    ] = None,
    scenario: Annotated[
        list[str] | None, typer.Option(help="Vary the fish that this scenario selects; repeatable.")
    ] = None,
    rest: Annotated[
        str | None,
        typer.Option(help="Those of them that did not die naturally: harvested or unchanged."),
    ] = None,
    threshold: Annotated[
        list[str] | None, typer.Option(help="As still_days=30,60,90, or a name alone; repeatable.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="A folder for the tables as CSV.")] = None,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Show how far F, M and Z depend on lost fish, on thresholds, and on single fish."""
    from telefate.analysis.sensitivity.result import TABLES, overview, sentences
    from telefate.checks.destinations import check_result_files
    from telefate.pipeline import read_study
    from telefate.tables.write import write_result_table

    if out and out.is_file():
        raise InputError(
            "this is a file. Name a folder for the tables.", check="bad_output", file=out
        )
    files = {name: out / f"sensitivity_{name}.csv" for name in TABLES} if out else {}
    if files:
        check_result_files(files.values(), read_study(study, data))
    found = telefate.sensitivity(
        study,
        reference_f=reference_f,
        scenario=scenario or None,
        rest=rest,
        thresholds=_thresholds(threshold) if threshold else None,
        data=data,
    )
    tables = {name: getattr(found, name) for name in TABLES}
    for name, file in files.items():
        write_result_table(tables[name], file)
    if as_json:
        dates = [date.isoformat() for date in found.influence["other_date"]]
        tables["influence"] = found.influence.assign(other_date=dates)
        rows = {name: table.to_dict("records") for name, table in tables.items()}
        print_json(rows | {"notes": list(found.notes)})
        return
    for title, table in overview(found).items():
        print_table(table, title, digits=3)
    for sentence in sentences(found):
        print(sentence)


def _thresholds(options: list[str]) -> dict[str, list[float]]:
    values: dict[str, list[float]] = {}
    for option in options:
        name, _, numbers = option.partition("=")
        try:
            tried = [float(number) for number in numbers.split(",")] if numbers else []
        except ValueError:
            raise InputError(
                "these are not numbers. Write it as still_days=30,60,90.",
                check="bad_argument",
                setting=f"--threshold {option}",
            ) from None
        values.setdefault(name.strip(), []).extend(tried)
    return values
