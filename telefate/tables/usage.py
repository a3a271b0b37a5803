"""What a fit used of each table that it opened, and what it left: told, so that none is silent.

A `Sheet` keeps a `Usage` as its columns are read. `telling_usage` goes round every fitting command
and function. This module loads no pandas, since the command line imports it at its start.
"""

import logging
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from difflib import get_close_matches

from telefate.problems import Finding, InputError, TelefateWarning, listed
from telefate.tables import column_names as names
from telefate.tables.header import column_key

_LOG = logging.getLogger("telefate")
_MOST_LISTED = 12
_COUNTS_READ = (*names.COUNT, *names.FREQUENCY, *names.TAGGED, *names.RECOVERED, *names.HARVESTED)
_LEAVING_OUT = {"exclude", "excluded", "omit", "drop", "ignore", "include", "censor", "censored"}


@dataclass
class Usage:
    """The account of one table. Columns go by the user's headings.

    Attributes
    ----------
    cells : of each column.
    absent : the columns that the reader would have taken and did not find, with their spellings.
    used : what each column was read as.
    doubts : what to warn of, if a column stays unused.
    n_fish : if the reader counted them.
    """

    source: str = ""
    n_rows: int = 0
    cells: Mapping[str, Sequence[object]] = field(default_factory=dict)
    absent: Mapping[str, Sequence[str]] = field(default_factory=dict)
    used: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    n_fish: float | None = None

    @property
    def unused(self) -> list[str]:
        return [heading for heading in self.cells if heading not in self.used]


_OPENED: ContextVar[dict[tuple, Usage] | None] = ContextVar("opened", default=None)


def account_of(usage: Usage) -> Usage:
    """Enter a table. One that is opened again, as for a second model, goes on in one account."""
    opened = _OPENED.get()
    if opened is None:
        return usage
    return opened.setdefault((usage.source, usage.n_rows, *usage.cells), usage)


@contextmanager
def telling_usage() -> Iterator[None]:
    """Log what was used of the tables opened in here, and warn of what should have been.

    Also a decorator. Where these nest, the outermost tells; but each refuses a dropped count, so
    that a command stops before it prints.
    """
    outer = _OPENED.get()
    opened = {} if outer is None else outer
    token = _OPENED.set(opened)
    try:
        yield
    finally:
        _OPENED.reset(token)
    for usage in opened.values():
        _refuse_dropped_count(usage)
    if outer is None:
        for usage in opened.values():
            _LOG.info("%s", _summary(usage))
            for finding in _doubts(usage):
                warnings.warn(str(finding), TelefateWarning, stacklevel=4)


def _summary(usage: Usage) -> Finding:
    by_role = defaultdict(list)
    for heading in usage.cells:
        if heading in usage.used:
            by_role[usage.used[heading]].append(heading)
    used = []
    for role, headings in by_role.items():
        written = headings[0] if len(headings) == 1 else f"{headings[0]} to {headings[-1]}"
        used.append(written if column_key(written) == column_key(role) else f"{written} as {role}")
    size = f"{usage.n_rows:,} row(s)"
    if usage.n_fish is not None:
        size = f"{usage.n_fish:,.10g} fish in {size}"
    message = f"read {size}. Used: {listed(used, _MOST_LISTED) or 'no column'}."
    if usage.unused:
        message += f" Not used: {listed(usage.unused, _MOST_LISTED)}."
    return Finding("info", "used", message, usage.source)


def _refuse_dropped_count(usage: Usage) -> None:
    """Stop if the reader takes counts and found none, though the table has some."""
    from telefate.tables.count_columns import could_be_counts, names_a_count

    wanted = [name for name in usage.absent if name in _COUNTS_READ]
    if not wanted or any(role in _COUNTS_READ for role in usage.used.values()):
        return
    name = "count" if "count" in wanted else wanted[0]
    for heading in usage.unused:
        is_count = names_a_count(heading, captures=bool(set(wanted) & set(names.RECOVERED)))
        if is_count and could_be_counts(heading, usage.cells[heading]):
            raise InputError(
                "this looks like a number of fish, but each row would be taken for one fish. Name "
                f"the column {name!r} if it counts them; if not, remove it or rename it.",
                check="unused_column",
                file=usage.source,
                column=heading,
            )


def _doubts(usage: Usage) -> Iterator[Finding]:
    for heading in usage.unused:
        if doubt := usage.doubts.get(heading) or _why_it_may_matter(heading, usage):
            message = f"this was not used. {doubt}"
            yield Finding("warning", "unused_column", message, usage.source, column=heading)


def _why_it_may_matter(heading: str, usage: Usage) -> str:
    from telefate.tables import count_columns

    cells, key = usage.cells[heading], column_key(heading)
    absent = {
        name: words for name, words in usage.absent.items() if name not in usage.used.values()
    }
    is_counted = any(role in _COUNTS_READ for role in usage.used.values())
    wanted = [name for name in absent if name in _COUNTS_READ]
    if count_columns.could_be_counts(heading, cells):
        if is_counted and count_columns.names_a_count(heading, captures=False):
            return "It looks like a number of fish: check that the right column was taken for that."
        if wanted and not is_counted and count_columns.may_name_a_count(heading):
            name = "count" if "count" in wanted else wanted[0]
            return f"Each row was taken for one fish. If it counts them, name it {name!r}."
    if _LEAVING_OUT & set(count_columns.heading_words(heading)) and len(set(map(str, cells))) > 1:
        return "It seems to mark fish to leave out or censor, but every row was used as it stands."
    has_digits = any(character.isdigit() for cell in cells[:20] for character in str(cell))
    for name, others in absent.items():
        near = get_close_matches(key, [column_key(word) for word in (name, *others)], 1, 0.8)
        # Words such as county and tagger are near to count and tagged, but hold no numbers.
        if near and len(key) > 3 and (has_digits or sorted(near[0]) == sorted(key)):
            return f"If it is meant for {name!r}, name it so."
    return ""
