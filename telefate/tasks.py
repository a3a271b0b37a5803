"""Independent tasks, spread over this machine's cores or over a cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from telefate.problems import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

_PLACE: ContextVar[tuple[int | None, Any]] = ContextVar("place", default=(None, None))


@contextmanager
def workers(n: int | None = None, *, scheduler: str | None = None) -> Iterator[None]:
    """Choose where independent tasks run: on `n` local cores, or on a Dask cluster."""
    if n is not None and n < 1:
        raise InputError(f"The number of workers must be at least 1, not {n}.")
    with ExitStack() as stack:
        client = None
        if scheduler is not None:
            from distributed import Client

            client = stack.enter_context(Client(scheduler, timeout=5, set_as_default=False))
        stack.callback(_PLACE.reset, _PLACE.set((n, client)))
        yield


def map_tasks(work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    """Each task's result, in order. A task brings its own seed, so workers change nothing."""
    from joblib import Parallel, cpu_count, delayed

    n, client = _PLACE.get()
    if client is not None:
        return (future.result() for future in client.map(work, tasks, pure=False))
    pool = Parallel(n_jobs=max(1, min(n or cpu_count(), len(tasks) // 2)), return_as="generator")
    return pool(delayed(work)(task) for task in tasks)
