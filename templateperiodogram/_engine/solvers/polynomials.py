"""From the sums to YM and MM, as polynomials in the template's phase.

With the model ``M(omega t + x)``, YM(x) is its covariance with the data and MM(x)
its own variance. The best amplitude at x explains ``YM**2 / MM``.
"""

from typing import NamedTuple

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
    """Form the polynomials in ``room[0]`` and ``room[1]``, using ``room[2]`` too."""
    ym, mm, mean = rows(room[0]), rows(room[1]), rows(room[2])
    degree = inputs.degree[template]
    u_row = 2 * (inputs.shape.shape[2] - 1)
    for k in range(2 * degree + 1):
        ym[k] = mm[k] = mean[k] = splat(0j)
    mm[0] = join(1.0, 0.0)

    ym_error = mm_error = 0.0
    for band in range(inputs.edges[group], inputs.edges[group + 1]):
        table = rows(sums[band])
        a, b = inputs.shape[template, band], inputs.square[template, band]
        shift = inputs.shift[template, band]
        for k in range(1, degree + 1):
            mean[k] = add_product(mean[k], splat(a[k]), table[k - 1])
            ym[k] = add_product(ym[k], splat(a[k]), table[u_row + k - 1])
        if shift != 0:
            for k in range(1, degree + 1):
                ym[k] = add_product(ym[k], splat(shift * a[k]), table[k - 1])
        for k in range(1, 2 * degree + 1):
            mm[k] = add_product(mm[k], splat(b[k]), table[k - 1])
        if inputs.pooling[band] > 0:
            subtract_square(mean, degree, inputs.pooling[band], mm)
            for k in range(1, degree + 1):
                mean[k] = splat(0j)
        ym_error += errors[band] * inputs.ym_gain[template, band]
        mm_error += errors[band] * inputs.mm_gain[template, band]
    return PhasePolynomials(ym, mm, degree, inputs.positive, ym_error, mm_error)


@inline
def highest(ym: Lanes, slack: Lanes, positive: bool) -> Lanes:
    """The most of YM, give or take `slack`, that an allowed amplitude can use."""
    return maximum((ym if positive else abs(ym)) + slack, 0.0)


@inline
def score(ym: Lanes, mm: Lanes, positive: bool) -> Lanes:
    """The explained variance, made negative where the amplitude is not allowed."""
    explained = ym * (abs(ym) if positive else ym) / mm
    return where(mm > MIN_VARIANCE, explained, -1e30)
