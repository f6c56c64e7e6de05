"""The solver for bands that share a phase but not an amplitude.

The score is a sum of ratios, so there is no polynomial to prove things about.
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
from .proof import CELLS, MAX_INTERVALS, best_of, push_cells
from .workspace import Scratch, Tiles, in_room, keep_better, only, spread_lane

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
    n_templates, n_groups = inputs.total.shape
    phases = rows(scratch.phases)
    for tile in range(len(sums)):
        for template in range(n_templates):
            error = 0.0
            for group in range(n_groups):
                fit = build(
                    sums[tile], errors, inputs, template, group, scratch.room[group]
                )
                error = max(error, fit.ym_error + fit.mm_error)
            power, x = splat(0.0), splat(0.0)
            for lane in range(WIDTH):
                for group in range(n_groups):
                    spread_lane(fit, scratch.room[group], lane)
                needed = max(floor, out.power[tile, lane])
                value, at, least = _maximize(fit, inputs, template, needed, scratch)
                power, x = where(only(lane), value, power), where(only(lane), at, x)
                if error > 0 and bits(least * TOLERANCE < error):
                    out.unproved[tile] |= 1 << lane
            for group in range(n_groups):
                phases[group] = x
            keep_better(out, tile, template, power, phases)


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
        intervals[i, 0], intervals[i, 1] = i * TAU / count, TAU / count
    speeds = rows(scratch.phases)
    for group in range(len(scratch.room)):
        fit = in_room(like, scratch.room[group], 2)
        speeds[group] = _top_speed(fit, inputs, template, group)

    best, best_x, least = 0.0, 0.0, splat(np.inf)
    while count:
        count -= 1
        start, h = intervals[count, 0], intervals[count, 1] / CELLS
        x = start + h * ramp(0.0)
        z = turn(x * (1 / TAU))
        value, slope, unseen = splat(0.0), splat(0.0), splat(0.0)
        for group in range(len(scratch.room)):
            total = inputs.total[template, group]
            if total > 0:
                fit = in_room(like, scratch.room[group], 2)
                part, part_slope, mm = _band_score(fit, z)
                value += part
                slope += part_slope
                unseen += _unseen(part, mm, total, h * speeds[group])
                least = minimum(least, mm)
        if bits(value > best):
            best, best_x = best_of(value, x)

        edge = maximum(value, successor(value))
        summit = (slope > 0) & (successor(slope) <= 0)
        hope = edge + unseen + where(summit, h * (slope - successor(slope)), 0.0)
        if h > _MIN_CELL and count + CELLS <= MAX_INTERVALS:
            cells = bits(hope > max(best, needed) + _PRECISION)
            count = push_cells(intervals, count, start, h, cells)
    return best, best_x, least


@inline
def _top_speed(
    fit: PhasePolynomials, inputs: KernelInputs, template: int, band: int
) -> Lanes:
    """A bound on how fast a band's sampled template changes with the phase."""
    a = inputs.shape[template, band]
    steepest = variance = 0.0
    for k in range(1, fit.degree + 1):
        steepest += k * abs(a[k])
        variance += abs(a[k]) ** 2 / 2
    # Bernstein's inequality is the better bound where MM is small at all phases.
    size = sqrt(maximum(real(fit.mm[0]) + bounds(fit.mm, 2 * fit.degree)[0], 0.0))
    return minimum(steepest / np.sqrt(variance), fit.degree * size)


@inline
def _band_score(fit: PhasePolynomials, z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """One band's score, its slope, and MM."""
    ym, ym1, _ = evaluate(fit.ym, fit.degree, z)
    mm, mm1, _ = evaluate(fit.mm, 2 * fit.degree, z)
    value = maximum(score(ym, mm, fit.positive), 0.0)
    return value, where(value > 0, (2 * ym * ym1 - value * mm1) / mm, 0.0), mm


@inline
def _unseen(part: Lanes, mm: Lanes, total: float, travel: Lanes) -> Lanes:
    """What a band could add inside each cell, where its ends do not resolve it."""
    size = sqrt(maximum(mm, 0.0))
    middle = 0.5 * (size + successor(size))
    sharp = travel > _MAX_TURN * (middle - 0.5 * travel)
    well_posed = middle + 0.5 * travel > np.sqrt(WELL_POSED_VARIANCE)
    return where(sharp & well_posed, total - minimum(part, successor(part)), 0.0)
