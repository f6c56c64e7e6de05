"""Walk a grid of frequencies in blocks, on several threads.

The result is the periodogram, P(omega) of Eqs. 2 and 56.
"""

import itertools
import numbers
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from .block import BlockResult, BlockSolver, bytes_per_frequency, solver_cost
from .inputs import Floats, Problem
from .simd.lanes import WIDTH
from .sums.lanewise import tiles_per_transform
from .sums.routes import LONG_BLOCK, Route, direct_cost, forced, lanes_size, quickest
from .sums.summer import Summer

T = TypeVar("T")

_BLOCK = 57_000  # Upsampled, with its margins, this just fits a quick FFT of 81,920.
_LARGEST_BLOCK = 200_000
_BLOCK_BYTES = 64e6
_CACHE_BYTES = 2**22
_DIRECT_BLOCK_NANOSECONDS = 2e6


@dataclass(frozen=True)
class RegularGrid:
    """Evenly spaced frequencies, which are only made a slice at a time."""

    first: float
    step: float
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, part: slice) -> Floats:
        values = np.arange(*part.indices(self.size), dtype=float)
        values *= self.step
        values += self.first
        return values

    @property
    def last(self) -> float:
        return self.first + self.step * (self.size - 1)


def thread_count(n_threads: int | None) -> int:
    """The number of threads asked for, or else the number that may be used."""
    if n_threads is not None:
        if not isinstance(n_threads, numbers.Integral) or n_threads < 1:
            raise ValueError(f"n_threads must be None or at least 1, not {n_threads!r}")
        return int(n_threads)
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    limit = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(cores, int(limit)) if limit.isdecimal() and int(limit) > 0 else cores


def _cut(start: int, stop: int, length: int) -> list[slice]:
    return [slice(i, min(i + length, stop)) for i in range(start, stop, length)]


class Search:
    """A context that solves blocks of a problem, and owns the threads that do it.

    The blocks depend on the problem alone, so results do not depend on the number
    of threads. No thread outlives the context, so the process may fork after it.
    """

    def __init__(
        self,
        problem: Problem,
        method: str = "auto",
        n_threads: int | None = 1,
        report: Callable[[int], None] = lambda done: None,
    ) -> None:
        self.problem = problem
        self.method = method
        self.n_threads = thread_count(n_threads)
        self._report = report
        self._solvers: dict[int, BlockSolver] = {}
        self._pool: ThreadPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._pool is not None:
            for solver in list(self._solvers.values()):
                solver.cancelled = True
            self._pool.shutdown(cancel_futures=True)

    def blocks(self, size: int, *, scattered: bool = False) -> list[slice]:
        """Split a grid of `size` frequencies into blocks."""
        problem, method = self.problem, self.method
        counts = [len(band.t) for band in problem.bands]
        route = forced() if method == "fast" else Route.DIRECT
        if method == "auto" and not scattered:
            route = quickest(max(counts), LONG_BLOCK, problem.n_harmonics)[1]
        if route is Route.LANES:
            # Whole transforms, and so few that their sums stay in the cache.
            unit = WIDTH * tiles_per_transform(lanes_size(max(counts), LONG_BLOCK))
            fitting = min(_CACHE_BYTES // bytes_per_frequency(problem), LONG_BLOCK)
            length = unit * max(fitting // unit, 1)
            if length * bytes_per_frequency(problem) <= _BLOCK_BYTES:
                # Short blocks at the end let threads finish together.
                tail = size - size % length if size > length else size
                short = max(length // (4 * WIDTH), 1) * WIDTH
                return _cut(0, tail, length) + _cut(tail, size, short)
        if route is not Route.DIRECT:
            # Every block spreads every point, so many points call for long blocks.
            longest = min(
                max(_BLOCK, min(2 * max(counts), _LARGEST_BLOCK)),
                _BLOCK_BYTES / bytes_per_frequency(problem),
            )
        else:
            cost = solver_cost(problem, by_roots=method == "roots")
            cost += direct_cost(sum(counts), problem.n_harmonics)
            longest = min(_BLOCK, _DIRECT_BLOCK_NANOSECONDS / cost)
        n_blocks = max(int(np.ceil(size / longest)), 1)
        return _cut(0, size, max(-(-size // (n_blocks * WIDTH)), 1) * WIDTH)

    def solve(
        self,
        grid: Floats | RegularGrid,
        floor: Callable[[], float] = lambda: 0.0,
        *,
        scattered: bool = False,
    ) -> Iterator[tuple[slice, BlockResult]]:
        """Each block with its result, in order.

        Each block asks for the `floor` as it starts. Powers below it are not exact.
        Frequencies that are `scattered` get short blocks, which suit direct sums.
        """
        return self._each(
            lambda solver, block: solver(grid[block], floor()),
            self.blocks(len(grid), scattered=scattered),
        )

    def power(self, frequency: Floats | RegularGrid) -> Floats:
        """The standard power at each frequency."""
        power = np.empty(len(frequency))
        for block, result in self.solve(frequency):
            power[block] = result.power
        return power

    def estimate(self, grid: RegularGrid) -> NDArray[np.float32]:
        """The highest power on a grid of phases, at each frequency."""
        power = np.empty(len(grid), np.float32)
        for block, values in self._each(
            lambda solver, block: solver.estimate(grid[block]), self.blocks(len(grid))
        ):
            power[block] = values
        return power

    def window(self, frequency: Floats) -> Floats:
        """The spectral window, ``|W_1|**2``, of the first band."""
        summer, window = Summer(self.problem), np.empty(len(frequency))
        for block in self.blocks(len(frequency)):
            part = frequency[block]
            sums, _ = summer.sums(part, summer.routes(part, self.method))
            w_1 = sums[:, 0, 0]  # The first row of the first band.
            window[block] = (w_1**2).sum(axis=1).ravel()[: len(part)]
        return np.minimum(window, 1)

    def _each(
        self, task: Callable[[BlockSolver, slice], T], blocks: list[slice]
    ) -> Iterator[tuple[slice, T]]:
        def work(block: slice) -> T:
            thread = threading.get_ident()
            if thread not in self._solvers:
                self._solvers[thread] = BlockSolver(self.problem, self.method)
            return task(self._solvers[thread], block)

        threaded = self.n_threads > 1 and len(blocks) > 1
        results = self._threaded(work, blocks) if threaded else map(work, blocks)
        for block, result in zip(blocks, results, strict=True):
            self._report(block.stop)
            yield block, result

    def _threaded(self, work: Callable[[slice], T], blocks: Iterable[slice]) -> Iterator[T]:
        """Like ``pool.map``, but with few results in memory at once."""
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self.n_threads)
        waiting = iter(blocks)
        running: deque[Future[T]] = deque()
        while True:
            for block in itertools.islice(waiting, 2 * self.n_threads - len(running)):
                running.append(self._pool.submit(work, block))
            if not running:
                return
            yield running.popleft().result()
