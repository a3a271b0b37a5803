"""Stored detections screened, matched and reduced, a batch of receivers at a time.

A batch's result is kept in the store, so a new download costs only its own receiver's batch.
"""

import json
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import astuple, dataclass
from functools import partial
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from telefate.ingest.clocks import MONTH_US, resets_in_study
from telefate.ingest.daily_cycle import cycle_terms
from telefate.ingest.downloads import screen_together
from telefate.ingest.false_detections import sort_groups
from telefate.ingest.lags import count_gaps, count_rows, tag_lags
from telefate.ingest.logs.columns import CodedText, Columns, constant, take
from telefate.ingest.logs.log import Log
from telefate.ingest.match import (
    AFTER,
    BEFORE,
    FOREVER_US,
    UNKNOWN,
    fish_of,
    match_deployments,
    match_tags,
)
from telefate.ingest.moving import find_moving
from telefate.ingest.residences import join_runs, local_days
from telefate.ingest.sensors import readings_of
from telefate.ingest.store.index import DamagedStore, Store, StoredLog, adding, digest, marked
from telefate.ingest.store.partitions import (
    HAND_PARTITION,
    N_PARTITIONS,
    read_partitions,
    spread_by_serial,
)
from telefate.parallel.progress import with_progress
from telefate.parallel.tasks import map_file_tasks
from telefate.problems import Finding
from telefate.study.study import Study

_BATCH_ROWS = 250_000
_MOST_ROWS = 2_000_000  # held at once by each worker; a larger batch is taken a few tags at a time
_THREADS = 2


class ReducedBatch(NamedTuple):
    """What is kept of some detections. `fish` and `deployment` are positions in their tables.

    Attributes
    ----------
    runs : fish, deployment, first_us, last_us, count, the `CYCLE_SUMS`, and summaries of any
        readings.
    fixes : fish, time_us, latitude, longitude, count, log, row, and any readings by kind: the
        hand fixes of study fish.
    tallies : log, reason, name, rows, first_row: what became of the distinct rows.
    days : by_hand, receiver, deployment, day_us, logged, and of the passed rows count, first_us
        and last_us.
    matches : transmitter, time_us: one detection of each code in each fish.
    tag_rows, gaps : as `count_rows` and `count_gaps` give them.
    moving : deployment: those whose receiver moves.
    copies, findings : json: the fields of each `Copy` and each `Finding`.
    """

    runs: pd.DataFrame
    fixes: pd.DataFrame
    tallies: pd.DataFrame
    days: pd.DataFrame
    matches: pd.DataFrame
    tag_rows: pd.DataFrame
    gaps: pd.DataFrame
    moving: pd.DataFrame
    copies: pd.DataFrame
    findings: pd.DataFrame


@dataclass(frozen=True)
class _Piece:
    log: int
    about: Log  # its name and format, without its rows
    file: str
    row_groups: list[int]
    rows: int


def reduce_stored(store: Store, logs: list[StoredLog], study: Study) -> ReducedBatch:
    """Reduce every batch, or load it. `log` in the result is a position in `logs`.

    A tag's own gaps are known only once all its receivers are read, so a study with a slow tag
    is reduced twice.
    """
    stated_s = tag_lags(study)["max_lag_s"].to_numpy()
    reduced, names = _reduce_all(store, logs, study, stated_s)
    learned_s = tag_lags(study, reduced.gaps)["max_lag_s"].to_numpy()
    if (learned_s != stated_s).any():
        reduced, later_names = _reduce_all(store, logs, study, learned_s)
        names += later_names
    store.keep_only({*names, *(log.file for log in logs)})
    return reduced


def _reduce_all(
    store: Store, logs: list[StoredLog], study: Study, lags_s: np.ndarray
) -> tuple[ReducedBatch, list[str]]:
    """The result with these lags, one for each of the study's tags, and the files that hold it."""
    tables = (
        study.fish["fish"],
        study.tags,
        study.transmitters,
        study.deployments[["station", "receiver", "deployed", "recovered"]],
    )
    downloads = study.settings.downloads
    settings = downloads.max_lag_s, lags_s.tolist(), downloads.sensor, downloads.use_sensors
    basis = digest(settings, study.zone, *(t.to_csv() for t in tables))
    batches = {
        f"{digest(basis, [(p.file, p.row_groups) for p in pieces])}.npz": pieces
        for pieces in _batches(logs)
    }
    # A network disk remembers for a while that a name was missing, so none is asked for early.
    present = [path.name for path in store.folder.iterdir() if path.name in batches]
    done = {name: reduced for name in present if (reduced := _load(store.folder / name))}
    todo = [(name, pieces) for name, pieces in batches.items() if name not in done]
    with marked(store.folder) as mark:
        work = partial(_reduce_batch, store.folder, study, lags_s)
        saved = map_file_tasks(work, todo, files=lambda _: (mark,), threads=_THREADS)
        for name in with_progress(saved, len(todo), "Screening receivers"):
            if (reduced := _load(store.folder / name)) is None:
                raise DamagedStore(name)
            done[name] = reduced
    for name, pieces in batches.items():
        for table in (done[name].fixes, done[name].tallies):
            table["log"] = np.array([piece.log for piece in pieces])[table["log"]]
    return _together([done[name] for name in batches]), list(batches)


def _batches(logs: list[StoredLog]) -> list[list[_Piece]]:
    """Partitions dealt into batches, whose number changes only when the study doubles in size."""
    total = sum(rows for log in logs for _, rows in log.row_groups)
    n_batches = min(1 << (total // _BATCH_ROWS).bit_length(), N_PARTITIONS)
    batches = defaultdict(list)
    for position, log in enumerate(logs):
        about = Log(log.name, log.format, log.rows, {}, drift_corrected=log.drift_corrected)
        groups = defaultdict(list)
        for group, (partition, _) in enumerate(log.row_groups):
            groups[partition if partition == HAND_PARTITION else partition % n_batches].append(
                group
            )
        for batch, row_groups in groups.items():
            rows = sum(log.row_groups[group][1] for group in row_groups)
            batches[batch].append(_Piece(position, about, log.file, row_groups, rows))
    return [batches[batch] for batch in sorted(batches)]


def _reduce_batch(
    folder: Path, study: Study, lags_s: np.ndarray, batch: tuple[str, list[_Piece]]
) -> str:
    """Save a batch's result under its name. Only the name goes back through a scheduler."""
    name, pieces = batch
    n_parts = ceil(sum(piece.rows for piece in pieces) / _MOST_ROWS)
    logs = [piece.about for piece in pieces]
    parts = [
        _reduce(_read(folder, pieces, part, n_parts), logs, study, lags_s)
        for part in range(n_parts)
    ]
    _save(folder, name, _together(parts))
    return name


def _read(folder: Path, pieces: list[_Piece], part: int, n_parts: int) -> list[Columns]:
    tables = []
    for number, piece in enumerate(pieces):
        try:
            table = read_partitions(folder / piece.file, piece.row_groups)
        except (OSError, pa.ArrowException, KeyError, TypeError, ValueError) as error:
            raise DamagedStore(piece.file) from error
        if n_parts > 1:
            table = take(
                table, spread_by_serial(table["transmitter"], table["fish"], n_parts) == part
            )
        tables.append(table | {"log": constant(number, len(table["row"]), np.int32)})
    return tables


def _reduce(
    tables: list[Columns], logs: list[Log], study: Study, lags_s: np.ndarray
) -> ReducedBatch:
    downloads, listed = study.settings.downloads, study.deployments["receiver"].tolist()
    table, copies = screen_together(tables, logs, downloads.max_lag_s, listed)
    tables.clear()  # which frees their memory
    time = table["time_us"]
    # An ambiguous name is an error only if it belongs to a real detection.
    tag, deployment = np.full((2, len(time)), UNKNOWN)
    failed = np.flatnonzero(~table["passed"])
    tag[failed] = match_tags(take(table, failed), study, strict=False)
    failed = failed[tag[failed] >= 0]
    passed = table["passed"]
    passed[failed] = table["min_lag_s"][failed] <= lags_s[tag[failed]]
    real = take(table, passed)
    tag[passed] = match_tags(real, study)
    fish = np.where(passed, fish_of(tag, study), UNKNOWN)
    deployment[passed] = match_deployments(real, study.deployments, study)
    deployment[table["by_hand"]] = UNKNOWN
    files = [log.name for log in logs]
    findings = _reset_clocks(table, fish, deployment, study, files)
    is_moving, about_moving = find_moving(table, deployment, files)
    by_hand = table["by_hand"] | is_moving
    day = local_days(time, study.zone)
    used = np.flatnonzero((fish >= 0) & (deployment >= 0) & ~is_moving)
    at, fixes = time[used], np.flatnonzero((fish >= 0) & by_hand)
    pings = {"first_us": at, "last_us": at, "count": table["count"][used]}
    pings |= cycle_terms(at - day[used], pings["count"])
    keys = {"fish": fish[used], "deployment": deployment[used]}
    fix_columns = ("time_us", "latitude", "longitude", "count", "log", "row")
    is_used = (fish >= 0) & np.where(by_hand, ~np.isnan(table["latitude"]), deployment >= 0)
    fixed = {n: table[n][fixes] for n in fix_columns} | readings_of(table, fixes, tag, study)
    return ReducedBatch(
        runs=join_runs(keys, pings | readings_of(table, used, tag, study), day[used]),
        fixes=pd.DataFrame({"fish": fish[fixes]} | fixed),
        tallies=_tallies(table | {"by_hand": by_hand}, fish, deployment),
        days=_days(table, deployment, day),
        matches=_matches(table["transmitter"], fish, time),
        tag_rows=count_rows(tag, passed, is_used),
        gaps=count_gaps(tag, table["min_lag_s"], ~table["confirmed"]),
        moving=pd.DataFrame({"deployment": np.unique(deployment[is_moving & (deployment >= 0)])}),
        copies=_as_json(copies),
        findings=_as_json(map(astuple, findings + about_moving)),
    )


def _reset_clocks(
    table: Columns, fish: np.ndarray, deployment: np.ndarray, study: Study, files: list[str]
) -> list[Finding]:
    if study.tags.empty:
        return []
    first_release_us = study.tags["start"].min().value // 1000
    dated = np.flatnonzero(study.deployments["deployed"].notna())
    is_too_early = (fish == BEFORE) & (table["time_us"] < first_release_us - MONTH_US)
    is_too_early[is_too_early] = ~np.isin(deployment[is_too_early], dated)
    is_too_early |= (fish != UNKNOWN) & (deployment == BEFORE)
    return resets_in_study(table, is_too_early, first_release_us, files)


def _as_json(records: Iterable[tuple[Any, ...]]) -> pd.DataFrame:
    return pd.DataFrame({"json": pd.array(list(map(json.dumps, records)), "str")})


def _tallies(table: Columns, fish: np.ndarray, deployment: np.ndarray) -> pd.DataFrame:
    """The unused rows by reason; no row has two. The rest are counted as `used`."""
    fixed = (fish >= 0) & ~table["by_hand"]
    reasons = {
        "false": ~table["passed"],
        "unknown_tag": table["passed"] & (fish == UNKNOWN),
        "before_release": fish == BEFORE,
        "after_battery": fish == AFTER,
        "no_position": (fish >= 0) & table["by_hand"] & np.isnan(table["latitude"]),
        "unknown_receiver": fixed & (deployment == UNKNOWN),
        "outside_deployment": fixed & ((deployment == BEFORE) | (deployment == AFTER)),
    }
    used = np.bincount(table["log"][~np.any(list(reasons.values()), axis=0)])
    parts = [
        pd.DataFrame(
            {
                "log": np.arange(len(used)),
                "reason": "used",
                "name": "",
                "rows": used,
                "first_row": 0,
            }
        )
    ]
    for reason, mask in reasons.items():
        if mask.any():
            about_place = reason in ("unknown_receiver", "outside_deployment")
            first, second = ("receiver", "station") if about_place else ("transmitter", "fish")
            rows = take({name: table[name] for name in (first, second, "log", "row")}, mask)
            name = rows[first].or_else(rows[second], ~rows[first].filled)
            # False codes are many and tell nothing, so they are not listed.
            codes = name.codes * (reason != "false")
            tally = pd.Series(rows["row"]).groupby([rows["log"], codes]).agg(["size", "min"])
            log, code = (tally.index.get_level_values(level) for level in (0, 1))
            names = np.array(name.names)[code]
            columns = {"log": log, "reason": reason, "name": names}
            parts.append(
                pd.DataFrame(
                    columns | {"rows": tally["size"].array, "first_row": tally["min"].array}
                )
            )
    return pd.concat(parts, ignore_index=True)


def _days(table: Columns, deployment: np.ndarray, day: np.ndarray) -> pd.DataFrame:
    receiver = table["receiver"]
    # A row keyed by station gets its receiver from its deployment.
    via = np.where(receiver.filled, -1, np.maximum(deployment, -1))
    order, group = sort_groups((via + 1) * len(receiver.names) + receiver.codes)
    starts = np.flatnonzero(np.diff(group, prepend=-1) | np.diff(day[order], prepend=0))
    passed, time, first = table["passed"][order], table["time_us"][order], order[starts]
    return pd.DataFrame(
        {
            "by_hand": table["by_hand"][first],
            "receiver": np.array(receiver.names)[receiver.codes[first]],
            "deployment": via[first],
            "day_us": day[first],
            "logged": np.diff(starts, append=len(order)),
            "count": np.add.reduceat(table["count"][order] * passed, starts, dtype=np.int64),
            "first_us": np.minimum.reduceat(np.where(passed, time, FOREVER_US), starts),
            "last_us": np.maximum.reduceat(time * passed, starts),
        }
    )


def _matches(transmitter: CodedText, fish: np.ndarray, time: np.ndarray) -> pd.DataFrame:
    rows = np.flatnonzero((fish >= 0) & transmitter.filled)
    pairs = pd.Series(fish[rows] * len(transmitter.names) + transmitter.codes[rows])
    rows = rows[~pairs.duplicated().to_numpy()]
    names = np.array(transmitter.names)[transmitter.codes[rows]]
    return pd.DataFrame({"transmitter": names, "time_us": time[rows]})


def _together(parts: list[ReducedBatch]) -> ReducedBatch:
    return ReducedBatch(
        *(pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True))
    )


def _save(folder: Path, name: str, reduced: ReducedBatch) -> None:
    def as_structured(table: pd.DataFrame) -> np.ndarray:
        texts = table.select_dtypes(exclude=["number", "bool"])
        arrays = [table[n].to_numpy(str if n in texts else None) for n in table]
        return np.rec.fromarrays(arrays, [(n, a.dtype) for n, a in zip(table, arrays, strict=True)])

    with adding(folder, name) as draft, draft.open("wb") as file:
        np.savez(file, *map(as_structured, reduced))


def _load(path: Path) -> ReducedBatch | None:
    with (
        suppress(OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile),
        path.open("rb") as file,
    ):
        return ReducedBatch(*map(pd.DataFrame, np.load(file).values()))
    return None
