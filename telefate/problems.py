"""What is wrong with an input, as data: a `Finding`, raised in an `InputError` or listed.

Code tells problems apart by `check`, and places them by `file`, `row`, `setting` and `column`.
A message is for people alone.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Literal, Self

Severity = Literal["error", "warning", "info"]
UNNAMED_CHECK = "bad_input"


@dataclass(frozen=True)
class Finding:
    """One problem or remark, and where it is.

    Attributes
    ----------
    check : the kind of problem, such as ``bad_date``.
    message : the cause and the remedy, without the place.
    file : a path, the name of the argument that held a table, or a cluster's address.
    row : as a spreadsheet counts them, from 1; in a settings file, the line.
    setting : the section or key of a settings file, such as ``[study] step``; in a map, the
        feature.
    column : as the user's table spells it.
    other_row : the second of two rows that disagree.
    excusable_under : the section of study.toml whose `bad_rows` may excuse this error. It is
        empty if leaving rows out is no cure, as when the order of day and month is in doubt.
    fish_share : the share of the study's fish that this drops or may mislabel, where known.
    """

    severity: Severity
    check: str
    message: str
    file: str = ""
    row: int | None = None
    setting: str = ""
    column: str = ""
    other_row: int | None = None
    excusable_under: str = ""
    fish_share: float = 0.0

    @property
    def rows(self) -> tuple[int, ...]:
        return tuple(row for row in (self.row, self.other_row) if row is not None)

    @property
    def within_row(self) -> str:
        """The message and the rest of its place, for a table that shows only file and row."""
        pair = "" if self.other_row is None else f"Rows {self.row} and {self.other_row}"
        column = self.column and f"Column {self.column!r}"
        return _led_by([pair, self.setting, column], self.message)

    def __str__(self) -> str:
        unit = "line" if self.file.lower().endswith(".toml") else "row"
        rows = "" if self.row is None else f"{unit} {self.row}"
        if self.other_row is not None:
            rows = f"{unit}s {self.row} and {self.other_row}"
        column = self.column and f"column {self.column!r}"
        return _led_by([self.file, rows, self.setting, column], self.message)


def _led_by(places: list[str], message: str) -> str:
    place = ", ".join(filter(None, places))
    return f"{place}: {message}" if place else message


class InputError(ValueError):
    """Input that cannot be used. Its text names the file, row, cause and remedy.

    Parameters
    ----------
    message : str
        The cause and the remedy.
    check : str, optional
        The kind of problem, such as ``bad_date``.
    file : str or Path, optional
        The file at fault, or the name of the argument that held the table.
    row : int, optional
        Its row, as a spreadsheet counts them; in a settings file, the line.
    setting : str, optional
        The section or key at fault, such as ``[study] step``.
    column : str, optional
        The column, as the file spells it.

    Attributes
    ----------
    message, check, file, row, setting, column
        As above, for the first problem. A place that does not apply is empty; a row is None.
    findings : list
        Every problem that was found, each with those attributes.

    Notes
    -----
    Tell errors apart by `check`, since the wording of a message may change. It can be more
    exact than the name that `telefate.check` lists: a log whose times state no zone raises
    ``no_timezone``, and is listed as ``unreadable_log``. An `InputError` is a `ValueError`.

    References
    ----------
    The manual, docs/checks.md.

    Examples
    --------
    >>> try:
    ...     telefate.run("no-such-folder")
    ... except telefate.InputError as error:
    ...     print(error.check, error.file)
    bad_study no-such-folder
    """

    def __init__(
        self,
        message: str = "",
        *,
        check: str = UNNAMED_CHECK,
        file: str | Path = "",
        row: int | None = None,
        setting: str = "",
        column: str = "",
    ) -> None:
        row = None if row is None else int(row)
        self.findings = [Finding("error", check, message, str(file), row, setting, column)]
        super().__init__(str(self.findings[0]))

    @classmethod
    def of(cls, findings: Iterable[Finding]) -> Self:
        """One error that tells of several problems, a line each."""
        findings = list(findings)
        error = cls("\n".join(map(str, findings)))
        error.findings = findings
        return error

    @property
    def message(self) -> str:
        return self.findings[0].message

    @property
    def check(self) -> str:
        return self.findings[0].check

    @property
    def file(self) -> str:
        return self.findings[0].file

    @property
    def row(self) -> int | None:
        return self.findings[0].row

    @property
    def setting(self) -> str:
        return self.findings[0].setting

    @property
    def column(self) -> str:
        return self.findings[0].column


class TelefateWarning(UserWarning):
    """A result was produced, but something about it needs a look.

    Notes
    -----
    It tells of rows that were set aside, files that were not read, anything that was assumed,
    and estimates that may mislead. Python shows a repeated warning only once; a study's
    checks.csv lists them all.

    References
    ----------
    The manual, docs/checks.md.

    Examples
    --------
    To stop at the first such warning, as a script that runs unattended may want to:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", telefate.TelefateWarning)
    ...     try:
    ...         warnings.warn("3 row(s) were set aside.", telefate.TelefateWarning)
    ...     except telefate.TelefateWarning as warning:
    ...         print("Stopped:", warning)
    Stopped: 3 row(s) were set aside.
    """


@contextmanager
def located(file: str | Path = "", setting: str = "", *, check: str = "") -> Iterator[None]:
    """Give the errors raised in here the place and kind that they do not know themselves."""

    def placed(finding: Finding) -> Finding:
        if check and finding.check == UNNAMED_CHECK:
            finding = replace(finding, check=check)
        if finding.file:
            return finding
        settings = ", ".join(filter(None, (setting, finding.setting)))
        return replace(finding, file=str(file), setting=settings)

    try:
        yield
    except InputError as error:
        raise InputError.of(map(placed, error.findings)) from None


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into a message that says what to try."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot be written ({error.strerror or error}). Close any of its files that are open "
            "in Excel or another program, and check that the disk has room and that you may "
            "write there.",
            check="not_written",
            file=path,
        ) from None


def in_words(items: list[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, (", ".join(items[:-1]), "".join(items[-1:]))))


def listed(names: list[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence naming the nearest known word, or all of them if none is near."""
    by_lower = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean {by_lower[nearest[0]]!r}?"
    names = list(by_lower.values())
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."
