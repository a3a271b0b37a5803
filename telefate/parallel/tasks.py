"""Independent tasks, run in this process, on this machine's cores, or on a cluster."""

import multiprocessing
import signal
import sys
import time
import warnings
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import partial
from multiprocessing import resource_tracker
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from telefate.problems import InputError, TelefateWarning

if TYPE_CHECKING:
    from telefate.parallel.cluster import Cluster

Task = TypeVar("Task")
Result = TypeVar("Result")

_WORTH_A_POOL_S = 4.0  # a new process takes a second or two to import pandas and scipy
_AHEAD = 2  # tasks in flight for each worker; loky's queue holds no more
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_PLACE: "ContextVar[tuple[int | None, Cluster | None]]" = ContextVar("place", default=(None, None))
_IN_TASK = ContextVar("in_task", default=False)


class _Outcome(NamedTuple):
    """What a task in another process gave or raised, and each warning's text, kind and place."""

    result: Any
    error: InputError | None
    warnings: list[tuple[str, type[Warning], str, int]]


@contextmanager
def workers(n: int | None = None, *, scheduler: str | None = None) -> Iterator[None]:
    """Choose where bootstraps, design grids and ingest run, within a ``with`` block.

    Results are the same wherever they run. Outside such a block, they use this machine's cores.

    Parameters
    ----------
    n : int, optional
        The most tasks to run at once; 1, without a scheduler, keeps them in this process. By
        default, one for each core, or for each of the cluster's worker processes.
    scheduler : str, optional
        The address of a running Dask scheduler, such as ``"tcp://head:8786"``. Its workers need
        this same telefate and, for ingest, the same files under the same paths. Without it, no
        connection is opened.

    Yields
    ------
    None
        The choice holds until the block ends.

    Raises
    ------
    InputError
        If the cluster does not answer, has no workers, or has other software.

    Notes
    -----
    Without a scheduler, work of only a few seconds stays in this process whatever `n` is,
    because starting others would take longer.

    References
    ----------
    The manual, docs/cluster.md.

    Examples
    --------
    To leave the other cores free:

    >>> with telefate.workers(1):
    ...     checks = telefate.check("my-study")
    >>> "error" in set(checks["severity"])
    False
    """
    import pyarrow as pa

    if n is not None and n < 1:
        raise InputError(f"The number of workers must be at least 1, not {n}.")
    with ExitStack() as stack:
        cluster = None
        if scheduler is not None:
            from telefate.parallel.cluster import connect

            cluster = stack.enter_context(connect(scheduler))
        stack.callback(_PLACE.reset, _PLACE.set((n, cluster)))
        if n is not None and n < pa.cpu_count():  # ingest sizes its threads by Arrow's count
            stack.callback(pa.set_cpu_count, pa.cpu_count())
            pa.set_cpu_count(n)
        yield


def on_cluster() -> bool:
    """Whether tasks that start now go to a cluster."""
    return _PLACE.get()[1] is not None and not _IN_TASK.get()


def map_tasks(work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    """Each task's result, in order. A task brings its own seed, so workers change nothing."""
    from joblib import cpu_count

    n, cluster = _PLACE.get()
    if _IN_TASK.get():
        return map(work, tasks)
    if cluster is not None:
        return _on_cluster(cluster, n, work, tasks, lambda _: ())
    may_spawn = not multiprocessing.current_process().daemon
    return _on_cores((n or cpu_count()) if may_spawn else 1, work, tasks)


def map_file_tasks(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    files: Callable[[Task], Sequence[Path]],
    threads: int,
) -> Iterator[Result]:
    """As `map_tasks`, for work that Arrow and numpy do, which here needs only `threads`.

    `files` gives the absolute paths that a cluster's worker must see as this process does.
    """
    import pyarrow as pa

    n, cluster = _PLACE.get()
    if cluster is not None and on_cluster():
        return _on_cluster(cluster, n, work, tasks, files)
    threads = min(threads, pa.cpu_count())
    return map(work, tasks) if threads == 1 else _on_threads(threads, work, tasks)


def _on_threads(n: int, work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    pool = ThreadPoolExecutor(n)
    try:
        yield from _in_order(
            tasks, lambda t: pool.submit(work, t), Future.result, lambda: n * _AHEAD
        )
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cores(n: int, work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    """Tasks run here until their pace shows that the rest would repay starting a pool."""
    spent_s = 0.0
    for done, task in enumerate(tasks):
        left = len(tasks) - done
        if done and min(n, left) > 1 and spent_s / done * left > _WORTH_A_POOL_S:
            yield from _on_processes(min(n, left), work, tasks[done:])
            return
        started_s = time.monotonic()
        with _as_task():
            result = work(task)
        spent_s += time.monotonic() - started_s
        yield result


def _on_processes(
    n: int, work: Callable[[Task], Result], tasks: Sequence[Task]
) -> Iterator[Result]:
    from joblib.externals.loky import ProcessPoolExecutor
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    # Ctrl-C is for this process to act on. If it is killed outright, idle workers time out.
    deafen = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(n, timeout=300, initializer=deafen, env=_ONE_THREAD)
    futures = weakref.WeakSet[Future]()

    def submit(task: Task) -> Future:
        with _holding_ctrl_c():
            futures.add(future := pool.submit(_run, work, task))
        return future

    try:
        yield from _delivered(_in_order(tasks, submit, Future.result, lambda: n * _AHEAD))
    except TerminatedWorkerError:
        raise InputError(
            "A worker process was killed, perhaps for want of memory. Run again with fewer "
            "workers.",
            check="worker_killed",
        ) from None
    finally:
        # Killing the workers while a task is yet to be queued makes loky print a traceback.
        while not all(future.running() or future.done() for future in futures):
            time.sleep(0.01)
        pool.shutdown(kill_workers=True)


@contextmanager
def _holding_ctrl_c() -> Iterator[None]:
    """Processes that start meanwhile inherit the hold, so none is interrupted as it starts."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            resource_tracker.ensure_running()  # or its start would lift the hold
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _on_cluster(
    cluster: "Cluster",
    n: int | None,
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    files: Callable[[Task], Sequence[Path]],
) -> Iterator[Result]:
    def room() -> int:
        return n or max(cluster.n_workers(), 1) * _AHEAD

    with cluster.running(partial(_run, work)) as submit:
        outcomes = _in_order(tasks, lambda task: submit(task, files(task)), cluster.result, room)
        yield from _delivered(outcomes)


def _in_order(
    tasks: Sequence[Task],
    submit: Callable[[Task], Any],
    result_of: Callable[[Any], Any],
    room: Callable[[], int],
) -> Iterator[Any]:
    """With no more than `room()` tasks started and not yet handed on, which bounds memory."""
    waiting, in_flight = deque(tasks), deque[Any]()
    while waiting or in_flight:
        for _ in range(min(len(waiting), room() - len(in_flight))):
            in_flight.append(submit(waiting.popleft()))
        yield result_of(in_flight.popleft())


@contextmanager
def _as_task() -> Iterator[None]:
    """A task keeps to one core, with its own tasks and its matrices: the others are busy."""
    from threadpoolctl import threadpool_limits

    token = _IN_TASK.set(True)
    try:
        with threadpool_limits(1):
            yield
    finally:
        _IN_TASK.reset(token)


def _run(work: Callable[[Task], Any], task: Task) -> _Outcome:
    """Run a task in a worker's process, keeping what the user should hear of."""
    result = error = None
    with _as_task(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TelefateWarning)
        try:
            result = work(task)
        except InputError as raised:
            error = raised
    heard = [
        (str(warning.message), warning.category, warning.filename, warning.lineno)
        for warning in caught
    ]
    return _Outcome(result, error, heard)


def _delivered(outcomes: Iterator[_Outcome]) -> Iterator[Any]:
    """The results, with their warnings and errors raised as if the tasks had run here."""
    shown: dict[Any, Any] = {}
    for outcome in outcomes:
        for warning in outcome.warnings:
            warnings.warn_explicit(*warning, registry=shown)
        if outcome.error is not None:
            raise outcome.error
        yield outcome.result
