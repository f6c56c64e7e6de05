"""The evidence for a signal whose phase lasts for only a few cycles.

No one path of the phase then holds much of the evidence. A damped oscillator sums over all
of them, and is one more noise for the fitter. It competes with oscillators that are too
damped to ring.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._data.parsing import Floats
from .._model import nulls
from .._model.fitting.fitter import APERIODIC, Fitter, Starts
from .._model.hypotheses import Hypotheses
from .._model.noise import Noises

# What is faster than these bins would decide the fit, and says nothing of a peak.
_BINS_PER_CYCLE, _LEAST_BINS = 10, 20
_MOST_CYCLES = 400
_NEARBY, _WIDEST_STEP = np.arange(-5, 6), 0.08  # in the logarithm of the frequency
_FAR = np.geomspace(0.15, 2.5, 12)  # multiples of the frequency, for the null model
_TREND_WAVES, _TREND_SHARE = 8, 0.2  # the most, and their highest share of the frequency
_HARMONIC_WAVES = 30  # the most, for the changes of the harmonic
_TINY = 1e-3  # the prior of each oscillator in the fit, which is replaced afterwards


class Oscillation(NamedTuple):
    frequency: float
    spread: float  # of its logarithm
    amplitude: float  # from peak to peak
    log_odds: float  # for a prior density of 1 in the logs of the frequency and amplitude


def oscillation(space: Hypotheses, frequency: float) -> Oscillation | None:
    """Near a frequency, against an aperiodic star. None if its cycles are too many."""
    assume, star = space.assume, space.star.averaged(1 / (_BINS_PER_CYCLE * frequency))
    (place, covered), changes = star.without_gaps, assume.changes
    if (cycles := frequency * covered) > _MOST_CYCLES or star.size < _LEAST_BINS:
        return None
    space = dataclasses.replace(space, star=star, noises=Noises.of(star, assume))
    quality = np.array(changes.qualities)[:, None]
    step = np.minimum(np.maximum(0.25 / quality, 0.6 / cycles), _WIDEST_STEP)
    ringing = frequency * np.exp(step * _NEARBY)
    periodic = np.reshape(np.broadcast_arrays(ringing, quality), (2, -1))
    damped = np.reshape(np.meshgrid(frequency * _FAR, changes.aperiodic_qualities), (2, -1))

    k = np.arange(1, min(_TREND_WAVES, int(2 * _TREND_SHARE * cycles)) + 1)
    trend = np.cos(np.pi * np.outer(place, k)) / k
    plain, rings = _evidences(space, trend, np.hstack([damped, periodic]))
    # Half of aperiodic stars are as every fit has them, and half are damped oscillators.
    null = np.logaddexp(
        plain, logsumexp(rings[: damped.shape[1]]) - np.log(damped.shape[1])
    )
    # Half of irregular stars have a harmonic that changes by itself, as spots do.
    k = np.arange(min(_HARMONIC_WAVES, int(0.7 * cycles) + 1))
    envelopes = (
        np.cos(np.pi * np.outer(place, k)) / np.hypot(1, 4 * k / cycles) / len(k) ** 0.5
    )
    harmonic = envelopes * np.exp(4j * np.pi * frequency * star.points.t)[:, None]
    rings = np.logaddexp(
        rings[damped.shape[1] :], _evidences(space, harmonic.view(float), periodic)[1]
    )
    rings = rings.reshape(ringing.shape) + np.log(step / (2 * len(quality)))
    faint = np.log(changes.faintly_ringing * len(quality) / np.log(_FAR[-1] / _FAR[0]))
    null = np.logaddexp(null, logsumexp(rings[0]) + faint)
    weight = np.exp(rings - rings.max())
    mean = np.average(np.log(ringing), weights=weight)
    spread = np.average((np.log(ringing) - mean) ** 2 + step**2 / 12, weights=weight)
    # The fit's prior on the size is the aperiodic star's, which is taken out.
    size, width = float(star.points.y.std()), assume.nulls.width
    z = np.log(size / nulls.scatter(star, assume.nulls)) / width
    odds = logsumexp(rings) - null + np.log(8 * width * np.cosh(z / 2) ** 2)
    return Oscillation(np.exp(mean), np.sqrt(spread), np.sqrt(8) * size, odds)


def _evidences(
    space: Hypotheses, waves: Floats, oscillators: Floats
) -> tuple[float, Floats]:
    """The logs of those of the usual noises together, and of each frequency and quality."""
    points, assume, count = space.star.points, space.assume, oscillators.shape[1]
    space = dataclasses.replace(
        space,
        noises=space.noises.with_oscillators(points.t, *oscillators),
        trend=waves,
        assume=assume._replace(noise=assume.noise._replace(smooth_share=_TINY)),
    )
    mode, work = Fitter(space).one(Starts.plain([len(space.ranges) + APERIODIC]), points)
    each = logsumexp(work.noise, axis=1)
    each += mode.log_evidence[0] - logsumexp(each)
    each[len(assume.noise.time_scales) :] += np.log(assume.noise.smooth_share / _TINY)
    return logsumexp(each[:-count]), each[-count:] - np.log(assume.noise.smooth_share)
