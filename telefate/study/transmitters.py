"""What the tag tables say of each code: how often it pings, and what its sensor's readings mean.

The columns are only read, so they stay in the table as covariates. No fault in them stops a run.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from telefate.problems import Finding, InputError, listed
from telefate.study.naming import ignored_columns
from telefate.study.sensor_units import kind_and_scale
from telefate.study.study import no_transmitters
from telefate.study.table import Table
from telefate.study.table_formats import key_without_hint, recognise
from telefate.study.tags import codes_in
from telefate.tables.cells import MISSING
from telefate.tables.header import column_key
from telefate.tables.read import read_table
from telefate.tables.values import parse_numbers, split_serial

_OF_TAG = "(?:tag|transmitter)?"
_BOUND = "min|max|low|high"
# A bare `delay` may be the days before a tag starts, so it needs a word or a unit beside it.
_DELAY = re.compile(
    rf"{_OF_TAG}(?P<step>step\d)?(?P<before>{_BOUND}|nominal|nom|mean|average|avg)?(?:imum)?"
    rf"(?:{_OF_TAG}delay|(?P<ping>ping|pulse|burst|transmit|transmission)(?:delay|interval))"
    rf"(?P<after>{_BOUND}|nominal|mean|avg)?(?:imum)?(?P<unit>s|secs?|seconds|mins?|minutes)?"
)
_SENSOR = {
    "slope": re.compile(rf"{_OF_TAG}(sensor)?slope"),
    "intercept": re.compile(rf"{_OF_TAG}(sensor)?intercept"),
    "type": re.compile(rf"{_OF_TAG}sensor(type|kind)?"),
    "unit": re.compile(rf"{_OF_TAG}(sensor)?units?"),
}
# The column of codes in Innovasea's sheet and in ETN's, which have a row for each.
_CODE_KEYS = ("vuetagid", "acoustictagid")
_CALIBRATION = ["kind", "slope", "intercept"]
_OTHER_SENSOR = re.compile(r"t|temp.*|.?c|deg.*|celsius", re.IGNORECASE)


class _Sheet(NamedTuple):
    """A table's cells, and the codes that each row is about."""

    file: str
    cells: pd.DataFrame
    codes: pd.Series
    findings: list[Finding]
    consulted: set[str]

    def text(self, column: str | None) -> pd.Series:
        self.consulted.update(filter(None, [column]))
        cells = self.cells.get(column, pd.Series("", self.cells.index, dtype="str"))
        return cells.mask(cells.str.lower().isin(MISSING), "")

    def warn(self, message: str, row: int | None = None) -> None:
        self.findings.append(Finding("warning", "unused_column", message, self.file, row))


def read_transmitters(table: Table, *, use_sensors: bool) -> pd.DataFrame:
    """`Study.transmitters`. The tag table wins over a sheet that is joined to it."""
    transmitters = no_transmitters()
    for sheet in _sheets(table):
        delay_s, columns = _delays_s(sheet)
        delay_s = delay_s.reindex(sheet.codes.index).groupby(sheet.codes.to_numpy()).max().dropna()
        said = [f"the delay of {len(delay_s):,} code(s) from {listed(columns)}"] * (
            len(delay_s) > 0
        )
        found = delay_s.to_frame("delay_s")
        if use_sensors and len(sensors := _sensors(sheet)):
            found = found.join(sensors, how="outer")
            kinds = " or ".join(sorted(set(sensors["kind"])))
            said.append(
                f"the slope and intercept that turn the raw readings of {len(sensors):,} code(s) "
                f"into {kinds}, unless [[downloads.sensor]] names the code"
            )
        if said:
            table.findings.append(Finding("info", "used", f"Read {'; '.join(said)}.", sheet.file))
            transmitters = transmitters.combine_first(found)
    return transmitters.astype(no_transmitters().dtypes)


def _sheets(table: Table) -> Iterator[_Sheet]:
    codes = table.text("transmitter").map(codes_in).explode().dropna()
    cells = table.cells.drop(columns=ignored_columns(table))
    yield _Sheet(str(table.path), cells, codes, table.findings, table.consulted)
    for path in dict.fromkeys(table.joined):
        for found in recognise(path, table.source.encoding):
            named = [name for name in found.header if key_without_hint(name) in _CODE_KEYS]
            if named and found.table_format.adds:
                cells = read_table(
                    path,
                    expect=found.header,
                    sheet=found.sheet,
                    encoding=table.source.encoding,
                    ragged={},
                )
                theirs = _as_listed(cells[named[0]], codes)
                yield _Sheet(str(path), cells, theirs, table.findings, set())


def _as_listed(theirs: pd.Series, listed_codes: pd.Series) -> pd.Series:
    """The tag table's spellings of a sheet's codes. A bare ID must fit only one."""
    keys = theirs.map(lambda cell: list(map(split_serial, codes_in(cell)))).explode().dropna()
    spellings: dict[tuple[str, str], list[str]] = {}
    for code in listed_codes.unique():
        spellings.setdefault(split_serial(code), []).append(code)
    n_spaces = pd.Series([number for _, number in set(keys)]).value_counts()

    def spelt(key: tuple[str, str]) -> list[str]:
        is_only = key[0] and n_spaces[key[1]] == 1
        return spellings.get(key, []) + (spellings.get(("", key[1]), []) if is_only else [])

    return keys.map(spelt).explode().dropna()


def _numbers(sheet: _Sheet, column: str, text: pd.Series) -> pd.Series:
    try:
        numbers = parse_numbers(text, source="", column=column, rows=text.index.to_numpy())
    except InputError as error:
        fault = error.findings[0]
        sheet.warn(f"Column {column!r} was not used: {fault.message}", fault.row)
        return pd.Series(np.nan, text.index)
    return pd.Series(numbers, text.index)


def _delays_s(sheet: _Sheet) -> tuple[pd.Series, list[str]]:
    """Each row's mean delay in its slowest step, and the columns that gave it."""
    found = {name: m for name in sheet.cells if (m := _DELAY.fullmatch(column_key(name)))}
    has_max = any(match["after"] == "max" for match in found.values())
    steps: dict[str, list[pd.Series]] = {}
    columns = []
    for name, match in found.items():
        if not any(match[part] for part in ("before", "ping", "after", "unit")):
            continue
        # In `delay_min` the word is minutes, unless `delay_max` stands beside it.
        unit = match["unit"] or ("" if has_max else match["after"] or "")
        text = sheet.text(name).str.replace(r"(?i)(?<=\d) ?(s|secs?|seconds)\b", "", regex=True)
        ends = text.str.extract(r"^(.*?\d)(?: ?(?:-|\u2013|to) ?(\d.*))?$")
        low = _numbers(sheet, name, ends[0].fillna(text))
        high = _numbers(sheet, name, ends[1].fillna("")).fillna(low)
        delay_s = (low + high) / 2 * (60 if unit.startswith("min") else 1)
        if (delay_s > 0).any():
            steps.setdefault(match["step"], []).append(delay_s.where(delay_s > 0))
            columns.append(name)
    means = [pd.concat(step, axis="columns").mean(axis="columns") for step in steps.values()]
    if not means:
        return pd.Series(dtype=float), []
    return pd.concat(means, axis="columns").max(axis="columns"), columns


def _sensors(sheet: _Sheet) -> pd.DataFrame:
    """By code: kind, and the slope and intercept in telefate's units."""
    column = {
        ours: next((name for name in sheet.cells if known.fullmatch(key_without_hint(name))), None)
        for ours, known in _SENSOR.items()
    }
    # A `slope` with nothing of sensors beside it is some other fact about the fish.
    if not column["slope"] or not (column["type"] or column["unit"] or column["intercept"]):
        return pd.DataFrame()
    types, units = sheet.text(column["type"]), sheet.text(column["unit"])
    slope = _numbers(sheet, column["slope"], sheet.text(column["slope"]))
    intercept = _numbers(sheet, column["intercept"] or "", sheet.text(column["intercept"]))
    intercept = intercept.mask(sheet.text(column["intercept"]) == "", 0.0)
    rows, unknown = [], []
    for row, code in sheet.codes.items():
        if abs(slope[row]) > 0 and not np.isnan(intercept[row]):
            kind, scale = kind_and_scale(types[row], units[row])
            rows.append((row, code, kind, slope[row] * scale, intercept[row] * scale))
            if not kind and not any(map(_OTHER_SENSOR.fullmatch, (types[row], units[row]))):
                unknown.append(code)
    sensors = pd.DataFrame(rows, columns=["row", "code", *_CALIBRATION])
    distinct = sensors.drop_duplicates(["code", *_CALIBRATION])
    # One slope on a row of two codes may be either's, and two for one code may be either.
    unclear = {
        *sensors["code"][sensors["row"].duplicated(keep=False)],
        *distinct["code"][distinct["code"].duplicated()],
    }
    for codes, cause in (
        (set(unknown), "their sensor's type and unit do not say depth or acceleration"),
        (unclear - set(unknown), "they share a row with another code, or have two slopes"),
    ):
        if codes:
            sheet.warn(
                f"Column {column['slope']!r} was not used for {listed(sorted(codes))}: {cause}. "
                "To use their readings, give them in [[downloads.sensor]]."
            )
    usable = distinct[(distinct["kind"] != "") & ~distinct["code"].isin(unclear)]
    return usable.set_index("code")[_CALIBRATION]
