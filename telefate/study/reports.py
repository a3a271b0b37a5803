"""What people saw (reports) and what the analyst decided (overrides)."""

from typing import get_args

import pandas as pd

from telefate.problems import suggest
from telefate.study.mapping import Schema
from telefate.study.settings import Fate
from telefate.study.table import UTC_TIME, Table
from telefate.tables.values import match_ids

REPORTS = Schema("reports", ("fish", "date", "fate"), ("note",))
OVERRIDES = Schema("overrides", ("fish", "date", "fate"), ("reason",))
_DEATHS = ("harvested", "natural_death")
_DTYPES = {"fish": "str", "time": UTC_TIME, "fate": "str", "note": "str", "row": "int64"}


def no_events() -> pd.DataFrame:
    """The reports or overrides of a study that has none."""
    return pd.DataFrame(columns=list(_DTYPES)).astype(_DTYPES)


def read_reports(table: Table, tags: Table, released: pd.Series) -> pd.DataFrame:
    """Checked reports. `released` is each fish's first release, by name."""
    reports = _read_events(table, tags, released, (*_DEATHS, "alive", "censored"), "note")
    dated = reports.assign(day=table.days(reports["time"]))
    deaths = dated[dated["fate"].isin(_DEATHS)].drop_duplicates(["fish", "fate", "day"])
    _one_per_fish(table, deaths, "has two different deaths. Correct or remove one.")
    died = deaths.set_index("fish")["day"].reindex(reports["fish"]).to_numpy()
    table.note(
        "warning",
        "alive_after_death",
        reports["row"][(dated["fate"] == "alive") & (dated["day"] > died)],
        "report(s) have a fish alive after its reported death. Check the names and the dates.",
    )
    return reports


def read_overrides(table: Table, tags: Table, released: pd.Series) -> pd.DataFrame:
    """Checked overrides, at most one for each fish."""
    overrides = _read_events(table, tags, released, get_args(Fate), "reason")
    _one_per_fish(table, overrides, "has two overrides. Keep one.")
    return overrides


def _one_per_fish(table: Table, events: pd.DataFrame, problem: str) -> None:
    for fish, rows in events[events.duplicated("fish", keep=False)].groupby("fish")["row"]:
        raise table.clash(rows.iloc[0], rows.iloc[1], f"fish {fish!r} {problem}")


def _read_events(
    table: Table, tags: Table, released: pd.Series, fates: tuple[str, ...], note: str
) -> pd.DataFrame:
    fish = _known_fish(table, tags, released.index)
    table.filled("fate")
    fate = table.choice("fate", fates)
    release = released.reindex(fish).set_axis(fish.index)
    time, whole_day = table.times("date")
    time = time.mask(whole_day, table.at_hour(time, 12))
    # An exclusion covers the fish's whole record, so it needs no date.
    time = time.mask(time.isna() & (fate == "excluded"), release)
    table.refuse(time.isna(), "date", "gives no date. Fill in the day, as near as it is known.")
    early = table.days(time) < table.days(release)
    if early.any():
        row = early.idxmax()
        day = f"{table.days(release)[row]:%Y-%m-%d}"
        problem = f"is before fish {fish[row]!r} was released on {day}. Correct the date or name."
        table.refuse(early, "date", problem)
    time = time.mask(time < release, release)  # noon, on the day of an afternoon release
    events = pd.DataFrame(
        {"fish": fish, "time": time, "fate": fate, "note": table.text(note), "row": fish.index}
    )
    return events.astype(_DTYPES).sort_values(["fish", "time", "fate"], ignore_index=True)


def _known_fish(table: Table, tags: Table, names: pd.Index) -> pd.Series:
    """Each row's fish as the tags spell it. Rows about fish that `where` dropped go too."""
    written = table.filled("fish")
    known = [*names, *tags.set_aside.get("fish", ())]
    fish = pd.Series(match_ids(written, known), written.index, dtype="str")
    if fish.isna().any():
        nearest = suggest(written[fish.isna()].iloc[0], names)
        table.refuse(fish.isna(), "fish", f"is not a fish in {tags.path.name}. {nearest}")
    kept = fish.isin(names)
    message = f"row(s) are about fish that `where` under {tags.setting} set aside."
    table.note("info", "fish_filtered", fish.index[~kept], message)
    table.cells = table.cells[kept]
    return fish[kept]
