"""The date part of a time. A column has few distinct days, however many rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pyarrow as pa

from telefate.problems import Finding, InputError

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b( of\b)?")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?", re.ASCII)
ORDERS = ("dmy", "mdy", "ymd")
ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# Given the distinct dates as written, and as read in each order that fits: the order, or None.
ChooseOrder = Callable[[list[str], dict[str, list[date]]], str | None]


@dataclass(frozen=True)
class Column:
    """The cells being read, and how to point the user to one."""

    text: pa.Array | pa.ChunkedArray
    source: str
    name: str
    rows: np.ndarray
    setting: str
    findings: list[Finding] = field(default_factory=list)
    choose_order: ChooseOrder | None = None

    def cell(self, index: int) -> str:
        text = self.text[index].as_py()
        return repr(f"{text[:80]}..." if text and len(text) > 80 else text)

    def error(self, index: int, message: str, check: str) -> InputError:
        row = self.rows[index]
        return InputError(message, check=check, file=self.source, row=row, column=self.name)

    def unreadable(self, index: int) -> InputError:
        remedy = "Write it as 2005-06-30 or 2005-06-30 14:05:00."
        return self.error(index, f"{self.cell(index)} is not a date or time. {remedy}", "bad_date")

    def warn(self, index: int, check: str, message: str) -> None:
        self.findings.append(Finding("warning", check, message, self.source, int(self.rows[index])))


def read_days(
    texts: list[str], places: np.ndarray, cells: Column, date_order: str | None
) -> list[date]:
    """The days under the one order of day, month and year that fits the whole column."""
    orders = [date_order] if date_order else list(ORDERS)
    options, witness = [], 0
    for text, place in zip(texts, places, strict=True):
        options.append(_readings(text, date_order))
        fitting = [order for order in orders if order in options[-1]]
        if not options[-1]:
            raise cells.unreadable(place)
        if not fitting:
            reason = (
                f"`date_order` under {cells.setting} says"
                if date_order
                else f"{cells.cell(witness)} in row {cells.rows[witness]} is"
            )
            raise cells.error(
                place,
                f"{cells.cell(place)} is not a date with the {ORDER_NAMES[orders[0]]}, as "
                f"{reason}. Write all the dates in one order, best as 2005-06-30.",
                "mixed_date_order",
            )
        if fitting != orders:
            orders, witness = fitting, place
    if cells.choose_order and not date_order and any(map(_depends_on_order, options)):
        readings = {order: [option[order] for option in options] for order in orders}
        if chosen := cells.choose_order(texts, readings):
            orders = [chosen]
    for option, place in zip(options, places, strict=True):
        if len({option[order] for order in orders}) > 1:
            meanings = " or ".join(f"{option[o]} ({ORDER_NAMES[o]})" for o in orders)
            choices = " or ".join(f'"{order}"' for order in orders)
            remedy = f"Set `date_order` to {choices} under {cells.setting}."
            if not cells.setting:
                remedy = "Write dates as 2021-03-31."
            raise cells.error(
                place,
                f"{cells.cell(place)} is ambiguous: it could be {meanings}, and no other row "
                f"settles which. {remedy}",
                "date_order",
            )
    days = [option[orders[0]] for option in options]
    _warn_of_guesses(texts, days, places, cells, date_order)
    return days


def is_day(text: str, date_order: str | None) -> bool:
    """Whether lower-case text is a date in any order."""
    return bool(_readings(text, date_order))


def full_year(digits: str) -> int:
    """Two-digit years run from 1969 to 2068."""
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= 69 else 2000)


def _depends_on_order(readings: dict[str, date]) -> bool:
    return len({readings.get(order) for order in ORDERS}) > 1


def _warn_of_guesses(
    texts: list[str], days: list[date], places: np.ndarray, cells: Column, date_order: str | None
) -> None:
    # A spreadsheet that expects the other order converts only the dates it can, and swaps them.
    iso = [text == day.isoformat() for text, day in zip(texts, days, strict=True)]
    swappable = [n for n, day in enumerate(days) if iso[n] and day.day != day.month]
    if swappable and not all(iso) and iso == [day.day <= 12 for day in days]:
        message = (
            f"Column {cells.name!r} writes days up to the 12th in one way and later days in "
            f"another. Check that a spreadsheet has not swapped day and month in dates such as "
            f"{cells.cell(places[swappable[0]])}."
        )
        cells.warn(places[swappable[0]], "day_month_swapped", message)
    short = next((n for n, text in enumerate(texts) if _has_short_year(text)), None)
    if short is not None and not date_order:
        remedy = f"set `date_order` under {cells.setting}"
        if not cells.setting:
            remedy = "write dates as 2021-03-31"
        message = (
            f"Column {cells.name!r} has two-digit years: {cells.cell(places[short])} was read as "
            f"{days[short]}. If that is wrong, {remedy}."
        )
        cells.warn(places[short], "two_digit_years", message)


def _readings(text: str, date_order: str | None) -> dict[str, date]:
    """The day that lower-case text means under each order of day, month and year that fits."""
    text = _ORDINAL.sub("", _WEEKDAY.sub("", text)).strip(", ")
    if re.fullmatch(r"(19|20)\d{6}", text, re.ASCII):
        return _whatever_the_order(_day(text[:4], text[4:6], text[6:]))
    numeric = _NUMERIC.fullmatch(text)
    if not numeric:
        return _whatever_the_order(_with_month_name(text, date_order))
    first, mark, second, third = numeric.groups()
    if len(first) == 4:
        return _whatever_the_order(_day(first, second, third))
    days = {"dmy": _day(third, second, first), "mdy": _day(third, first, second)}
    # A short year leads only in yy-mm-dd, unless the user says otherwise.
    if mark == "-" or date_order == "ymd":
        days["ymd"] = _day(first, second, third)
    return {order: day for order, day in days.items() if day}


def _has_short_year(text: str) -> bool:
    """Whether a date gives its year in two digits."""
    return not re.search(r"\d{4}", text)


def _whatever_the_order(day: date | None) -> dict[str, date]:
    return dict.fromkeys(ORDERS, day) if day else {}


def _with_month_name(text: str, date_order: str | None) -> date | None:
    words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"[0-9]+", text)
    if len(words) != 1 or len(numbers) != 2 or len(words[0]) < 3 or ":" in text:
        return None
    months = [n for n, name in enumerate(_MONTHS, start=1) if name.startswith(words[0])]
    year_first = len(numbers[0]) == 4 or (date_order == "ymd" and len(numbers[1]) != 4)
    year, day = numbers if year_first else numbers[::-1]
    return _day(year, str(months[0]), day) if months else None


def _day(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    try:
        return date(full_year(year), int(month), int(day))
    except ValueError:
        return None
