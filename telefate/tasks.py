"""Independent tasks, spread over this machine's cores."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def map_tasks(work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    """Each task's result, in order. A task brings its own seed, so workers change nothing."""
    from joblib import Parallel, cpu_count, delayed

    pool = Parallel(n_jobs=max(1, min(cpu_count(), len(tasks) // 2)), return_as="generator")
    return pool(delayed(work)(task) for task in tasks)
