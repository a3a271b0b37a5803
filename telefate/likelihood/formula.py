"""Model formulas, such as ``F(season) M(.) p(t+sex)``, turned into parameters."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from telefate.likelihood.design_matrix import design_matrix
from telefate.likelihood.parameters import DesignMatrix, Kind, Parameter
from telefate.problems import InputError, located, suggest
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
    with located(setting=source):
        pinned = np.broadcast_to(_pinned(pins, times, kind), shape)
        if terms.startswith("="):
            pinned = np.where(np.isnan(pinned), _fixed_value(terms[1:], kind), pinned)
            terms = "."
        by_cell = by_cell or {}
        factors = {
            factor: by_cell[factor]
            if factor in by_cell
            else _values(factor, times, groups, by_cell)
            for factor in _factors_of(terms)
        }
    if held is not None:
        pinned = np.where(np.isnan(held), pinned, held)

    # Each distinct combination of the factors is a level. The fixed values come after those.
    is_free = np.isnan(pinned)
    by_factor = [np.broadcast_to(values, shape)[is_free].tolist() for values in factors.values()]
    number_of: dict[tuple, int] = {}
    level_of = np.empty(shape, dtype=int)
    level_of[is_free] = [
        number_of.setdefault(cell, len(number_of)) for cell in zip(*by_factor, strict=True)
    ]
    fixed, fixed_of = np.unique(pinned[~is_free], return_inverse=True)
    level_of[~is_free] = len(number_of) + fixed_of

    matrix, shown = _linear_form(terms, factors, list(number_of), n_fish)
    labels = [_label(dict(zip(factors, level, strict=True))) for level in shown]
    return Parameter(name, kind, labels, level_of, matrix, tuple(fixed))


def _linear_form(
    terms: str, factors: dict[str, np.ndarray], levels: list[tuple], n_fish: np.ndarray | None
) -> tuple[DesignMatrix | None, list[tuple]]:
    """The design matrix, if slopes or added effects tie the levels; and the levels to show."""
    slopes = [factor for factor, values in factors.items() if values.dtype != object]
    if not levels or not (slopes or "+" in terms):
        return None, levels
    table = pd.DataFrame(levels, columns=list(factors))
    slopes_of_fish = [factor for factor in slopes if factors[factor].shape[0] > 1]
    means = {factor: np.average(factors[factor][:, 0], weights=n_fish) for factor in slopes_of_fish}
    at_means = table.assign(**means).drop_duplicates()
    matrix = design_matrix([_factors_of(term) for term in terms.split("+")], table, at_means)
    return matrix, levels if matrix is None else list(at_means.itertuples(index=False))


def _label(level: dict[str, str | float]) -> str:
    parts = [
        value if isinstance(value, str) else f"{_column_of(factor)}={value:.8g}"
        for factor, value in level.items()
        if factor != "."
    ]
    return ", ".join(parts) or CONSTANT


def _pinned(pins: list[str], times: pd.DataFrame, kind: Kind) -> np.ndarray:
    """The value that each time is fixed at, or NaN."""
    values = np.full(len(times), np.nan)
    for pin in pins:
        occasion, _, value = (text.strip() for text in pin.partition("="))
        at = (times["t"].astype(str) == occasion).to_numpy() | (times.index.astype(str) == occasion)
        if not at.any():
            raise InputError(
                f"there is no occasion {occasion!r}; they run from {times.index[0]} to "
                f"{times.index[-1]}. Fix one as in p(t; {times.index[-1]}=1)."
            )
        values[at] = _fixed_value(value, kind)
    return values


def _fixed_value(text: str, kind: Kind) -> float:
    value = float(pd.to_numeric(text, errors="coerce"))
    if not 0 <= value <= (1 if kind == "probability" else 1e6):
        raise InputError(f"{text!r} is not a possible {kind}. Give a number such as 0.5.")
    return value


def _values(
    factor: str, times: pd.DataFrame, groups: pd.DataFrame, others: Collection[str]
) -> np.ndarray:
    """A factor's level names, or a slope's numbers, as a row (by time) or a column (by group)."""
    name = _column_of(factor)
    if factor == ".":
        return np.array([[CONSTANT]], dtype=object)
    if breaks := re.fullmatch(r"breaks\s*=(.*)", factor):
        return _between_breaks(breaks[1], times).astype(object)[None, :]
    if name in times:
        return _read(factor, times[name].set_axis(times["t"]), "occasion")[None, :]
    if name in groups:
        return _read(factor, groups[name], "group")[:, None]
    if factor == "T":
        return np.arange(len(times), dtype=float)[None, :]
    known = ", ".join(dict.fromkeys([".", *others, *times, *groups, "breaks="]))
    where = "" if others else " of the fish or of the occasions (--occasions, or covariates.csv)"
    raise InputError(f"{name!r} is not a term or a column{where}. Choose from: {known}.")


def _read(factor: str, column: pd.Series, each: str) -> np.ndarray:
    """A column as the names of levels or, for a slope, as numbers. It has a row for `each`."""
    text = np.array([*map(str, column.tolist())], dtype=object)
    is_empty = column.isna().to_numpy() | (text == "")
    if is_empty.any():
        raise InputError(
            f"{column.name!r} has no value for {each} {column.index[is_empty][0]}. Give it one "
            f"for every {each}."
        )
    is_prefixed = factor != column.name  # by each= or slope=
    if is_prefixed and factor.startswith("each"):
        return text
    numbers = pd.to_numeric(pd.Series(text).str.replace(",", "."), errors="coerce").to_numpy(float)
    if not is_prefixed and not _suits_a_slope(factor, numbers):
        return text
    if len(not_numbers := text[~np.isfinite(numbers)]):
        raise InputError(
            f"{not_numbers[0]!r} in {column.name!r} is not a number. Correct it, or write "
            f"each={column.name} to give every value its own level."
        )
    if isinstance(column.iloc[0], str):  # as text, 1,200 may hold thousands
        rows = np.arange(1, len(column) + 1)
        return parse_numbers(column, source="", column=str(column.name), rows=rows)
    return numbers


def _suits_a_slope(name: str, numbers: np.ndarray) -> bool:
    """Whether a column holds measurements, and not names or codes such as 1, 2, 3."""
    is_number = np.isfinite(numbers)
    distinct = np.unique(numbers[is_number])
    if name.lower() in _NEVER_SLOPES or is_number.mean() < 0.5 or len(distinct) <= 2:
        return False
    counts_up = distinct[0] in (0, 1) and (np.diff(distinct) == 1).all()
    return not (counts_up and len(distinct) <= _MOST_CODES)


def _between_breaks(text: str, times: pd.DataFrame) -> np.ndarray:
    """Each time's level, named for its first and last occasion."""
    numbers = times.index.to_numpy()
    breaks = pd.to_numeric(pd.Series(text.split(",")), errors="coerce")
    if not breaks.isin([1, *numbers]).all():
        raise InputError(
            f"breaks must be whole occasion numbers from {numbers[0]} to {numbers[-1]}, as in "
            "breaks=4,7."
        )
    level_of = np.searchsorted(np.sort(breaks), numbers, side="right")
    labels = times["t"].astype(str).groupby(level_of)
    first, last = labels.transform("first"), labels.transform("last")
    return first.where(first == last, first + "-" + last).to_numpy()
