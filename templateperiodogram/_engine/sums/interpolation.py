"""Fill in a sum from its values at every few frequencies.

A sum over times within ``±T`` is band-limited as a function of frequency. The grid is
made for the highest harmonic, so it samples the sums of the lower ones many times more
finely than they need. A windowed sinc recovers them for less than an FFT costs.
The paper has no such step: the results are still the sums behind Eqs. 59-63.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..inputs import Floats
from ..simd.jit import entry
from ..simd.lanes import WIDTH, join, rows, splat

#: The coarse samples to each side from which a value is made.
MARGIN = 16
#: How many frequencies apart those samples may be. Each must divide a tile.
STRIDES = (8, 4, 2)
# With that margin, a term may turn this many cycles between samples and err by 6e-11.
_MAX_TURN = 0.275


def widest_stride(cycles: float) -> int:
    """How far apart samples may be, if terms turn up to `cycles` a frequency."""
    return next((stride for stride in STRIDES if stride * cycles <= _MAX_TURN), 1)


@functools.cache
def weights(stride: int) -> Floats:
    """What each coarse sample adds to each lane. The first lies `MARGIN` before a tile."""
    samples = np.arange(-MARGIN, MARGIN + WIDTH // stride)
    x = np.arange(WIDTH) / stride - samples[:, None]
    beta = np.pi * MARGIN * (1 - 2 * _MAX_TURN)
    kaiser = np.i0(beta * np.sqrt(1 - np.minimum((x / MARGIN) ** 2, 1))) / np.i0(beta)
    return np.where(abs(x) < MARGIN, np.sinc(x) * kaiser, 0.0)


@entry
def interpolate(
    values: NDArray[Any], taps: Floats, band: int, row: int, out: Floats
) -> None:
    """Fill a row of the sums from coarse `values`, with the `weights` for their stride."""
    advance, weight = len(taps) - 2 * MARGIN, rows(taps)
    for tile in range(len(out)):
        near = values[tile * advance :]
        re, im = splat(0.0), splat(0.0)
        for j in range(len(taps)):
            re += weight[j] * near[j].real
            im += weight[j] * near[j].imag
        rows(out[tile, band])[row] = join(re, im)
