"""The normal distribution, because scipy's takes longer to import than a small search."""

import math

import numpy as np

from .parsing import Floats

_ERFC = np.frompyfunc(math.erfc, 1, 1)


def share_below(z: Floats) -> Floats:
    """The distribution function."""
    return np.asarray(_ERFC(-z / math.sqrt(2)), float) / 2
