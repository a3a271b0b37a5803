"""Find the fish that a report means, when it gives a tag's number in place of the fish's name."""

from collections import defaultdict

import pandas as pd

from telefate.study.table import Table
from telefate.study.tags import codes_in
from telefate.tables.values import id_key, match_ids, split_serial

# By a tag's serial: its code space, its fish, and the column of the tag table that lists it.
_Holders = dict[str, list[tuple[str, str, str]]]


def put_own_names(reports: Table, tags: Table, released: pd.Series) -> None:
    """Write each fish's own name in the column `fish`. An unknown number is left as it is."""
    setting = f"{tags.setting}, other_names"
    columns = [tags.column_named(name, setting) for name in getattr(tags.source, "other_names", ())]
    if not columns and "other_name" not in reports.cells:
        return
    listed = pd.concat([tags.cells, tags.set_aside]).fillna("")
    holders = _holders(listed, columns)
    day = reports.days(reports.times("date")[0])
    release_day = dict(zip(map(id_key, released.index), reports.days(released), strict=True))

    meant: dict[int, set[str]] = defaultdict(set)
    for column in ("fish", "other_name"):
        written = reports.text(column)
        own_names = match_ids(written, listed["fish"])
        for row, name, own in zip(written.index, written, own_names, strict=True):
            # A number that is one fish's name and another's tag could mean either.
            meant[row] |= _carriers(name, day[row], holders, release_day)
            meant[row] |= {own} if own else set()

    reports.refuse(
        pd.Series({row: len(fish) > 1 for row, fish in meant.items()}, dtype=bool),
        "fish",
        lambda row: (
            f"could be fish {' or '.join(map(repr, sorted(meant[row])))}, by the names and numbers "
            f"in this row and in {tags.path.name}. Correct the one that is wrong."
        ),
        "ambiguous_id",
    )
    own = pd.Series({row: min(fish) for row, fish in meant.items() if len(fish) == 1}, dtype="str")
    reports.cells["fish"] = own.reindex(reports.cells.index).fillna(reports.text("fish"))


def _holders(listed: pd.DataFrame, columns: list[str]) -> _Holders:
    holders: _Holders = defaultdict(list)
    for column in columns:
        for fish, cell in zip(listed["fish"], listed[column], strict=True):
            for space, serial in map(split_serial, codes_in(cell)):
                holders[serial].append((space, fish, column))
    return holders


def _carriers(
    number: str, day: pd.Timestamp, holders: _Holders, release_day: dict[str, pd.Timestamp]
) -> set[str]:
    """The fish that could have carried a tag on a day. A reused tag is in the last to get it."""
    space, serial = split_serial(number)
    by_tag: dict[tuple[str, str], list[str]] = defaultdict(list)
    for its_space, fish, column in holders.get(serial, ()):
        if space == its_space or not space or not its_space:
            by_tag[column, its_space].append(fish)
    carriers: set[str] = set()
    for fishes in by_tag.values():
        days = {fish: release_day.get(id_key(fish)) for fish in fishes}
        # On the day that a tag goes into a new fish, a report is of the fish that it came from.
        earlier = [since for since in days.values() if since is not None and since < day]
        last = max(earlier, default=None)
        carriers |= {fish for fish, since in days.items() if last is None or since in (last, None)}
    return carriers
