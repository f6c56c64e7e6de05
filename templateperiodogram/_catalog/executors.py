"""Hand jobs to local cores, to a user's executor or to Dask."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent import futures
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

from .._data.parsing import as_count
from .._engine.workers import Workers, thread_count
from .._io.formats.writing import discard_drafts

_SECONDS_BETWEEN_CHECKS = 0.2


class Effort(NamedTuple):
    """Where a catalogue is searched, and whether that is shown."""

    executor: Any
    n_workers: int | None
    progress: bool


@contextmanager
def workers(effort: Effort) -> Iterator[Workers]:
    try:
        with _workers(effort) as pool:
            yield pool
    except Exception as error:
        if type(error).__name__ != "KilledWorker":  # By name, because Dask is optional.
            raise
        raise futures.BrokenExecutor(
            "a worker kept dying, most often for lack of memory: give the workers more. "
            "A run into a folder keeps its finished parts, and resumes if you repeat it"
        ) from None


def _workers(effort: Effort) -> AbstractContextManager[Workers]:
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
        return Workers(executor=executor)
    count = thread_count(None) if n_workers is None else as_count(n_workers, "n_workers")
    # Only forked processes need no ``__main__`` guard in the user's script.
    can_fork = sys.platform == "linux" and not multiprocessing.current_process().daemon
    return _forked(count) if count > 1 and can_fork else Workers(count)


@contextmanager
def _forked(count: int) -> Iterator[Workers]:
    """Processes that leave Ctrl-C to this one, and never outlive it."""
    context = multiprocessing.get_context("fork")
    with futures.ProcessPoolExecutor(count, context, _follow, (os.getpid(),)) as pool:
        try:
            # The workers inherit the mask, so it covers their first moments too.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
            try:
                pool.submit(int)  # The first job forks them all.
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            # Not as a context: Python 3.11 prints a traceback if jobs are cancelled here.
            yield Workers(executor=pool)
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
