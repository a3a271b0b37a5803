"""Tables and JSON on standard output."""

import json
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from telefate.likelihood.result import ModelFit


def print_table(table: "pd.DataFrame", title: str = "", *, digits: int = 4) -> None:
    """Print a frame with every cell whole, and as text even if it looks like markup."""
    import pandas as pd
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cell(value: Any) -> Text:
        if pd.isna(value):
            return Text("")
        if isinstance(value, pd.Timestamp):
            return Text(f"{value:%Y-%m-%d}")
        return Text(f"{value:.{digits}f}" if isinstance(value, float) else str(value))

    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in table:
        is_number = pd.api.types.is_numeric_dtype(table[name])
        shown.add_column(Text(name), justify="right" if is_number else "left", overflow="fold")
    for row in table.itertuples(index=False):
        shown.add_row(*map(cell, row))
    if title:
        print(title)
    console = Console()
    (console if console.is_terminal else Console(width=200)).print(shown)
    print()


def print_fits(
    fits: Sequence["ModelFit"],
    tables: list[dict[str, "pd.DataFrame"]],
    as_json: bool,
    c_hat: float | None = None,
    average: "pd.DataFrame | None" = None,
) -> None:
    """Print each fit's tables, then compare the fits. In JSON, several fits make a list."""
    from telefate.likelihood.selection import compare_models

    if as_json:
        names = ("model", "log_likelihood", "n_parameters", "aic", "aicc", "c_hat", "converged")
        documents = [
            {name: getattr(fit, name) for name in (*names, "confounded")}
            | {name: table.to_dict("records") for name, table in tables_of_fit.items()}
            for fit, tables_of_fit in zip(fits, tables, strict=True)
        ]
        if average is not None:
            documents.append({"model": "average", "estimates": average.to_dict("records")})
        print_json(documents[0] if len(documents) == 1 else documents)
        return
    for fit, tables_of_fit in zip(fits, tables, strict=True):
        for name, table in tables_of_fit.items():
            print_table(table, f"{fit.model}: {name.replace('_', '-')}", digits=6)
    print_table(compare_models(fits, c_hat=c_hat), "Models")
    if average is not None:
        print_table(average, "Averaged over the models", digits=6)


def print_json_without_likelihood(tables: dict[str, "pd.DataFrame"]) -> None:
    """The tables of a method that has no likelihood, under the keys that a fit has."""
    records = {name: table.to_dict("records") for name, table in tables.items()}
    print_json(dict.fromkeys(("log_likelihood", "n_parameters", "aic")) | records)


@contextmanager
def each_warning_once() -> Iterator[None]:
    """For a command that reads the same file for each of several models."""
    shown = set()
    show = warnings.showwarning

    def show_if_new(message: Warning | str, *details: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            show(message, *details)

    with warnings.catch_warnings():
        warnings.showwarning = show_if_new  # type: ignore[assignment]
        yield


def print_json(document: Any) -> None:
    """Print strict JSON, in which a missing number is null."""

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list):
            return [strict(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(strict(document), indent=2))
