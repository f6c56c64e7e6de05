"""The exact fits of one block of frequencies, by the cheapest route that is proved.

Joins the sums (Eqs. 59-63) to a solver, which gives P (Eq. 56) and theta_2 (Eq. 58).
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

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
from .sums.summer import Piece, Sums

METHODS = ("auto", "fast", "slow", "roots")


class BlockResult(NamedTuple):
    """The best fit at each frequency, as the solver left it."""

    tiles: Tiles
    size: int

    @property
    def power(self) -> Floats:
        return self.tiles.power.ravel()[: self.size]

    @property
    def template(self) -> NDArray[np.intp]:
        return self.tiles.template.ravel()[: self.size].astype(np.intp)

    @property
    def phase(self) -> Floats:
        """[frequency, group]: in cycles, the lag from the problem's t = 0."""
        theta = self.tiles.theta.swapaxes(1, 2)
        return theta.reshape(-1, theta.shape[-1])[: self.size] / TAU

    def take(
        self, other: "BlockResult", index: NDArray[np.intp], wanted: Any = True
    ) -> None:
        """Put the `wanted` fits of `other` at their `index`."""
        (source,) = np.nonzero(np.broadcast_to(wanted, len(index)))
        (tile, lane), (its_tile, its_lane) = (
            divmod(index[source], WIDTH),
            divmod(source, WIDTH),
        )
        for own, new in zip(self.tiles[:3], other.tiles[:3], strict=True):
            own[tile, ..., lane] = new[its_tile, ..., its_lane]


class Cancelled(Exception):
    """The search that this block belongs to has been stopped."""


class BlockSolver:
    """Solves blocks of one problem. Each thread needs its own."""

    def __init__(self, problem: Problem, method: str, *, with_phases: bool) -> None:
        self.cancelled = False
        self._problem = problem
        self._method, self._n_phases = method, problem.n_groups * with_phases
        self._scratch = Scratch.of(problem)

    def __call__(self, sums: Sums, floor: float = 0.0) -> BlockResult:
        """The best fits. Where the power is below `floor`, that is all it shows."""
        by_roots = self._method == "roots" and not self._problem.shared_phase
        result, unproved = self._attempt(sums, floor, by_roots=by_roots)

        def direct() -> Sums:
            return Sums.direct(sums.bands, sums.n_harmonics, sums.frequency[:][unproved])

        if len(unproved) and not sums.is_direct:
            again, still = self._attempt(direct(), floor, by_roots=False)
            result.take(again, unproved)
            unproved = unproved[still]
        if len(unproved):
            again, _ = self._attempt(direct(), floor, by_roots=True)
            result.take(again, unproved, again.power > result.power[unproved])
        np.minimum(np.maximum(result.tiles.power, 0.0), 1.0, out=result.tiles.power)
        return result

    def estimate(self, block: Sums) -> Floats:
        """The highest power on a grid of phases, at each frequency."""
        n = len(block.frequency)
        out = np.empty((-(-n // WIDTH), WIDTH))
        for first, sums, errors in self._pieces(block, by_roots=False):
            estimate(sums, errors, self._problem.inputs, self._scratch, out[first:])
        return out.ravel()[:n]

    def _attempt(
        self, block: Sums, floor: float, *, by_roots: bool
    ) -> tuple[BlockResult, NDArray[np.intp]]:
        """Solve with one kind of sums and one solver. Also returns what is unproved."""
        problem, n = self._problem, len(block.frequency)
        out = Tiles.of(self._n_phases, -(-n // WIDTH))
        solver = solve_shared_phase if problem.shared_phase else solve
        for first, sums, errors in self._pieces(block, by_roots=by_roots):
            target = Tiles._make(part[first:] for part in out) if first else out
            if by_roots:
                count = min(n - first * WIDTH, len(sums) * WIDTH)
                solve_by_roots(problem, sums, count, target)
            else:
                solver(sums, errors, problem.inputs, floor, self._scratch, target)

        if not len(tiles := out.unproved.nonzero()[0]):
            return BlockResult(out, n), tiles
        tile, lane = np.nonzero(out.unproved[tiles, None] >> np.arange(WIDTH) & 1)
        unproved = tiles[tile] * WIDTH + lane
        return BlockResult(out, n), unproved[unproved < n]

    def _pieces(self, block: Sums, *, by_roots: bool) -> Iterator[Piece]:
        for piece in block.pieces(solver_cost(self._problem, by_roots=by_roots)):
            if self.cancelled:
                raise Cancelled
            yield piece


def solver_cost(problem: Problem, *, by_roots: bool = False) -> float:
    """Roughly, the nanoseconds that the solver takes at one frequency."""
    degrees = problem.degrees
    if by_roots:
        return problem.n_groups * float(sum(2e4 + 2e3 * x**3 for x in degrees))
    slowness = 10 if problem.shared_phase else 1
    return slowness * problem.n_groups * float(sum([30 + 4 * x * x for x in degrees]))
