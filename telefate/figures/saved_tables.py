"""The tables of results that figures take, as frames or as the files that telefate wrote."""

from itertools import takewhile

import numpy as np
import pandas as pd

from telefate.planning.plan import NAME_AXIS
from telefate.tables.sheet import PathOrFrame, Sheet, open_sheet

_LIMITS = ("estimate", "lower", "upper")


def read_curves(table: PathOrFrame) -> pd.DataFrame:
    """Survival curves: curve, time, estimate, lower, upper, and any scenario and group."""
    sheet = open_sheet(table, "results", {"time": ("date",)})
    sheet.need("curve", "time", *_LIMITS)
    names = [column for column in ("scenario", "group", "curve") if column in sheet]
    is_dated = sheet.column("time").dtype.kind == "M" or not _holds_numbers(sheet, "time")
    time = sheet.times("time") if is_dated else sheet.numbers("time", signed=True)
    return _with_limits(sheet, names).assign(time=time)


def read_shares(table: PathOrFrame) -> pd.DataFrame:
    """Rates by the share of lost fish that died naturally, as in `Sensitivity.shares`."""
    sheet = open_sheet(table, "results", {})
    names = ["selection", "rest", "parameter"]
    sheet.need(*names, "n_fish", "share", *_LIMITS)
    n_fish = sheet.whole("n_fish").astype(int)
    return _with_limits(sheet, names).assign(n_fish=n_fish, share=sheet.numbers("share"))


def read_designs(table: PathOrFrame, measure: str) -> tuple[pd.DataFrame, list[str]]:
    """Design, parameter, target, replicates, the measure and the plan's axes; and those axes."""
    sheet = open_sheet(table, "table", {})
    sheet.need("design", "parameter", "target", "replicates", measure)
    designs = pd.DataFrame({column: _names(sheet, column) for column in ("design", "parameter")})
    designs["replicates"] = sheet.whole("replicates").astype(int)
    for column in ("target", measure):
        designs[column] = _values(sheet, column)

    # The axes stand between a design's name and its sizes.
    after_name = list(sheet.given.loc[:, "design":])[1:]
    axes = list(takewhile(lambda column: not column.startswith("n_"), after_name))
    is_typed = isinstance(table, pd.DataFrame)
    for axis in axes:
        designs[axis] = sheet.column(axis) if is_typed else _levels(sheet, axis)
    return designs, axes


def _with_limits(sheet: Sheet, names: list[str]) -> pd.DataFrame:
    table = pd.DataFrame({column: _names(sheet, column) for column in names})
    return table.assign(**{column: _values(sheet, column) for column in _LIMITS})


def _names(sheet: Sheet, column: str) -> pd.Series:
    """A name that looks like a formula is written behind an apostrophe."""
    return sheet.as_written(column).str.replace(r"^'([=+\-@])", r"\1", regex=True)


def _values(sheet: Sheet, column: str) -> np.ndarray:
    """Unlike a user's number, a result may be missing or unbounded."""
    is_bounded = (sheet.as_written(column) != "inf").to_numpy()
    values = np.full(len(is_bounded), np.inf)
    values[is_bounded] = sheet.only(is_bounded).numbers(column, empty=True, signed=True)
    return values


def _holds_numbers(sheet: Sheet, column: str) -> bool:
    return bool(_as_numbers(sheet, column).notna().any())


def _as_numbers(sheet: Sheet, column: str) -> pd.Series:
    """NaN for each cell that is no number. Whole numbers stay whole, as a legend shows them."""
    return pd.to_numeric(sheet.as_written(column).str.replace(",", "."), errors="coerce")


def _levels(sheet: Sheet, axis: str) -> pd.Series:
    """An axis of a file: numbers if all are so, but for the names 1, 2 ... of unnamed designs."""
    numbers = _as_numbers(sheet, axis)
    return _names(sheet, axis) if axis == NAME_AXIS or numbers.isna().any() else numbers
