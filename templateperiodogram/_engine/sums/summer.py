"""The trigonometric sums of a block of frequencies, directly or by FINUFFT.

For each band they are ``W_k = sum w exp(ik omega t)`` for k up to 2H, followed by
``U_k = sum w y exp(ik omega t)`` for k up to H. They are laid out as
``[tile, band, row, real or imaginary, lane]``.
"""

import math
from collections.abc import Iterator
from enum import Enum
from typing import Any

import finufft
import numpy as np
from numpy.typing import NDArray

from ..inputs import BandPoints, Floats, Problem
from ..simd.jit import entry
from ..simd.lanes import WIDTH, allocate, rows, splat
from ..simd.trig import TAU, turn
from .interpolation import MARGIN, STRIDES, interpolate, weights, widest_stride

# FFTs of these times a power of 2 are quick. Sizes nearby take up to twice as long.
_QUICK_FACTORS = (5, 9, 15, 25, 45)
# Less upsampling is quicker, but at 1.25 the sums err by up to 4e-8.
_REGULAR: dict[str, Any] = {"eps": 3e-11, "upsampfac": 1.42, "nthreads": 1}
_IRREGULAR: dict[str, Any] = {"eps": 3e-11, "upsampfac": 2.0, "nthreads": 1}
#: A bound on the error of a sum by FINUFFT, relative to the sum of its moduli.
NUFFT_ERROR = 5e-10
_MAX_TYPE3_CYCLES = 2e5  # Beyond this, rounding would exceed that bound.

# Measured costs of one row of sums, in nanoseconds. Only their ratios matter.
_DIRECT_TERM = 0.16
_TRANSFORM = 60_000
_SPREAD_POINT = 20
_REGULAR_MODE = 13
_IRREGULAR_TARGET = 70
_IRREGULAR_CYCLE = 80


class Route(Enum):
    DIRECT = "direct"
    REGULAR = "type 1"
    IRREGULAR = "type 3"


def direct_cost(n_points: int, n_harmonics: int) -> float:
    """Nanoseconds for the direct sums at one frequency."""
    return _DIRECT_TERM * n_points * (3 * n_harmonics + 5)


def prefers_nufft(n_points: int, n_frequencies: int, n_harmonics: int) -> bool:
    """Whether FINUFFT is the quicker on a regular grid."""
    row = _TRANSFORM + _SPREAD_POINT * n_points + _REGULAR_MODE * n_frequencies
    return 3 * n_harmonics * row < n_frequencies * direct_cost(n_points, n_harmonics)


class Summer:
    """Computes sums for one thread, reusing its plans and memory between blocks."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._extent = max(abs(band.t).max() for band in problem.bands)
        self._buffer = allocate(0)
        self._plans: dict[int, finufft.Plan] = {}

    def routes(self, frequency: Floats, method: str) -> list[Route]:
        """How to sum each band."""
        bands, n, h = self._problem.bands, len(frequency), self._problem.n_harmonics
        wanted = [
            method == "fast" or (method == "auto" and prefers_nufft(len(b.t), n, h))
            for b in bands
        ]
        if n < 2 or not any(wanted):
            return [Route.DIRECT] * len(bands)
        if self._is_regular(frequency):
            return [Route.REGULAR if wish else Route.DIRECT for wish in wanted]

        cycles = np.ptp(frequency) * 2 * self._extent * h
        row = 4 * _TRANSFORM + _IRREGULAR_TARGET * n + _IRREGULAR_CYCLE * cycles
        return [
            Route.IRREGULAR
            if 0 < cycles < _MAX_TYPE3_CYCLES
            and (
                method == "fast"
                or 3 * h * (row + 3 * _SPREAD_POINT * len(band.t))
                < n * direct_cost(len(band.t), h)
            )
            else Route.DIRECT
            for band in bands
        ]

    def _is_regular(self, frequency: Floats) -> bool:
        """Whether a regular grid has the same phases, or differs only by rounding."""
        even = np.linspace(frequency[0], frequency[-1], len(frequency))
        harmless = 1e-11 / (self._problem.n_harmonics * self._extent)
        rounding = 4 * np.spacing(max(abs(frequency[0]), abs(frequency[-1])))
        even -= frequency
        return bool(max(even.max(), -even.min()) <= max(harmless, rounding))

    def sums(self, frequency: Floats, routes: list[Route]) -> tuple[Floats, Floats]:
        """The sums, valid until the next call, and each band's relative error."""
        problem = self._problem
        n_tiles = -(-len(frequency) // WIDTH)
        if len(self._buffer) < n_tiles:
            self._buffer = allocate(n_tiles, len(routes), 3 * problem.n_harmonics, 2)
        out = self._buffer[:n_tiles]
        padded = np.full(n_tiles * WIDTH, frequency[-1])
        padded[: len(frequency)] = frequency
        for index, (band, route) in enumerate(zip(problem.bands, routes, strict=True)):
            if route is Route.DIRECT:
                _direct(*band, padded.reshape(-1, WIDTH), index, out)
            elif route is Route.REGULAR:
                self._regular(band, frequency, index, out)
            else:
                self._irregular(band, padded, index, out)
        return out, np.array([NUFFT_ERROR * (r is not Route.DIRECT) for r in routes])

    def _regular(
        self, band: BandPoints, frequency: Floats, index: int, out: Floats
    ) -> None:
        lead = MARGIN * max(STRIDES)  # Interpolation needs frequencies beyond both ends.
        size = _quick_size(len(out) * WIDTH + 2 * lead)
        step = (frequency[-1] - frequency[0]) / (len(frequency) - 1)
        centre = frequency[0] + step * (size // 2 - lead)
        result = np.empty(size, complex)
        for k, transforms in _harmonics(band, centre, out):
            stride = widest_stride(k * abs(step) * self._extent)
            plan, cycles = self._plan(size // stride), (k * stride * step) * band.t
            plan.setpts(TAU * (cycles - np.rint(cycles)))
            for row, strengths in transforms:
                values = plan.execute(strengths, result[: size // stride])
                if stride == 1:
                    _store(values[lead:], index, row, out)
                else:
                    values = values[lead // stride - MARGIN :]
                    interpolate(values, weights(stride), index, row, out)

    def _plan(self, modes: int) -> finufft.Plan:
        if modes not in self._plans:
            self._plans[modes] = finufft.Plan(1, (modes,), isign=1, **_REGULAR)
        return self._plans[modes]

    def _irregular(
        self, band: BandPoints, frequency: Floats, index: int, out: Floats
    ) -> None:
        plan = finufft.Plan(3, 1, isign=1, **_IRREGULAR)
        centre = (frequency.min() + frequency.max()) / 2
        targets = TAU * (frequency - centre)
        result = np.empty(len(frequency), complex)
        for k, transforms in _harmonics(band, centre, out):
            plan.setpts(k * band.t, s=targets)
            for row, strengths in transforms:
                _store(plan.execute(strengths, result), index, row, out)


def _quick_size(modes: int) -> int:
    """At least as many modes, in whole tiles, whose upsampled FFT is quick."""
    per_tile = _REGULAR["upsampfac"] * WIDTH
    needed = modes // WIDTH * per_tile
    fft = min(q * 2 ** math.ceil(math.log2(needed / q)) for q in _QUICK_FACTORS)
    return max(int(fft / per_tile) * WIDTH, modes)


def _harmonics(
    band: BandPoints, centre: float, out: Floats
) -> Iterator[tuple[int, list[tuple[int, NDArray[np.complex128]]]]]:
    """For each harmonic, its rows and their strengths, shifted to `centre`."""
    n_harmonics = out.shape[2] // 3
    cycles = centre * band.t
    z = np.exp(1j * TAU * (cycles - np.rint(cycles)))
    strengths = band.w.astype(complex)
    for k in range(1, 2 * n_harmonics + 1):
        strengths *= z
        transforms = [(k - 1, strengths)]
        if k <= n_harmonics:
            transforms.append((2 * n_harmonics + k - 1, strengths * band.y))
        yield k, transforms


@entry
def _store(values: NDArray[Any], band: int, row: int, out: Floats) -> None:
    for tile in range(len(out)):
        target = out[tile, band, row]
        source = values[tile * WIDTH :]
        for lane in range(WIDTH):
            target[0, lane] = source[lane].real
            target[1, lane] = source[lane].imag


@entry
def _direct(
    t: Floats, w: Floats, y: Floats, frequency: Floats, band: int, out: Floats
) -> None:
    # Harmonics are powers of one number, so the rounding of a phase is the same
    # in all of them, and cancels in MM where that is small.
    n_harmonics = out.shape[2] // 3
    for tile in range(len(out)):
        table, f = rows(out[tile, band]), rows(frequency)[tile]
        for row in range(3 * n_harmonics):
            table[row] = splat(0j)
        for i in range(len(t)):
            z = turn(f * t[i])
            term = w[i] * z
            for k in range(n_harmonics):
                table[k] += term
                table[2 * n_harmonics + k] += y[i] * term
                term *= z
            for k in range(n_harmonics, 2 * n_harmonics):
                table[k] += term
                term *= z
