"""Start a study in a folder."""

from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import pandas as pd

from telefate.draft.choose import Choice, choose_tables, study_days
from telefate.draft.heard import draft_stations, draft_tags, join_heard
from telefate.draft.study_file import study_text
from telefate.draft.survey import Survey, survey_folder
from telefate.problems import Finding, InputError, listed
from telefate.study.load import load_study
from telefate.tables.write import write_csv, writing

_NAMES_SHOWN = 3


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
    A draft is not ready to run. Its time zone is UTC until you give one, and a drafted tags.csv
    lists every tag that was heard, other people's too, but none of your fish that never were.

    References
    ----------
    The manual, docs/study.md.

    Examples
    --------
    >>> draft = telefate.init_study("new-study")
    >>> [path.name for path in draft.written]
    ['study.toml', 'tags.csv', 'stations.csv']
    """
    folder = Path(folder).resolve()
    _prepare(folder)
    survey = survey_folder(folder)
    heard = join_heard(survey.heard)
    choices = choose_tables(survey, heard, folder)
    days = study_days(heard, choices.get("tags"))
    to_do = _about_files(survey)
    if days is None:
        to_do.append("Give `start` and `end` in study.toml.")
    to_do.append(
        "Give the study's `timezone` in study.toml. Until then, periods and the tables' local "
        "times are taken as UTC."
    )
    given, written = dict(choices), []
    for section, (table, advice) in _drafted_tables(heard, choices, survey).items():
        path = _new_name(folder, section)
        write_csv(table, path)
        choices[section] = Choice(path.name)
        written.append(path)
        to_do.append(f"{path.name}: {advice}")
    if days and not written:
        to_do += _check(study_text(folder.name, days, choices, survey), folder, given)
    for section, choice in given.items():
        if choice.others:
            others = _some(choice.others)
            to_do.append(f"[{section}] names {choice.file}. If {others} is right, change `file`.")
    to_do.append("Give each station that guards an exit or a creek its `role`, or add a site map.")
    path = folder / "study.toml"
    with writing(path), path.open("x", encoding="utf-8", newline="\n") as file:
        file.write(study_text(folder.name, days, choices, survey))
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
    to_do = [str(error) for error in survey.damaged.values()]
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
            f"Not recognised, and so not used: {_some(unknown)}. Name a table's "
            "columns with `columns`, and a log's with [[downloads.mapping]]."
        )
    return to_do


def _is_covariates(name: str) -> bool:
    """That table may have any columns, so a study knows it by its name alone."""
    return name.lower().partition(".")[0] == "covariates"


def _check(text: str, folder: Path, choices: dict[str, Choice]) -> list[str]:
    """Try the draft. A network's table is not the user's to mend, so its bad rows are set aside."""
    errors: list[Finding] = []
    with TemporaryDirectory() as scratch:
        path = Path(scratch).resolve() / "study.toml"
        path.write_text(text, encoding="utf-8")
        try:
            findings = load_study(path, data=folder, errors=errors).findings
        except InputError as error:
            # The trial's own folder means nothing to the user.
            fatal = [
                replace(found, file=path.name) if found.file == str(path) else found
                for found in error.findings
            ]
            return [str(found) for found in [*errors[:_NAMES_SHOWN], *fatal]]
    to_do = []
    for file in dict.fromkeys(error.file for error in errors):
        first = next(error for error in errors if error.file == file)
        excusable = any(error.excusable_under for error in errors if error.file == file)
        lenient = [
            choice
            for choice in choices.values()
            if excusable and choice.table_format and file in (choice.file, choice.join)
        ]
        for choice in lenient:
            choice.set_aside = True
        remedy = "Faulty rows are set aside, by `bad_rows`" if lenient else "Mend them"
        where = f", the first in row {first.row}" if first.row else ""
        to_do.append(f"{file} has faults{where}. {remedy}; `telefate check` lists them.")
    return to_do + [str(found) for found in findings if found.check == "recovered_tags"]


def _some(names: list[str]) -> str:
    return listed(names, _NAMES_SHOWN)


def _found(survey: Survey) -> pd.DataFrame:
    rows: list[tuple[str, str, str, int | None]] = [
        (
            table.name,
            table.section,
            table.table_format.name if table.table_format else "telefate",
            None,
        )
        for table in survey.tables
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
