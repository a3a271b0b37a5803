"""What sensor tags and mortality signals said, summed up for each run of detections."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from telefate.ingest.logs.columns import CodedText, Columns
from telefate.ingest.logs.log import TYPE_UNIT
from telefate.ingest.logs.readings import is_raw_unit
from telefate.study.log_settings import Sensor
from telefate.study.sensor_units import UNITS, scale_of
from telefate.study.study import Study
from telefate.tables.values import split_serial

# Depth is in metres, acceleration in m/s², and the signal is 1 when on and 0 when off.
KINDS = ("depth", "acceleration", "signal")
# How the summaries of a residence's parts are joined. `step` is the mean change between readings.
_JOINS = {"n": np.add, "low": np.fmin, "high": np.fmax, "step": np.fmax}
SUMMARIES = {f"{kind}_{part}": join for kind in KINDS for part, join in _JOINS.items()}


def readings_of(
    table: Columns, rows: np.ndarray, tag: np.ndarray, study: Study
) -> dict[str, np.ndarray]:
    """These rows' readings, for each kind that any of them has; NaN where a row has none.

    `tag` is the position in `study.tags` of each row of the table.
    """
    readings, downloads = {}, study.settings.downloads
    if _has_any(table["mortality"]):
        readings["signal"] = table["mortality"][rows]
    if downloads.use_sensors and _has_any(table["sensor_value"]):
        value, unit = table["sensor_value"][rows], table["sensor_unit"]
        for kind in UNITS:
            scales = np.array([scale_of(name, kind) for name in unit.names])
            readings[kind] = value * scales[unit.codes[rows]]
        is_raw = unit.spread([takes_table_slope(name) for name in unit.names], bool)[rows]
        stated, own = study.transmitters.reindex(study.tags["transmitter"]), tag[rows]
        kinds = np.where(is_raw, pd.Index(UNITS).get_indexer(stated["kind"])[own], -1)
        slope, intercept = (stated[name].to_numpy(float)[own] for name in ("slope", "intercept"))
        for sensor in downloads.sensor:
            is_read = unit.spread([reads_unit(sensor, name) for name in unit.names], bool)[rows]
            named = is_read & _sent_by(table["transmitter"], sensor.transmitters)[rows]
            kinds[named] = list(UNITS).index(sensor.kind)
            slope[named], intercept[named] = sensor.slope, sensor.intercept
        for number, kind in enumerate(UNITS):
            np.copyto(readings[kind], intercept + slope * value, where=kinds == number)
    return {kind: values for kind, values in readings.items() if _has_any(values)}


def reads_unit(sensor: Sensor, unit: str) -> bool:
    """Whether the user's calibration is for readings that have this in place of a unit."""
    return unit.lower() == (TYPE_UNIT + sensor.type).lower() if sensor.type else is_raw_unit(unit)


def takes_table_slope(unit: str) -> bool:
    """A code that sends several types of reading cannot take the tag table's one slope."""
    return is_raw_unit(unit) and not unit.startswith(TYPE_UNIT)


def kind_of_unit(unit: str) -> str:
    """What readings in this unit measure; empty if it is none of ours."""
    return next((kind for kind in UNITS if scale_of(unit, kind) > 0), "")


def is_named(code: str, patterns: Sequence[str]) -> bool:
    """Whether a tag is among these codes, bare IDs and globs."""
    spellings = (code.lower(), split_serial(code)[1])
    return any(
        fnmatchcase(spelling, pattern.lower()) for spelling in spellings for pattern in patterns
    )


def _has_any(values: np.ndarray) -> bool:
    return not np.isnan(values[:1] if values.strides == (0,) else values).all()


def _sent_by(codes: CodedText, patterns: Sequence[str]) -> np.ndarray:
    return codes.spread([is_named(code, patterns) for code in codes.names], bool)


def summarise(
    readings: dict[str, np.ndarray], order: np.ndarray, starts: np.ndarray
) -> dict[str, np.ndarray]:
    """The `SUMMARIES` of each run. `order` lists the rows by run and time.

    From five readings up, the highest and lowest tenth are left out, as they may be corrupt.
    """
    columns = {}
    for kind, values in readings.items():
        rows = np.flatnonzero(~np.isnan(values[order]))
        run, values = np.searchsorted(starts, rows, "right") - 1, values[order[rows]]
        n = np.bincount(run, minlength=len(starts))
        ranked, read = values[np.lexsort((values, run))], n > 0
        after, trim = np.cumsum(n)[read], (n[read] + 5) // 10
        low, high = np.full((2, len(starts)), np.nan)
        low[read], high[read] = ranked[after - n[read] + trim], ranked[after - 1 - trim]
        steps = np.abs(np.diff(values.clip(low[run], high[run]))) * (np.diff(run) == 0)
        step = np.bincount(run[1:], steps, len(starts)) / np.maximum(n - 1, 1)
        for part, column in zip(_JOINS, (n, low, high, step), strict=True):
            columns[f"{kind}_{part}"] = column.astype(np.float32)
    return columns


def join_summaries(
    parts: dict[str, np.ndarray], order: np.ndarray, starts: np.ndarray
) -> dict[str, np.ndarray]:
    """Join those of the `SUMMARIES` that the parts have. A part with no reading may hold NaN."""
    return {
        name: join.reduceat((np.nan_to_num(part) if join is np.add else part)[order], starts)
        for name, join in SUMMARIES.items()
        if (part := parts.get(name)) is not None
    }
