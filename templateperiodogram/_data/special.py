"""Two of scipy's special functions, which take longer to import than a small search."""

import math

import numpy as np

from .parsing import Floats

_FAR = 9  # Beyond this, the share is within rounding of 1.
_ERFC = np.frompyfunc(math.erfc, 1, 1)


def share_below(z: Floats) -> Floats:
    """The normal distribution function."""
    share, near = np.array(z > 0, float), ~(abs(z) > _FAR)
    share[near] = _ERFC(-z[near] / math.sqrt(2)) / 2
    return share


def log_sum(logs: Floats) -> float:
    """The logarithm of the sum of many finite numbers, from their logarithms."""
    top = logs.max()
    return float(top + np.log(np.exp(logs - top).sum()))
