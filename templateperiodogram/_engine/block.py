"""The exact fits of one block of frequencies, by the cheapest route that is proved."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .inputs import Floats, Problem
from .simd.lanes import WIDTH
from .simd.trig import TAU
from .solvers.proved import solve
from .solvers.roots import solve_by_roots
from .solvers.shared_phase import solve_shared_phase
from .solvers.workspace import Scratch, Tiles
from .sums.summer import Route, Summer, direct_cost

METHODS = ("auto", "fast", "slow", "roots")

# Python only sees Ctrl-C between kernels, so each call is kept about this short.
_NANOSECONDS_PER_CALL = 5e7
_BYTES_PER_CALL = 2**22


class BlockResult(NamedTuple):
    """The best fit at each frequency."""

    power: Floats
    template: NDArray[np.intp]
    phases: Floats  # [frequency, group], as x in M(omega t + x)

    @property
    def cycles(self) -> Floats:
        """The phases as lags in cycles, as in ``M(f t - phase)``."""
        return -self.phases / TAU


class Cancelled(Exception):
    """The search that this block belongs to has been stopped."""


class BlockSolver:
    """Solves blocks of one problem. Each thread needs its own."""

    def __init__(self, problem: Problem, method: str) -> None:
        self.cancelled = False
        self._problem = problem
        self._method = method
        self._summer = Summer(problem)
        self._scratch = Scratch.of(problem)

    def __call__(self, frequency: Floats, floor: float = 0.0) -> BlockResult:
        """The best fits. Where the power is below `floor`, that is all it shows."""
        routes = self._summer.routes(frequency, self._method)
        by_roots = self._method == "roots" and not self._problem.shared_phase
        fits, unproved = self._attempt(frequency, routes, floor, by_roots)
        direct = [Route.DIRECT] * len(routes)
        if len(unproved) and routes != direct:
            again, still = self._attempt(frequency[unproved], direct, floor, False)
            _replace(fits, unproved, again)
            unproved = unproved[still]
        if len(unproved):
            again, _ = self._attempt(frequency[unproved], direct, floor, True)
            better = again.power > fits.power[unproved]
            _replace(
                fits, unproved[better], BlockResult._make(part[better] for part in again)
            )
        np.clip(fits.power, 0, 1, out=fits.power)
        return fits

    def _attempt(
        self, frequency: Floats, routes: list[Route], floor: float, by_roots: bool
    ) -> tuple[BlockResult, NDArray[np.intp]]:
        """BlockResult from one kind of sums and one solver, and which are not proved."""
        problem, n = self._problem, len(frequency)
        out = Tiles.of(problem, -(-n // WIDTH))
        solver = solve_shared_phase if problem.shared_phase else solve
        for first, sums, errors in self._pieces(frequency, routes, by_roots):
            if self.cancelled:
                raise Cancelled
            piece = Tiles._make(part[first : first + len(sums)] for part in out)
            if by_roots:
                count = min(n - first * WIDTH, len(sums) * WIDTH)
                solve_by_roots(problem, sums, count, piece)
            else:
                solver(sums, errors, problem.inputs, floor, self._scratch, piece)

        tiles = np.flatnonzero(out.unproved)
        tile, lane = np.nonzero(out.unproved[tiles, None] >> np.arange(WIDTH) & 1)
        unproved = tiles[tile] * WIDTH + lane
        fits = BlockResult(
            power=out.power.ravel()[:n],
            template=out.template.ravel()[:n].astype(np.intp),
            phases=out.phases.swapaxes(1, 2).reshape(-1, problem.n_groups)[:n],
        )
        return fits, unproved[unproved < n]

    def _pieces(
        self, frequency: Floats, routes: list[Route], by_roots: bool
    ) -> Iterator[tuple[int, Floats, Floats]]:
        """The first tile, the sums and their errors, for each call of a solver."""
        problem = self._problem
        cost = solver_cost(problem, by_roots)
        n_tiles = -(-len(frequency) // WIDTH)
        if all(route is Route.DIRECT for route in routes):
            cost += sum(direct_cost(len(b.t), problem.n_harmonics) for b in problem.bands)
            most = _BYTES_PER_CALL // bytes_per_frequency(problem)
            step = max(int(min(_NANOSECONDS_PER_CALL / cost, most)) // WIDTH, 1)
            for first in range(0, n_tiles, step):
                part = frequency[first * WIDTH : (first + step) * WIDTH]
                yield first, *self._summer.sums(part, routes)
        else:
            sums, errors = self._summer.sums(frequency, routes)
            step = max(int(_NANOSECONDS_PER_CALL / cost) // WIDTH, 1)
            for first in range(0, n_tiles, step):
                yield first, sums[first : first + step], errors


def bytes_per_frequency(problem: Problem) -> int:
    """The size of one frequency's sums."""
    return 48 * problem.n_harmonics * len(problem.bands)


def solver_cost(problem: Problem, by_roots: bool = False) -> float:
    """Roughly, the nanoseconds that the solver takes at one frequency."""
    degree = problem.degrees.astype(float)
    if by_roots:
        return problem.n_groups * float((2e4 + 2e3 * degree**3).sum())
    slowness = 10 if problem.shared_phase else 1
    return slowness * problem.n_groups * float((30 + 4 * degree**2).sum())


def _replace(fits: BlockResult, index: NDArray[np.intp], new: BlockResult) -> None:
    for part, values in zip(fits, new, strict=True):
        part[index] = values
