"""The methods of `telefate returns` that need no likelihood, and their options."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import telefate
from telefate.cli.fitting import parse_numbers
from telefate.cli.printing import print_json_without_likelihood, print_table
from telefate.problems import InputError

if TYPE_CHECKING:
    import pandas as pd


class Method(StrEnum):
    likelihood = "likelihood"
    regression = "regression"
    sequential = "sequential"
    availability = "availability"


def _option(method: Method, text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=f"With --method {method}")


_R, _S = Method.regression, Method.sequential
Choice = Annotated[
    Method, typer.Option(help="For availability, the two tables are recoveries and effort.")
]
TagLoss = Annotated[float | None, _option(_R, "The share of tags lost just after tagging.")]
AcrossTagLoss = Annotated[str | None, _option(_R, "Add the means at each of these: 0.1,0.3.")]
Years = Annotated[int | None, _option(_R, "The most years in each regression.")]
TypeC = Annotated[
    list[str] | None, _option(_R, "A group, area or year whose first year is unlike the rest.")
]
LeaveOut = Annotated[list[str] | None, _option(_R, "A group, area or year not to use.")]
Unweighted = Annotated[bool, _option(_R, "Give each year the same weight.", "--unweighted")]
Taggers = Annotated[Path | None, _option(_R, "A table of fish tagged side by side.")]
NaturalMortality = Annotated[float | None, _option(_S, "Natural mortality per year.")]
TerminalU = Annotated[float | None, _option(_S, "The share caught at the oldest age.")]
Delay = Annotated[float, _option(_S, "Years from tagging to the start of the first age.")]

_SHARED = ("releases", "returns", "method", "as_json")
_REGRESSION = ("tag_loss", "years", "type_c", "leave_out", "taggers")
_SEQUENTIAL = ("m_per_yr", "terminal_u", "delay_yr")
# Every other option is the likelihood's.
_OWNERS = dict.fromkeys((*_REGRESSION, "across_tag_loss", "unweighted"), _R) | dict.fromkeys(
    _SEQUENTIAL, _S
)


def refuse_other_options(context: typer.Context, method: Method) -> None:
    """An option that the method would ignore is an error."""
    for option in context.command.params:
        name = option.name or ""
        source, owner = context.get_parameter_source(name), _OWNERS.get(name, Method.likelihood)
        if source and source.name == "COMMANDLINE" and name not in _SHARED and owner != method:
            raise InputError(
                f"{option.opts[0]} is for --method {owner}, not {method}. Remove it, or change "
                "the method.",
                check="bad_argument",
            )


def run(method: Method, given: dict[str, Any]) -> None:
    """Run the method with the command's parameters, and print its tables."""
    tables = _tables(method, given)
    if given["as_json"]:
        print_json_without_likelihood(tables)
        return
    for name, table in tables.items():
        # The label repeats the columns after the flag. Availability is tiny where effort is large.
        shown = table.loc[:, :"flag"] if "flag" in table else table
        digits = 10 if method == Method.availability else 4
        print_table(shown, f"{method}: {name.replace('_', '-')}", digits=digits)


def _tables(method: Method, given: dict[str, Any]) -> dict[str, "pd.DataFrame"]:
    files = given["releases"], given["returns"]
    if method == Method.availability:
        if files[1] is None:
            raise InputError(
                "--method availability needs two tables: recoveries, then effort.",
                check="bad_argument",
            )
        return {"estimates": telefate.relative_availability(*files)}
    if method == Method.sequential:
        options = {name: given[name] for name in _SEQUENTIAL}
        if None in options.values():
            raise InputError(
                "--method sequential needs --m-per-yr and --terminal-u. --method regression "
                "estimates both from tagged adults.",
                check="bad_argument",
            )
        return {"estimates": telefate.sequential_analysis(*files, **options)}
    across = given["across_tag_loss"]
    result = telefate.recovery_regression(
        *files,
        **{name: given[name] for name in _REGRESSION if given[name] is not None},
        weighted=not given["unweighted"],
        across_tag_loss=parse_numbers(across, "--across-tag-loss") if across else (),
    )
    return {name: table for name, table in vars(result).items() if table is not None}
