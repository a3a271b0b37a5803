"""What can still be checked when a study's tags or stations cannot be read."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from telefate.checks.gathering import Gathered
from telefate.fates.rule_files import load_rules
from telefate.geometry.roles import build_array
from telefate.geometry.site import read_site
from telefate.ingest.reduce import reduce_downloads
from telefate.problems import InputError
from telefate.study.deployments import no_deployments
from telefate.study.files import Finder, as_path, find_study_file
from telefate.study.reports import no_events
from telefate.study.settings import Settings
from telefate.study.study import Study
from telefate.tables.toml import read_toml

NEED_LOGS = "unknown tags and receivers, silent receivers, fish never heard, speeds and fates"


def check_without_tables(path: Path, data: Path | None, found: Gathered) -> None:
    """With no tags or stations to match them to, the other files can still be opened."""
    study = None
    with suppress(InputError):  # already reported, by `load_study`
        study = _bare_study(path, data)
    if study is None:
        found.skip("the tables, the site and the logs", "the settings can be read")
        return
    with found.part("bad_rules"):
        load_rules(study)
    with found.part("bad_site"):
        _, about_site = read_site(study)
        found.findings += about_site
    with suppress(InputError):  # nothing can match
        reduce_downloads(study, build_array(replace(study, files={})), found.errors)
    found.skip(f"stations on land, exits, {NEED_LOGS}", "the tag and station tables can be read")


def _bare_study(path: Path, data: Path | None) -> Study:
    """The settings, with no fish and no stations."""
    path = find_study_file(path)
    settings = read_toml(path, Settings)
    folder = (data or path.parent / as_path(settings.study.data)).resolve()
    if not folder.is_dir():
        raise InputError(f"there is no data folder {folder}.", file=path)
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
