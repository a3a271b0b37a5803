"""Start a study in a folder."""

from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import pandas as pd

from telefate.draft.choose import Choice, choose_tables, study_days
from telefate.draft.design import Evidence
from telefate.draft.heard import draft_stations, draft_tags, join_fixes, join_heard
from telefate.draft.lines import Line, as_text
from telefate.draft.mappings import add_mappings
from telefate.draft.study_file import StudyFile
from telefate.draft.survey import Candidate, Survey, survey_folder
from telefate.draft.trial import try_draft
from telefate.problems import InputError, listed, writing
from telefate.tables.csv_files import write_csv

_NAMES_SHOWN = 3
_UNUSED_SHOWN = 20


@dataclass(frozen=True)
class Draft:
    """What `init_study` did.

    Attributes
    ----------
    found : one row per file or sheet: file, kind, format, and the rows of a log.
    written : the new files.
    to_do : what is left for the user to fill in or decide.
    """

    found: pd.DataFrame
    written: list[Path]
    to_do: list[str]


def init_study(folder: str | Path) -> Draft:
    """Draft a study from the logs and tables in a folder, changing none of them.

    Tables and logs with your own column names are told apart by their contents, and mapped.
    Writes study.toml and, where the folder has no such table, tags.csv and stations.csv with
    what the logs tell. What they do not tell is left blank. An empty or new folder gets a blank
    template.

    Parameters
    ----------
    folder : str or Path
        A folder of receiver logs and tables, or one to make.

    Returns
    -------
    Draft
        ``found`` is a DataFrame with a row for each file or sheet: ``file``, ``kind``,
        ``format``, and the ``rows`` of a log. ``written`` lists the paths of the new files, and
        ``to_do`` what is left for you to fill in or decide.

    Raises
    ------
    InputError
        If the folder has a study.toml already, or cannot be written.

    Notes
    -----
    A draft marks the lines that you must edit, and those to check. Its time zone is UTC until
    you give one, and a drafted tags.csv lists every tag that was heard, other people's too, but
    none of your fish that never were.

    References
    ----------
    The manual, docs/init.md.

    Examples
    --------
    >>> draft = telefate.init_study("new-study")
    >>> [path.name for path in draft.written]
    ['study.toml', 'tags.csv', 'stations.csv']
    """
    folder = Path(folder).resolve()
    _prepare(folder)
    survey = survey_folder(folder)
    choices = choose_tables(survey, join_heard(survey.heard), folder)
    add_mappings(folder, survey, choices)
    heard = join_heard(survey.heard)
    days = study_days(heard, choices.get("tags"))
    draft = StudyFile(folder.name, days, choices, survey, _evidence(heard, survey, choices))
    to_do, written = _about_files(survey), []
    for section, (table, advice) in _drafted_tables(heard, choices, survey).items():
        path = _new_name(folder, section)
        write_csv(table, path)
        choices[section] = Choice(path.name)
        written.append(path)
        to_do.append(f"{path.name}: {advice}")
    if days and not written:
        to_do += try_draft(draft, folder)
    lines = draft.lines()
    to_do += _asked(lines)
    if "stations" in choices:
        to_do.append("Give each station that guards an exit or a creek its `role`, or add a map.")
    path = folder / "study.toml"
    with writing(path), path.open("x", encoding="utf-8", newline="\n") as file:
        file.write(as_text(lines))
        if not (survey.logs or survey.binaries or survey.damaged):
            (folder / "downloads").mkdir(exist_ok=True)
    return Draft(_found(survey), [path, *written], to_do)


def _prepare(folder: Path) -> None:
    if folder.is_file():
        raise InputError("this is a file. Name the folder that holds your data.", file=folder)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        names = [entry.name.lower() for entry in folder.iterdir()]
    if "study.toml" in names:
        raise InputError(
            "there is a study.toml here already. To draft another, rename that first.",
            check="study_exists",
            file=folder,
        )


def _new_name(folder: Path, section: str) -> Path:
    taken = {entry.name.lower() for entry in folder.iterdir()}
    names = [f"{section}.csv", *(f"{section}_draft_{n + 1}.csv" for n in range(len(taken)))]
    return folder / next(name for name in names if name not in taken)


def _drafted_tables(
    heard: pd.DataFrame, choices: dict[str, Choice], survey: Survey
) -> dict[str, tuple[pd.DataFrame, str]]:
    """The tables that the folder lacks, each with what is left to do in it."""
    drafts = {}
    caution = ""
    if survey.without_timezone:
        caution = " Its times may be off by the logs' unknown zone."
    if "tags" not in choices:
        tags, lone = draft_tags(heard)
        advice = (
            f"{len(tags):,} tag(s) were heard, and {lone:,} more only as lone hits, which are left "
            "out. Fill in `fish`, `released` and `battery_days`. Remove other people's tags and "
            f"the receivers' own, and add your fish that were never heard.{caution}"
        )
        drafts["tags"] = (tags, advice) if len(heard) else (tags.iloc[:, :4], "List your fish.")
    if "stations" not in choices and not (len(heard) and heard["by_hand"].all()):
        stations = draft_stations(heard)
        advice = (
            "Fill in the empty names and positions, and when each receiver was `deployed` and "
            f"`recovered`. Add a row for each move, and for receivers that heard nothing.{caution}"
        )
        blank = stations.iloc[:, :7], "List your receivers."
        drafts["stations"] = (stations, advice) if len(heard) else blank
    return drafts


def _about_files(survey: Survey) -> list[str]:
    to_do = [str(error) for error in survey.damaged.values()][:_NAMES_SHOWN]
    if more := list(survey.damaged)[_NAMES_SHOWN:]:
        to_do.append(f"These could not be read either: {_some(more)}.")
    if not survey.logs:
        to_do.append("Put the receivers' CSV exports among the downloads.")
    if survey.without_timezone:
        logs = _some(survey.without_timezone)
        to_do.append(f"Give `timezone` under [downloads]: no zone is stated in {logs}.")
    exported = {PurePosixPath(name).stem.lower() for name in survey.logs}
    if binaries := [n for n in survey.binaries if PurePosixPath(n).stem.lower() not in exported]:
        to_do.append(f"Export as CSV, with VUE or Fathom, the binary logs: {_some(binaries)}.")
    if survey.tag_returns:
        to_do.append(
            f"To use the conventional tags in {_some(survey.tag_returns)}, give their `releases` "
            "and `returns` under [returns]."
        )
    if unknown := [name for name in survey.unknown if not _is_covariates(name)]:
        to_do.append(
            f"Not recognised, and so not used: {listed(unknown, _UNUSED_SHOWN)}. A study reads "
            "one table of each kind, so put any parts of one in one file. Name a table's columns "
            "with `columns`, and a log's with [[downloads.mapping]]."
        )
    return to_do


def _is_covariates(name: str) -> bool:
    """That table may have any columns, so a study knows it by its name alone."""
    return name.lower().partition(".")[0] == "covariates"


def _evidence(heard: pd.DataFrame, survey: Survey, choices: dict[str, Choice]) -> Evidence:
    has_receivers = not heard["by_hand"].astype(bool).all()
    headers = [header for choice in choices.values() for header in choice.headers]
    # A fate that is left for the user to give may be a harvest.
    is_open = any('fate = "?"' in line.text for choice in choices.values() for line in choice.lines)
    return Evidence(has_receivers, join_fixes(survey.fixes), is_open, headers)


def _asked(lines: list[Line]) -> list[str]:
    """The marked lines of study.toml, first those that need editing."""
    return [
        f"{ask.capitalize()} line {number} of study.toml, `{line.text.strip('# ,')}`: {line.note}."
        for ask in ("EDIT", "CHECK")
        for number, line in enumerate(lines, start=1)
        if line.ask == ask
    ]


def _some(names: list[str]) -> str:
    return listed(names, _NAMES_SHOWN)


def _format_of(table: Candidate) -> str:
    if table.table_format:
        return table.table_format.name
    return "mapping" if table.is_mapped else "telefate"


def _found(survey: Survey) -> pd.DataFrame:
    rows: list[tuple[str, str, str, int | None]] = [
        (table.name, table.section, _format_of(table), None) for table in survey.tables
    ]
    rows += [(name, "log", form, count) for name, (form, count) in survey.logs.items()]
    for kind, names in (
        ("map", survey.maps),
        ("tag returns", survey.tag_returns),
        ("binary log", survey.binaries),
        ("unreadable", survey.damaged),
        ("covariates", list(filter(_is_covariates, survey.unknown))),
        ("not recognised", [name for name in survey.unknown if not _is_covariates(name)]),
    ):
        rows += [(name, kind, "", None) for name in names]
    return pd.DataFrame(rows, columns=["file", "kind", "format", "rows"]).astype({"rows": "Int64"})
