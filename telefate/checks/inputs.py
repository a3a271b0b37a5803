"""Read as much of a study as can be read, and gather every problem on the way."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from telefate.checks.review import check_logs
from telefate.checks.stations import stations_on_land
from telefate.fates.evidence import Observations, gather_observations
from telefate.fates.rules import RuleSet, load_rules
from telefate.fates.scenarios import judge_scenarios
from telefate.fates.tables import fate_findings
from telefate.geometry.array import ReceiverArray
from telefate.geometry.roles import build_array
from telefate.geometry.site import read_site
from telefate.ingest.reduce import reduce_downloads
from telefate.ingest.reduced import ReducedDetections
from telefate.problems import Finding, InputError
from telefate.study.deployments import no_deployments
from telefate.study.files import Finder, as_path, find_study_file
from telefate.study.load import load_study
from telefate.study.reports import no_events
from telefate.study.settings import Settings
from telefate.study.study import Study, name_in
from telefate.tables.toml import read_toml

_NEED_LOGS = "unknown tags and receivers, silent receivers, fish never heard, speeds and fates"


@dataclass
class _Inspection:
    """The findings so far. Files are named from the first of `folders` that holds them."""

    folders: list[Path]
    findings: list[Finding] = field(default_factory=list)

    @contextmanager
    def part(self, check: str, *, by_line: bool = False) -> Iterator[None]:
        """An error in here becomes a finding, or one for each line, and ends this part only."""
        try:
            yield
        except InputError as error:
            for text in str(error).splitlines() if by_line else [str(error)]:
                finding = _in_settings(Finding.of_error(text, check))
                if Path(finding.file).is_absolute():
                    finding = replace(finding, file=name_in(Path(finding.file), self.folders))
                self.findings.append(finding)

    def skip(self, what: str, until: str) -> None:
        message = f"Not checked: {what}. Check again when {until}."
        self.findings.append(Finding("warning", "not_checked", message))


def _in_settings(finding: Finding) -> Finding:
    """A settings file's line goes in the row, and its section in the message."""
    place = re.fullmatch(r"(.+\.toml)(?:, line (\d+))?(?:, (.+))?", finding.file)
    if place is None:
        return finding
    message = f"{place[3]}: {finding.message}" if place[3] else finding.message
    row = int(place[2]) if place[2] else finding.row
    return replace(finding, file=place[1], row=row, message=message)


def inspect_study(path: Path, data: Path | None) -> tuple[Study | None, list[Finding]]:
    """The study, less any faulty rows, and all that is wrong with its inputs."""
    found, study = _Inspection([(path if path.is_dir() else path.parent).resolve()]), None
    with found.part("bad_study", by_line=True):
        study = load_study(path, data=data, errors=found.findings)
    if study is None:
        _without_tables(path, data, found)
        return None, found.findings
    found.folders.insert(0, study.folder)
    found.findings += study.findings
    rules, reduced = None, None
    with found.part("bad_rules", by_line=True):
        rules = load_rules(study)
    array = _array(study, found)
    with found.part("bad_downloads"):
        reduced = reduce_downloads(study, array, found.findings)
    if reduced is None:
        found.findings += array.findings
        found.skip(_NEED_LOGS, "a log matches the tag and station tables")
    else:
        _with_logs(gather_observations(study, array, reduced), reduced, rules, found)
    return study, found.findings


def _array(study: Study, found: _Inspection) -> ReceiverArray:
    """The layout; without the site, if that is unusable."""
    with found.part("bad_site"):
        array = build_array(study)
        found.findings += stations_on_land(study, array)
        return array
    found.skip("stations on land, gaps in exits and routes through water", "the site can be used")
    files = {section: file for section, file in study.files.items() if section != "site"}
    array = build_array(replace(study, files=files))
    return replace(array, findings=[f for f in array.findings if f.severity != "info"])


def _with_logs(
    observations: Observations,
    reduced: ReducedDetections,
    rules: RuleSet | None,
    found: _Inspection,
) -> None:
    outcomes = None
    if rules is not None:
        with found.part("bad_rules"):
            outcomes, notes = judge_scenarios(
                observations, rules, lambda: found.part("bad_scenario")
            )
            found.findings += [*fate_findings(observations, outcomes[0]), *notes]
    if outcomes is None:
        found.skip("fates, reports against detections, and scenarios", "the rules can be used")
    if any(finding.severity == "error" for finding in found.findings):
        message = "Rows and files with errors were left out, so some warnings may go with them."
        found.findings.append(Finding("info", "partly_checked", message))
    found.findings += [
        *observations.array.findings,
        *reduced.findings,
        *check_logs(observations, reduced),
    ]


def _without_tables(path: Path, data: Path | None, found: _Inspection) -> None:
    """With no tags or stations to match them to, the other files can still be opened."""
    study = None
    with suppress(InputError):  # already reported, by `load_study`
        study = _bare_study(path, data)
    if study is None:
        found.skip("the tables, the site and the logs", "the settings can be read")
        return
    with found.part("bad_rules", by_line=True):
        load_rules(study)
    with found.part("bad_site"):
        found.findings += read_site(study)[1]
    with suppress(InputError):  # nothing can match
        reduce_downloads(study, build_array(replace(study, files={})), found.findings)
    found.skip(f"stations on land, exits, {_NEED_LOGS}", "the tag and station tables can be read")


def _bare_study(path: Path, data: Path | None) -> Study:
    """The settings, with no fish and no stations."""
    path = find_study_file(path)
    settings = read_toml(path, Settings)
    folder = (data or path.parent / as_path(settings.study.data)).resolve()
    if not folder.is_dir():
        raise InputError(f"{path}: there is no data folder {folder}.")
    finder, files = Finder(path, folder), {}
    for section in ("site", "tags", "stations", "reports", "overrides", "ages"):
        with suppress(InputError):
            if file := finder.find(section, getattr(settings, section).file):
                files[section] = file
    nobody = no_events()
    tags = nobody.assign(
        transmitter=pd.Series(dtype="str"), start=nobody["time"], end=nobody["time"]
    )
    return Study(
        path=path, folder=folder, settings=settings, fish=nobody, tags=tags,
        deployments=no_deployments(), reports=nobody, overrides=nobody, ages=None, files=files,
        inputs=[path, *files.values()], findings=[],
    )  # fmt: skip
