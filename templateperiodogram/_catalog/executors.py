"""Hand jobs to local cores, to a user's executor or to Dask."""

import itertools
import multiprocessing
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import Any, NamedTuple

from .._data.parsing import as_count
from .._engine.search import thread_count

_MOST_PENDING = 4096  # Enough to keep a large cluster busy, and no burden on it.


class Effort(NamedTuple):
    """Where a catalogue is searched, and whether that is shown."""

    executor: Any
    n_workers: int | None
    progress: bool


@contextmanager
def workers(effort: Effort) -> Iterator[futures.Executor | None]:
    """The executor to use, or None to work in this thread."""
    executor, n_workers = effort.executor, effort.n_workers
    if executor is not None:
        if n_workers is not None:
            raise ValueError("give executor or n_workers, not both")
        if hasattr(executor, "get_executor"):
            executor = executor.get_executor(pure=False)
        if not hasattr(executor, "submit"):
            raise TypeError(
                "executor must be a concurrent.futures executor or a Dask Client, "
                f"not {type(executor).__name__}"
            )
        yield executor
        return
    count = thread_count(None) if n_workers is None else as_count(n_workers, "n_workers")
    if count == 1:
        yield None
    elif sys.platform == "linux" and not multiprocessing.current_process().daemon:
        # Only forked processes need no ``__main__`` guard in the user's script.
        context, quiet = (
            multiprocessing.get_context("fork"),
            (signal.SIGINT, signal.SIG_IGN),
        )
        with futures.ProcessPoolExecutor(count, context, signal.signal, quiet) as pool:
            try:
                yield pool
            except BaseException:
                for process in list(pool._processes.values()):  # Public from Python 3.14.
                    process.terminate()
                raise
    else:
        with futures.ThreadPoolExecutor(count) as threads:
            yield threads


def completed(
    executor: futures.Executor | None, function: Callable[[Any], Any], jobs: Iterable[Any]
) -> Iterator[tuple[int, Any]]:
    """The index and the result of each job, as it ends."""
    waiting = enumerate(jobs)
    if executor is None:
        yield from ((index, function(job)) for index, job in waiting)
        return
    pending: dict[futures.Future[Any], int] = {}
    try:
        while True:
            for index, job in itertools.islice(waiting, _MOST_PENDING - len(pending)):
                pending[executor.submit(function, job)] = index
            if not pending:
                return
            for future in futures.wait(pending, return_when=futures.FIRST_COMPLETED).done:
                yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()
