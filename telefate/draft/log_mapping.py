"""The lines of [[downloads.mapping]] for logs with the user's own columns."""

from pathlib import Path

from telefate.draft.column import Column, best_hinted
from telefate.draft.hints import CODE_SPACE, plain_words
from telefate.draft.lines import Ask, DraftMapping, Line, offer, setting
from telefate.draft.moments import Moment
from telefate.draft.roles import LogRoles
from telefate.draft.sample import sample_files
from telefate.draft.station_mapping import StationRoles, position_lines
from telefate.draft.survey import STATION_HEADER
from telefate.draft.tag_mapping import TagRoles
from telefate.ingest.logs.flags import says_signal
from telefate.ingest.logs.profiles import built_in_profiles

_LIFE_OR_DEATH = {"a", "d", "alive", "dead", "live", "mort", "active", "inactive"}


def log_mapping(
    log: LogRoles, tags: TagRoles | None, stations: StationRoles | None
) -> DraftMapping:
    spare = [column for column in log.sample.labels if column not in (log.tag, log.place)]
    lines = [
        *_time_lines(log),
        *_tag_lines(log, tags, spare),
        *_place_lines(log, stations, spare),
        *(_count_lines(log, spare) if log.place else _signal_lines(spare)),
        *_sensor_lines(spare),
        *_where_lines(log, tags, spare),
    ]
    return DraftMapping(log.sample.files, lines)


def mapping_by_station(folder: Path, logs: dict[str, tuple[str, int]]) -> list[DraftMapping]:
    """Where no table lists serials, a receiver's own log is placed by its station's name."""
    mappings = []
    for profile in built_in_profiles():
        files = [name for name, (form, _) in logs.items() if form == profile.name]
        if "station" in profile.columns or not profile.timezone:
            continue
        for sample in sample_files(folder, files[:1]):
            wanted = profile.columns | {"station": [STATION_HEADER]}
            found = {ours: c for ours in wanted for c in sample.columns if c.name in wanted[ours]}
            if "station" in found:
                lines = [_mapped(ours, column) for ours, column in found.items()]
                mappings.append(
                    DraftMapping(files, [*lines, setting("timezone", profile.timezone)])
                )
    return mappings


def _mapped(ours: str, column: Column, note: str = "", ask: Ask = "") -> Line:
    return setting(f"columns.{ours}", column.name, note, ask)


def _time_lines(log: LogRoles) -> list[Line]:
    if visit := _visit(log):
        note = "each row is taken for a visit"
        return [
            setting(f"columns.{ours}", moment.name, note, "" if moment.hint(ours) else "CHECK")
            for ours, moment in zip(("arrival", "departure"), visit, strict=True)
        ]
    parts = log.time.parts
    if list(parts) == ["time"] and not log.time.has_clock:
        parts = {"date": parts["time"]}
    return [_mapped(ours, column) for ours, column in parts.items()]


def _visit(log: LogRoles) -> tuple[Moment, Moment] | None:
    """Two times that are apart by varying spans, as those of two clocks are not."""
    for other in log.sample.moments if log.place else ():
        if other is log.time or len(other.parts) + len(log.time.parts) > 2:
            continue
        first, last = sorted((log.time, other), key=lambda moment: moment.times.mean())
        minutes = last.minus(first) * 24 * 60
        varies = other.times.nunique() > log.time.times.nunique() / 2
        is_named = first.hint("arrival") and last.hint("departure")
        is_spread = minutes.round().nunique() > 10 and minutes.max() > 30
        if varies and (minutes >= 0).mean() > 0.99 and (is_named or is_spread):
            return first, last
    return None


def _tag_lines(log: LogRoles, tags: TagRoles | None, spare: list[Column]) -> list[Line]:
    if log.to_tags and tags:
        listed = log.to_tags.listed
        is_fish = listed is tags.fish and listed is not tags.transmitter
    else:
        is_fish = log.tag.evidence("fish") > log.tag.evidence("transmitter")
    space = next((column for column in spare if column.is_like(CODE_SPACE)), None)
    if space and log.tag.is_whole and not is_fish:
        return [_mapped("code_space", space), _mapped("id", log.tag)]
    return [_mapped("fish" if is_fish else "transmitter", log.tag)]


def _place_lines(log: LogRoles, stations: StationRoles | None, spare: list[Column]) -> list[Line]:
    if log.place is None:
        return position_lines(log.sample, always=True)
    if log.to_stations and stations:
        is_station = log.to_stations.listed is not stations.receiver
        return [_mapped("station" if is_station else "receiver", log.place)]
    # The station table is then drafted from the log, with whatever it says of the places.
    lines = [_mapped("receiver", log.place)]
    if station := best_hinted([*spare, log.place], "station"):
        lines.append(_mapped("station", station))
    return lines + (position_lines(log.sample, always=True) if log.sample.position else [])


def _count_lines(log: LogRoles, spare: list[Column]) -> list[Line]:
    counts = [c for c in spare if c.is_whole and c.filled_share == 1 and not c.answers]
    if named := best_hinted(counts, "count"):
        return [_mapped("count", named, "the pings in each row")]
    is_binned = (log.time.times == log.time.times.dt.floor("h")).all() or _visit(log)
    likely = [column for column in counts if is_binned and column.numbers.min() >= 1]
    if len(likely) == 1:
        return [_mapped("count", likely[0], "taken for the pings in each row", "CHECK")]
    return [offer("columns.count", c.name, "if this is the pings in each row") for c in likely]


def _signal_lines(spare: list[Column]) -> list[Line]:
    """A crew's own verdict looks like the tag's signal, so only a header makes it one."""
    flags = [c for c in spare if len(c.values) > 1 and all(map(says_signal, c.values))]
    if named := best_hinted(flags, "mortality"):
        return [_mapped("mortality", named, "the tag's own signal, not a verdict on it", "CHECK")]
    worded = [c for c in flags if set(map(plain_words, c.values)) <= _LIFE_OR_DEATH]
    likely = worded or [column for column in flags if column.filled_share > 0.5]
    note = "if this is the tag's mortality signal"
    return [offer("columns.mortality", column.name, note) for column in likely]


def _sensor_lines(spare: list[Column]) -> list[Line]:
    value = best_hinted([column for column in spare if column.is_number], "sensor")
    unit = best_hinted([column for column in spare if not column.is_number], "unit")
    if value and unit:
        return [_mapped("sensor_value", value), _mapped("sensor_unit", unit)]
    return [_mapped("sensor_raw", value)] if value and value.is_whole else []


def _where_lines(log: LogRoles, tags: TagRoles | None, spare: list[Column]) -> list[Line]:
    where: dict[str, object] = {}
    reasons = []
    use = best_hinted([column for column in spare if column.answers], "use")
    if use and (refused := [value for value, is_yes in use.answers.items() if not is_yes]):
        where[use.name] = {"not": refused}
        reasons.append("the rows that are marked as not to be used")
    if tags and tags.sample is log.sample and tags.where:
        where |= {name: {"not": value} for name, value in tags.where.items()}
        reasons.append("the releases")
    return (
        [setting("where", where, f"leaves out {' and '.join(reasons)}", "CHECK")] if where else []
    )
