"""What to say of a file that no profile knows."""

import re
from collections.abc import Sequence

from telefate.ingest.logs.profiles import Profile
from telefate.ingest.logs.sources import Source
from telefate.tables.header import column_key, find_header

NOTE_NAMES = ("readme", "datadescription", "licence", "license", "citation")
MOVE = "Name only the logs, or move it out of their folder"
MOVE_IN_STUDY = "Name it as a table's `file` in study.toml, or move it out of `[downloads] path`"
# Parts of column names that tell the other tables of a study.
METADATA = {
    "tags or fish": re.compile(
        r"release|taglife|batter\w*life|^measurementtype|transmitterdeploymentdate"
    ),
    "stations or deployments": re.compile(
        r"deploy\w*date|^deployed$|^recover\w*date|^stop$|^array$|^stationno$"
    ),
}


def why_unknown(lines: list[str], profiles: Sequence[Profile], *, in_study: bool) -> str:
    """The cause and the remedy: what the nearest format lacks, or what the table is instead."""
    near = [found for profile in profiles if (found := _lacking(profile, lines))]
    nearest = min(near, key=lambda found: len(found[2]) / len(found[0].recognise), default=None)
    if nearest is None or len(nearest[2]) * 2 == len(nearest[0].recognise):
        for what, telling in METADATA.items():
            if column := _telling_column(lines, telling):
                return (
                    f"it looks like a table of {what} (it has the column {column!r}), not a "
                    f"detection log. {MOVE_IN_STUDY if in_study else MOVE}. If it does hold "
                    "detections, name its columns in a study's [[downloads.mapping]]."
                )
    cause = "its columns are not those of a known detection log."
    if nearest:
        profile, row, missing = nearest
        names = " and ".join(map(repr, missing)) or "a column for the tag, or for the place"
        cause = f"it is not a known detection log: to be read as {profile.name!r}, row {row} "
        cause += f"would need {names}."
    return (
        f"{cause} Export it again from the receiver's software, or name its columns in a study's "
        "[[downloads.mapping]]."
    )


def _telling_column(lines: list[str], telling: re.Pattern[str]) -> str:
    def first(names: list[str]) -> str:
        # Neither a title nor a row of data is a header, though it may hold such a word.
        if sum(map(bool, names)) < 3 or any(re.fullmatch(r"\d[\d .,:/TZ-]*", n) for n in names):
            return ""
        return next((n for n in names if len(n) < 60 and telling.search(column_key(n))), "")

    header = find_header(lines, lambda names: bool(first(names)))
    return first(header.names) if header else ""


def _lacking(profile: Profile, lines: list[str]) -> tuple[Profile, int, list[str]] | None:
    """The row that has at least half of a profile's names, and the names that it lacks."""

    def missing(header: list[str]) -> list[str]:
        keys = set(map(column_key, header))
        return [name for name in profile.recognise if column_key(name) not in keys]

    if profile.kind == "events" or profile.printout:
        return None
    header = find_header(lines, lambda names: len(missing(names)) <= len(profile.recognise) / 2)
    return None if header is None else (profile, header.line_index + 1, missing(header.names))


def is_note(source: Source, lines: list[str]) -> bool:
    """Whether text of no known format is prose, rather than a log that would be lost."""
    if source.file.stem.lower().replace("_", "").replace(" ", "").startswith(NOTE_NAMES):
        return True
    if source.file.suffix.lower() not in (".txt", ".text", ".log", ""):
        return False
    written = [line for line in lines if line.strip()]
    rows = sum(map(_is_data, written))
    return rows < 10 and rows < len(written) / 2


def _is_data(line: str) -> bool:
    """Whether a line is cells rather than words, or is mostly numbers."""
    cells = re.split(r"[\t|]|[,;](?! )", line.strip())
    words = line.split()
    numbers = sum(any(map(str.isdigit, word)) for word in words)
    return numbers > 0 and (len(cells) >= 3 or (len(words) >= 2 and numbers > 0.6 * len(words)))
