"""Logarithms and exponentials of lanes, good to about 1e-10."""

import math

from .jit import inline
from .lanes import Lanes, exponent, maximum, minimum, power_of_two, rint

_LN2 = math.log(2)
_SQRT2 = math.sqrt(2)


@inline
def log(x: Lanes) -> Lanes:
    """For positive, normal numbers."""
    n = exponent(x * _SQRT2)
    near_one = x * power_of_two(-n)
    z = (near_one - 1) / (near_one + 1)
    w = z * z
    series = 1 + w * (1 / 3 + w * (1 / 5 + w * (1 / 7 + w * (1 / 9 + w * (1 / 11)))))
    return 2 * z * series + n * _LN2


@inline
def exp(x: Lanes) -> Lanes:
    """Arguments are clipped to the range from -700 to 700."""
    x = minimum(maximum(x, -700.0), 700.0)
    n = rint(x * (1 / _LN2))
    r = x - n * _LN2
    series = 1 + r * (1 / 9)
    for k in range(8, 0, -1):
        series = 1 + series * r * (1 / k)
    return series * power_of_two(n)
