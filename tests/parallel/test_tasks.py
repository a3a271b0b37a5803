"""Tasks on this machine: in order, with what they raise, wherever they run."""

import multiprocessing
import os
import signal
import socket
import sys
import threading
import time
import warnings

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import telefate
from telefate import InputError, TelefateWarning
from telefate.cli.app import main
from telefate.parallel import tasks
from telefate.parallel.tasks import map_file_tasks, map_tasks


@pytest.fixture
def pool(monkeypatch):
    """Two processes, which take over after the first task however quick it is."""
    monkeypatch.setattr(tasks, "_WORTH_A_POOL_S", -1)
    with telefate.workers(2):
        yield


def test_a_small_job_starts_no_process_and_opens_no_connection(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("a connection"))
    with telefate.workers():
        assert list(map_tasks(lambda n: (n, os.getpid()), range(9))) == [
            (n, os.getpid()) for n in range(9)
        ]
        assert list(map_tasks(abs, [])) == []


def test_one_worker_is_this_process_and_thread(monkeypatch):
    monkeypatch.setattr(tasks, "_WORTH_A_POOL_S", -1)

    def where(_):
        return os.getpid(), threading.get_ident()

    with telefate.workers(1):
        assert set(map_tasks(where, range(4))) == {where(0)}
        assert set(map_file_tasks(where, range(4), files=list, threads=4)) == {where(0)}


def test_a_pool_keeps_order_nests_in_process_and_has_one_blas_thread(pool):
    def work(n):
        time.sleep(0.2 * (n == 1))
        with telefate.workers(2):
            inner = set(map_tasks(lambda _: os.getpid(), range(3)))
        threads = {library["num_threads"] for library in threadpool_info()}
        return np.square(n), os.getpid(), inner, threads

    squares, pids, inner, threads = zip(*map_tasks(work, range(12)), strict=True)
    assert list(squares) == [n * n for n in range(12)]
    assert pids[0] == os.getpid() and os.getpid() not in pids[1:]
    assert list(inner) == [{pid} for pid in pids]
    assert all(counts <= {1} for counts in threads)


def test_a_pool_passes_on_warnings_and_errors_in_order(pool):
    def work(n):
        warnings.warn(f"look at {n}", TelefateWarning, stacklevel=1)
        if n == 2:
            raise InputError("a.csv, row 2: wrong")

    with pytest.warns(TelefateWarning) as caught, pytest.raises(InputError, match="row 2: wrong"):
        list(map_tasks(work, range(6)))
    assert [str(one.message) for one in caught] == ["look at 0", "look at 1", "look at 2"]


def test_a_killed_process_is_explained(pool):
    with pytest.raises(InputError, match="fewer workers"):
        list(map_tasks(lambda n: n and os._exit(1), range(3)))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal to send")
def test_ctrl_c_ends_the_pool_and_its_tasks(pool, request):
    # A shell starts a background job with the signal ignored, and the tasks would sleep on.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))
    caller = os.getpid()

    def work(n):
        if n == 2:
            os.kill(caller, signal.SIGINT)
        time.sleep(600 * (n > 0))

    with pytest.raises(KeyboardInterrupt):
        list(map_tasks(work, range(50)))
    assert not [p for p in multiprocessing.active_children() if p.name.startswith("LokyProcess")]


def test_tasks_wait_for_a_slow_reader():
    started = []
    results = map_file_tasks(started.append, range(1000), files=list, threads=2)
    next(results)
    time.sleep(0.1)
    assert 1 <= len(started) <= 4
    assert len(list(results)) == 999


@pytest.mark.parametrize("command", ["run", "check", "ingest", "fit"])
def test_a_scheduler_without_the_extra_says_what_to_install(command, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    (file := tmp_path / "a.csv").write_text("ch\n111\n101\n110\n100\n", encoding="utf-8")
    arguments = {
        "ingest": [str(file), "--out", str(tmp_path / "out.csv")],
        "fit": ["cjs", str(file), "--model", "Phi(.) p(.)"],
    }.get(command, [str(tmp_path)])
    with pytest.raises(SystemExit) as stop:
        main([command, *arguments, "--workers", "2", "--scheduler", "tcp://127.0.0.1:1"])
    assert stop.value.code == 2
    assert 'pip install "telefate[cluster]"' in capsys.readouterr().err


def test_no_workers_is_refused():
    with pytest.raises(InputError, match="at least 1, not 0"), telefate.workers(0):
        pass
