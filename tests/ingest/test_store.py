"""The store changes how much is parsed, and never what comes out."""

import errno
import json
import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from telefate import InputError
from telefate.geometry.roles import build_array
from telefate.ingest.reduce import reduce_downloads
from telefate.ingest.store import batches
from telefate.ingest.store import index as store
from telefate.study.load import load_study

HEADER = "Date and Time (UTC),Receiver,Transmitter\n"
TAGS = """fish,transmitter,released
F1,A69-1601-1|A69-1601-2,2020-01-01
F2,A69-1601-3,2020-01-01
F3,4,2020-03-08
"""
# Two receivers take turns at one station, in the middle of a day.
STATIONS = """station,receiver,latitude,longitude,deployed,recovered
North,VR2W-1,27.4,-82.6,2020-01-01,2020-03-08 12:00
North,VR2W-2,27.4,-82.6,2020-03-08 12:00,
South,VR2W-3,27.3,-82.6,2020-01-01,
"""


def simulated_rows(n=900):
    """Pings over three days that span a change of clocks, some close together and some lone."""
    random = np.random.default_rng(5)
    seconds = random.choice(3 * 86_400, n, replace=False)
    times = np.datetime64("2020-03-07T00:00:00") + seconds * np.timedelta64(1, "s")
    receivers, tags = random.integers(1, 5, n), random.integers(1, 6, n)
    return [f"{t},VR2W-{r},A69-1601-{c}\n" for t, r, c in zip(times, receivers, tags, strict=True)]


ROWS = simulated_rows()


def lay_out(folder, logs, more=""):
    shutil.rmtree(folder / "downloads", ignore_errors=True)
    (folder / "downloads").mkdir(parents=True)
    head = '[study]\nstart = 2020-01-01\nend = 2020-12-31\ntimezone = "America/New_York"\n'
    files = {"study.toml": f"{head}[downloads]\nmax_lag_s = 3000\n{more}"}
    files |= {"tags.csv": TAGS, "stations.csv": STATIONS}
    files |= {f"downloads/{name}": HEADER + "".join(rows) for name, rows in logs.items()}
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def reduce_folder(folder):
    study = load_study(folder)
    return reduce_downloads(study, build_array(study))


def assert_same(one, other):
    for name in ("residences", "receivers", "logged_days"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name))
    totals = [
        r.account.drop(columns=["file", "format", "rows", "duplicate"]).sum() for r in (one, other)
    ]
    pd.testing.assert_series_equal(*totals)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    reduced = reduce_folder(lay_out(tmp_path_factory.mktemp("clean"), {"all.csv": ROWS}))
    assert reduced.account[["used", "false", "unknown_tag", "outside_deployment"]].all(axis=None)
    return reduced


@pytest.fixture
def folder(tmp_path):
    return lay_out(tmp_path, {"a.csv": ROWS[:400], "b.csv": ROWS[400:]})


@pytest.fixture
def parsed(monkeypatch):
    """The names of the files parsed, as they are."""
    names, parse = [], store.parse_file
    monkeypatch.setattr(store, "parse_file", lambda *args: names.append(args[1]) or parse(*args))
    return names


@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.randoms(use_true_random=True), st.integers(1, 6), st.sampled_from([40, 10**6]))
def test_splitting_repeating_shuffling_and_renaming_change_nothing(
    clean, tmp_path, monkeypatch, random, n_files, batch_rows
):
    monkeypatch.setattr(batches, "_BATCH_ROWS", batch_rows)
    monkeypatch.setattr(batches, "_MOST_ROWS", 3 * batch_rows)
    rows = ROWS + random.sample(ROWS, random.randrange(len(ROWS)))
    random.shuffle(rows)
    logs = {f"{random.random()}.csv": rows[n::n_files] for n in range(n_files)}
    reduced = reduce_folder(lay_out(tmp_path, logs))
    assert_same(reduced, clean)
    assert reduced.account["duplicate"].sum() == len(rows) - len(ROWS)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be changed on Windows")
@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Asia/Kathmandu", "America/Adak"])
def test_the_computers_zone_changes_nothing(clean, folder, monkeypatch, zone):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", zone)
        time.tzset()
        reduced = reduce_folder(folder)
    time.tzset()
    assert_same(reduced, clean)


def test_only_a_new_download_is_parsed_and_a_removed_one_is_forgotten(clean, folder, parsed):
    late = (folder / "downloads/b.csv").rename(folder / "b.csv")
    first = reduce_folder(folder)
    late = late.rename(folder / "downloads/b.csv")
    assert_same(reduce_folder(folder), clean)
    late.unlink()
    assert_same(reduce_folder(folder), first)
    assert parsed == ["downloads/a.csv", "downloads/b.csv"]
    assert len(list(folder.glob("telefate-store/*/*.parquet"))) == 1


def test_a_change_that_keeps_the_size_and_date_is_noticed(folder):
    path = folder / "downloads/a.csv"
    os.utime(path, (1e9, 1e9))
    before = reduce_folder(folder).account["unknown_tag"].sum()
    path.write_bytes(path.read_bytes().replace(b"A69-1601-3", b"A69-1601-9"))
    os.utime(path, (1e9, 1e9))
    assert reduce_folder(folder).account["unknown_tag"].sum() > before


def test_changing_rules_tables_or_the_lag_parses_nothing(folder, parsed):
    first = reduce_folder(folder)
    parsed.clear()
    settings = (folder / "study.toml").read_text(encoding="utf-8").replace("3000", "1500")
    (folder / "study.toml").write_text(f"{settings}[rules]\nstill_days = 9\n", encoding="utf-8")
    second = reduce_folder(folder)
    (folder / "tags.csv").write_text(TAGS.replace("F2", "G2"), encoding="utf-8")
    assert "G2" in set(reduce_folder(folder).residences["fish"])
    assert second.account["false"].sum() > first.account["false"].sum()
    assert parsed == []


@pytest.mark.parametrize("pattern", ["*.parquet", "*.npz", "index.json"])
@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda data: data[:99] + bytes(40) + data[139:]]
)
def test_a_damaged_store_is_made_again(clean, folder, pattern, damage):
    reduce_folder(folder)
    for path in (folder / "telefate-store/study").iterdir():
        if path.match(pattern):
            path.write_bytes(damage(path.read_bytes()))
        elif path.suffix == ".npz":
            path.unlink()
    assert_same(reduce_folder(folder), clean)


def test_a_full_disk_is_named_and_the_next_run_is_clean(clean, folder, monkeypatch):
    def half_written(columns, path):
        path.write_bytes(b"PAR1")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(store, "write_partitions", half_written)
        with pytest.raises(InputError, match="No space left"):
            reduce_folder(folder)
    assert_same(reduce_folder(folder), clean)
    assert not list(folder.glob("telefate-store/*/*.draft"))


def test_two_runs_at_once_parse_each_log_once(clean, folder, parsed):
    with ThreadPoolExecutor(2) as pool:
        for reduced in pool.map(reduce_folder, [folder] * 2):
            assert_same(reduced, clean)
    assert sorted(parsed) == ["downloads/a.csv", "downloads/b.csv"]


def test_a_study_that_cannot_hold_a_store_still_runs(clean, folder):
    (folder / "telefate-store").write_text("mine", encoding="utf-8")
    reduced = reduce_folder(folder)
    assert_same(reduced, clean)
    assert "no_store" in [finding.check for finding in reduced.findings]


def test_a_store_from_a_later_release_is_left_alone(folder):
    reduce_folder(folder)
    index = folder / "telefate-store/study/index.json"
    index.write_text(json.dumps({"format": 99, "downloads": {}}), encoding="utf-8")
    with pytest.raises(InputError, match="format 99 is from a later telefate"):
        reduce_folder(folder)


def test_a_bare_id_that_two_codes_answer_to_is_refused_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "_BATCH_ROWS", 1)
    rows = [
        f"2020-04-01 10:0{minute}:30,VR2W-{receiver},A69-{space}-4\n"
        for receiver, space in ((2, 1601), (3, 9001))
        for minute in range(3)
    ]
    with pytest.raises(InputError, match=r"could be A69-.*-4 or A69-.*-4"):
        reduce_folder(lay_out(tmp_path, {"a.csv": rows}))
