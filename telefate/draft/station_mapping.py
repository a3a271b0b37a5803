"""The lines of [stations] for a table with the user's own columns."""

from dataclasses import dataclass
from itertools import permutations

from telefate.draft.column import Column, best_hinted
from telefate.draft.lines import Ask, Line, column_line, setting
from telefate.draft.links import Link, positions_for
from telefate.draft.moments import Moment
from telefate.draft.sample import Sample


@dataclass(eq=False)
class StationRoles:
    """`joined` leads to the table of positions. Without serials, `receiver` is the station."""

    sample: Sample
    station: Column
    receiver: Column
    joined: Link | None
    link: Link | None = None

    @property
    def lacks_serials(self) -> bool:
        """Whether only a station's name can place a detection."""
        is_by_name = self.link is not None and self.link.heard.hint("station") > 0
        return is_by_name and self.receiver is self.station


def station_roles(link: Link, others: list[Sample]) -> StationRoles:
    table, listed = link.table, link.listed
    joined = positions_for(table, others)
    rest = [c for c in table.labels if c is not listed and c.filled_share > 0.9]
    if joined and joined.heard is not listed:
        return StationRoles(table, joined.heard, listed, joined, link)
    if link.evidence("station") > link.evidence("receiver"):
        return StationRoles(table, listed, _serials(rest, listed) or listed, joined, link)
    return StationRoles(table, _station_names(table, rest) or listed, listed, joined, link)


def stations_by_headers(samples: list[Sample]) -> StationRoles | None:
    """With no log to follow, a station table must say what it is."""
    for table in samples:
        joined = positions_for(table, samples)
        receiver = best_hinted(table.labels, "receiver")
        if receiver and (table.position or joined) and not best_hinted(table.labels, "transmitter"):
            rest = [column for column in table.labels if column is not receiver]
            station = joined.heard if joined else _station_names(table, rest)
            return StationRoles(table, station or receiver, receiver, joined)
    return None


def _serials(columns: list[Column], station: Column) -> Column | None:
    """A receiver's model is named like its serial, but many stations share one."""
    return best_hinted([c for c in columns if len(c.values) > len(station.values) / 2], "receiver")


def _station_names(table: Sample, columns: list[Column]) -> Column | None:
    """A station's name goes with one position, or with several near it."""
    if not table.position:
        return None
    places = table.places.nunique()
    if named := best_hinted([c for c in columns if len(c.values) > places / 10], "station"):
        return named
    north, east = (angle.degrees for angle in table.position)
    assert north is not None and east is not None
    near = north.round() * 1000 + east.round()
    names = [c for c in columns if not c.is_number and len(c.values) > places / 2]
    return next((c for c in names if c.settles(near)), None)


def station_lines(stations: StationRoles) -> list[Line]:
    link, joined, lines = stations.link, stations.joined, []
    if joined:
        lines.append(setting("join", joined.table.file, "the positions"))
        lines.append(setting("join_on", {joined.heard.name: joined.listed.name}))
    for ours, column in (("station", stations.station), ("receiver", stations.receiver)):
        if link and column is link.listed:
            ask: Ask = "" if link.evidence("station", "receiver") else "CHECK"
            lines += column_line(ours, column.name, link.note, ask)
        else:
            lines += column_line(ours, column.name)
    lines += position_lines(joined.table if joined else stations.sample)
    for ours, moment in _deployment(stations.sample).items():
        note = "" if moment.hint(ours) else "told by the order of the dates"
        lines += column_line(ours, moment.name, note, "CHECK" if note else "")
    return lines


def position_lines(table: Sample, *, always: bool = False) -> list[Line]:
    """A log's mapping `always` names its columns."""
    assert table.position
    lines = []
    for ours, column in zip(("latitude", "longitude"), table.position, strict=True):
        note = "" if column.hint(ours) else f"it looks like one: {column.values[0]}"
        if always or column.name.lower() != ours:
            lines.append(setting(f"columns.{ours}", column.name, note, "CHECK" if note else ""))
    return lines


def _deployment(table: Sample) -> dict[str, Moment]:
    """When the receivers went in and came out."""
    spans = [
        {"deployed": start, "recovered": end}
        for start, end in permutations(table.moments, 2)
        if (end.minus(start) >= 0).mean() > 0.9 and end.minus(start).median() > 0
    ]
    if spans:
        return max(spans, key=lambda span: sum(m.hint(ours) for ours, m in span.items()))
    return {
        "recovered" if moment.hint("recovered") > moment.hint("deployed") else "deployed": moment
        for moment in table.moments[:1]
    }
