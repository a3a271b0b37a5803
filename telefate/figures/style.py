"""Colours, wording and text handling shared by the figures and the page."""

import textwrap
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from telefate.vocabulary import ALL_FISH, AWAY, FATES, HEARD, ROLES, UNHEARD, Role

INK = "#1c2733"
MUTED = "#5b6875"
GRID = "#e3e8ed"


class Look(NamedTuple):
    """How one kind of thing is drawn, and what a legend calls it."""

    colour: str
    marker: str
    words: str


STATES = {
    HEARD: Look("#0072b2", "", "heard"),
    UNHEARD: Look("#b9ddf3", "", "alive, unheard"),
    AWAY: Look("#a8dcc9", "", "away"),
    **{name: Look(fate.colour, fate.marker, fate.words) for name, fate in FATES.items()},
}

_STATION_LOOKS: dict[Role, Look] = {
    "bay": Look("#0072b2", "o", "station"),
    "creek": Look("#009e73", "^", "creek station"),
    "exit": Look("#d55e00", "s", "exit station"),
    "outside": Look("#cc79a7", "D", "outside station"),
}
# A role with no look is an error here, not a station missing from every map.
STATION_LOOKS = {role: _STATION_LOOKS[role] for role in ROLES}
PLAIN_ROLE: Role = "bay"  # of a station about which nothing more is known
BY_HAND = Look("#452f00", "o", "hand-tracking fix")

# The features of a site, from the lowest up. Those that may be lines are the zones that maps name.
AREA_COLOURS = {"outside": "#e6edf2", "water": "#cfe5f3", "creek": "#9fd8c5", "exit": "#f3c9a8"}
LINE_WIDTHS_PT: dict[Role, float] = {"creek": 1.6, "exit": 2.6}

RATES = {
    "F": "fishing mortality",
    "M": "natural mortality",
    "Z": "total mortality",
    "E": "emigration",
}

_SERIES_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#2b2b2b", "#56b4e9")
_SERIES_MARKERS = "os^Dv"


def series_look(number: int) -> dict[str, Any]:
    """Colour and marker of the nth scenario or fish, the same in every figure."""
    return {
        "color": _SERIES_COLOURS[number % len(_SERIES_COLOURS)],
        "marker": _SERIES_MARKERS[number % len(_SERIES_MARKERS)],
    }


def plain(name: object, width: int = 28, lines: int = 1) -> str:
    """A user's name as a label: never read as mathematics, and never too long for its place."""
    # Control characters would break an SVG file.
    text = " ".join("".join(c if c.isprintable() else " " for c in str(name)).split())
    rows = textwrap.wrap(text, width) if lines > 1 else [text]
    if len(rows) > lines:
        rows[lines - 1 :] = [" ".join(rows[lines - 1 :])]
    # Serial names differ at the end, so the middle goes.
    half = (width - 1) // 2
    rows = [row if len(row) <= width else f"{row[:half]}…{row[-half:]}" for row in rows]
    return "\n".join(rows).replace("$", r"\$")


def group_words(group: str) -> str:
    return "all fish" if group == ALL_FISH else group


def say(ax: Axes, text: str) -> None:
    """Words in place of an empty plot."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=MUTED)
    ax.set(xticks=[], yticks=[])
