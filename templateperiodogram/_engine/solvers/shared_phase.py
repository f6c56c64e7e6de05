"""The solver for bands that share a phase but not an amplitude.

The paper lacks this model: its appendix shares the amplitude too. The score is a sum
of ratios, each band's ``YM**2 / MM`` (Eq. 55), so the proof does not apply.
Instead the circle is cut up wherever a better score could lie: at a change in
the sign of the slope, and where a band's sampled template is so small that its
direction could turn sharply within one cell.
"""

import numpy as np

from ..inputs import Floats, KernelInputs
from ..simd.jit import entry, inline, kernel
from ..simd.lanes import (
    WIDTH,
    Lanes,
    bits,
    maximum,
    minimum,
    ramp,
    real,
    rows,
    splat,
    sqrt,
    successor,
    where,
)
from ..simd.trig import TAU, bounds, evaluate, turn
from .polynomials import TOLERANCE, WELL_POSED_VARIANCE, PhasePolynomials, build, score
from .proof import CELLS, LENGTH, MAX_INTERVALS, START, best_of, push_cells
from .workspace import Scratch, Tiles, keep_better, only, spares, spread_lane

_CELLS_PER_HARMONIC = 15
_MAX_TURN = 0.5  # In radians: a cell across which a band could turn more is cut.
_MIN_CELL = 1e-10
_PRECISION = 1e-11


@entry
def solve_shared_phase(
    sums: Floats,
    errors: Floats,
    inputs: KernelInputs,
    floor: float,
    scratch: Scratch,
    out: Tiles,
) -> None:
    """Fit every template at every frequency, with one phase for all groups."""
    n_templates, n_groups = inputs.yy.shape
    thetas = rows(scratch.theta)
    for tile in range(len(sums)):
        for template in range(n_templates):
            error = 0.0
            for group in range(n_groups):
                polys = build(
                    sums[tile], errors, inputs, template, group, scratch.room[group]
                )
                error = max(error, polys.ym_error + polys.mm_error)
            power, theta = splat(0.0), splat(0.0)
            for lane in range(WIDTH):
                for group in range(n_groups):
                    spread_lane(polys, scratch.room[group], lane)
                needed = max(floor, out.power[tile, lane])
                value, at, least = _maximize(polys, inputs, template, needed, scratch)
                power, theta = where(only(lane), value, power), where(only(lane), at, theta)
                if error > 0 and bits(least * TOLERANCE < error):
                    out.unproved[tile] |= 1 << lane
            for group in range(n_groups):
                thetas[group] = theta
            keep_better(out, tile, template, power, thetas)


@kernel
def _maximize(
    like: PhasePolynomials,
    inputs: KernelInputs,
    template: int,
    needed: float,
    scratch: Scratch,
) -> tuple[float, float, Lanes]:
    """The best score and phase at one frequency, and the least MM that was met."""
    intervals = scratch.intervals
    count = _CELLS_PER_HARMONIC * like.degree // CELLS + 1
    for i in range(count):
        intervals[i, START], intervals[i, LENGTH] = i * TAU / count, TAU / count
    speeds = rows(scratch.speeds)
    for group in range(len(scratch.room)):
        polys = spares(like, scratch.room[group])
        speeds[group] = _top_speed(polys, inputs, template, group)

    best, best_theta, least = 0.0, 0.0, splat(np.inf)
    while count:
        count -= 1
        start, h = intervals[count, START], intervals[count, LENGTH] / CELLS
        theta = start + h * ramp(0.0)
        psi = turn(theta * (1 / TAU))
        value, slope, unseen = splat(0.0), splat(0.0), splat(0.0)
        for group in range(len(scratch.room)):
            yy = inputs.yy[template, group]
            if yy > 0:
                polys = spares(like, scratch.room[group])
                part, part_slope, mm = _band_score(polys, psi)
                value += part
                slope += part_slope
                unseen += _unseen(part, mm, yy, h * speeds[group])
                least = minimum(least, mm)
        if bits(value > best):
            best, best_theta = best_of(value, theta)

        edge = maximum(value, successor(value))
        summit = (slope > 0) & (successor(slope) <= 0)
        hope = edge + unseen + where(summit, h * (slope - successor(slope)), 0.0)
        if h > _MIN_CELL and count + CELLS <= MAX_INTERVALS:
            cells = bits(hope > max(best, needed) + _PRECISION)
            count = push_cells(intervals, count, start, h, cells)
    return best, best_theta, least


@inline
def _top_speed(
    polys: PhasePolynomials, inputs: KernelInputs, template: int, band: int
) -> Lanes:
    """A bound on how fast a band's sampled template changes with the phase."""
    a = inputs.series[template, band]
    steepest = variance = 0.0
    for k in range(1, polys.degree + 1):
        steepest += k * abs(a[k])
        variance += abs(a[k]) ** 2 / 2
    # Bernstein's inequality is the better bound where MM is small at all phases.
    size = sqrt(maximum(real(polys.mm[0]) + bounds(polys.mm, 2 * polys.degree).swing, 0.0))
    return minimum(steepest / np.sqrt(variance), polys.degree * size)


@inline
def _band_score(polys: PhasePolynomials, psi: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """One band's score, its slope, and MM."""
    ym, mm = evaluate(polys.ym, polys.mm, polys.degree, psi)
    value = maximum(score(ym.value, mm.value, polys.positive), 0.0)
    slope = (2 * ym.value * ym.slope - value * mm.slope) / mm.value
    return value, where(value > 0, slope, 0.0), mm.value


@inline
def _unseen(part: Lanes, mm: Lanes, yy: float, travel: Lanes) -> Lanes:
    """What a band could add inside each cell, where its ends do not resolve it."""
    size = sqrt(maximum(mm, 0.0))
    middle = 0.5 * (size + successor(size))
    sharp = travel > _MAX_TURN * (middle - 0.5 * travel)
    well_posed = middle + 0.5 * travel > np.sqrt(WELL_POSED_VARIANCE)
    return where(sharp & well_posed, yy - minimum(part, successor(part)), 0.0)
