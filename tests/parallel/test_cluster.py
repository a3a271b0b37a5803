"""A real Dask scheduler and its workers, on loopback, give what this process gives alone."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import warnings
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module, invalidate_caches
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

import telefate
from telefate import InputError, TelefateWarning
from telefate.cli.app import main
from telefate.geometry.roles import build_array
from telefate.ingest.reduce import reduce_downloads
from telefate.ingest.store import batches
from telefate.parallel import cluster
from telefate.parallel.tasks import map_tasks
from telefate.study.load import load_study

distributed = pytest.importorskip("distributed", reason="the extra [cluster] is not installed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Machines:
    """`dask scheduler` and `dask worker` processes. With no nanny, each is just one process."""

    def __init__(self, folder):
        self.folder, self.workers = folder, []
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self.start("scheduler", "--port", str(port))

    def start(self, *arguments, **environment):
        with (self.folder / "log.txt").open("ab") as log:
            return subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
                cwd=self.folder,
                env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)} | environment,
                stdout=log,
                stderr=log,
            )

    def have(self, n, **environment):
        """Replace workers that were killed, and stop those that are too many."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        stop(self.workers[n:])
        del self.workers[n:]
        until(lambda: len(self.client.nthreads()) == len(self.workers))
        command = ("worker", self.address, "--nthreads", "1", "--no-nanny")
        while len(self.workers) < n:
            self.workers.append(self.start(*command, OPENBLAS_NUM_THREADS="2", **environment))
        until(lambda: len(self.client.nthreads()) == n)


def stop(processes):
    for process in processes:
        process.kill()
        process.wait()


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module")
def machines(tmp_path_factory):
    machines = Machines(tmp_path_factory.mktemp("dask"))
    try:
        with distributed.Client(machines.address, timeout=60, set_as_default=False) as client:
            machines.client = client
            yield machines
    finally:
        stop([*machines.workers, machines.scheduler])


@contextmanager
def on_two_workers(machines, n=None):
    machines.have(2)
    with telefate.workers(n, scheduler=machines.address):
        yield


@contextmanager
def killing_a_worker(machines, module, function):
    """One worker is killed within a task, as its first call of this function returns."""

    def arm():
        real = getattr(home := import_module(module), function)

        def fatal(*arguments, **options):
            real(*arguments, **options)
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

        setattr(home, function, fatal)

    with on_two_workers(machines):
        machines.client.run(arm, workers=[min(machines.client.nthreads())])
        yield
    until(lambda: sum(worker.poll() is not None for worker in machines.workers) == 1)


def refusal(address):
    with pytest.raises(InputError) as error, telefate.workers(scheduler=address):
        pass
    return str(error.value)


def test_addresses_that_lead_to_no_scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "_ANSWER_S", 0.3)
    assert "address is empty" in refusal(" ")
    assert "cannot be used" in refusal("tcp://127.0.0.1:port")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "no Dask scheduler answered" in refusal(address)
        silent.listen()
        assert "no Dask scheduler answered" in refusal(address)


def test_a_scheduler_with_no_workers(machines, monkeypatch):
    machines.have(0)
    monkeypatch.setattr(cluster, "_ANSWER_S", 2)
    assert f"no workers. On each machine, run: dask worker {machines.address}" in refusal(
        machines.address
    )


def test_a_worker_without_telefate_or_with_another_version(machines, tmp_path):
    machines.have(0)
    (other := tmp_path / "telefate").mkdir()
    (other / "__init__.py").write_text("raise ImportError('no telefate')", encoding="utf-8")
    machines.have(1, PYTHONPATH=str(tmp_path))
    assert f"does not have telefate {telefate.__version__}" in refusal(machines.address)

    shutil.copytree(Path(telefate.__file__).parent, other, dirs_exist_ok=True)
    (other / "__init__.py").write_text("__version__ = '0.0.1'", encoding="utf-8")
    machines.client.run(invalidate_caches)
    assert "has telefate 0.0.1" in refusal(machines.address)
    machines.have(0)


def test_workers_have_one_blas_thread_nest_in_process_and_pass_on_what_they_raise(machines):
    def work(n):
        warnings.warn(f"look at {np.square(n)}", TelefateWarning, stacklevel=1)
        if n == 3:
            raise InputError("a.csv, row 3: wrong")
        inner = set(map_tasks(lambda _: os.getpid(), range(3)))
        return os.getpid(), inner, {library["num_threads"] for library in threadpool_info()}

    results = []
    with (
        on_two_workers(machines),
        pytest.warns(TelefateWarning) as caught,
        pytest.raises(InputError, match="row 3: wrong"),
    ):
        results.extend(map_tasks(work, range(9)))
    assert [str(one.message) for one in caught] == [f"look at {n}" for n in (0, 1, 4, 9)]
    assert len(results) == 3
    for pid, inner, threads in results:
        assert pid != os.getpid() and inner == {pid} and threads <= {1}


def test_few_tasks_are_in_flight_and_ctrl_c_cancels_them(machines, tmp_path):
    def work(n):
        (tmp_path / str(n)).touch()

    with on_two_workers(machines, 3):
        results = map_tasks(work, range(100))
        next(results)
        until(lambda: len(list(tmp_path.iterdir())) == 3)
        with pytest.raises(KeyboardInterrupt):
            results.throw(KeyboardInterrupt)
        until(
            lambda: (
                not machines.client.run_on_scheduler(
                    lambda dask_scheduler: len(dask_scheduler.tasks)
                )
            )
        )
    assert len(list(tmp_path.iterdir())) == 3


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Simulated logs that overlap, with lone pings, an unknown tag and an unknown receiver."""
    monkeypatch.setattr(batches, "_BATCH_ROWS", 500)
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(3)
    times = np.datetime64("2020-03-07T00:00:00") + np.timedelta64(30, "s") * random.integers(
        0, 9000, 8000
    )
    receivers, tags = random.integers(0, 9, (2, len(times)))
    rows = [f"{t},VR2W-{r},A69-1601-{c}" for t, r, c in zip(times, receivers, tags, strict=True)]
    files = {
        "study.toml": ["[study]", "start = 2020-01-01", "end = 2020-12-31"],
        "tags.csv": ["fish,transmitter,released"]
        + [f"F{n},A69-1601-{n},2020-01-01" for n in range(8)],
        "stations.csv": ["station,receiver,latitude,longitude"]
        + [f"S{n},VR2W-{n},27.{n},-82.6" for n in range(8)],
    } | {
        f"downloads/{n:02}.csv": [
            "Date and Time (UTC),Receiver,Transmitter",
            *rows[n * 500 :][:600],
        ]
        for n in range(16)
    }
    Path("bay/downloads").mkdir(parents=True)
    for name, lines in files.items():
        Path("bay", name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return Path("bay")  # relative, and the workers are in another folder


def ingested(folder):
    """The record from an empty store, and the bytes of the store's pieces."""
    shutil.rmtree(folder / "telefate-store", ignore_errors=True)
    study = load_study(folder)
    record = reduce_downloads(study, build_array(study))
    parts = {
        k: v.to_csv() if isinstance(v, pd.DataFrame) else repr(v) for k, v in vars(record).items()
    }
    pieces = folder.glob("telefate-store/study/*.*")
    return parts | {p.name: p.read_bytes() for p in pieces if p.name != "index.json"}


def test_a_study_is_ingested_alike_also_when_a_worker_dies_with_a_piece_half_stored(
    machines, study
):
    with telefate.workers(1):
        alone = ingested(study)
    assert sum(name.endswith(".npz") for name in alone) > 4
    assert ingested(study) == alone
    with killing_a_worker(machines, "telefate.ingest.store.index", "write_partitions"):
        assert ingested(study) == alone


def test_the_ingest_command_writes_the_same_bytes_and_names_a_bad_log(machines, study, capsys):
    def ingest(*options):
        with pytest.raises(SystemExit) as stop:
            main(["ingest", "bay/downloads", "--out", "out/all.parquet", *options])
        printed = capsys.readouterr()
        files = {path.name: path.read_bytes() for path in Path("out").iterdir()}
        return stop.value.code, printed.out, printed.err.partition("Error")[2], files

    machines.have(2)
    alone = ingest()
    assert alone[0] == 0 and ingest("--scheduler", machines.address) == alone
    (study / "downloads/odd.csv").write_text("a,b\n1,2\n", encoding="utf-8")
    alone = ingest()
    assert "odd.csv" in alone[2] and ingest("--scheduler", machines.address) == alone


@pytest.mark.skipif(not Path("/proc/self/cwd").exists(), reason="needs Linux's /proc")
def test_workers_that_lack_the_files_or_have_only_a_copy_are_refused(machines, study):
    unshared = "/proc/self/cwd" / study / "downloads"  # another folder for each process
    with on_two_workers(machines):
        with pytest.raises(InputError, match=r"cannot see .*00\.csv"):
            telefate.read_detections(unshared)
        ingested(study)
        shutil.copytree(study, machines.folder / study)
        shutil.copy(study / "downloads/00.csv", study / "downloads/new.csv")
        copied = replace(load_study(study), path=unshared.with_name("study.toml"))
        with pytest.raises(InputError, match=r"cannot see .*telefate-store"):
            reduce_downloads(copied, build_array(copied))


def test_a_bootstrap_is_alike_also_when_a_worker_dies(machines):
    histories = ["1111", "1101", "1011", "1110", "1100", "1010", "1001", "1000", "0111", "0100"]
    fit = telefate.fit_cjs(pd.DataFrame({"ch": histories * 8}), "Phi(.) p(.)")
    with telefate.workers(1):
        alone = telefate.goodness_of_fit(fit, 100)
    with killing_a_worker(machines, "telefate.models.telemetry.fit", "refit"):
        assert telefate.goodness_of_fit(fit, 100).equals(alone)


def test_a_design_grid_is_alike_also_when_a_worker_dies(machines):
    plan = {
        "method": "hightower",
        "model": "F(.) M(.) p(.) pd(.)",
        "replicates": 4,
        "truth": {"F": 0.5, "M": 0.3, "p": 0.8, "pd": 0.7},
        "base": {"occasions": 8},
        "grid": {"tags": [80, 160], "search_every": [1, 2]},
    }
    with telefate.workers(1):
        alone = telefate.design(plan)
    assert alone["bias"].notna().any()
    with killing_a_worker(machines, "telefate.planning.evaluate", "_study"):
        assert telefate.design(plan).to_csv() == alone.to_csv()
