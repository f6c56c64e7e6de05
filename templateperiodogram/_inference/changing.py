"""The masses of signals whose phase or amplitude changes."""

import numpy as np

from .._data.parsing import Floats
from .._model.changes import Change
from .._model.eclipses import WIDTH
from .._model.fitting.fitter import APERIODIC, CONSTANT
from .._model.fitting.solution import Solution
from .._model.hypotheses import Hypotheses
from .._model.star import DIPS, WAVES, Star
from .._search.views import polynomial
from .._search.wandering import Track, recounted, smeared_peaks, tracks
from .eclipses import eclipse_masses
from .evidence import ECLIPSING, Integrator, Masses
from .oscillation import oscillation
from .templates import NEGLIGIBLE, RELATIVES, TemplateScan

_LEAST_VISITS = 25  # With fewer, a change cannot be measured.
_SUSPECT, _UNSTEADY = 2.5, 3.5  # standard deviations
_UNEXPLAINED = 0.15  # of the variance
_PEAKS, _TRACKS = 8, 3  # that are followed, and that are fitted
# The log odds of a track, which noise seldom reaches, and its share of the best one's.
_LEAST_ODDS, _RIVAL = 11.0, 0.6
_STRAIGHT = 0.08  # cycles, by which noise moves the track of a steady signal
_BEHIND, _CLOSE = NEGLIGIBLE, 3 * NEGLIGIBLE  # log masses
_SURE = 15.0  # log odds
_BRIEF = 0.04  # half of an eclipse, in cycles
_SLIGHT = 0.5  # the root mean square of the change, over that of the signal
_IRREGULAR = 2  # fits of such templates, which the scan takes to be steady
_OSCILLATIONS, _FOLLOWED = 2, 4.0  # the peaks tried, and their cycles in `Star.resolved`
_SLIP = 0.03  # the share by which a fit's mean frequency may miss an oscillation's
_LOST = 0.25  # of the amplitude. Such noise has half of the variance of a sinusoid.


def with_changes(
    space: Hypotheses, integrator: Integrator, view: Star, masses: Masses, nulls: Floats
) -> Masses:
    """Add changing signals, if the best steady one leaves any sign of them."""
    if space.star.visit.max() < _LEAST_VISITS:
        return masses
    # What does not repeat is one more form of noise, and hides how a signal changes.
    repeating = masses.pick(masses.repeats > space.assume.nulls.least_cycles)
    repeating, null = repeating if np.isfinite(repeating.top) else masses, nulls.max()
    best, solution = _least_steady(space, integrator, view, repeating)
    unsteadiness = solution.unsteadiness if best.top > null else 0
    freed = _freed(integrator, view, best) if unsteadiness > _UNSTEADY else best.pick([])
    changing, smooth = freed, space.star.is_smooth
    weight = 1 / space.star.points.soft_variance[DIPS if view.role == DIPS else WAVES]
    whole = weight @ _level(space).points.y ** 2
    left, noise = (
        weight @ np.transpose([solution.residuals[0] ** 2, view.points.variance]) / whole
    )
    # A part of a smeared peak is unsteady, unless slow noise has taken the rest.
    is_steady = best.top > null and unsteadiness < _SUSPECT
    is_clock = (
        is_steady and best.top > null + _SURE and left < max(0.5, noise + _UNEXPLAINED)
    )
    is_clock &= not smooth or best.form[0] == ECLIPSING
    # Brief eclipses hold little of the variance, and no wave can pass for them.
    is_brief = best.form[0] == ECLIPSING and np.exp(best.own[0, WIDTH]) < _BRIEF
    is_clock |= is_steady and is_brief and best.top > null + 3 * _SURE
    is_quiet = nulls.argmax() == CONSTANT and best.top < null and view.role == WAVES
    if left > _UNEXPLAINED and not (is_clock or is_quiet):
        hints = best.frequency * np.array([1, 2]) if best.top > null else np.empty(0)
        for seen, path in _tracks(space, view, 1 - left, hints, best.top > null + _SURE):
            is_known = (abs(hints - path.frequency) < space.resolution).any()
            if not (is_steady and is_known and path.delay.std() < _STRAIGHT):
                changing += _along(space, integrator, seen, path.frequency, path.delay)
        if nulls.argmax() == APERIODIC and smooth:
            masses += _oscillating(space, integrator, masses + changing, null)
    if changing.top < max(masses.top, null) + _BEHIND:
        return masses + changing
    if freed.top > changing.top + _BEHIND:
        # What a change gains, it would gain for the other periods that fit as well.
        others = _runners_up(space, masses)
        changing = changing.joined(*(_freed(integrator, view, each) for each in others))
        if _is_slight(space, freed.best()):
            return masses.joined(changing, _likewise(space, masses, best, freed.best()))
    changing = _recounted(space, integrator, view, changing.best()) or changing
    return masses.joined(
        changing, *_other_shapes(space, integrator, view, changing.best(), null)
    )


def _least_steady(
    space: Hypotheses, integrator: Integrator, view: Star, masses: Masses
) -> tuple[Masses, Solution]:
    """The best fit, or a template close behind it: eclipses miss their wave's changes."""
    best, shaped = masses.best(), masses.pick(masses.form != ECLIPSING)
    is_close = best.top + _CLOSE < shaped.top < best.top
    fits = [best, shaped.best()] if is_close else [best]
    solved = [(x, Solution(space, integrator.fitter, x.starts, view.points)) for x in fits]
    is_better = (
        is_close and solved[0][1].unsteadiness < _UNSTEADY < solved[1][1].unsteadiness
    )
    return solved[int(is_better)]


def _is_slight(space: Hypotheses, fit: Masses) -> bool:
    """Whether a change leaves the fold much as it was."""
    (change,), sharpness = fit.change, space.shapes.fit.sharpness[fit.template[0]]
    return bool(2 * np.pi * sharpness * change.delay.std() + change.swell.std() < _SLIGHT)


def _likewise(space: Hypotheses, masses: Masses, steady: Masses, fit: Masses) -> Masses:
    """The other fits at the `steady` period and its relatives, with a change's gain."""
    ratio, multiples = masses.frequency / steady.frequency, np.append(RELATIVES, 1)
    nearest = multiples[abs(ratio[:, None] - multiples).argmin(axis=1)]
    is_related = abs(ratio - nearest) * fit.frequency < space.resolution
    is_related &= ~masses.is_changing & (masses.log_mass < steady.top)
    others = masses.pick(is_related)
    starts = others.starts.changed(fit.change[0].times(x) for x in nearest[is_related])
    gain = fit.top - steady.top
    return others._replace(change=starts.change, log_mass=others.log_mass + gain)


def _recounted(
    space: Hypotheses, integrator: Integrator, view: Star, leader: Masses
) -> Masses | None:
    """Its fits with a smoother count of cycles across the gaps, if there is one."""
    step = 0.5 if space.shapes.two_fold[leader.template[0]] else 1
    if not (
        other := recounted(space.star, leader.frequency[0], leader.change[0].delay, step)
    ):
        return None
    scan = _scan(space, integrator, view.unwound(other[1] / other[0]), np.array(other[:1]))
    again = scan.scan() + scan.also(np.arange(len(space.ranges)) == leader.template, 1)
    # The fit's own prior is too rough to count them, so it need only come close.
    return again if again.top > leader.top + _CLOSE else None


def _oscillating(
    space: Hypotheses, integrator: Integrator, others: Masses, null: float
) -> Masses:
    """The likeliest oscillation that the points can follow, if it rings."""
    if not (own := space.irregular & space.alive).any():
        return others.pick([])
    star, low = _level(space), space.ranges[own, 0].min()
    high = min(space.ranges[own, 1].max(), _FOLLOWED / space.star.resolved)
    peaks = smeared_peaks(star, low, high, _OSCILLATIONS) if low < high else np.empty(0)
    tried = [x for f in peaks if (x := oscillation(space, f)) and x.log_odds > 0]
    if not tried:
        return others.pick([])
    found = max(tried, key=lambda x: x.log_odds)
    path = tracks(star, np.array([found.frequency]))[0]
    masses = _along(space, integrator, star, path.frequency, path.delay)
    # A path can slip, so the fit that begins as a steady wave may lie nearer.
    masses += _along(space, integrator, star, found.frequency, 0 * path.delay)
    miss = np.log(masses.frequency / found.frequency) / np.hypot(found.spread, _SLIP)
    masses = masses.pick(is_near := (abs(miss) < 3) & np.isfinite(masses.log_mass))
    if not is_near.any():
        return others.pick([])
    best = masses.pick([np.argmax(masses.log_mass - miss[is_near] ** 2)])
    # A slow wave that is lost in slow noise shows only that the null model is too plain.
    others += masses
    is_lost = (others.wander > _LOST * others.amplitude) & (
        others.frequency < 3 * found.frequency
    )
    null = max(null, others.pick(is_lost & (others.form != ECLIPSING)).top)
    return masses + integrator.irregular(found, best, null)


def _level(space: Hypotheses) -> Star:
    return space.star.less(polynomial(space)) if space.trend.size else space.star


def _freed(integrator: Integrator, view: Star, steady: Masses) -> Masses:
    return integrator.refit(steady.form[0], steady.starts.changed([Change.none()]), view)


def _runners_up(space: Hypotheses, masses: Masses) -> list[Masses]:
    """The best fit at each of the next periods."""
    found: list[Masses] = []
    left = masses.pick(masses.log_mass > masses.top + _CLOSE)
    while len(left.phase) and len(found) <= _TRACKS:
        found.append(left.best())
        left = left.pick(abs(left.frequency - found[-1].frequency) > space.resolution)
    return found[1:]


def _tracks(
    space: Hypotheses, view: Star, explained: float, hints: Floats, is_sure: bool
) -> list[tuple[Star, Track]]:
    """The best, with the view of each. A steady signal `explained` this much already.

    If that `is_sure`, a track must do as well as those at its own frequencies, the `hints`.
    """
    low, high = np.nanmin(space.scanned), np.nanmax(space.scanned)
    # The strongest wave of a binary is at twice its frequency.
    ranges = [(low, high), (2 * low, 2 * high)] if high < 2 * low else [(low, high)]
    views = [_level(space)]
    views += [view] * (not np.allclose(view.points.y, views[0].points.y))
    chosen, reach = [], 4 * space.resolution
    for seen in views:
        peaks = np.concatenate([smeared_peaks(seen, *each, _PEAKS) for each in ranges])
        is_new = abs(hints[:, None] - peaks).min(axis=1, initial=np.inf) > reach
        found = tracks(seen, np.append(peaks, hints[is_new]))
        own = [
            x.log_odds for x in found if is_sure and min(abs(hints - x.frequency)) < reach
        ]
        chosen += [
            (seen, each)
            for each in found[:_TRACKS]
            if each.log_odds >= max(_LEAST_ODDS, _RIVAL * found[0].log_odds, *own)
            and each.share > _RIVAL * explained
            and each.frequency > 0
        ]
    return chosen


def _along(
    space: Hypotheses,
    integrator: Integrator,
    view: Star,
    frequency: float,
    delay: Floats,
) -> Masses:
    """The first fits of a signal whose phase has this path."""
    unwound = view.unwound(delay / frequency)
    scan = _scan(space, integrator, unwound, frequency * np.array([1, 1 / 2]))
    found = scan.scan()
    return found + scan.also(space.irregular, _IRREGULAR * space.star.is_smooth)


def _other_shapes(
    space: Hypotheses, integrator: Integrator, view: Star, leader: Masses, null: float
) -> list[Masses]:
    """Other templates, multiples and free eclipses, along the leader's phase."""
    f, (change,) = leader.frequency, leader.change
    unwound = view.unwound(change.delay / f)
    scan = _scan(space, integrator, unwound, f * np.array([1, 1 / 2, 2]))
    if not np.isfinite(scan.scan().top):
        return []
    shaped = scan.first + scan.others(thorough=False)
    best = shaped.best()
    if leader.form[0] != ECLIPSING and space.shapes.role[best.template[0]] != DIPS:
        return [shaped]
    near = best.frequency
    return [shaped, *eclipse_masses(space, integrator, [unwound], shaped, null, near=near)]


def _scan(
    space: Hypotheses, integrator: Integrator, view: Star, frequency: Floats
) -> TemplateScan:
    """A mean frequency is rough, so one just outside the limits is moved inside."""
    inside = np.clip(frequency, np.nanmin(space.ranges), np.nanmax(space.ranges))
    is_near = abs(inside - frequency) * space.star.without_gaps[1] < 1
    return TemplateScan(space, integrator, view, near=np.where(is_near, inside, frequency))
