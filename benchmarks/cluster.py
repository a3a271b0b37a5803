"""A bootstrap and a study's ingest: in one process, on the local cores, and on two Dask workers.

    python benchmarks/cluster.py [--millions 20] [--replicates 1500] [--folder DIR]

All data are simulated. Speed-ups mean something only on an idle machine; the processor times that
size a larger archive depend less on that. The cluster is warm, as one that is left running would
be, while the local pool pays for its start. Needs 2 GB of disk, and Linux or macOS. Exits with 1
if any two ways give different results.
"""

import argparse
import hashlib
import resource
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from distributed import Client

import telefate

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Run(NamedTuple):
    """The caller's own times and growth in memory, and a hash and the length of its table."""

    wall_s: float
    cpu_s: float
    grew_gb: float
    digest: str
    rows: int


def peak_gb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def bootstrap(replicates: int) -> Callable[[], Any]:
    """200 animals on 12 occasions, with survival 0.85 and capture 0.6."""
    import numpy as np
    import pandas as pd

    random = np.random.default_rng(1)
    alive = (random.random((200, 11)) < 0.85).cumprod(axis=1)
    seen = alive * (random.random(alive.shape) < 0.6)
    histories = pd.DataFrame({"ch": ["1" + "".join(map(str, row)) for row in seen]})
    fit = telefate.fit_cjs(histories, "Phi(.) p(t)")
    return partial(telefate.goodness_of_fit, fit, replicates)


def ingest(folder: Path) -> Callable[[], Any]:
    """From the downloads to residences, with an empty store."""
    from telefate.geometry.roles import build_array
    from telefate.ingest.reduce import reduce_downloads
    from telefate.study.load import load_study

    shutil.rmtree(folder / "telefate-store", ignore_errors=True)
    study = load_study(folder)
    array = build_array(study)
    return lambda: reduce_downloads(study, array).residences


def simulate(folder: Path, millions: int) -> None:
    from scale import write_study

    write_study(folder, millions * 1_000_000)


def measure(prepare: Callable[[], Callable[[], Any]], place: dict[str, Any]) -> Run:
    job = prepare()
    with telefate.workers(**place):
        wall_s, cpu_s, before_gb = time.perf_counter(), time.process_time(), peak_gb()
        table = job()
        costs = time.perf_counter() - wall_s, time.process_time() - cpu_s, peak_gb() - before_gb
    return Run(*costs, hashlib.sha256(table.to_csv().encode()).hexdigest(), len(table))


def afresh(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a new process, so that no run inherits another's memory or pool."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


@contextmanager
def two_workers(folder: Path) -> Iterator[Client]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    worker = ["worker", address, "--nthreads", "1", "--local-directory", str(folder)]
    with ExitStack() as stack:
        for arguments in (["scheduler", "--port", str(port)], worker, worker):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.terminate)
        client = stack.enter_context(Client(address, timeout=60))
        client.wait_for_workers(2, timeout=60)
        client.run(exec, "import telefate.ingest.reduce, telefate.models.telemetry.fit", {})
        yield client


def compare(name: str, prepare: Callable[..., Any], client: Client) -> tuple[Run, float, float]:
    """Print the speed-ups. Returns the run on Dask, and its workers' and scheduler's CPU time."""

    def spent_s() -> tuple[float, float]:
        by_worker = client.run(time.process_time)
        return sum(by_worker.values()), client.run_on_scheduler(time.process_time)

    serial, local = (afresh(measure, prepare, place) for place in ({"n": 1}, {}))
    before_s = spent_s()
    dask = afresh(measure, prepare, {"scheduler": client.scheduler.address})
    workers_s, scheduler_s = (now - then for now, then in zip(spent_s(), before_s, strict=True))
    if not serial.digest == local.digest == dask.digest:
        sys.exit(f"{name}: the results differ.")
    print(
        f"{name}: one process {serial.wall_s:.1f} s ({serial.cpu_s:.1f} CPU s); speed-up "
        f"{serial.wall_s / local.wall_s:.2f} on the local cores, "
        f"{serial.wall_s / dask.wall_s:.2f} on two Dask workers"
    )
    return dask, workers_s, scheduler_s


def size_gb(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*")) / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=int, default=20, help="at least 2")
    parser.add_argument("--replicates", type=int, default=1500)
    parser.add_argument("--folder", help="where to put the study for the time of the run")
    options = parser.parse_args()
    millions, replicates = options.millions, options.replicates
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        study = Path(scratch, "study")
        afresh(simulate, study, millions)
        with two_workers(Path(scratch)) as client:
            compare(f"Bootstrap of {replicates:,}", partial(bootstrap, replicates), client)
            name = f"Ingest of {millions} million"
            run, workers_s, scheduler_s = compare(name, partial(ingest, study), client)
            worker_gb = max(client.run(peak_gb).values())
        per_billion = {
            "workers, CPU s": workers_s,
            "scheduler, CPU s": scheduler_s,
            "client, CPU s": run.cpu_s,
            "client's growth in memory, GB": run.grew_gb,
            "residences, millions": run.rows / 1e6,
            "downloads, GB": size_gb(study / "downloads"),
            "store, GB": size_gb(study / "telefate-store"),
        }
    print(f"A worker's peak memory: {worker_gb:.2f} GB. As measured, and scaled to a billion rows:")
    for name, value in per_billion.items():
        print(f"  {name:<30} {value:8.3f} {value * 1000 / millions:8.1f}")


if __name__ == "__main__":
    main()
