"""The sums W_k and U_k (for Eqs. 59-63), by one short non-uniform FFT in each lane.

A lane holds every `WIDTH`-th frequency of a regular grid. The lanes' transforms differ
only in the points' strengths, so they run as one, in vector registers and in the cache.
Each point is then spread `WIDTH` times, so FINUFFT is the quicker for many points.

The method is that of Barnett, Magland & af Klinteberg (2019), with a Kaiser-Bessel window.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from numpy.typing import NDArray

from ..inputs import BandPoints, Floats
from ..simd.jit import entry, inline, kernel
from ..simd.lanes import (
    WIDTH,
    Lanes,
    Rows,
    allocate,
    imag,
    join,
    narrow,
    ramp,
    real,
    rint,
    rows,
    splat,
    sqrt,
    store,
)
from ..simd.trig import TAU, turn

#: The numbers of cells that a transform may have. Each must be a power of 4.
SIZES = (64, 256, 1024, 4096)
#: The share of a transform's modes that are within `nufft.NUFFT_ERROR`.
FILL = 11 / 16

_ROUGH_FILL = 15 / 16  # the same, to 1%
# The window covers WIDTH cells, so that one vector holds a point's weights.
_DEGREE = 12


class _Plan(NamedTuple):
    window: Floats  # [power, cell]: polynomials in a point's place within its cell
    twiddles: NDArray[np.complex128]
    cell: NDArray[np.intp]  # [tile]: where the FFT leaves the tile's mode
    gain: Floats  # [tile]: undoes the window


def tiles_per_transform(size: int) -> int:
    """How many tiles of frequencies a transform of `size` cells gives."""
    return int(FILL * size)


def sum_by_lanes(
    band: BandPoints, frequency: Floats, size: int, index: int, out: Floats
) -> None:
    """Fill in band `index` of `out`, at evenly spaced frequencies."""
    step = (frequency[-1] - frequency[0]) / (len(frequency) - 1)
    room = allocate(size + 1, 2)
    _sum_rows(band.t, band.w, band.y, frequency[0], step, _plan(size), room, index, out)


def moduli_by_lanes(
    t: Floats, strengths: NDArray[np.inexact], step: float, count: int
) -> NDArray[np.float32]:
    """Those of `spectrum.amplitudes`."""
    n_tiles = -(-count // WIDTH)
    # A transform costs about as much for two cells as for a point.
    size = min(SIZES, key=lambda x: -(-n_tiles // int(_ROUGH_FILL * x)) * (x / 2 + len(t)))
    out, plan = np.empty((n_tiles, WIDTH), np.float32), _plan(size, _ROUGH_FILL)
    turned = np.asarray(strengths.conj(), np.complex128)
    _moduli(np.ascontiguousarray(t), turned, step, plan, allocate(size + 1, 2), out)
    return out.ravel()[:count]


@functools.cache
def _plan(size: int, fill: float = FILL) -> _Plan:
    beta, n_tiles = math.pi * WIDTH * (1 - fill / 2), int(fill * size)
    place = chebpts1(_DEGREE + 1) / 2
    x = 2 * (np.arange(WIDTH) + 0.5 - place[:, None]) / WIDTH - 1
    powers = np.polyfit(place, np.i0(beta * np.sqrt(1 - x**2)), _DEGREE)
    modes = np.arange(n_tiles) - n_tiles // 2
    root = np.sqrt(beta**2 - (math.pi * WIDTH * modes / size) ** 2)
    reversed_bits = np.arange(size).reshape([2] * int(math.log2(size))).T.ravel()
    return _Plan(
        window=np.ascontiguousarray(powers),
        twiddles=np.exp(-1j * TAU * np.arange(size) / size),
        cell=reversed_bits[modes],
        gain=root / (WIDTH * np.sinh(root)),
    )


@entry
def _sum_rows(
    t: Floats,
    w: Floats,
    y: Floats,
    first: float,
    step: float,
    plan: _Plan,
    room: Floats,
    band: int,
    out: Floats,
) -> None:
    size, n_tiles, n_harmonics = len(room) - 1, len(plan.cell), out.shape[2] // 3
    grid, weights = rows(room), room[size]
    for start in range(0, len(out), n_tiles):
        centre = first + step * ramp(WIDTH * (start + n_tiles // 2))
        for row in range(3 * n_harmonics):
            k, with_y = row % (2 * n_harmonics) + 1, row >= 2 * n_harmonics
            for cell in range(size):
                grid[cell] = splat(0j)
            for i in range(len(t)):
                # Reduced before it is multiplied, the phase is rounded alike for all k.
                cycles = centre * t[i]
                strength = turn(k * (rint(cycles) - cycles))
                strength *= w[i] * y[i] if with_y else w[i]
                place = k * WIDTH * step * t[i] * size
                _spread(strength, place, plan.window, weights, grid, size)
            _fft(grid, size, plan.twiddles)
            for tile in range(min(n_tiles, len(out) - start)):
                rows(out[start + tile, band])[row] = plan.gain[tile] * grid[plan.cell[tile]]


@entry
def _moduli(
    t: Floats,
    strengths: NDArray[np.complex128],
    step: float,
    plan: _Plan,
    room: Floats,
    out: NDArray[np.float32],
) -> None:
    size, n_tiles = len(room) - 1, len(plan.cell)
    grid, weights = rows(room), room[size]
    for start in range(0, len(out), n_tiles):
        centre = step * ramp(WIDTH * (start + n_tiles // 2))
        for cell in range(size):
            grid[cell] = splat(0j)
        for i in range(len(t)):
            strength, place = (
                turn(-centre * t[i]) * strengths[i],
                WIDTH * step * t[i] * size,
            )
            _spread(strength, place, plan.window, weights, grid, size)
        _fft(grid, size, plan.twiddles)
        for tile in range(min(n_tiles, len(out) - start)):
            z = plan.gain[tile] * grid[plan.cell[tile]]
            store(out[start + tile], 0, narrow(sqrt(real(z) * real(z) + imag(z) * imag(z))))


@inline
def _spread(
    strength: Lanes, place: float, window: Floats, weights: Floats, grid: Rows, size: int
) -> None:
    left = math.floor(place)
    weight = rows(window)[0]
    for power in range(1, _DEGREE + 1):
        weight = weight * (place - left - 0.5) + rows(window)[power]
    rows(weights)[0] = weight
    for j in range(WIDTH):
        grid[(left + 1 - WIDTH // 2 + j) & (size - 1)] += weights[0, j] * strength


@kernel
def _fft(grid: Rows, size: int, twiddles: NDArray[np.complex128]) -> None:
    """In place, in radix 4, depth first. The modes end in bit-reversed order."""
    for start in range(0, size, 4):
        length, stride = size, 1
        while length > 1:
            if start & (length - 1) == 0:
                _split(grid, start, length // 4, twiddles, stride)
            length, stride = length // 4, stride * 4


@inline
def _split(
    grid: Rows, start: int, quarter: int, twiddles: NDArray[np.complex128], stride: int
) -> None:
    """Turn one transform into four, each a `quarter` long."""
    for j in range(quarter):
        a = start + j
        b, c, d = a + quarter, a + 2 * quarter, a + 3 * quarter
        even, odd = grid[a] + grid[c], grid[b] + grid[d]
        near, far = grid[a] - grid[c], grid[b] - grid[d]
        far = join(imag(far), -real(far))
        k = np.uintp(j * stride)
        grid[a] = even + odd
        grid[b] = (even - odd) * twiddles[k + k]
        grid[c] = (near + far) * twiddles[k]
        grid[d] = (near - far) * twiddles[k + k + k]
