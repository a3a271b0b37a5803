"""Model formulas, such as ``F(season) M(.) p(t+sex)``, turned into parameters."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from telefate.likelihood.design_matrix import design_matrix
from telefate.likelihood.parameters import Kind, Parameter
from telefate.problems import InputError, suggest
from telefate.tables.values import parse_numbers

CONSTANT = "all"

_NEVER_SLOPES = ("t", "year", "month", "season", "group", "area", "cohort", "release_year")
_MOST_CODES = 12
_PART = re.compile(r"([^\W\d]\w*)\s*\(([^()]*)\)")


def parse_formula(formula: str, names: Collection[str]) -> dict[str, str]:
    """The text in the brackets after each parameter; `names` are those the model may have."""
    if _PART.sub("", formula).strip(" ,;") or not formula.strip():
        raise InputError(
            f"model {formula!r} cannot be read. Write each parameter with what it depends on in "
            'brackets, as in "F(t) M(.) p(.)".'
        )
    spelled = {name.lower(): name for name in names} | ({"φ": "Phi"} if "Phi" in names else {})
    parts: dict[str, str] = {}
    for written, terms in _PART.findall(formula):
        name = spelled.get(written.lower())
        if name is None:
            raise InputError(
                f"model {formula!r}: no parameter {written!r}. {suggest(written, names)}"
            )
        if name in parts:
            raise InputError(f"model {formula!r} gives {name} twice. Join its terms with + or *.")
        parts[name] = terms.strip()
    return parts


def _factors_of(terms: str) -> list[str]:
    """The distinct things that a parameter depends on."""
    return list(dict.fromkeys(f.strip() for f in re.split(r"[+*]", terms.partition(";")[0])))


def columns_of(formula: str, names: Collection[str]) -> list[str]:
    """Whatever in a formula may be the name of a column."""
    factors = [f for terms in parse_formula(formula, names).values() for f in _factors_of(terms)]
    return list(dict.fromkeys(_column_of(factor) for factor in factors))


def _column_of(factor: str) -> str:
    return re.sub(r"^(slope|each)\s*=\s*", "", factor)


def build_parameter(
    name: str,
    kind: Kind,
    terms: str,
    times: pd.DataFrame,
    groups: pd.DataFrame,
    n_fish: np.ndarray | None = None,
    *,
    by_cell: Mapping[str, np.ndarray] | None = None,
    held: np.ndarray | None = None,
) -> Parameter:
    """A parameter with a cell for each group (rows of `groups`) and time (rows of `times`).

    `times` is indexed by occasion number, and its column ``t`` labels them. Values are shown at
    the mean of any slope on the groups, which hold `n_fish` each. `by_cell` names factors that
    depend on both group and time. A cell is fixed where `held` has a number.
    """
    shape, source = (len(groups), len(times)), f"{name}({terms})"
    terms, *pins = (part.strip() for part in terms.split(";"))
    pinned = np.broadcast_to(_pinned(pins, times, kind, source), shape)
    if terms.startswith("="):
        pinned = np.where(np.isnan(pinned), _fixed_value(terms[1:], kind, source), pinned)
        terms = "."
    pinned = pinned if held is None else np.where(np.isnan(held), pinned, held)
    by_cell = by_cell or {}
    columns = {
        f: by_cell[f] if f in by_cell else _values(f, times, groups, source, by_cell)
        for f in _factors_of(terms)
    }
    free = np.isnan(pinned)
    cells = [np.broadcast_to(column, shape)[free].tolist() for column in columns.values()]
    seen: dict[tuple, int] = {}
    level_of = np.empty(shape, dtype=int)
    level_of[free] = [seen.setdefault(cell, len(seen)) for cell in zip(*cells, strict=True)]
    fixed, fixed_of = np.unique(pinned[~free], return_inverse=True)
    level_of[~free] = len(seen) + fixed_of
    shown, matrix = list(seen), None
    slopes = [factor for factor, column in columns.items() if column.dtype != object]
    if seen and (slopes or "+" in terms):
        levels = pd.DataFrame(shown, columns=list(columns))
        of_fish = [f for f in slopes if columns[f].shape[0] > 1]
        means = {f: np.average(columns[f][:, 0], weights=n_fish) for f in of_fish}
        at_means = levels.assign(**means).drop_duplicates()
        matrix = design_matrix([_factors_of(term) for term in terms.split("+")], levels, at_means)
        shown = shown if matrix is None else list(at_means.itertuples(index=False))
    labels = [
        ", ".join(_label(f, v) for f, v in zip(columns, level, strict=True) if f != ".") or CONSTANT
        for level in shown
    ]
    return Parameter(name, kind, labels, level_of, matrix, tuple(fixed))


def _label(factor: str, value: str | float) -> str:
    return value if isinstance(value, str) else f"{_column_of(factor)}={value:.8g}"


def _pinned(pins: list[str], times: pd.DataFrame, kind: Kind, source: str) -> np.ndarray:
    """The value that each time is fixed at, or NaN."""
    values = np.full(len(times), np.nan)
    for pin in pins:
        occasion, _, value = (text.strip() for text in pin.partition("="))
        at = (times["t"].astype(str) == occasion).to_numpy() | (times.index.astype(str) == occasion)
        if not at.any():
            raise InputError(
                f"{source}: there is no occasion {occasion!r}; they run from {times.index[0]} to "
                f"{times.index[-1]}. Fix one as in p(t; {times.index[-1]}=1)."
            )
        values[at] = _fixed_value(value, kind, source)
    return values


def _fixed_value(text: str, kind: Kind, source: str) -> float:
    value = float(pd.to_numeric(text, errors="coerce"))
    if not 0 <= value <= (1 if kind == "probability" else 1e6):
        raise InputError(f"{source}: {text!r} is not a possible {kind}. Give a number such as 0.5.")
    return value


def _values(
    factor: str, times: pd.DataFrame, groups: pd.DataFrame, source: str, others: Collection[str]
) -> np.ndarray:
    """A factor's level names, or a slope's numbers, as a row (by time) or a column (by group)."""
    name = _column_of(factor)
    if factor == ".":
        return np.array([[CONSTANT]], dtype=object)
    if breaks := re.fullmatch(r"breaks\s*=(.*)", factor):
        return _between_breaks(breaks[1], times, source).astype(object)[None, :]
    if name in times:
        return _read(factor, times[name].set_axis(times["t"]), "occasion", source)[None, :]
    if name in groups:
        return _read(factor, groups[name], "group", source)[:, None]
    if factor == "T":
        return np.arange(len(times), dtype=float)[None, :]
    known = ", ".join(dict.fromkeys([".", *others, *times, *groups, "breaks="]))
    where = "" if others else " of the fish or of the occasions (--occasions, or covariates.csv)"
    raise InputError(f"{source}: {name!r} is not a term or a column{where}. Choose from: {known}.")


def _read(factor: str, column: pd.Series, each: str, source: str) -> np.ndarray:
    text = np.array([*map(str, column.tolist())], dtype=object)
    if (empty := column.isna().to_numpy() | (text == "")).any():
        raise InputError(
            f"{source}: {column.name!r} has no value for {each} {column.index[empty][0]}. Give "
            f"it one for every {each}."
        )
    if factor.startswith("each") and factor != column.name:
        return text
    numbers = pd.to_numeric(pd.Series(text).str.replace(",", "."), errors="coerce").to_numpy(float)
    is_number, is_asked = np.isfinite(numbers), factor != column.name
    distinct = np.unique(numbers[is_number])
    are_codes = len(distinct) <= 2 or (
        len(distinct) <= _MOST_CODES and distinct[0] in (0, 1) and (np.diff(distinct) == 1).all()
    )
    if not is_asked and (are_codes or factor.lower() in _NEVER_SLOPES or is_number.mean() < 0.5):
        return text
    if not is_number.all():
        raise InputError(
            f"{source}: {text[~is_number][0]!r} in {column.name!r} is not a number. Correct it, "
            f"or write each={column.name} to give every value its own level."
        )
    if isinstance(column.iloc[0], str):  # as text, 1,200 may hold thousands
        rows = np.arange(1, len(column) + 1)
        return parse_numbers(column, source=source, column=str(column.name), rows=rows)
    return numbers


def _between_breaks(text: str, times: pd.DataFrame, source: str) -> np.ndarray:
    numbers = times.index.to_numpy()
    breaks = pd.to_numeric(pd.Series(text.split(",")), errors="coerce")
    if not breaks.isin([1, *numbers]).all():
        raise InputError(
            f"{source}: breaks must be whole occasion numbers from {numbers[0]} to {numbers[-1]}, "
            "as in breaks=4,7."
        )
    spans = times["t"].astype(str).groupby(np.searchsorted(np.sort(breaks), numbers, side="right"))
    first, last = spans.transform("first"), spans.transform("last")
    return first.where(first == last, first + "-" + last).to_numpy()
