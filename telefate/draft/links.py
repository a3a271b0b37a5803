"""Which table lists the tags that a log heard, and which its receivers."""

from dataclasses import dataclass
from functools import cache
from itertools import product
from math import log2

import pandas as pd

from telefate.draft.column import Column
from telefate.draft.hints import NAMED
from telefate.draft.moments import Moment
from telefate.draft.sample import Sample

# A log names each fish and place again and again.
_LEAST_REPEATS = 2
# A tag table has few codes twice: those of reused tags.
_LEAST_DISTINCT = 0.6


@dataclass(eq=False)
class Link:
    """A log's column, `heard`, whose values a table lists in its column `listed`.

    `found` gives the table's spelling for each row of the log that it knows. A tag table has the
    time `released`, and may show by its column `carries` which of its fish have a transmitter.
    """

    heard: Column
    table: Sample
    listed: Column
    found: pd.Series
    score: float = 0
    released: Moment | None = None
    carries: Column | None = None

    @property
    def note(self) -> str:
        return f"it has {self.found.nunique():,} values sampled from the logs' {self.heard.name}"

    def evidence(self, *meanings: str) -> int:
        """What the two headers and the form of the values say for any of these meanings."""
        sides = (self.heard, self.listed)
        return sum(max(side.evidence(meaning) for meaning in meanings) for side in sides)


def repeats(column: Column) -> bool:
    return len(column.text) >= _LEAST_REPEATS * len(column.values)


def best_links(
    log: Sample, heard: list[Column], time: Moment, tags: list[Sample], stations: list[Sample]
) -> tuple[Link | None, Link | None]:
    """The links to a tag table and to a station table that together explain a log best."""
    to_tags = [
        link
        for table in tags
        for link in _shared_values(heard, table)
        if table is not log and _score_as_tags(link, log, time)
    ]
    to_stations = [
        link
        for table in stations
        for link in _shared_values(heard, table)
        if table is not log and _score_as_stations(link, stations)
    ]
    pairs = [
        (tag, station)
        for tag, station in product([*to_tags, None], [*to_stations, None])
        if not (tag and station and (tag.heard is station.heard or tag.table is station.table))
    ]
    return max(pairs, key=lambda pair: sum(link.score for link in pair if link))


def _shared_values(heard: list[Column], table: Sample) -> list[Link]:
    links = []
    for ours, theirs in product(heard, table.labels):
        if ours.answers or theirs.answers or (found := ours.found_in(theirs)).empty:
            continue
        # A log may hold many tags of other studies, and a table many fish that were never heard.
        rows_known = len(found) / len(ours.cells)
        if max(rows_known, found.nunique() / len(theirs.values)) >= 0.5:
            score = 4 * rows_known + log2(found.nunique()) / 3 - theirs.counts_rows
            links.append(Link(ours, table, theirs, found, score))
    return links


def _score_as_tags(link: Link, log: Sample, time: Moment) -> bool:
    """Whether the table could be of tags. If so, the link gets its score and release."""
    for_tags = link.evidence("fish", "transmitter")
    if link.listed.distinct_share < _LEAST_DISTINCT:
        return False
    if link.evidence("receiver", "station") > for_tags:
        return False
    first_heard = time.times.groupby(link.found).min()

    @cache
    def precedes(moment: Moment) -> float:
        released = moment.times.groupby(link.listed.text).min().reindex(first_heard.index)
        return float((released <= first_heard + pd.Timedelta(days=1)).mean())

    dates = [m for m in link.table.moments if precedes(m) >= 0.6 or m.hint("released") >= NAMED]
    if not dates:
        return False
    # A fish is caught, and its tag started, before it is released.
    link.released = max(
        dates, key=lambda m: (m.hint("released"), round(precedes(m), 1), m.times.median())
    )
    link.carries = _sign_of_transmitter(link, log)
    tagged = link.listed.text
    if link.carries:
        tagged = tagged[tagged.index.isin(link.carries.text.index)]
    link.score += 2 * precedes(link.released) + tagged.isin(link.found.unique()).mean()
    link.score += min(for_tags, 3) + link.table.hint("fish") + link.table.hint("released")
    link.score += 10 * (link.table.section == "tags")
    return True


def _sign_of_transmitter(link: Link, log: Sample) -> Column | None:
    """A column that is filled for the fish that were heard, and empty for many of the others."""
    is_heard = link.listed.cells.isin(link.found.unique())
    for column in (c for c in link.table.labels if c.filled_share <= 0.9):
        is_filled = pd.Series(is_heard.index.isin(column.text.index), is_heard.index)
        if column is link.listed or is_filled[is_heard].mean() < 0.97:
            continue
        # Fish that were never heard must stay, so it has to be a transmitter's own number.
        in_log = any(len(c.found_in(column)) > 0.9 * len(c.cells) for c in log.labels)
        if column.hint("transmitter") or (in_log and len(column.values) > 10):
            return column
    return None


def _score_as_stations(link: Link, others: list[Sample]) -> bool:
    """Whether the table could be of stations. If so, the link gets its score."""
    table, for_stations = link.table, link.evidence("receiver", "station")
    if link.evidence("fish", "transmitter") > for_stations:
        return False
    joined = positions_for(table, others)
    if not (table.position or joined):
        return False
    if table.position:
        # A region's name goes with many positions, and a release site's with many fish.
        if len(link.listed.values) < table.places.nunique() / 10:
            return False
        link.score += table.places.nunique() / len(table.cells)
    else:
        link.score += 1
    link.score += min(for_stations, 3) + link.evidence("receiver") / 4 + (len(table.moments) > 1)
    link.score += 2 + table.hint("station") / 2 + 10 * (table.section == "stations")
    # Fish are measured, and receivers are not.
    link.score -= min(sum(c.is_number and not c.is_whole for c in table.labels), 1)
    return True


def positions_for(table: Sample, others: list[Sample]) -> Link | None:
    """For a table without positions, the link to a list of places that has them."""
    if table.position:
        return None
    links = [
        link
        for other in others
        if other is not table and other.position and other.sheet is None
        for link in _shared_values(table.labels, other)
        if link.listed.distinct_share == 1 and len(link.found) >= 0.8 * len(table.cells)
        if link.evidence("fish", "transmitter") <= link.evidence("station")
    ]
    return max(links, key=lambda link: link.score + link.evidence("station"), default=None)
