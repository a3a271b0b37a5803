"""The date part of a time. A column has few distinct days, however many rows."""

import re
from datetime import date

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b( of\b)?")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?", re.ASCII)
ORDERS = ("dmy", "mdy", "ymd")


def readings(text: str, date_order: str | None) -> dict[str, date]:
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


def has_short_year(text: str) -> bool:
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
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None
