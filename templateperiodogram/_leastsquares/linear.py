"""Given a fit's frequency and phase: its amplitudes and offsets, and all their errors.

`points` are times from the centre, values and weights, as [which, point].
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats
from .._engine.simd.jit import entry, inline
from .._engine.simd.trig import TAU
from .._engine.solvers.polynomials import MIN_VARIANCE
from .._templates.fourier import Series

_WEIGHT, _Y, _SHAPE, _YM, _MM, _FULL = range(6)
N_SUMS = 6
_SINGULAR, _INVOLVED = 1e-13, 1e-5  # for columns of unit length


class Freedom(NamedTuple):
    """The first three say whether each band has its own."""

    amplitudes: bool
    phases: bool
    offsets: bool
    fit_mean: bool
    centred: bool  # whether the data's mean is taken out
    positive: bool


@inline
def _evaluate(series: Series, cycles: float) -> tuple[float, float]:
    """The value, and the slope by the cycle."""
    angle = TAU * (cycles - np.rint(cycles))
    z = wave = complex(math.cos(angle), math.sin(angle))
    value = slope = 0.0
    for k in range(len(series)):
        term = series[k] * wave
        value, slope, wave = value + term.real, slope - (k + 1) * term.imag, wave * z
    return value, TAU * slope


@entry
def fit(
    points: Floats,
    band: NDArray[np.intp],
    shapes: Series,
    free: Freedom,
    colours: Floats,
    frequency: Floats,
    template: NDArray[np.intp],
    phase: Floats,
    amplitude: Floats,
    offset: Floats,
    shape: Floats,
    sums: Floats,
) -> None:
    """Fill in each fit's `amplitude` and `offset`. The first band holds shared sums."""
    t, y, weight = points[0], points[1], points[2]
    for n in range(len(frequency)):
        series, colour = shapes[template[n]], colours[template[n]]
        sums[:] = 0.0
        for i in range(len(t)):
            b, own = band[i], sums[band[i] * free.offsets]
            shape[i] = _evaluate(series[b], frequency[n] * t[i] - phase[n, b])[0]
            own[_WEIGHT] += weight[i]
            own[_Y] += weight[i] * (y[i] - colour[b]) * free.centred
            own[_SHAPE] += weight[i] * shape[i] * free.fit_mean
        for i in range(len(t)):
            b, means, own = (
                band[i],
                sums[band[i] * free.offsets],
                sums[band[i] * free.amplitudes],
            )
            varying = shape[i] - means[_SHAPE] / means[_WEIGHT]
            own[_YM] += (
                weight[i] * varying * (y[i] - colour[b] - means[_Y] / means[_WEIGHT])
            )
            own[_MM] += weight[i] * varying**2
            for term in series[b]:
                own[_FULL] += weight[i] * (term.real**2 + term.imag**2) / 2
        for b in range(len(sums)):
            means, own = sums[b * free.offsets], sums[b * free.amplitudes]
            size = (
                own[_YM] / own[_MM] if own[_MM] > 0.5 * MIN_VARIANCE * own[_FULL] else 0.0
            )
            amplitude[n, b] = size = max(size, 0.0) if free.positive else size
            offset[n, b] = colour[b] + (means[_Y] - size * means[_SHAPE]) / means[_WEIGHT]


@inline
def _columns(b: int, n_bands: int, free: Freedom) -> tuple[int, int, int, int]:
    """Those of a band's frequency, phase, amplitude and offset."""
    amplitudes = 2 + (n_bands - 1) * free.phases
    offsets = amplitudes + 1 + (n_bands - 1) * free.amplitudes
    return (
        0,
        1 + b * free.phases,
        amplitudes + b * free.amplitudes,
        offsets + b * free.offsets,
    )


@entry
def errors(
    points: Floats,
    band: NDArray[np.intp],
    shapes: Series,
    free: Freedom,
    template: int,
    frequency: float,
    epochs: Floats,
    found: Floats,
    matrix: Floats,
    variances: Floats,
) -> tuple[float, int]:
    """Fill in the variances, in the order of `_columns`. Return chi2 and the parameters.

    `found` has each band's phase, amplitude and offset. `matrix` is zeros, a row too many.
    """
    t, y, weight, chi2, n_bands = points[0], points[1], points[2], 0.0, len(epochs)
    for i in range(len(t)):
        b, columns = band[i], _columns(band[i], n_bands, free)
        shape, slope = _evaluate(shapes[template, b], frequency * t[i] - found[0, b])
        row = found[1, b] * slope * (t[i] - epochs[b]), found[1, b] * slope, shape, 1.0
        chi2 += weight[i] * (y[i] - found[2, b] - found[1, b] * shape) ** 2
        for j in range(4):
            for k in range(4):
                matrix[columns[j], columns[k]] += weight[i] * row[j] * row[k]
    last = _columns(n_bands - 1, n_bands, free)
    count = 1 + (last[3] if free.fit_mean else last[2])
    _invert(matrix, count, matrix[-1])
    for b in range(n_bands):
        for j, column in enumerate(_columns(b, n_bands, free)):
            variances[j, b] = matrix[-1, column] if column < count else 0.0
    return chi2, count


@inline
def _invert(matrix: Floats, count: int, diagonal: Floats) -> None:
    """Find each parameter's variance, which is infinite where the data leave it free."""
    for j in range(count):
        diagonal[j] = 1 / matrix[j, j] if matrix[j, j] > 0 else 1.0
    for j in range(count):
        for k in range(count):
            matrix[j, k] *= math.sqrt(diagonal[j]) * math.sqrt(diagonal[k])
    for j in range(count):  # Gauss-Jordan elimination, without the dependent columns
        pivot = matrix[j, j]
        if pivot < _SINGULAR:
            diagonal[j] = -1.0
            continue
        matrix[j, j] = 1.0
        for k in range(count):
            matrix[j, k] /= pivot
        for row in range(count):
            ratio = matrix[row, j] * (row != j)
            matrix[row, j] -= ratio
            for k in range(count):
                matrix[row, k] -= ratio * matrix[j, k]
    for j in range(count):
        for k in range(count):
            if diagonal[k] < 0 < diagonal[j] and abs(matrix[j, k]) > _INVOLVED:
                diagonal[j] = math.inf
    for j in range(count):
        diagonal[j] *= matrix[j, j] if diagonal[j] > 0 else -math.inf
