"""The rough amplitude spectrum of uneven times, for choosing where to look."""

import numpy as np
from numpy.typing import NDArray

from ..inputs import Floats
from .lanewise import moduli_by_lanes
from .nufft import library

_BLOCK = 2**15  # Single precision resolves this many modes.
_MANY_POINTS = 12_000  # Lanes spread each point many times, so FINUFFT is then the quicker.


def amplitudes(
    t: Floats, strengths: NDArray[np.inexact], step: float, count: int
) -> NDArray[np.float32]:
    """``|sum(strengths * exp(2 pi i f t))|`` to 1%, at f = 0, step, and so on."""
    if len(t) < _MANY_POINTS or not (finufft := library()):
        return moduli_by_lanes(t, strengths, step, count)
    size = min(_BLOCK, 1 << count.bit_length())
    plan = finufft.Plan(1, (size,), eps=1e-2, dtype="complex64", nthreads=1, upsampfac=1.25)
    angle = 2 * np.pi * step * t
    plan.setpts(angle.astype(np.float32))
    values = np.empty((-(-count // size), size), np.float32)
    modes, turn = np.empty(size, np.complex64), np.exp(1j * size * angle)
    turned = strengths * np.exp(0.5j * size * angle)
    for block in values:
        np.abs(plan.execute(turned.astype(np.complex64), modes), out=block)
        turned *= turn
    return values.ravel()[:count]


def local_maxima(values: NDArray[np.floating]) -> NDArray[np.intp]:
    return 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))


def highest_peaks(values: NDArray[np.floating], count: int) -> NDArray[np.intp]:
    """The places of the highest local maxima, best first."""
    peaks = local_maxima(values)
    if len(peaks) > count:
        peaks = peaks[np.argpartition(values[peaks], -count)[-count:]]
    return peaks[np.argsort(-values[peaks], kind="stable")]


def summits(power: NDArray[np.floating], peaks: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """The places and heights of peaks between samples, by parabolas in the logarithm."""
    before, at, after = (
        np.log(power[peaks + k].astype(float) + 1e-300) for k in (-1, 0, 1)
    )
    shift = 0.5 * (before - after) / (before - 2 * at + after - 1e-9)
    return peaks + shift, np.exp(at - 0.25 * (before - after) * shift)
