"""Two exports of one log whose times differ, by the drift of its clock or by a time zone.

Left together, each ping would confirm its own copy. Only logs that hold one receiver at one time
are compared: a sample of rows gives the shift, and the rows that pair up under it are copies.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from telefate.ingest.false_detections import MINUTE_US, SECOND_US, reading_ranks
from telefate.ingest.logs.columns import CodedText, Columns, take
from telefate.ingest.logs.log import Log
from telefate.ingest.names import fullest
from telefate.problems import Finding, Severity, listed

_HOUR_US = 60 * MINUTE_US
_LONGEST_SHIFT_US = 15 * _HOUR_US  # the farthest zone, with summer time and drift
_LEAST_ZONE_S = 1500  # drift seldom reaches this, and no zone is nearer
_ROUNDING_US = 1_500_000
_FASTEST_DRIFT = 1e-4  # 8.6 seconds a day
_PROBES = 200
# Where pings are crowded, a few of them fit under almost any shift.
_NEIGHBOURS, _CROWDED_NEIGHBOURS, _CROWDED_US = 8, 48, 20 * SECOND_US
# Fewer rows than this can pair up by chance, and so can more if they come at a steady beat.
_FEWEST_ROWS, _FEWEST_GAPS = 4, 3
_LEAST_SHARE = 0.8
# A ping's key holds its tag above its time, in milliseconds.
_TIME_BITS = 43
_OWN_FORMATS = ("plain", "mapping")


class Copy(NamedTuple):
    """Rows of one receiver in the log `dropped` that repeat the log `kept`, so much later."""

    kept: str
    dropped: str
    receiver: str
    rows: int
    least_s: float
    most_s: float
    why: str


class _Span(NamedTuple):
    """One receiver's rows in one log."""

    log: int
    first_us: int
    last_us: int
    rows: int


class _Pings(NamedTuple):
    """Rows of a log in time order, with tags that are numbered alike in every log."""

    rows: np.ndarray
    tag: np.ndarray
    time_us: np.ndarray

    def where(self, mask: np.ndarray) -> "_Pings":
        return _Pings(*(column[mask] for column in self))

    def between(self, first_us: float, last_us: float) -> "_Pings":
        return self.where((self.time_us >= first_us) & (self.time_us <= last_us))


def without_copies(
    tables: list[Columns], logs: Sequence[Log], listed_receivers: Sequence[str] = ()
) -> tuple[list[Columns], list[Copy]]:
    """Each log's rows, less those that another log holds at a shifted time.

    `listed_receivers` are other receivers that a bare serial could mean.
    """
    if len(tables) < 2:
        return tables, []
    places = _spelt_alike(tables, "receiver", "station", listed_receivers)
    if not (pairs := list(_overlaps(tables, places))):
        return tables, []
    tags = _spelt_alike(tables, "transmitter", "fish")
    rows_of: dict[int, list[np.ndarray]] = {}
    is_kept, copies = [np.ones(len(table["row"]), bool) for table in tables], []
    for place, spans in pairs:
        pings = []
        for log, *_ in spans:
            if log not in rows_of:
                rows_of[log] = _rows_by_code(places[log])
            rows = rows_of[log][place]
            pings.append(_pings(tables[log], tags[log], rows[is_kept[log][rows]], spans))
        both = [tables[span.log] for span in spans]
        found = (_paired_by_own_times(pings, both), _paired(pings[0], pings[1], both))
        if (paired := max(filter(None, found), key=lambda p: len(p[0]), default=None)) is None:
            continue
        merits = [
            _merits(logs[span.log], tables[span.log], rows, span.rows)
            for span, rows in zip(spans, paired, strict=True)
        ]
        best, why = _better(*merits)
        kept, dropped = spans[best].log, spans[1 - best].log
        is_kept[dropped][paired[1 - best]] = False
        later_us = tables[dropped]["time_us"][paired[1 - best]]
        later_s = (later_us - tables[kept]["time_us"][paired[best]]) / SECOND_US
        names = logs[kept].name, logs[dropped].name, places[kept].names[place]
        copies.append(Copy(*names, len(later_s), later_s.min(), later_s.max(), why))
    return [take(table, kept) for table, kept in zip(tables, is_kept, strict=True)], copies


def _spelt_alike(
    tables: list[Columns], column: str, fallback: str, others: Sequence[str] = ()
) -> list[CodedText]:
    """A column of each table, all with the same codes. `fallback` serves where it is empty."""
    names = list({name for table in tables for name in table[column].names} | {*others})
    spelling = dict(zip(names, fullest(names, join_bare=True), strict=True))
    number: dict[str, int] = {"": 0}

    def numbered(codes: CodedText, spelt: Iterable[str]) -> np.ndarray:
        return codes.spread([number.setdefault(name, len(number)) for name in spelt], np.int32)

    columns = []
    for table in tables:
        codes = numbered(table[column], map(spelling.__getitem__, table[column].names))
        if "" in table[column].names:
            codes = np.where(codes == 0, numbered(table[fallback], table[fallback].names), codes)
        columns.append(codes)
    names = list(number)
    return [CodedText(codes, names) for codes in columns]


def _overlaps(
    tables: list[Columns], places: list[CodedText]
) -> Iterator[tuple[int, tuple[_Span, _Span]]]:
    """Each receiver, and two logs that hold it at one time."""
    spans = defaultdict(list)
    for log, (table, place) in enumerate(zip(tables, places, strict=True)):
        time = table["time_us"]
        if len(time) and place.codes.strides == (0,):
            spans[place.codes[0]].append(_Span(log, time.min(), time.max(), len(time)))
            continue
        first, last = np.full(len(place.names), 2**62), np.full(len(place.names), -1)
        np.minimum.at(first, place.codes, time)
        np.maximum.at(last, place.codes, time)
        rows = np.bincount(place.codes)
        for code in np.flatnonzero(rows):
            spans[code].append(_Span(log, first[code], last[code], rows[code]))
    spans.pop(0, None)  # typed fixes, which have no receiver
    # A corrected time may lie just beyond the end of the log that it came from.
    reach_us = [_largest_correction_us(table) for table in tables]
    for code, of_receiver in spans.items():
        for one, other in combinations(of_receiver, 2):
            apart_us = max(one.first_us, other.first_us) - min(one.last_us, other.last_us)
            apart_us -= reach_us[one.log] + reach_us[other.log]
            # A zone can shift a short log clear of its copy.
            shift_us = other.first_us - one.first_us
            longer_us = abs(other.last_us - one.last_us - shift_us)
            is_alike = one.rows == other.rows and longer_us <= 2 * _ROUNDING_US
            if apart_us < 0 or (is_alike and abs(shift_us) <= _LONGEST_SHIFT_US):
                yield code, (one, other)


def _largest_correction_us(table: Columns) -> int:
    """With a second to spare for rounding; 0 if the log gives no uncorrected times."""
    correction = table["correction_us"]
    largest_us = np.abs(correction[:1] if correction.strides == (0,) else correction).max(initial=0)
    return int(largest_us) + SECOND_US if largest_us else 0


def _rows_by_code(column: CodedText) -> list[np.ndarray]:
    ends = np.cumsum(np.bincount(column.codes))
    return np.split(np.argsort(column.codes, kind="stable"), ends[:-1])


def _pings(table: Columns, tags: CodedText, rows: np.ndarray, spans: Sequence[_Span]) -> _Pings:
    """Those of these rows that are near enough to the other log to have a copy in it."""
    pings = _Pings(rows, tags.codes[rows].astype(np.int64), table["time_us"][rows]).between(
        max(span.first_us for span in spans) - _LONGEST_SHIFT_US,
        min(span.last_us for span in spans) + _LONGEST_SHIFT_US,
    )
    return pings.where(np.argsort(pings.time_us, kind="stable"))


def _paired_by_own_times(pings: list[_Pings], tables: list[Columns]) -> list[np.ndarray] | None:
    """As `_paired`, where a log gives its uncorrected times too. One ping is then proof enough."""
    corrections = [table["correction_us"][p.rows] for table, p in zip(tables, pings, strict=True)]
    if not any(correction.any() for correction in corrections):
        return None
    keys = [
        _keys(p.tag, (p.time_us - correction) // SECOND_US * SECOND_US)
        for p, correction in zip(pings, corrections, strict=True)
    ]
    _, one, other = np.intersect1d(keys[0], keys[1], return_indices=True)
    moved = corrections[0][one] != corrections[1][other]
    return [pings[0].rows[one[moved]], pings[1].rows[other[moved]]] if moved.any() else None


def _paired(one: _Pings, other: _Pings, tables: list[Columns]) -> list[np.ndarray] | None:
    """The rows of each log that are the same pings, in pairs; None if the two are no copies."""
    if _is_repeated_in(one, other) or _is_repeated_in(other, one):
        return None
    # An extract may hold only some of the tags.
    both = [one.where(np.isin(one.tag, other.tag)), other.where(np.isin(other.tag, one.tag))]
    if min(len(pings.rows) for pings in both) < _FEWEST_ROWS:
        return [pings.rows for pings in both] if _are_twins(*both) else None
    if any(table["to_minute"][p.rows].all() for table, p in zip(tables, both, strict=True)):
        both = [p._replace(time_us=p.time_us - p.time_us % MINUTE_US) for p in both]
    since, until = max(p.time_us[0] for p in both), min(p.time_us[-1] for p in both)
    shared = [pings.between(since, until) for pings in both]
    side = int(len(shared[1].rows) < len(shared[0].rows))
    sample = shared[side]
    if len(sample.rows) < _FEWEST_ROWS:
        # One log may only follow the other, so a steady beat in both is no evidence.
        side = int(len(both[1].rows) < len(both[0].rows))
        sample = both[side]
        if len(np.unique(np.diff(sample.time_us) // (3 * SECOND_US))) < _FEWEST_GAPS:
            return None
    fewer, more = both[side], both[1 - side]
    more = more.where(np.argsort(more.tag, kind="stable"))
    if (shifts := _shifts(sample, more)) is None:
        return None
    partner = _partners(fewer, more, *shifts)
    found = np.flatnonzero(partner >= 0)
    if len(np.unique(partner[found])) < _FEWEST_ROWS:
        return None
    if len(found) < _LEAST_SHARE * (found[-1] - found[0] + 1):
        return None
    times = fewer.time_us[found], more.time_us[partner[found]]
    is_rounded = any((time % SECOND_US == 0).all() for time in times)
    if np.abs(times[0] - times[1]).max() < (SECOND_US if is_rounded else 1):
        return None  # plain duplicates, which are settled row by row
    pairs = [fewer.rows[found], more.rows[partner[found]]]
    return pairs[::-1] if side else pairs


def _is_repeated_in(pings: _Pings, other: _Pings) -> bool:
    """A quick test for a download that holds the one before it, at the very same times."""
    if len(pings.rows) < _PROBES or not len(other.rows):
        return False
    times = pings.between(other.time_us[0], other.time_us[-1]).time_us
    times = times[:: len(times) // _PROBES + 1]
    is_there = other.time_us[np.searchsorted(other.time_us, times)] == times
    return len(times) >= _PROBES // 2 and bool(is_there.all())


def _are_twins(one: _Pings, other: _Pings) -> bool:
    """Whether two or three strays, an hour or more apart, are all in both logs at one shift."""
    if len(one.rows) < 2 or not np.array_equal(one.tag, other.tag):
        return False
    shift_us, gaps_us = other.time_us - one.time_us, np.diff(one.time_us)
    is_steady = (np.abs(np.diff(shift_us)) <= _leeway_us(gaps_us)).all()
    # Strays that the two logs hold in turn cannot be of successive downloads.
    is_shifted = SECOND_US <= np.abs(shift_us).max() < min(gaps_us.sum(), _LONGEST_SHIFT_US)
    return bool(is_steady and is_shifted and gaps_us.sum() >= _HOUR_US)


def _keys(tag: np.ndarray, time_us: np.ndarray) -> np.ndarray:
    return (tag << _TIME_BITS) + time_us // 1000


def _nearest(keys: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The position of the sorted key nearest to each wanted one, and how far off it is."""
    after = np.searchsorted(keys, wanted).clip(1, len(keys) - 1)
    nearest = after - (wanted - keys[after - 1] <= keys[after] - wanted)
    return nearest, np.abs(keys[nearest] - wanted) * 1000.0


def _shifts(sample: _Pings, other: _Pings) -> tuple[np.ndarray, np.ndarray] | None:
    """Some times through the sample, and how much later the other log's clock was at each.

    A probe is one row. Each ping of its tag in the other log offers a shift, which stands if it
    also finds the probe's neighbours. `other` is in order of tag and time.
    """
    n, keys = len(sample.rows), _keys(other.tag, other.time_us)
    probes = np.unique(np.linspace(0, n - 1, _PROBES).astype(int))
    own = _keys(sample.tag, sample.time_us)
    reach_ms = _LONGEST_SHIFT_US // 1000
    low, high = (np.searchsorted(keys, own[probes] + way * reach_ms) for way in (-1, 1))
    probe = np.repeat(probes, high - low)
    offer = np.arange(len(probe)) + np.repeat(high - np.cumsum(high - low), high - low)
    shift_ms, missed_us = keys[offer] - own[probe], np.zeros(len(probe))
    is_crowded = np.median(np.diff(other.time_us)) < _CROWDED_US
    size = min(_CROWDED_NEIGHBOURS if is_crowded else _NEIGHBOURS, n)
    for step in range(size):
        neighbour = (probe - size // 2).clip(0, n - size) + step
        miss_us = _nearest(keys, own[neighbour] + shift_ms)[1]
        stands = miss_us <= _leeway_us(sample.time_us[neighbour] - sample.time_us[probe])
        probe, shift_ms, missed_us = probe[stands], shift_ms[stands], (missed_us + miss_us)[stands]
    # Of shifts that fit equally well, as with a steady beat, the least is the likeliest.
    order = np.lexsort((np.abs(shift_ms), missed_us // (size * _ROUNDING_US), probe))
    best = order[np.diff(probe[order], prepend=-1) != 0]
    at_us, shift_us = sample.time_us[probe[best]], shift_ms[best] * 1000
    agrees = np.abs(np.diff(shift_us)) <= _leeway_us(np.diff(at_us))
    is_backed = (np.append(agrees, False) | np.append(False, agrees))[: len(best)]
    # A probe within a shift's length of the end of either log may have no copy to find.
    near_us = np.abs(shift_us[is_backed]).max(initial=0)
    times = sample.time_us[probes]
    n_inside = ((times >= times[0] + near_us) & (times <= times[-1] - near_us)).sum()
    if is_backed.sum() < max(n_inside / 3, _FEWEST_ROWS):
        return None
    return at_us[is_backed], shift_us[is_backed]


def _leeway_us(elapsed_us: np.ndarray) -> np.ndarray:
    """How far two clocks can part in this time."""
    return _ROUNDING_US + _FASTEST_DRIFT * np.abs(elapsed_us)


def _partners(pings: _Pings, other: _Pings, at_us: np.ndarray, shift_us: np.ndarray) -> np.ndarray:
    """Each ping's position in the other log, or -1."""
    time, keys = pings.time_us, _keys(other.tag, other.time_us)
    after = np.searchsorted(at_us, time).clip(1, len(at_us) - 1)
    before = after - 1
    drifted = np.interp(time, at_us, shift_us).astype(np.int64)
    # Summer time changes the shift in one step, somewhere between two probes.
    is_step = np.abs(np.diff(shift_us)) > _leeway_us(np.diff(at_us))
    leeway_us = _leeway_us(np.minimum(np.abs(time - at_us[before]), np.abs(time - at_us[after])))
    tries = [np.where(is_step[before], shift_us[end], drifted) for end in (before, after)]
    if np.abs(shift_us).max() >= _LEAST_ZONE_S * SECOND_US:
        # A season may hold too few rows for a probe of its own.
        tries += [tries[0] - _HOUR_US, tries[0] + _HOUR_US]
    partner, is_free = np.full(len(time), -1), np.ones(len(keys), bool)
    for tried_us in tries:
        rows = np.flatnonzero(partner < 0)
        nearest, miss_us = _nearest(keys, _keys(pings.tag[rows], time[rows] + tried_us[rows]))
        fits = (miss_us <= leeway_us[rows]) & is_free[nearest]
        partner[rows[fits]], is_free[nearest[fits]] = nearest[fits], False
    return partner


def _merits(log: Log, table: Columns, paired: np.ndarray, n_rows: int) -> dict[str, float]:
    """The reasons to keep a log, the weightiest first."""
    return {
        "has seconds": not table["to_minute"][paired].all(),
        "has the better sensor readings": reading_ranks(table, paired).max(),
        "says that its times are corrected": log.drift_corrected is True,
        "is in a maker's or a network's format": log.format not in _OWN_FORMATS,
        "has more rows of the receiver": n_rows,
        "has the shorter name, as an original usually has": -len(log.name),
    }


def _better(one: dict[str, float], other: dict[str, float]) -> tuple[int, str]:
    for why in one:
        if one[why] != other[why]:
            return int(other[why] > one[why]), why
    return 0, "was read first"


def copy_findings(copies: Iterable[Copy]) -> list[Finding]:
    """One finding for each pair of logs. It is a warning if the choice moves times by hours."""
    by_logs = defaultdict(list)
    for copy in copies:
        by_logs[copy.dropped, copy.kept].append(copy)
    findings = []
    for (dropped, kept), found in sorted(by_logs.items()):
        least_s, most_s = min(c.least_s for c in found), max(c.most_s for c in found)
        is_zone = max(-least_s, most_s) >= _LEAST_ZONE_S
        unit, unit_s = ("h", 3600) if is_zone else ("s", 1)
        shifts = dict.fromkeys(f"{round(s / unit_s, 1):+g}" for s in (least_s, most_s))
        receivers = listed(sorted({copy.receiver for copy in found}))
        message = (
            f"{sum(copy.rows for copy in found):,} row(s) of {receivers}"
            f" repeat those of {kept} with times that differ by {' to '.join(shifts)} {unit}, as "
            f"after {'a change of time zone' if is_zone else 'a correction for drift'}. They count "
            f"as duplicates. That log was kept because it {found[0].why}. To use this one's times, "
            "leave that one out."
        )
        if is_zone:
            message += " One of the two is read in the wrong zone, and so are its other rows."
        severity: Severity = "warning" if is_zone else "info"
        findings.append(Finding(severity, "shifted_copy", message, dropped))
    return findings
