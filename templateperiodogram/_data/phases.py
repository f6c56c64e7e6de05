"""Fold cycles into phases."""

from typing import Any

import numpy as np

from .parsing import Floats


def wrap(cycles: Any, start: float = 0.0) -> Floats:
    """The phase from `start` up to ``start + 1``. From -0.5, it is a signed distance."""
    phase = cycles - np.floor(cycles - start)
    return np.asarray(phase - (phase >= start + 1))  # Rounding turns -1e-20 into 1.
