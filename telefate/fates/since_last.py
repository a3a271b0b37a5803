"""The baseline fates that differ from those of the run before."""

from pathlib import Path

import pandas as pd

from telefate.problems import InputError
from telefate.tables.read import read_table
from telefate.vocabulary import BASELINE

_COMPARED = ["scenario", "fish", "fate", "date"]
_ABSENT = "not in the study"


def fates_since(earlier: Path, fates: pd.DataFrame) -> pd.DataFrame | None:
    """Each fish whose fate or date is not that in an earlier fates.csv; None without one."""
    try:
        before = read_table(earlier, expect=_COMPARED)[_COMPARED]
    except (InputError, OSError, KeyError):
        return None
    now = fates[fates["scenario"] == BASELINE].set_index("fish")[["fate", "date", "rule"]]
    before = before[before["scenario"] == BASELINE].drop_duplicates("fish")
    # A name that looks like a formula was written behind an apostrophe.
    guarded = {f"'{name}": name for name in now.index if f"'{name}" not in now.index}
    before = pd.DataFrame(
        {
            "before": before["fate"],
            "before_date": pd.to_datetime(before["date"], format="ISO8601", errors="coerce"),
        }
    ).set_axis(before["fish"].replace(guarded))
    both = before.join(now, how="outer").fillna({"before": _ABSENT, "fate": _ABSENT})
    # A date that a spreadsheet rewrote is unreadable, and is not counted as a change.
    is_redated = (both["before_date"] - both["date"]).abs() >= pd.Timedelta(days=1)
    return both[(both["before"] != both["fate"]) | is_redated].rename_axis("fish").reset_index()
