"""Fold cycles into phases."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .parsing import Floats


def wrap(cycles: Any, start: float = 0.0) -> Floats:
    """The phase from `start` up to ``start + 1``. From -0.5, it is a signed distance."""
    phase = cycles - np.floor(cycles - start)
    return np.asarray(phase - (phase >= start + 1))  # Rounding turns -1e-20 into 1.


def rough_waves(t: Floats, frequency: NDArray[Any]) -> NDArray[np.complex128]:
    """``exp(2 pi i f t)`` by [time, frequency], to 1e-7, which is ten times as quick."""
    cycles = np.outer(t, frequency)
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    waves = np.empty(angle.shape, complex)
    waves.real, waves.imag = np.cos(angle), np.sin(angle)
    return waves
