"""Climb from each starting point to its peak, and integrate there."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._data.parsing import Floats
from ...._engine.simd.jit import entry, inline, kernel
from ...._engine.simd.lanes import WIDTH, load, rows, splat, total, widen
from ..shapes import KNOTS, FitTables
from ..star import TIME_SCALES, Points
from .linear import item, set_item, solve, whiten
from .noise import Noise, log_student, weigh_noise
from .outliers import mark_gross, mark_likely, weigh_outliers
from .workspace import AMPLITUDE, DATA, DRIFT, FREQUENCY, MEANS, PHASE, Workspace

_MOST_STEPS = 9
_SETTLED = 0.3  # the change in the log evidence that is still to come
_LONGEST_STEP = 0.15  # cycles, for a sinusoid
# A pulsating star peaks later in red light. This is the spread of a band's lag, in cycles
# of a sinusoid, over that of its gain.
_LAG = 0.15


class Priors(NamedTuple):
    """By hypothesis: each template, and then each rival."""

    shape: NDArray[np.intp]  # its row in the tables and in the colours
    role: NDArray[np.intp]
    scatter_share: Floats  # The typical scatter is this times the amplitude,
    scatter: Floats  # plus this.
    scatter_width: Floats
    time_scales: Floats  # [hypothesis, time scale]: the log of its share
    drift: Floats  # [shape]: the spread of a slow change of phase, in cycles
    jitter: Floats  # [shape]: the share of the scatter that goes as the slope
    mean: Floats  # [shape, band]
    mean_precision: Floats
    log_volume: Floats
    shape_degrees: float  # of the Student prior on the variations


class Modes(NamedTuple):
    """Starting points, which `climb` replaces with the peaks.

    The evidence is for an amplitude whose mean and width are the starting one, and for
    a frequency whose prior density is the baseline.
    """

    hypothesis: NDArray[np.intp]
    frequency: Floats
    phase: Floats
    amplitude: Floats
    log_evidence: Floats
    frequency_error: Floats
    amplitude_error: Floats
    wander: Floats  # the extra scatter, if it lasts for a good part of a cycle
    means: Floats  # [mode, band], less the prior's
    covariance: Floats  # [mode, band, band]


@entry
def climb(
    points: Points, tables: FitTables, priors: Priors, modes: Modes, work: Workspace
) -> None:
    for m in range(len(modes.hypothesis)):
        _climb_one(points, tables, priors, modes, m, work)


@kernel
def _climb_one(
    points: Points, tables: FitTables, priors: Priors, modes: Modes, m: int, work: Workspace
) -> None:
    h, guess, n = modes.hypothesis[m], modes.amplitude[m], len(points.t)
    j, baseline = priors.shape[h], points.t[-1] - points.t[0]
    frequency, phase, amplitude = modes.frequency[m], modes.phase[m], guess
    constant = (
        _set_priors(work, tables.rms.shape[1], guess, baseline) - priors.log_volume[j]
    )
    constant -= n / 2 * math.log(2 * math.pi)
    noise, walk, evidence = Noise(0, 0, 1.0), 0.0, -math.inf
    modes.log_evidence[m], looseness = evidence, 1.0
    for i in range(n):
        work.variance[i] = points.soft_variance[priors.role[h], i]
    for step in range(_MOST_STEPS):
        rows(work.precision)[0] = splat(1 / looseness)
        _linearize(points, tables, priors, j, frequency, phase, amplitude, guess, work)
        cost = whiten(points, work, noise.time_scale, walk) + WIDTH * math.log(looseness)
        misfit, decided = solve(points, work, priors.mean_precision[j])
        amplitude = max(guess + item(work.solution, 0, AMPLITUDE), 0.05 * guess)
        turn, shift = item(work.solution, 0, PHASE), item(work.solution, 0, FREQUENCY)
        length = (abs(turn) + abs(shift) * baseline / 2) * tables.sharpness[j]
        damping = min(1.0, _LONGEST_STEP / (length + 1e-30))
        phase, frequency = phase + damping * turn, frequency + damping * shift
        # What a long step seems to gain is not yet shown.
        promise = turn**2 / _variance(work, PHASE) + shift**2 / _variance(work, FREQUENCY)
        unproved = 0.5 * promise * min(1.0, (length / _LONGEST_STEP) ** 2)

        shapes, looseness = _weigh_looseness(work, looseness, priors.shape_degrees)
        typical = priors.scatter_share[h] * amplitude + priors.scatter[h]
        prior = typical, priors.scatter_width[h], priors.time_scales[h]
        if step == 0:
            mark_gross(points, work, decided)
            noise = weigh_noise(points, work, noise, decided, *prior)[2]
        else:
            outliers, misplaced = weigh_outliers(points, work, noise.time_scale, decided)
            others, gain, noise = weigh_noise(points, work, noise, decided, *prior)
            unproved += max(gain - _SETTLED, 0.0)
            last, evidence = (
                evidence,
                constant - 0.5 * (cost + misfit) + outliers + others + shapes,
            )
            settled = not misplaced and unproved < _SETTLED and abs(evidence - last) < 0.5
            if settled or evidence - unproved > modes.log_evidence[m]:
                modes.log_evidence[m] = evidence - unproved
                slow = TIME_SCALES[noise.time_scale] * frequency > 0.05
                modes.wander[m] = math.sqrt(walk) if slow else 0.0
                _record(work, modes, m, frequency, phase, guess)
            if settled:
                break
            if misplaced:
                mark_likely(work, step > 2)
                noise = weigh_noise(points, work, noise, decided, *prior)[2]
        walk = noise.factor * points.scatters[noise.lane] ** 2
        for i in range(n):
            work.variance[i] = noise.factor * points.variance[i]
            work.variance[i] += points.outlier_variance if work.outlier[i] else 0.0


@inline
def _record(
    work: Workspace, modes: Modes, m: int, frequency: float, phase: float, guess: float
) -> None:
    modes.frequency[m], modes.phase[m] = frequency, phase
    modes.amplitude[m] = guess + item(work.solution, 0, AMPLITUDE)
    modes.frequency_error[m] = math.sqrt(_variance(work, FREQUENCY))
    modes.amplitude_error[m] = math.sqrt(_variance(work, AMPLITUDE))
    for a in range(modes.means.shape[1]):
        modes.means[m, a] = item(work.solution, 0, MEANS + a)
        for b in range(modes.means.shape[1]):
            modes.covariance[m, a, b] = -item(
                work.matrix, (MEANS + a) * work.blocks, MEANS + b
            )


@inline
def _weigh_looseness(work: Workspace, used: float, degrees: float) -> tuple[float, float]:
    """Integrate over a factor on the variations' variances, as over that on the errors.

    Return the log of the evidence relative to that of `used`, and the best factor.
    """
    size, decided = total(rows(work.solution)[0] * rows(work.solution)[0]), float(WIDTH)
    for k in range(WIDTH):
        decided -= _variance(work, k) / used
    mixed = log_student(size, decided, degrees, 1.0)
    at_used = -0.5 * (decided * math.log(used) + size / used)
    return mixed - at_used, (degrees + size) / (degrees + decided)


@inline
def _variance(work: Workspace, column: int) -> float:
    return -item(work.matrix, column * work.blocks, column)


@inline
def _set_priors(work: Workspace, n_bands: int, guess: float, baseline: float) -> float:
    """Return half the log determinant of the precisions, but for the bands' means."""
    for block in range(work.blocks):
        rows(work.precision)[block], rows(work.solution)[block] = splat(1.0), splat(0.0)
    for band in range(n_bands):
        set_item(work.precision, 0, MEANS + band, 0.0)
    set_item(work.precision, 0, DATA, 0.0)
    set_item(work.precision, 0, AMPLITUDE, guess**-2)
    # Gaussians with the height and area of flat priors, one cycle and 1 / baseline wide.
    set_item(work.precision, 0, PHASE, 2 * math.pi)
    set_item(work.precision, 0, FREQUENCY, 2 * math.pi * baseline**2)
    return math.log(2 * math.pi * baseline / guess)


@kernel
def _linearize(
    points: Points,
    tables: FitTables,
    priors: Priors,
    j: int,
    frequency: float,
    phase: float,
    amplitude: float,
    guess: float,
    work: Workspace,
) -> None:
    """Fill in the design. Phase and frequency move the shape of the last solution."""
    design, variation = rows(work.design), rows(work.solution)[0]
    n_bands, half = tables.rms.shape[1], (points.t[-1] - points.t[0]) / 2
    jitter = priors.jitter[j]
    for i in range(len(points.t)):
        band, row = points.band[i], i * work.blocks
        cycles = frequency * points.t[i] - phase
        position = (cycles - math.floor(cycles)) * KNOTS
        knot = min(int(position), KNOTS - 1)
        rise = tables.curve[j, band, knot + 1] - tables.curve[j, band, knot]
        shape = tables.curve[j, band, knot] + rise * (position - knot)
        start, size = (j * (KNOTS + 1) + knot) * WIDTH, amplitude * tables.rms[j, band]
        before = widen(load(tables.variations, start)) * size
        change = widen(load(tables.variations, start + WIDTH)) * size - before
        design[row] = before + change * (position - knot)
        gain = amplitude
        if n_bands > 1:
            column, width = MEANS + n_bands + band, amplitude * tables.gain_width[j, band]
            set_item(work.design, row, column, width * shape)
            gain += width * item(work.solution, 0, column)
        slope = KNOTS * (gain * rise + total(change * variation))
        set_item(work.design, row, DATA, points.y[i] - priors.mean[j, band] - guess * shape)
        set_item(work.design, row, AMPLITUDE, shape)
        set_item(work.design, row, PHASE, -slope)
        set_item(work.design, row, FREQUENCY, slope * points.t[i])
        bend = priors.drift[j] * (1.5 * (points.t[i] / half) ** 2 - 0.5)
        set_item(work.design, row, DRIFT, slope * bend)
        set_item(work.design, row, MEANS + band, 1.0)
        if work.columns == MEANS + 3 * n_bands:
            lag = _LAG * tables.gain_width[j, band] / tables.sharpness[j]
            set_item(work.design, row, MEANS + 2 * n_bands + band, slope * lag)
        steepness = (
            KNOTS * rise / (2 * math.pi * tables.sharpness[j] * tables.rms[j, band] + 1e-30)
        )
        work.gain[i] = points.gain[i] * math.sqrt(1 + jitter * (steepness**2 - 1))
