"""Fill in a sum from its values at fewer frequencies.

A sum over times within ``±T`` is band-limited as a function of frequency. A grid that
resolves peaks samples it several times more finely than it needs, most of all for the
lower harmonics. A windowed sinc recovers the sum for less than an FFT costs. The paper has
no such step: the results are still the sums behind Eqs. 59-63.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..inputs import Floats
from ..simd.jit import entry, inline
from ..simd.lanes import (
    WIDTH,
    Lanes,
    imag,
    join,
    load,
    ramp,
    rows,
    single,
    splat,
    sqrt,
    store,
    where,
)
from ..simd.trig import turn

#: The measured nanoseconds for each frequency that one tap of the sinc costs.
TAP_COST = 0.036
#: The columns of a layout, which has a row for each sum.
FIRST, ADVANCE, FIRST_TAP, LAST_TAP = range(4)

_MOST_TURN = 0.42  # cycles between samples. Nearer to a half, the sinc gets very long.
_BESSEL_TERMS = 40  # of its series, which reach double precision up to a beta of 25


class Sampling(NamedTuple):
    """Coarse samples that stand for a fine grid."""

    advance: int  # samples for each tile of frequencies
    margin: int  # to each side. With 0, the samples are the grid.

    @classmethod
    def cheapest(
        cls, cycles: float, beta: float, sample_cost: float, n_rows: int
    ) -> "Sampling":
        """For terms that turn by up to `cycles` a frequency, to an error of ``exp(-beta)``.

        `sample_cost` is what a sample for each frequency would cost. With a turn of x
        between samples, the whole cost is ``a / x + b / (1 - 2 x)``.
        """
        a, b = sample_cost * cycles, n_rows * TAP_COST * 2 * beta / math.pi
        best = min(1 / (2 + math.sqrt(2 * b / (a + 1e-300))), _MOST_TURN)
        advance = max(
            round(WIDTH * cycles / best), math.ceil(WIDTH * cycles / _MOST_TURN), 1
        )
        return cls(advance, math.ceil(beta / math.pi / (1 - 2 * cycles * WIDTH / advance)))

    @property
    def first(self) -> int:
        """The first sample, counted from that at the grid's first frequency."""
        return min(1 - self.margin, 0)

    @property
    def n_taps(self) -> int:
        return (2 * self.margin + self.advance) * (self.margin > 0)


@entry
def fill_taps(layout: NDArray[np.intp], offset: Floats, beta: float, taps: Floats) -> None:
    """What each sample adds to each lane: a sinc in a Kaiser window.

    Each row's first frequency lies an `offset` beyond the last sample of its margin.
    """
    for row in range(len(offset)):
        first, last, advance = (
            layout[row, FIRST_TAP],
            layout[row, LAST_TAP],
            layout[row, ADVANCE],
        )
        margin, height = (last - first - advance) // 2, _bessel(splat(beta * beta))
        for tap in range(first, last):
            x = ramp(0.0) * (advance / WIDTH) + (offset[row] + (margin - 1 + first - tap))
            sinc = where(abs(x) < 1e-9, 1.0, imag(turn(0.5 * x)) / (math.pi * x))
            inside = 1 - x * x * (1 / margin**2)
            rows(taps)[tap] = where(
                inside > 0, sinc * _bessel(beta * beta * inside) / height, 0.0
            )


@inline
def _bessel(square: Lanes) -> Lanes:
    """I0 of the root of `square`. Kernels cannot call SciPy's on vectors."""
    total = splat(1.0)
    for k in range(_BESSEL_TERMS, 0, -1):
        total = 1 + total * square * (0.25 / (k * k))
    return total


@entry
def interpolate(
    samples: NDArray[np.complex128],
    layout: NDArray[np.intp],
    taps: Floats,
    first: int,
    band: int,
    out: Floats,
) -> None:
    """Fill in one band of the sums, from the tile `first` on."""
    for tile in range(0, len(out), 2):
        for row in range(len(layout)):
            advance = layout[row, ADVANCE]
            own = taps[layout[row, FIRST_TAP] : layout[row, LAST_TAP]]
            near = samples[layout[row, FIRST] + (first + tile) * advance :]
            if len(own):
                one, other = _pair(near, advance, own)
                rows(out[min(tile + 1, len(out) - 1), band])[row] = other
                rows(out[tile, band])[row] = one
            else:
                for k in range(min(2, len(out) - tile)):
                    _copy(near[k * WIDTH :], out[tile + k, band, row])


@entry
def interpolate_moduli(
    samples: NDArray[np.complex64],
    advance: int,
    taps: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None:
    """The same for one row's absolute values. `out` has an even number of tiles."""
    for tile in range(0, len(out), 2):
        a = b = c = d = single(0.0)
        for j in range(np.uint64(len(taps))):
            weight, place = load(taps, WIDTH * j), np.uint64(tile * advance) + j
            one, other = samples[place], samples[place + np.uint64(advance)]
            a, b = a + weight * one.real, b + weight * one.imag
            c, d = c + weight * other.real, d + weight * other.imag
        store(out, WIDTH * tile, sqrt(a * a + b * b))
        store(out, WIDTH * (tile + 1), sqrt(c * c + d * d))


@inline
def _pair(
    samples: NDArray[np.complex128], advance: int, taps: Floats
) -> tuple[Lanes, Lanes]:
    """Two tiles. With one, each addition would wait for the last."""
    weight, later = rows(taps), samples[advance:]
    a = b = c = d = splat(0.0)
    for j in range(np.uint64(len(taps))):
        a += weight[j] * samples[j].real
        b += weight[j] * samples[j].imag
        c += weight[j] * later[j].real
        d += weight[j] * later[j].imag
    return join(a, b), join(c, d)


@inline
def _copy(samples: NDArray[np.complex128], out: Floats) -> None:
    for lane in range(WIDTH):
        out[0, lane], out[1, lane] = samples[lane].real, samples[lane].imag
