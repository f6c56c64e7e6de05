"""Threads that are started only if there are several."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

from .search import thread_count


class Workers:
    """A context whose `map` keeps the order. No thread outlives it."""

    def __init__(self, n_threads: int | None) -> None:
        count = thread_count(n_threads)
        self._pool = ThreadPoolExecutor(count) if count > 1 else None

    def map(self, function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
        return (self._pool.map if self._pool else map)(function, jobs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
