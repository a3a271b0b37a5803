"""A study's downloads to residences: read, screen, match, account for every row, reduce."""

import json
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Literal, cast

import numpy as np
import pandas as pd

from telefate.geometry.array import ReceiverArray
from telefate.geometry.distance import distance_m
from telefate.ingest.clocks import idle_corrections
from telefate.ingest.copies import Copy, copy_findings
from telefate.ingest.downloads import Downloaded, account_of, gather
from telefate.ingest.lags import lag_findings, tag_account, tag_lags
from telefate.ingest.log_checks import check_logs
from telefate.ingest.logs.columns import coded, one_name
from telefate.ingest.logs.log import Event, Log
from telefate.ingest.logs.parse import Options
from telefate.ingest.logs.profiles import Profile, mapping_profile
from telefate.ingest.logs.sources import find_files
from telefate.ingest.match import listed_receivers, match_tags
from telefate.ingest.names import fullest
from telefate.ingest.reduced import ReducedDetections
from telefate.ingest.residences import as_utc, build_residences, local_days
from telefate.ingest.store.batches import ReducedBatch, reduce_stored
from telefate.ingest.store.index import (
    STORE_FOLDER,
    DamagedStore,
    Store,
    StoredLog,
    open_store,
    update_store,
)
from telefate.problems import Finding, InputError
from telefate.study.study import Study
from telefate.tables.manifest import file_hash
from telefate.tables.toml import read_toml
from telefate.tables.write import exported_files

NAMES_SHOWN = 5
FAR_AWAY_M = 100_000
# Why a passed detection goes unused: how much it matters, and what to say.
UNUSED: dict[str, tuple[Literal["info", "warning"], str]] = {
    "unknown_tag": ("info", "are of tags that are not in the tag table"),
    "before_release": ("info", "came before the fish's release"),
    "after_battery": (
        "warning",
        "came after the tag's end. If it was still in the fish, lengthen its life in the tag table",
    ),
    "unknown_receiver": (
        "warning",
        "are of study fish, on receivers that are not in the station table. Fates may be wrong "
        "until they are added",
    ),
    "outside_deployment": (
        "warning",
        "are of study fish, at times when the station table has that receiver out of the water. "
        "Check its dates",
    ),
    "no_position": ("warning", "are hand-tracking fixes of study fish with no GPS position"),
}


def reduce_downloads(
    study: Study, array: ReceiverArray, errors: list[Finding] | None = None
) -> ReducedDetections:
    """Bring the study's store up to date with its downloads, and reduce them to residences.

    With `errors`, a log that cannot be read is added to it, and does not stop the rest.
    """
    profile_paths = [_beside(study, name) for name in study.settings.downloads.profiles]
    files, options = _download_files(study, profile_paths), _options(study, profile_paths)
    with open_store(study.path) as store:
        try:
            read, reduced = _through_store(store, files, options, study, errors is None)
        except DamagedStore:
            store.index.clear()
            read, reduced = _through_store(store, files, options, study, errors is None)
    if errors is not None:
        errors += [replace(error, check="unreadable_log") for error in read.errors]
    if reduced is None:
        cause = (
            "no detection matches a fish, as no log has any"
            if read.logs
            else "there is no detection log"
        )
        raise InputError(
            f"{cause} in {', '.join(study.settings.downloads.path)}. Put the "
            "receivers' CSV exports there, or set `[downloads] path`."
            + "".join(f"\n{found}" for found in read.findings[:10]),
            check="no_logs",
            file=study.path,
        )
    _refuse_ambiguous_tags(reduced.matches, study)
    account = _account(read.logs, reduced.tallies)
    findings = store.findings + read.findings + _unused_findings(reduced, read.logs, study.zone)
    findings += idle_corrections(study.settings.downloads.clock, findings, study.path.name)
    findings += check_logs(read.logs, set(reduced.matches["transmitter"]), study)
    by_tag = tag_account(study, tag_lags(study, reduced.gaps), reduced.tag_rows)
    findings += _screening_findings(reduced, read.findings) + lag_findings(study, by_tag)
    if not account["used"].any():
        raise _nothing_matches(study, account, findings)
    fixes = reduced.fixes.dropna(subset=["latitude", "longitude"])
    residences = build_residences(reduced.runs, fixes, study, array)
    days = _named_days(reduced.days, study.deployments)
    logged = days.groupby(["receiver", "day_us"], as_index=False)["logged"].sum()
    return ReducedDetections(
        residences=residences,
        search_days=as_utc(np.unique(reduced.days["day_us"][reduced.days["by_hand"]])),
        receivers=_receivers(days),
        logged_days=logged[["receiver"]].assign(
            day=as_utc(logged["day_us"].to_numpy()), detections=logged["logged"]
        ),
        events=_events(read.logs, study.deployments),
        account=account,
        tag_account=by_tag,
        moving=study.deployments.iloc[np.unique(reduced.moving["deployment"])],
        inputs={path: file_hash(path) for path in profile_paths}
        | {path: store.index[files[path]]["sha256"] for path in read.inputs},
        findings=findings + _far_fixes(residences, array) + _idle_sensors(residences, study),
    )


def _through_store(
    store: Store, files: dict[Path, str], options: Options, study: Study, strict: bool
) -> tuple[Downloaded, ReducedBatch | None]:
    read = gather(update_store(store, files, options), options)
    if strict:
        read.raise_errors()
    logs = cast("list[StoredLog]", read.logs)
    has_rows = any(log.row_groups for log in logs)
    return read, reduce_stored(store, logs, study) if has_rows else None


def _screening_findings(reduced: ReducedBatch, of_parsing: list[Finding]) -> list[Finding]:
    """What showed only with the logs together, or against the study's dates."""
    told = {(found.check, found.file) for found in of_parsing}
    findings = [Finding(*json.loads(fields)) for fields in reduced.findings["json"]]
    copies = [Copy(*json.loads(fields)) for fields in reduced.copies["json"]]
    return [f for f in findings if (f.check, f.file) not in told] + copy_findings(copies)


def _refuse_ambiguous_tags(matches: pd.DataFrame, study: Study) -> None:
    """Two codes may answer to one bare ID from different batches, where neither saw the other."""
    n = len(matches)
    codes = coded(np.arange(n), [*matches["transmitter"], ""])
    time = matches["time_us"].to_numpy()
    match_tags({"transmitter": codes, "fish": one_name("", n), "time_us": time}, study)


def _beside(study: Study, name: str) -> Path:
    """A profile is kept with study.toml or with the data."""
    path = study.path.parent / name
    return path if path.exists() else study.folder / name


def _download_files(study: Study, profile_paths: list[Path]) -> dict[Path, str]:
    """The study's own tables and results may lie among its downloads, and are not logs.

    A table that `path` names by itself is a log too, as when each row is a relocation.
    """
    not_logs = (study.path, *study.inputs, *profile_paths, *exported_files(study.path.parent))
    own_files = {path.resolve() for path in not_logs}
    own_files -= {(study.folder / name).resolve() for name in study.settings.downloads.path}
    ours = [study.path.parent.resolve() / name for name in ("results", STORE_FOLDER)]
    return {
        path: study.name_of(path)
        for path in find_files(study.settings.downloads.path, study.folder)
        if (real := path.resolve()) not in own_files
        and not any(map(real.is_relative_to, ours))
        and not path.name.endswith(".telefate.lock")
    }


def _options(study: Study, profile_paths: list[Path]) -> Options:
    downloads = study.settings.downloads
    profiles = [
        mapping_profile(mapping, study.path) for mapping in downloads.mapping if mapping.columns
    ]
    return Options(
        setting="[downloads] in study.toml",
        in_study=True,
        timezone=downloads.timezone,
        date_order=downloads.date_order,
        encoding=downloads.encoding,
        ignore=downloads.ignore,
        by_file=[mapping for mapping in downloads.mapping if not mapping.columns],
        bad_rows=downloads.bad_rows,
        source_flags=downloads.source_flags,
        unused=downloads.unused,
        study_days=(study.settings.study.start, study.settings.study.end),
        clocks=tuple(downloads.clock),
        profiles=profiles + [read_toml(path, Profile) for path in profile_paths],
    )


def _account(logs: list[Log], tallies: pd.DataFrame) -> pd.DataFrame:
    distinct = {}
    for reason in ("used", "false", *UNUSED):
        rows = tallies[tallies["reason"] == reason]
        distinct[reason] = np.bincount(rows["log"], rows["rows"], len(logs)).astype(np.int64)
    return pd.DataFrame(account_of(logs, distinct))


def _unused_findings(reduced: ReducedBatch, logs: list[Log], timezone: str) -> list[Finding]:
    fixes = reduced.fixes.assign(day=local_days(reduced.fixes["time_us"].to_numpy(), timezone))
    located = fixes.groupby(["fish", "day"])["latitude"].transform("count") > 0
    harmed = set(fixes["log"][~located])
    tallies = reduced.tallies[reduced.tallies["reason"].isin(list(UNUSED))]
    heard: dict[tuple[str, int], Counter[str]] = defaultdict(Counter)
    for tally in tallies.sort_values("name").itertuples():
        heard[tally.reason, tally.log][tally.name] += tally.rows
    findings = []
    for (reason, log), row in tallies.groupby(["reason", "log"])["first_row"].min().items():
        (severity, text), names = UNUSED[reason], heard[reason, log]
        message = f"{names.total():,} row(s) were set aside: they {text}. "
        if reason == "no_position" and log not in harmed:
            severity, message = "info", f"{message}Each fish has a good fix on the same day. "
        listed = [f"{name} ({n:,})" for name, n in names.most_common(NAMES_SHOWN)]
        if len(names) > NAMES_SHOWN:
            listed.append(f"{len(names) - NAMES_SHOWN:,} more")
        message += f"Heard: {', '.join(listed)}."
        findings.append(Finding(severity, reason, message, logs[log].name, int(row)))
    return findings


def _nothing_matches(study: Study, account: pd.DataFrame, findings: list[Finding]) -> InputError:
    totals = account.drop(columns=["file", "format", "rows"]).sum()
    reasons = ", ".join(f"{n:,} {reason}" for reason, n in totals.items() if n) or "none"
    causes = {*totals.index, "clock_reset", "slow_tag"}
    examples = {finding.check: finding for finding in findings if finding.check in causes}
    return InputError(
        f"no detection matches a fish at a known place. The logs' rows: {reasons}. "
        "Check that the tag codes, receiver serials and dates in the tag and station tables are "
        "those of the logs." + "".join(f"\n{finding}" for finding in examples.values()),
        check="nothing_matches",
        file=study.path,
    )


def _named_days(days: pd.DataFrame, deployments: pd.DataFrame) -> pd.DataFrame:
    """The fixed receivers' days, with each named as in the station table."""
    days = days[~days["by_hand"]]
    deployed = np.append(deployments["receiver"].to_numpy(object), "")[days["deployment"]]
    codes, names = pd.factorize(days["receiver"].mask(days["receiver"] == "", deployed))
    listed = pd.array(listed_receivers(fullest(list(names), join_bare=True), deployments), "str")
    return days.assign(receiver=listed.take(codes)).query("receiver != ''")


def _receivers(days: pd.DataFrame) -> pd.DataFrame:
    by_receiver = days[days["count"] > 0].groupby("receiver", as_index=False)
    spans = by_receiver.agg({"first_us": "min", "last_us": "max", "count": "sum"})
    return spans[["receiver"]].assign(
        first=as_utc(spans["first_us"].to_numpy()),
        last=as_utc(spans["last_us"].to_numpy()),
        detections=spans["count"],
    )


def _events(logs: list[Log], deployments: pd.DataFrame) -> pd.DataFrame:
    events = pd.DataFrame([e for log in logs for e in log.events], columns=Event._fields)
    return pd.DataFrame(
        {
            "receiver": pd.array(listed_receivers(list(events["receiver"]), deployments), "str"),
            "time": as_utc(events["time_us"].to_numpy(np.int64)),
            "kind": events["kind"].astype("str"),
        }
    )


def _idle_sensors(residences: pd.DataFrame, study: Study) -> list[Finding]:
    kinds = sorted({sensor.kind for sensor in study.settings.downloads.sensor})
    message = "[[downloads.sensor]] gave no reading of {}. Check its `transmitters` with the logs."
    return [
        Finding("warning", "idle_sensor", message.format(kind), study.path.name)
        for kind in kinds
        if f"{kind}_n" not in residences and study.settings.downloads.use_sensors
    ]


def _far_fixes(residences: pd.DataFrame, array: ReceiverArray) -> list[Finding]:
    """A lost minus sign or swapped columns would otherwise pass for emigration."""
    stops = residences[residences["by_hand"]]
    stations = array.deployments[["latitude", "longitude"]].drop_duplicates().dropna()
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
