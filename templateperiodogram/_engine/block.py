"""The exact fits of one block of frequencies, by the cheapest route that is proved.

Joins the sums (Eqs. 59-63) to a solver, which gives P (Eq. 56) and theta_2 (Eq. 58).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .inputs import Floats, Problem
from .simd.lanes import WIDTH
from .simd.trig import TAU
from .solvers.estimate import estimate
from .solvers.proved import solve
from .solvers.roots import solve_by_roots
from .solvers.shared_phase import solve_shared_phase
from .solvers.workspace import Scratch, Tiles
from .sums.routes import Route, direct_cost
from .sums.summer import Summer

METHODS = ("auto", "fast", "slow", "roots")

# Python only sees Ctrl-C between kernels, so each call is kept about this short.
_NANOSECONDS_PER_CALL = 5e7
_BYTES_PER_CALL = 2**22


class BlockResult(NamedTuple):
    """The best fit at each frequency."""

    power: Floats
    template: NDArray[np.intp]
    phase: Floats  # [frequency, group]: in cycles, the lag from the problem's t = 0


class _Piece(NamedTuple):
    """The sums for one call of a solver."""

    first_tile: int
    sums: Floats
    errors: Floats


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
        result, unproved = self._attempt(frequency, routes, floor, by_roots=by_roots)
        direct = [Route.DIRECT] * len(routes)
        if len(unproved) and routes != direct:
            again, still = self._attempt(frequency[unproved], direct, floor, by_roots=False)
            _replace(result, unproved, again)
            unproved = unproved[still]
        if len(unproved):
            again, _ = self._attempt(frequency[unproved], direct, floor, by_roots=True)
            better = again.power > result.power[unproved]
            _replace(
                result, unproved[better], BlockResult._make(part[better] for part in again)
            )
        np.clip(result.power, 0, 1, out=result.power)
        return result

    def estimate(self, frequency: Floats) -> Floats:
        """The highest power on a grid of phases, at each frequency."""
        routes = self._summer.routes(frequency, self._method)
        inputs, out = self._problem.inputs, np.empty((-(-len(frequency) // WIDTH), WIDTH))
        for first, sums, errors in self._pieces(frequency, routes, by_roots=False):
            if self.cancelled:
                raise Cancelled
            estimate(sums, errors, inputs, self._scratch, out[first:])
        return out.ravel()[: len(frequency)]

    def _attempt(
        self, frequency: Floats, routes: list[Route], floor: float, *, by_roots: bool
    ) -> tuple[BlockResult, NDArray[np.intp]]:
        """Solve with one kind of sums and one solver. Also returns what is unproved."""
        problem, n = self._problem, len(frequency)
        out = Tiles.of(problem, -(-n // WIDTH))
        solver = solve_shared_phase if problem.shared_phase else solve
        for first, sums, errors in self._pieces(frequency, routes, by_roots=by_roots):
            if self.cancelled:
                raise Cancelled
            target = Tiles._make(part[first : first + len(sums)] for part in out)
            if by_roots:
                count = min(n - first * WIDTH, len(sums) * WIDTH)
                solve_by_roots(problem, sums, count, target)
            else:
                solver(sums, errors, problem.inputs, floor, self._scratch, target)

        tiles = np.flatnonzero(out.unproved)
        tile, lane = np.nonzero(out.unproved[tiles, None] >> np.arange(WIDTH) & 1)
        unproved = tiles[tile] * WIDTH + lane
        result = BlockResult(
            power=out.power.ravel()[:n],
            template=out.template.ravel()[:n].astype(np.intp),
            phase=out.theta.swapaxes(1, 2).reshape(-1, problem.n_groups)[:n] / TAU,
        )
        return result, unproved[unproved < n]

    def _pieces(
        self, frequency: Floats, routes: list[Route], *, by_roots: bool
    ) -> Iterator[_Piece]:
        """The sums, in pieces that a solver gets through quickly."""
        problem = self._problem
        cost = solver_cost(problem, by_roots=by_roots)
        n_tiles = -(-len(frequency) // WIDTH)
        if all(route is Route.DIRECT for route in routes):
            cost += sum(direct_cost(len(b.t), problem.n_harmonics) for b in problem.bands)
            most = _BYTES_PER_CALL // bytes_per_frequency(problem)
            step = max(int(min(_NANOSECONDS_PER_CALL / cost, most)) // WIDTH, 1)
            for first in range(0, n_tiles, step):
                part = frequency[first * WIDTH : (first + step) * WIDTH]
                sums, errors = self._summer.sums(part, routes)
                yield _Piece(first, sums, errors)
        else:
            sums, errors = self._summer.sums(frequency, routes)
            step = max(int(_NANOSECONDS_PER_CALL / cost) // WIDTH, 1)
            for first in range(0, n_tiles, step):
                yield _Piece(first, sums[first : first + step], errors)


def bytes_per_frequency(problem: Problem) -> int:
    """The size of one frequency's sums."""
    return 48 * problem.n_harmonics * len(problem.bands)


def solver_cost(problem: Problem, *, by_roots: bool = False) -> float:
    """Roughly, the nanoseconds that the solver takes at one frequency."""
    degree = problem.degrees.astype(float)
    if by_roots:
        return problem.n_groups * float((2e4 + 2e3 * degree**3).sum())
    slowness = 10 if problem.shared_phase else 1
    return slowness * problem.n_groups * float((30 + 4 * degree**2).sum())


def _replace(result: BlockResult, index: NDArray[np.intp], new: BlockResult) -> None:
    for part, values in zip(result, new, strict=True):
        part[index] = values
