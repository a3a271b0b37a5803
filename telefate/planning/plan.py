"""A plan's file, and the designs that it stands for."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field

from telefate.planning import methods, settings
from telefate.planning.summary import COLUMNS
from telefate.problems import InputError, located
from telefate.study.files import as_path
from telefate.study.setting_types import Positive
from telefate.tables.sheet import open_sheet
from telefate.tables.toml import Section, check_settings, read_toml

Source = str | Path | Mapping[str, Any]
Keys = dict[str, Any]
# An axis's levels: what the table shows, and the keys that it changes.
Levels = list[tuple[Any, Keys]]

_KEYS: dict[str, type[Section]] = {
    methods.RETURNS: settings.ReturnsDesign,
    methods.JOINT: settings.JointDesign,
    methods.MOVEMENT: settings.MovementDesign,
    methods.CATCH_CURVE: settings.AgesDesign,
}
BAD_PLAN = "bad_plan"
NAME_AXIS = "name"  # its levels are the rows of [[design]]
_NESTED = ("truth", "model", "telemetry")
_TABLES = ("releases", "fishing")
_MOST_DESIGNS = 10_000


class Plan(Section):
    format: Literal[1] = 1
    method: methods.PlanMethod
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
    file : that of its plan, for errors.
    levels : its place on each axis of the plan.
    assuming : the true values that set it apart from other designs of the plan, in words.
    digest : of all that decides its results; not of its name, place or files' names.
    """

    name: str
    file: str
    levels: Keys
    assuming: str
    method: str
    keys: Any
    digest: str


def file_of(source: Source) -> str:
    """What errors call a plan."""
    return "the plan" if isinstance(source, Mapping) else str(source)


def in_design(file: str, name: str) -> AbstractContextManager[None]:
    """Place the errors raised in here in one design of a plan."""
    return located(file, f"design {name!r}", check=BAD_PLAN)


def read_plan(source: Source) -> tuple[Plan, list[Design]]:
    """In a file, the names of tables start from its folder."""
    file = file_of(source)
    with located(file, check=BAD_PLAN):
        if isinstance(source, Mapping):
            plan, folder = check_settings(source, Plan, file), Path()
        else:
            plan, folder = read_toml(Path(source), Plan), Path(source).parent
        crossed = _crossed(plan)

    truths = pd.DataFrame([{n: str(v) for n, v in keys["truth"].items()} for _, keys in crossed])
    varied = truths.loc[:, truths.nunique(dropna=False) > 1].to_dict("index")
    section = _KEYS.get(plan.method, settings.TelemetryDesign)
    designs = []
    for i, (levels, keys) in enumerate(crossed):
        name = name_of_levels(levels) or "base"
        assuming = ", ".join(f"{n}={v}" for n, v in varied[i].items() if pd.notna(v))
        with in_design(file, name):
            checked = check_settings(keys, section, "")
            checked, digest = _with_tables(checked, plan.method, folder)
        designs.append(Design(name, file, levels, assuming, plan.method, checked, digest))
    return plan, designs


def name_of_levels(levels: Mapping[str, Any]) -> str:
    """Such as "planted tags, tags=800": the name that the user gave a design stands bare."""
    return ", ".join(
        str(level) if axis == NAME_AXIS else f"{axis}={level}" for axis, level in levels.items()
    )


def _crossed(plan: Plan) -> list[tuple[Keys, Keys]]:
    """For each design, its level on each axis, and all its keys."""
    axes = _axes(plan)
    if prod(map(len, axes.values())) > _MOST_DESIGNS:
        raise InputError(f"the grid has over {_MOST_DESIGNS:,} designs. Thin it.")
    shared = plan.model_dump(include={"model", "known", "truth"}, exclude_none=True)
    crossed = []
    for levels in product(*axes.values()):
        changes: Keys = {}
        for _, level_keys in levels:
            if twice := set(dict(_leaves(changes))) & set(dict(_leaves(level_keys))):
                raise InputError(f"{'.'.join(min(twice))} is varied twice. Vary it once.")
            changes = _merged(changes, level_keys)
        shown = {axis: level for axis, (level, _) in zip(axes, levels, strict=True)}
        crossed.append((shown, _merged(_merged(shared, plan.base), changes)))
    return crossed


def _axes(plan: Plan) -> dict[str, Levels]:
    axes: dict[str, Levels] = {}
    if plan.design:
        rows = [dict(row) for row in plan.design]
        axes[NAME_AXIS] = [(str(row.pop("name", n)), row) for n, row in enumerate(rows, start=1)]
    for key, entry in plan.grid.items():
        setting, varies_truth = f"[grid] {key}", key == "truth" and isinstance(entry, dict)
        if key in (*COLUMNS, NAME_AXIS, "design") and not varies_truth:
            raise InputError("this is the name of a result. Choose another.", setting=setting)
        if isinstance(entry, dict) and key not in _NESTED:
            if not all(isinstance(level, dict) for level in entry.values()):
                raise InputError(
                    "this must be a list of values, or name its levels, as in few = { tags = 50 }.",
                    setting=setting,
                )
            axes[key] = list(entry.items())
            continue
        for path, values in _leaves({key: entry}):
            axis = ".".join(path)
            if not isinstance(values, list):
                raise InputError("this must be a list of values.", setting=f"[grid] {axis}")
            axes[axis] = [(_shown(value), _nested(path, value)) for value in values]
    for axis, levels in axes.items():
        if not levels or len({str(level) for level, _ in levels}) < len(levels):
            raise InputError(f"{axis} is empty, or has a value twice. Give each once.")
    return axes


def _shown(value: Any) -> Any:
    return value if isinstance(value, int | float | str) else str(value)


def _is_section(path: tuple[str, ...], value: Any) -> bool:
    """A true value by age is a table too, but is replaced whole."""
    return isinstance(value, dict) and (path[0] != "truth" or len(path) == 1)


def _leaves(keys: Keys, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in keys.items():
        inner_path = (*path, str(key))
        if _is_section(inner_path, value):
            yield from _leaves(value, inner_path)
        else:
            yield inner_path, value


def _nested(path: tuple[str, ...], value: Any) -> Any:
    return {path[0]: _nested(path[1:], value)} if path else value


def _merged(keys: Keys, changes: Keys, path: tuple[str, ...] = ()) -> Keys:
    merged = dict(keys)
    for key, value in changes.items():
        inner_path = (*path, key)
        is_inner = _is_section(inner_path, value) and isinstance(keys.get(key), dict)
        merged[key] = _merged(keys[key], value, inner_path) if is_inner else value
    return merged


def _with_tables(keys: Section, method: str, folder: Path) -> tuple[Section, str]:
    """Tables are read once, so that what is simulated is what the digest describes."""
    tables = {}
    for key in _TABLES:
        if (table := getattr(keys, key, None)) is None:
            continue
        if not isinstance(table, str | Path | pd.DataFrame):
            raise InputError(f"this is {table!r}. Name a table's file.", setting=key)
        sheet = open_sheet(folder / as_path(table) if isinstance(table, str) else table, key, {})
        tables[key] = sheet.cells
        tables[key].attrs = {"source": sheet.source}
    # Without defaults, so that a key added by a later release leaves every digest as it was.
    content = keys.model_dump(mode="json", exclude=set(_TABLES), exclude_defaults=True)
    content |= {key: table.to_dict("list") for key, table in tables.items()}
    text = json.dumps([method, content], sort_keys=True)
    return keys.model_copy(update=tables), hashlib.sha256(text.encode()).hexdigest()
