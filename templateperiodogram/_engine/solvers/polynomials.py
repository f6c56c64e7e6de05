"""From the sums to YM (Eq. 77) and MM (Eq. 73), as polynomials in psi.

YM is the shifted template's covariance with the data, and MM its variance. With a_k
the template's coefficients, and b_k those of its square::

    YM   = Re sum a_k U_k psi**k                (Eqs. 40 and 77)
    Mbar = Re sum a_k W_k psi**k                (Eq. 38)
    MM   = Re sum b_k W_k psi**k - Mbar**2      (Eqs. 37 and 39)

Bands that share an amplitude add their terms (Eqs. 93-97). The best amplitude at a
phase explains ``YM**2 / MM`` of the variance (Eq. 55), which is called the *score*.

Gaussian priors on the offsets and the amplitude keep that form. They change what is
subtracted for Mbar, and add a constant to YM and to MM.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..inputs import Floats, KernelInputs
from ..simd.jit import inline, kernel
from ..simd.lanes import Lanes, Rows, join, maximum, rows, splat, where
from ..simd.trig import add_product, subtract_square

#: Phases where the sampled template keeps less of its variance are left out.
MIN_VARIANCE = 1e-9
#: Below this much of its variance, the fit is ill-posed and nothing is proved.
WELL_POSED_VARIANCE = 5e-7
#: How far below the global optimum a proved power can lie.
TOLERANCE = 2e-8

#: The places in a *room*, the array that holds one group's polynomials.
YM, MM, SPARE_YM, SPARE_MM = range(4)


class PhasePolynomials(NamedTuple):
    """One template on one group of bands, at a tile of frequencies."""

    ym: Rows
    mm: Rows
    degree: int
    positive: bool
    ym_error: float  # Bounds on the errors that approximate sums cause.
    mm_error: float


@kernel
def build(
    sums: Floats,
    errors: Floats,
    inputs: KernelInputs,
    template: int,
    group: int,
    room: Floats,
) -> PhasePolynomials:
    """Form the polynomials in ``room[YM]`` and ``room[MM]``, using a spare for Mbar."""
    ym, mm, mbar = rows(room[YM]), rows(room[MM]), rows(room[SPARE_YM])
    degree = inputs.degree[template]
    u_row = 2 * (sums.shape[1] // 3)
    ym[0] = join(inputs.ridge[template, 0], 0.0)
    mm[0] = join(1.0 + inputs.ridge[template, 1], 0.0)  # b_0 W_0 is the unit variance.

    ym_error = mm_error = 0.0
    # Stores cost the most here, so rows are not cleared: the first band overwrites them.
    has_terms = has_mean = False
    for band in range(inputs.edges[group], inputs.edges[group + 1]):
        table = rows(sums[band])
        a, b = inputs.series[template, band], inputs.square[template, band]
        _add_terms(mbar, has_mean, a, 1.0, table, 0, degree)
        _add_terms(ym, has_terms, a, 1.0, table, u_row, degree)
        _add_terms(mm, has_terms, b, 1.0, table, 0, 2 * degree)
        has_terms = has_mean = True
        if inputs.shift[template, band] != 0:
            _add_terms(ym, has_terms, a, inputs.shift[template, band], table, 0, degree)
        for other in range(band if len(inputs.coupling) else 0):
            share, own = (
                inputs.coupling[template, band, other],
                inputs.series[template, other],
            )
            if share:
                _add_terms(mbar, has_mean, own, share, rows(sums[other]), 0, degree)
        if inputs.pooling[template, band] > 0:
            subtract_square(mbar, degree, inputs.pooling[template, band], mm)
            has_mean = False
        ym_error += errors[band] * inputs.ym_gain[template, band]
        mm_error += errors[band] * inputs.mm_gain[template, band]
    return PhasePolynomials(ym, mm, degree, inputs.positive, ym_error, mm_error)


@inline
def _add_terms(
    poly: Rows,
    is_begun: bool,
    series: NDArray[np.complex128],
    factor: float,
    table: Rows,
    first: int,
    degree: int,
) -> None:
    for k in range(degree):
        term = series[np.uintp(k + 1)]
        before = poly[k + 1] if is_begun else splat(0j)
        poly[k + 1] = add_product(
            before, join(factor * term.real, factor * term.imag), table[first + k]
        )


@inline
def highest(ym: Lanes, slack: Lanes, positive: bool) -> Lanes:
    """The most of YM, give or take `slack`, that an allowed amplitude can use."""
    return maximum((ym if positive else abs(ym)) + slack, 0.0)


@inline
def score(ym: Lanes, mm: Lanes, positive: bool) -> Lanes:
    """The explained variance, made negative where the amplitude is not allowed."""
    explained = ym * (abs(ym) if positive else ym) / mm
    return where(mm > MIN_VARIANCE, explained, -1e30)
