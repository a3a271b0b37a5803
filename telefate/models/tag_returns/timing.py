"""Whether the tables' dates can be used, and whether their years are believable."""

import warnings
from datetime import date
from typing import get_args

import numpy as np
import pandas as pd

from telefate.models.tag_returns.dates import days_of, months_of, years_of
from telefate.models.tag_returns.table_formats import FILE, RELEASE_DAY, RETURN_DAY, ROW
from telefate.problems import Finding, InputError, TelefateWarning
from telefate.study.settings import Step
from telefate.tables.sheet import open_sheet

_LATE_RELEASE_MONTHS = 2
_MOST_EMPTY_YEARS = 3


def last_day_of(last_date: date | str, last_year: int | None) -> float:
    if last_year is not None:
        raise InputError("Give last_date or last_year, not both.", check="bad_argument")
    sheet = open_sheet(pd.DataFrame({"last_date": [str(last_date)]}), "last_date", {})
    return float(days_of(sheet.utc("last_date"))[0])


def choose_step(
    released: pd.DataFrame, returned: pd.DataFrame, step: Step | None, first_month: int
) -> Step | None:
    """How closely returns can be timed; None if the releases have no dates to go by."""
    if step not in (None, *get_args(Step)):
        message = f"step is {step!r}. Choose from: {', '.join(get_args(Step))}."
        raise InputError(message, check="bad_argument")
    has_releases = _is_dated(released, "release", RELEASE_DAY, first_month)
    if has_releases and RELEASE_DAY not in returned:
        message = "the returns do not say from which date's release they are, so only years are "
        _warn(message + "used. Add release_date or tag to both tables.", "unused_column", returned)
        has_releases = False
    if has_releases and _is_dated(returned, "return", RETURN_DAY, first_month):
        return step or "day"
    if step not in (None, "year"):
        raise InputError(
            f"a step of a {step} needs a release_date and a return_date throughout. Add them, or "
            "leave out step.",
            check="missing_column",
            file=released[FILE].iloc[0],
        )
    return "year" if has_releases else None


def _is_dated(rows: pd.DataFrame, event: str, column: str, first_month: int) -> bool:
    """Whether every row has a date, and one that agrees with its year."""
    if column not in rows:
        return False
    rows = rows[rows["count"] > 0]
    odd = rows[years_of(rows[column], first_month) != rows[f"{event}_year"]]
    if len(odd):
        message = (
            f"the {event}_date is empty or outside its {event}_year ({len(odd)} such rows), so "
            f"only the years of {event} are used. Correct it, or set first_month."
        )
        _warn(message, "unused_column", odd, is_of_row=True)
    return odd.empty


def warn_of_late_releases(released: pd.DataFrame, first_month: int) -> None:
    """For a fit by whole years, of fish whose dates of release are known."""
    if RELEASE_DAY not in released:
        return
    dated = released.dropna(subset=RELEASE_DAY)
    is_late = months_of(dated[RELEASE_DAY], first_month) % 12 > _LATE_RELEASE_MONTHS
    if dated["count"][is_late].sum() > dated["count"].sum() / 4:
        message = (
            "many fish were released well after the start of the year, and this fit releases "
            "them at its start. Set first_month to the month of tagging, or fit F and M to the "
            "dates, without fishery_start and fishery_length."
        )
        _warn(message, "late_release", released)


def warn_of_stray_years(released: pd.DataFrame, returned: pd.DataFrame) -> None:
    """A mistyped year stands apart from the rest, and stretches the study to reach it."""
    events = pd.concat(
        [
            released.assign(year=released["release_year"]),
            returned.assign(year=returned["return_year"]),
        ]
    )
    years = np.unique(events["year"])
    for gap in np.flatnonzero(np.diff(years) > _MOST_EMPTY_YEARS + 1):
        before, after = years[gap : gap + 2]
        is_later = events["year"] >= after
        stray = after if is_later.mean() <= 0.5 else before
        message = (
            f"the year {stray} stands apart: nothing was released or returned between {before} "
            f"and {after}, and the fit takes those years as watched. Correct it, if it is mistyped."
        )
        _warn(message, "stray_year", events[events["year"] == stray], is_of_row=True)


def _warn(message: str, check: str, rows: pd.DataFrame, *, is_of_row: bool = False) -> None:
    first = rows.iloc[0]
    row = int(first[ROW]) if is_of_row else None
    finding = Finding("warning", check, message, first[FILE], row)
    warnings.warn(str(finding), TelefateWarning, stacklevel=2)
