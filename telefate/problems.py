"""What is wrong with an input, as data: a `Finding`, raised in an `InputError` or listed.

Code tells problems apart by `check`, and places them by `file`, `row`, `setting` and `column`.
A message is for people alone.
"""

import re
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
    file : a path, or the name of the argument that held a table.
    row : as a spreadsheet counts them, from 1; in a settings file, the line.
    setting : the section or key of a settings file, such as ``[study] step``.
    column : as the user's table spells it.
    """

    severity: Severity
    check: str
    message: str
    file: str = ""
    row: int | None = None
    setting: str = ""
    column: str = ""

    @classmethod
    def of_error(cls, text: str, check: str) -> "Finding":
        """An error's message as a finding, with the file and row that it starts with."""
        start = re.match(r"(.+?)(?:, (?:rows?|line) (\d+))?(?:, ([^:]*))?: ", text)
        if start is None:
            return cls("error", check, text)
        message = f"{start[3]}: {text[start.end() :]}" if start[3] else text[start.end() :]
        return cls("error", check, message, start[1], int(start[2]) if start[2] else None)

    @property
    def within_row(self) -> str:
        """The message, led by the setting and column, for a table that shows only file and row."""
        return _led_by([self.setting, self.column and f"Column {self.column!r}"], self.message)

    def __str__(self) -> str:
        unit = "line" if self.file.lower().endswith(".toml") else "row"
        row = "" if self.row is None else f"{unit} {self.row}"
        column = self.column and f"column {self.column!r}"
        return _led_by([self.file, row, self.setting, column], self.message)


def _led_by(places: list[str], message: str) -> str:
    place = ", ".join(filter(None, places))
    return f"{place}: {message}" if place else message


class InputError(ValueError):
    """Input that cannot be used. Its text names the file, row, cause and remedy.

    Parameters
    ----------
    message : str
        The cause and the remedy.
    check, file, row, setting, column : optional
        The kind of problem and its place. Each is also an attribute.

    Attributes
    ----------
    findings : list
        Every problem that was found, each with those attributes. The error's own are the first's.

    Examples
    --------
    >>> try:
    ...     telefate.run("no-such-folder")
    ... except telefate.InputError as error:
    ...     print(error.check)
    bad_study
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

    Examples
    --------
    To stop at the first such warning, as a script that runs unattended may want to:

    >>> import warnings
    >>> warnings.simplefilter("error", telefate.TelefateWarning)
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


def in_words(items: list[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, (", ".join(items[:-1]), "".join(items[-1:]))))


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence naming the nearest known word, or all of them if none is near."""
    by_lower = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean {by_lower[nearest[0]]!r}?"
    names = list(by_lower.values())
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."
