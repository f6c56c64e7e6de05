"""Find a wave whose phase wanders, and follow its phase.

Its peak in the spectrum is smeared. Adding up the power nearby restores it, and is the same
as adding up the spectra of short stretches. A Viterbi pass over phase and rate then follows
it (Suvorova et al. 2016).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.averages import median
from .._data.parsing import Floats
from .._data.phases import wrap
from .._engine.simd.jit import entry, inline
from .._engine.simd.lanes import WIDTH, maximum, rows, splat, where
from .._engine.sums.spectrum import amplitudes, local_maxima
from .._model.nulls import nightly
from .._model.star import DIPS, WAVES, Star

_OVERSAMPLING, _USUAL_FREQUENCIES, _MOST_FREQUENCIES = 2, 2**17, 2**22
_HOURLY = 24.0  # cycles a day
_STRETCHES = 8  # the width of the sum, in cycles over the baseline
_FLAT = 0.3  # cycles over `Star.resolved`, beyond which slow noise looks white
_SLOW = 0.1  # cycles a day
# The weights of that sum, and the cycles over the baseline up to which each is used.
_TRIANGLES = [(count, np.bartlett(n)[1:-1]) for count, n in [(None, 11), (18, 7), (10, 3)]]
_LEAST_CYCLES = 2.5
_ABOVE_NOISE, _RIVAL = 2.2, 0.4  # of the usual sum, and of the highest
_PHASES, _RATES, _TURN = 32, 12, 4  # a rate is in phases for each cell, and so is a turn
_USUAL_TURN = 1.6
_CELLS = (6, 96)
_SHARE = 0.6  # of the variance, for which a path is chosen
_ANGLES = 2 * np.pi * np.arange(_PHASES) / _PHASES
_LAGS = np.subtract.outer(np.arange(_PHASES), np.arange(_PHASES))
# Shapes with a variance of 1. The dip lasts about a sixth of the cycle.
_WAVE, _DIP = (
    (x - x.mean()) / x.std() for x in (np.cos(_ANGLES), np.exp(12 * np.cos(_ANGLES)))
)
_KNOTS, _SPARSE = 60, 0.4  # for counting cycles, and their least share of the usual points
_GAP, _MOST_GAPS = 0.035, 16  # the least share of the baseline
_PHASE_ERROR = 0.02  # cycles
_BENDS = 10.0 ** np.arange(-3, 6, 0.5)  # the variance of a path's curvature


class Track(NamedTuple):
    log_odds: float  # of a signal along the path, against white noise
    share: float  # of the variance that it explains
    frequency: float  # the mean one
    delay: Floats  # [point]: in cycles


def smeared_peaks(star: Star, low: float, high: float, count: int) -> Floats:
    """The frequencies about which the power is highest, best first."""
    t, y, *_ = points = star.points
    role = DIPS if star.role == DIPS else WAVES
    weight, covered = points.gain / points.soft_variance[role], star.without_gaps[1]
    pull = weight * (y - weight @ y / weight.sum())
    # Across a long gap the peaks split further, which the sum evens out.
    step = 1 / (_OVERSAMPLING * star.baseline)
    most = max(_USUAL_FREQUENCIES, min(int(_HOURLY / step), _MOST_FREQUENCIES))
    size = min(int((high + 2 * _STRETCHES / covered) / step), most)
    power = amplitudes(t, pull / abs(pull).max(), step, size) ** 2
    merged = max(int(1 / (covered * step)), 1)
    power = np.add.reduceat(power, np.arange(0, size, merged))
    # A slow peak is summed over less, because it spreads by only a share of its frequency.
    sums = [np.convolve(power[:count], x / x.sum(), "same") for count, x in _TRIANGLES]
    for narrower in sums[1:]:
        sums[0][: len(narrower) - 2] = narrower[:-2]
    power, step = sums[0], step * merged
    peaks = local_maxima(power, _ABOVE_NOISE * median(power[:: len(power) // 999 + 1]))
    f, margin = step * (peaks + 0.5 - 0.5 / merged), _STRETCHES / 2 / covered
    # Slow noise is steep, and from the ground it returns at every multiple of a day.
    slowness = np.minimum(f, abs(wrap(f, -0.5)) if nightly(t) > 0.5 else f)
    height = power[peaks] * np.sqrt(
        np.minimum(slowness + step, _FLAT / star.resolved + step)
    )
    height *= (f * covered > _LEAST_CYCLES) & (f > low - margin) & (f < high + margin)
    if star.is_smooth:  # Then such a peak is the alias of a slow one.
        height *= (slowness == f) | (slowness > _SLOW)
    found: list[float] = []
    least = _RIVAL * height.max(initial=0)
    while len(found) < count and height.max(initial=0) > least:
        found.append(best := f[height.argmax()])
        height[abs(f - best) < min(margin, 0.25 * best)] = 0
    return np.array(found)


def tracks(star: Star, peaks: Floats) -> list[Track]:
    """The likeliest smooth path of the phase near each peak, best first."""
    found = [_track(star, f, _WAVE, WAVES) for f in peaks]
    if star.role == DIPS:  # Each of a dip's first harmonics makes a peak.
        found += [_track(star, f / k, _DIP, DIPS) for f in peaks for k in (1, 2)]
    return sorted(found, key=lambda each: -each.log_odds)


def _track(star: Star, frequency: float, shape: Floats, role: int) -> Track:
    t, y, *_ = points = star.points
    # The points of a visit, or of a small part of a cycle, share their misfit.
    parts = 4 * np.abs(np.diff(shape)).max() / np.abs(np.diff(_WAVE)).max()
    part = np.cumsum(np.diff(np.floor(parts * frequency * t), prepend=-np.inf) > 0) - 1
    crowd = np.maximum(np.bincount(part)[part], np.bincount(star.visit)[star.visit])
    y = y / points.gain
    weight = 1 / (points.soft_variance[role] / points.gain**2 + crowd * y.var() / 2)
    n_visits = float(np.sum(1 / crowd))
    weight *= n_visits / weight.sum()
    y -= weight @ y / n_visits
    y /= np.sqrt(weight @ y**2 / n_visits) + 1e-300

    place, covered = star.without_gaps
    n_cells = int(np.clip(min(frequency * covered, n_visits / 2), *_CELLS))
    cell = np.minimum(place * n_cells, n_cells - 1).astype(np.intp) * _PHASES
    cell += np.rint(frequency * t * _PHASES).astype(np.intp) % _PHASES
    pull, total = (np.bincount(cell, x, n_cells * _PHASES) for x in (weight * y, weight))
    moved = np.sqrt(_SHARE) * shape[_LAGS]
    fit = pull.reshape(-1, _PHASES) @ moved - total.reshape(-1, _PHASES) @ moved**2 / 2
    path, states = np.empty(n_cells), (2 * _RATES + 1, _PHASES)
    scratch = np.empty((3, *states)), np.empty((n_cells, *states), np.int8)
    cost = _viterbi(fit / (1 - _SHARE), *scratch, path)

    delay = np.interp(place * n_cells, np.arange(n_cells) + 0.5, path / _PHASES)
    model = np.interp(
        wrap(frequency * t - delay) * _PHASES,
        np.arange(_PHASES + 1),
        np.append(shape, shape[0]),
    )
    model -= weight @ model / n_visits
    share = (weight @ (y * model)) ** 2 / (weight @ model**2 * n_visits + 1e-300)
    # The odds of all frequencies must count the same visits.
    odds = (-np.log1p(-min(share, 0.999)) / 2 - cost / n_visits) * (star.visit.max() + 1)
    return Track(odds, share, *_about_a_line(t, frequency, delay))


def recounted(
    star: Star, frequency: float, delay: Floats, step: float
) -> tuple[float, Floats] | None:
    """The frequency and the delay, if other counts of cycles across the gaps are smoother.

    The signal repeats after a `step` of the phase. Smooth is as a cubic spline has it.
    """
    t, place = star.points.t, star.without_gaps[0]
    _, first, counts = np.unique(
        np.floor(_KNOTS * place), return_index=True, return_counts=True
    )
    # A lone point may have been left out, and says nothing of the phase.
    knots = (first + counts // 2)[counts >= max(_SPARSE * median(counts), 2)]
    x = (t[knots] - t[0]) / np.ptp(t)
    gaps = np.diff(x, prepend=x[:1])
    starts = np.sort(np.argsort(-gaps)[: min(_MOST_GAPS, np.count_nonzero(gaps > _GAP))])
    if not len(starts) or len(knots) < _CELLS[0]:
        return None
    after = np.arange(len(knots))[:, None] >= starts
    near, far = np.minimum.outer(x, x), np.maximum.outer(x, x)
    others = np.linalg.svd(np.vander(x, 2))[0][:, 2:]  # all but a line
    sizes, axes = np.linalg.eigh(others.T @ (near**2 * (3 * far - near) / 6) @ others)
    axes, variance = others @ axes, _PHASE_ERROR**2 + np.outer(_BENDS, abs(sizes))
    # A slip may come at one gap, at each of a run of gaps, or be undone at the next.
    ones = np.eye(len(starts))
    runs = [ones[a:b].sum(axis=0) for b in range(len(starts) + 1) for a in range(b)]
    moves = np.vstack([0 * ones[:1], *runs, np.diff(ones, axis=0)])
    moves, slips = step * np.vstack([moves, -moves]), np.zeros(len(starts))
    for _ in starts:
        paths = (delay[knots] + (slips + moves) @ after.T) @ axes
        costs = paths**2 @ (1 / variance.T) + np.log(variance).sum(axis=1)
        if not (best := costs.min(axis=1).argmin()):
            break
        slips = slips + moves[best]
    if not slips.any():
        return None
    return _about_a_line(t, frequency, np.interp(t, t[knots], delay[knots] + after @ slips))


def _about_a_line(t: Floats, frequency: float, delay: Floats) -> tuple[float, Floats]:
    """The mean frequency, and a delay with no slope that gives the same phases."""
    centred = t - t.mean()
    slope = centred @ delay / (centred @ centred)
    delay = delay - slope * t
    return frequency - slope, delay - delay.mean()


@inline
def _best_turn(before: Floats, rate: int, out: Floats) -> None:
    """For each phase, the best score that can turn to this rate, and its own rate."""
    blocks = _PHASES // WIDTH
    for block in range(blocks):
        best, source = splat(-1e300), splat(0.0)
        for old in range(max(rate - _TURN, 0), min(rate + _TURN + 1, len(before))):
            value = (
                rows(before)[old * blocks + block] - 0.5 * ((old - rate) / _USUAL_TURN) ** 2
            )
            best, source = maximum(value, best), where(value > best, old, source)
        rows(out)[block], rows(out)[blocks + block] = best, source


@entry
def _viterbi(fit: Floats, score: Floats, turned: NDArray[np.int8], path: Floats) -> float:
    """Fill in the phase at each cell, not wrapped. Return the path's cost in log prior."""
    n_cells, n_rates = len(fit), 2 * _RATES + 1
    score[1] = 0.0
    for cell in range(n_cells):
        before, now = score[1 - cell % 2], score[cell % 2]
        for rate in range(n_rates):
            _best_turn(before, rate, score[2])
            # Without this, a path would leave for another peak.
            pull = 2 * ((rate - _RATES) / _RATES) ** 2 / n_cells
            for phase in range(_PHASES):
                origin = np.uint64(phase - rate + _RATES + _PHASES) % np.uint64(_PHASES)
                now[rate, phase] = score[2, 0, origin] - pull + fit[cell, phase]
                turned[cell, rate, phase] = score[2, 1, origin]
    last, rate, phase, cost = score[1 - n_cells % 2], 0, 0, 0.0
    for r in range(n_rates):
        for p in range(_PHASES):
            if last[r, p] > last[rate, phase]:
                rate, phase = r, p
    for cell in range(n_cells - 1, -1, -1):
        path[cell], old = phase, turned[cell, rate, phase % _PHASES]
        cost += 0.5 * ((old - rate) / _USUAL_TURN) ** 2
        rate, phase = old, phase - rate + _RATES
    return cost
