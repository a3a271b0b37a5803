"""Frames as tables of text for the page."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

NO_ESTIMATE = "not estimable"

_HEADINGS = {
    "aicc": "AICc", "delta_aicc": "ΔAICc", "log_likelihood": "log-likelihood", "se": "SE",
    "n_parameters": "parameters", "width_m": "width (m)", "gap_m": "out of range (m)",
    "c_hat": "ĉ", "n_natural": "natural deaths", "n_changed": "fates changed",
    "effect": "likely effect on F and M",
}  # fmt: skip
_DECIMALS = {
    "aicc": 2, "delta_aicc": 2, "log_likelihood": 2, "weight": 3, "width_m": 0, "gap_m": 0,
    "deaf_days": 1, "chance": 2, "row": 0, "share": 2, "n_natural": 1, "rank": 0, "df": 0,
}  # fmt: skip
_PROSE = (
    "evidence", "message", "note", "fish changed", "assumption", "effect", "remedy", "in the rates"
)  # fmt: skip


@dataclass(frozen=True)
class TextTable:
    """A table as the page shows it: every cell is text.

    Attributes
    ----------
    kinds : how each column is set: as number, prose, file, fish, fate, verdict or word.
    about : a sentence to stand under the title.
    """

    headings: list[str]
    kinds: list[str]
    rows: list[tuple[str, ...]]
    title: str
    about: str


def number(value: Any) -> str:
    """Three decimals, or more where that would show a small rate as zero."""
    if pd.isna(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 1e-6 <= abs(value) < 0.0005:
        return f"{value:.6f}".rstrip("0")
    return f"{value:z,.3f}"


def interval(lower: Any, upper: Any) -> str:
    if pd.isna(lower) and pd.isna(upper):
        return ""
    return f"{number(lower) or '?'} to {number(upper) or '?'}"


def with_interval(value: Any, lower: Any, upper: Any) -> str:
    return NO_ESTIMATE if pd.isna(value) else f"{number(value)} ({interval(lower, upper) or '?'})"


def as_table(
    frame: pd.DataFrame, title: str = "", about: str = "", *, numeric: Collection[str] = ()
) -> TextTable:
    """Every cell as text. `numeric` names the columns of numbers that are text already."""
    columns = [[_cell(value, name) for value in frame[name]] for name in frame]
    return TextTable(
        [_HEADINGS.get(name, name.replace("_", " ")) for name in frame],
        ["number" if name in numeric else _kind(name, frame[name]) for name in frame],
        list(zip(*columns, strict=True)),
        title,
        about,
    )


def _kind(name: str, column: pd.Series) -> str:
    if name in ("fish", "verdict"):
        return name
    if name in ("fate", "baseline", "before", "other_fate"):
        return "fate"
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        return "number"
    if name == "file":
        return "file"
    return "prose" if name in _PROSE else "word"


def _cell(value: Any, column: str) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, int | float) and column in _DECIMALS:
        return f"{value:z,.{_DECIMALS[column]}f}"
    if isinstance(value, int):
        return f"{value:,}"
    return number(value) if isinstance(value, float) else str(value)
