"""Each format of tag returns, turned into a list of releases and a list of returns.

Both lists have `count`, and the `PLACE` of each count. Returns add `return_year` and `kind`.
Where a table has dates, they are `RELEASE_DAY` and `RETURN_DAY`.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from telefate.models.tag_returns.data import HARVESTED, RELEASED_ALIVE, RETURNED
from telefate.models.tag_returns.dates import days_of, years_of
from telefate.problems import InputError
from telefate.tables import column_names as names
from telefate.tables.header import column_key
from telefate.tables.read import read_table
from telefate.tables.sheet import NO, YES, Sheet

KINDS = (RETURNED, HARVESTED, RELEASED_ALIVE)
SPELLINGS = {
    "release_year": names.RELEASE_YEAR,
    "release_date": names.RELEASE_DATE,
    "return_year": names.RETURN_YEAR,
    "return_date": names.RETURN_DATE,
    "age": names.RELEASE_AGE,
    "tagged": names.TAGGED,
    RETURNED: ("returns", *names.RECOVERED, *names.RECOVERIES, *names.TAGS_RETURNED),
    HARVESTED: names.HARVESTED,
    RELEASED_ALIVE: (),
    "count": (*names.COUNT, *names.N, *names.NUMBER, *names.FREQUENCY),
    "fate": names.FATE,
    "tag": names.TAG,
    "history": names.HISTORY,
    "high_reward": names.HIGH_REWARD,
}
# Where a count was written. No formula can name these, so they hide none of the user's columns.
PLACE = FILE, ROW, COLUMN = "(file)", "(row)", "(column)"
RELEASE_DAY, RETURN_DAY = "(release day)", "(return day)"
_FATES = {
    HARVESTED: ["harvested", "kept", "killed", "dead", "harvest", "h"],
    RELEASED_ALIVE: ["released", "released alive", "alive", "release", "r"],
}
_LET_GO = {"released", "releasedalive", "rereleased", "catchandrelease"}
_ASKING_FATE = {*_LET_GO, "retained", "killed"}
_MOST_FATES = 5  # a column of more kinds of cell is one of notes
_REWARDS = {"high": ["high", *YES], "": ["standard", "low", *NO, ""]}
_STAGES = {"0": ["young", "juvenile", "j", "y"], "1": ["adult", "a"]}
# A year, with a word for it or for returns before it, or a note after: FY2016, 2016 (partial).
_YEAR_HEADING = re.compile(
    r"(?:(?:x|f?y|yr|year|ret[a-z]*|rec[a-z]*)[\W_]*(?:in )?)?"
    r"(?P<year>(?:19|20)\d\d)(?P<note>\D.*)?",
    re.IGNORECASE,
)
_MOST_BYTES = 20_000_000  # a larger file of unknown format is a log


def year_columns(sheet: Sheet) -> dict[str, int]:
    """The columns that hold a year's returns, with their years."""
    is_long = "return_year" in sheet or "return_date" in sheet
    years = {}
    for name in sheet.cells:
        if re.fullmatch(r"[Xx]?\d{1,4}", name):
            years[name] = int(name.lstrip("Xx"))
        elif not is_long and (match := _YEAR_HEADING.fullmatch(name)):
            years[name] = int(match["year"])
    return years


def _check_year_headings(sheet: Sheet) -> None:
    headings: dict[int, str] = {}
    for name, year in year_columns(sheet).items():
        if year in headings:
            message = f"{headings[year]!r} and {name!r} both head the year {year}. Keep one."
            raise sheet.error(message, "repeated_column")
        headings[year] = name
        if (match := _YEAR_HEADING.fullmatch(name)) and match["note"]:
            message = f"the column {name!r} is read as the returns of the whole year {year}."
            sheet.warn(message, "year_heading")
    for name in sheet.cells:
        named = re.search(r"(?<!\d)(19|20)\d\d(?!\d)", name)
        if named and int(named[0]) not in headings:
            message = f"the column {name!r} may hold returns. Head it {named[0]}, or remove it."
            raise sheet.error(message, "unused_column")
    if skipped := sorted(set(range(min(headings), max(headings))) - set(headings)):
        message = f"no column is headed {skipped[0]}, so that year is read as having no returns."
        sheet.warn(message, "year_heading")


def _cohorts(sheet: Sheet, first_month: int) -> pd.DataFrame:
    """What a sheet says of each row's release, with the user's own columns as text."""
    read_here = {*SPELLINGS, *year_columns(sheet)} - {"tag"}
    table = sheet.cells[[name for name in sheet.cells if name not in read_here]].copy()
    if "release_year" in sheet or "release_date" in sheet:
        years, days = _times(sheet, "release", first_month, empty=False)
        table["release_year"] = years.astype(int)
        if days is not None:
            table[RELEASE_DAY] = days
    if "age" in sheet:
        table["age"] = _release_ages(sheet)
    if "high_reward" in sheet:
        table["high_reward"] = sheet.words("high_reward", _REWARDS) == "high"
    return table.assign(**{FILE: sheet.source, ROW: sheet.rows, COLUMN: ""})


def _release_ages(sheet: Sheet) -> np.ndarray:
    """From words for the stages, or from whole years, of which the oldest may be as in 8+."""
    text = sheet.text("age")
    if text.str.fullmatch(r"[^\W\d]+").all():
        return sheet.words("age", _STAGES).astype(float)
    return replace(sheet, given=text.str.removesuffix("+").to_frame()).whole("age")


def nothing_returned(source: str) -> InputError:
    message = "no tag was returned, so nothing can be estimated."
    return InputError(message, check="no_returns", file=source)


def _times(
    sheet: Sheet, event: str, first_month: int, *, empty: bool
) -> tuple[np.ndarray, np.ndarray | None]:
    """The year of each release or return, and its day if the table has dates."""
    if f"{event}_date" not in sheet:
        return sheet.whole(f"{event}_year", empty=empty), None
    has_years = f"{event}_year" in sheet
    days = days_of(sheet.utc(f"{event}_date", empty=empty or has_years))
    years = years_of(days, first_month)
    if has_years:
        written = sheet.whole(f"{event}_year", empty=empty)
        years = np.where(np.isnan(written), years, written)
    return years, days


def has_returns(sheet: Sheet) -> bool:
    return "return_year" in sheet or "return_date" in sheet or bool(year_columns(sheet))


def holds_tag_returns(path: Path) -> bool:
    """Whether a file's headings are those of conventional tags' releases or returns."""
    if path.stat().st_size > _MOST_BYTES:
        return False
    try:
        expected = [word for name, words in SPELLINGS.items() for word in (name, *words)]
        keys = {column_key(str(heading)) for heading in read_table(path, expect=expected)}
    except InputError:
        return False
    has = {name for name, words in SPELLINGS.items() if keys & set(map(column_key, [name, *words]))}
    is_dated = "year" in keys or bool(has & {"release_year", "release_date"})
    is_counted = "tagged" in has or "planted" in keys
    return bool(has & {"return_year", "return_date"}) or (is_dated and is_counted)


def _refuse_repeats(sheet: Sheet, column: str) -> None:
    sheet.refuse(sheet.cells.duplicated(), column, "is in a row that repeats another. Remove one.")


def list_releases(sheet: Sheet, first_month: int) -> pd.DataFrame:
    if "release_date" not in sheet:
        sheet.need("release_year")
    table = _cohorts(sheet, first_month)
    column = next((name for name in ("tagged", "count") if name in sheet), None)
    if "tag" in sheet:
        sheet.refuse(table["tag"].duplicated(), "tag", "is released twice. Give each tag one row.")
    if column is None:
        is_by_fish = "tag" in sheet or (has_returns(sheet) and not year_columns(sheet))
        if not is_by_fish or any(kind in sheet for kind in KINDS):
            sheet.need("release_year", "tagged")
        return table.assign(count=1.0)
    table["count"] = sheet.whole(column, empty=column == "tagged" and has_returns(sheet))
    if column == "count" or not has_returns(sheet):
        _refuse_repeats(sheet, column)
        return table
    # A cohort with several rows of returns states its size once, or the same in each.
    keys = [name for name in table if name not in (*PLACE, "count")]
    sizes = table.groupby(keys, dropna=False)["count"].transform("first")
    sheet.refuse_empty(sizes.isna(), column)
    problem = "differs from another row of the same release. Give each release one size."
    sheet.refuse(table["count"].fillna(sizes) != sizes, column, problem)
    return table.assign(count=sizes).drop_duplicates(keys)


def list_returns(sheet: Sheet, first_month: int) -> pd.DataFrame:
    if not has_returns(sheet):
        raise InputError(
            "there are no returns. Give a column return_year, or a column for each year with the "
            "year as its heading.",
            check="missing_column",
            file=sheet.source,
        )
    if year_columns(sheet):
        return _from_matrix(sheet, first_month)
    years, days = _times(sheet, "return", first_month, empty=True)
    kinds = [kind for kind in KINDS if kind in sheet]
    if (HARVESTED in sheet) != (RELEASED_ALIVE in sheet) and "fate" not in sheet:
        sheet.need(RETURNED if RETURNED in sheet else HARVESTED)
        if len(kinds) > 1:
            message = f"{kinds[1]} is not used, and every return counts as a harvest. Give both "
            sheet.warn(f"{message}{HARVESTED} and {RELEASED_ALIVE}.", "unused_column")
        kinds = kinds[:1]
    for column in [*kinds, "fate"] if "fate" in sheet else kinds:
        is_undated = np.isnan(years) & ~sheet.cells[column].isin(["", "0"])
        sheet.refuse(is_undated, column, "is a return with no year. Give its year.")
    if np.isnan(years).all():
        raise nothing_returned(sheet.source)
    is_back = ~np.isnan(years)
    # The whole column is read, since any row may settle the order of day and month.
    has_releases = (sheet.cells.filter(["release_year", "release_date"]) != "").all(axis=1)
    is_read = is_back | has_releases.to_numpy()
    table = _cohorts(sheet.only(is_read), first_month)[is_back[is_read]]
    sheet, table = sheet.only(is_back), table.assign(return_year=years[is_back].astype(int))
    if days is not None:
        table[RETURN_DAY] = days[is_back]
    if "tag" in sheet:
        sheet.refuse(table["tag"].duplicated(), "tag", "is returned twice. Keep its first return.")
    parts = []
    for column in kinds or ["count"]:
        kind = column if len(kinds) > 1 else _fates(sheet)
        if column in sheet:
            _refuse_repeats(sheet, column)
            part = table.assign(kind=kind, count=sheet.whole(column))
            parts.append(part.assign(**{COLUMN: sheet.written[column]}))
    return pd.concat(parts or [table.assign(kind=_fates(sheet), count=1.0)])


def _fates(sheet: Sheet) -> np.ndarray | str:
    if "fate" in sheet:
        return sheet.words("fate", _FATES)
    _refuse_unread_fates(sheet)
    return RETURNED


def _refuse_unread_fates(sheet: Sheet) -> None:
    """Stop at a column that says which fish were let go, since each would be taken as killed."""
    for name in sheet.cells:
        words = {column_key(cell) for cell in sheet.cells[name].unique()} - {""}
        is_in_words = bool(words & _LET_GO)
        is_yes_or_no = column_key(name) in _ASKING_FATE and bool(words) and words <= {*YES, *NO}
        if name not in SPELLINGS and ((is_in_words and len(words) <= _MOST_FATES) or is_yes_or_no):
            raise InputError(
                "this seems to say which fish were released alive, but every return would count as "
                "a harvest. Name it fate, with harvested or released in each cell; or remove it.",
                check="unused_column",
                file=sheet.source,
                column=sheet.written[name],
            )


def _from_matrix(sheet: Sheet, first_month: int) -> pd.DataFrame:
    sheet.need("release_year")
    _refuse_repeats(sheet, "release_year")
    _check_year_headings(sheet)
    table, parts = _cohorts(sheet, first_month).assign(kind=_fates(sheet)), []
    n_blank = 0
    for column, year in year_columns(sheet).items():
        counts = sheet.numbers(column, empty=True, signed=True)
        is_before = (year < table["release_year"]).to_numpy()
        counts = np.where(is_before & (counts == -1), np.nan, counts)  # fishmethods pads with -1
        sheet.refuse((counts < 0) | (counts % 1 > 0), column, "is not a count. Correct it.")
        if not np.isnan(counts).all():  # a year that is yet to come
            n_blank += (np.isnan(counts) & ~is_before).sum()
            part = table.assign(return_year=year, count=np.nan_to_num(counts))
            parts.append(part.assign(**{COLUMN: sheet.written[column]}))
    if not parts:
        raise nothing_returned(sheet.source)
    if n_blank:
        sheet.warn(f"{n_blank} empty cell(s) after a release were read as 0.", "empty_cell")
    return pd.concat(parts)


def from_histories(sheet: Sheet) -> tuple[pd.DataFrame, pd.DataFrame]:
    """MARK's pairs for each year: released, and recovered. Years count from 1."""
    text = sheet.cells["history"]
    problem = (
        "is not a recovery history. Give each year a pair, with one 1 for the release and at most "
        "one for the recovery, and keep the column as text."
    )
    is_sound = text.str.fullmatch(r"(00)*(11|10((00)*01)?)(00)*")
    sheet.refuse(
        ~is_sound | (text.str.len() < text.str.len().max()), "history", problem, "bad_history"
    )
    releases = _cohorts(sheet, 1).assign(
        release_year=text.str[::2].str.find("1") + 1,
        count=sheet.whole("count") if "count" in sheet else 1.0,
    )
    year = text.str[1::2].str.find("1") + 1
    # A tag that never came back is a count of 0 in the last year, which fixes that year.
    return releases, releases.assign(
        return_year=year.mask(year == 0, len(text.iloc[0]) // 2),
        count=releases["count"].where(year > 0, 0.0),
        kind=RETURNED,
    )
