"""The tags table: the fish, and when each code was in each of them."""

import re
from collections.abc import Collection

import pandas as pd

from telefate.problems import located
from telefate.study.conditions import Condition, matches
from telefate.study.devices import device_keys
from telefate.study.mapping import Schema
from telefate.study.pauses import read_duty_cycles
from telefate.study.table import Table
from telefate.tables.cells import MISSING
from telefate.tables.values import first_spellings, split_serial
from telefate.vocabulary import FINAL_REPORTS

TAGS = Schema(
    "tags",
    ("fish", "released"),
    ("transmitter", "battery_days", "activated", "expires", "duty_cycle", "delayed_start_days"),
    True,
)
_COMPUTED = ("included", "tag_reused", "row")
_LONGEST_BATTERY_DAYS = 36_500
_INCLUDE = "[study] in study.toml, include"


def read_releases(table: Table) -> pd.DataFrame:
    """The rows with a release, in its order.

    The columns are fish, released, activated, expires, stated, whole_day and cycle.
    `stated` says that `expires` was given as such, and `whole_day` that it had no clock time.
    """
    if table.cells.empty:
        raise table.error("no fish are listed. Give one row for each tagged fish.")
    fish = first_spellings(table.filled("fish"))
    released, _ = table.times("released")
    table.require_dates(released, "released", "Say when the fish was released.")
    stated, whole_day = table.times("expires")
    stated = stated.mask(whole_day, table.at_hour(stated, 24))
    table.refuse(
        (stated < released) | (whole_day & (stated == released)),
        "expires",
        "is before the release. Correct one of the two dates.",
        "dates_reversed",
    )
    activated = table.times("activated")[0].fillna(released)
    runs_out = activated + _battery_life(table)
    problem = "leaves the battery spent before the release. Correct it, or the battery's life."
    table.refuse(stated.isna() & (runs_out < released), "activated", problem, "dates_reversed")
    releases = pd.DataFrame(
        {
            "fish": fish,
            "released": released,
            "expires": stated.fillna(runs_out),
            "stated": stated.notna(),
            "whole_day": whole_day,
            "activated": activated,
            "cycle": read_duty_cycles(table),
        }
    )
    return releases[released.notna()].sort_values("released", kind="stable")


def _battery_life(table: Table) -> pd.Series:
    days = table.large_numbers("battery_days")
    wrong = (days < 0) | (days > _LONGEST_BATTERY_DAYS)
    problem = "is not a battery's life in days. Correct it, or leave it empty."
    table.refuse(wrong, "battery_days", problem, "bad_number")
    days = days.mask(wrong)
    return pd.to_timedelta((days * 86_400).round(), unit="s").dt.as_unit("us")


def codes_in(cell: str) -> list[str]:
    """The codes that one cell lists."""
    codes = (code.strip() for code in re.split("[|;]|,(?= ?[A-Za-z])", cell))
    return list(dict.fromkeys(code for code in codes if code.lower() not in MISSING))


def tag_windows(
    table: Table, releases: pd.DataFrame, events: pd.DataFrame, unsure: Collection[str]
) -> tuple[pd.DataFrame, set[str]]:
    """When each code was in each fish, and the fish whose tags went into others.

    `events` holds the reports and overrides, which may explain how a tag came back;
    those of the `unsure` fish could not all be read. Bad rows are left in, so that a release
    still ends the tag's time in the fish before.
    """
    codes = table.names("transmitter")[releases.index].map(lambda cell: codes_in(cell) or [""])
    uses = releases.assign(transmitter=codes).explode("transmitter").astype({"transmitter": "str"})
    uses["code"] = device_keys(uses["transmitter"], table, "transmitter")
    uses = uses.assign(day=table.days(uses["released"])).reset_index(names="row")
    following = uses[uses["transmitter"] != ""].groupby("code").shift(-1).reindex(uses.index)
    ends = events[events["fate"].isin(FINAL_REPORTS)]
    ended = table.days(ends["time"]).groupby(ends["fish"]).min().reindex(uses["fish"])

    reused = following["fish"].notna() & (following["fish"] != uses["fish"])
    overruns = following["released"].notna() & ~(uses["expires"] <= following["released"])
    explained = following["day"] >= ended.to_numpy()
    explained |= uses["fish"].isin(unsure)
    last_day = table.days(uses["expires"]) - pd.Timedelta(days=1)
    reused_on_last_day = uses["whole_day"] & (last_day == following["day"])
    doubtful = reused & overruns & ~explained & ~reused_on_last_day
    sound = ~uses["row"].isin(table.bad) & ~following["row"].isin(table.bad)
    twice = following["day"] == uses["day"]
    for wrong, problem, check in (
        (twice, _RELEASED_TWICE, "released_twice"),
        (doubtful & uses["stated"] & ~twice, _OVERLAP, "tag_overlap"),
    ):
        for index in uses.index[wrong & sound]:
            use, then = uses.loc[index], following.loc[index]
            rows = [int(use["row"]), int(then["row"])]
            table.clash(rows, problem.format(use=use, then=then), check)
            table.bad.update(rows[:1] if use["fish"] == then["fish"] else rows)
    kept = ~uses["row"].isin(table.bad)
    table.note("warning", "tag_reused", uses["row"][doubtful & kept], _CUT_SHORT)
    if table.table_format:
        _check_battery_reuse(table, uses[reused], following[reused])
    _check_set_aside(table, uses[kept], table.cells.drop(releases.index))

    uses["end"] = uses["expires"].mask(overruns, following["released"])
    tags = uses.rename(columns={"released": "start"}).sort_values(["fish", "start", "transmitter"])
    columns = ["fish", "transmitter", "start", "end", "row"]
    return tags[columns].reset_index(drop=True), set(uses["fish"][reused])


_RELEASED_TWICE = (
    "transmitter {use.transmitter} is released twice on {use.day:%Y-%m-%d}, in fish "
    "{use.fish!r} and {then.fish!r}. Correct the code or the date, or remove the repeated row."
)
_OVERLAP = (
    "transmitter {use.transmitter} is released in fish {then.fish!r} on {then.day:%Y-%m-%d}, "
    "before it expires in fish {use.fish!r}, so the two overlap. If the tag was recovered, add "
    "that to the reports or make the first fish's `expires` that day. If not, correct the code."
)
_CUT_SHORT = (
    "tag(s) went into another fish with no report of how they came back. Detections belong to "
    "the new fish from its release. Add a report for each earlier fish, or correct the code."
)


def _check_battery_reuse(table: Table, uses: pd.DataFrame, following: pd.DataFrame) -> None:
    """Networks' sheets tend to repeat a new tag's life each time that it is used."""
    life, next_life = (use["expires"] - use["released"] for use in (uses, following))
    table.note(
        "warning",
        "battery_not_reduced",
        following["row"][life == next_life],
        "reused tag(s) have the battery life that they had in the fish before. If they ran out "
        "sooner, their fish will seem to have vanished. Give the life that was left.",
    )


def _check_set_aside(table: Table, uses: pd.DataFrame, undated: pd.DataFrame) -> None:
    aside = pd.concat([table.set_aside, undated])
    serials = {split_serial(code)[1] for code in uses["transmitter"]}
    rows = [
        row
        for row, cell in aside.get("transmitter", pd.Series()).items()
        if any(split_serial(code)[1] in serials for code in codes_in(cell))
    ]
    table.note(
        "warning",
        "tag_in_filtered_row",
        rows,
        "row(s) that were set aside share a code with a fish that was kept, which may be given "
        "their detections. To leave fish out, use `include` under [study] instead.",
    )


def fish_table(
    table: Table, releases: pd.DataFrame, reused: set[str], include: Condition
) -> pd.DataFrame:
    """One row per fish. A fish with several rows takes each covariate from the first to give it."""
    tested = table.tested_by(include, _INCLUDE)
    releases = table.drop_bad(releases)
    if releases.empty:
        raise table.error("no fish is left once the faulty rows are set aside.")
    names = releases["fish"]
    by_fish = releases.reset_index(names="row").groupby("fish")
    fish = by_fish[["released", "row"]].first()
    fish.insert(1, "expires", by_fish["expires"].max(skipna=False))
    fish.insert(2, "included", _included(table, _first_given(tested, names), fish["row"], include))
    fish.insert(3, "tag_reused", fish.index.isin(reused))
    days = table.days(releases["released"])
    later = days > days.groupby(names).transform("min")
    table.note(
        "warning",
        "fish_released_again",
        names.index[later],
        "row(s) release a fish that an earlier row released on another day. Each was taken for "
        "the same fish, tagged again. If it is another fish, give it its own name.",
    )
    others = {
        covariate_name(column): table.numbers_or_text(column)
        for column in table.cells
        if column not in TAGS.names
    }
    covariates = _first_given(pd.DataFrame(others, index=table.cells.index), names)
    whole = [name for name, c in covariates.select_dtypes("number").items() if _is_whole(c)]
    return fish.join(covariates.astype(dict.fromkeys(whole, "int64"))).reset_index()


def covariate_name(column: str) -> str:
    """A user's column keeps its name, unless that is one of the fish table's own."""
    return f"{column}_in_file" if column.lower() in _COMPUTED else column


def _is_whole(numbers: pd.Series) -> bool:
    return bool(((numbers % 1 == 0) & (numbers.abs() < 2**53)).all())


def _first_given(columns: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    first = columns.loc[names.index].replace("", None).groupby(names).first()
    return first.fillna(dict.fromkeys(columns.select_dtypes("str"), ""))


def _included(table: Table, values: pd.DataFrame, rows: pd.Series, include: Condition) -> pd.Series:
    empty = values.isna() | values.isin([""])
    included, unknown = pd.Series(False, values.index), pd.Series(False, values.index)
    for tests in include if isinstance(include, list) else [include]:
        lacking = empty[[name for name, test in tests.items() if test != ""]].any(axis="columns")
        with located(setting=_INCLUDE):
            included |= matches(values, tests) & ~lacking
        unknown |= lacking
    table.note(
        "warning",
        "include_empty_cell",
        rows[unknown & ~included],
        f"fish were not included because a cell that `include` reads ({', '.join(values)}) is "
        "empty. Fill it in to have them judged.",
    )
    if not included.any():
        message = "fish are listed, and none meets `include` under [study]. Check its values."
        table.note("warning", "none_included", rows, message)
    return included
