"""When no tag in a fish was sending: before a delayed start, in a duty cycle, or between tags."""

import re
from collections.abc import Iterator
from itertools import chain, cycle
from typing import NamedTuple

import numpy as np
import pandas as pd

from telefate.study.settings import Settings
from telefate.study.table import UTC_TIME, Table

_DTYPES = {"fish": "str", "start": UTC_TIME, "end": UTC_TIME, "ends_in_release": "bool"}
_DAY = pd.Timedelta(days=1)
_BEYOND_THE_STUDY = 400 * _DAY  # detections of the next year are used too
# A shorter pause only makes a tag harder to hear.
_SHORTEST_PAUSE_DAYS = 1
_UNIT_DAYS = {"d": 1, "h": 1 / 24, "w": 7}
_LENGTH = (
    r"(?:(?P<number>\d+(?:\.\d+)?) ?(?P<unit>d(?:ays?)?|h(?:ours?|rs?)?|w(?:eeks?)?)?\b(?!:) ?)?"
    r"(?:(?P<hours>\d+):(?P<minutes>\d\d)(?::\d\d)?)?"
)
_STEPS = (re.compile(rf"{_LENGTH} ?(?P<state>on|off)"), re.compile(rf"(?P<state>on|off) {_LENGTH}"))
_LOOP = re.compile(r"loop to (?:step )?(\d+)")
_NOT_A_CYCLE = (
    "is not a duty cycle. Write its steps in days, such as `200 on / 165 off`, or leave it empty."
)


class Step(NamedTuple):
    days: float
    is_on: bool


class DutyCycle(NamedTuple):
    """The steps that a tag takes once, and those that it then repeats."""

    first: list[Step]
    repeated: list[Step]

    def spells_on(self, n_days: float) -> Iterator[tuple[float, float]]:
        """The start and end of each step that sends, in days from activation."""
        repeated = self.repeated
        if all(step.is_on or step.days < _SHORTEST_PAUSE_DAYS for step in repeated):
            repeated = [Step(np.inf, any(step.is_on for step in repeated))]
        start = 0.0
        for step in chain(self.first, cycle(repeated)):
            if start >= n_days:
                return
            if step.is_on:
                yield start, min(start + step.days, n_days)
            start += step.days


_ALWAYS_ON = DutyCycle([], [Step(np.inf, True)])


def parse_duty_cycle(text: str) -> DutyCycle | None:
    """Such as `30 off / 200 on / 165 off / loop to 2`. None if it cannot be read."""
    parts = [part.strip() for part in re.split(r"[/;]|, ", text.lower())]
    loop = _LOOP.fullmatch(parts[-1])
    runs_once = parts[-1] == "once"
    steps = [_parse_step(part) for part in (parts[:-1] if loop or runs_once else parts)]
    known = [step for step in steps if step]
    first_repeated = int(loop[1]) - 1 if loop else 0
    if len(known) < len(steps) or not 0 <= first_repeated < len(known):
        return None
    if not any(step.is_on and step.days for step in known):
        return None
    once = known if runs_once else known[:first_repeated]
    repeated = [] if runs_once else [step for step in known[first_repeated:] if step.days]
    last = [step for step in known if step.days][-1]
    return DutyCycle(once, repeated or [last._replace(days=np.inf)])


def _parse_step(text: str) -> Step | None:
    """A step with no length lasts for good."""
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _STEPS)), None)
    if found is None:
        return None
    days = float(found["number"] or 0) * _UNIT_DAYS[(found["unit"] or "d")[0]]
    days += (int(found["hours"] or 0) + int(found["minutes"] or 0) / 60) / 24
    return Step(days if found["number"] or found["hours"] else np.inf, found["state"] == "on")


def read_duty_cycles(table: Table) -> pd.Series:
    """By row of the tag table: the tag's `DutyCycle`, with any delayed start as its first step."""
    table.blank_missing(["duty_cycle"])
    text = table.text("duty_cycle")
    cycles = {cell: parse_duty_cycle(cell) if cell else _ALWAYS_ON for cell in text.unique()}
    is_unread = text.isin([cell for cell, read in cycles.items() if read is None])
    table.refuse(is_unread, "duty_cycle", _NOT_A_CYCLE, "bad_duty_cycle")
    delays = table.numbers("delayed_start_days")
    problem = "is negative. Give the days until the tag first sends."
    table.refuse(delays < 0, "delayed_start_days", problem, "bad_number")

    def with_delay(cell: str, days: float) -> DutyCycle:
        read = cycles[cell] or _ALWAYS_ON
        return read._replace(first=[Step(days, False), *read.first]) if days > 0 else read

    return pd.Series(list(map(with_delay, text, delays)), text.index, dtype=object)


def find_pauses(
    table: Table, releases: pd.DataFrame, tags: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """`Study.pauses`. `releases` has each row's `activated` and `cycle`."""
    horizon = pd.Timestamp(settings.study.end, tz="UTC").as_unit("us") + _BEYOND_THE_STUDY
    tags = tags.join(releases[["activated", "cycle"]], on="row")
    tags["end"] = tags["end"].fillna(horizon).clip(upper=horizon)
    may_pause = tags["cycle"].map(_ALWAYS_ON.__ne__) | (tags["activated"] > tags["start"])
    may_pause |= tags["start"] > tags.groupby("fish")["start"].transform("min")
    rows = [
        (fish, start, end, end in set(its_tags["start"]))
        for fish, its_tags in tags[tags["fish"].isin(tags["fish"][may_pause])].groupby("fish")
        for start, end in _pauses_of(its_tags)
    ]
    pauses = pd.DataFrame(rows, columns=list(_DTYPES)).astype(_DTYPES)
    table.note(
        "info",
        "tag_pauses",
        tags[tags["fish"].isin(pauses["fish"])].groupby("fish")["row"].min(),
        "fish had times with no tag sending, by a delayed start, a duty cycle or a gap between "
        "tags. Silence at those times is not taken for a loss.",
    )
    return pauses


def _pauses_of(tags: pd.DataFrame) -> Iterator[tuple[pd.Timestamp, pd.Timestamp]]:
    spells = []
    for tag in tags.itertuples():
        for days in tag.cycle.spells_on((tag.end - tag.activated) / _DAY):
            start, end = ((tag.activated + n_days * _DAY).round("s") for n_days in days)
            spells.append((max(start, tag.start), end))
    sent_until, last_end = tags["start"].min(), tags["end"].max()
    for start, end in [*sorted(spell for spell in spells if spell[0] < spell[1]), [last_end] * 2]:
        if start - sent_until >= _SHORTEST_PAUSE_DAYS * _DAY:
            yield sent_until, start
        sent_until = max(sent_until, end)
