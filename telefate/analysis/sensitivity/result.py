"""What an assessment of sensitivity found, and how it is shown."""

from dataclasses import dataclass
from html import escape

import pandas as pd

from telefate.analysis.sensitivity.refit import RATES

TABLES = ("shares", "crossings", "thresholds", "influence")
_FISH_SHOWN = 10


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity:
    """How far F, M and Z per year depend on the fates. docs/sensitivity.md gives every column.

    Attributes
    ----------
    shares : pandas.DataFrame
        A row for each selection of fish, share of natural deaths among them, and rate.
    crossings : pandas.DataFrame
        Where F and its confidence limits cross the reference, or the side on which they stay.
    thresholds : pandas.DataFrame
        A row for each threshold, value and rate.
    influence : pandas.DataFrame
        A row for each doubtful fish, with what its other fate would change; ranked.
    notes : tuple of str
        Why a rate has no number, and what was left out or approximated.

    Examples
    --------
    A run holds a lighter form of what `telefate.sensitivity` gives.

    >>> found = telefate.run("my-study").sensitivity
    >>> first = found.influence.head(5)[["fish", "fate", "other_fate", "F_change"]]
    """

    shares: pd.DataFrame
    crossings: pd.DataFrame
    thresholds: pd.DataFrame
    influence: pd.DataFrame
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        tables = [
            f"{title}\n{table.round(3).to_string(index=False, na_rep='')}\n"
            for title, table in overview(self).items()
        ]
        return "\n".join([*tables, *sentences(self)])

    def _repr_html_(self) -> str:
        tables = [
            f"<h4>{escape(title)}</h4>{table.round(3).to_html(index=False, na_rep='')}"
            for title, table in overview(self).items()
        ]
        return "".join([*tables, *(f"<p>{escape(text)}</p>" for text in sentences(self))])


def overview(found: Sensitivity) -> dict[str, pd.DataFrame]:
    """The tables for reading, by title, with the three rates side by side."""
    tables = {
        f"{name}: {n} fish, by the share that died naturally; the rest {rest}": _side_by_side(
            curve, ["share", "n_natural"]
        )
        for (name, n, rest), curve in found.shares.groupby(
            ["selection", "n_fish", "rest"], sort=False
        )
    }
    if len(found.thresholds):
        table = _side_by_side(found.thresholds, ["threshold", "value", "in_force", "n_changed"])
        tables["Thresholds, one at a time"] = table.assign(
            value=table["value"].map("{:g}".format),
            in_force=table["in_force"].map({True: "yes", False: ""}),
        )
    if len(top := found.influence.dropna(subset="rank").head(_FISH_SHOWN)):
        title = f"The {len(top)} of {len(found.influence)} doubtful fish that move the rates most"
        tables[title] = top.drop(columns="note").assign(other_date=top["other_date"].dt.date)
    return tables


def sentences(found: Sensitivity) -> list[str]:
    """A sentence for each crossing, and then the notes."""
    crossings = found.crossings
    # That a limit stays on one side, for every threshold, is in the table and needs no words.
    is_told = (crossings["quantity"] == "estimate") | crossings["value"].notna()
    is_told |= (crossings["kind"] == "share") & crossings["result"].ne("not_estimable")
    return [*crossings.loc[is_told, "sentence"], *found.notes]


def _side_by_side(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    wide = table.loc[table["parameter"] == RATES[0], keys].reset_index(drop=True)
    for rate in RATES:
        rows = table.loc[table["parameter"] == rate, ["estimate", "lower", "upper"]]
        wide[[rate, f"{rate}_lower", f"{rate}_upper"]] = rows.to_numpy()
    return wide
