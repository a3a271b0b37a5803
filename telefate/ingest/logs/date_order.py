"""Whether one log's dates give the day or the month first, judged by the log itself.

Downloads come from several computers, so one `date_order` for all of them is only a default.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from telefate.problems import Finding, Severity, in_words
from telefate.tables.days import ORDER_NAMES

# The distinct days of a log, in the order of their first rows, under each order that fits them.
Readings = dict[str, list[date]]

_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)([-._ ]?)(\d\d)\2(\d\d)(?!\d)")
_DOTTED = re.compile(r"\d\d?\. ?\d\d?\. ?\d{2,4}\.?")
_GRACE = timedelta(days=1)  # for time zones
_FEWEST_DAYS = 3  # any two days are in order, forwards or backwards
_FEWEST_TYPED_DAYS = 6  # a typed table need not be sorted, and a few days may be so by chance


class _Clue(NamedTuple):
    """Evidence for one order. Only a `strong` clue outweighs the study's `date_order`."""

    order: str
    reason: str
    strong: bool = True


@dataclass
class DateOrderJudge:
    """Chooses the order for one log, and says why in `findings`.

    `default` is the order set for all logs, and `habit` the one that the format usually has. A
    `typed` table may have been written by hand.
    """

    file: str
    default: str | None = None
    habit: str | None = None
    study_days: tuple[date, date] | None = None
    typed: bool = False
    in_study: bool = False
    findings: list[Finding] = field(default_factory=list)
    asked_study_days: bool = False

    def __call__(self, texts: list[str], readings: Readings) -> str | None:
        """The order, or None if nothing settles it."""
        if len({tuple(days) for days in readings.values()}) == 1:
            only = self.default if self.default in readings else next(iter(readings))
            if self.default not in (None, only):
                severity: Severity = "warning" if self.typed else "info"
                self._say(severity, only, texts, readings, ["no other order fits them all"])
            return only
        order, reasons, doubts = self._weigh(list(self._clues(texts, readings)), readings)
        if order and (reasons or doubts):
            self._say("warning", order, texts, readings, reasons, doubts)
        return order

    def advice(self, order: str) -> str:
        """How to set the order of this file alone."""
        if not self.in_study:
            return f"read the file by itself with the date order {order}"
        return (
            f'add [[downloads.mapping]] to study.toml, with only files = "{self.file}" and '
            f'date_order = "{order}"'
        )

    def _weigh(
        self, clues: list[_Clue], readings: Readings
    ) -> tuple[str | None, list[str], list[str]]:
        """The order; the reasons for it, unless the user chose it; and the reasons against."""
        strong, all_told = {c.order for c in clues if c.strong}, {c.order for c in clues}
        default = self.default if self.default in readings else None
        # Without a study, no setting is for one file alone, so the user's word is final.
        if len(strong) == 1 and (self.in_study or default is None):
            (order,) = strong
        elif default:
            order = default
        elif len(all_told) == 1 and not self.habit:
            (order,) = all_told
        elif self.habit in readings and not strong:
            order = self.habit
        else:
            return None, [], []
        reasons = [clue.reason for clue in clues if clue.order == order]
        doubts = [
            f"with the {ORDER_NAMES[clue.order]}, {clue.reason}"
            for clue in clues
            if clue.order != order and not (order in strong and not clue.strong)
        ]
        if self.habit not in (None, order) and not reasons:
            doubts.append(f"this format usually has the {ORDER_NAMES[self.habit or '']}")
        if order == default:
            return order, [], doubts
        return order, reasons or ["that is usual in this format"], doubts

    def _clues(self, texts: list[str], readings: Readings) -> Iterator[_Clue]:
        today, named = date.today(), _dates_in(self.file.rpartition("/")[2])
        fewest = _FEWEST_TYPED_DAYS if self.typed else _FEWEST_DAYS

        def near_named(days: list[date]) -> bool:
            ends = min(days), max(days)
            return any(abs(day - end) <= _GRACE for day in named for end in ends)

        def fitting(test: Callable[[list[date]], bool]) -> list[str]:
            orders = [order for order, days in readings.items() if test(days)]
            return orders if len(orders) == 1 else []

        for order in fitting(lambda days: max(days) <= today + _GRACE):
            yield _Clue(order, "none is then in the future")
        for order in fitting(near_named):
            yield _Clue(order, "they then agree with the date in the file's name")
        for order in fitting(_in_time_order):
            n_days = len(set(readings[order]))
            yield _Clue(order, "the rows are then in time order", strong=n_days >= fewest)
        if "dmy" in readings and all(map(_DOTTED.fullmatch, texts)):
            yield _Clue("dmy", "dates with dots are nearly always written so")
        if self.study_days:
            self.asked_study_days = True
            start, end = self.study_days
            # Range tests before a study, and pings after it, are common: this proves little.
            for order in fitting(lambda days: start <= min(days) and max(days) <= end + _GRACE):
                yield _Clue(order, "they then lie within the study", strong=False)

    def _say(
        self,
        severity: Severity,
        order: str,
        texts: list[str],
        readings: Readings,
        reasons: list[str],
        doubts: Sequence[str] = (),
    ) -> None:
        days = readings[order]
        shown = next((n for n, day in enumerate(days) if day.day != day.month), 0)
        why = f"since {in_words(reasons)}" if reasons else "as the date order that you set says"
        if reasons and self.default:
            why += f", though the date order for all logs is {self.default}"
        message = (
            f"Its dates were read with the {ORDER_NAMES[order]} ({texts[shown]} is "
            f"{days[shown]}), {why}."
        )
        if doubts:
            message += f" But {'; and '.join(doubts)}."
        if others := [other for other in readings if other != order]:
            message += f" If that is wrong, {self.advice(others[0])}."
            if self.in_study:
                message += f' If it is right, "{order}" there ends this warning.'
        self.findings.append(Finding(severity, "date_order_chosen", message, self.file))


def _in_time_order(days: list[date]) -> bool:
    """Whether the days run forwards, or backwards as a hand-held receiver lists them."""
    distinct = list(dict.fromkeys(days))
    return len({later > earlier for earlier, later in pairwise(distinct)}) < 2


def _dates_in(name: str) -> list[date]:
    """The dates that a file's name gives with the year first, as downloads' names do."""
    dates = []
    for year, _, month, day in _DATE_IN_NAME.findall(name):
        with suppress(ValueError):
            dates.append(date(int(year), int(month), int(day)))
    return dates
