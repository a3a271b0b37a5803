"""A plan's file, and the designs that it stands for."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field

from telefate.planning import settings
from telefate.planning.summary import COLUMNS
from telefate.problems import InputError
from telefate.study.files import as_path
from telefate.study.settings import Positive
from telefate.tables.sheet import open_sheet
from telefate.tables.toml import Section, check_settings, read_toml

Source = str | Path | Mapping[str, Any]
Keys = dict[str, Any]
# An axis's levels: what the table shows, and the keys that it changes.
Levels = list[tuple[Any, Keys]]

_KEYS: dict[str, type[Section]] = {
    "returns": settings.ReturnsDesign,
    "joint": settings.JointDesign,
    "movement": settings.MovementDesign,
    "catch-curve": settings.AgesDesign,
}
_NESTED = ("truth", "model", "telemetry")
_TABLES = ("releases", "fishing")
_MOST_DESIGNS = 10_000


class Plan(Section):
    format: Literal[1] = 1
    method: Literal[
        "hightower",
        "reward",
        "cjs",
        "known-fate",
        "multistate",
        "returns",
        "joint",
        "movement",
        "catch-curve",
    ]
    model: str | Keys | None = None
    known: str | list[str] | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    replicates: Annotated[int, Field(ge=0)] = 0
    truth: Keys = Field(default_factory=dict)
    base: Keys = Field(default_factory=dict)
    grid: dict[str, list[Any] | Keys] = Field(default_factory=dict)
    design: list[Keys] = Field(default_factory=list)
    target: dict[str, Positive] = Field(default_factory=dict)
    cost: dict[str, settings.Number] = Field(default_factory=dict)


@dataclass(frozen=True)
class Design:
    """One design, with its tables read.

    Attributes
    ----------
    levels : its place on each axis of the plan.
    assuming : the true values that set it apart from other designs of the plan, in words.
    digest : of all that decides its results; not of its name, place or files' names.
    """

    name: str
    source: str
    levels: Keys
    assuming: str
    method: str
    keys: Any
    digest: str


def read_plan(source: Source) -> tuple[Plan, list[Design]]:
    """In a file, the names of tables start from its folder."""
    if isinstance(source, Mapping):
        plan, name, folder = check_settings(source, Plan, "the plan"), "the plan", Path()
    else:
        plan, name, folder = read_toml(Path(source), Plan), str(source), Path(source).parent
    axes = _axes(plan, name)
    if prod(map(len, axes.values())) > _MOST_DESIGNS:
        raise InputError(f"{name}: the grid has over {_MOST_DESIGNS:,} designs. Thin it.")
    shared = plan.model_dump(include={"model", "known", "truth"}, exclude_none=True)
    crossed = []
    for levels in product(*axes.values()):
        changes: Keys = {}
        for _, own in levels:
            if twice := set(dict(_leaves(changes))) & set(dict(_leaves(own))):
                raise InputError(f"{name}: {'.'.join(min(twice))} is varied twice. Vary it once.")
            changes = _merged(changes, own)
        shown = {axis: level for axis, (level, _) in zip(axes, levels, strict=True)}
        crossed.append((shown, _merged(_merged(shared, plan.base), changes)))
    truths = pd.DataFrame([{n: str(v) for n, v in keys["truth"].items()} for _, keys in crossed])
    varied = truths.loc[:, truths.nunique(dropna=False) > 1].to_dict("index")
    designs = []
    for i, (shown, keys) in enumerate(crossed):
        label = ", ".join(f"{a}={v}" if a != "name" else v for a, v in shown.items()) or "base"
        place = f"{name}, design {label!r}"
        assuming = ", ".join(f"{n}={v}" for n, v in varied[i].items() if pd.notna(v))
        checked = check_settings(keys, _KEYS.get(plan.method, settings.TelemetryDesign), place)
        checked, digest = _with_tables(checked, plan.method, folder, place)
        designs.append(Design(label, place, shown, assuming, plan.method, checked, digest))
    return plan, designs


def _axes(plan: Plan, source: str) -> dict[str, Levels]:
    axes: dict[str, Levels] = {}
    if plan.design:
        rows = [dict(row) for row in plan.design]
        axes["name"] = [(str(row.pop("name", n)), row) for n, row in enumerate(rows, start=1)]
    for key, entry in plan.grid.items():
        if key in (*COLUMNS, "name", "design") and not (key == "truth" and isinstance(entry, dict)):
            raise InputError(f"{source}: [grid] {key} is the name of a result. Choose another.")
        if isinstance(entry, dict) and key not in _NESTED:
            if not all(isinstance(level, dict) for level in entry.values()):
                raise InputError(
                    f"{source}: [grid] {key} must be a list of values, or name its levels, as in "
                    "few = { tags = 50 }."
                )
            axes[key] = list(entry.items())
            continue
        for path, values in _leaves({key: entry}):
            if not isinstance(values, list):
                raise InputError(f"{source}: [grid] {'.'.join(path)} must be a list of values.")
            axes[".".join(path)] = [(_shown(value), _nested(path, value)) for value in values]
    for axis, levels in axes.items():
        if not levels or len({str(level) for level, _ in levels}) < len(levels):
            raise InputError(f"{source}: {axis} is empty, or has a value twice. Give each once.")
    return axes


def _shown(value: Any) -> Any:
    return value if isinstance(value, int | float | str) else str(value)


def _is_section(path: tuple[str, ...], value: Any) -> bool:
    """A true value by age is a table too, but is replaced whole."""
    return isinstance(value, dict) and (path[0] != "truth" or len(path) == 1)


def _leaves(keys: Keys, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in keys.items():
        own = (*path, str(key))
        yield from _leaves(value, own) if _is_section(own, value) else [(own, value)]


def _nested(path: tuple[str, ...], value: Any) -> Any:
    return {path[0]: _nested(path[1:], value)} if path else value


def _merged(keys: Keys, changes: Keys, path: tuple[str, ...] = ()) -> Keys:
    merged = dict(keys)
    for key, value in changes.items():
        own = (*path, key)
        is_inner = _is_section(own, value) and isinstance(keys.get(key), dict)
        merged[key] = _merged(keys[key], value, own) if is_inner else value
    return merged


def _with_tables(keys: Section, method: str, folder: Path, place: str) -> tuple[Section, str]:
    """Tables are read once, so that what is simulated is what the digest describes."""
    tables = {}
    for key in _TABLES:
        if (table := getattr(keys, key, None)) is None:
            continue
        if not isinstance(table, str | Path | pd.DataFrame):
            raise InputError(f"{place}: `{key}` is {table!r}. Name a table's file.")
        sheet = open_sheet(folder / as_path(table) if isinstance(table, str) else table, key, {})
        tables[key] = sheet.cells
        tables[key].attrs = {"source": sheet.source}
    content = keys.model_dump(mode="json", exclude=set(_TABLES), exclude_defaults=True)
    content |= {key: table.to_dict("list") for key, table in tables.items()}
    text = json.dumps([method, content], sort_keys=True)
    return keys.model_copy(update=tables), hashlib.sha256(text.encode()).hexdigest()
