"""Tell a folder's unknown tables apart: logs, tags, stations and reports."""

from dataclasses import dataclass, field

import pandas as pd

from telefate.draft.column import Column, best_hinted
from telefate.draft.links import Link, best_links, repeats
from telefate.draft.moments import Moment
from telefate.draft.report_mapping import fate_column
from telefate.draft.sample import Sample, pooled

# Fixes by hand are seldom twice at one spot, and a receiver's detections nearly always are.
_HAND_DISTINCT = 0.2


@dataclass(eq=False)
class LogRoles:
    """A log's columns. It has no `place` if its rows are fixes by hand."""

    sample: Sample
    time: Moment
    tag: Column
    place: Column | None
    to_tags: Link | None
    to_stations: Link | None


@dataclass
class Roles:
    """The logs that need a mapping, and the first link from any log to each table."""

    logs: list[LogRoles] = field(default_factory=list)
    to_tags: Link | None = None
    to_stations: Link | None = None

    def tables(self, samples: list[Sample], section: str) -> list[Sample]:
        """The tables that could still serve a section."""
        if link := {"tags": self.to_tags, "stations": self.to_stations}.get(section):
            # A table of deployments may need another for its positions.
            places = [sample for sample in self.spare(samples) if not sample.moments]
            return [link.table, *(places if section == "stations" else ())]
        known = [sample for sample in samples if sample.section == section]
        return known or [sample for sample in self.spare(samples) if sample.suits(section)]

    def spare(self, samples: list[Sample]) -> list[Sample]:
        """The samples that have no role yet."""
        tables = [link.table for link in (self.to_tags, self.to_stations) if link]
        headers = [tuple(log.sample.cells) for log in self.logs]
        return [s for s in samples if s not in tables and tuple(s.cells) not in headers]


def find_roles(samples: list[Sample], heard: pd.DataFrame) -> Roles:
    """`heard` sums up the logs in known formats, which are followed first."""
    roles = Roles()
    if (heard["passed"] > 0).any():
        roles.to_tags, roles.to_stations = _known_logs_links(samples, heard, roles)
    # A log that no table explains is taken for one only when all the others have been tried.
    for needs_link in (True, False):
        for pool in pooled([sample for sample in roles.spare(samples) if not sample.section]):
            is_spare = any(tuple(s.cells) == tuple(pool.cells) for s in roles.spare(samples))
            if is_spare and (log := _as_log(pool, samples, roles, needs_link)):
                roles.logs.append(log)
                roles.to_tags = roles.to_tags or log.to_tags
                roles.to_stations = roles.to_stations or log.to_stations
    return roles


def _known_logs_links(
    samples: list[Sample], heard: pd.DataFrame, roles: Roles
) -> tuple[Link | None, Link | None]:
    passed = heard[heard["passed"] > 0]
    cells = passed[["fish", "transmitter", "receiver", "station"]].astype("str")
    log = Sample([""], cells, len(cells))
    time = Moment({}, passed["first"].dt.tz_localize(None))
    tables = (roles.tables(samples, section) for section in ("tags", "stations"))
    return best_links(log, log.labels, time, *tables)


def _as_log(pool: Sample, samples: list[Sample], roles: Roles, needs_link: bool) -> LogRoles | None:
    time = _time_of_detection(pool)
    repeated = [column for column in pool.labels if repeats(column) and column.filled_share > 0.5]
    if time is None or not repeated:
        return None
    tags, stations = (
        [t for t in roles.tables(samples, section) if tuple(t.cells) != tuple(pool.cells)]
        for section in ("tags", "stations")
    )
    to_tags, to_stations = best_links(pool, repeated, time, tags, stations)
    tag = None
    if not (to_tags or roles.to_tags or needs_link):
        others = [c for c in repeated if not (to_stations and c is to_stations.heard)]
        to_tags = _own_releases(pool, others, time)
        tag = best_hinted(others, "transmitter") or best_hinted(others, "fish")
    tag = to_tags.heard if to_tags else tag
    if tag is None:
        return None
    if len(tag.text) < 5 * len(tag.values) and fate_column(pool):
        return None  # anglers catch some fish twice
    others = [column for column in repeated if column is not tag]
    if (
        pool.position
        and pool.places.nunique() > _HAND_DISTINCT * len(pool.places)
        and not (to_stations and to_stations.heard.settles(pool.places))
    ):
        return LogRoles(pool, time, tag, None, to_tags, None)
    place = to_stations.heard if to_stations else _unlisted_place(pool, others)
    if place is None and not pool.position:
        return None
    return LogRoles(pool, time, tag, place, to_tags, to_stations)


def _time_of_detection(log: Sample) -> Moment | None:
    """The time that varies most, since a log may repeat the day of release or of download."""
    filled = [moment for moment in log.moments if len(moment.times) >= 0.9 * len(log.cells)]
    most = max((moment.times.nunique() for moment in filled), default=0)
    varied = [moment for moment in filled if moment.times.nunique() >= 0.8 * most]
    return max(
        varied,
        key=lambda m: (-m.hint("released"), m.states_zone or "utc" in m.name.lower()),
        default=None,
    )


def _unlisted_place(log: Sample, columns: list[Column]) -> Column | None:
    named = best_hinted(columns, "receiver") or best_hinted(columns, "station")
    if named or not log.position:
        return named
    fixed = [column for column in columns if column.settles(log.places)]
    return max(fixed, key=lambda column: len(column.values), default=None)


def _own_releases(log: Sample, columns: list[Column], time: Moment) -> Link | None:
    """A log that gives each fish's release in every row is its own tag table."""
    links = [
        Link(column, log, column, column.text, released=moment)
        for moment in log.moments
        if moment is not time and (time.minus(moment) > -1).mean() > 0.9
        for column in columns
        if not column.answers and column.settles(moment.times)
        if not (column.evidence("receiver") or column.evidence("station"))
    ]
    if not (links and log.can_be_table):
        return None
    return max(links, key=lambda link: (len(link.heard.values), link.evidence("fish")))
