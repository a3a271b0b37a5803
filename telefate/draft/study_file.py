"""The lines of a drafted study.toml."""

import glob
from dataclasses import dataclass
from datetime import date

from telefate.draft.choose import Choice
from telefate.draft.design import Evidence, estimate_lines, rule_lines, step_line
from telefate.draft.lines import Line, as_toml, offer, setting
from telefate.draft.survey import SECTIONS, Survey
from telefate.study.files import SITE_SUFFIXES
from telefate.study.settings import FORMAT_VERSION

_TOP = [
    Line("# Drafted by `telefate init`. A line that starts with # does nothing."),
    Line("# Lines marked EDIT need what only you know. Those marked CHECK are for you to confirm."),
    setting("format", FORMAT_VERSION),
]
_SEASONS = [
    Line(""),
    Line("# [seasons]"),
    offer("open", [2, 3, 4, 9, 10, 11], "the months in which fish may be kept", ""),
]


@dataclass
class StudyFile:
    name: str
    days: tuple[date, date] | None
    choices: dict[str, Choice]
    survey: Survey
    evidence: Evidence

    def lines(self) -> list[Line]:
        lines = [*_TOP, *_section("[study]", self._study()), *_SEASONS]
        lines += _section("[rules]", rule_lines(self.evidence))
        lines += _section("[estimates]", estimate_lines(self.evidence))
        for section in SECTIONS:
            if choice := self.choices.get(section):
                lines += _section(f"[{section}]", _table(choice))
        if "stations" not in self.choices:
            by_hand = setting("file", False, "the logs are all of hand tracking")
            lines += _section("[stations]", [by_hand])
        lines += _section("[site]", _site(self.survey.maps))
        lines += _section("[downloads]", _downloads(self.survey))
        for mapping in self.survey.mappings:
            # A lone mapping is left to read later downloads too.
            files = [setting("files", list(map(glob.escape, mapping.files)))]
            is_alone = len(self.survey.mappings) == 1
            lines += _section("[[downloads.mapping]]", ([] if is_alone else files) + mapping.lines)
        return lines

    def _study(self) -> list[Line]:
        zone = "put the study area's zone in place of this example. Until then, UTC is used"
        return [
            setting("name", self.name),
            *self._days(),
            offer("timezone", "America/New_York", zone, "EDIT"),
            step_line(self.evidence),
        ]

    def _days(self) -> list[Line]:
        start, end = self.days or (date(2024, 1, 1), date(2024, 12, 31))
        if self.days and not self.survey.doubts_date_order:
            return [
                Line(f"start = {start}", "from the data"),
                Line(f"end = {end}", "the last detection"),
            ]
        return [
            Line(f"# {text}", f"the study's {which} day", "EDIT", trial=text)
            for text, which in ((f"start = {start}", "first"), (f"end = {end}", "last"))
        ]


def _section(heading: str, lines: list[Line]) -> list[Line]:
    return [Line(""), Line(heading), *lines] if lines else []


def _table(choice: Choice) -> list[Line]:
    lines = [setting("file", choice.file, choice.table_format)]
    lines += [offer("file", other, "could serve instead") for other in choice.others]
    for key, value in (("sheet", choice.sheet), ("join", choice.join)):
        if value:
            lines.append(setting(key, value))
    if choice.table and (choice.table.text("tag_recovered_on") != "").any():
        note = "if their fish were kept; until then, censored"
        lines.append(offer("recovered_as", "harvested", note))
    return lines + choice.lines


def _site(maps: list[str]) -> list[Line]:
    """A map may show anything, so only one that is called `site` is used unasked."""
    return [
        offer("file", name, "if it shows the water, exits and creeks")
        for name in maps
        if name.lower().endswith(SITE_SUFFIXES) and not name.lower().startswith("site.")
    ]


def _downloads(survey: Survey) -> list[Line]:
    """The top folders that hold logs, or the whole folder if logs lie in it."""
    names = [*survey.logs, *survey.binaries, *survey.damaged]
    tops = sorted({name.partition("/")[0] if "/" in name else "." for name in names})
    packed = any(top.lower().endswith((".zip", ".gz", ".xlsx", ".xlsm", ".xls")) for top in tops)
    paths = ["."] if "." in tops or packed else tops or ["downloads"]
    reasons = dict.fromkeys(survey.unknown, "not recognised; remove this line if it is a log")
    reasons |= dict.fromkeys(survey.maps, "a map")
    reasons |= dict.fromkeys(survey.tag_returns, "conventional tags")
    reasons |= {table.name: "a table" for table in survey.tables}
    # A table that is also a log is read as one only if `path` names it.
    both = [name for name in reasons if any(name in one.files for one in survey.mappings)]
    ignored = [
        Line(f"    {as_toml(glob.escape(name))},", reason)
        for name, reason in sorted(reasons.items())
        if name not in both and (paths == ["."] or name.partition("/")[0] in paths)
    ]
    lines = [setting("path", paths + both)]
    if ignored:
        lines += [Line("ignore = ["), *ignored, Line("]")]
    if survey.without_timezone:
        note = f"in place of this example, the zone of logs such as {survey.without_timezone[0]}"
        return [*lines, offer("timezone", "America/New_York", note, "EDIT")]
    note = "the clock of any logs that state no zone, as a VR100's"
    return [*lines, offer("timezone", "America/New_York", note, "")]
