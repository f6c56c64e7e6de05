"""The rough amplitude spectrum of uneven times, for choosing where to look."""

import numpy as np
from numpy.typing import NDArray

from ..inputs import Floats
from ..simd.lanes import WIDTH, allocate
from .interpolation import Sampling, fill_taps, interpolate_moduli
from .transforms import ROUGH, Batch, in_tiles

_MOST_TILES = 2**15  # at once, so that their samples stay in the cache


def amplitudes(
    t: Floats, strengths: NDArray[np.inexact], step: float, count: int
) -> NDArray[np.float32]:
    """``|sum(strengths * exp(2 pi i f t))|`` to 1%, at f = 0, step, and so on."""
    cycles = step * (t - (t.min() + t.max()) / 2)
    n_pairs = -(-count // (2 * WIDTH))
    n_blocks = -(-2 * n_pairs // max(_MOST_TILES, len(t)))
    out = np.empty((n_blocks, 2 * -(-n_pairs // n_blocks), WIDTH), np.float32)
    # In single precision, taps cost half as much.
    sampling = Sampling.cheapest(cycles.max(), ROUGH.beta, 2 * ROUGH.mode_cost, 1)
    (advance, margin), taps = sampling, allocate(sampling.n_taps)
    fill_taps(
        np.array([[0, advance, 0, len(taps)]], np.intp), np.zeros(1), ROUGH.beta, taps
    )
    batch = Batch.of(ROUGH, out.shape[1] * advance + 2 * margin, len(t))
    samples, cycles = np.empty(batch.size, np.complex64), in_tiles(cycles * WIDTH / advance)
    turned = in_tiles(np.conj(strengths, dtype=complex))
    for number, block in enumerate(out):
        first = number * len(block) * advance + sampling.first
        for job in batch.jobs(0 * cycles, cycles, turned, first, samples):
            job()
        interpolate_moduli(samples, advance, taps.astype(np.float32), block)
    return out.ravel()[:count]


def local_maxima(values: NDArray[np.floating], least: float = -np.inf) -> NDArray[np.intp]:
    """The places of those that reach `least`."""
    i = 1 + np.flatnonzero(values[1:-1] >= least)
    return i[(values[i] > values[i - 1]) & (values[i] >= values[i + 1])]


def highest_peaks(values: NDArray[np.floating], count: int) -> NDArray[np.intp]:
    """The places of the highest local maxima, best first."""
    peaks = local_maxima(values, 0.5 * values.max(initial=0))
    peaks = peaks if len(peaks) >= count else local_maxima(values)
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
