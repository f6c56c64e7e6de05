"""Climb from each starting point to its peak, and integrate there."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._data.parsing import Floats
from ..._engine.simd.jit import entry, inline, kernel
from ..model.noise import Noises
from ..model.shapes import FitTables
from ..model.star import Points
from . import shaped
from .linear import solve, variance_of
from .noise import Noise, NoisePrior, adopt, log_student, weigh_noise, whiten
from .outliers import mark_gross, mark_likely, weigh_outliers
from .shaped import Freedom, Place
from .workspace import AMPLITUDE, DATA, FREQUENCY, MEANS, PHASE, Workspace

_MOST_STEPS = 9
_SETTLED = 0.3  # the change in the log evidence that is still to come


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
    lag: float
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
    points: Points,
    noises: Noises,
    tables: FitTables,
    priors: Priors,
    modes: Modes,
    work: Workspace,
) -> None:
    for m in range(len(modes.hypothesis)):
        _climb_one(points, noises, tables, priors, modes, m, work)


@kernel
def _climb_one(
    points: Points,
    noises: Noises,
    tables: FitTables,
    priors: Priors,
    modes: Modes,
    m: int,
    work: Workspace,
) -> None:
    h, baseline = modes.hypothesis[m], points.t[-1] - points.t[0]
    j = priors.shape[h]
    at = Place(modes.frequency[m], modes.phase[m], modes.amplitude[m], modes.amplitude[m])
    free = Freedom(priors.drift[j], priors.jitter[j], priors.lag)
    constant = _set_priors(work, at.guess, baseline) - priors.log_volume[j]
    noise, walk, looseness, evidence = Noise(0, 0, 1.0), 0.0, 1.0, -math.inf
    modes.log_evidence[m] = evidence
    for i in range(len(points.t)):
        work.variance[i] = points.soft_variance[priors.role[h], i]
    for count in range(_MOST_STEPS):
        _set_levels(points, priors.mean[j], work)
        shaped.linearize(points, tables, j, at, free, work)
        cost = _loosen(work, looseness) + whiten(noises, work, noise.time_scale, walk)
        misfit, decided = solve(work, priors.mean_precision[j])
        at, unproved = shaped.step(work, at, baseline, tables.sharpness[j])
        shapes, looseness = _weigh_looseness(work, looseness, priors.shape_degrees)

        typical = priors.scatter_share[h] * at.amplitude + priors.scatter[h]
        prior = NoisePrior(typical, priors.scatter_width[h], priors.time_scales[h])
        if count == 0:
            mark_gross(points, work, decided)
            noise = weigh_noise(points, noises, work, noise, decided, prior)[2]
        else:
            outliers, misplaced = weigh_outliers(noises, work, noise.time_scale, decided)
            others, gain, noise = weigh_noise(points, noises, work, noise, decided, prior)
            unproved += max(gain - _SETTLED, 0.0)
            last = evidence
            evidence = constant - 0.5 * (cost + misfit) + outliers + others + shapes
            settled = not misplaced and unproved < _SETTLED and abs(evidence - last) < 0.5
            if settled or evidence - unproved > modes.log_evidence[m]:
                slow = noises.time_scales[noise.time_scale] * at.frequency > 0.05
                _record(work, modes, m, at, evidence - unproved, walk if slow else 0.0)
            if settled:
                break
            if misplaced:
                mark_likely(work, count > 2)
                noise = weigh_noise(points, noises, work, noise, decided, prior)[2]
        walk = adopt(points, noises, work, noise)


@inline
def _set_levels(points: Points, means: Floats, work: Workspace) -> None:
    """Fill in the columns that are the same for every signal."""
    for i in range(len(points.t)):
        work.design[i, DATA] = points.y[i] - means[points.band[i]]
        work.design[i, MEANS + points.band[i]] = 1.0
        work.gain[i] = points.gain[i]


@inline
def _set_priors(work: Workspace, guess: float, baseline: float) -> float:
    """Return the constant in the log evidence, but for that of the bands' means."""
    for k in range(work.solution.shape[1]):
        work.precision[0, k] = 0.0 if k == DATA or MEANS <= k < work.gains else 1.0
        work.solution[0, k] = 0.0
    work.precision[0, AMPLITUDE] = guess**-2
    # Gaussians with the height and area of flat priors, one cycle and 1 / baseline wide.
    work.precision[0, PHASE] = 2 * math.pi
    work.precision[0, FREQUENCY] = 2 * math.pi * baseline**2
    volume = math.log(2 * math.pi * baseline / guess)
    return volume - len(work.gain) / 2 * math.log(2 * math.pi)


@inline
def _loosen(work: Workspace, looseness: float) -> float:
    """Multiply the variations' variances. Return the log of their determinant."""
    for k in range(work.variations, work.columns):
        work.precision[0, k] = 1 / looseness
    return (work.columns - work.variations) * math.log(looseness)


@inline
def _weigh_looseness(work: Workspace, used: float, degrees: float) -> tuple[float, float]:
    """Integrate over a factor on the variations' variances, as over that on the errors.

    Return the log of the evidence relative to that of `used`, and the best factor.
    """
    size = decided = 0.0
    for k in range(work.variations, work.columns):
        size += work.solution[0, k] ** 2
        decided += 1 - variance_of(work, k) / used
    mixed = log_student(size, decided, degrees, 1.0)
    at_used = -0.5 * (decided * math.log(used) + size / used)
    return mixed - at_used, (degrees + size) / (degrees + decided)


@inline
def _record(
    work: Workspace, modes: Modes, m: int, at: Place, evidence: float, wander: float
) -> None:
    modes.log_evidence[m], modes.wander[m] = evidence, math.sqrt(wander)
    modes.frequency[m], modes.phase[m] = at.frequency, at.phase
    modes.amplitude[m] = at.guess + work.solution[0, AMPLITUDE]
    modes.frequency_error[m] = math.sqrt(variance_of(work, FREQUENCY))
    modes.amplitude_error[m] = math.sqrt(variance_of(work, AMPLITUDE))
    for a in range(modes.means.shape[1]):
        modes.means[m, a] = work.solution[0, MEANS + a]
        for b in range(modes.means.shape[1]):
            modes.covariance[m, a, b] = -work.matrix[MEANS + a, MEANS + b]
