"""Read a study folder into a checked `Study`."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from telefate.problems import InputError, suggest
from telefate.study.ages import AGES, count_ages
from telefate.study.deployments import STATIONS, read_deployments
from telefate.study.files import Finder, as_path, find_study_file
from telefate.study.mapping import read_mapped
from telefate.study.reports import OVERRIDES, REPORTS, no_events, read_overrides, read_reports
from telefate.study.settings import Settings, TableSource
from telefate.study.study import Study
from telefate.study.table import Table
from telefate.study.tags import TAGS, covariate_name, fish_table, read_releases, tag_windows
from telefate.tables.text import code_page_findings, read_bytes
from telefate.tables.toml import read_toml


def load_study(path: Path, *, data: Path | None = None) -> Study:
    """Read and check a study's settings and tables. Its logs and its site are not opened.

    Parameters
    ----------
    path : the study's folder, or its .toml file.
    data : the folder of its data files, in place of `data` under [study].
    """
    path = find_study_file(Path(path))
    settings = read_toml(path, Settings)
    finder = Finder(path, _data_folder(path, settings, data))
    tables, joined = _read_tables(settings, finder)
    files = {section: table.path for section, table in tables.items()}
    if site := finder.find("site", settings.site.file):
        files["site"] = site

    releases = read_releases(tables["tags"])
    released = releases.groupby("fish")["released"].min()
    reports, overrides = (
        read(tables[section], tables["tags"], released) if section in tables else no_events()
        for section, read in (("reports", read_reports), ("overrides", read_overrides))
    )
    tags, reused = tag_windows(
        tables["tags"], releases, pd.concat([reports, overrides], ignore_index=True)
    )
    fish = fish_table(tables["tags"], releases, reused, settings.study.include)
    study = Study(
        path=path,
        folder=finder.data,
        settings=_with_group_column(settings, tables["tags"], fish, path),
        fish=fish,
        tags=tags,
        deployments=read_deployments(tables["stations"], settings.stations.range_m),
        reports=reports,
        overrides=overrides,
        ages=count_ages(tables["ages"]) if "ages" in tables else None,
        files=files,
        inputs=list(dict.fromkeys([path, *files.values(), *joined])),
        findings=[],
    )
    late = fish["row"][fish["released"] >= study.end]
    message = (
        "fish were released after the study's end. Check their dates, and `end` under [study]."
    )
    tables["tags"].note("warning", "released_after_end", late, message)
    findings = [*code_page_findings(read_bytes(path), str(path)), *finder.findings]
    findings += [found for table in tables.values() for found in table.findings]
    named = (replace(found, file=study.name_of(Path(found.file))) for found in findings)
    return replace(study, findings=list(dict.fromkeys(named)))


def _data_folder(path: Path, settings: Settings, data: Path | None) -> Path:
    folder = Path(data) if data is not None else path.parent / as_path(settings.study.data)
    if not folder.is_dir():
        raise InputError(
            f"{path}: there is no data folder {folder}. Correct its name; `data` under [study] "
            "starts from the folder of this file."
        )
    return folder.resolve()


def _read_tables(settings: Settings, finder: Finder) -> tuple[dict[str, Table], list[Path]]:
    """Each table that the study has, by section, and the files joined to them."""
    tables, joined = {}, []
    for schema in (TAGS, STATIONS, REPORTS, OVERRIDES, AGES):
        section = schema.section
        source: TableSource = getattr(settings, section)
        if path := finder.find(section, source.file):
            join = finder.named(source.join, f"[{section}] join") if source.join else None
            tables[section] = read_mapped(path, source, schema, settings.study.timezone, join)
            joined += [join] if join else []
    return tables, joined


def _with_group_column(settings: Settings, tags: Table, fish: pd.DataFrame, path: Path) -> Settings:
    """The settings with `by` spelled as the fish table spells it."""
    if settings.estimates.by is None:
        return settings
    where = f"{path}, [estimates] by"
    column = covariate_name(tags.column_named(settings.estimates.by, where))
    if column not in fish:
        others = [name for name in tags.cells if name not in TAGS.names]
        remedy = suggest(column, others) if others else "Add a column of groups to the tags."
        raise InputError(f"{where}: {column!r} describes a tag, not a group of fish. {remedy}")
    estimates = settings.estimates.model_copy(update={"by": column})
    return settings.model_copy(update={"estimates": estimates})
