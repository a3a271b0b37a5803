"""Read a table's columns by the names that people give them, in the units that those state."""

import re
from functools import cache

import pandas as pd

from telefate.problems import Finding, InputError, in_words
from telefate.study.contents import given, holds_dates, numbers_in
from telefate.study.schema import Schema
from telefate.study.table import Table
from telefate.tables.column_names import STUDY_COLUMNS
from telefate.tables.count_columns import heading_words
from telefate.tables.header import column_key

DATES = ("released", "activated", "expires", "deployed", "recovered", "date")
# Going without one of these changes which fish seem to have vanished.
DECISIVE = (
    *("battery_days", "expires", "duty_cycle", "delayed_start_days"),
    *("deployed", "recovered", "role"),
)
# By the ending of telefate's name: each unit's size in telefate's, and its spellings.
_UNITS = {
    "days": {
        "days": (1, "days?|d"),
        "hours": (1 / 24, "hours?|hrs?|h"),
        "weeks": (7, "weeks?|wks?"),
        "months": (365.25 / 12, "months?|mos?|mths?"),
        "years": (365.25, "years?|yrs?|y"),
    },
    "m": {
        "m": (1, "m|meters?|metres?"),
        "km": (1000, "km|kilometers?|kilometres?"),
        "ft": (0.3048, "ft|feet"),
    },
}
# What else may follow a name. Any other hint, such as (EST) or (W), could change the values.
_DATE_HINT = "(utc|gmt|local|localtime)?([ymd]{6,8}(t?hhmm(ss)?)?)?(utc)?"
_DEGREE_HINT = "(d+|deg|degrees|decdeg|decimal|decimaldegrees)?(wgs84)?"
# No tag lasts more months than this, so a longer life with no unit is in days.
_LONGEST_LIFE_MONTHS = 120


def meaning_of(heading: str, section: str) -> str | None:
    """telefate's name for a column of this section's table, if the heading spells one."""
    key = column_key(heading)
    return next((ours for ours, form in _patterns(section).items() if form.fullmatch(key)), None)


@cache
def _patterns(section: str) -> dict[str, re.Pattern[str]]:
    patterns = {}
    for ours, spellings in STUDY_COLUMNS.get(section, {}).items():
        before = after = ""
        if ours in DATES:
            before, after = "(utc)?", _DATE_HINT
        elif ours in ("latitude", "longitude"):
            after = _DEGREE_HINT
        elif units := _units_of(ours):
            after = f"((in)?({'|'.join(spelled for _, spelled in units.values())}))?"
        names = "|".join(map(column_key, (ours, *spellings)))
        patterns[ours] = re.compile(f"{before}({names}){after}")
    return patterns


def _units_of(ours: str) -> dict[str, tuple[float, str]]:
    return _UNITS.get(ours.rpartition("_")[2], {})


def unit_in(heading: str, ours: str) -> str:
    """The unit that a heading states, of those in which our column could be given."""
    # A long unit is known even where it is run together with the word before.
    words = [
        *heading_words(heading),
        *re.findall("(?:day|hour|week|month|year)s$", heading.lower()),
    ]
    for unit, (_, spelled) in _units_of(ours).items():
        if any(re.fullmatch(spelled, word) for word in words):
            return unit
    return ""


def has_word_of(heading: str, known: tuple[str, ...]) -> bool:
    """Two letters make a word only where they stand apart: any jumble of cases has such pairs."""
    words = [word for word in heading_words(heading) if len(word) > 2]
    words += heading_words(heading.lower())
    return any(word.rstrip("0123456789") in known for word in words)


def ignored_columns(table: Table) -> list[str]:
    """The columns that `ignore` names, as the table spells them."""
    keys = set(map(column_key, table.source.ignore))
    return [name for name in table.cells if column_key(name) in keys]


def how_to_settle(table: Table, ours: str, theirs: str) -> str:
    """The two settings that end the doubt about a column."""
    return (
        f'Under {table.setting}, set columns = {{ {ours} = "{theirs}" }} to use it, or '
        f'ignore = ["{theirs}"] to go without.'
    )


def read_other_names(table: Table, schema: Schema) -> None:
    """Fill each column that the table lacks from the one that has another name for it."""
    # A misspelt name in `ignore` needs no error: the column that it meant is still warned of.
    ignored = ignored_columns(table)
    table.cells = table.cells.drop(columns=[name for name in ignored if name in schema.names])
    mapped = set(map(column_key, table.source.columns))
    meanings = {
        name: meaning_of(name, schema.section)
        for name in table.cells
        if name not in (*schema.names, *ignored) and column_key(name) not in mapped
    }
    for ours in schema.names:
        named = [name for name, meaning in meanings.items() if meaning == ours]
        if ours in table.cells or not named:
            continue
        fitting = [name for name in named if _can_be(table.cells[name], name, ours)]
        # A required column is read whatever it holds, so that its faulty cells are named.
        options = fitting or (named if ours in schema.required else [])
        if any(not table.cells[name].equals(table.cells[options[0]]) for name in options):
            _name_clash(table, schema, ours, options)
        elif options:
            _read_as(table, ours, options[0], keep=ours in schema.optional)
    _read_clocks(table, schema)


def _can_be(cells: pd.Series, heading: str, ours: str) -> bool:
    if ours in DATES:
        return holds_dates(cells)
    if not _units_of(ours):
        return not given(cells).empty
    numbers = numbers_in(cells)
    if unit_in(heading, ours) or given(cells).str.endswith("days").any():
        return not numbers.empty
    return ours == "battery_days" and numbers.median() > _LONGEST_LIFE_MONTHS


def _read_as(table: Table, ours: str, theirs: str, *, keep: bool) -> None:
    """With `keep`, the column also stays as it is, for the settings that name it."""
    table.origins[ours] = table.origin(theirs)
    if keep:
        table.cells = table.cells.assign(**{ours: table.cells[theirs]})
        table.consulted.add(theirs)
    else:
        table.cells = table.cells.rename(columns={theirs: ours})


def _name_clash(table: Table, schema: Schema, ours: str, options: list[str]) -> None:
    if any(column_key(name) == column_key(ours) for r in table.source.recode for name in r.set):
        return
    message = (
        f"columns {in_words(list(map(repr, options)))} could each be {ours!r}, and they differ. "
        f'Choose one, as with columns = {{ {ours} = "{options[0]}" }} under {table.setting}.'
    )
    if ours in schema.required:
        raise InputError(message, check="name_clash", file=table.path)
    table.consulted.update(options)
    message = f"The {message} To go without, list them in `ignore` there."
    if ours in DECISIVE and not is_redundant(table, ours):
        table.faults.append(Finding("error", "name_clash", message, str(table.path)))
    else:
        table.findings.append(Finding("warning", "name_clash", message, str(table.path)))


def is_redundant(table: Table, ours: str) -> bool:
    """Whether each tag's end is already known from the other column that can give it."""
    other = {"battery_days": "expires", "activated": "expires", "expires": "battery_days"}.get(ours)
    return other is not None and len(given(table.text(other))) == len(table.cells)


def _read_clocks(table: Table, schema: Schema) -> None:
    """A heading that says UTC outranks the study's time zone, but not the table's own."""
    for ours in table.cells.columns.intersection(DATES).intersection(schema.names):
        heading = table.origin(ours).name
        says_utc = {"utc", "gmt"} & set(heading_words(heading))
        has_offset = re.search(r"(?i)(utc|gmt) ?[-+\u2212] ?\d", heading)
        if says_utc and not (has_offset or table.source.timezone or ours in table.clocks):
            table.clocks[ours] = pd.Series("UTC", table.cells.index, dtype=object)
            table.read_in[ours] = "UTC"


def convert_units(table: Table, schema: Schema) -> None:
    """Put the columns whose headings state another unit into telefate's."""
    for ours in table.cells.columns.intersection(schema.names):
        unit = unit_in(table.origin(ours).name, ours)
        if unit and (size := _units_of(ours)[unit][0]) != 1:
            numbers = (table.numbers(ours, unit) * size).dropna()
            table.cells.loc[numbers.index, ours] = [f"{number:.2f}" for number in numbers]
            table.read_in[ours] = unit
