"""The overrides file as the page will write it back: its name, columns and earlier rows."""

from typing import Any

import pandas as pd

from telefate.study.reports import OVERRIDES
from telefate.study.study import Study
from telefate.tables.header import column_key
from telefate.tables.read import read_table
from telefate.tables.values import match_ids

_ON_THE_FORM = ("fish", "date", "fate", "reason")


def overrides_file(study: Study) -> dict[str, Any]:
    """`name`, `advice` on where to put it, `header`, `rows`, and `columns`: the place of ours.

    `fish` names each row's fish, or is None for a row that the study does not use.
    """
    path, source = study.files.get("overrides"), study.settings.overrides
    is_csv = path is not None and path.suffix.lower() == ".csv"
    is_reworded = source.sheet or source.join or source.where or source.recode
    if path and is_csv and not (is_reworded or source.encoding or source.timezone):
        return _as_written(study) | {
            "name": path.name,
            "advice": f"Put it in place of {study.name_of(path)}, under that very name.",
        }
    name = _free_name(study)
    advice = f"Put it beside {study.path.name}, under the name {name}."
    if path or source.model_fields_set or name != "overrides.csv":
        advice += (
            f' In {study.path.name}, make file = "{name}" the only setting under [overrides]. '
            "The new file holds every decision now in force."
        )
    return _as_read(study) | {"name": name, "advice": advice}


def _as_written(study: Study) -> dict[str, Any]:
    """The user's own cells, with the columns and rows that telefate does not read."""
    theirs = {column_key(ours): name for ours, name in study.settings.overrides.columns.items()}
    names = {ours: theirs.get(ours, ours) for ours in OVERRIDES.names}
    cells = read_table(study.files["overrides"], expect=[*names, *names.values()], ragged={})
    cells = cells.assign(**{names[ours]: "" for ours in _ON_THE_FORM if names[ours] not in cells})
    in_force = dict(zip(study.overrides["row"], study.overrides["fish"], strict=True))
    fish = match_ids(cells[names["fish"]], study.fish["fish"])
    return {
        "header": list(cells),
        "columns": {ours: list(cells).index(name) for ours, name in names.items() if name in cells},
        "rows": cells.to_numpy().tolist(),
        "fish": [
            name if in_force.get(row) == name else None
            for row, name in zip(cells.index, fish, strict=True)
        ],
    }


def _as_read(study: Study) -> dict[str, Any]:
    """The decisions under telefate's own names, where new rows could not be added to the file."""
    overrides = study.overrides.sort_values("row")
    dates = [_as_text(time.tz_convert(study.zone)) for time in overrides["time"]]
    header = [*_ON_THE_FORM, *(["cause"] if (overrides["cause"] != "").any() else [])]
    cells = overrides.assign(date=dates, reason=overrides["note"])[header]
    return {
        "header": header,
        "columns": {name: place for place, name in enumerate(header)},
        "rows": cells.to_numpy().tolist(),
        "fish": overrides["fish"].tolist(),
    }


def _as_text(time: pd.Timestamp) -> str:
    """A day alone is read as its noon."""
    return f"{time:%Y-%m-%d}" if f"{time:%H%M%S%f}" == "120000000000" else time.isoformat()


def _free_name(study: Study) -> str:
    """A name that replaces no file of the user's."""
    name, number = "overrides.csv", 1
    while any((folder / name).exists() for folder in (study.folder, study.path.parent)):
        number += 1
        name = f"overrides_{number}.csv"
    return name
