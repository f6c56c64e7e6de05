"""The main solver: the best phase of each template, with a proof."""

import numpy as np
from numpy.typing import NDArray

from ..inputs import PHASES_PER_HARMONIC, Floats, KernelInputs
from ..simd.jit import entry, inline, kernel
from ..simd.lanes import WIDTH, Lanes, bits, largest, maximum, rows, splat, where
from ..simd.trig import TAU
from .polynomials import TOLERANCE, PhasePolynomials, build
from .proof import check_grid, push, settle
from .scan import could_reach, polish, scan
from .workspace import Scratch, Tiles, keep_better, only, spread_lane


@entry
def solve(
    sums: Floats,
    errors: Floats,
    inputs: KernelInputs,
    floor: float,
    scratch: Scratch,
    out: Tiles,
) -> None:
    """Fit every template at every frequency, each group at its own phase.

    A power below `floor` is only known to be below it.
    """
    order, edges, centres, radii = inputs.families
    for tile in range(len(sums)):
        for family in range(len(radii)):
            if floor > 0 and radii[family] > 0:
                centre, radius = centres[family], radii[family]
                fit = build(sums[tile], errors, inputs, centre, 0, scratch.room[0])
                circle = inputs.circle[centre, : PHASES_PER_HARMONIC * fit.degree]
                if not could_reach(fit, splat(floor), radius, circle, scratch.samples):
                    continue
            for template in order[edges[family] : edges[family + 1]]:
                _fit_template(
                    sums[tile], errors, inputs, template, floor, scratch, out, tile
                )


@inline
def _fit_template(
    sums: Floats,
    errors: Floats,
    inputs: KernelInputs,
    template: int,
    floor: float,
    scratch: Scratch,
    out: Tiles,
    tile: int,
) -> None:
    circle = inputs.circle[template, : PHASES_PER_HARMONIC * inputs.degree[template]]
    phases = rows(scratch.phases)
    to_beat = maximum(rows(out.power)[tile], floor)
    power = splat(1.0)  # Falls by what each group leaves unexplained.
    for group in range(inputs.total.shape[1]):
        total = inputs.total[template, group]
        needed = to_beat - power + total
        fit = build(sums, errors, inputs, template, group, scratch.room[0])
        value = x = splat(0.0)
        if total > 0 and (
            floor == 0 or could_reach(fit, needed, 0.0, circle, scratch.samples)
        ):
            value, x, unproved = _maximize(fit, needed, total, circle, scratch)
            out.unproved[tile] |= unproved
        power += value - total
        phases[group] = x
    keep_better(out, tile, template, power, phases)


@kernel
def _maximize(
    fit: PhasePolynomials,
    needed: Lanes,
    total: float,
    circle: NDArray[np.complex128],
    scratch: Scratch,
) -> tuple[Lanes, Lanes, int]:
    """The best score and phase, and the lanes where that could not be proved.

    The proof stops at `needed`: a lower score would lose anyway.
    """
    h = TAU / len(circle)
    x = scan(fit, circle, scratch.samples)
    value, x = polish(fit, x, h)
    level = maximum(maximum(value, needed), 0.0) + TOLERANCE
    room = scratch.room[0]
    doubtful = check_grid(fit, x, level, circle, room, scratch.samples, scratch.doubts)
    if fit.mm_error == 0:
        doubtful &= bits(level < total)  # Nothing beats a perfect fit.

    unproved, moved = 0, False
    for lane in range(WIDTH):
        if doubtful >> lane & 1:
            count = _list_doubts(scratch, len(circle), lane, _pick(x, lane))
            found, at, proved = settle(
                spread_lane(fit, room, lane), _pick(level, lane), scratch.intervals, count
            )
            better = only(lane) & (found > value)
            x = where(better, at, x)
            moved |= bits(better) != 0
            unproved |= (not proved) << lane
    if moved:
        value, x = polish(fit, x, h / 8)
    return maximum(value, 0.0), x, unproved


@inline
def _list_doubts(scratch: Scratch, n_cells: int, lane: int, origin: float) -> int:
    count, h = 0, TAU / n_cells
    for cell in range(n_cells):
        if scratch.doubts[cell] >> lane & 1:
            count = push(scratch.intervals, count, origin + cell * h, h)
    return count


@inline
def _pick(values: Lanes, lane: int) -> float:
    return largest(where(only(lane), values, -np.inf))
