"""The sums W_k and U_k (for Eqs. 59-63), term by term."""

import numpy as np
from numpy.typing import NDArray

from ..inputs import Floats
from ..simd.jit import entry, inline
from ..simd.lanes import WIDTH, Lanes, load, rows, single, splat, store, widen
from ..simd.trig import rough_turn, turn

#: Of one point: twice its cosine, and then its cosine and sine at two harmonics in a row.
Wave = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]


@entry
def sum_directly(
    t: Floats, w: Floats, y: Floats, frequency: Floats, band: int, out: Floats
) -> None:
    """Fill in one band of `out`, at frequencies given by tile and lane."""
    # Harmonics are powers of one number, so the rounding of a phase is the same
    # in all of them, and cancels in MM where that is small.
    n_harmonics = out.shape[2] // 3
    for tile in range(len(out)):
        table, f = rows(out[tile, band]), rows(frequency)[tile]
        for row in range(3 * n_harmonics):
            table[row] = splat(0j)
        for i in range(len(t)):
            z = turn(-f * t[i])
            term = w[i] * z
            for k in range(n_harmonics):
                table[k] += term
                table[2 * n_harmonics + k] += y[i] * term
                term *= z
            for k in range(n_harmonics, 2 * n_harmonics):
                table[k] += term
                term *= z


@entry
def sum_roughly(
    t: Floats,
    w: Floats,
    y: Floats,
    frequency: Floats,
    band: int,
    out: Floats,
    table: NDArray[np.float32],
) -> None:
    """The same to about 1e-5, in a quarter of the time. `table` is room for one tile."""
    n_harmonics, last = out.shape[2] // 3, len(t) - 1
    for tile in range(len(out)):
        f = rows(frequency)[tile]
        for row in range(6 * n_harmonics):
            store(table, row * WIDTH, single(0.0))
        # With one point at a time, each harmonic would wait for the one before.
        for i in range(0, len(t), 2):
            j = min(i + 1, last)
            a, b = _first(f * -t[i], w[i]), _first(f * -t[j], w[j] * (j > i))
            of_a, of_b = single(y[i]), single(y[j])
            for k in range(2 * n_harmonics):
                _add(table, k, a[3] + b[3], a[4] + b[4])
                if k < n_harmonics:
                    u = a[3] * of_a + b[3] * of_b, a[4] * of_a + b[4] * of_b
                    _add(table, 2 * n_harmonics + k, *u)
                a, b = _next(a), _next(b)
        for row in range(6 * n_harmonics):
            rows(out[tile, band, row // 2])[row % 2] = widen(load(table, row * WIDTH))


@inline
def _first(cycles: Lanes, weight: float) -> Wave:
    cosine, sine = rough_turn(cycles)
    return cosine + cosine, single(weight), single(0.0), cosine * weight, sine * weight


@inline
def _next(wave: Wave) -> Wave:
    """By Chebyshev's recurrence."""
    twice, last_cosine, last_sine, cosine, sine = wave
    return twice, cosine, sine, twice * cosine - last_cosine, twice * sine - last_sine


@inline
def _add(table: NDArray[np.float32], row: int, cosine: Lanes, sine: Lanes) -> None:
    place = 2 * row * WIDTH
    store(table, place, load(table, place) + cosine)
    store(table, place + WIDTH, load(table, place + WIDTH) + sine)
