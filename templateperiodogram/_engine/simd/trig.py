"""Trigonometric polynomials, one in each lane.

A polynomial of degree n is held as the complex rows ``c[0] ... c[n]``, and is
``p(x) = Re sum c[k] exp(ikx)``. The solvers hold YM and MM so (Eqs. 73 and 77), with
x as theta_2: the real part stands for the negative powers of psi.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import inline, kernel
from .lanes import (
    Lanes,
    Rows,
    conj,
    imag,
    join,
    maximum,
    minimum,
    narrow,
    real,
    rint,
    single,
    splat,
)

TAU = 2 * math.pi

# Taylor series that reach double precision within a quarter turn.
_COSINE = np.array([(-1) ** n / math.factorial(2 * n) for n in range(10, -1, -1)])
_SINC = np.array([(-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1)])


class Derivatives(NamedTuple):
    """A polynomial and its first two derivatives, at one phase."""

    value: Lanes
    slope: Lanes
    bend: Lanes


class Bounds(NamedTuple):
    """What a polynomial's coefficients show that it cannot exceed at any phase."""

    swing: Lanes  # |p - c[0]|
    second: Lanes  # the size of its second derivative
    fourth: Lanes  # and of its fourth


@inline
def turn(cycles: Lanes) -> Lanes:
    """``exp(2 pi i cycles)``."""
    half = math.pi * (cycles - rint(cycles))
    square = half * half
    cosine, sinc = splat(_COSINE[0]), splat(_SINC[0])
    for n in range(1, len(_COSINE)):
        cosine = cosine * square + _COSINE[n]
        sinc = sinc * square + _SINC[n]
    z = join(cosine, sinc * half)
    return z * z


@inline
def rough_turn(cycles: Lanes) -> tuple[Lanes, Lanes]:
    """Its two parts, in single precision."""
    half = narrow(cycles - rint(cycles)) * math.pi
    square, cosine, sinc = half * half, single(_COSINE[4]), single(_SINC[4])
    for n in range(5, len(_COSINE)):
        cosine = cosine * square + _COSINE[n]
        sinc = sinc * square + _SINC[n]
    sine = sinc * half
    return 1 - 2 * sine * sine, 2 * sine * cosine


@inline
def evaluate(poly: Rows, degree: int, z: Lanes) -> Derivatives:
    """The value, slope and second derivative at ``z = exp(ix)``."""
    value, slope, bend = real(poly[0]), splat(0.0), splat(0.0)
    power = z
    for k in range(1, degree + 1):
        term = poly[k] * power
        value += real(term)
        slope -= k * imag(term)
        bend -= k * k * real(term)
        power *= z
    return Derivatives(value, slope, bend)


@inline
def rotate(poly: Rows, degree: int, z: Lanes, moved: Rows) -> None:
    """Move the origin to ``z = exp(ix)``."""
    power = splat(1 + 0j)
    for k in range(degree + 1):
        moved[k] = poly[k] * power
        power *= z


@kernel
def sample(
    poly: Rows, degree: int, circle: NDArray[np.complex128], stride: int, out: Rows
) -> None:
    """Evaluate at every `stride`-th of the roots of unity in `circle`.

    The number of samples is a multiple of 4: the phases x, -x, pi - x and pi + x
    share their products.
    """
    n = len(circle) // stride
    for j in range(n // 4 + 1):
        cos_odd, sin_odd = _every_other(poly, 1, degree, circle, j * stride)
        cos_even, sin_even = _every_other(poly, 2, degree, circle, j * stride)
        cos_even += real(poly[0])
        near, far = cos_even + cos_odd, cos_even - cos_odd
        near_sine, far_sine = sin_even + sin_odd, sin_even - sin_odd
        out[j] = near - near_sine
        out[n - j] = near + near_sine  # For j = 0 this closes the circle.
        out[n // 2 + j] = far - far_sine
        out[n // 2 - j] = far + far_sine


@inline
def _every_other(
    poly: Rows, first: int, degree: int, circle: NDArray[np.complex128], j: int
) -> tuple[Lanes, Lanes]:
    """The odd or the even terms at ``circle[j]``. Both would not fit in registers."""
    cosines, sines, index = splat(0.0), splat(0.0), first * j
    for k in range(first, degree + 1, 2):
        root = circle[np.uintp(index)]
        cosines += real(poly[k]) * root.real
        sines += imag(poly[k]) * root.imag
        index = _advance(index, 2 * j, len(circle))
    return cosines, sines


@inline
def slope_at(poly: Rows, degree: int, circle: NDArray[np.complex128], j: int) -> Lanes:
    """The slope at ``circle[j]``."""
    cosines, sines, index = splat(0.0), splat(0.0), 0
    for k in range(1, degree + 1):
        index = _advance(index, j, len(circle))
        root = circle[np.uintp(index)]
        cosines += imag(poly[k]) * (k * root.real)
        sines += real(poly[k]) * (k * root.imag)
    return -(cosines + sines)


@inline
def _advance(index: int, step: int, size: int) -> int:
    index += step
    return index - size if index >= size else index


@inline
def bounds(poly: Rows, degree: int) -> Bounds:
    """Bounds on ``|p - c[0]|`` and on the second and fourth derivatives."""
    swing, second, fourth = splat(0.0), splat(0.0), splat(0.0)
    for k in range(1, degree + 1):
        a, b = abs(real(poly[k])), abs(imag(poly[k]))
        modulus = maximum(a, b) + 0.4143 * minimum(a, b)  # At most 8% too large.
        swing += modulus
        second += k * k * modulus
        fourth += k * k * k * k * modulus
    return Bounds(swing, second, fourth)


@inline
def subtract_square(poly: Rows, degree: int, factor: float, out: Rows) -> None:
    """``out -= factor * poly**2``, where `poly` has no constant term."""
    for k in range(2 * degree + 1):
        total = splat(0j)
        for j in range(1, degree - k + 1):
            total = add_product(total, poly[j + k], conj(poly[j]))
        for j in range(max(1, k - degree), (k + 1) // 2):
            total = add_product(total, poly[j], poly[k - j])
        if k == 0:
            total *= 0.5
        elif k % 2 == 0:
            total += 0.5 * (poly[k // 2] * poly[k // 2])
        out[k] -= factor * total


@inline
def add_product(total: Lanes, a: Lanes, b: Lanes) -> Lanes:
    """``total + a * b``, spelled out so that it compiles to fused multiply-adds."""
    return join(
        real(total) + real(a) * real(b) - imag(a) * imag(b),
        imag(total) + real(a) * imag(b) + imag(a) * real(b),
    )
