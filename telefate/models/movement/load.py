"""A movement model's settings and tables, from its file or from a mapping."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from telefate.models.movement.data import Recoveries, read_recoveries
from telefate.models.movement.settings import Settings
from telefate.problems import InputError
from telefate.study.files import as_path
from telefate.tables.toml import check_settings, read_toml

Source = str | Path | Mapping[str, Any]

_TABLES = ("releases", "recoveries", "fishing", "trials", "landings")


def file_of(source: Source) -> str | Path:
    return "" if isinstance(source, Mapping) else source


def load_settings(source: Source) -> Settings:
    """In a file, the names of tables start from its folder."""
    if isinstance(source, Mapping):
        settings, folder = check_settings(source, Settings, "the movement model"), Path()
    else:
        settings, folder = read_toml(Path(source), Settings), Path(source).parent
    paths = {}
    for key in _TABLES:
        if isinstance(table := getattr(settings, key), str):
            paths[key] = folder / as_path(table)
        elif not isinstance(table, Path | pd.DataFrame | None):
            raise InputError(
                f"The movement model's `{key}` is {table!r}. Name a table's file.",
                check="bad_settings",
            )
    return settings.model_copy(update=paths)


def load_recoveries(source: Source) -> Recoveries:
    settings = load_settings(source)
    if settings.recoveries is None:
        raise InputError(
            "The movement model names no `recoveries`. Name their table.", check="bad_settings"
        )
    return read_recoveries(settings)
