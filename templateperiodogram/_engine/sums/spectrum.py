"""The rough amplitude spectrum of uneven times, for choosing where to look."""

import finufft
import numpy as np
from numpy.typing import NDArray

from ..inputs import Floats

_BLOCK = 2**15  # Single precision resolves this many modes.


def amplitudes(
    t: Floats, strengths: NDArray[np.inexact], step: float, count: int
) -> NDArray[np.float32]:
    """``|sum(strengths * exp(2 pi i f t))|`` to 1%, at f = 0, step, and so on."""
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
