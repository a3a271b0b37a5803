"""What a column seems to hold, judged leniently and without faulting any cell."""

from contextlib import suppress
from functools import partial

import pandas as pd

from telefate.problems import InputError
from telefate.tables.cells import MISSING
from telefate.tables.times import parse_times

_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/. ](?:\d\d?[-/. ]|[a-z]{3,9}[-/., ]+)\d\d"
    r"|[a-z]{3,9}\.? \d\d?,? \d{4}|\d\d[a-z]{3}\d\d|(?:19|20)\d\d[01]\d[0-3]\d(?:\D|$)"
    r"|[34]\d{4}(?:\.\d+)?$"  # Excel's count of days
)
_NUMBER = r"^([-+]?\d+(?:\.\d+)?) ?[a-z]{0,6}$"


def given(cells: pd.Series) -> pd.Series:
    """The cells that hold a value, in lower case."""
    lower = cells.str.lower()
    return lower[~lower.isin(MISSING)]


def holds_dates(cells: pd.Series) -> bool:
    """Whether most of the given cells are dates. A time of day alone is none."""
    return bool(given(cells).str.match(_DATE).mean() > 0.5)


def numbers_in(cells: pd.Series) -> pd.Series:
    """The cells that are numbers, perhaps with a unit; none, unless most of the given ones are."""
    text = given(cells).str.replace(r"[, ](?=\d{3}\b)", "", regex=True).str.replace(",", ".")
    numbers = pd.to_numeric(text.str.extract(_NUMBER)[0], errors="coerce").dropna().astype(float)
    return numbers if 2 * len(numbers) > len(text) else numbers[:0]


def dates_in(cells: pd.Series) -> pd.Series:
    """Roughly each cell's time, in any order of day and month that fits; NaT if it has none."""
    text = cells.where(cells.str.lower().str.match(_DATE), "")
    parse = partial(parse_times, text, zone="UTC", source="", column="", setting="")
    for order in (None, "dmy", "mdy"):
        with suppress(InputError):
            times = parse(date_order=order, rows=cells.index)
            return pd.Series(times.utc, cells.index)
    return pd.Series(pd.NaT, cells.index, dtype="datetime64[us]")
