"""Columns that were not used, and that look by name or by contents as if they should have been.

A column is suspected only of being one that its table lacks. So a complete table may have any
others, and so may one whose other columns have everyday names such as `length` or `comments`.
"""

import re
from collections.abc import Callable
from difflib import get_close_matches
from typing import NamedTuple

import pandas as pd

from telefate.problems import Finding
from telefate.study.contents import dates_in, given, holds_dates, numbers_in
from telefate.study.naming import has_word_of, how_to_settle, is_redundant, meaning_of, unit_in
from telefate.study.pauses import parse_duty_cycle
from telefate.study.schema import Schema
from telefate.study.settings import StudySection
from telefate.study.table import Table
from telefate.tables.column_names import EVERYDAY_WORDS, LABEL_WORDS
from telefate.tables.count_columns import heading_words
from telefate.vocabulary import NATURAL_DEATHS, OUTWARD_ROLES, ROLES

_NO, _YES = ["no", "n", "false"], ["yes", "y", "true"]


def _most(flags: pd.Series) -> bool:
    return bool(flags.mean() > 0.5)


def _are_codes(table: Table, cells: pd.Series) -> bool:
    codes = given(cells)
    return _most(codes.str.fullmatch(r"[\w|; -]*\d")) and _most(~codes.duplicated())


def _are_lives(table: Table, cells: pd.Series) -> bool:
    return bool(5 <= numbers_in(cells).median() <= 10_000)


def _are_delays(table: Table, cells: pd.Series) -> bool:
    """Tags are programmed in a few batches, and in whole days."""
    days = numbers_in(cells)
    return bool(1 < days.max() <= 730 and (days % 1 == 0).all() and days.nunique() <= 4)


def _are_cycles(table: Table, cells: pd.Series) -> bool:
    steps = given(cells)
    return any(parse_duty_cycle(cell) for cell in steps[steps.str.contains(r"\d")].unique()[:20])


def _are_dates(table: Table, cells: pd.Series) -> bool:
    return holds_dates(cells)


def _follow_release(table: Table, cells: pd.Series) -> bool:
    if not holds_dates(cells):
        return False
    days = (dates_in(cells) - dates_in(table.text("released"))).dt.days.dropna()
    return days.empty or _most(days > 0)


def _could_start_tags(table: Table, cells: pd.Series) -> bool:
    counted_from_it = ("battery_days", "duty_cycle", "delayed_start_days")
    return holds_dates(cells) and any(len(given(table.text(name))) for name in counted_from_it)


def _are_roles(table: Table, cells: pd.Series) -> bool:
    return _most(given(cells).isin(ROLES))


def _are_words(table: Table, cells: pd.Series) -> bool:
    words = given(cells)
    is_word = words.str.contains(r"[^\W\d]") & ~words.isin(_NO + _YES)
    return _most(is_word) and not holds_dates(cells)


def _are_zones(table: Table, cells: pd.Series) -> bool:
    """A zone is shared by stations, or given to only some."""
    return _are_words(table, cells) and given(cells).nunique() < table.text("station").nunique()


def _are_ranges(table: Table, cells: pd.Series) -> bool:
    return bool(20 <= numbers_in(cells).median() <= 10_000)


def _say_no(table: Table, cells: pd.Series) -> bool:
    answers = given(cells)
    return bool(answers.isin(_NO + _YES).all() and answers.isin(_NO).any())


def _are_causes(table: Table, cells: pd.Series) -> bool:
    fates = table.text("fate").str.lower().str.replace(" ", "_")[given(cells).index]
    return _are_words(table, cells) and bool(fates.isin(NATURAL_DEATHS).any())


def _are_counts(table: Table, cells: pd.Series) -> bool:
    has_counts = any(name != "age" for name in table.numeric)
    return not has_counts and bool(numbers_in(cells).max() > 1)


class _Sign(NamedTuple):
    """How one of telefate's columns is known: by a word in its heading, and by its cells."""

    word: str
    fits: Callable[[Table, pd.Series], bool]


# A column that fits several is taken for the first.
_SIGNS = {
    "duty_cycle": _Sign("duty", _are_cycles),
    "expires": _Sign(r"expir\w*|batt\w*", _follow_release),
    "activated": _Sign(r"activ\w*", _could_start_tags),
    "battery_days": _Sign(r"batt\w*|\w*life|lifespan|lifetime|longevity", _are_lives),
    "transmitter": _Sign("transmitter|acoustic", _are_codes),
    "delayed_start_days": _Sign("delayed", _are_delays),
    "role": _Sign("role", _are_roles),
    "recovered": _Sign(r"(recov|retriev|remov|pull|haul)\w*", _are_dates),
    "deployed": _Sign(r"(deploy|install)\w*", _are_dates),
    "range_m": _Sign("range|radius", _are_ranges),
    "listened": _Sign(r"listen\w*|working|downloaded", _say_no),
    "zone": _Sign("zone", _are_zones),
    "note": _Sign("notes?", _are_words),
    "reason": _Sign("reasons?", _are_words),
    "cause": _Sign("cause", _are_causes),
    "count": _Sign("counts?", _are_counts),
}
# Facts that no column can give, by section: a word of the heading, a cell, and where they belong.
_MISPLACED = {
    "tags": (
        r"fate|harvest\w*|recap\w*|mortality|died|dead|death",
        "harvested|dead|died|mortality|recaptured",
        "seems to tell fates, and those are read from reports.csv",
    ),
    "stations": (
        "lost|failed|missing",
        "lost|failed|missing|flooded|stolen|not recovered",
        'seems to mark receivers that were not listening: `recode` can set listened = "no" there',
    ),
}


class _Suspect(NamedTuple):
    column: str
    ours: str
    is_named: bool
    is_misspelt: bool
    fits: bool


def check_unused(
    table: Table, schema: Schema, unused: list[str], study: StudySection, has_site: bool
) -> None:
    """Add an error for each column that would change a rate, and one warning for the rest."""
    doubts, suspects, lacking = [], [], _lacking(table, schema)
    for column in unused:
        suspect = _suspect(table, lacking, column)
        if suspect and _changes_rates(table, suspect, study, has_site):
            table.faults.append(_error(table, suspect))
        elif misplaced := _misplaced(table, column):
            doubts.append((column, misplaced))
        elif suspect:
            suspects.append(suspect)
            doubts.append((column, f"could be {suspect.ours!r}"))
    if not doubts:
        return
    remedy = f'Under {table.setting}, ignore = ["{doubts[0][0]}"] ends this warning.'
    if suspects:
        remedy = how_to_settle(table, suspects[0].ours, suspects[0].column)
    alike: dict[str, list[str]] = {}
    for column, doubt in doubts:
        alike.setdefault(doubt, []).append(repr(column))
    named = "; ".join(f"{' or '.join(columns)}, which {doubt}" for doubt, columns in alike.items())
    check = "similar_column" if any(one.is_misspelt for one in suspects) else "unused_column"
    table.findings.append(
        Finding("warning", check, f"Not used: {named}. {remedy}", str(table.path))
    )


def _is_users_own(table: Table) -> bool:
    """A network's table has dozens of columns, whose meanings its format already knows."""
    return table.table_format is None or table.table_format.takes_other_columns


def _lacking(table: Table, schema: Schema) -> list[str]:
    """The optional columns that give nothing, in the order of `_SIGNS`."""
    lacking = [ours for ours in schema.optional if given(table.text(ours)).empty]
    if "battery_days" in lacking and is_redundant(table, "battery_days"):
        lacking.remove("battery_days")
    return [ours for ours in dict.fromkeys([*_SIGNS, *lacking]) if ours in lacking]


def _suspect(table: Table, lacking: list[str], column: str) -> _Suspect | None:
    """The likeliest of the table's missing columns for this one to be."""
    cells, words = table.cells[column], heading_words(column)
    is_everyday = has_word_of(column, EVERYDAY_WORDS)
    may_be_misspelt = _is_users_own(table) and not is_everyday
    near = get_close_matches(column.lower(), lacking, n=1, cutoff=0.75) if may_be_misspelt else []
    spelled = meaning_of(column, table.section) if (cells != "").any() else None
    options = []
    for ours in lacking:
        sign = _SIGNS.get(ours)
        has_word = sign is not None and any(re.fullmatch(sign.word, word) for word in words)
        is_spelled = ours in near or ours == spelled
        if not (is_spelled or has_word or (_is_users_own(table) and _cells_can_tell(column, ours))):
            continue
        has_unit = has_word and bool(unit_in(column, ours)) and not numbers_in(cells).empty
        fits = has_unit or (sign is not None and sign.fits(table, cells))
        if is_spelled or fits:
            is_named = is_spelled or (has_word and (has_unit or not is_everyday))
            options.append(_Suspect(column, ours, is_named, ours in near, fits))
    return max(options, key=lambda option: option.is_named, default=None)


def _cells_can_tell(column: str, ours: str) -> bool:
    """Whether cells that would fit are reason enough, under this heading."""
    if ours in ("role", "duty_cycle"):  # nothing else looks like these
        return True
    is_number = ours.endswith(("_days", "_m")) or ours == "count"
    return not has_word_of(column, EVERYDAY_WORDS + (LABEL_WORDS if is_number else ()))


def _misplaced(table: Table, column: str) -> str:
    if table.section not in _MISPLACED or not _is_users_own(table):
        return ""
    word, cell, doubt = _MISPLACED[table.section]
    cells = given(table.cells[column])
    is_named = any(re.fullmatch(word, one) for one in heading_words(column))
    says_so = (is_named and not cells.isin([*_NO, "0"]).all()) or cells.str.fullmatch(cell).any()
    return doubt if says_so else ""


def _changes_rates(table: Table, suspect: _Suspect, study: StudySection, has_site: bool) -> bool:
    """Whether the column is surely what it seems, and bears on the days of the study."""
    cells, ours = table.cells[suspect.column], suspect.ours
    start, end = pd.Timestamp(study.start), pd.Timestamp(study.end)
    if ours == "role":
        return suspect.fits and not has_site and bool(given(cells).isin(OUTWARD_ROLES).any())
    if ours == "duty_cycle":
        return suspect.fits and bool(given(cells).str.contains("off").any())
    if not suspect.is_named or is_redundant(table, ours):
        return False
    if ours == "battery_days":
        days_left = (end - dates_in(table.text("released"))).dt.days
        return bool((numbers_in(cells).reindex(cells.index) < days_left).any())
    if ours == "deployed":
        return suspect.fits and bool((dates_in(cells) > start).any())
    if ours in ("expires", "recovered"):
        return suspect.fits and bool((dates_in(cells) < end).any())
    return suspect.fits and ours == "delayed_start_days"


def _error(table: Table, suspect: _Suspect) -> Finding:
    column, ours = suspect.column, suspect.ours
    message = (
        f"looks like {ours!r}, but was not read as that, and the rates would be wrong without it. "
        f"{how_to_settle(table, ours, column)}"
    )
    if ours.endswith("_days"):
        message += " Its numbers are then days, unless its heading says weeks, months or years."
    origin = table.origin(column)
    return Finding("error", "unused_column", message, str(origin.path), column=origin.name)
