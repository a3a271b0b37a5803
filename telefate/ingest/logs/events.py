"""A receiver's own events, as evidence of when it was listening."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from telefate.ingest.clocks import corrected
from telefate.ingest.logs.bad_rows import BadRows
from telefate.ingest.logs.cells import Cells
from telefate.ingest.logs.clock import Clock, is_bad_clock, read_times
from telefate.ingest.logs.columns import CodedText, coded
from telefate.ingest.logs.identity import on_hand_held, receivers
from telefate.ingest.logs.log import SET_ASIDE, Event, Log
from telefate.ingest.logs.profiles import Events
from telefate.problems import Finding, InputError

KINDS: tuple[Any, ...] = ("started", "offloaded", "stopped", "running")
STOPPED, RUNNING = KINDS.index("stopped"), KINDS.index("running")
DAY_US = 86_400_000_000


def add_events(log: Log, cells: Cells, clock: Clock) -> None:
    """Fill `log.events`, in time order. Events that cannot be read never stop a run."""
    patterns = cells.profile.events
    if patterns is None or not cells.columns.keys() >= {"time", "receiver"}:
        return
    cells = cells.keep(receivers(cells).filled & ~on_hand_held(cells))
    if not len(cells.rows):
        return
    apart = Log(log.name, log.format, 0, usage=log.usage)
    try:
        time = read_times(replace(cells, bad=BadRows()), clock, apart)[1].utc
    except InputError as error:
        message = f"{error} Until then, its records of when it was listening are not used."
        log.findings.append(Finding("warning", "events_not_read", message, log.name))
        return
    time_us, about_clocks = corrected(
        time.view(np.int64), receivers(cells), clock.corrections, log.name, "event(s)"
    )
    log.findings += about_clocks
    time = time_us.view(time.dtype)
    chosen = [found for found in apart.findings if found.check == "date_order_chosen"]
    log.findings += [found for found in chosen if found not in log.findings]
    reset = is_bad_clock(time)
    message = f"of receiver events were passed over: they {SET_ASIDE['bad_clock']}"
    log.note("warning", "bad_event_clock", cells.rows[reset], message)
    usable = ~reset & ~np.isnat(time)
    cells = cells.keep(usable)
    log.events = _distinct(receivers(cells), time[usable].view(np.int64), _kinds(cells, patterns))


def _kinds(cells: Cells, patterns: Events) -> np.ndarray:
    """Each row's place in `KINDS`, from each distinct description."""
    text = cells.names("row_type")
    for ours in patterns.columns:
        part = cells.names(ours)
        size = len(part.names)
        pairs, codes = np.unique(
            text.codes.astype(np.int64) * size + part.codes, return_inverse=True
        )
        text = coded(
            codes, [f"{text.names[n // size]} {part.names[n % size]}".strip() for n in pairs]
        )
    tests = [getattr(patterns, kind) for kind in KINDS[:RUNNING]]

    def kind(description: str) -> int:
        fits = (test and re.search(test.pattern, description, re.IGNORECASE) for test in tests)
        return next((place for place, fit in enumerate(fits) if fit), RUNNING)

    return text.spread(list(map(kind, text.names)), np.int64)


def _distinct(receiver: CodedText, time_us: np.ndarray, kind: np.ndarray) -> list[Event]:
    """Each start and offload, and one state for each UTC day: its first stop, or else running.

    A full receiver goes on writing its daily entries, which must not say that it is listening.
    """
    daily = kind >= STOPPED
    group = np.stack(
        [receiver.codes, np.minimum(kind, STOPPED), np.where(daily, time_us // DAY_US, time_us)]
    )
    order = np.lexsort((time_us, kind, *group))
    rows = order[np.diff(group[:, order], prepend=-1).any(axis=0)]
    rows = rows[np.lexsort((kind[rows], time_us[rows]))]
    return [Event(receiver.names[receiver.codes[n]], int(time_us[n]), KINDS[kind[n]]) for n in rows]
