"""The command for survival curves."""

from pathlib import Path
from typing import Annotated

import typer

import telefate
from telefate.cli.fitting import AsJson
from telefate.cli.printing import print_json, print_table


def kaplan_meier(
    file: Annotated[
        Path, typer.Argument(help="A table with the columns entry (optional), exit, died or cause.")
    ],
    as_json: AsJson = False,
) -> None:
    """Estimate survival over time, and the share that died of each cause."""
    from telefate.models.kaplan_meier import SURVIVAL

    curves = telefate.kaplan_meier(file)
    if curves["time"].dtype.kind == "M":
        curves["time"] = curves["time"].astype(str)
    if as_json:
        print_json({"curves": curves.to_dict("records")})
        return
    start = "" if curves.attrs["has_entry"] else " (no column entry: all start at time 0)"
    for name, curve in curves.groupby("curve", sort=False):
        title = "Survival" if name == SURVIVAL else f"Share dead, cause {name}"
        print_table(curve.drop(columns="curve"), f"{title}, with 95% intervals{start}")
