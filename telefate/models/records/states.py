"""The states that a tagged fish can be in, and all that can happen to it within a period.

The first layer of nodes says how the period looked; the second, what happened in it.
"""

from typing import NamedTuple

import numpy as np

# Live fish that show movement: far-ranging, with a wide home, and with a small home by a receiver
# or away from any. The names only say where each class starts; the study's fish shape them.
MOVING = ("roaming", "ranging", "home_near", "home_gap")
# Live fish that look exactly like a dead tag: by a receiver, at the edge of its range, or in a gap.
RESTING = ("resting_near", "resting_edge", "resting_gap")
DEAD_TAGS = ("dead_near", "dead_edge", "dead_gap")
QUIET = "quiet"  # alive where it is hardly ever detected, as up a creek or in a summer refuge
SENDING = (*MOVING, QUIET, *RESTING)
AUDIBLE = (*SENDING, *DEAD_TAGS)
# Alive with an ended tag; out of the site for a while or for good; harvested; dead and unheard.
SILENT = ("tag_ended", "away", "left", "harvested", "unfound")
STATES = (*AUDIBLE, *SILENT)

# A tag is there for the whole period, or for its first part, or it stops moving part-way.
STOPPING = "stopping"
LOOKS = (*AUDIBLE, STOPPING)
SEEN = (*LOOKS, *(f"{state}, in part" for state in AUDIBLE), *SILENT)


class Event(NamedTuple):
    """One node of the second layer.

    Attributes
    ----------
    sources : the nodes of `SEEN` that it can follow, with the weight of each.
    factors : those whose product is its probability.
    leads_to : the states that it can end in, with the odds of each that a fit starts from.
    """

    sources: dict[str, float]
    factors: tuple[str, ...]
    leads_to: dict[str, float]


def _whole(*states: str) -> dict[str, float]:
    return dict.fromkeys(states, 1.0)


def _in_part(*states: str) -> dict[str, float]:
    return {f"{state}, in part": 1.0 for state in states}


def _mostly(state: str, others: tuple[str, ...], odds: float) -> dict[str, float]:
    return dict.fromkeys(others, odds) | {state: 1.0}


ANY_MOVING = "moving"  # as a destination: any of the classes
_ANY_MOVING = {ANY_MOVING: 1.0}
# A fish that stops late in a period looks as it did before.
_STOPS = dict.fromkeys((*MOVING, STOPPING), 0.5)
_LIVES = ("inside", "may_live", "no_loss")
_DIES = ("inside", "may_die", "loss", "natural")
_CAUGHT = ("inside", "may_be_harvested", "harvest_as_seen")
_PLACES = (1.0, 0.7, 2.0)

EVENTS = {
    **{
        f"{state} goes on": Event(
            _whole(state), (*_LIVES, "keeps_moving", "stays_audible"), _ANY_MOVING
        )
        for state in MOVING
    },
    **{
        f"{state} goes on": Event(
            _whole(state), (*_LIVES, "keeps_resting"), _mostly(state, RESTING, 0.02)
        )
        for state in RESTING
    },
    "lies down": Event(
        _STOPS, (*_LIVES, "lies_down", "stays_audible"), dict(zip(RESTING, _PLACES, strict=True))
    ),
    "wakes": Event(_whole(*RESTING), (*_LIVES, "wakes"), _ANY_MOVING),
    "goes quiet": Event(_in_part(*MOVING), (*_LIVES, "goes_quiet"), {QUIET: 1.0}),
    "stays quiet": Event(_whole(QUIET), (*_LIVES, "stays_quiet"), {QUIET: 1.0}),
    "reappears": Event(_whole(QUIET), (*_LIVES, "reappears"), _ANY_MOVING),
    "dies moving": Event(_STOPS, (*_DIES, "findable"), dict(zip(DEAD_TAGS, _PLACES, strict=True))),
    **{
        f"dies {resting}": Event(_whole(resting), (*_DIES, "findable"), {dead: 1.0})
        for resting, dead in zip(RESTING, DEAD_TAGS, strict=True)
    },
    "dies quiet": Event(_whole(QUIET), (*_DIES, "findable_if_quiet"), {"dead_gap": 1.0}),
    "dies unfound": Event(_in_part(*MOVING, *RESTING), (*_DIES, "unfindable"), {"unfound": 1.0}),
    "dies quiet, unfound": Event(
        _in_part(QUIET), (*_DIES, "unfindable_if_quiet"), {"unfound": 1.0}
    ),
    "is caught": Event(_in_part(*SENDING), (*_CAUGHT, "loss"), {"harvested": 1.0}),
    "tag ends": Event(
        _in_part(*SENDING), ("inside", "may_live", "loss", "tag_ending"), {"tag_ended": 1.0}
    ),
    "leaves unheard": Event(
        _in_part(*SENDING), ("may_be_out", "loss", "unheard_leaving"), {"left": 1.0}
    ),
    "leaves": Event(
        _in_part(*SENDING),
        ("may_be_out", "leaves", "no_loss_before_leaving"),
        {"away": 1.0, "left": 1.0},
    ),
    **{
        f"{state} goes on": Event(
            _whole(state), ("may_die", "tag_lasts"), _mostly(state, DEAD_TAGS, 0.02)
        )
        for state in DEAD_TAGS
    },
    "dead tag ends": Event(_in_part(*DEAD_TAGS), ("may_die", "dead_tag_ends"), {"unfound": 1.0}),
    # A fish whose tag has ended can still die, and its harvest can still be reported.
    "lives untracked": Event(
        _whole("tag_ended"), ("inside", "may_live", "no_death"), {"tag_ended": 1.0}
    ),
    "is caught untracked": Event(_whole("tag_ended"), (*_CAUGHT, "death"), {"harvested": 1.0}),
    "dies untracked": Event(
        _whole("tag_ended"), ("inside", "may_die", "death", "natural"), {"unfound": 1.0}
    ),
    "is away": Event(_whole("away"), ("may_be_out",), {"away": 1.0, ANY_MOVING: 0.6}),
    "has left": Event(_whole("left"), ("may_be_out",), {"left": 1.0}),
    "was harvested": Event(_whole("harvested"), ("may_be_harvested",), {"harvested": 1.0}),
    "lies unfound": Event(_whole("unfound"), ("may_die",), {"unfound": 1.0}),
}
# The odds that a fit starts from for a fish's state when it enters.
AT_ENTRY = _ANY_MOVING | dict.fromkeys((*RESTING, *DEAD_TAGS), 0.01)


def rows_of(names: tuple[str, ...] | list[str], among: tuple[str, ...]) -> list[int]:
    return [among.index(name) for name in names]


def as_matrix(rows: list[dict[str, float]], columns: tuple[str, ...]) -> np.ndarray:
    return np.array([[row.get(name, 0.0) for name in columns] for row in rows])


SEEN_SOURCES = as_matrix(
    [_whole(*MOVING) if name == STOPPING else _whole(name.split(",")[0]) for name in SEEN], STATES
)
EVENT_SOURCES = as_matrix([event.sources for event in EVENTS.values()], SEEN)
