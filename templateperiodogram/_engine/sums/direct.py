"""The sums W_k and U_k (for Eqs. 59-63), term by term."""

from ..inputs import Floats
from ..simd.jit import entry
from ..simd.lanes import rows, splat
from ..simd.trig import turn


@entry
def sum_directly(
    t: Floats, w: Floats, y: Floats, frequency: Floats, band: int, out: Floats
) -> None:
    """Fill in one band of `out`, at frequencies given by tile and lane."""
    # Harmonics are powers of one number, so the rounding of a phase is the same
    # in all of them, and cancels in MM where that is small.
    n_harmonics = out.shape[2] // 3
    for tile in range(len(out)):
        table, f = rows(out[tile, band]), rows(frequency)[tile]
        for row in range(3 * n_harmonics):
            table[row] = splat(0j)
        for i in range(len(t)):
            z = turn(-f * t[i])
            term = w[i] * z
            for k in range(n_harmonics):
                table[k] += term
                table[2 * n_harmonics + k] += y[i] * term
                term *= z
            for k in range(n_harmonics, 2 * n_harmonics):
                table[k] += term
                term *= z
