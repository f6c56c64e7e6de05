"""Run a search's jobs on threads, if there are several, and tell how far it has come."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self, TypeVar

from .search import thread_count

T = TypeVar("T")

_STEP = 0.4  # of what is left of a stage: the share that one batch of jobs is taken for


class Workers:
    """A context that no thread outlives. `report` is told the share that is done."""

    def __init__(
        self, n_threads: int | None = 1, report: Callable[[float], None] = lambda _: None
    ) -> None:
        count = thread_count(n_threads)
        self._pool = ThreadPoolExecutor(count) if count > 1 else None
        self._report, self._done, self._end = report, 0.0, 0.0

    def until(self, share: float) -> None:
        """Begin a stage, of an unknown number of batches, that ends at this share."""
        self._done = self._end
        self._end = max(self._end, share)
        self._report(self._done)

    def map(self, function: Callable[[Any], T], jobs: Iterable[Any]) -> list[T]:
        """One batch, with its results in order."""
        jobs, results, start = list(jobs), [], self._done
        run: Any = self._pool.map if self._pool and len(jobs) > 1 else map
        for result in run(function, jobs):
            results.append(result)
            self._done = start + _STEP * (self._end - start) * len(results) / len(jobs)
            self._report(self._done)
        return results

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
