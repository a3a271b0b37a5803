"""Releases and returns, matched to each other and checked."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from telefate.models.tag_returns import table_formats, timing
from telefate.models.tag_returns.data import HARVESTED, RELEASED_ALIVE, RETURNED, TagReturns
from telefate.models.tag_returns.dates import Dates, as_date, first_day, years_of
from telefate.models.tag_returns.table_formats import (
    COLUMN,
    FILE,
    PLACE,
    RELEASE_DAY,
    RETURN_DAY,
    ROW,
)
from telefate.problems import InputError
from telefate.study.settings import Step
from telefate.tables import column_names as names
from telefate.tables.mark import is_inp, read_inp
from telefate.tables.sheet import PathOrFrame, Sheet, open_sheet

_MOST_YEARS = 150


def read_returns(
    releases: PathOrFrame,
    returns: PathOrFrame | None = None,
    *,
    named: Collection[str] = (),
    ages: tuple[int, int] | None = None,
    first_month: int = 1,
    last_year: int | None = None,
    last_date: date | str | None = None,
    step: Step | None = None,
    whole_years: bool = False,
) -> TagReturns:
    """Cohorts are told apart by year, age, reward, and those of their columns that are `named`.

    Dates are kept where the tables have them, unless the model needs `whole_years`.
    """
    if first_month not in range(1, 13):
        raise InputError(
            f"first_month is {first_month}. Give a month from 1 to 12.", check="bad_argument"
        )
    sheet = _open(releases, "releases")
    if "history" in sheet:
        released, returned = table_formats.from_histories(sheet)
    else:
        released = table_formats.list_releases(sheet, first_month)
        other = sheet if returns is None else _open_returns(returns)
        returned = table_formats.list_returns(other, first_month)
        other.usage.n_fish = returned["count"][_is_counted(returned)].sum()
        other.note_used(name for name in released if name in returned and other is not sheet)
    sheet.usage.n_fish = released["count"].sum()
    sheet.note_used(named)
    kept = ["release_year", "age", "high_reward", *(name for name in named if name in released)]
    kept = [name for name in dict.fromkeys(kept) if name in released]
    sheet.note_used(kept)
    for table in (sheet, other) if returns is not None and "history" not in sheet else ():
        table.note_used(name for name in released if name in returned and "tag" not in returned)
    returned = _matched(returned, released, kept)
    _check_totals(returned)
    if whole_years and step not in (None, "year"):
        message = "Brownie's models, and a fishery_length under 1, go by years. Leave out step."
        raise InputError(message, check="bad_argument")
    step = None if whole_years else timing.choose_step(released, returned, step, first_month)
    last_day = None if last_date is None else timing.last_day_of(last_date, last_year)
    if last_day is not None:
        if step is None:
            message = "last_date is for a fit to dates, and this one goes by years. Give last_year."
            raise InputError(message, check="bad_argument")
        last_year = int(years_of(np.array([last_day]), first_month)[0])
    data = _tabulated(released, returned, kept, last_year, sheet.source)
    timing.warn_of_stray_years(released, returned)
    if step is None:
        timing.warn_of_late_releases(released, first_month)
    else:
        if last_day is None:
            last_day = float(first_day(data.years[-1] + 1, first_month)) - 1
        batches, returns = _dated(released, returned, data.cohorts[kept], first_month, last_day)
        dates = Dates(batches, returns, step, first_month, last_day, last_year is None)
        data = replace(data, dates=dates)
    return data if ages is None else _of_ages(data, ages)


def _open(table: PathOrFrame, name: str) -> Sheet:
    if is_inp(table):
        table = read_inp(table, covariates=[])
    sheet = open_sheet(table, name, table_formats.SPELLINGS)
    more: dict[str, Sequence[str]] = {}
    # Beside a count of harvests, "released" counts the catch that was let go.
    has_sizes = "tagged" in sheet or name == "returns"
    if HARVESTED in sheet and RELEASED_ALIVE not in sheet and has_sizes:
        more[RELEASED_ALIVE] = ("released",)
    # A plain "year" is whichever year the table does not name otherwise.
    meant = "return_year" if "release_year" in sheet or name == "returns" else "release_year"
    meant = "release_year" if table_formats.year_columns(sheet) else meant
    if not any(column in sheet for column in (meant, meant.replace("year", "date"), "history")):
        more[meant] = names.YEAR
    if not more:
        return sheet
    return open_sheet(
        sheet.cells.set_axis(list(sheet.written.values()), axis="columns"),
        sheet.source,
        table_formats.SPELLINGS | more,
    )


def _open_returns(table: PathOrFrame) -> Sheet:
    sheet = _open(table, "returns")
    is_counted = any(kind in sheet for kind in table_formats.KINDS)
    return sheet if is_counted or table_formats.year_columns(sheet) else sheet.with_counts("count")


def _is_counted(returned: pd.DataFrame) -> pd.Series:
    """Each return once, where a table has a total beside its kinds."""
    is_total = returned["kind"] == RETURNED
    return is_total if is_total.any() else ~is_total


def _refuse(rows: pd.DataFrame, problem: str) -> None:
    if len(rows):
        row = rows.iloc[0]
        more = f" {len(rows) - 1} more are like it." if len(rows) > 1 else ""
        raise InputError(
            problem.format_map(row) + more,
            check="unmatched_returns",
            file=row[FILE],
            row=row[ROW],
            column=row[COLUMN],
        )


def _matched(returned: pd.DataFrame, released: pd.DataFrame, kept: list[str]) -> pd.DataFrame:
    """The returns, each with the `kept` columns, the size and the number of its release."""
    shared = [name for name in released if name in returned and name not in (*PLACE, "count")]
    keys = ["tag"] if "tag" in shared else shared
    if RELEASE_DAY in keys and pd.concat([released, returned])[RELEASE_DAY].isna().any():
        keys.remove(RELEASE_DAY)
    if "tag" not in keys and "release_year" not in keys:
        _refuse(returned[:1], "nothing says which release this is from. Add a column release_year.")
    releases = released.groupby(keys)
    for name in set(kept) - set(keys):
        if (releases[name].nunique() > 1).any():
            _refuse(
                returned[:1],
                f"the releases differ in {name}, and the returns do not say which they are from. "
                "Give that column to both tables, or to neither.",
            )
    if RELEASE_DAY in released and (releases[RELEASE_DAY].nunique() <= 1).all():
        kept = [*kept, RELEASE_DAY]
    sizes = releases[[name for name in kept if name not in keys]].first()
    sizes = sizes.assign(tagged=releases["count"].sum(), release=np.arange(len(sizes)))
    listed = returned[[*keys, "return_year", "kind", "count", *PLACE]]
    if RETURN_DAY in returned:
        listed = listed.assign(**{RETURN_DAY: returned[RETURN_DAY].to_numpy()})
    matched = listed.merge(sizes.reset_index(), on=keys, how="left")
    _refuse(
        matched[matched["release"].isna() & (matched["count"] > 0)],
        "no release matches this return. Add the release, or correct the return.",
    )
    _refuse(
        matched[(matched["return_year"] < matched["release_year"]) & (matched["count"] > 0)],
        "a return in {return_year} is before its release in {release_year}. Correct the years.",
    )
    return matched.dropna(subset="release").astype(released.dtypes[kept].to_dict())


def _check_totals(returned: pd.DataFrame) -> None:
    ordered = returned.sort_values("return_year", kind="stable")
    so_far = ordered.groupby(["release", ordered["kind"] == RETURNED])["count"].cumsum()
    _refuse(
        ordered.assign(so_far=so_far)[so_far > ordered["tagged"]][:1],
        "this brings the returns from the release of {release_year} to {so_far:g}, but only "
        "{tagged:g} were tagged. Correct the counts.",
    )


def _tabulated(
    released: pd.DataFrame,
    returned: pd.DataFrame,
    kept: list[str],
    last_year: int | None,
    source: str,
) -> TagReturns:
    first = released["release_year"].min()
    last = returned["return_year"].max() if last_year is None else last_year
    _refuse(
        returned[
            (returned["return_year"] > min(last, first + _MOST_YEARS)) & (returned["count"] > 0)
        ],
        "a return in {return_year} is after the last year, or far too late. Correct it.",
    )
    _refuse(
        released[(released["release_year"] > last) & (released["count"] > 0)],
        f"the release of {{release_year}} is after the last year of returns, {last}. Remove it "
        "or, if none of its tags came back, give last_year.",
    )
    sizes = released.groupby(kept)["count"].sum()
    cohorts = sizes[sizes > 0].rename("tagged").reset_index()
    if not returned["count"].any():
        raise table_formats.nothing_returned(source)
    years, counts = np.arange(cohorts["release_year"].min(), min(last, first + _MOST_YEARS) + 1), {}
    placed = returned.merge(cohorts[kept].reset_index(names="_cohort"), on=kept)
    for kind in returned["kind"].unique():
        rows = placed[(placed["kind"] == kind) & (placed["count"] > 0)]
        counts[kind] = np.zeros((len(cohorts), len(years)))
        np.add.at(counts[kind], (rows["_cohort"], rows["return_year"] - years[0]), rows["count"])
    has_own_total = RETURNED in counts
    if set(counts) != {RETURNED}:
        split = {kind: np.zeros((len(cohorts), len(years))) for kind in (HARVESTED, RELEASED_ALIVE)}
        counts = split | counts
        counts.setdefault(RETURNED, counts[HARVESTED] + counts[RELEASED_ALIVE])
    defaults = {
        name: v for name, v in (("age", np.nan), ("high_reward", False)) if name not in kept
    }
    return TagReturns(cohorts.assign(**defaults), years, counts, source, None, has_own_total)


def _dated(
    released: pd.DataFrame,
    returned: pd.DataFrame,
    cohorts: pd.DataFrame,
    first_month: int,
    last_day: float,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The releases and the returns of `Dates`."""
    keys = list(cohorts)
    numbered = cohorts.reset_index(names="(cohort)")
    released, returned = (
        rows[rows["count"] > 0].merge(numbered, on=keys) for rows in (released, returned)
    )
    # A return with only a year takes the first day on which it could have been made.
    earliest = first_day(returned["return_year"].to_numpy(), first_month)
    day = np.maximum(earliest, returned[RELEASE_DAY])
    if RETURN_DAY in returned:
        agrees = years_of(returned[RETURN_DAY], first_month) == returned["return_year"]
        day = returned[RETURN_DAY].where(agrees, day)
    _refuse(
        returned[day < returned[RELEASE_DAY]],
        "this return is dated before its release. Correct the dates.",
    )
    too_late = f"is after last_date, {as_date(last_day)}. Remove it, or give a later date."
    _refuse(released[released[RELEASE_DAY] > last_day], f"this release {too_late}")
    _refuse(returned[day > last_day], f"this return {too_late}")

    columns = {"(cohort)": "cohort", RELEASE_DAY: "release_day", "count": "count"}
    batches = released[list(columns)].rename(columns=columns)
    returns = returned[[*columns, "kind"]].rename(columns=columns).assign(return_day=day)
    return batches.groupby(["cohort", "release_day"], as_index=False).sum(), returns


def _of_ages(data: TagReturns, ages: tuple[int, int]) -> TagReturns:
    chosen = data.cohorts["age"].between(*ages).to_numpy()
    if not chosen.any():
        raise InputError(
            f"no fish was tagged at ages {ages[0]} to {ages[1]}.",
            check="bad_argument",
            file=data.source,
        )
    cohorts = data.cohorts[chosen].reset_index(drop=True)
    used = data.years >= cohorts["release_year"].min()
    counts = {kind: n[chosen][:, used] for kind, n in data.counts.items()}
    if (dates := data.dates) is not None:
        releases, returns = (_of_cohorts(rows, chosen) for rows in (dates.releases, dates.returns))
        dates = replace(dates, releases=releases, returns=returns)
    return replace(data, cohorts=cohorts, years=data.years[used], counts=counts, dates=dates)


def _of_cohorts(rows: pd.DataFrame, chosen: np.ndarray) -> pd.DataFrame:
    """The rows of the chosen cohorts, which are numbered afresh."""
    rows = rows[chosen[rows["cohort"]]]
    return rows.assign(cohort=(chosen.cumsum() - 1)[rows["cohort"]])


def read_planted(planted: PathOrFrame | tuple[int, int]) -> pd.DataFrame:
    """Year (NaN if not given), planted and returned, for each trial."""
    if isinstance(planted, tuple | list):
        planted = pd.DataFrame([planted], columns=["planted", "returned"])
    spellings = {
        "year": (),
        "planted": names.TAGGED,
        "returned": ("returns", *names.RECOVERED, *names.RECOVERIES),
    }
    sheet = open_sheet(planted, "planted", spellings)
    sheet.need("planted", "returned")
    table = pd.DataFrame({name: sheet.whole(name) for name in spellings if name in sheet})
    problem = "is more than were planted. Correct it."
    sheet.refuse(table["returned"] > table["planted"], "returned", problem)
    return table.reindex(columns=list(spellings))
