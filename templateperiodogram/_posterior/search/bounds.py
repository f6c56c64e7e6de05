"""Choose the frequencies that are worth scanning, where there are too many points.

With U the Fourier transform of the weighted data, the paper's YM is at most the sum over
harmonics of ``|c_k| |U(k f)|``. One transform serves every template.
"""

from typing import TypeAlias

import finufft
import numpy as np
from numpy.typing import NDArray

from ..._data.parsing import Floats
from ..._engine.search import RegularGrid
from ..._engine.simd.jit import entry
from ..._templates import fourier
from ..model.star import Star

Singles: TypeAlias = NDArray[np.float32]

_OVERSAMPLING = 3
_BLOCK = 2**15  # Single precision resolves this many modes.
_MOST_MODES = 2**25
_KEPT_POWER = 0.85


def leading_harmonics(series: fourier.Series) -> tuple[NDArray[np.intp], Singles]:
    """The numbers and sizes of the few that hold most of the power."""
    size = abs(series)
    order = np.argsort(-size, kind="stable")
    share = np.cumsum(size[order] ** 2) / np.sum(size**2)
    kept = order[: np.searchsorted(share, _KEPT_POWER) + 1]
    return kept + 1, size[kept].astype(np.float32)


class Spectrum:
    """``|U|``, from frequency 0 up to `highest`."""

    def __init__(self, star: Star, role: int, highest: float) -> None:
        points = star.points
        weight = 1 / points.soft_variance[role]
        means = np.bincount(points.band, weight * points.y) / np.bincount(
            points.band, weight
        )
        strengths = weight * (points.y - means[points.band]) * points.gain
        strengths /= np.linalg.norm(strengths)
        self._step = 1 / (_OVERSAMPLING * star.baseline)
        needed = min(int(highest / self._step) + 2, _MOST_MODES)
        size = min(_BLOCK, 1 << needed.bit_length())
        plan = finufft.Plan(
            1, (size,), eps=1e-2, dtype="complex64", nthreads=1, upsampfac=1.25
        )
        angle = 2 * np.pi * self._step * points.t
        plan.setpts(angle.astype(np.float32))
        self._values = np.empty((-(-needed // size), size), np.float32)
        modes, turn = np.empty(size, np.complex64), np.exp(1j * size * angle)
        strengths = strengths * np.exp(0.5j * size * angle)
        for block in self._values:
            np.abs(plan.execute(strengths.astype(np.complex64), modes), out=block)
            strengths *= turn

    def select(self, series: fourier.Series, grid: RegularGrid, count: int) -> Floats:
        """About `count` frequencies of the grid: those with the highest bounds."""
        bound = np.zeros(len(grid), np.float32)
        first, step = grid.first / self._step, grid.step / self._step
        for k, size in zip(*leading_harmonics(series), strict=True):
            _add_harmonic(self._values.ravel(), size, k * first, k * step, bound)
        stride = max(count // 50, 1)
        sample = bound[::stride]
        rank = max(len(sample) - count // stride, 0)
        threshold = np.partition(sample, rank)[rank]
        return grid.first + grid.step * np.flatnonzero(bound >= threshold)


@entry
def _add_harmonic(
    values: Singles, size: float, first: float, step: float, out: Singles
) -> None:
    # Positions are in fixed point, with 32 bits after the point.
    position, stride = np.uint64((first + 0.5) * 2.0**32), np.uint64(step * 2.0**32)
    for i in range(min(len(out), int((len(values) - 1 - first) / step))):
        out[i] += size * values[position >> np.uint64(32)]
        position += stride
