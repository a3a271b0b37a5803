"""Tell which rows name the same receiver or transmitter."""

import re

import pandas as pd

from telefate.study.table import Table
from telefate.tables.values import id_key

# Innovasea's serial numbers run across models, and a model is spelt many ways: VR2W180, VR2W-180.
_MODEL_AND_SERIAL = re.compile(r"(?:vr|hr)\d[a-z\d]*(?:-\d+)?[-_ ]+(\d{6,})")


def split_serial(name: str) -> tuple[str, str]:
    """A model or code space, perhaps empty, and a serial: `A69-1601-07` is (a69-1601, 7)."""
    if innovasea := _MODEL_AND_SERIAL.fullmatch(id_key(name)):
        return "vr", id_key(innovasea[1])
    match = re.fullmatch(r"(.+?)[-_ ]+(\d+)", id_key(name))
    return (re.sub("[_ ]", "-", match[1]), id_key(match[2])) if match else ("", id_key(name))


def device_keys(names: pd.Series, table: Table, column: str) -> list[str]:
    """One key per device. A bare serial is the one device here with that serial."""
    parts = [split_serial(name) for name in names]
    prefixes: dict[str, dict[str, str]] = {}
    for (prefix, serial), name in zip(parts, names, strict=True):
        if prefix:
            prefixes.setdefault(serial, {})[prefix] = name
    keys = []
    for row, (prefix, serial) in zip(names.index, parts, strict=True):
        options = prefixes.get(serial, {})
        if not prefix and len(options) > 1:
            meanings = " or ".join(options.values())
            raise table.error(row, column, f"could be {meanings}. Write it in full.")
        keys.append(f"{prefix or next(iter(options), '')}-{serial}")
    return keys
