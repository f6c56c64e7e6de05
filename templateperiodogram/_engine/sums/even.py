"""The sums W_k and U_k (for Eqs. 59-63) of a few points, on an even grid.

A frequency is one of the middle tile's, plus or minus a whole number of tiles. So each term
is a product of two factors that many frequencies share, and needs no sine of its own.
"""

import numpy as np

from ..inputs import BandPoints, Floats, RegularGrid
from ..simd.jit import entry, inline
from ..simd.lanes import WIDTH, Lanes, allocate, imag, join, ramp, real, rows, splat
from ..simd.trig import turn

#: With more points, their factors leave the cache.
MOST_POINTS = 256


def sum_evenly(
    points: BandPoints, grid: RegularGrid, first: int, band: int, out: Floats
) -> None:
    """Fill in one band of `out`, from the grid's tile `first` on."""
    n, n_rows, n_tiles = len(points.t), out.shape[2], -(-len(points.t) // WIDTH)
    room = allocate(n_rows * n + 3 * n_tiles, 2)
    middle = grid.first + grid.step * WIDTH * (first + len(out) // 2)
    _sum(
        *points,
        middle,
        grid.step,
        band,
        out,
        room[: n_rows * n],
        room[n_rows * n :].reshape(3, -1, 2, WIDTH),
    )


@entry
def _sum(
    t: Floats,
    w: Floats,
    y: Floats,
    middle: float,
    step: float,
    band: int,
    out: Floats,
    terms: Floats,
    shifts: Floats,
) -> None:
    """`terms` are by row and point. In `shifts`, the lanes are points."""
    n, n_harmonics, centre = len(t), out.shape[2] // 3, len(out) // 2
    times, base, power = rows(shifts[0]), rows(shifts[1]), rows(shifts[2])
    for tile in range(shifts.shape[1]):
        times[tile] = splat(0j)
    for i in range(n):
        shifts[0, i // WIDTH, 0, i % WIDTH] = t[i]
        z = turn((middle + step * ramp(0.0)) * -t[i])
        term = w[i] * z
        for k in range(2 * n_harmonics):
            rows(terms)[k * n + i] = term
            if k < n_harmonics:
                rows(terms)[(2 * n_harmonics + k) * n + i] = y[i] * term
            term *= z
    for away in range(centre + 1):
        for tile in range(shifts.shape[1]):
            base[tile] = power[tile] = turn(real(times[tile]) * (-step * WIDTH * away))
        above, below = out[min(centre + away, len(out) - 1), band], out[centre - away, band]
        is_inside = centre + away < len(out)
        for k in range(2 * n_harmonics):
            for row in range(k, 3 * n_harmonics, 2 * n_harmonics):
                plus, rows(below)[row] = _both(terms[row * n : (row + 1) * n], shifts[2])
                if is_inside:
                    rows(above)[row] = plus
            for tile in range(shifts.shape[1]):
                power[tile] *= base[tile]


@inline
def _both(terms: Floats, factors: Floats) -> tuple[Lanes, Lanes]:
    """The sums of the terms times their factors, and times the factors' conjugates."""
    cosines = sines = splat(0j)
    for tile in range(len(factors)):
        own, first = factors[tile], tile * WIDTH
        for lane in range(np.uint64(min(WIDTH, len(terms) - first))):
            term = rows(terms)[first + np.intp(lane)]
            cosines += term * own[0, lane]
            sines += term * own[1, lane]
    turned = join(-imag(sines), real(sines))
    return cosines + turned, cosines - turned
