"""A signal with a template's shape, which may vary."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._engine.simd.jit import inline, kernel
from ..._engine.simd.lanes import WIDTH, Lanes, load, ramp, rows, splat, total, where, widen
from ..assumptions import Noise
from ..shapes import KNOTS, FitTables
from ..star import Points
from .linear import variance_of
from .workspace import AMPLITUDE, DATA, DRIFT, FREQUENCY, PHASE, Workspace

_MOST_JITTER = Noise().most_jitter
LONGEST_STEP = 0.15  # cycles, for a sinusoid


class Place(NamedTuple):
    """Where a fit is linearized. The amplitude's prior has the mean and width `guess`."""

    frequency: float
    phase: float
    amplitude: float
    guess: float


class Freedom(NamedTuple):
    """See `assumptions`."""

    drift: float  # in cycles
    jitter: float
    lag: float


@kernel
def linearize(
    points: Points, tables: FitTables, j: int, at: Place, free: Freedom, work: Workspace
) -> None:
    """Fill in the signal's columns. Phase and frequency move the last solution's shape."""
    solution, curve, variations = work.solution[0], tables.curve[j], tables.variations[j]
    sizes, widths = tables.rms[j], tables.gain_width[j]
    bend, lag = 6 / (points.t[-1] - points.t[0]) ** 2, free.lag / tables.sharpness[j]
    usual = 2 * math.pi * tables.sharpness[j] / KNOTS
    # Unsigned indices need no test for a count from the end.
    gains, lags = np.uintp(work.gains), np.uintp(work.lags)
    for i in range(len(points.t)):
        t, band, row, swell = (
            points.t[i],
            np.uintp(points.band[i]),
            work.design[i],
            work.swell[i],
        )
        cycles = at.frequency * t - at.phase - work.delay[i]
        position = (cycles - np.floor(cycles)) * KNOTS
        knot = np.uintp(min(position, KNOTS - 1.0) if position > 0 else 0.0)
        beyond, following = position - knot, knot + np.uintp(1)
        rise = curve[band, following] - curve[band, knot]
        shape, size = curve[band, knot] + rise * beyond, at.amplitude * sizes[band]
        changed, varied = _vary(
            variations[knot], variations[following], beyond, size * swell, work, i
        )
        gain = at.amplitude
        if work.lags > work.gains:
            width = at.amplitude * widths[band]
            row[gains + band] = width * shape * swell
            gain += width * solution[gains + band]
        slope = KNOTS * swell * (gain * rise + size * total(varied))
        if work.gains > work.swells:
            work.signal[i] = gain * shape + size * total(changed)
        row[AMPLITUDE] = shape * swell
        row[DATA] -= at.guess * shape * swell
        row[PHASE], row[FREQUENCY] = -slope, slope * t
        row[DRIFT] = slope * free.drift * (bend * t * t - 0.5)
        if work.variations > work.lags:
            # The last solution's own slope would make its high harmonics grow at each step.
            row[lags + band] = KNOTS * at.amplitude * swell * rise * lag * widths[band]
        work.steep[i] = rise / (usual * sizes[band] + 1e-30)
    for i in range(len(points.t)):
        steep = work.steep[i] ** 2 - 1
        work.gain[i] *= math.sqrt(1 + free.jitter * steep)
        work.steep[i] = 0.5 * steep / (1 + free.jitter * steep)


@inline
def _vary(
    before: NDArray[np.float32],
    after: NDArray[np.float32],
    beyond: float,
    size: float,
    work: Workspace,
    i: int,
) -> tuple[Lanes, Lanes]:
    """Fill in the variations between two knots, times `size`.

    Return the terms of the last solution's, and of its rise from knot to knot.
    """
    changed, varied, count = splat(0.0), splat(0.0), len(before)
    for start in range(0, count, WIDTH):
        first = min(start, count - WIDTH)  # The last block overlaps the one before.
        change = load(after, first) - load(before, first)
        value, column = (
            widen(load(before, first) + change * beyond),
            np.uintp(work.variations + first),
        )
        rows(work.design[i : i + 1, column : column + np.uintp(WIDTH)])[0] = value * size
        weight = rows(work.solution[:, column : column + np.uintp(WIDTH)])[0]
        if first < start:
            weight = where(ramp(first) >= start, weight, 0.0)
        changed, varied = changed + value * weight, varied + widen(change) * weight
    return changed, varied


@inline
def marginalize_jitter(
    work: Workspace, used: float, usual: float, spread: float
) -> tuple[float, float]:
    """Integrate over the share of the scatter that goes as the slope, by Fisher's scoring.

    Return the log of the prior's weight, and the next share.
    """
    score, information = (usual - used) / spread**2, 1 / spread**2
    for i in range(len(work.steep)):
        own = work.residual[i] + work.variance[i] * work.pull[i]
        share = 1 - work.variance[i] * work.sureness[i]
        score -= work.steep[i] * (work.pull[i] * own + share)
        information += 2 * (work.steep[i] * share) ** 2
    weight = -0.5 * (((used - usual) / spread) ** 2 + math.log(information * spread**2))
    return weight, min(max(used + score / information, 0.0), _MOST_JITTER)


@inline
def step(
    work: Workspace, at: Place, baseline: float, sharpness: float, caution: float
) -> tuple[Place, float]:
    """Move towards the solution. What a long step seems to gain is not yet shown."""
    amplitude = max(at.guess + work.solution[0, AMPLITUDE], 0.05 * at.guess)
    turn, shift = work.solution[0, PHASE], work.solution[0, FREQUENCY]
    length = (abs(turn) + abs(shift) * baseline / 2) * sharpness
    damping = caution * min(1.0, LONGEST_STEP / (length + 1e-30))
    promise = turn**2 / variance_of(work, PHASE) + shift**2 / variance_of(work, FREQUENCY)
    unproved = 0.5 * promise * min(1.0, (length / LONGEST_STEP) ** 2)
    frequency, phase = at.frequency + damping * shift, at.phase + damping * turn
    return Place(frequency, phase, amplitude, at.guess), unproved
