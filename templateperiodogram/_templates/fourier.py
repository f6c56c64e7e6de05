"""Fourier series as complex coefficients ``cos - i sin``, from the first harmonic."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats

Series: TypeAlias = NDArray[np.complex128]

MAX_HARMONICS = 64
#: The share of a shape's variance that an automatic truncation may leave out.
NEGLIGIBLE_VARIANCE = 1e-4

_GRID = 4096


def harmonics(series: Series) -> NDArray[np.int_]:
    return np.arange(1, series.shape[-1] + 1)


def evaluate(series: Series, phase: Floats) -> Floats:
    """The value at each phase. The series' other axes broadcast against `phase`."""
    z = np.exp(2j * np.pi * (phase - np.rint(phase)))
    last = np.nonzero(series)[-1].max(initial=0)  # A bank's series are padded with zeros.
    total = series[..., last] * z
    for n in range(last - 1, -1, -1):
        total = (total + series[..., n]) * z
    return np.real(total)


def derivative(series: Series) -> Series:
    return series * (2j * np.pi * harmonics(series))


def shifted(series: Series, phase: float | Floats) -> Series:
    """The series whose phase 0 is this one's `phase`."""
    return series * np.exp(2j * np.pi * phase * harmonics(series))


def stack(many: list[Series]) -> Series:
    """Stack series of unequal lengths along a new first axis."""
    length = max(series.shape[-1] for series in many)
    stacked = np.zeros((len(many), *many[0].shape[:-1], length), complex)
    for row, series in zip(stacked, many, strict=True):
        row[..., : series.shape[-1]] = series
    return stacked


def on_grid(series: Series, size: int = _GRID) -> Floats:
    """The values at `size` evenly spaced phases."""
    spectrum = np.zeros((*series.shape[:-1], size // 2 + 1), complex)
    spectrum[..., 1 : series.shape[-1] + 1] = series
    return np.fft.irfft(spectrum, size) * (size / 2)


def maximum(series: Series) -> tuple[float, float]:
    """The phase and the value of the highest point."""
    slope = derivative(series)
    phase = np.array(on_grid(series).argmax() / _GRID)
    for _ in range(4):
        bend = evaluate(derivative(slope), phase)
        if bend < 0:
            phase = phase - np.clip(evaluate(slope, phase) / bend, -1 / _GRID, 1 / _GRID)
    return float(phase), float(evaluate(series, phase))


def standardized(series: Series, reference: Series, scale: str | None) -> Series:
    """Scale and shift so that `reference` has peak-to-peak 1 and a usual phase 0."""
    origin, span = origin_and_span(reference, scale, is_mostly_dips(reference, scale))
    return shifted(series, origin) / span


def is_mostly_dips(series: Series, scale: str | None) -> bool:
    light = series if scale == "flux" else -series
    return maximum(-light)[1] > 1.3 * maximum(light)[1]


def origin_and_span(series: Series, scale: str | None, dips: bool) -> tuple[float, float]:
    """The phase of maximum light or of the deepest of the `dips`, and the amplitude."""
    light = series if scale == "flux" else -series
    (brightest, above), (faintest, below) = maximum(light), maximum(-light)
    return faintest if dips else brightest, above + below


def overlaps(a: Series, b: Series, lags: int = 128) -> tuple[Floats, Floats]:
    """How alike each shape of `a` is to each of `b`, and the lag at which it is.

    Both are indexed by [shape, band, harmonic]. Likeness is the greatest correlation
    over all lags, and ``shifted(a[i], lag[i, j])`` lines up with ``b[j]``. That many
    `lags` are tried for each harmonic.
    """
    a, b = (x / np.linalg.norm(x, axis=(1, 2), keepdims=True) for x in (a, b))
    size = lags * a.shape[-1]
    likeness, lag = np.empty((2, len(a), len(b)))
    for i, shape in enumerate(a):
        correlation = on_grid((shape * b.conj()).sum(axis=1), size)
        likeness[i], lag[i] = correlation.max(axis=1), correlation.argmax(axis=1) / size
    return np.minimum(likeness, 1), lag
