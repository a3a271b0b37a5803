"""Drop duplicates, then flag the detections that no other confirms.

Rows are compared along a track: one tag on one receiver, in time order. Tracks of different tags
never meet, so a large study can be screened a few tags at a time.
"""

import numpy as np
import pyarrow as pa

from telefate.ingest.names import coded, codes_of, filled, fullest, receiver_key
from telefate.study.devices import split_serial

SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US


def screen(table: pa.Table, max_lag_s: float) -> pa.Table:
    """The distinct detections in time order, with `min_lag_s` and `passed`.

    `table` is the logs' tables joined, with `log` to tell them apart.
    """
    table = _one_spelling(table.combine_chunks())
    time = times_us(table)
    tag, place = _tags(table), _places(table)
    hand_held = table["hand_held"].to_numpy()
    # A hand-held receiver is named by its file, and a renamed copy is still a copy.
    n_places = int(place.max(initial=0)) + 2
    track = tag * n_places + np.where(hand_held, n_places - 1, place)
    by_time = np.argsort(time, kind="stable")
    order = by_time[group_order(track[by_time])]
    order = order[~_copies(table, order, track[order], time[order])]

    lag_s = np.empty(len(table))
    lag_s[order] = _nearest_s(track[order], time[order])
    carried = order[hand_held[order]]
    if len(carried):
        units = track[carried] * n_places + _hand_held_units(table["receiver"].take(carried))
        by_unit = group_order(units)
        lag_s[carried[by_unit]] = _nearest_s(units[by_unit], time[carried[by_unit]])

    kept = np.zeros(len(table), bool)
    kept[order] = True
    rows = by_time[kept[by_time]]
    table, lag_s = table.take(rows), lag_s[rows]
    passed = (lag_s <= max_lag_s) | table["confirmed"].to_numpy()
    table = table.append_column("passed", pa.array(passed))
    return table.append_column("min_lag_s", pa.array(lag_s, from_pandas=True))


def times_us(table: pa.Table) -> np.ndarray:
    """Microseconds since 1970."""
    return table["time_utc"].cast(pa.int64()).to_numpy()


def group_order(groups: np.ndarray) -> np.ndarray:
    """A stable argsort of whole numbers, as one plain sort with each row packed below its group."""
    bits = len(groups).bit_length()
    if int(groups.max(initial=0)).bit_length() + bits > 63:
        groups = np.unique(groups, return_inverse=True)[1]
    packed = groups.astype(np.int64) << bits | np.arange(len(groups))
    packed.sort()
    return packed & ((1 << bits) - 1)


def _one_spelling(table: pa.Table) -> pa.Table:
    """A bare tag ID stays bare: which tag it means is for the tag sheet to settle."""
    for column, key in (("transmitter", split_serial), ("receiver", receiver_key)):
        codes, names = codes_of(table[column])
        spelt = coded(codes, fullest(names, key, join_bare=column == "receiver"))
        table = table.set_column(table.schema.get_field_index(column), column, spelt)
    return table


def _tags(table: pa.Table) -> np.ndarray:
    codes, names = codes_of(table["transmitter"])
    codes, names = codes_of(coded(codes, fullest(names, split_serial, join_bare=True)))
    fish = codes_of(table["fish"])[0].astype(np.int64)
    return np.where(filled(table["transmitter"]), codes, len(names) + fish)


def _places(table: pa.Table) -> np.ndarray:
    codes, names = codes_of(table["receiver"])
    return np.where(filled(table["receiver"]), codes, len(names) + codes_of(table["station"])[0])


def _hand_held_units(receivers: pa.ChunkedArray) -> np.ndarray:
    """Tell hand-held receivers apart only where the logs name more than one serial."""
    codes, names = codes_of(receivers)
    serials = sum(bool(receiver_key(names[code])[0]) for code in np.unique(codes))
    return codes if serials > 1 else np.zeros_like(codes)


def _nearest_s(track: np.ndarray, time: np.ndarray) -> np.ndarray:
    gaps_s = np.full(len(time) + 1, np.nan)
    gaps_s[1:-1] = np.where(track[1:] == track[:-1], np.diff(time) / SECOND_US, np.nan)
    return np.fmin(gaps_s[:-1], gaps_s[1:])


def _copies(table: pa.Table, order: np.ndarray, track: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Which rows repeat another. `order` sorts the table by track and time, as the arrays are."""
    copy = np.zeros(len(order), bool)
    to_minute = table["to_minute"].to_numpy()[order]
    if to_minute.any():
        # A spreadsheet cuts seconds off, and other programs round them.
        copy = _near_finer(track, time, to_minute, MINUTE_US // 2, MINUTE_US)

    close = (track[1:] == track[:-1]) & (np.diff(time) < SECOND_US)
    crowded = np.flatnonzero((np.append(close, False) | np.insert(close, 0, False))[: len(order)])
    crowded = crowded[~copy[crowded]]
    track, time = track[crowded], time[crowded]
    facts = table.select(["log", "count", "latitude", "to_minute"]).take(order[crowded])
    repeats = _repeats(facts, track, time)
    for unit_us in (SECOND_US, 1000):
        repeats |= _near_finer(track, time, time % unit_us == 0, unit_us - 1, unit_us)
    copy[crowded] = repeats
    return copy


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


def _repeats(facts: pa.Table, track: np.ndarray, time: np.ndarray) -> np.ndarray:
    """All but the fullest of the rows with one track and time.

    Where seconds were lost, a file's second row of a minute is a second ping, and repeats only
    another file's second row.
    """
    new_instant = (np.diff(track, prepend=-1) != 0) | (np.diff(time, prepend=0) != 0)
    new_log = new_instant | (np.diff(facts["log"].to_numpy(), prepend=-1) != 0)
    position = np.arange(len(time))
    nth = position - np.maximum.accumulate(np.where(new_log, position, 0))
    nth *= facts["to_minute"].to_numpy()
    instant = np.cumsum(new_instant)
    unplaced = np.isnan(facts["latitude"].to_numpy())
    ranked = np.lexsort((unplaced, -facts["count"].to_numpy(), nth, instant))
    repeats = np.zeros(len(time), bool)
    repeats[ranked[1:]] = (np.diff(instant[ranked]) == 0) & (np.diff(nth[ranked]) == 0)
    return repeats
