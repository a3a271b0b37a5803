"""The dates of releases and returns, and the calendar that places them in years and steps.

Times are days since 1970. A fish is released at noon, and a return is known to lie in a window:
its day, or a longer step.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.study.settings import Step

MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
NOON = 0.5


@dataclass(frozen=True)
class Dates:
    """When tags went out and came back.

    Attributes
    ----------
    releases : cohort (its row in the cohorts), release_day and count.
    returns : cohort, release_day, return_day, kind and count.
    step : how closely a return's date is taken.
    last_day : the last on which a tag could come back.
    is_end_assumed : whether that day was taken from the last return's year.
    """

    releases: pd.DataFrame
    returns: pd.DataFrame
    step: Step
    first_month: int
    last_day: float
    is_end_assumed: bool

    def edges(self, years: np.ndarray, step: Step) -> np.ndarray:
        """The start of each step, and then the end of the watch. No step spans two years."""
        months = np.arange(0, 12 * len(years), MONTHS_IN.get(step, 12))
        starts = first_day(years[0], self.first_month + months)
        if step not in MONTHS_IN:
            every = np.arange(starts[0], self.last_day + 1, 7 if step == "week" else 1)
            starts = np.union1d(starts, every)
        return np.append(starts[starts <= self.last_day], self.last_day + 1)

    def table_edges(self, years: np.ndarray) -> np.ndarray:
        """The steps in which the fit is tested. Days and weeks hold too few returns for that."""
        return self.edges(years, self.step if self.step in MONTHS_IN else "month")

    def windows(self, years: np.ndarray, kinds: list[str]) -> pd.DataFrame:
        """The returns, with the place of each `kind` in `kinds`, and when it `opens` and `closes`.

        A model of one kind counts every return, unless the table gave that kind itself.
        """
        rows = self.returns
        if len(kinds) == 1 and not (rows["kind"] == kinds[0]).any():
            rows = rows.assign(kind=kinds[0])
        rows = rows[rows["kind"].isin(kinds)]
        edges = self.edges(years, self.step)
        step = place_in(edges, rows["return_day"])
        return rows.assign(
            kind=pd.Index(kinds).get_indexer(rows["kind"]),
            opens=np.maximum(edges[step], rows["release_day"] + NOON),
            closes=edges[step + 1],
        )


def place_in(edges: np.ndarray, days: np.ndarray | pd.Series) -> np.ndarray:
    """The step that holds each day."""
    return np.searchsorted(edges, days, side="right") - 1


def first_day(year: int | np.ndarray, month: int | np.ndarray) -> np.ndarray:
    """A month over 12 runs on into later years."""
    months = np.asarray((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    return months.astype("datetime64[D]").astype(float)


def days_of(times: np.ndarray) -> np.ndarray:
    """NaN where there is no time."""
    return np.where(np.isnat(times), np.nan, times.astype("datetime64[D]").astype(float))


def months_of(days: np.ndarray | pd.Series, first_month: int) -> np.ndarray:
    """Months since the start of the year 1970, for years that start in `first_month`."""
    known = np.nan_to_num(days).astype(int).astype("datetime64[D]")
    months = known.astype("datetime64[M]").astype(int) - (first_month - 1)
    return np.where(np.isnan(days), np.nan, months)


def years_of(days: np.ndarray | pd.Series, first_month: int) -> np.ndarray:
    """Each day's year, named by the calendar year in which it starts."""
    return 1970 + months_of(days, first_month) // 12


def as_date(day: float) -> str:
    return str(np.datetime64(int(day), "D"))
