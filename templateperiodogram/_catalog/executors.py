"""Hand jobs to local cores, to a user's executor or to Dask."""

import itertools
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import Any, NamedTuple

from .._data.parsing import as_count
from .._engine.search import thread_count
from .._io.formats.writing import discard_drafts

_MOST_PENDING = 4096  # Enough to keep a large cluster busy, and no burden on it.
_SECONDS_BETWEEN_CHECKS = 0.2


class Effort(NamedTuple):
    """Where a catalogue is searched, and whether that is shown."""

    executor: Any
    n_workers: int | None
    progress: bool


class _OwnProcesses(futures.ProcessPoolExecutor):
    """A pool that is terminated after an error, which a user's pool must not be."""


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
        with _forked(count) as pool:
            yield pool
    else:
        with futures.ThreadPoolExecutor(count) as threads:
            yield threads


@contextmanager
def _forked(count: int) -> Iterator[futures.Executor]:
    """Processes that leave Ctrl-C to this one, and never outlive it."""
    context = multiprocessing.get_context("fork")
    with _OwnProcesses(count, context, _follow, (os.getpid(),)) as pool:
        try:
            # The workers inherit the mask, so it covers their first moments too.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
            try:
                pool.submit(int)  # The first job forks them all.
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            yield pool
        except BaseException:
            for process in list(pool._processes.values()):  # Public from Python 3.14.
                process.terminate()
            raise


def _follow(parent: int) -> None:
    """End this worker when it is terminated, or when `parent` has ended in any way."""

    def watch() -> None:
        while os.getppid() == parent:
            if signal.sigtimedwait({signal.SIGTERM}, _SECONDS_BETWEEN_CHECKS):
                break
        discard_drafts()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _result(future: futures.Future[Any]) -> Any:
    try:
        return future.result()
    except Exception as error:
        if type(error).__name__ != "KilledWorker":  # By name, because Dask is optional.
            raise
        raise futures.BrokenExecutor(
            "a worker kept dying, most often for lack of memory: give the workers more. "
            "A run into a folder keeps its finished parts, and resumes if you repeat it"
        ) from None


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
                yield pending.pop(future), _result(future)
    finally:
        # Python 3.11 prints a traceback if a pool with cancelled jobs is terminated.
        if not isinstance(executor, _OwnProcesses):
            for future in pending:
                future.cancel()
