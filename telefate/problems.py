"""What is wrong with an input: errors that stop a run, and findings that do not."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal


class InputError(ValueError):
    """Input that cannot be used. The message names file, row, cause and remedy."""


class TelefateWarning(UserWarning):
    """A result was produced, but something about it needs a look."""


@dataclass(frozen=True)
class Finding:
    """One row of checks.csv. Rows count as a spreadsheet shows them, from 1."""

    severity: Literal["error", "warning", "info"]
    check: str
    message: str
    file: str = ""
    row: int | None = None

    @classmethod
    def of_error(cls, text: str, check: str) -> "Finding":
        """An error's message as a finding, with the file and row that it starts with."""
        start = re.match(r"(.+?)(?:, rows? (\d+)([^:]*))?: ", text)
        if start is None:
            return cls("error", check, text)
        about = start[3].strip(", ") if start[3] else ""
        message = f"{about}: {text[start.end() :]}" if about else text[start.end() :]
        return cls("error", check, message, start[1], int(start[2]) if start[2] else None)

    def __str__(self) -> str:
        row = f", row {self.row}" if self.row is not None else ""
        return f"{self.file}{row}: {self.message}" if self.file else self.message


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
