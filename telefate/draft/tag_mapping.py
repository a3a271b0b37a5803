"""The lines of [tags] for a table with the user's own columns."""

import re
from dataclasses import dataclass

import pandas as pd

from telefate.draft.column import MOST, Column, best_hinted
from telefate.draft.hints import NAMED
from telefate.draft.lines import Ask, Line, column_line, offer, setting
from telefate.draft.links import Link
from telefate.draft.moments import Moment
from telefate.draft.sample import Sample
from telefate.tables.values import id_key


@dataclass(eq=False)
class TagRoles:
    """A tag table's columns, and the `rows` of it that `where` keeps."""

    sample: Sample
    fish: Column
    transmitter: Column | None
    released: Moment
    rows: pd.Index
    where: dict[str, object]
    link: Link | None = None


def tag_roles(link: Link, by_hand: bool) -> TagRoles:
    """Whether the column that the logs share names fish or transmitters, and which is the other."""
    table, listed = link.table, link.listed
    assert link.released
    for_code, for_name = link.evidence("transmitter"), link.evidence("fish")
    # Only a transmitter's bare number is matched with its full code.
    is_code = for_code > for_name or not _spelled_alike(link)
    others = [column for column in table.labels if column is not listed]
    names = _fish_names(others, link.released)
    transmitter: Column | None
    if is_code or (names and not by_hand and for_code == for_name):
        fish, transmitter = names or listed, listed
    else:
        # A frequency serves several fish, and these logs do not need it.
        codes = [c for c in _mostly_distinct(others) if c.evidence("transmitter") >= NAMED]
        fish, transmitter = listed, best_hinted(codes, "transmitter")
    rows, where = table.cells.index, dict[str, object]()
    if link.heard is listed:
        fish, transmitter = listed, None
        if mark := release_mark(table, listed, link.released):
            where = {mark[0].name: mark[1]}
            rows = rows[mark[0].cells == mark[1]]
    elif link.carries and transmitter is None:
        rows, where = link.carries.text.index, {link.carries.name: {"not": link.carries.blanks}}
    return TagRoles(table, fish, transmitter, link.released, rows, where, link)


def _spelled_alike(link: Link) -> bool:
    pairs = set(zip(link.heard.text[link.found.index], link.found, strict=True))
    return all(id_key(ours) == id_key(theirs) for ours, theirs in pairs)


def tags_by_headers(samples: list[Sample]) -> TagRoles | None:
    """With no log to follow, a tag table must say what it is."""
    for table in samples:
        names = _mostly_distinct(table.labels)
        transmitter = best_hinted(names, "transmitter")
        fish = best_hinted([c for c in names if c is not transmitter], "fish") or transmitter
        released = max(table.moments, key=lambda moment: moment.hint("released"), default=None)
        if fish and released and released.hint("released"):
            return TagRoles(table, fish, transmitter, released, table.cells.index, {})
    return None


def _mostly_distinct(columns: list[Column]) -> list[Column]:
    return [column for column in columns if column.distinct_share >= 0.45]


def _fish_names(columns: list[Column], released: Moment) -> Column | None:
    """A fish may have a row for each of its codes, but all of them have one release."""
    names = [c for c in _mostly_distinct(columns) if c.filled_share > 0.95]
    if named := best_hinted([c for c in names if c.hint("fish") >= NAMED or _is_name(c)], "fish"):
        return named
    coded = (c for c in names if _is_name(c) and not c.is_number and c.settles(released.times))
    return next((c for c in coded if c.distinct_share > 0.7), None)


def _is_name(column: Column) -> bool:
    """Lengths and weights are numbers too, but some of them are the same."""
    return column.is_like(r"\S*\d\S*") and (not column.is_number or column.distinct_share == 1)


def release_mark(log: Sample, fish: Column, released: Moment) -> tuple[Column, str] | None:
    """In a log that is its own tag table: the value that marks each fish's row of release."""
    for column in log.labels:
        counts = column.text.value_counts()
        for value in counts.index[counts == len(fish.values)]:
            rows = column.text.index[column.text == value]
            if fish.cells[rows].nunique() == len(rows) and _on_day_of(log, released, rows):
                return column, value
    return None


def _on_day_of(log: Sample, released: Moment, rows: pd.Index) -> bool:
    gaps = (
        moment.minus(released).reindex(rows) for moment in log.moments if moment is not released
    )
    return any((gap.abs() < 1).mean() >= MOST for gap in gaps)


def tag_lines(tags: TagRoles) -> list[Line]:
    link, lines = tags.link, []
    for ours, column in (("fish", tags.fish), ("transmitter", tags.transmitter)):
        if column and link and column is link.listed:
            ask: Ask = "" if link.evidence("fish", "transmitter") else "CHECK"
            lines += column_line(ours, column.name, link.note, ask)
        elif column:
            lines += column_line(
                ours,
                column.name,
                ask="" if column.evidence(ours) else "CHECK",
                note="" if column.evidence(ours) else "it looks like a name",
            )
    is_sure = tags.released.hint("released") or len(tags.sample.moments) == 1
    note = "" if is_sure else "the date that precedes each fish's detections"
    lines += column_line("released", tags.released.name, note, "" if is_sure else "CHECK")
    if tags.where:
        kept = f"{len(tags.rows):,} of {tags.sample.rows:,} rows"
        why = "the fish with a transmitter" if link and link.carries else "each fish's release"
        lines.append(setting("where", tags.where, f"{kept}: {why}", "CHECK"))
    return lines + _tag_life_lines(tags) + _unused_dates(tags)


def _unused_dates(tags: TagRoles) -> list[Line]:
    """A later date may end a battery or a fish, and either would change the rates."""
    if tags.link and tags.link.heard is tags.link.listed:
        return []
    used = (tags.released, _ends_of_batteries(tags))
    note = "only if this is the battery's end. Days of recapture belong under [reports]"
    return [
        offer("columns.expires", moment.name, note)
        for moment in tags.sample.moments
        if moment not in used and moment.minus(tags.released).median() >= 1
        if not (moment.hint("report") or moment.hint("activated"))
    ]


def _tag_life_lines(tags: TagRoles) -> list[Line]:
    lines = []
    for moment in tags.sample.moments:
        if moment is not tags.released and moment.hint("activated"):
            lines += column_line("activated", moment.name)
    if ends := _ends_of_batteries(tags):
        if ends.hint("expires"):
            return lines + column_line("expires", ends.name)
        note = "a few fixed spans after the release, as batteries' lives are"
        return lines + column_line("expires", ends.name, note, "CHECK")
    if life := best_hinted([c for c in tags.sample.labels if c.is_number], "battery_days"):
        if life.hint("battery_days") >= NAMED or re.search("(?i)week|month|year", life.name):
            return lines  # the reader knows the name, and its unit
        return lines + column_line("battery_days", life.name, "it must be in days", "CHECK")
    note = "no tag life was found. A fish whose battery ran out will seem to have vanished"
    return [*lines, offer("recode", [{"set": {"battery_days": 365}}], note)]


def _ends_of_batteries(tags: TagRoles) -> Moment | None:
    """The day on which a fish was last heard is later too, and must not pass for this."""
    for moment in sorted(tags.sample.moments, key=lambda moment: -moment.hint("expires")):
        days = moment.minus(tags.released).round()
        if moment is tags.released or moment.hint("report") or not (days >= 0).mean() > 0.95:
            continue
        are_few = days.nunique() <= len(days) / 4 and days.median() >= 30
        is_log = tags.link is not None and tags.link.heard is tags.link.listed
        if moment.hint("expires") or (are_few and not is_log):
            return moment
    return None
