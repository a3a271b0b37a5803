"""Columns of numbers, coordinates and IDs, as people write them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from telefate.problems import InputError
from telefate.tables.cells import MISSING, TextColumn, as_text, try_cast
from telefate.tables.header import clean_cell

# Dashes, the minus sign and full-width characters as their plain forms.
_PLAIN = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-") | {
    code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)
}
# A number by its decimal mark; the other mark, a space or an apostrophe may group thousands.
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other} '\u2019]\d{{3}})+)"
        rf"([{mark}]\d*)?(e[+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_PART = r"(\d+(?:\.\d*)?|\.\d+)"
_DEGREES = re.compile(
    rf"([nsew]?) ?([+-]?) ?{_PART}(?:(?: ?(?:[°º˚d:]|deg) ?| ){_PART}(?:(?: ?['\u2019\u2032:] ?| )"
    rf"{_PART})?)? ?(?:[°º˚'\u2019\u2032\"\u201d\u2033]{{0,2}}|deg) ?([nsew]?)",
    re.ASCII,
)
# Innovasea's serial numbers run across models, and a model is spelt many ways: VR2W180, VR2W-180.
_MODEL_AND_SERIAL = re.compile(r"(?:vr|hr)\d[a-z\d]*(?:-\d+)?[-_ ]+(\d{6,})")
_GROUPED = re.compile(r"[1-9]\d{0,2}([,. '\u2019])\d{3}(\1\d{3})*", re.ASCII)


class _BadCell(Exception):
    """Carries a cell's place among the distinct spellings, and what is wrong with it."""

    def __init__(self, code: int, problem: str) -> None:
        super().__init__(problem)
        self.code, self.problem = code, problem


def parse_numbers(values: TextColumn, *, source: str, column: str, rows: np.ndarray) -> np.ndarray:
    """Read a column as floats, NaN where empty. It may use a decimal point or a decimal comma.

    A cell such as `1,234` is read as the rest of the column shows, or else is an error.
    """
    text = as_text(values)
    numbers = _plain(text)
    if numbers is None or (_may_hide_thousands(numbers) and _only_three_decimals(text)):
        return _read_distinct(text, _read_numbers, "bad_number", source, column, rows)
    return numbers


def parse_degrees(values: TextColumn, *, source: str, column: str, rows: np.ndarray) -> np.ndarray:
    """Read a column as signed decimal degrees; also takes `27.3 N` and `82°34.5'W`."""
    text = as_text(values)
    numbers = _plain(text)
    if numbers is None:
        return _read_distinct(text, _read_degrees, "bad_position", source, column, rows)
    return numbers


def _plain(text: pa.Array) -> np.ndarray | None:
    numbers = try_cast(text, pa.float64())
    return None if numbers is None or np.isinf(numbers).any() else numbers


def _may_hide_thousands(numbers: np.ndarray) -> bool:
    """Whether these could be like 85, 990 and 1.050, where the point groups thousands."""
    whole = numbers == np.rint(numbers)
    return bool((whole & (numbers >= 100)).any() and not (numbers >= 1000).any())


def _only_three_decimals(text: pa.Array) -> bool:
    pointed = text.filter(pc.match_substring(text, "."))
    return bool(pc.all(pc.match_substring_regex(pointed, r"\.\d{3}$")).as_py())


def _read_distinct(
    text: pa.Array,
    read: Callable[[list[str]], list[float]],
    check: str,
    source: str,
    column: str,
    rows: np.ndarray,
) -> np.ndarray:
    coded = pc.dictionary_encode(text.fill_null(""))
    codes, spellings = coded.indices.to_numpy(), coded.dictionary.to_pylist()
    cells = [clean_cell(spelling).translate(_PLAIN).lower() for spelling in spellings]
    try:
        return np.array(read(["" if cell in MISSING else cell for cell in cells]))[codes]
    except _BadCell as bad:
        code, problem = bad.code, bad.problem
        row = np.asarray(rows)[(codes == code).argmax()]
        raise InputError(
            f"{spellings[code]!r} {problem}", check=check, file=source, row=row, column=column
        ) from None


def _read_numbers(cells: list[str]) -> list[float]:
    options = [_number_readings(cell) for cell in cells]
    marks = {mark for option in options if len(option) == 1 for mark in option}
    if not marks and not _points_among_hundreds(cells):
        marks = {"."} if not any("," in cell for cell in cells) else set()
    numbers = []
    for code, option in enumerate(options):
        if not option:
            raise _BadCell(code, "is not a number. Correct it, or leave the cell empty.")
        if len(marks) == 1 and marks <= option.keys():
            option = {mark: option[mark] for mark in marks}
        if cells[code] and len(set(option.values())) > 1:
            low, high = sorted(option.values())
            raise _BadCell(
                code,
                f"is ambiguous: it could be {low:g} or {high:g}. Write the column without "
                "thousands separators, or with a different number of decimals.",
            )
        numbers.append(next(iter(option.values())))
    return numbers


def _points_among_hundreds(cells: list[str]) -> bool:
    return max((len(cell) for cell in cells if cell.isdecimal()), default=0) == 3


def _number_readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that fits it."""
    if not cell:
        return dict.fromkeys(_NUMBER, np.nan)
    values = {
        mark: float(re.sub(rf"[^\de+{mark}-]", "", cell).replace(",", "."))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(cell)
    }
    return {mark: value for mark, value in values.items() if np.isfinite(value)}


def _read_degrees(cells: list[str]) -> list[float]:
    degrees = []
    for code, cell in enumerate(cells):
        value = _angle(cell.replace(",", ".")) if cell else np.nan
        if value is None:
            raise _BadCell(
                code, "is not a coordinate. Write it in degrees, as -82.575 or 82.575 W."
            )
        degrees.append(value)
    return degrees


def _angle(cell: str) -> float | None:
    if re.fullmatch(r"[+-]?\d(\.\d+)?e[+-]\d\d?", cell, re.ASCII):
        return float(cell)
    match = _DEGREES.fullmatch(cell)
    if not match:
        return None
    before, sign, *written, after = match.groups()
    parts = [float(part) for part in written if part]
    if (before and after) or (sign == "-" and before + after in ("n", "e")):
        return None
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return None
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if sign == "-" or before + after in ("s", "w") else size


def id_key(text: str) -> str:
    """What an ID's spellings share: `12345.0` or `12,345` is `12345`, `f01` is `F01`.

    `007` and `7` share a key too. Where a list may hold both, look IDs up with `match_ids`.
    """
    key = _strict_key(text)
    return key.lstrip("0") or "0" if key.isdecimal() else key


def _strict_key(text: str) -> str:
    key = clean_cell(text).translate(_PLAIN).casefold()
    if _GROUPED.fullmatch(key):  # a spreadsheet's number format
        return re.sub(r"\D", "", key)
    return re.sub(r"^(\d+)[.,]0+$", r"\1", key)


@lru_cache(maxsize=1 << 14)
def split_serial(name: str) -> tuple[str, str]:
    """A model or code space, perhaps empty, and a serial: `A69-1601-07` is (a69-1601, 7)."""
    if innovasea := _MODEL_AND_SERIAL.fullmatch(id_key(name)):
        return "vr", id_key(innovasea[1])
    match = re.fullmatch(r"(.+?)[-_ ]+(\d+)", id_key(name))
    if not match:
        return "", id_key(name)
    # Thelma's logs add the frequency to a protocol, and tag tables leave the usual one out.
    return re.sub("[_ ]", "-", match[1]).removesuffix("-69khz"), id_key(match[2])


def first_spellings(ids: Iterable[str]) -> list[str]:
    """Each ID as it was first written. `7` and `007` stay apart."""
    seen: dict[str, str] = {}
    return [seen.setdefault(_strict_key(name), name) for name in ids]


def match_ids(wanted: Iterable[str], known: Iterable[str]) -> list[str | None]:
    """The known ID that each wanted one means; None if there is none, or more than one."""
    forms: list[Callable[[str], str]] = [str, _strict_key, id_key]
    index = defaultdict(set)
    for name in known:
        for form in forms:
            index[form, form(name)].add(name)

    def match(name: str) -> str | None:
        found = next(filter(None, (index.get((form, form(name))) for form in forms)), set())
        return next(iter(found)) if len(found) == 1 else None

    return [match(name) for name in wanted]
