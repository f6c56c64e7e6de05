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
    z = join(_series(_COSINE, square), _series(_SINC, square) * half)
    return z * z


@inline
def _series(terms: NDArray[np.float64], x: Lanes) -> Lanes:
    """Even and odd powers apart, so that each waits for half as many others."""
    square, even, odd = x * x, splat(terms[0]), splat(terms[1])
    for n in range(1, 5):
        even, odd = even * square + terms[2 * n], odd * square + terms[2 * n + 1]
    return (even * square + terms[10]) + odd * x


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
def evaluate(
    low: Rows, high: Rows, degree: int, z: Lanes
) -> tuple[Derivatives, Derivatives]:
    """Two polynomials at ``z = exp(ix)``. The second has twice the degree."""
    zero, power = splat(0.0), z
    one, other = (
        Derivatives(real(low[0]), zero, zero),
        Derivatives(real(high[0]), zero, zero),
    )
    for k in range(1, degree + 1):
        one, other = (
            _with_term(one, k, low[k] * power),
            _with_term(other, k, high[k] * power),
        )
        power *= z
    for k in range(degree + 1, 2 * degree + 1):
        other = _with_term(other, k, high[k] * power)
        power *= z
    return one, other


@inline
def _with_term(before: Derivatives, k: int, term: Lanes) -> Derivatives:
    value, slope, bend = before
    return Derivatives(
        value + real(term), slope - k * imag(term), bend - k * k * real(term)
    )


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

    The number of samples is a multiple of 4. The eight phases that differ from x or -x by
    quarter turns share their products.
    """
    n = len(circle) // stride
    for j in range(n // 8 + 1):
        cos0, sin0, _, _ = _every_fourth(poly, 4, degree, circle, j * stride)
        cos2, sin2, _, _ = _every_fourth(poly, 2, degree, circle, j * stride)
        cos1, sin1, crossed_cos1, crossed_sin1 = _every_fourth(
            poly, 1, degree, circle, j * stride
        )
        cos3, sin3, crossed_cos3, crossed_sin3 = _every_fourth(
            poly, 3, degree, circle, j * stride
        )
        cos0 += real(poly[0])
        _mirror(cos0 + cos2, sin0 + sin2, cos1 + cos3, sin1 + sin3, j, n, out)
        odd = crossed_cos1 - crossed_cos3, crossed_sin1 - crossed_sin3
        _mirror(cos0 - cos2, sin2 - sin0, odd[0], odd[1], n // 4 - j, n, out)


@inline
def _mirror(
    cos_even: Lanes,
    sin_even: Lanes,
    cos_odd: Lanes,
    sin_odd: Lanes,
    j: int,
    n: int,
    out: Rows,
) -> None:
    """From the even and odd terms at x, the values at x, -x, pi + x and pi - x."""
    near, far = cos_even + cos_odd, cos_even - cos_odd
    near_sine, far_sine = sin_even + sin_odd, sin_even - sin_odd
    out[j] = near - near_sine
    out[n - j] = near + near_sine  # For j = 0 this closes the circle.
    out[n // 2 + j] = far - far_sine
    out[n // 2 - j] = far + far_sine


@inline
def _every_fourth(
    poly: Rows, first: int, degree: int, circle: NDArray[np.complex128], j: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Those terms' cosines and sines at ``circle[j]``, and with the two exchanged."""
    cosines = sines = crossed_cosines = crossed_sines = splat(0.0)
    index, k = first * j, first
    while k <= degree:
        root = circle[np.uintp(index)]
        cosines += real(poly[k]) * root.real
        sines += imag(poly[k]) * root.imag
        crossed_cosines += real(poly[k]) * root.imag
        crossed_sines += imag(poly[k]) * root.real
        index, k = _advance(index, 4 * j, len(circle)), k + 4
    return cosines, sines, crossed_cosines, crossed_sines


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
