"""A study's downloads to its record: read, screen, match, account for every row, reduce."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from telefate.geometry.distance import distance_m
from telefate.geometry.layout import Layout
from telefate.ingest.columns import Columns, coded, take
from telefate.ingest.downloads import account_for, read_downloads, screen_logs
from telefate.ingest.log import Event, Log
from telefate.ingest.match import (
    AFTER,
    BEFORE,
    UNKNOWN,
    listed_receivers,
    match_deployments,
    match_fish,
)
from telefate.ingest.parse import Options
from telefate.ingest.profiles import Profile, mapping_profile
from telefate.ingest.record import Record
from telefate.ingest.residences import as_utc, find_residences, local_days
from telefate.ingest.sources import find_files
from telefate.problems import Finding, InputError
from telefate.study.study import Study
from telefate.tables.toml import read_toml

NAMES_SHOWN = 5
FAR_AWAY_M = 100_000
# Why a passed detection goes unused: how much it matters, what to list, and what to say.
UNUSED: dict[str, tuple[Literal["info", "warning"], str, str]] = {
    "unknown_tag": ("info", "tag", "are of tags that are not in the tag table"),
    "before_release": ("info", "tag", "came before the fish's release"),
    "after_battery": (
        "warning",
        "tag",
        "came after the tag's end. If it was still in the fish, lengthen its life in the tag table",
    ),
    "unknown_receiver": (
        "warning",
        "place",
        "are of study fish, on receivers that are not in the station table. Fates may be wrong "
        "until they are added",
    ),
    "outside_deployment": (
        "warning",
        "place",
        "are of study fish, at times when the station table has that receiver out of the water. "
        "Check its dates",
    ),
    "no_position": ("warning", "tag", "are hand-tracking fixes of study fish with no GPS position"),
}


def read_record(study: Study, layout: Layout) -> Record:
    """Read the study's downloads, and reduce them to residences."""
    profile_paths = [_beside(study, name) for name in study.settings.downloads.profiles]
    files = _download_files(study, profile_paths)
    read = read_downloads(files, _options(study, profile_paths))
    if not read.logs:
        raise InputError(
            f"{study.path}: there is no detection log in "
            f"{', '.join(study.settings.downloads.path)}. Put the receivers' CSV exports there, "
            "or set `[downloads] path`." + "".join(f"\n{found}" for found in read.findings[:10])
        )
    table = screen_logs(read.logs, study.settings.downloads.max_lag_s)
    passed = take(table, table["passed"])
    fish = match_fish(passed, study)
    deployment = match_deployments(passed, layout.deployments, study)
    unused = _unused(passed, fish, deployment)
    unused_logs = {reason: passed["log"][mask] for reason, mask in unused.items()}
    account = pd.DataFrame(account_for(read.logs, table, unused_logs))
    used = ~np.any(list(unused.values()), axis=0)
    located = _located_that_day(passed, fish, used, study.zone)
    findings = read.findings + _unused_findings(passed, unused, located, read.logs)
    if not used.any():
        raise _nothing_matches(study, account, findings)
    residences = find_residences(take(passed, used), fish[used], deployment[used], study, layout)
    search_times = table["time_us"][table["by_hand"]]
    return Record(
        residences=residences,
        search_days=as_utc(np.unique(local_days(search_times, study.zone))),
        receivers=_receivers(passed, deployment, layout.deployments),
        logged_days=_logged_days(table, layout.deployments, study.zone),
        events=_events(read.logs, layout.deployments),
        account=account,
        inputs=[*profile_paths, *read.inputs],
        findings=findings + _far_fixes(residences, layout),
    )


def _beside(study: Study, name: str) -> Path:
    """A profile is kept with study.toml or with the data."""
    path = study.path.parent / name
    return path if path.exists() else study.folder / name


def _download_files(study: Study, profile_paths: list[Path]) -> dict[Path, str]:
    """The study's own tables and results may lie among its downloads, and are not logs."""
    own = {path.resolve() for path in (study.path, *study.inputs, *profile_paths)}
    results = study.path.parent.resolve() / "results"
    return {
        path: study.name_of(path)
        for path in find_files(study.settings.downloads.path, study.folder)
        if (real := path.resolve()) not in own and not real.is_relative_to(results)
    }


def _options(study: Study, profile_paths: list[Path]) -> Options:
    downloads = study.settings.downloads
    profiles = [mapping_profile(mapping, study.path) for mapping in downloads.mapping]
    return Options(
        setting="[downloads] in study.toml",
        in_study=True,
        timezone=downloads.timezone,
        date_order=downloads.date_order,
        encoding=downloads.encoding,
        ignore=downloads.ignore,
        profiles=profiles + [read_toml(path, Profile) for path in profile_paths],
    )


def _unused(passed: Columns, fish: np.ndarray, deployment: np.ndarray) -> dict[str, np.ndarray]:
    """The rows that each reason sets aside. No row has two reasons."""
    by_hand = passed["by_hand"]
    fixed = (fish >= 0) & ~by_hand
    return {
        "unknown_tag": fish == UNKNOWN,
        "before_release": fish == BEFORE,
        "after_battery": fish == AFTER,
        "unknown_receiver": fixed & (deployment == UNKNOWN),
        "outside_deployment": fixed & ((deployment == BEFORE) | (deployment == AFTER)),
        "no_position": (fish >= 0) & by_hand & np.isnan(passed["latitude"]),
    }


def _located_that_day(passed: Columns, fish: np.ndarray, used: np.ndarray, zone: str) -> np.ndarray:
    """The hand fixes whose fish has one with a position on the same local day."""
    rows = np.flatnonzero(passed["by_hand"] & (fish >= 0))
    fish_day = pd.MultiIndex.from_arrays([fish[rows], local_days(passed["time_us"][rows], zone)])
    located = np.zeros(len(fish), bool)
    located[rows] = fish_day.isin(fish_day[used[rows]])
    return located


def _unused_findings(
    passed: Columns, unused: dict[str, np.ndarray], located: np.ndarray, logs: list[Log]
) -> list[Finding]:
    findings = []
    for reason, mask in unused.items():
        severity, about, text = UNUSED[reason]
        first, second = ("transmitter", "fish") if about == "tag" else ("receiver", "station")
        rows = take(passed | {"located": located}, mask)
        name = rows[first].or_else(rows[second], ~rows[first].filled)
        for index, group in pd.Series(rows["log"]).groupby(rows["log"]).indices.items():
            harmless = reason == "no_position" and rows["located"][group].all()
            message = f"{len(group):,} row(s) were set aside: they {text}. "
            message += "Each fish has a good fix on the same day. " if harmless else ""
            message += f"Heard: {_most_heard(name.codes[group], name.names)}."
            place = logs[index].name, int(rows["row"][group].min())
            findings.append(Finding("info" if harmless else severity, reason, message, *place))
    return findings


def _most_heard(codes: np.ndarray, names: list[str]) -> str:
    heard, counts = np.unique(codes, return_counts=True)
    most = np.argsort(-counts, kind="stable")[:NAMES_SHOWN]
    listed = [f"{names[heard[n]]} ({counts[n]:,})" for n in most]
    if len(heard) > NAMES_SHOWN:
        listed.append(f"{len(heard) - NAMES_SHOWN:,} more")
    return ", ".join(listed)


def _nothing_matches(study: Study, account: pd.DataFrame, findings: list[Finding]) -> InputError:
    totals = account.drop(columns=["file", "format", "rows"]).sum()
    reasons = ", ".join(f"{n:,} {reason}" for reason, n in totals.items() if n) or "none"
    examples = {finding.check: finding for finding in findings if finding.check in totals}
    return InputError(
        f"{study.path}: no detection matches a fish at a known place. The logs' rows: {reasons}. "
        "Check that the tag codes, receiver serials and dates in the tag and station tables are "
        "those of the logs." + "".join(f"\n{finding}" for finding in examples.values())
    )


def _receivers(passed: Columns, deployment: np.ndarray, deployments: pd.DataFrame) -> pd.DataFrame:
    """Receivers are named as in the station table, which also names those of station-keyed rows."""
    codes, names = passed["receiver"].codes, passed["receiver"].names
    names = listed_receivers([*names, *deployments["receiver"].fillna("")], deployments)
    codes = np.where(deployment >= 0, len(names) - len(deployments) + deployment, codes)
    receiver = coded(codes, names)
    fixed = receiver.filled & ~passed["by_hand"]
    heard = pd.DataFrame({"time": as_utc(passed["time_us"][fixed]), "n": passed["count"][fixed]})
    spans = (
        heard.astype({"n": "int64"})
        .groupby(receiver.codes[fixed])
        .agg(first=("time", "min"), last=("time", "max"), detections=("n", "sum"))
    )
    spans.insert(0, "receiver", pd.array([receiver.names[code] for code in spans.index], "str"))
    return spans.sort_values("receiver", ignore_index=True)


def _logged_days(table: Columns, deployments: pd.DataFrame, zone: str) -> pd.DataFrame:
    fixed = table["receiver"].filled & ~table["by_hand"]
    names = np.array(listed_receivers(table["receiver"].names, deployments), object)
    days = as_utc(local_days(table["time_us"][fixed], zone))
    rows = pd.DataFrame({"receiver": names[table["receiver"].codes[fixed]], "day": days})
    return rows.groupby(["receiver", "day"]).size().reset_index(name="detections")


def _events(logs: list[Log], deployments: pd.DataFrame) -> pd.DataFrame:
    events = pd.DataFrame([e for log in logs for e in log.events], columns=Event._fields)
    return pd.DataFrame(
        {
            "receiver": pd.array(listed_receivers(list(events["receiver"]), deployments), "str"),
            "time": as_utc(events["time_us"].to_numpy(np.int64)),
            "kind": events["kind"].astype("str"),
        }
    )


def _far_fixes(residences: pd.DataFrame, layout: Layout) -> list[Finding]:
    """A lost minus sign or swapped columns would otherwise pass for emigration."""
    stops = residences[residences["by_hand"]]
    stations = layout.deployments[["latitude", "longitude"]].drop_duplicates().dropna()
    for latitude, longitude in stations.to_numpy():
        away_m = distance_m(stops["latitude"], stops["longitude"], latitude, longitude)
        stops = stops[away_m > FAR_AWAY_M]
    if stops.empty or stations.empty:
        return []
    stop = stops.iloc[0]
    message = (
        f"{len(stops):,} hand-tracking stop(s) lie over {FAR_AWAY_M // 1000} km from every "
        f"station, such as {stop['fish']}'s on {stop['first']:%Y-%m-%d} at {stop['latitude']:.4f}, "
        f"{stop['longitude']:.4f}. Check for a lost minus sign, or swapped latitude and longitude."
    )
    return [Finding("warning", "fix_far_away", message)]
