"""Model formulas, such as ``F(season) M(.) p(t+sex)``, turned into parameters."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from telefate.models.parameters import Kind, Parameter
from telefate.problems import InputError, suggest

CONSTANT = "all"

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


def factors_of(terms: str) -> list[str]:
    """The distinct things that a parameter depends on."""
    return list(dict.fromkeys(factor.strip() for factor in re.split(r"[+*]", terms)))


def build_parameter(
    name: str, kind: Kind, terms: str, times: pd.DataFrame, groups: pd.DataFrame
) -> Parameter:
    """A parameter with a cell for each group (rows of `groups`) and time (rows of `times`).

    `times` is indexed by occasion number, and its column ``t`` labels them.
    """
    shape = (len(groups), len(times))
    source = f"{name}({terms})"
    if terms.startswith("="):
        value = _fixed_value(terms[1:], kind, source)
        return Parameter(name, kind, [CONSTANT], np.zeros(shape, dtype=int), fixed=value)
    factors = factors_of(terms)
    columns = [np.broadcast_to(_labels(f, times, groups, source), shape).flat for f in factors]
    levels: dict[tuple[str, ...], int] = {}
    level_of = [levels.setdefault(cell, len(levels)) for cell in zip(*columns, strict=True)]
    labels = [
        ", ".join(label for f, label in zip(factors, level, strict=True) if f != ".") or CONSTANT
        for level in levels
    ]
    design = (
        _additive_design(terms, pd.DataFrame(list(levels), columns=factors))
        if "+" in terms
        else None
    )
    return Parameter(name, kind, labels, np.reshape(level_of, shape), design)


def _fixed_value(text: str, kind: Kind, source: str) -> float:
    value = float(pd.to_numeric(text, errors="coerce"))
    if not 0 <= value <= (1 if kind == "probability" else 1e6):
        raise InputError(f"{source}: {text!r} is not a possible {kind}. Give a number such as 0.5.")
    return value


def _labels(factor: str, times: pd.DataFrame, groups: pd.DataFrame, source: str) -> np.ndarray:
    """A factor's level names, as a row (by time) or a column (by group)."""
    if factor == ".":
        return np.array([[CONSTANT]], dtype=object)
    if breaks := re.fullmatch(r"breaks\s*=(.*)", factor):
        return _between_breaks(breaks[1], times, source)[None, :]
    if factor in times:
        return np.array([[*map(str, times[factor].tolist())]], dtype=object)
    if factor in groups:
        return np.array([[*map(str, groups[factor].tolist())]], dtype=object).T
    raise InputError(
        f"{source}: {factor!r} is a column neither of the histories nor of the table of "
        f"occasions (--occasions). {suggest(factor, ['.', *times, *groups, 'breaks='])}"
    )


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


def _additive_design(terms: str, levels: pd.DataFrame) -> np.ndarray | None:
    """An orthogonal basis for the sum of the terms, or None if every level is free."""
    codes = [levels.groupby(factors_of(term)).ngroup().to_numpy() for term in terms.split("+")]
    indicators = np.hstack([np.eye(code.max() + 1)[code] for code in codes])
    rank = np.linalg.matrix_rank(indicators)
    if rank == len(levels):
        return None
    return np.linalg.svd(indicators, full_matrices=False)[0][:, :rank] * np.sqrt(len(levels))
