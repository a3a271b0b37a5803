"""Tell which rows name the same receiver or transmitter."""

import pandas as pd

from telefate.study.table import Table
from telefate.tables.values import split_serial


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
            problem = f"could be {meanings}. Write it in full."
            table.refuse(pd.Series(True, [row]), column, problem, "ambiguous_id")
            options = {}
        keys.append(f"{prefix or next(iter(options), '')}-{serial}")
    return keys
