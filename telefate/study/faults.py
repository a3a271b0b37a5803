"""What is wrong in a study's tables, gathered so that all of it is told at once."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from telefate.problems import Finding, InputError

SHOWN_OF_A_KIND = 20
_ROWS_LISTED = 10
_PLACE = re.compile(r"(?:, rows? (\d+)(?: and (\d+))?)?(?:, column (['\"])(.*?)\3)?: (.*)", re.S)


@dataclass(frozen=True)
class Fault:
    """One wrong cell, row, pair of rows or whole file.

    `setting` names the table whose `bad_rows` may excuse it. It is empty if leaving rows out
    would be no cure, as when the order of day and month is in doubt.
    """

    check: str
    path: Path
    problem: str
    rows: tuple[int, ...] = ()
    column: str = ""
    setting: str = ""

    def __str__(self) -> str:
        rows = f"row{'s' * (len(self.rows) > 1)} {' and '.join(map(str, self.rows))}"
        place = [
            str(self.path),
            rows * bool(self.rows),
            self.column and f"column {self.column!r}",
        ]
        return f"{', '.join(filter(None, place))}: {self.problem}"

    def finding(self) -> Finding:
        if len(self.rows) > 1:
            message = f"Rows {self.rows[0]} and {self.rows[1]}: {self.problem}"
        elif self.column:
            message = f"Column {self.column!r}: {self.problem}"
        else:
            message = self.problem[:1].upper() + self.problem[1:]
        return Finding("error", self.check, message, str(self.path), min(self.rows, default=None))


def fault_of(error: InputError, check: str, *paths: Path) -> Fault:
    """An error as a fault of the one among `paths` that it begins with, or else of the first."""
    text = str(error)
    for path in paths:
        if text.startswith(str(path)) and (place := _PLACE.fullmatch(text, len(str(path)))):
            rows = tuple(int(row) for row in place.group(1, 2) if row)
            return Fault(check, path, place[5], rows, place[4] or "")
    return Fault(check, paths[0], text.removeprefix(f"{paths[0]}, "))


def _by_kind(faults: Iterable[Fault]) -> list[list[Fault]]:
    kinds: dict[tuple[Path, str, str], list[Fault]] = {}
    for fault in dict.fromkeys(faults):
        kinds.setdefault((fault.path, fault.check, fault.column), []).append(fault)
    return [sorted(kind, key=lambda fault: fault.rows) for kind in kinds.values()]


def shortened(faults: Iterable[Fault]) -> list[Fault]:
    """The first few of each kind and a count of the rest. Each table's last names `bad_rows`."""
    shown = []
    for kind in _by_kind(faults):
        shown += kind[:SHOWN_OF_A_KIND]
        if rest := kind[SHOWN_OF_A_KIND:]:
            problem = f"{len(rest):,} more like those above, in {_listed(rest)}."
            shown.append(replace(rest[0], problem=problem, rows=()))
    left = Counter(fault.setting for fault in shown)
    for index, fault in enumerate(shown):
        left[fault.setting] -= 1
        if fault.setting and not left[fault.setting]:
            hint = f' To go on without such rows, set bad_rows = "set_aside" under {fault.setting}.'
            shown[index] = replace(fault, problem=fault.problem + hint)
    return shown


def as_warnings(faults: Iterable[Fault]) -> list[Finding]:
    """One counted warning for each kind of fault that `bad_rows` excuses."""
    warnings = []
    for kind in _by_kind(faults):
        first = kind[0].finding()
        count = len({row for fault in kind for row in fault.rows})
        what = "were set aside"
        if first.check == "overlap":
            what = "overlap, and any time that they give to two places was set aside"
        message = f"{count:,} row(s) {what}, as `bad_rows` allows ({_listed(kind)}). The first: "
        warnings.append(replace(first, severity="warning", message=message + first.message))
    return warnings


def _listed(faults: list[Fault]) -> str:
    rows = sorted({row for fault in faults for row in fault.rows})
    more = ", ..." if len(rows) > _ROWS_LISTED else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:_ROWS_LISTED]))}{more}"
