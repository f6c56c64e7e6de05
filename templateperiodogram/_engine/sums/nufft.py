"""The sums W_k and U_k (for Eqs. 59-63), by FINUFFT's non-uniform FFTs as in the paper.

W_k at f is W_1 at k f. So on a wide grid, one table of samples serves every harmonic of W,
and another those of U. On a narrow grid the harmonics do not overlap, so each has a table.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import finufft
import numpy as np
from numpy.typing import NDArray

from ..inputs import BandPoints, Floats, RegularGrid
from ..simd.lanes import WIDTH, allocate
from ..simd.trig import TAU
from .interpolation import TAP_COST, Sampling, fill_taps
from .transforms import EXACT, Batch, in_tiles

#: A bound on the error of a sum by FINUFFT, relative to the sum of its moduli.
NUFFT_ERROR = 5e-10

_IRREGULAR: dict[str, Any] = {"eps": 3e-11, "upsampfac": 2.0, "nthreads": 1}


class Samples(NamedTuple):
    """One band's sums, as `interpolation.interpolate` takes them."""

    values: NDArray[np.complex128]
    layout: NDArray[np.intp]
    taps: Floats


class Table(NamedTuple):
    """Evenly spaced samples of W or U, for some of its harmonics."""

    is_u: bool
    harmonics: range
    sampling: Sampling  # of the first harmonic
    lead: float  # the samples from frequency 0 to the grid, if the table counts from 0
    batch: Batch

    @classmethod
    def of(
        cls,
        is_u: bool,
        harmonics: range,
        sampling: Sampling,
        steps: float,
        n_tiles: int,
        n_points: int,
    ) -> "Table":
        """The grid's first frequency is `steps` of its steps."""
        lead, most = steps * sampling.advance / WIDTH, len(harmonics)
        # Tiles are filled in pairs.
        count = (
            most * (lead + (n_tiles + 1) * sampling.advance) - lead + 2 * sampling.margin
        )
        return cls(
            is_u, harmonics, sampling, lead, Batch.of(EXACT, int(count) + 2, n_points)
        )

    def cost(self, n_tiles: int) -> float:
        n, (advance, margin) = len(self.harmonics), self.sampling
        n_taps = n * (2 * margin + advance * (n + 1) / 2) * (margin > 0)
        return self.batch.cost + TAP_COST * n_taps * n_tiles * WIDTH


def tables_for(
    grid: RegularGrid, n_harmonics: int, extent: float, n_points: int
) -> tuple[float, list[Table]]:
    """The cheapest tables for times within ``±extent``, after their nanoseconds."""
    h, n_tiles, cycles = n_harmonics, -(-len(grid) // WIDTH), abs(grid.step) * extent
    typical = Batch.of(EXACT, len(grid) // 2 + 1, n_points)
    sample_cost, sizes = typical.cost / typical.size, (n_tiles, n_points)

    def priced(tables: list[Table]) -> tuple[float, list[Table]]:
        return sum(table.cost(n_tiles) for table in tables), tables

    def lone(k: int) -> Sampling:
        sampling = Sampling.cheapest(k * cycles, EXACT.beta, sample_cost, 1)
        cost = sample_cost * sampling.advance / WIDTH + TAP_COST * sampling.n_taps
        return sampling if cost < sample_cost else Sampling(WIDTH, 0)

    choices = []
    steps = grid.first / grid.step if grid.step > 0 else -1
    if 0 <= steps < h * len(grid):
        n_taps = WIDTH * h * (5 * h + 3) / 2  # beyond the margins, for that many samples
        span = 3 * h + (3 * h - 2) * steps / len(grid)
        both = Sampling.cheapest(
            cycles, EXACT.beta, span * sample_cost + TAP_COST * n_taps, 3 * h
        )
        ranges = range(1, 2 * h + 1), range(1, h + 1)
        choices.append(
            priced(
                [Table.of(bool(i), x, both, steps, *sizes) for i, x in enumerate(ranges)]
            )
        )
    # On a usual grid, which is wide and fine, those are far the cheaper.
    if not choices or steps > len(grid) / 2 or h * cycles > 0.5 or both.advance == 1:
        pairs = [(is_u, k) for is_u in (False, True) for k in range(1, (2 - is_u) * h + 1)]
        choices.append(
            priced([Table.of(u, range(k, k + 1), lone(k), 0, *sizes) for u, k in pairs])
        )
    return min(choices, key=lambda choice: choice[0])


def regular(
    band: BandPoints, grid: RegularGrid, tables: list[Table], values: NDArray[np.complex128]
) -> tuple[Samples, list[Callable[[], None]]]:
    """The samples, and the jobs that put them in `values`."""
    t, strengths = in_tiles(band.t), (in_tiles(band.w), in_tiles(band.w * band.y))
    # Reduced before it is multiplied, the phase is rounded alike for all the harmonics.
    start = grid.first * t - np.rint(grid.first * t)
    layout, offsets, jobs, place, tap = [], [], [], 0, 0
    for is_u, harmonics, sampling, lead, batch in tables:
        advance, margin = sampling
        k, (whole, part) = harmonics[0], divmod(lead, 1)
        step, own = k * grid.step * WIDTH / advance * t, start * (0 if lead else k)
        jobs += batch.jobs(
            own, step, strengths[is_u], int(whole) + sampling.first, values[place:]
        )
        for multiple in range(1, len(harmonics) + 1):
            first = place + (multiple - 1) * int(whole) + math.floor(multiple * part)
            n_taps = Sampling(multiple * advance, margin).n_taps
            layout.append((first, multiple * advance, tap, tap := tap + n_taps))
            offsets.append(multiple * part % 1)
        place += batch.size
    samples = Samples(values, np.array(layout, np.intp), allocate(tap))
    fill_taps(samples.layout, np.array(offsets, float), EXACT.beta, samples.taps)
    return samples, jobs


def irregular(band: BandPoints, frequency: Floats, n_harmonics: int) -> Samples:
    """At any frequencies that fill their tiles."""
    plan = finufft.Plan(3, 1, isign=-1, **_IRREGULAR)
    centre = (frequency.min() + frequency.max()) / 2
    values = np.empty((3 * n_harmonics, len(frequency)), complex)
    z = np.exp(-1j * TAU * (centre * band.t - np.rint(centre * band.t)))
    strengths = band.w.astype(complex)
    for k in range(n_harmonics * 2):
        plan.setpts((k + 1) * band.t, s=TAU * (frequency - centre))
        strengths *= z
        plan.execute(strengths, values[k])
        if k < n_harmonics:
            plan.execute(strengths * band.y, values[2 * n_harmonics + k])
    layout = [(row * len(frequency), WIDTH, 0, 0) for row in range(len(values))]
    return Samples(values.ravel(), np.array(layout, np.intp), np.empty((0, WIDTH)))
