"""A quick estimate of the best fit: the highest value of Eq. 56 on a grid of phases."""

import numpy as np
from numpy.typing import NDArray

from ..inputs import Floats, KernelInputs
from ..simd.jit import entry, inline
from ..simd.lanes import Lanes, bits, maximum, rows, splat, where
from ..simd.trig import sample
from .polynomials import MIN_VARIANCE, MM, YM, PhasePolynomials, build, highest
from .workspace import Scratch

#: Shapes of up to this degree are sampled at every phase of the proof's grid, and others
#: at every second one.
FINELY_SAMPLED = 3


@entry
def estimate(
    sums: Floats, errors: Floats, inputs: KernelInputs, scratch: Scratch, out: Floats
) -> None:
    """The power of the best template, for one group of bands."""
    for tile in range(len(sums)):
        power = splat(0.0)
        for template in range(len(inputs.degree)):
            polys = build(sums[tile], errors, inputs, template, 0, scratch.room[0])
            circle = inputs.circle[template, : inputs.n_phases[template]]
            stride = 1 if polys.degree <= FINELY_SAMPLED else 2
            score = _best_on_grid(polys, circle, stride, scratch.samples)[0]
            power = maximum(score + (1 - inputs.yy[template, 0]), power)
        rows(out)[tile] = power


@entry
def estimate_each(
    sums: Floats,
    errors: Floats,
    inputs: KernelInputs,
    templates: NDArray[np.intp],
    frequency: Floats,
    limits: Floats,
    scratch: Scratch,
    out: Floats,
) -> None:
    """Some templates' scores, phases and amplitudes, as [tile, template, which, lane].

    A template is left out of the tiles that have no `frequency` within its `limits`.
    """
    for tile in range(len(sums)):
        f = rows(frequency)[tile]
        for i in range(len(templates)):
            j, own = templates[i], rows(out[tile, i])
            if bits((f >= limits[j, 0]) & (f <= limits[j, 1])):
                polys = build(sums[tile], errors, inputs, j, 0, scratch.room[0])
                circle = inputs.circle[j, : inputs.n_phases[j]]
                own[0], index, own[2] = _best_on_grid(polys, circle, 1, scratch.samples)
                own[1] = index * (1 / len(circle))


@inline
def _best_on_grid(
    polys: PhasePolynomials, circle: NDArray[np.complex128], stride: int, samples: Floats
) -> tuple[Lanes, Lanes, Lanes]:
    """The highest score, the number of its phase, and its amplitude."""
    ym, mm = rows(samples[YM]), rows(samples[MM])
    sample(polys.ym, polys.degree, circle, stride, ym)
    sample(polys.mm, 2 * polys.degree, circle, stride, mm)
    best = index = size = splat(0.0)
    for j in range(len(circle) // stride):
        reach = highest(ym[j], splat(0.0), polys.positive)
        amplitude = reach / maximum(mm[j], MIN_VARIANCE)
        is_better = reach * amplitude > best
        index, size = where(is_better, j, index), where(is_better, amplitude, size)
        best = maximum(reach * amplitude, best)
    return best, index, size
