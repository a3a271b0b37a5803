"""A log's sensor readings, each with its unit if the log gives or implies one."""

import re

import numpy as np

from telefate.ingest.logs.cells import Cells
from telefate.ingest.logs.columns import CodedText, Columns, coded, one_name
from telefate.ingest.logs.log import RAW_UNIT, TYPE_UNIT, Log
from telefate.ingest.logs.numbers import read_numbers
from telefate.tables.arrays import as_arrow

# The unit that a maker's slope gives, by the kind of sensor.
_UNIT_OF_TYPE = {"pressure|depth": "m", "temp.*": "°C", "accel.*": "m/s²"}


def read_sensor(cells: Cells, tags: CodedText, log: Log) -> Columns:
    """The value in its own unit, or by the log's slope, or failing those as the tag sent it."""
    value, unit = read_numbers(cells, "sensor_value", log), cells.names("sensor_unit")
    if "sensor_type" in cells.columns and "sensor_unit" not in cells.columns:
        # A type is no unit: Lotek's M is not metres.
        kind = cells.names("sensor_type")
        unit = coded(kind.codes, [name and TYPE_UNIT + name for name in kind.names])
    stated, is_raw = unit, np.zeros(len(value), bool)
    if "sensor_raw" in cells.columns:
        raw = read_numbers(cells, "sensor_raw", log)
        if (is_raw := np.isnan(value) & ~np.isnan(raw)).any():
            value = np.where(is_raw, raw, value)
            if "sensor_unit" in cells.columns or "sensor_type" not in cells.columns:
                unit = unit.or_else(one_name(RAW_UNIT, len(unit)), is_raw)
    if "sensor_slope" in cells.columns:
        slope = read_numbers(cells, "sensor_slope", log)
        intercept = np.nan_to_num(read_numbers(cells, "sensor_intercept", log))
        unitless = stated.spread(list(map(is_raw_unit, stated.names)), bool)
        real_unit = stated.or_else(_units_of_types(cells.names("sensor_type")), unitless)
        known = (is_raw | unitless) & real_unit.filled & ~np.isnan(value + slope) & (slope != 0)
        if known.any():
            value = np.where(known, intercept + slope * value, value)
            unit = unit.or_else(real_unit, known)
            log.usage["calibrated"] = [tags.names[code] for code in np.unique(tags.codes[known])]
            log.remark("Raw readings were converted by the log's own slopes and intercepts.")
    if value.strides != (0,) or not np.isnan(value[0]):
        log.usage["readings"] = _senders(unit, tags, ~np.isnan(value))
    return {"sensor_value": value, "sensor_unit": unit}


def is_raw_unit(unit: str) -> bool:
    """Whether readings with this in place of a unit are as the tag sent them."""
    return unit.upper() in (RAW_UNIT, "") or unit.startswith(TYPE_UNIT)


def _units_of_types(kind: CodedText) -> CodedText:
    def unit_of(name: str) -> str:
        fits = (unit for known, unit in _UNIT_OF_TYPE.items() if re.fullmatch(known, name.lower()))
        return next(fits, "")

    return coded(kind.codes, list(map(unit_of, kind.names)))


def _senders(unit: CodedText, tags: CodedText, has_value: np.ndarray) -> dict[str, list[str]]:
    """The tags that sent readings, by unit."""
    size = len(tags.names)
    pairs = unit.codes[has_value].astype(np.int64) * size + tags.codes[has_value]
    senders: dict[str, list[str]] = {}
    for pair in sorted(as_arrow(pairs).unique().to_pylist()):
        senders.setdefault(unit.names[pair // size], []).append(tags.names[pair % size])
    return senders
