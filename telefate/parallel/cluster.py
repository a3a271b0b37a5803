"""A Dask cluster that someone has started: connect, check its workers, and run tasks on it."""

import asyncio
import logging
import pickle
import platform
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from telefate import __version__
from telefate.code_hash import code_hash
from telefate.problems import InputError

_ANSWER_S = 5  # for the scheduler to answer, and then for its first worker to join
_RETURN_S = 60  # for a worker to come back, once all have gone
_INSTALL = "Give every machine the same Python environment, and start the cluster again."
# Python keeps its warning filters by process, so tasks in threads would disturb one another's.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Cluster:
    """Tasks and results travel as bytes, which Dask neither searches for keys nor rebuilds."""

    address: str
    client: Any

    def n_workers(self) -> int:
        with self._explaining():
            return len(self.client.nthreads())

    @contextmanager
    def running(self, work: Callable[[Any], Any]) -> Iterator[Callable[..., Any]]:
        """Yield `submit(task, files)`. Tasks that are unfinished at the end are cancelled."""
        from cloudpickle import dumps

        # Sent once, and as a task: scattered data would be lost with the worker that held it.
        with self._explaining():
            shared = self.client.submit(bytes, dumps(work), pure=False)
        futures = weakref.WeakSet([shared])

        def submit(task: Any, files: Sequence[Path]) -> Any:
            parcel = dumps((_software(), {path: _look(path) for path in files}))
            with self._explaining():
                future = self.client.submit(_run_there, parcel, shared, dumps(task), pure=False)
            futures.add(future)
            return future

        try:
            yield submit
        finally:
            for future in list(futures):
                future.release()

    def result(self, future: Any) -> Any:
        """Wait for a task, which Dask runs again elsewhere if its worker dies."""
        staffed_s = time.monotonic()
        while time.monotonic() - staffed_s < _RETURN_S:
            with self._explaining():
                with suppress(TimeoutError):
                    future.exception(timeout=1)
                found = future.result() if future.done() else None
            if isinstance(found, InputError):
                raise found
            if found is not None:
                return pickle.loads(found)
            if self.n_workers():
                staffed_s = time.monotonic()
        raise InputError(
            "its workers have all gone. Start some, and run again.",
            check="cluster",
            file=self.address,
        )

    def check(self) -> None:
        """Refuse a cluster on which any worker could give other results than this machine."""
        with self._explaining():
            try:
                self.client.run_on_scheduler(_software)
            except ImportError as error:
                raise _unlike(f"The scheduler {self.address}", error) from None
            try:
                self.client.wait_for_workers(1, timeout=_ANSWER_S)
            except TimeoutError:
                raise InputError(
                    "the scheduler has no workers. On each machine, run: dask worker "
                    f"{self.address} --nworkers -1 --nthreads 1",
                    check="cluster",
                    file=self.address,
                ) from None
            for worker, found in self.client.run(_software, on_error="return").items():
                # One that has just died cannot be reached, and will get no task.
                if found != _software() and not isinstance(found, OSError):
                    raise _unlike(f"The worker {worker}", found)
            if max(self.client.nthreads().values(), default=1) > 1:
                logging.getLogger("telefate").info(
                    "Each worker process runs one task at a time. To use every core, start them "
                    "with --nworkers -1 --nthreads 1."
                )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """Turn the cluster's own failures into messages."""
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            self.check()  # one that joined late may lack telefate
            raise InputError(
                "one task killed several workers in turn, perhaps for want of memory. Look at "
                "their logs, and start fewer on each machine.",
                check="cluster",
                file=self.address,
            ) from None
        except (Exception, CancelledError) as error:
            if self.client.status != "running" or isinstance(error, CancelledError):
                raise InputError(
                    "the connection to the scheduler was lost. Check that it is running, and run "
                    "again.",
                    check="cluster",
                    file=self.address,
                ) from None
            if isinstance(error, ImportError):
                self.check()
            raise


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """The cluster at this address, once it is known to be fit for work."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask, which is not installed. Run: pip install "telefate[cluster]"',
            check="cluster",
        ) from None
    remedy = "Give the address that `dask scheduler` printed, such as tcp://head:8786."
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError(f"The scheduler's address is empty. {remedy}", check="cluster")
    try:
        with ThreadPoolExecutor(1) as aside:  # a notebook has an event loop in this thread
            aside.submit(asyncio.run, _greet(address)).result()
        client = Client(address, timeout=_ANSWER_S, set_as_default=False)
    except (OSError, MemoryError):  # Dask takes the start of another program's reply for its length
        raise InputError(
            f"no Dask scheduler answered within {_ANSWER_S} s. Check that it is running. {remedy}",
            check="cluster",
            file=address,
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"this address cannot be used ({error}). {remedy}", check="cluster", file=address
        ) from None
    try:
        cluster = Cluster(address, client)
        cluster.check()
        yield cluster
    finally:
        # Closing a client that is trying to reach a lost scheduler logs a traceback.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            client.close()
        finally:
            log.disabled = was_disabled


async def _greet(address: str) -> None:
    """Dask's client would wait for ever on a program that takes the call and says nothing."""
    from distributed import Security, comm

    async with asyncio.timeout(_ANSWER_S):
        line = await comm.connect(address, **Security().get_connection_args("client"))
        await line.close()


@cache
def _software() -> dict[str, str]:
    """What results depend on."""
    return {
        "telefate": f"{__version__} (code {code_hash()[:8]})",
        "Python": ".".join(platform.python_version_tuple()[:2]),
    } | {name: version(name) for name in ("numpy", "pandas", "pyarrow", "scipy")}


def _unlike(who: str, found: dict[str, str] | Exception) -> InputError:
    if isinstance(found, Exception):
        return InputError(
            f"{who} does not have telefate {__version__} ({found}). {_INSTALL}", check="cluster"
        )
    return InputError(f"{who} has {_differences(found, _software())}. {_INSTALL}", check="cluster")


def _differences(theirs: dict[str, str], ours: dict[str, str]) -> str:
    names = [name for name in ours if theirs.get(name) != ours[name]]
    return ", and ".join(f"{name} {theirs.get(name)}, not {ours[name]}" for name in names)


def _look(path: Path) -> tuple[int, int] | None:
    """What every machine that shares a file sees alike."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, int(status.st_mtime)


def _run_there(parcel: bytes, work: bytes, task: bytes) -> bytes | InputError:
    """Workers may join at any time, so each task checks the one that it is given to."""
    from cloudpickle import dumps
    from distributed import get_worker

    who, (software, looks) = f"The worker {get_worker().address}", pickle.loads(parcel)
    if software != _software():
        return InputError(
            f"{who} has {_differences(_software(), software)}. {_INSTALL}", check="cluster"
        )
    for path, look in looks.items():
        if look != _look(path):
            return InputError(
                f"{who} cannot see {path}, or sees another file there. Work on a file system that "
                "every machine has under the same path, and let any copying finish first.",
                check="cluster",
            )
    with _ONE_AT_A_TIME:
        return dumps(pickle.loads(work)(pickle.loads(task)))
