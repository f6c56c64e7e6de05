"""Walk a grid of frequencies in blocks, on several threads.

The result is the periodogram, P(omega) of Eqs. 2 and 56.
"""

import threading
from collections.abc import Callable, Iterator
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from .block import BlockResult, BlockSolver, solver_cost
from .inputs import Floats, Problem, RegularGrid
from .simd.lanes import WIDTH
from .sums.costs import least_irregular_cost
from .sums.summer import Sums, spans, summed
from .workers import Workers

T = TypeVar("T")

#: The most frequencies that a thread solves at once.
BLOCK = 2**15

_SPAN = 2**21  # frequencies times bands whose sums may be sampled at once
_BLOCK_NANOSECONDS = 4e6
_QUICK_NANOSECONDS = 5e4  # Planning would take as long as solving.


def cut(size: int, longest: float) -> list[slice]:
    """Equal parts of whole tiles."""
    count = max(-(-size // max(int(longest), 1)), 1)
    length = max(-(-size // (count * WIDTH)), 1) * WIDTH
    return [slice(i, min(i + length, size)) for i in range(0, size, length)]


class Search:
    """A context that solves blocks of a problem, and owns the threads that do it.

    The blocks depend on the problem alone, so results do not depend on the number
    of threads.
    """

    def __init__(
        self,
        problem: Problem,
        method: str = "auto",
        n_threads: int | None = 1,
        report: Callable[[int], None] = lambda done: None,
        *,
        with_phases: bool = False,
    ) -> None:
        self.problem, self.method, self._with_phases = problem, method, with_phases
        self.workers, self._report = Workers(n_threads), report
        self._solvers: dict[int, BlockSolver] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for solver in list(self._solvers.values()):
            solver.cancelled = True
        self.workers.__exit__()

    def solve(
        self, grid: Floats | RegularGrid, floor: Callable[[], float] = lambda: 0.0
    ) -> Iterator[tuple[slice, BlockResult]]:
        """Each block with its result, in order.

        Each block asks for the `floor` as it starts. Powers below it are not exact.
        """
        return self._each(lambda solver, sums: solver(sums, floor()), grid)

    def power(self, frequency: Floats | RegularGrid) -> Floats:
        """The standard power at each frequency."""
        power = np.empty(len(frequency))
        for block, result in self.solve(frequency):
            power[block] = result.power
        return power

    def estimate(self, grid: RegularGrid) -> NDArray[np.float32]:
        """The highest power on a grid of phases, at each frequency."""
        power = np.empty(len(grid), np.float32)
        for block, values in self._each(BlockSolver.estimate, grid):
            power[block] = values
        return power

    def window(self, frequency: Floats) -> Floats:
        """The spectral window, ``|W_1|**2``, of the first band."""

        def squares(_: BlockSolver, block: Sums) -> Floats:
            tiles = [(piece.sums[:, 0, 0] ** 2).sum(axis=1) for piece in block.pieces()]
            return np.concatenate(tiles).ravel()[: len(block.frequency)]

        parts = [values for _, values in self._each(squares, frequency)]
        return np.minimum(np.concatenate([[], *parts]), 1)

    def _each(
        self, task: Callable[[BlockSolver, Sums], T], grid: Floats | RegularGrid
    ) -> Iterator[tuple[slice, T]]:
        problem, method = self.problem, self.method
        whole = Sums.direct(problem.bands, problem.n_harmonics, grid)
        cost = solver_cost(problem, by_roots=method == "roots")

        def work(block: Sums) -> T:
            thread = threading.get_ident()
            if thread not in self._solvers:
                self._solvers[thread] = BlockSolver(
                    problem, method, with_phases=self._with_phases
                )
            return task(self._solvers[thread], block.at_any_frequencies(method))

        def walk(span: slice) -> Iterator[tuple[slice, T]]:
            with summed(*whole.part(span)[:3], method, self.workers) as sums:
                # Type 3 spreads every point for each block, so its blocks stay long.
                is_long = sums.is_direct and method in ("auto", "fast")
                is_long &= sums.cost > least_irregular_cost(problem.n_harmonics)
                most = BLOCK if is_long else _BLOCK_NANOSECONDS / (cost + sums.cost)
                blocks = cut(len(sums.frequency), min(most, BLOCK))
                parts = [sums.part(block) for block in blocks]
                for i, result in self.workers.completed(work, parts, in_order=True):
                    block = slice(span.start + blocks[i].start, span.start + blocks[i].stop)
                    self._report(block.stop)
                    yield block, result

        if 0 < len(grid) * (cost + whole.cost) < _QUICK_NANOSECONDS and method != "fast":
            yield slice(0, len(grid)), work(whole)
            self._report(len(grid))
            return
        for longest in cut(len(grid), _SPAN / len(problem.bands)):
            for span in spans(whole, longest, method):
                yield from walk(span)
