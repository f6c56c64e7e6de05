"""The sums W_k and U_k (for Eqs. 59-63), by non-uniform FFTs as in the paper."""

import functools
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..inputs import BandPoints, Floats
from ..simd.jit import entry
from ..simd.lanes import WIDTH
from ..simd.trig import TAU
from .interpolation import MARGIN, STRIDES, interpolate, weights, widest_stride

# FFTs of these times a power of 2 are quick. Sizes nearby take up to twice as long.
_QUICK_FACTORS = (5, 9, 15, 25, 45)
# Less upsampling is quicker, but at 1.25 the sums err by up to 4e-8.
_REGULAR: dict[str, Any] = {"eps": 3e-11, "upsampfac": 1.42, "nthreads": 1}
_IRREGULAR: dict[str, Any] = {"eps": 3e-11, "upsampfac": 2.0, "nthreads": 1}
#: A bound on the error of a sum by FINUFFT, relative to the sum of its moduli.
NUFFT_ERROR = 5e-10


@functools.cache
def library() -> Any:
    """FINUFFT, or None if it cannot be loaded. Only many points or frequencies need it."""
    try:
        import finufft
    except Exception as error:  # Loading a binary fails in many ways.
        warnings.warn(
            f"FINUFFT cannot be loaded ({error}). The results are the same, but searches "
            "of many thousands of points are slower",
            RuntimeWarning,
            stacklevel=2,
        )
        return None
    return finufft


class Transformer:
    """Runs FINUFFT for one thread, on times within ``±extent``, and keeps its plans."""

    def __init__(self, extent: float) -> None:
        self._extent = extent
        self._plans: dict[int, Any] = {}

    def regular(self, band: BandPoints, frequency: Floats, index: int, out: Floats) -> None:
        """Fill in band `index` of `out`, at evenly spaced frequencies."""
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

    def _plan(self, modes: int) -> Any:
        if modes not in self._plans:
            self._plans[modes] = library().Plan(1, (modes,), isign=-1, **_REGULAR)
        return self._plans[modes]

    def irregular(
        self, band: BandPoints, frequency: Floats, index: int, out: Floats
    ) -> None:
        """Fill in band `index` of `out`, at any frequencies that fill its tiles."""
        plan = library().Plan(3, 1, isign=-1, **_IRREGULAR)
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
    z = np.exp(-1j * TAU * (cycles - np.rint(cycles)))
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
