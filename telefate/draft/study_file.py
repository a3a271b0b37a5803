"""The text of a drafted study.toml."""

import glob
import json
from datetime import date

from telefate.draft.choose import Choice
from telefate.draft.survey import Survey
from telefate.study.files import SITE_SUFFIXES
from telefate.study.settings import FORMAT_VERSION

_STUDY = """\
# Drafted by `telefate init`. A line that starts with # does nothing until the # is removed.
format = {format}

[study]
name = {name}
{days}
# timezone = "America/New_York"  # the study area's own; until it is given, UTC is used
# step = "month"                 # or day, week, quarter, year

# [seasons]
# open = [2, 3, 4, 9, 10, 11]    # the months in which fish may be kept

[rules]
use = "hightower"                # needs searches for dead tags; "reward" takes harvest from reports
"""
_DAYS = """\
start = {}               # from the data
end = {}                 # the last detection"""
_NO_DAYS = """\
# start = 2024-01-01             # fill in the first day
# end = 2024-12-31               # and the last"""
_RECOVERED = '# recovered_as = "harvested"     # if their fish were kept; until then, censored'
_SET_ASIDE = (
    'bad_rows = "set_aside"           # faulty rows become warnings; remove this to list them all'
)
_TIMEZONE = (
    '# timezone = "America/New_York"  # fill in: the clock of logs that state no zone, as those of'
)


def _quoted(text: str) -> str:
    """A TOML string, whose escapes are JSON's."""
    return json.dumps(text, ensure_ascii=False).encode("utf-8", "replace").decode("utf-8")


def study_text(
    name: str, days: tuple[date, date] | None, choices: dict[str, Choice], survey: Survey
) -> str:
    dates = _DAYS.format(*days) if days else _NO_DAYS
    parts = [_STUDY.format(format=FORMAT_VERSION, name=_quoted(name), days=dates)]
    parts += [_table(section, choice) for section, choice in choices.items()]
    if "stations" not in choices:
        parts.append(
            "[stations]\nfile = false                     # the logs are all of hand tracking\n"
        )
    parts += [_site(survey.maps), _downloads(survey)]
    return "\n".join(filter(None, parts))


def _table(section: str, choice: Choice) -> str:
    lines = [f"[{section}]"]
    lines.append(
        f"file = {_quoted(choice.file)}"
        + (f"  # {choice.table_format}" if choice.table_format else "")
    )
    lines += [f"# file = {_quoted(other)}  # could serve instead" for other in choice.others]
    for key, value in (("sheet", choice.sheet), ("join", choice.join)):
        if value:
            lines.append(f"{key} = {_quoted(value)}")
    if choice.set_aside:
        lines.append(_SET_ASIDE)
    if choice.table and (choice.table.text("tag_recovered_on") != "").any():
        lines.append(_RECOVERED)
    return "\n".join(lines) + "\n"


def _site(maps: list[str]) -> str:
    """A map may show anything, so only one that is called `site` is used unasked."""
    lines = [
        f"# file = {_quoted(name)}  # if it shows the water, exits and creeks"
        for name in maps
        if name.lower().endswith(SITE_SUFFIXES) and not name.lower().startswith("site.")
    ]
    return "\n".join(["[site]", *lines, ""]) if lines else ""


def _downloads(survey: Survey) -> str:
    """The top folders that hold logs, or the whole folder if logs lie in it."""
    names = [*survey.logs, *survey.binaries, *survey.damaged]
    tops = sorted({name.partition("/")[0] if "/" in name else "." for name in names})
    packed = any(top.lower().endswith((".zip", ".gz")) for top in tops)
    paths = ["."] if "." in tops or packed else tops or ["downloads"]
    reasons = dict.fromkeys(survey.unknown, "not recognised; remove this line if it is a log")
    reasons |= dict.fromkeys(survey.maps, "a map")
    reasons |= dict.fromkeys(survey.tag_returns, "conventional tags")
    reasons |= {table.name: "a table" for table in survey.tables}
    ignored = [
        f"    {_quoted(glob.escape(name))},  # {reason}"
        for name, reason in sorted(reasons.items())
        if paths == ["."] or name.partition("/")[0] in paths
    ]
    lines = ["[downloads]", f"path = [{', '.join(map(_quoted, paths))}]"]
    if ignored:
        lines += ["ignore = [", *ignored, "]"]
    example = _quoted(survey.without_timezone[0]) if survey.without_timezone else "a VR100"
    lines.append(f"{_TIMEZONE} {example}")
    return "\n".join(lines) + "\n"
