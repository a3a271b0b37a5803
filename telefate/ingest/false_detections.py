"""Drop duplicates, then flag the detections that no other confirms.

Rows are compared along a track: one tag on one receiver, in time order. Tracks of different tags
never meet, so a large study is screened a few tags at a time.
"""

from collections.abc import Sequence

import numpy as np

from telefate.ingest.logs.columns import CodedText, Columns, coded, take
from telefate.ingest.logs.log import RAW_UNIT
from telefate.ingest.names import fullest
from telefate.tables.arrays import in_threads
from telefate.tables.values import split_serial

SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
# Shares of about this size keep every core busy, and reuse one another's memory.
SHARE_ROWS = 700_000
MAX_SHARES = 16


def screen(table: Columns, max_lag_s: float, listed_receivers: Sequence[str] = ()) -> Columns:
    """The distinct detections in time order, with `min_lag_s` and `passed`.

    `table` is the logs' columns joined, with `log` to tell them apart. `listed_receivers` are
    other receivers that a bare serial could mean.
    """
    # A bare tag ID stays bare: which tag it means is for the tag sheet to settle.
    table = table | {
        "transmitter": _one_spelling(table["transmitter"], join_bare=False),
        "receiver": _one_spelling(table["receiver"], listed_receivers, join_bare=True),
    }
    if (table["time_us"][1:] < table["time_us"][:-1]).any():
        table = take(table, np.argsort(table["time_us"], kind="stable"))
    tag = _either(_one_spelling(table["transmitter"], join_bare=True), table["fish"])
    kept, lag_s = _follow_tracks(table, tag)
    rows, receivers = np.flatnonzero(table["hand_held"] & kept), table["receiver"]
    order, track = sort_groups(
        tag[rows].astype(np.int64) * len(receivers.names) + _hand_held_units(receivers, rows)
    )
    lag_s[rows[order]] = _nearest_s(track, table["time_us"][rows[order]])
    passed = (lag_s <= max_lag_s) | table["confirmed"]
    return take(table | {"passed": passed, "min_lag_s": lag_s}, kept)


def sort_groups(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A stable argsort of whole numbers, and a number for each sorted row's group.

    It takes one plain sort, with each row packed below its group.
    """
    bits = len(groups).bit_length()
    if int(groups.max(initial=0)).bit_length() + bits > 63:
        groups = np.unique(groups, return_inverse=True)[1]
    packed = np.left_shift(groups, bits, dtype=np.int64)
    order = np.arange(len(groups))
    packed |= order
    packed.sort()
    np.bitwise_and(packed, (1 << bits) - 1, out=order)
    packed >>= bits
    return order, packed


def _one_spelling(column: CodedText, others: Sequence[str] = (), *, join_bare: bool) -> CodedText:
    names = fullest([*column.names, *others], join_bare=join_bare)
    return coded(column.codes, names[: len(column.names)])


def _either(names: CodedText, fallback: CodedText) -> np.ndarray:
    """A code for each row's name or, where it lacks one, for its fallback."""
    filled = names.filled
    return (
        names.codes
        if filled.all()
        else np.where(filled, names.codes, len(names.names) + fallback.codes)
    )


def _follow_tracks(table: Columns, tag: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are not copies, and the lag of each of those. The table is in time order."""
    place = _either(table["receiver"], table["station"])
    n_places = int(place.max(initial=0)) + 2
    if table["hand_held"].any():
        # A hand-held receiver is named by its file, and a renamed copy is still a copy.
        place = np.where(table["hand_held"], n_places - 1, place)
    n_shares = min(len(tag) // SHARE_ROWS + 1, MAX_SHARES)
    share_of = tag.astype(np.uint8) % n_shares
    kept, lag_s = np.ones(len(tag), bool), np.empty(len(tag))

    def follow(share: int) -> None:
        rows = np.flatnonzero(share_of == share)
        order, track = sort_groups(tag[rows].astype(np.int64) * n_places + place[rows])
        rows, time = rows[order], table["time_us"][rows][order]
        if (copy := _copies(table, rows, track, time)).any():
            kept[rows[copy]] = False
            rows, track, time = rows[~copy], track[~copy], time[~copy]
        lag_s[rows] = _nearest_s(track, time)

    in_threads(follow, range(n_shares))
    return kept, lag_s


def _hand_held_units(receivers: CodedText, rows: np.ndarray) -> np.ndarray:
    """Tell hand-held receivers apart only where the logs name more than one serial."""
    codes = receivers.codes[rows]
    serials = sum(bool(split_serial(receivers.names[code])[0]) for code in np.unique(codes))
    return codes if serials > 1 else np.zeros_like(codes)


def _nearest_s(track: np.ndarray, time: np.ndarray) -> np.ndarray:
    gaps_s = np.full(len(time) + 1, np.nan)
    np.subtract(time[1:], time[:-1], out=gaps_s[1:-1])
    gaps_s[1:-1][track[1:] != track[:-1]] = np.nan
    gaps_s /= SECOND_US
    return np.fmin(gaps_s[:-1], gaps_s[1:])


def _copies(table: Columns, order: np.ndarray, track: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Which rows repeat another. `order` lists rows by track and time, as the arrays do."""
    copy = np.zeros(len(order), bool)
    if table["to_minute"].any():
        # A spreadsheet cuts seconds off, and other programs round them.
        copy = _near_finer(track, time, table["to_minute"][order], MINUTE_US // 2, MINUTE_US)

    close = (track[1:] == track[:-1]) & (np.diff(time) < SECOND_US)
    crowded = np.flatnonzero((np.append(close, False) | np.insert(close, 0, False))[: len(order)])
    crowded = crowded[~copy[crowded]]
    track, time = track[crowded], time[crowded]
    facts = {
        name: table[name][order[crowded]] for name in ("log", "count", "latitude", "to_minute")
    }
    facts["reading"] = reading_ranks(table, order[crowded])
    repeats = _repeats(facts, track, time)
    for unit_us in (SECOND_US, 1000):
        repeats |= _near_finer(track, time, time % unit_us == 0, unit_us - 1, unit_us)
    copy[crowded] = repeats
    return copy


def reading_ranks(table: Columns, rows: np.ndarray) -> np.ndarray:
    """A calibrated reading beats a raw one, and either beats none."""
    unit = table["sensor_unit"]
    is_raw = np.array([name.upper() == RAW_UNIT for name in unit.names])[unit.codes[rows]]
    ranks = ~np.isnan(table["sensor_value"][rows]) * (2 - is_raw)
    return ranks + ~np.isnan(table["mortality"][rows])


def _near_finer(
    track: np.ndarray, time: np.ndarray, coarse: np.ndarray, before_us: int, after_us: int
) -> np.ndarray:
    """The coarse rows that have a finer one of their track in [time - before, time + after)."""
    near = np.zeros(len(time), bool)
    fine, rows = np.flatnonzero(~coarse), np.flatnonzero(coarse)
    if len(fine):
        following = np.searchsorted(fine, rows)
        for step in (-1, 0):
            other = fine[np.clip(following + step, 0, len(fine) - 1)]
            gap = time[other] - time[rows]
            near[rows] |= (track[other] == track[rows]) & (gap >= -before_us) & (gap < after_us)
    return near


def _repeats(facts: Columns, track: np.ndarray, time: np.ndarray) -> np.ndarray:
    """All but the fullest of the rows with one track and time.

    Where seconds were lost, a file's second row of a minute is a second ping, and repeats only
    another file's second row.
    """
    new_instant = (np.diff(track, prepend=-1) != 0) | (np.diff(time, prepend=0) != 0)
    new_log = new_instant | (np.diff(facts["log"], prepend=-1) != 0)
    position = np.arange(len(time))
    nth = position - np.maximum.accumulate(np.where(new_log, position, 0))
    nth *= facts["to_minute"]
    instant = np.cumsum(new_instant)
    unplaced = np.isnan(facts["latitude"])
    ranked = np.lexsort((-facts["reading"], unplaced, -facts["count"], nth, instant))
    repeats = np.zeros(len(time), bool)
    repeats[ranked[1:]] = (np.diff(instant[ranked]) == 0) & (np.diff(nth[ranked]) == 0)
    return repeats
