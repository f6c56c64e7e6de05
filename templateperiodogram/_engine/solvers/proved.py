"""The main solver: the best phase of each template, with a proof.

Maximizes Eq. 56 over theta_2, and adds up groups with their own phases by Eq. 86.
"""

import numpy as np
from numpy.typing import NDArray

from ..inputs import Floats, KernelInputs
from ..simd.jit import entry, inline, kernel
from ..simd.lanes import WIDTH, Lanes, bits, largest, maximum, rows, splat, where
from ..simd.trig import TAU
from .polynomials import TOLERANCE, PhasePolynomials, build
from .proof import check_grid, push, settle
from .scan import could_reach, polish, scan
from .sinusoid import solve_sinusoid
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
    families = inputs.families
    room = scratch.room[0]  # Groups are solved in turn, so one room serves them all.
    for tile in range(len(sums)):
        for family in range(len(families.radii)):
            centre, radius = families.centres[family], families.radii[family]
            if floor > 0 and radius > 0:
                polys = build(sums[tile], errors, inputs, centre, group=0, room=room)
                circle = inputs.circle[centre, : inputs.n_phases[centre]]
                if not could_reach(polys, splat(floor), radius, circle, scratch.samples):
                    continue
            first, stop = families.edges[family], families.edges[family + 1]
            for template in families.order[first:stop]:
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
    circle = inputs.circle[template, : inputs.n_phases[template]]
    thetas = rows(scratch.theta)
    to_beat = maximum(rows(out.power)[tile], floor)
    power = splat(1.0)  # Falls by what each group leaves unexplained.
    for group in range(inputs.yy.shape[1]):
        yy = inputs.yy[template, group]
        needed = to_beat - power + yy
        polys = build(sums, errors, inputs, template, group, scratch.room[0])
        value = theta = splat(0.0)
        is_sure = False
        if yy > 0 and polys.degree == 1 and polys.positive:
            value, theta, is_sure = solve_sinusoid(polys, out.theta.shape[1] > 0)
        if (
            yy > 0
            and not is_sure
            and (floor == 0 or could_reach(polys, needed, 0.0, circle, scratch.samples))
        ):
            value, theta, unproved = _maximize(polys, needed, yy, circle, scratch)
            out.unproved[tile] |= unproved
        elif not is_sure:
            value = splat(0.0)
        power += value - yy
        thetas[group] = theta
    keep_better(out, tile, template, power, thetas)


@kernel
def _maximize(
    polys: PhasePolynomials,
    needed: Lanes,
    yy: float,
    circle: NDArray[np.complex128],
    scratch: Scratch,
) -> tuple[Lanes, Lanes, int]:
    """The best score and phase, and the lanes where that could not be proved.

    The proof stops at `needed`: a lower score would lose anyway.
    """
    h = TAU / len(circle)
    theta = scan(polys, circle, scratch.samples)
    value, theta = polish(polys, theta, h)
    level = maximum(maximum(value, needed), 0.0) + TOLERANCE
    room = scratch.room[0]
    doubtful = check_grid(
        polys, theta, level, circle, room, scratch.samples, scratch.doubts
    )
    if polys.mm_error == 0:
        doubtful &= bits(level < yy)  # Nothing beats a perfect fit.

    unproved, moved = 0, False
    for lane in range(WIDTH if doubtful else 0):
        if doubtful >> lane & 1:
            count = _list_doubts(scratch, len(circle), lane, _pick(theta, lane))
            verdict = settle(
                spread_lane(polys, room, lane), _pick(level, lane), scratch.intervals, count
            )
            better = only(lane) & (verdict.score > value)
            theta = where(better, verdict.theta, theta)
            if bits(better):
                moved = True
            if not verdict.proved:
                unproved |= 1 << lane
    if moved:
        value, theta = polish(polys, theta, h / 8)
    return maximum(value, 0.0), theta, unproved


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
