"""A table of visits, each with an arrival and a departure, as the detections that it stands for."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from telefate.ingest.logs.cells import Cells
from telefate.ingest.logs.clock import Clock, read_times
from telefate.ingest.logs.columns import Columns, take
from telefate.ingest.logs.log import Log
from telefate.problems import InputError
from telefate.tables.cells import like

HOUR_US = 3_600_000_000  # a longer gap would end the residence
LONGEST = np.timedelta64(20 * 365, "D")


def visit_times(cells: Cells, clock: Clock, log: Log) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each visit's arrival and length, and whether only its days are known.

    Such a visit runs from noon to noon. One with no departure has no length.
    """
    # As one column, the two settle the order of day and month together.
    n = len(cells.rows)
    both = take(cells.columns, np.tile(np.arange(n), 2))
    both["time"] = pa.chunked_array(
        [*cells.columns["arrival"].chunks, *cells.columns["departure"].chunks]
    )
    label = f"{cells.labels['arrival']} or {cells.labels['departure']}"
    labels = cells.labels | {"time": label}
    doubled = replace(cells, columns=both, labels=labels, rows=np.tile(cells.rows, 2))
    text, times = read_times(doubled, clock, log)
    utc = times.utc + times.date_only * np.timedelta64(12, "h")
    arrival, length = utc[:n], utc[n:] - utc[:n]
    by_day = times.date_only[:n] | times.date_only[n:]
    none = np.timedelta64(0, "us")
    if "date" in cells.columns:  # times of day, on a visit that ran past midnight
        length[(length < none) & ~by_day] += np.timedelta64(1, "D")
        length[~like(cells.columns["departure"], r"\d")] = none
    length[np.isnat(length) | (by_day & (length < none) & (-length <= np.timedelta64(12, "h")))] = 0
    wrong = (length < none) | (length > LONGEST)
    if wrong.any():
        first = int(wrong.argmax())
        error = InputError(
            f"a visit cannot last from {text[first]} to {text[n + first]}. Correct the arrival or "
            "the departure.",
            check="bad_date",
            file=log.name,
            row=cells.rows[first],
            column=label,
        )
        cells.bad.refuse(cells.rows[wrong], error)
    return arrival, length.view(np.int64), by_day


def spread_visits(columns: Columns, length_us: np.ndarray, counted: np.ndarray) -> Columns:
    """A row at each arrival and departure, and evenly between them, at most an hour apart.

    A visit's count is shared among its rows. With too few pings for that, it gets a row for each.
    """
    count = columns["count"].astype(np.int64)
    hourly = -(-length_us // HOUR_US) + 1
    n_rows = np.where(counted, np.minimum(hourly, np.maximum(count, 2)), hourly)
    count = np.maximum(count, n_rows)
    visit = np.repeat(np.arange(len(n_rows)), n_rows)
    step = np.arange(len(visit)) - (np.cumsum(n_rows) - n_rows)[visit]
    rows = take(columns, visit)
    since_us = np.rint(length_us[visit] * (step / np.maximum(n_rows - 1, 1)[visit]))
    each, spare = np.divmod(count, n_rows)
    return rows | {
        "time_us": rows["time_us"] + since_us.astype(np.int64),
        "count": (each[visit] + (step < spare[visit])).astype(np.int32),
        "confirmed": rows["confirmed"] | (n_rows > 1)[visit],
    }
