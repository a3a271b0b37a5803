"""Names that could mean two things in a model, and groups that are spelled in two ways."""

import pandas as pd

from telefate.problems import Finding, listed
from telefate.study.settings import Settings
from telefate.study.table import Table
from telefate.study.usage import named_by_models
from telefate.vocabulary import ALL_FISH

# What the table of occasions has of its own. A model looks there first.
_OF_OCCASIONS = ("t", "month", "year", "season", "search", "start", "end", "days", "first_day")


def check_model_names(tables: dict[str, Table], settings: Settings) -> None:
    """Warn of each column that a model names, but that loses to another of its name."""
    holders = dict.fromkeys(_OF_OCCASIONS, "telefate's own term")
    for table in (tables[section] for section in ("covariates", "tags") if section in tables):
        for name in named_by_models(table, settings):
            if name not in holders:
                holders[name] = f"the column in {table.path.name}"
                continue
            message = (
                f"In a model, {name!r} means {holders[name]}, and not this table's column. To use "
                f'the column, set columns = {{ my_{name} = "{name}" }} under {table.setting}, '
                f"and write my_{name} in the model."
            )
            table.consulted.discard(name)
            table.findings.append(Finding("warning", "name_clash", message, str(table.path)))


def with_groups_joined(frame: pd.DataFrame, table: Table, settings: Settings) -> pd.DataFrame:
    """The frame, with one spelling for each group in the columns that `by` or a model names."""
    by = settings.estimates.by if table.section == "tags" else None
    grouping = {by, *named_by_models(table, settings)} - {"fish"}
    for name in (name for name in frame.select_dtypes("str") if name in grouping):
        cells = frame[name]
        usual = cells.groupby(cells.str.casefold().to_numpy()).transform(lambda s: s.mode().min())
        pairs = sorted({f"{a!r} as {b!r}" for a, b in zip(cells, usual, strict=True) if a != b})
        messages = []
        if pairs:
            messages.append(
                f"Column {name!r} has groups that differ only in letter case, and they were "
                f"joined: {listed(pairs)}. If they are different groups, rename them."
            )
        if name == by and (usual == ALL_FISH).any():
            messages.append(
                f"Column {name!r} has a group {ALL_FISH!r}, which is also the results' name for "
                "all fish together. Rename it."
            )
        table.findings += [Finding("warning", "name_clash", m, str(table.path)) for m in messages]
        frame = frame.assign(**{name: usual.to_numpy()})
    return frame
