"""A quick estimate of the power: the highest value of Eq. 56 on a grid of phases."""

from ..inputs import PHASES_PER_HARMONIC, Floats, KernelInputs
from ..simd.jit import entry
from ..simd.lanes import maximum, rows, splat
from ..simd.trig import sample
from .polynomials import MIN_VARIANCE, MM, YM, build, highest
from .workspace import Scratch

#: Shapes of up to this degree are sampled at every phase of the proof's grid, and others
#: at every second one.
FINELY_SAMPLED = 3


@entry
def estimate(
    sums: Floats, errors: Floats, inputs: KernelInputs, scratch: Scratch, out: Floats
) -> None:
    """For one group of bands."""
    ym, mm = rows(scratch.samples[YM]), rows(scratch.samples[MM])
    for tile in range(len(sums)):
        power = splat(0.0)
        for template in range(len(inputs.degree)):
            polys = build(sums[tile], errors, inputs, template, 0, scratch.room[0])
            circle = inputs.circle[template, : PHASES_PER_HARMONIC * polys.degree]
            stride = 1 if polys.degree <= FINELY_SAMPLED else 2
            sample(polys.ym, polys.degree, circle, stride, ym)
            sample(polys.mm, 2 * polys.degree, circle, stride, mm)
            score = splat(0.0)
            for j in range(len(circle) // stride):
                reach = highest(ym[j], splat(0.0), polys.positive)
                score = maximum(reach * reach / maximum(mm[j], MIN_VARIANCE), score)
            power = maximum(score + (1 - inputs.yy[template, 0]), power)
        rows(out)[tile] = power
