"""Climb from each starting point to its peak, and integrate there."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._data.parsing import Floats
from ..._engine.simd.jit import entry, inline, kernel
from ..._engine.simd.references import by_reference
from ..eclipses import N_PARAMETERS, SECOND, WIDTH
from ..noise import Noises
from ..shapes import FitTables
from ..star import Points
from . import changing, eclipsing, shaped
from .kalman import Noise, NoisePrior, adopt, marginalize_noise, whiten
from .linear import solve, variance_of
from .outliers import marginalize_outliers, mark_gross, mark_likely
from .shaped import Place
from .variances import (
    guess_sources,
    loosen,
    loosen_blocks,
    marginalize_blocks,
    marginalize_sources,
    marginalize_variance,
)
from .workspace import AMPLITUDE, DATA, FREQUENCY, MEANS, PHASE, Workspace

_MOST_TEMPLATE_STEPS, _MOST_STEPS = 10, 22
_MANY_POINTS = 1000  # Their outliers can take more steps to settle.
_SETTLED = 0.3  # the change in the log evidence that is still to come
# Its last change, and more for each source, whose own factor settles alike in every fit.
_STILL, _CREEP = 0.5, 0.005
_PATIENCE = 3  # steps that may each gain as much as the last
_FEW_OUTLIERS = 10
_SLACK = 4.0  # by which the log evidence moves, before all the noises are weighed again
_FIRST_MISFIT = 0.25  # of an eclipse's depth: a box is that far from its profile


@by_reference
class Priors(NamedTuple):
    """By hypothesis: each template, each null, and then eclipses and pulses."""

    shape: NDArray[np.intp]  # its row in the tables and in the colours
    role: NDArray[np.intp]
    sign: Floats  # 1 for eclipses, -1 for pulses, and otherwise 0
    scatter_share: Floats  # The typical scatter is this times the amplitude,
    scatter: Floats  # plus this.
    scatter_width: Floats
    shares: Floats  # [hypothesis, its own or the aperiodic star's noise, time scale]
    aperiodic: tuple[float, float]  # that star's typical scatter, and its width
    drift: Floats  # [shape]: the spread of a slow change of phase, in cycles
    jitter: Floats  # [shape]: the share of the scatter that goes as the slope
    jitter_spread: float
    jitter_reach: float
    lag: float
    mean: Floats  # [shape, band]
    mean_precision: Floats
    log_volume: Floats
    levels: Floats  # [group]: what was taken from its points
    source_degrees: float  # or 0 if the sources share one factor on their errors
    pinned: bool  # whether the frequency stays where it starts
    shape_degrees: float  # of the Student prior on the variations
    eclipses: eclipsing.Freedom


@by_reference
class Maxima(NamedTuple):
    """Starting points, which `climb` replaces with the peaks.

    The evidence is for an amplitude whose mean and width are `guess`, and for a frequency
    whose prior density is the baseline.
    """

    hypothesis: NDArray[np.intp]
    frequency: Floats
    phase: Floats
    amplitude: Floats
    guess: Floats
    own: Floats  # [mode, parameter]: of eclipses
    own_prior: Floats  # [mode, mean or spread, parameter]
    own_error: Floats  # For the second depth, it is that of the ratio of the depths.
    log_evidence: Floats
    frequency_error: Floats
    amplitude_error: Floats
    wander: Floats  # the extra scatter, if it lasts for a good part of a cycle
    scatter: Floats  # the extra scatter
    time_scale: Floats
    means: Floats  # [mode, band], less the prior's
    covariance: Floats  # [mode, band, band]


@entry
def climb(
    points: Points,
    view: Points,
    noises: Noises,
    tables: FitTables,
    priors: Priors,
    modes: Maxima,
    floor: float,
    work: Workspace,
) -> None:
    """The first step fits the `view`, in which the starting points were found.

    A fit is given up once it has no hope of a log evidence as high as `floor`. If that is
    NaN, the fit is wanted for its arrays, so it gets more steps, and its mode is the last.
    """
    for m in range(len(modes.hypothesis)):
        _climb_one(points, view, noises, tables, priors, modes, m, floor, work)


@entry
def fill(
    points: Points, tables: FitTables, priors: Priors, modes: Maxima, work: Workspace
) -> None:
    """The design of the first mode, at any points. It is that of `work.solution`."""
    amplitude = modes.amplitude[0] if priors.sign[modes.hypothesis[0]] else work.scale[0]
    at = Place(modes.frequency[0], modes.phase[0], amplitude, modes.guess[0])
    _linearize(points, tables, priors, modes, 0, at, 0.0, work)


@kernel
def _climb_one(
    points: Points,
    view: Points,
    noises: Noises,
    tables: FitTables,
    priors: Priors,
    modes: Maxima,
    m: int,
    floor: float,
    work: Workspace,
) -> None:
    h, baseline = modes.hypothesis[m], points.t[-1] - points.t[0]
    j, has_dips = priors.shape[h], priors.sign[h] != 0
    at = Place(modes.frequency[m], modes.phase[m], modes.amplitude[m], modes.guess[m])
    constant = _set_priors(work, at.guess, baseline, priors) - priors.log_volume[j]
    loose, degrees, most = work.variations, priors.shape_degrees, math.inf
    noise, walk, looseness, evidence = Noise(0, 0, 1.0), 0.0, 1.0, -math.inf
    misfit, caution, jitter = _FIRST_MISFIT * has_dips, 1.0, priors.jitter[j]
    if has_dips:
        loose, degrees = eclipsing.first_harmonic(work), priors.eclipses.degrees
        most = priors.eclipses.most_looseness
        looseness = 0.1 * most
    for k in range(N_PARAMETERS):
        work.own[k] = modes.own[m, k]
    modes.log_evidence[m] = evidence
    for b in range(len(work.looseness)):
        work.looseness[b] = work.blocks_of[b, 4]
    work.source_factor[:] = 1.0
    is_final, is_changing = math.isnan(floor), work.swells > work.delays
    is_shaped = h < len(priors.mean) - 1
    slack = _SLACK if is_shaped or has_dips else 0.0  # Callers read every noise of a null.
    still = _STILL + _CREEP * len(work.source_factor)
    is_short = is_shaped and not (is_final or is_changing)
    is_short &= len(points.t) < _MANY_POINTS
    for count in range(_MOST_TEMPLATE_STEPS if is_short else _MOST_STEPS):
        _linearize(points if count else view, tables, priors, modes, m, at, jitter, work)
        work.scale[0] = at.amplitude
        for i in range(len(points.t)):
            work.misfit[i] = misfit**2 * work.depth[i]
            work.stated[i] = points.variance[i] * work.source_factor[points.group[i]]
        walk = adopt(noises, work, noise) if count else _soften(view, priors.role[h], work)
        cost = loosen(work, loose, work.columns, looseness) + loosen_blocks(work)
        cost += whiten(noises, work, noise.time_scale, walk)
        chi2, decided = solve(work, priors.mean_precision[j])
        if has_dips:
            moved, unproved = eclipsing.step(
                work, at, modes.own_prior[m], baseline, caution
            )
        else:
            moved, unproved = shaped.step(work, at, baseline, tables.sharpness[j], caution)
        if is_changing:
            longest = shaped.LONGEST_STEP / tables.sharpness[j]
            if has_dips:
                longest = eclipsing.LONGEST_STEP * math.exp(work.own[WIDTH])
            unproved += changing.step(work, longest, caution)
        prior = 1.0, degrees, most
        shapes, looseness = marginalize_variance(
            work, loose, work.columns, looseness, prior
        )
        shapes += marginalize_blocks(work)
        at, noise_priors = moved, _noise_priors(priors, h, moved.amplitude)
        if count == 0:
            if priors.source_degrees:
                guess_sources(work, points.group)
            mark_gross(work, decided)
            for i in range(len(points.t)):
                work.residual[i] += points.y[i] - view.y[i]
            noise = marginalize_noise(noises, work, noise, decided, noise_priors, 0.0)[2]
            walk = adopt(noises, work, noise)
            jitter /= 1 + walk / (priors.jitter_reach * at.amplitude) ** 2
            continue
        outliers, misplaced = marginalize_outliers(noises, work, noise.time_scale, decided)
        if priors.jitter[j]:
            # A signal that is lost in the scatter does not cause it.
            usual = priors.jitter[j] / (
                1 + walk / (priors.jitter_reach * at.amplitude) ** 2
            )
            weight, jitter = shaped.marginalize_jitter(
                work, jitter, usual, priors.jitter_spread
            )
            shapes += weight
        if priors.source_degrees:
            shapes += marginalize_sources(
                work, points.group, noise.factor, priors.source_degrees
            )
        others, gain, noise = marginalize_noise(
            noises, work, noise, decided, noise_priors, slack
        )
        unproved += max(gain - _SETTLED, 0.0)
        last, evidence = (
            evidence,
            constant - 0.5 * (cost + chi2) + outliers + others + shapes,
        )
        settled = not misplaced and unproved < _SETTLED and abs(evidence - last) < still
        if settled or is_final or evidence - unproved > modes.log_evidence[m]:
            modes.log_evidence[m] = evidence - unproved
            _record(work, modes, m, at, noises.time_scales[noise.time_scale], walk)
        hope = evidence + unproved + _PATIENCE * (1 + has_dips) * abs(evidence - last)
        # A change hides among the outliers until it has grown.
        is_young = count <= 1 + 2 * has_dips or (is_changing and misplaced > _FEW_OUTLIERS)
        if settled or (hope < floor and not is_young):
            break
        if has_dips:
            misfit = eclipsing.next_misfit(work, misfit, priors.eclipses.misfit)
        if evidence < last:  # Full steps can circle a peak for ever.
            caution = max(0.6 * caution, 0.2)
        if misplaced:
            mark_likely(work, count > 2 + 4 * has_dips)
            noise = marginalize_noise(
                noises, work, noise, decided, noise_priors, math.inf if slack else 0.0
            )[2]


@kernel
def _linearize(
    points: Points,
    tables: FitTables,
    priors: Priors,
    modes: Maxima,
    m: int,
    at: Place,
    jitter: float,
    work: Workspace,
) -> None:
    h = modes.hypothesis[m]
    j, means = priors.shape[h], priors.mean[priors.shape[h]]
    for i in range(len(points.t)):
        band, group, row = (
            np.uintp(points.band[i]),
            np.uintp(points.group[i]),
            work.design[i],
        )
        row[DATA] = points.y[i] + priors.levels[group] - means[band]
        row[np.uintp(MEANS) + band] = row[np.uintp(MEANS) + group] = 1.0
        work.gain[i], work.depth[i] = points.gain[i], 0.0
    if priors.sign[h]:
        prior = modes.own_prior[m]
        eclipsing.linearize(points, priors.sign[h], at, prior, priors.eclipses, work)
    else:
        # A phase that is free to change holds any drift itself.
        drift = priors.drift[j] if work.swells == work.delays else 0.0
        free = shaped.Freedom(drift, jitter, priors.lag)
        shaped.linearize(points, tables, j, at, free, work)
    if work.gains > work.trend:
        changing.linearize(work)


@inline
def _soften(view: Points, role: int, work: Workspace) -> float:
    """Set the noise of a first fit, which is white and lets no one point dominate."""
    for i in range(len(view.t)):
        work.variance[i] = view.soft_variance[role, i] + work.misfit[i]
    return 0.0


@inline
def _noise_priors(
    priors: Priors, h: int, amplitude: float
) -> tuple[NoisePrior, NoisePrior]:
    typical = priors.scatter_share[h] * amplitude + priors.scatter[h]
    return (
        NoisePrior(typical, priors.scatter_width[h], priors.shares[h, 0]),
        NoisePrior(priors.aperiodic[0], priors.aperiodic[1], priors.shares[h, 1]),
    )


@inline
def _set_priors(work: Workspace, guess: float, baseline: float, priors: Priors) -> float:
    """Return the constant in the log evidence, but for that of the bands' means."""
    for k in range(work.solution.shape[1]):
        work.precision[0, k] = 0.0 if k == DATA or MEANS <= k < work.levels else 1.0
        work.solution[0, k] = 0.0
    work.precision[0, AMPLITUDE] = guess**-2
    # Gaussians with the height and area of flat priors, one cycle and 1 / baseline wide.
    work.precision[0, PHASE] = 2 * math.pi
    span = baseline * (1e10 if priors.pinned else 1.0)
    work.precision[0, FREQUENCY] = 2 * math.pi * span**2
    work.factor[:], work.noise[:] = 1.0, 0.0
    volume = math.log(2 * math.pi * span / guess)
    return volume - len(work.gain) / 2 * math.log(2 * math.pi)


@inline
def _record(
    work: Workspace, modes: Maxima, m: int, at: Place, time_scale: float, walk: float
) -> None:
    modes.scatter[m], modes.time_scale[m] = math.sqrt(walk), time_scale
    modes.wander[m] = math.sqrt(walk) if time_scale * at.frequency > 0.05 else 0.0
    modes.frequency[m], modes.phase[m] = at.frequency, at.phase
    modes.amplitude[m] = at.guess + work.solution[0, AMPLITUDE]
    modes.frequency_error[m] = math.sqrt(variance_of(work, FREQUENCY))
    modes.amplitude_error[m] = math.sqrt(variance_of(work, AMPLITUDE))
    for a in range(modes.means.shape[1]):
        modes.means[m, a] = work.solution[0, MEANS + a]
        for b in range(modes.means.shape[1]):
            modes.covariance[m, a, b] = -work.matrix[MEANS + a, MEANS + b]
    for k in range(N_PARAMETERS):
        spread = modes.own_prior[m, 1, k]
        modes.own[m, k] = work.own[k]
        modes.own_error[m, k] = spread * math.sqrt(variance_of(work, work.variations + k))
    ratio, second = work.own[SECOND] / at.amplitude, work.variations + SECOND
    variance = modes.own_error[m, SECOND] ** 2 + (ratio * modes.amplitude_error[m]) ** 2
    variance += 2 * ratio * modes.own_prior[m, 1, SECOND] * work.matrix[AMPLITUDE, second]
    modes.own_error[m, SECOND] = math.sqrt(max(variance, 1e-18)) / at.amplitude
