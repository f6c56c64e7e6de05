"""The one pool of workers: threads of our own, or an executor that a catalogue brings."""

import itertools
import numbers
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from typing import Any, Self, TypeVar

T = TypeVar("T")

_MOST_PENDING = 4096  # Enough to keep a large cluster busy, and no burden on it.
_STEP = 0.4  # of what is left of a stage: the share that one batch of jobs is taken for


def thread_count(n_threads: int | None) -> int:
    """The number of threads asked for, or else the number that may be used."""
    if n_threads is not None:
        if not isinstance(n_threads, int | numbers.Integral) or n_threads < 1:
            raise ValueError(f"n_threads must be None or at least 1, not {n_threads!r}")
        return int(n_threads)
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    limit = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(cores, int(limit)) if limit.isdecimal() and int(limit) > 0 else cores


class Workers:
    """A context that none of its threads outlives, so the process may fork after it.

    An `executor` takes the place of the threads. `report` is told the share that is done.
    """

    def __init__(
        self,
        n_threads: int | None = 1,
        report: Callable[[float], None] = lambda _: None,
        executor: futures.Executor | None = None,
    ) -> None:
        self.count, self._pool, self._is_own = thread_count(n_threads), executor, False
        self._report, self._done, self._end = report, 0.0, 0.0
        self._pending: dict[futures.Future[Any], int] = {}

    def completed(
        self, function: Callable[[Any], T], jobs: Iterable[Any], *, in_order: bool = False
    ) -> Iterator[tuple[int, T]]:
        """The index and the result of each job, as it ends.

        `in_order` results wait for each other, so then few are made at once.
        """
        waiting = enumerate(jobs)
        is_alone = (
            isinstance(jobs, list) and len(jobs) < 2 and (self._is_own or not self._pool)
        )
        if is_alone or (self._pool is None and self.count == 1):
            yield from ((index, function(job)) for index, job in waiting)
            return
        if self._pool is None:
            self._pool, self._is_own = futures.ThreadPoolExecutor(self.count), True
        most = 2 * self.count if in_order else _MOST_PENDING
        pending = self._pending = {}
        while True:
            for index, job in itertools.islice(waiting, most - len(pending)):
                pending[self._pool.submit(function, job)] = index
            if not pending:
                return
            wanted = itertools.islice(pending, 1 if in_order else None)
            for future in futures.wait(list(wanted), None, futures.FIRST_COMPLETED).done:
                yield pending.pop(future), future.result()

    def map(self, function: Callable[[Any], T], jobs: Iterable[Any]) -> list[T]:
        """One batch of a stage, with its results in order."""
        jobs, results, start = list(jobs), {}, self._done
        for index, result in self.completed(function, jobs):
            results[index] = result
            self._done = start + _STEP * (self._end - start) * len(results) / len(jobs)
            self._report(self._done)
        return [results[index] for index in range(len(jobs))]

    def until(self, share: float) -> None:
        """Begin a stage, of an unknown number of batches, that ends at this share."""
        self._done = self._end
        self._end = max(self._end, share)
        self._report(self._done)

    def cancel(self) -> None:
        """Give up the jobs that have not begun."""
        for future in self._pending:
            future.cancel()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()
        if self._pool and self._is_own:
            self._pool.shutdown()
