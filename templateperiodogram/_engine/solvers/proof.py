"""Prove that no phase beats a candidate, or find the phase that does.

No score exceeds `level` where ``Q = level * MM - YM**2`` is positive. On a cell
between two phases, Q is at least the cubic that matches its values and slopes at
both ends, less a remainder that its fourth derivative bounds. Unlike a bound from
values alone, this one is tight beside the candidate, where Q touches zero.

``Q > 0`` is ``P < level`` by Eq. 56, with YY scaled to 1. This takes the place of
trying every root of Eq. 85.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..inputs import Floats
from ..simd.jit import inline, kernel
from ..simd.lanes import (
    WIDTH,
    Lanes,
    bits,
    largest,
    maximum,
    minimum,
    ramp,
    rows,
    splat,
    successor,
    where,
)
from ..simd.trig import TAU, bounds, evaluate, rotate, sample, slope_at, turn
from .polynomials import (
    MM,
    SPARE_MM,
    SPARE_YM,
    TOLERANCE,
    WELL_POSED_VARIANCE,
    YM,
    PhasePolynomials,
    highest,
    score,
)

#: One vector of phases cuts an interval into this many cells.
CELLS = WIDTH - 1
#: The length of the list of intervals that are still in doubt.
MAX_INTERVALS = 1024
#: The columns of that list.
START, LENGTH = range(2)

_MAX_RUN = 5  # Neighbouring cells in doubt are cut up together, up to this many.
_MIN_CELL = 1e-9
_MAX_CUTS = 2000


class Node(NamedTuple):
    """Q, its slope, YM and MM at one end of a cell."""

    q: Lanes
    slope: Lanes
    ym: Lanes
    mm: Lanes


class Limits(NamedTuple):
    """Bounds that hold at every phase. Digits count derivatives."""

    ym0: Lanes
    ym2: Lanes
    mm2: Lanes
    mm4: Lanes
    ym_squared4: Lanes


class Verdict(NamedTuple):
    """The best score met, its phase, and whether the proof is complete."""

    score: float
    theta: float
    proved: bool


@inline
def _limits(polys: PhasePolynomials) -> Limits:
    ym, mm = bounds(polys.ym, polys.degree), bounds(polys.mm, 2 * polys.degree)
    return Limits(
        ym0=ym.swing,
        ym2=ym.second,
        mm2=mm.second,
        mm4=mm.fourth,
        ym_squared4=2 * ym.swing * ym.fourth + 6 * ym.second * ym.second,
    )


@inline
def _q_error(polys: PhasePolynomials, limits: Limits, level: Lanes) -> Lanes:
    """How much of Q could be due to the error of approximate sums."""
    return level * polys.mm_error + (2 * limits.ym0 + polys.ym_error) * polys.ym_error


@inline
def _node(level: Lanes, error: Lanes, ym: Lanes, ym1: Lanes, mm: Lanes, mm1: Lanes) -> Node:
    return Node(level * mm - error - ym * ym, level * mm1 - 2 * ym * ym1, ym, mm)


@inline
def _in_doubt(
    polys: PhasePolynomials, limits: Limits, level: Lanes, a: Node, b: Node, h: float
) -> int:
    """The lanes in which the cell from `a` to `b` might hold a score above `level`."""
    # With u + s = 1 across the cell,
    #   Q >= a.q u^4 + left u^3 s + middle u^2 s^2 + right u s^3 + b.q s^4.
    # Completing squares shows that `middle` can pay for negative neighbours.
    remainder = (level * limits.mm4 + limits.ym_squared4) * (h * h * h * h / 24)
    left, right = 4 * a.q + h * a.slope, 4 * b.q - h * b.slope
    middle = left + right - (a.q + b.q) - remainder
    middle += 2 * maximum(minimum(left, right), 0.0)
    left, right = minimum(left, 0.0), minimum(right, 0.0)
    debt = left * left * b.q + right * right * a.q
    clear = (minimum(a.q, b.q) > 0) & (4 * middle * a.q * b.q >= debt)

    sag = h * h / 8
    if polys.positive:
        clear = clear | (maximum(a.ym, b.ym) < -(sag * limits.ym2 + polys.ym_error))
    if polys.mm_error == 0:
        clear = clear | (maximum(a.mm, b.mm) < WELL_POSED_VARIANCE - sag * limits.mm2)
    return bits(~clear)


@kernel
def check_grid(
    polys: PhasePolynomials,
    theta: Lanes,
    level: Lanes,
    circle: NDArray[np.complex128],
    room: Floats,
    samples: Floats,
    doubts: NDArray[np.int64],
) -> int:
    """Test the cells of a grid that starts at `theta`.

    Stores the lanes in doubt for each cell, and returns their union.
    """
    n, h = len(circle), TAU / len(circle)
    limits = _limits(polys)
    error = _q_error(polys, limits, level)
    moved_ym, moved_mm = rows(room[SPARE_YM]), rows(room[SPARE_MM])
    ym, mm = rows(samples[YM]), rows(samples[MM])
    psi = turn(theta * (1 / TAU))
    rotate(polys.ym, polys.degree, psi, moved_ym)
    rotate(polys.mm, 2 * polys.degree, psi, moved_mm)
    sample(moved_ym, polys.degree, circle, 1, ym)
    sample(moved_mm, 2 * polys.degree, circle, 1, mm)

    # Most nodes lie so far below the level that chords clear the cells between them.
    ym_slack = h * h / 8 * limits.ym2 + polys.ym_error
    mm_slack = h * h / 8 * limits.mm2 + polys.mm_error
    for j in range(n):
        high = highest(ym[j], ym_slack, polys.positive)
        doubts[j] = bits(~(level * (mm[j] - mm_slack) > high * high))

    union, near_first, near_before = 0, doubts[0], doubts[n - 1]
    a = Node(level, level, level, level)  # Never read: it only gives `a` its type.
    for j in range(n + 1):
        near = doubts[j] if j < n else near_first
        near_after = doubts[j + 1] if j + 1 < n else near_first
        if j > 0:
            doubts[j - 1] = 0
        if near_before | near | near_after:
            ym1 = slope_at(moved_ym, polys.degree, circle, j % n)
            mm1 = slope_at(moved_mm, 2 * polys.degree, circle, j % n)
            b = _node(level, error, ym[j], ym1, mm[j], mm1)
            if j > 0 and near_before | near:
                doubts[j - 1] = (near_before | near) & _in_doubt(
                    polys, limits, level, a, b, h
                )
                union |= doubts[j - 1]
            a = b
        near_before = near
    return union


@inline
def push(intervals: Floats, count: int, start: float, length: float) -> int:
    """Add a cell to the list, joined to the last interval if it continues it."""
    if count:
        last_start, last_length = intervals[count - 1, START], intervals[count - 1, LENGTH]
        touches = abs(last_start + last_length - start) < 0.01 * length
        if touches and last_length < (_MAX_RUN - 0.5) * length:
            intervals[count - 1, LENGTH] += length
            return count
    intervals[count, START], intervals[count, LENGTH] = start, length
    return count + 1


@inline
def push_cells(intervals: Floats, count: int, start: float, h: float, cells: int) -> int:
    """Add the cells whose bits are set in `cells`."""
    for cell in range(CELLS):
        if cells >> cell & 1:
            count = push(intervals, count, start + cell * h, h)
    return count


@inline
def best_of(values: Lanes, theta: Lanes) -> tuple[float, float]:
    """The largest value in any lane, and its phase."""
    top = largest(values)
    return top, largest(where(values >= top, theta, -np.inf))


@kernel
def settle(polys: PhasePolynomials, level: float, intervals: Floats, count: int) -> Verdict:
    """Cut up the intervals in doubt at one frequency, until none is left.

    All lanes of `polys` hold that frequency, and each takes a different phase.
    """
    limits = _limits(polys)
    best, best_theta = -np.inf, 0.0
    for _ in range(_MAX_CUTS):
        if count == 0:
            return Verdict(best, best_theta, proved=True)
        count -= 1
        start, h = intervals[count, START], intervals[count, LENGTH] / CELLS
        if h < _MIN_CELL or count + CELLS > MAX_INTERVALS:
            break
        theta = start + h * ramp(0.0)
        psi = turn(theta * (1 / TAU))
        ym, mm = evaluate(polys.ym, polys.mm, polys.degree, psi)
        values = score(ym.value, mm.value, polys.positive)
        if bits(values > best):
            best, best_theta = best_of(values, theta)
            level = max(level, best + TOLERANCE)

        levels = splat(level)
        error = _q_error(polys, limits, levels)
        a = _node(levels, error, ym.value, ym.slope, mm.value, mm.slope)
        b = Node(successor(a.q), successor(a.slope), successor(a.ym), successor(a.mm))
        cells = _in_doubt(polys, limits, levels, a, b, h)
        count = push_cells(intervals, count, start, h, cells)
    return Verdict(best, best_theta, proved=False)
