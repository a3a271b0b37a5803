"""Release groups and their recoveries, from wide or long tables."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from telefate.problems import InputError
from telefate.tables import column_names
from telefate.tables.header import column_key
from telefate.tables.sheet import PathOrFrame, Sheet, open_sheet

Step = Literal["year", "age"]

GROUP_COLUMNS = ("area", "release_year")
SPELLINGS = {
    "area": ("release area", *column_names.AREA, *column_names.GROUP, *column_names.RELEASE_AREA),
    "release_year": (*column_names.YEAR_CLASS, *column_names.RELEASE_YEAR),
    "tagged": column_names.TAGGED,
    "recovered": (
        "recoveries",
        *column_names.RECOVERED,
        *column_names.RECOVERIES,
        *column_names.COUNT,
        *column_names.TAGS_RETURNED,
    ),
    "return_year": column_names.RETURN_YEAR,
    "year": column_names.YEARS_AT_LARGE,
    "age": column_names.CAPTURE_AGE,
    "port": (),
    "plant": (),
    "efficiency": column_names.RECOVERY_EFFICIENCY,
    "tagger": (),
}
_MOST_STEPS = 150


@dataclass(frozen=True)
class Group:
    """Fish released together, and their recoveries in each year or age from `first` on."""

    label: str
    names: tuple[str, ...]  # its area and release year, as far as the table has them
    tagged: float
    first: int
    found: np.ndarray
    corrected: np.ndarray  # for tags that were caught but not found


def read_groups(releases: PathOrFrame, recoveries: PathOrFrame | None, step: Step) -> list[Group]:
    """The groups in the table's order. Each is followed to its last year or age with a number."""
    released = open_sheet(releases, "releases", SPELLINGS)
    released.need("tagged")
    sheet = released if recoveries is None else open_sheet(recoveries, "recoveries", SPELLINGS)
    keys = [key for key in GROUP_COLUMNS if key in released]
    sheet.need(*keys)
    names = group_names(released, keys)
    ids, tagged = group_ids(names), pd.Series(released.numbers("tagged"))
    released.refuse(tagged == 0, "tagged", "leaves no fish to recover. Remove the row.")
    if recoveries is not None:
        released.refuse(ids.duplicated(), "tagged", "is a second count of one group. Add them up.")
    released.refuse(
        tagged != tagged.groupby(ids).transform("first"),
        "tagged",
        "differs from an earlier row of the same group. Give the group's total in each row, or "
        "tell the groups apart by area or release_year.",
    )
    cells = list_recoveries(sheet, keys, step)
    sheet.usage.n_fish = cells["found"].sum().round()
    released.usage.n_fish = tagged.groupby(ids).first().sum()
    refuse_cells(
        sheet, cells, ~cells["id"].isin(ids), f"is of a group that {released.source} lacks. Add it."
    )
    # Counts that were corrected beforehand are not whole, so their sum needs room for rounding.
    total = cells.groupby("id")["found"].cumsum().round(6)
    refuse_cells(
        sheet,
        cells,
        total > cells["id"].map(tagged.groupby(ids).first()),
        "makes more recoveries than fish tagged in its group. Correct one of them.",
    )
    released.refuse(
        ~ids.isin(cells["id"]), "tagged", "has no recoveries listed. Give 0 if there were none."
    )
    first = 1 if step == "year" else int(cells["step"].min())
    groups = []
    for row in ids.drop_duplicates().index:
        sums = cells[cells["id"] == ids[row]].groupby("step")[["found", "corrected"]].sum()
        found, corrected = sums.reindex(range(first, sums.index[-1] + 1), fill_value=0).to_numpy().T
        label = " ".join(names[row]) or "release"
        groups.append(Group(label, names[row], tagged[row], first, found, corrected))
    return groups


def group_names(sheet: Sheet, keys: list[str]) -> list[tuple[str, ...]]:
    """Each row's cells in the columns `keys`."""
    columns = []
    for key in keys:
        sheet.refuse_empty(sheet.cells[key] == "", key)
        is_year = key == "release_year"
        columns.append(
            [f"{n:.0f}" for n in sheet.whole(key)] if is_year else list(sheet.cells[key])
        )
    return [tuple(column[row] for column in columns) for row in range(len(sheet.cells))]


def group_ids(names: list[tuple[str, ...]]) -> pd.Series:
    """Text that is equal for rows of one group, whatever their capitals."""
    return pd.Series(["\n".join(group).casefold() for group in names])


def list_recoveries(sheet: Sheet, keys: list[str], step: Step) -> pd.DataFrame:
    """Each count: its `row` (a position), `column`, `id`, `step`, `found` and `corrected`."""
    cells = _long(sheet, step) if "recovered" in sheet else _wide(sheet, step)
    places = [key for key in ("port", "plant") if key in sheet]
    rows = cells["row"].to_numpy()
    cells["id"] = group_ids(group_names(sheet, keys)).to_numpy()[rows]
    cells["place"] = group_ids(group_names(sheet, places)).to_numpy()[rows]
    refuse_cells(
        sheet,
        cells,
        cells.duplicated(["id", "place", "step"]),
        f"is a second count for one group and {step}. Add them up, or tell them apart by area, "
        "release_year, port or plant.",
    )
    return cells.assign(corrected=cells["found"] / _efficiency(sheet)[rows])


def refuse_cells(sheet: Sheet, cells: pd.DataFrame, wrong: pd.Series, problem: str) -> None:
    for column, refused in cells[wrong].groupby("column", sort=False):
        sheet.refuse(np.isin(np.arange(len(sheet.cells)), refused["row"]), column, problem)


def _efficiency(sheet: Sheet) -> np.ndarray:
    if "efficiency" not in sheet:
        return np.ones(len(sheet.cells))
    share = sheet.numbers("efficiency")
    problem = "is not a share above 0 and at most 1. Write 51% as 0.51."
    sheet.refuse((share == 0) | (share > 1), "efficiency", problem)
    return share


def _long(sheet: Sheet, step: Step) -> pd.DataFrame:
    if step == "year" and "return_year" in sheet:
        sheet.need("release_year")
        column, steps = "return_year", sheet.whole("return_year") - sheet.whole("release_year") + 1
        sheet.refuse(steps < 1, column, "is before the release. Correct it.")
    else:
        sheet.need(step, "recovered")
        column, steps = step, sheet.whole(step)
        sheet.refuse((steps < 1) & (step == "year"), column, "is too low: years count from 1.")
    remedy = "Name a column of calendar years return_year." if column == "year" else "Correct it."
    sheet.refuse(steps > _MOST_STEPS, column, f"is longer than a fish lives. {remedy}")
    counts = {"step": steps.astype(int), "found": sheet.numbers("recovered")}
    return pd.DataFrame({"row": range(len(steps)), "column": "recovered"} | counts)


def _wide(sheet: Sheet, step: Step) -> pd.DataFrame:
    matches = ((re.fullmatch(rf"{step}(\d+)", column_key(name)), name) for name in sheet.cells)
    numbered = sorted((int(match[1]), name) for match, name in matches if match)
    steps = [number for number, _ in numbered]
    first = steps[0] if steps and step == "age" else 1
    if not steps or steps != list(range(first, first + len(steps))):
        raise InputError(
            f"the recoveries need columns {step}1, {step}2 and so on with none missing, or the "
            f"two columns {step} and recovered. Its columns are "
            f"{', '.join(sheet.written.values())}.",
            check="missing_column",
            file=sheet.source,
        )
    parts, is_followed = [], np.zeros(len(sheet.cells), bool)
    for number, name in reversed(numbered):
        found = sheet.numbers(name, empty=True)
        problem = "is empty, but a later cell is not. Write 0 if no tags were recovered."
        sheet.refuse(np.isnan(found) & is_followed, name, problem)
        is_followed = ~np.isnan(found)
        part = {"row": range(len(found)), "column": name, "step": number, "found": found}
        parts.append(pd.DataFrame(part)[is_followed])
    sheet.refuse(~is_followed, numbered[0][1], "is empty. Write 0 if no tags were recovered.")
    return pd.concat(parts[::-1], ignore_index=True)
