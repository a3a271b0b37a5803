"""Which of a log's unread columns look as if they matter, by their names and their cells."""

import re
from collections.abc import Collection

import pyarrow as pa
import pyarrow.compute as pc

from telefate.ingest.logs.profiles import Profile
from telefate.tables.cells import MISSING
from telefate.tables.header import column_key

_PINGS = "(detections|detects|dets|pings|hits|records)"
# By our name for what a column may be: what it would hold, and the keys of such columns' names.
DOUBTS = {
    "count": (
        "a number of pings, and each row was taken as one",
        rf"n|counts?|(n|no|num|number|total)?(of)?{_PINGS}|(det|detection|ping|hit)s?counts?",
    ),
    "sensor_value": (
        "sensor readings",
        r"sensor\d?(value|raw|data|reading)?\d?|data\d|(fish|tag)?depth(m|ft|cm)?|pressure"
        r"|accel\w*|activity",
    ),
    "mortality": (
        "a mortality signal",
        r"(is)?(mort(ality)?|dead|alive)(signal|sensor|code|status|flag|yn)?|(fish|tag)?status",
    ),
    "flag": (
        "a quality flag",
        r"qa?qc\w*|qc\w*|\w+qc|(is)?valid|passed(filter)?|(quality)?flag(ged)?|false(det\w*|pos\w*)?",
    ),
    "latitude": ("positions", r"(gps|decimal)?lat(itude)?(dd)?|(utm)?northing"),
    "longitude": ("positions", r"(gps|decimal)?(lon|long|lng|longitude)(dd)?|(utm)?easting"),
    "departure": (
        "the end of a visit, and each row was taken as one moment",
        r"depart(ure|ed)?(date)?(time)?|(end|last)(date|time|datetime|detection|heard)",
    ),
}
_SAMPLE = 1000


def suspects(header: list[str], read: Collection[int], profile: Profile) -> dict[int, str]:
    """The places of unread columns with telling names, and the key in `DOUBTS` of each."""
    known = set(map(column_key, profile.unused))
    found = {}
    for index, key in enumerate(map(column_key, header)):
        if index in read or key in known:
            continue
        for ours, (_, pattern) in DOUBTS.items():
            # A fixed receiver's position comes from the station table.
            idle = ours in ("latitude", "longitude") and profile.kind == "fixed"
            if not idle and re.fullmatch(pattern, key):
                found[index] = ours
    return found


def says_something(cells: pa.ChunkedArray, ours: str) -> bool:
    """Whether a column holds anything that could change a result."""
    idle = MISSING | ({"1", "1.0"} if ours == "count" else set())
    for part in (cells[:_SAMPLE], cells):
        distinct = pc.unique(part)[:_SAMPLE].to_pylist()
        if any(cell.strip(' "\r').lower() not in idle for cell in distinct):
            return True
    return False
