"""A map's scene, from a study or from bare detections."""

import warnings
from datetime import date
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from telefate.fates.observations import Observations
from telefate.figures.canvas import BAD_ARGUMENT, NOTHING_TO_DRAW, choose_scenario
from telefate.figures.scene import POSITION, Choice, Scene
from telefate.figures.style import PLAIN_ROLE
from telefate.geometry.site import read_site
from telefate.ingest.detections import collect_detections
from telefate.ingest.logs.parse import Options
from telefate.ingest.logs.sources import find_files, reason_to_skip
from telefate.problems import InputError, TelefateWarning
from telefate.results import Results, observations_of, study_of
from telefate.study.settings import Settings
from telefate.study.study import Study
from telefate.tables.sheet import open_long_sheet
from telefate.vocabulary import BASELINE

_MAX_LAG_S = 600.0  # as for `telefate ingest`


def study_named(source: Any) -> Path | None:
    """The study that a source names, if it is one path to a .toml file or a study's folder."""
    if isinstance(source, list | tuple) and len(source) == 1:
        source = source[0]
    if not isinstance(source, str | Path):
        return None
    path = Path(source)
    inside = [entry.name.lower() for entry in path.iterdir()] if path.is_dir() else []
    return path if path.suffix.lower() == ".toml" or "study.toml" in inside else None


def refuse_for_study(study: Path, **given: object) -> None:
    if names := [name for name, value in given.items() if value is not None]:
        raise InputError(
            f"`{names[0]}` is for bare logs, and a study has its own. Leave it out, or "
            "change study.toml.",
            check=BAD_ARGUMENT,
            file=study,
        )


def files_named(source: Any, site: str | Path | None) -> list[Path]:
    """The logs and the site that a map without a study is drawn from."""
    logs = [source] if isinstance(source, str | Path) else source
    files = [] if isinstance(source, pd.DataFrame) else find_files(logs, Path())
    read = [file for file in files if not reason_to_skip(file.name, ())]
    return read if site is None else [*read, Path(site)]


def read_logs(source: Any, timezone: str | None, date_order: str | None) -> Results | pd.DataFrame:
    """The detections in logs; results and frames pass through."""
    if isinstance(source, Results | pd.DataFrame):
        return source
    setting = "the map's options (--timezone, --date-order)"
    files = find_files([source] if isinstance(source, str | Path) else source, Path())
    options = Options(setting=setting, timezone=timezone, date_order=date_order)
    detections = collect_detections(files, options, _MAX_LAG_S)
    for finding in detections.findings:
        if finding.check != "used":
            warnings.warn(str(finding), TelefateWarning, stacklevel=3)
    return detections.table.drop_columns(["file", "row"]).to_pandas()


def scene_of(
    source: Results | pd.DataFrame, scenario: str | None = None, site: str | Path | None = None
) -> Scene:
    """The whole of a study's results, or of a table of detections."""
    if isinstance(source, Results):
        refuse_for_study(study_of(source).path, site=site)
        return study_scene(observations_of(source), source.fates, scenario)
    if scenario is not None:
        raise InputError(
            "Bare detections have no scenarios. Name a study, or leave it out.", check=BAD_ARGUMENT
        )
    heard = _located(source)
    stations = heard.loc[~heard["by_hand"], ["station", *POSITION]].drop_duplicates("station")
    ends = heard[:0].assign(fate="").rename(columns={"time": "date"})
    shore = None if site is None else _read_site(Path(site))
    fates = pd.Series("", heard["fish"].unique())
    return Scene(shore, stations.assign(role=PLAIN_ROLE, zone=""), heard, ends, fates, Path())


def study_scene(observations: Observations, fates: pd.DataFrame, scenario: str | None) -> Scene:
    """A study, with each station at its last position. `fates` is the table of the results."""
    scenario = choose_scenario(scenario, fates)
    fates = fates[fates["scenario"] == scenario]
    placed = observations.array.deployments.dropna(subset=POSITION)
    placed = placed.sort_values("deployed", na_position="first", kind="stable")
    heard = observations.detections.residences.dropna(subset=POSITION).astype({"by_hand": bool})
    latest = heard.loc[heard.groupby("fish")["last"].idxmax(), ["fish", "by_hand", *POSITION]]
    time = heard["first"].dt.tz_convert(observations.study.zone).dt.tz_localize(None)
    return Scene(
        observations.array.site,
        placed.drop_duplicates("station", keep="last")[["station", "role", "zone", *POSITION]],
        heard[["fish", "station", "by_hand", *POSITION, "count"]].assign(time=time),
        fates[["fish", "fate", "date"]].merge(latest, on="fish"),
        fates.set_index("fish")["fate"],
        observations.study.path.parent,
        () if scenario == BASELINE else (Choice(f"scenario {scenario}"),),
    )


def _located(detections: pd.DataFrame) -> pd.DataFrame:
    """The passed detections that have a position. A station is a position: receivers get moved."""
    animal = "fish" if "fish" in detections else "transmitter"
    sheet = open_long_sheet(detections, "the detections", ["time_utc", animal, *POSITION])
    table = detections.reset_index(drop=True)
    time = table["time_utc"]
    if not pd.api.types.is_datetime64_any_dtype(time):
        time = sheet.utc("time_utc", empty=True)
    receiver = table.get("receiver", pd.Series(None, table.index))
    heard = table[POSITION].apply(pd.to_numeric, errors="coerce")
    heard = heard.assign(
        fish=table[animal].astype(str),
        by_hand=table.get("by_hand", receiver.isna()).astype(bool),
        time=pd.DatetimeIndex(pd.to_datetime(time, utc=True)).tz_localize(None),
        count=table.get("count", 1),
    )
    passed = table.get("passed", pd.Series(True, table.index)).astype(bool)
    placed = (heard["latitude"].abs() <= 90) & (heard["longitude"].abs() <= 360)
    placed &= heard["time"].notna() & heard["fish"].notna()
    if not placed.any():
        raise InputError(
            "No detection has a position. For logs that give none, make a study with a station "
            "table (`telefate init`), and map that.",
            check=NOTHING_TO_DRAW,
        )
    left_out = {"may be false": ~passed, "lack a position, time or tag": passed & ~placed}
    if told := [f"{rows.sum():,} that {why}" for why, rows in left_out.items() if rows.any()]:
        message = f"Of {len(table):,} detections, the map leaves out {' and '.join(told)}."
        warnings.warn(message, TelefateWarning, stacklevel=4)
    heard = heard[passed & placed].sort_values(["fish", "time"], kind="stable")
    return heard.assign(station=np.where(heard["by_hand"], -1, heard.groupby(POSITION).ngroup()))


def _read_site(path: Path) -> gpd.GeoDataFrame | None:
    """As the site of a study that holds nothing else, so that both are read alike."""
    if not path.is_file():
        message = "there is no such file. Check the name of the site."
        raise InputError(message, check="no_file", file=path)
    settings = Settings.model_validate(
        {"study": {"start": date(2000, 1, 1), "end": date(2001, 1, 1)}}
    )
    none = pd.DataFrame()
    study = Study(
        path, path.parent, settings, none, none, none, none, none, None, {"site": path}, [], []
    )
    site, findings = read_site(study)
    for finding in findings:
        warnings.warn(str(finding), TelefateWarning, stacklevel=4)
    return site
