"""What people saw (reports) and what the analyst decided (overrides)."""

import pandas as pd

from telefate.problems import suggest
from telefate.study.mapping import Schema
from telefate.study.other_names import put_own_names
from telefate.study.table import UTC_TIME, Table
from telefate.tables.values import first_spellings, match_ids
from telefate.vocabulary import DEATHS, FATES, REPORTABLE

REPORTS = Schema("reports", ("fish", "date", "fate"), ("note", "cause", "other_name"))
OVERRIDES = Schema("overrides", ("fish", "date", "fate"), ("reason", "cause"))
_DTYPES = {
    "fish": "str",
    "time": UTC_TIME,
    "fate": "str",
    "note": "str",
    "cause": "str",
    "row": "int64",
}


def no_events() -> pd.DataFrame:
    """The reports or overrides of a study that has none."""
    return pd.DataFrame(columns=list(_DTYPES)).astype(_DTYPES)


def read_reports(table: Table, tags: Table, released: pd.Series) -> pd.DataFrame:
    """Checked reports. `released` is each fish's first release, by name."""
    reports = _read_events(table, tags, released, REPORTABLE, "note")
    dated = reports.assign(day=table.days(reports["time"]))
    deaths = dated[dated["fate"].isin(DEATHS)].drop_duplicates(["fish", "fate", "day"])
    torn = _one_per_fish(table, deaths, "has two different deaths. Correct or remove one.")
    sound = ~(reports["fish"].isin(torn) & reports["fate"].isin(DEATHS))
    table.put_aside(reports["row"][~sound])
    reports, dated, deaths = reports[sound], dated[sound], deaths[~deaths["fish"].isin(torn)]
    died = deaths.set_index("fish")["day"].reindex(reports["fish"]).to_numpy()
    table.note(
        "warning",
        "alive_after_death",
        reports["row"][(dated["fate"] == "alive") & (dated["day"] > died)],
        "report(s) have a fish alive after its reported death. Check the names and the dates.",
    )
    return reports.reset_index(drop=True)


def recoveries_in(tags: Table, fate: str | None) -> Table | None:
    """The harvests and recovered tags that a network's tag table records, as reports.

    A tag may come back from an angler, a carcass or a beach, so only `fate` makes it a death.
    """
    harvested, dated = (tags.text(name) != "" for name in ("harvested_on", "tag_recovered_on"))
    recovered = (dated | (tags.text("tag_recovered") == "yes")) & ~harvested
    if not tags.table_format or not (harvested | recovered).any():
        return None
    column = "harvested_on" if harvested.any() else "tag_recovered_on"
    cells = pd.DataFrame(
        {
            "fish": tags.text("fish"),
            "date": tags.text("harvested_on").where(harvested, tags.text("tag_recovered_on")),
            "fate": tags.text("").mask(recovered, fate or "censored").mask(harvested, "harvested"),
            "note": f"{tags.origin(column).name} in {tags.path.name}",
        }
    )[(harvested | recovered) & tags.is_sound("fish")]
    origins = {"date": tags.origin(column), "fish": tags.origin("fish")}
    table = Table(tags.path, tags.section, tags.source, tags.study_timezone, cells, origins, [])
    table.clocks = {"date": tags.clocks[column]} if column in tags.clocks else {}
    return table


def note_recoveries(table: Table, fate: str | None) -> None:
    """Say what was made of the rows that `recoveries_in` gave."""
    fates = table.cells["fate"]
    if fate is None:
        table.note(
            "warning",
            "recovered_tags",
            fates.index[fates == "censored"],
            "tag(s) were recovered, and the table does not say how. Their fish are censored on "
            'that day, so F is too low if they were kept. If so, set recovered_as = "harvested" '
            f"under {table.setting}; list any exceptions in reports.csv.",
        )
    for name, rows in fates.groupby(fates).groups.items():
        if fate or name != "censored":
            table.note("info", "reports_in_tags", rows, f"row(s) were taken as reports: {name}.")


def read_overrides(table: Table, tags: Table, released: pd.Series) -> pd.DataFrame:
    """Checked overrides, at most one for each fish."""
    overrides = _read_events(table, tags, released, tuple(FATES), "reason")
    torn = overrides["fish"].isin(_one_per_fish(table, overrides, "has two overrides. Keep one."))
    table.put_aside(overrides["row"][torn])
    return overrides[~torn].reset_index(drop=True)


def _one_per_fish(table: Table, events: pd.DataFrame, problem: str) -> list[str]:
    """The fish that have several events, of which none can be preferred."""
    repeated = events[events.duplicated("fish", keep=False)]
    for fish, rows in repeated.groupby("fish")["row"]:
        for other in rows.iloc[1:]:
            table.clash([rows.iloc[0], other], f"fish {fish!r} {problem}", "two_fates")
    return list(repeated["fish"])


def _read_events(
    table: Table, tags: Table, released: pd.Series, fates: tuple[str, ...], note: str
) -> pd.DataFrame:
    put_own_names(table, tags, released)
    fish = _known_fish(table, tags, released.index)
    table.filled("fate")
    fate = table.choice("fate", fates)
    release = released.reindex(fish).set_axis(fish.index)
    time, whole_day = table.times("date")
    time = time.mask(whole_day, table.at_hour(time, 12))
    # An exclusion covers the fish's whole history, so it needs no date.
    time = time.mask(time.isna() & (fate == "excluded"), release)
    table.require_dates(
        time[fate != "excluded"], "date", "Fill in the day, as near as it is known."
    )
    day = table.days(release)
    table.refuse(
        table.days(time) < day,
        "date",
        lambda row: (
            f"is before fish {fish[row]!r} was released on {day[row]:%Y-%m-%d}. "
            "Correct the date or name."
        ),
        "before_release",
    )
    time = time.mask(time < release, release)  # noon, on the day of an afternoon release
    events = pd.DataFrame(
        {
            "fish": fish,
            "time": time,
            "fate": fate,
            "note": table.text(note),
            "cause": table.text("cause"),
            "row": fish.index,
        }
    )
    events = table.drop_bad(events)
    return events.astype(_DTYPES).sort_values(["fish", "time", "fate"], ignore_index=True)


def _known_fish(table: Table, tags: Table, names: pd.Index) -> pd.Series:
    """Each row's fish as the tags spell it. Rows about fish that were set aside go too."""
    written = table.filled("fish")
    known = [*names, *tags.text("fish"), *tags.set_aside.get("fish", ())]
    spelled = dict(zip(known, first_spellings(known), strict=True))
    fish = pd.Series(match_ids(written, spelled.values()), written.index, dtype="str")
    table.refuse(
        fish.isna(),
        "fish",
        lambda row: f"is not a fish in {tags.path.name}. {suggest(written[row], names)}",
        "unknown_fish",
    )
    gone = fish.notna() & ~fish.isin(names)
    message = f"row(s) are about fish that were set aside in {tags.path.name}."
    table.note("info", "fish_filtered", fish.index[gone], message)
    table.put_aside(fish.index[gone])
    return fish[~gone]
