"""Find the parts of a grid that are worth solving exactly, from a coarser grid.

The screen fits short shapes at a few phases and frequencies. The best model differs from
the nearest of those by a small vector, its *wobble*, which lowers the power in two ways.
It turns the model away from the data, and by luck it may line up with the residuals.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats
from .._engine.block import solver_cost
from .._engine.inputs import Problem, RegularGrid
from .._engine.search import BLOCK, Search, cut
from .._engine.sums.costs import direct_cost, usual_cost
from .outline import outline

# How far the sharpest model may turn between a frequency and its sample, in radians.
# With many points peaks stand out, so a coarser screen still rules out enough.
_POINTS, _TURNS = (300, 600), (0.33, 0.5)
_SIGMAS = 3.0  # of the luck that is allowed for
_DOMINANT = 0.05  # one point's share of the variance
# Where a few points carry the signal, luck has no useful bound. But with enough points over
# the shape's sharpness, peaks keep a share of what the wobble alone would leave. With
# fewer,
# a peak can be one point alone in an eclipse (set, on ZTF's narrow eclipses and on noise).
_COVERED, _LEAST_KEPT = (25, 60), (0.0, 0.7)
_CAUTION = 0.6  # on the lowest estimate, once one was lower than expected
_CLUMPS = 1000  # Points this close, as a share of the baseline, count as one.
_LEAST_NANOSECONDS = 5e6  # A quicker search is not worth screening.
_LONGEST_RUN = 2**20

#: Indices of a grid, in rising order.
Run = range | NDArray[np.intp]


@dataclass
class Screen:
    """An estimate of the power in each cell of `stride` frequencies."""

    estimates: NDArray[np.float32]
    stride: int
    size: int  # of the fine grid
    wobble: float  # in units of the model's rms
    luck: float
    least_kept: float
    yy: Floats  # [shape]: the variance about its fixed offsets, in units of the power
    trust: float = 1.0  # It falls when a peak proves the screen wrong.

    @classmethod
    def of(
        cls, search: Search, grid: RegularGrid, report: Callable[[float], None]
    ) -> "Screen | None":
        """None where a screen cannot be made, or would not save time."""
        problem = search.problem
        cost = _cost(problem)
        if (
            search.method != "auto"
            or problem.n_groups > 1
            or cost * len(grid) < _LEAST_NANOSECONDS
        ):
            return None
        shapes = outline(problem)
        t, w, y = map(np.concatenate, zip(*problem.bands, strict=True))
        turn = np.pi * grid.step * np.sqrt(shapes.sharpness * (w @ (t - w @ t) ** 2))
        steps = np.interp(len(t), _POINTS, _TURNS) / max(turn.max(), 1e-9)
        stride = int(np.clip(steps, 1, max(len(grid) // 64, 1)))
        if _cost(shapes.problem) / stride > 0.6 * cost:
            return None
        coarse = RegularGrid(
            grid.first + grid.step * (stride - 1) / 2,
            grid.step * stride,
            -(-len(grid) // stride),
        )
        with Search(
            shapes.problem, "auto", search.workers.count, lambda n: report(n / len(coarse))
        ) as quick:
            estimates = quick.estimate(coarse)
        wobble = np.hypot(shapes.error, turn * (stride - 1)).max()
        yy = problem.inputs.yy[:, 0]
        kept = np.interp(len(t) / np.sqrt(shapes.sharpness.max()), _COVERED, _LEAST_KEPT)
        return cls(estimates, stride, len(grid), wobble, _luck(t, w, y), kept, yy)

    def ranked(self, count: int) -> float:
        """The estimate of the cell that ranks `count`."""
        rank = max(len(self.estimates) - count, 0)
        return float(np.partition(self.estimates, rank)[rank])

    def lowest(self, power: float) -> float:
        """The lowest estimate that is expected in the cell of a peak of this power."""
        misfit = np.minimum(max(1 - power, 0) / np.maximum(self.yy, 1e-30), 1)
        cosine = np.sqrt(1 - misfit) - self.luck * self.wobble * np.sqrt(misfit)
        kept = np.maximum(cosine, 0) ** 2 / (1 + self.wobble**2)
        kept = np.maximum(kept, self.least_kept * (1 - misfit) / (1 + self.wobble**2))
        return self.trust * float(np.min(1 - self.yy * (1 - kept)))

    def learns(self, index: NDArray[np.intp], power: Floats) -> bool:
        """Whether any of these peaks has too low an estimate. Less is then expected."""
        expected = np.maximum([self.lowest(value) for value in power], 1e-30)
        ratio = np.min(self.estimates[index // self.stride] / expected, initial=1)
        self.trust *= _CAUTION * max(ratio, 0) if ratio < 1 else 1
        return bool(ratio < 1)

    def runs(self, search: Search, level: float) -> Iterator[Run]:
        """The cells that reach `level`, or whole blocks where that is quicker."""
        problem, stride = search.problem, self.stride
        n_points = sum(len(band.t) for band in problem.bands)
        worth = _cost(problem) / (
            solver_cost(problem) + direct_cost(n_points, problem.n_harmonics)
        )
        dense, count = range(0), 0
        scattered: list[NDArray[np.intp]] = []
        for block in cut(self.size, BLOCK):
            first = block.start // stride
            cells = self.estimates[first : -(-block.stop // stride)]
            index = first * stride + np.flatnonzero(np.repeat(~(cells < level), stride))
            index = index[(index >= block.start) & (index < block.stop)]
            whole = len(index) > 0.9 * worth * (block.stop - block.start)
            if count and (whole or count > _LONGEST_RUN):
                yield np.concatenate(scattered)
                scattered, count = [], 0
            if whole:
                dense = range(dense.start if dense else block.start, block.stop)
                continue
            if dense:
                yield dense
            dense, count = range(0), count + len(index)
            scattered.append(index)
        if dense or count:
            yield dense or np.concatenate(scattered)


def _cost(problem: Problem) -> float:
    """Roughly, the nanoseconds for each frequency of a regular grid."""
    h = problem.n_harmonics
    return solver_cost(problem) + sum(usual_cost(len(band.t), h) for band in problem.bands)


def _luck(t: Floats, w: Floats, y: Floats) -> float:
    """The share of a random change to the model that may line up with the data."""
    clump = ((t - t.min()) * (_CLUMPS / np.ptp(t))).astype(np.intp)
    variance = max(np.sum((w * y) ** 2), np.sum(np.bincount(clump, w * y) ** 2))
    squares = w * y**2
    if not (total := squares.sum()) > 0:
        return 1.0
    # A sharp shape can pick out a few dominant points, so those may all line up.
    apart = squares[squares > max(_SIGMAS**2 / len(t), _DOMINANT) * total].sum()
    return min(_SIGMAS * np.sqrt(variance / total) + np.sqrt(apart / total), 1.0)
