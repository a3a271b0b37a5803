"""A line of a drafted study.toml, and what it asks of the user."""

import json
import re
from dataclasses import dataclass
from typing import Literal

# EDIT: only the user can know. CHECK: the draft's best reading, on which the rates depend.
Ask = Literal["", "EDIT", "CHECK"]
_NOTE_COLUMN = 32


@dataclass(frozen=True)
class Line:
    """`trial` stands in for a line that would stop the trial of the draft."""

    text: str
    note: str = ""
    ask: Ask = ""
    trial: str | None = None

    def __str__(self) -> str:
        note = " ".join(self.note.split())
        note = f"{self.ask}: {note}" if self.ask else note
        return f"{self.text:<{_NOTE_COLUMN - 1}}  # {note}" if note else self.text


def as_toml(value: object) -> str:
    """Text, or a list or table of it. A TOML string's escapes are JSON's."""
    if isinstance(value, dict):
        pairs = (f"{_as_key(key)} = {as_toml(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False).encode("utf-8", "replace").decode("utf-8")


def _as_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else as_toml(name)


def setting(key: str, value: object, note: str = "", ask: Ask = "") -> Line:
    return Line(f"{key} = {as_toml(value)}", note, ask)


def offer(key: str, value: object, note: str, ask: Ask = "CHECK") -> Line:
    """A setting that does nothing until its # is removed."""
    return Line(f"# {key} = {as_toml(value)}", note, ask)


def column_line(ours: str, theirs: str, note: str = "", ask: Ask = "") -> list[Line]:
    """A table's column needs no line if it has telefate's own name."""
    return [] if theirs.lower() == ours else [setting(f"columns.{ours}", theirs, note, ask)]


def ask_date_order(whose: str) -> Line:
    note = f'no date in {whose} shows whether the day ("dmy") or the month ("mdy") is first'
    return Line('# date_order = "dmy"', note, "EDIT", trial='date_order = "dmy"')


def as_text(lines: list[Line], *, in_trial: bool = False) -> str:
    return "".join(f"{line.trial if in_trial and line.trial else line}\n" for line in lines)


@dataclass
class DraftMapping:
    """The lines of a [[downloads.mapping]], and the logs that it is for."""

    files: list[str]
    lines: list[Line]
