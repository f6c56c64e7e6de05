"""From a star's hypotheses to its candidates and their probabilities."""

import dataclasses
import functools
import operator
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._data.lightcurve import LightCurve
from .._data.magnitudes import without
from .._data.parsing import Floats, Mask, as_count
from .._data.stretching import Stretch
from .._engine.threads import Workers
from .._leastsquares.model import Model
from .._leastsquares.options import SearchOptions
from .dips import eclipse_masses
from .integrate.evidence import ECLIPSING, SHAPED, SPOTTED, Integrator, Masses
from .integrate.fitter import APERIODIC, Starts
from .model.hypotheses import Hypotheses, assumed_scale
from .model.limits import Limits
from .model.star import Points
from .search.beats import weaker_waves
from .search.chirps import steady_change
from .search.shortlist import Peaks, Shortlist, Trials
from .search.views import flattened
from .tally import Tally
from .verdict import Verdict, decide

_MOST_CANDIDATES = 500
_RESCALINGS = 2
_RELATIVES = np.array([1 / 2, 2, 1 / 3, 3])
_LEADERS = 3  # the peaks whose relatives are always weighed
_SPARSE = 40  # points, up to which the scan tells templates apart as well as a fit does
_MANY_POINTS = 2500  # With more, a shape's best peak is fitted only if it scores well.
_SPOTS_AT_MOST = 0.3  # the log odds that spots can gain from each point
_WIDE_GAP = 0.5  # of the baseline
_MOST_NEIGHBOURS = 60  # on each side
_CATCHING_UP = 0.1  # of the best peak's log odds
_STRONG = 30.0  # log odds in the scan
_EARLY = 4.0  # the head start of each kind's best template, in log odds
_SUBTRACTED = 30.0  # the log odds that a second mode must gain, for its nine numbers
_CHANGING = 15.0  # the log odds that a changing period must gain, for its prior
_NEGLIGIBLE = -9.0  # a log mass, relative to the best


def verdict_of(
    curve: LightCurve, model: Model, options: SearchOptions, report: Callable[[float], None]
) -> Verdict:
    """The search is repeated if its residuals show that some source's errors are wrong."""
    verdict, scales = _search(curve, model, options, report), None
    for _ in range(_RESCALINGS):
        if (more := verdict.error_scales) is None:
            break
        scales = more if scales is None else scales * more
        verdict = _search(curve.with_error_scales(scales), model, options, lambda _: None)
    return verdict._replace(error_scales=scales)


def _search(
    curve: LightCurve, model: Model, options: SearchOptions, report: Callable[[float], None]
) -> Verdict:
    n = as_count(options.n, "n", _MOST_CANDIDATES)
    limits = Limits.of(curve, options)

    def search(curve: LightCurve, report: Callable[[float], None]) -> Tally:
        space = Hypotheses.of(curve, model, limits, options.weights)
        return weigh(space, n, options.samples_per_peak, options.n_threads, report)

    tally, stretch = search(curve, report), 0.0
    if options.period is None:
        space, best = tally.space, tally.masses.pick(0)
        waves = weaker_waves(
            space.star,
            (curve.t - curve.centre) / curve.day,
            curve.band,
            float(best.frequency),
            np.nanmax(space.scanned),
            is_steady=best.form != SPOTTED,
        )
        if len(waves):
            single = without(curve, waves, assumed_scale(curve, model))
            other = search(single, lambda _: None)
            if _best_log_mass(other) > _best_log_mass(tally) + _SUBTRACTED:
                tally = other._replace(space=space, view=tally.view)
        if rate := steady_change(tally.view, tally.masses.frequency[0]):
            other = search(Stretch.of(curve, rate).applied(curve), lambda _: None)
            if (
                other.masses.log_mass[0]
                > max(tally.masses.log_mass[0], *tally.evidence.rivals) + _CHANGING
            ):
                tally, stretch = other, rate
    verdict = decide(tally, n)._replace(stretch=stretch)
    report(1)
    if options.period is None:
        return verdict
    # A period that was compared with no other has no probability and no error.
    unknown = np.full(len(verdict.candidates.frequency), np.nan)
    candidates = verdict.candidates._replace(
        probability=unknown, frequency_error=unknown, on_edge=np.zeros(len(unknown), bool)
    )
    return verdict._replace(candidates=candidates)


def _best_log_mass(tally: Tally) -> float:
    """For values in magnitudes, so that searches of different values compare."""
    star = tally.space.star
    return float(tally.masses.log_mass[0] - star.size * np.log(star.unit))


def weigh(
    space: Hypotheses,
    n: int,
    samples_per_peak: float,
    n_threads: int | None,
    report: Callable[[float], None],
) -> Tally:
    """`report` is told what share of the work is done."""
    with Workers(n_threads) as workers:
        integrator, views = Integrator(space, workers), flattened(space.star)
        rivals = integrator.rivals()
        surveys: list[_Survey] = []
        for star in [space.star, *views[-1:]]:
            survey = _Survey(
                dataclasses.replace(space, star=star), integrator, samples_per_peak
            )
            survey.scan(n, workers, lambda share: report(0.25 * len(surveys) + 0.2 * share))
            surveys.append(survey)
        masses = functools.reduce(operator.add, (survey.first for survey in surveys))
        if not np.isfinite(masses.log_mass).any():
            raise ValueError("the limits and the excluded ranges leave no period to search")
        report(0.5)
        dips = eclipse_masses(
            space, integrator, views or [space.star], masses, rivals.max()
        )
        report(0.65)
        best = masses.log_mass.max()
        deepest = max(
            (each.log_mass.max(initial=-np.inf) for each in dips), default=-np.inf
        )
        for survey in surveys:
            if survey.first.log_mass.max() > best + _NEGLIGIBLE:
                # Where eclipses explain far more, another template will not catch up.
                beaten = deepest - best > (
                    -_NEGLIGIBLE if space.star.is_dense else best - rivals.max() + _STRONG
                )
                masses += survey.others(thorough=not beaten)
        report(0.85)
        masses = functools.reduce(operator.add, dips, masses)
        view = surveys[-1].star.points
        for leader in _contenders(masses, rivals.min()):
            masses = _with_neighbours(space, integrator, masses, leader, view)
        lead = masses.log_mass.max() - rivals[APERIODIC]
        if rivals.argmax() == APERIODIC and lead < _SPOTS_AT_MOST * space.star.size:
            spots, rivals[APERIODIC] = integrator.spotted(rivals[APERIODIC])
            masses = functools.reduce(operator.add, spots, masses)
        rivals[APERIODIC] = np.logaddexp(rivals[APERIODIC], integrator.event(rivals))
    masses = _without_repeats(masses, space.resolution)
    return Tally.of(
        space, masses, rivals, surveys[-1].rest(), view, surveys[0].shortlist.seen
    )


class _Survey:
    """The templates' peaks in one view of the star."""

    def __init__(
        self, space: Hypotheses, integrator: Integrator, samples_per_peak: float
    ) -> None:
        self._space, self._integrator, self.star = space, integrator, space.star
        self.shortlist = Shortlist(space, samples_per_peak)

    def scan(self, n: int, workers: Workers, report: Callable[[float], None]) -> None:
        """Fit the best template at each of the best peaks."""
        # With more points, fewer peaks are in the running, and each fit takes longer.
        least = min(16, 15_000 / self.star.size)
        count = max(int(np.clip(3000 / self.star.size, least, 200)), n + 3)
        rescanned = max(int(min(20_000 / self.star.size, 1000)), count)
        if len(obvious := self.shortlist.obvious()):
            none = np.zeros(len(obvious))
            peaks, others = Peaks(obvious, none, none > 0), -np.inf
        else:
            peaks, others = self.shortlist.peaks(rescanned, workers, report)
        trials = self.shortlist.trials(
            peaks.frequency, reach=int(not len(obvious) and self.star.size < _MANY_POINTS)
        )
        odds = trials.log_odds.max(axis=1)
        order = np.argsort(-odds, kind="stable")[: np.isfinite(odds).sum()]
        reserved = peaks.reserved[order] & (self.star.size < _MANY_POINTS)
        kept = (np.arange(len(order)) < count) | reserved
        self._others = np.logaddexp.reduce(peaks.log_odds[order[~kept]], initial=others)
        self._others = -np.inf if len(obvious) else self._others
        self._trials = Trials(*(part[order[kept]] for part in trials))
        self._scanned = peaks.log_odds[order[kept]]
        best = self._trials.log_odds.argmax(axis=1)
        # The leaders come first, so that the others can be given up sooner.
        leaders, later = np.split(np.arange(len(best)), [2])
        self.first = self._fit(self._trials, leaders, best[leaders])
        self.first += self._fit(self._trials, later, best[later])

    def others(self, *, thorough: bool) -> Masses:
        """The other templates at those peaks, and at the leaders' relatives."""
        space, first = self._space, self.first
        rows, best = np.arange(len(first.phase)), first.template
        # A period and its double are told apart only by a full fit, so they go together.
        leaders = np.argsort(-first.log_mass, kind="stable")[:_LEADERS]
        relatives = self.shortlist.trials(
            np.outer(first.frequency[leaders], _RELATIVES).ravel(), reach=0
        )
        parent = np.append(rows, np.repeat(leaders, len(_RELATIVES)))
        trials = Trials(*map(np.concatenate, zip(self._trials, relatives, strict=True)))
        # Shapes may vary, so on rich data the scan overstates how much templates differ.
        strongest = max(self._trials.log_odds.max(), _STRONG)
        trust = min(_SPARSE / self.star.size, _STRONG / strongest)
        lead = trials.log_odds - trials.log_odds[rows, best][parent, None]
        hope = (first.log_mass - first.log_mass.max())[parent, None] + trust * lead
        if self.star.is_dense:  # A mirror image must not win by its template alone.
            same = leaders, best[leaders[0]]
            hope[same] = np.where(np.isfinite(hope[same]), 0, -np.inf)
        hope[rows, best] = -np.inf
        count = int(
            np.clip(6000 / self.star.size, min(36, 8 + 24_000 / self.star.size), 200)
        )
        count = count if thorough else 4
        masses = self._fit(trials, *np.nonzero(_worth_fitting(space, hope, count)))

        every = first + masses
        near = every.log_mass > every.log_mass.max() + _NEGLIGIBLE
        twins = every.pick(near & space.shapes.two_fold[every.template]).starts
        turned = twins._replace(phase=twins.phase + 0.5)
        return masses + self._integrator.shaped(turned, self.star.points)

    def rest(self) -> Floats:
        """By template, the log mass of the peaks that were not fitted.

        They are taken to be like the poorer ones that were.
        """
        shapes, first = self._space.shapes, self.first
        poorer = slice(len(self._scanned) // 2, None)
        ratio = first.log_mass[poorer] - self._scanned[poorer]
        ratio = np.minimum(ratio, np.sort(ratio)[int(0.9 * len(ratio))]) - np.log(
            len(ratio)
        )
        rest = np.full(len(shapes.priors), -np.inf)
        np.logaddexp.at(rest, first.template[poorer], ratio + self._others)
        if not np.isfinite(rest).any():
            return rest
        # However many they are, the scan must not overrule the fits.
        excess = np.logaddexp.reduce(rest) - np.logaddexp.reduce(first.log_mass[poorer]) - 5
        return rest - np.fmax(excess, 0)

    def _fit(self, trials: Trials, peak: NDArray[np.intp], j: NDArray[np.intp]) -> Masses:
        starts = Starts.plain(j, *(part[peak, j] for part in trials[1:]))
        return self._integrator.shaped(starts, self.star.points)


def _contenders(masses: Masses, floor: float) -> list[Masses]:
    """The best peak, and the best elsewhere if a few cycles more could let it win."""
    best = masses.pick([masses.log_mass.argmax()])
    ratio = masses.frequency[:, None] / best.frequency / np.append(_RELATIVES, 1)
    others = np.where(abs(ratio - 1).min(axis=1) > 0.01, masses.log_mass, -np.inf)
    is_near = best.log_mass[0] - others.max() < _CATCHING_UP * (best.log_mass[0] - floor)
    return [best, masses.pick([others.argmax()])] if is_near else [best]


def _with_neighbours(
    space: Hypotheses, integrator: Integrator, masses: Masses, leader: Masses, view: Points
) -> Masses:
    """Add a peak with more and fewer cycles across a gap, while they still fit."""
    t = space.star.points.t
    if np.diff(t).max() < _WIDE_GAP * space.star.baseline:
        return masses
    shifts = np.linspace(0.6, 2.5, 200) / space.star.baseline
    window = np.exp(2j * np.pi * np.outer(shifts, t[:: len(t) // 500 + 1])).mean(axis=1)
    best = abs(window).argmax()
    integrate = integrator.eclipsing if leader.form[0] == ECLIPSING else integrator.shaped
    for side in (-1, 1):
        edge = leader.starts
        for _ in range(_MOST_NEIGHBOURS):
            turn = side * np.angle(window[best]) / (2 * np.pi)
            found = integrate(
                edge._replace(
                    frequency=edge.frequency + side * shifts[best], phase=edge.phase + turn
                ),
                view,
            )
            masses += found
            if (
                found.log_mass.max(initial=-np.inf) < masses.log_mass.max() + _NEGLIGIBLE
                and not found.log_mass.max(initial=-np.inf) > leader.log_mass[0]
            ):
                break
            edge = found.pick([found.log_mass.argmax()]).starts
    return masses


def _worth_fitting(space: Hypotheses, hope: Floats, count: int) -> Mask:
    """The most hopeful pairs of a peak and a template. Each kind's best comes early."""
    priority = hope.copy()
    for kind in np.unique(space.shapes.trained_as):
        (own,) = np.nonzero(space.shapes.trained_as == kind)
        priority[np.arange(len(hope)), own[hope[:, own].argmax(axis=1)]] += _EARLY
    cut = np.sort(priority, axis=None)[-min(count, priority.size)]
    return priority >= max(cut, _NEGLIGIBLE)


def _without_repeats(masses: Masses, resolution: float) -> Masses:
    """Best first, without those that climbed to the same peak as a better one."""
    order = np.argsort(-masses.log_mass, kind="stable")
    masses = masses.pick(order[np.isfinite(masses.log_mass[order])])
    better, worse = np.nonzero(
        abs(masses.frequency - masses.frequency[:, None]) < resolution
    )
    turn = masses.phase[better] - masses.phase[worse]
    same = (better < worse) & (masses.template[better] == masses.template[worse])
    same &= (masses.form[better] == masses.form[worse]) & (
        masses.eccentric[better] == masses.eccentric[worse]
    )
    turn *= masses.form[better] == SHAPED
    return masses.pick(
        np.setdiff1d(
            np.arange(len(masses.phase)), worse[same & (abs(turn - np.rint(turn)) < 0.2)]
        )
    )
