"""A log's columns of numbers: positions, counts and readings."""

import numpy as np

from telefate.ingest.logs.cells import Cells
from telefate.ingest.logs.columns import Columns, constant
from telefate.ingest.logs.log import Log
from telefate.problems import Finding, InputError
from telefate.tables.arrays import as_strings
from telefate.tables.values import parse_degrees, parse_numbers


def read_position(cells: Cells, by_hand: np.ndarray, log: Log) -> Columns:
    latitude, longitude = (
        read_numbers(cells, ours, log, needed=bool(by_hand.any()))
        for ours in ("latitude", "longitude")
    )
    if np.isnan(latitude).all() and np.isnan(longitude).all():
        return {"latitude": latitude, "longitude": longitude}
    off_earth = (np.abs(latitude) > 90) | (longitude < -180) | (longitude > 360)
    if (wrong := np.flatnonzero(off_earth & by_hand)).size:
        error = InputError(
            f"{latitude[wrong[0]]}, {longitude[wrong[0]]} is not a latitude and a longitude. Give "
            "decimal degrees, and check that the two columns are not swapped.",
            check="bad_position",
            file=log.name,
            row=cells.rows[wrong[0]],
        )
        cells.bad.refuse(cells.rows[wrong], error)
    unset = off_earth | np.isnan(latitude + longitude) | ((latitude == 0) & (longitude == 0))
    if unset.any():
        latitude, longitude = np.where(unset, np.nan, latitude), np.where(unset, np.nan, longitude)
    if (longitude > 180).any():
        longitude = np.where(longitude > 180, longitude - 360, longitude)
    return {"latitude": latitude, "longitude": longitude}


def read_numbers(cells: Cells, ours: str, log: Log, *, needed: bool = False) -> np.ndarray:
    """Parse each distinct cell once. A column that no fate rests on never stops a run."""
    column = cells.names(ours)
    # A cell with no digit, such as "Sensor Fault" or "No Fix", says that there is no value.
    text = [name if any(map(str.isdigit, name)) else "" for name in column.names]
    if not any(text):
        return constant(np.nan, len(column), float)
    first_row = np.zeros(len(text), np.int32)
    first_row[column.codes[::-1]] = cells.rows[::-1]
    text = [cell if row else "" for cell, row in zip(text, first_row, strict=True)]
    parse = parse_degrees if ours in ("latitude", "longitude") else parse_numbers
    label = cells.labels[ours]
    while True:
        try:
            values = parse(as_strings(text), source=log.name, column=label, rows=first_row)
        except InputError as error:
            if not needed:
                message = f"{error} The column was left empty."
                log.findings.append(Finding("warning", "unreadable_column", message, log.name))
                return constant(np.nan, len(column), float)
            code = int(np.argmax(first_row == error.row))
            if not text[code]:
                raise
            cells.bad.refuse(cells.rows[column.codes == code], error)
            text[code] = ""
        else:
            return column.spread(values, float)


def read_counts(cells: Cells, log: Log) -> tuple[np.ndarray, np.ndarray]:
    """Each row's pings, and whether the log gave their number."""
    if "count" not in cells.columns:
        return constant(1, len(cells.rows), np.int32), np.zeros(len(cells.rows), bool)
    count = read_numbers(cells, "count", log, needed=True)
    if (wrong := np.flatnonzero((count < 0) | (count % 1 > 0) | (count >= 2**31))).size:
        error = InputError(
            f"{count[wrong[0]]:g} is not a number of pings. Give a whole number, 0 or more.",
            check="bad_number",
            file=log.name,
            row=cells.rows[wrong[0]],
            column=cells.labels["count"],
        )
        cells.bad.refuse(cells.rows[wrong], error)
        count = np.where(cells.bad.among(cells.rows), np.nan, count)
    return np.nan_to_num(count, nan=1).astype(np.int32), ~np.isnan(count)
