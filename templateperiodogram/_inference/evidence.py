"""Each peak's share of the posterior, before it is normalized."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats, Mask
from .._data.phases import wrap
from .._engine.workers import Workers
from .._model import eclipses
from .._model.changes import Change
from .._model.eclipses import SECOND, SEPARATION, WIDTH
from .._model.fitting.climb import Maxima
from .._model.fitting.fitter import APERIODIC, CONSTANT, DIPPING, PULSING, Fitter, Starts
from .._model.hypotheses import Hypotheses
from .._model.limits import nearest_allowed
from .._model.nulls import shares as null_shares
from .._model.star import DIPS, Star
from .oscillation import Oscillation

#: The forms of a signal.
SHAPED, ECLIPSING = range(2)

_LEAST_SEEN = 0.002  # Some cameras wait between their exposures.
_LEAST_FOR_AN_EVENT, _LOPSIDED = 20, 0.5  # points, and their third moment
# In errors. A shallower dip may not be there, and its fit is then another signal's.
_SEEN = 3.0


class Masses(NamedTuple):
    """Peaks of the posterior, each of one template. The first fields are `Starts`."""

    hypothesis: NDArray[np.intp]
    frequency: Floats
    phase: Floats
    amplitude: Floats
    own: Floats
    eccentric: NDArray[np.intp]
    change: NDArray[np.object_]
    template: NDArray[np.intp]
    form: NDArray[np.intp]
    frequency_error: Floats
    wander: Floats
    repeats: Floats  # how many times the data show the signal
    log_mass: Floats

    @property
    def starts(self) -> Starts:
        return Starts._make(self[: len(Starts._fields)])

    @property
    def is_changing(self) -> Mask:
        return self.change.astype(bool)

    @property
    def top(self) -> float:
        return float(self.log_mass.max(initial=-np.inf))

    def best(self) -> "Masses":
        return self.pick([self.log_mass.argmax()])

    def pick(self, index: Any) -> "Masses":
        return Masses(*(part[index] for part in self))

    def joined(self, *others: "Masses") -> "Masses":
        return Masses._make(map(np.concatenate, zip(self, *others, strict=True)))

    def __add__(self, other: Any) -> "Masses":
        return self.joined(other)


class Integrator:
    def __init__(self, space: Hypotheses, workers: Workers) -> None:
        self._space, self.fitter, self.workers = space, Fitter(space, workers), workers
        self._n_templates = len(space.shapes.priors)
        #: The best of the `nulls`, once those are known.
        self.null = np.inf
        assume, narrow = space.assume, space.shapes.narrow
        eclipsing = assume.eclipses.share * (narrow.sign != 0) * ~space.irregular
        changing = np.take(assume.changes.shares, space.irregular)
        #: By [form, steady or changing, template]: the share of the template's stars. Few
        #: points cannot show a small change, so a regular star's counts as steady too.
        self._shares = np.array([1 - eclipsing, eclipsing])[:, None] * [
            1 - changing * space.irregular,
            changing,
        ]

    def shaped(self, starts: Starts, view: Star) -> Masses:
        """The peak that each start of a template leads to."""
        modes, starts = self._modes(starts, view)
        repeats = modes.frequency * self._space.star.baseline
        return self._masses(starts, modes, starts.hypothesis, SHAPED, repeats)

    def eclipsing(self, starts: Starts, view: Star) -> Masses:
        """Each start's peak, once for every template that stands for such dips."""
        space, (modes, starts) = self._space, self._modes(starts, view)
        assume, narrow = space.assume.eclipses, space.shapes.narrow
        sign = np.where(starts.hypothesis == self._n_templates + DIPPING, 1, -1)
        fitted = np.isfinite(modes.log_evidence) & (
            modes.amplitude > _SEEN * modes.amplitude_error
        )
        fit, j = np.nonzero(fitted[:, None] & (sign[:, None] == narrow.sign) & space.alive)
        repeats = np.array(
            [
                self._repeats(modes, i, starts.change[i]) if ok else 0
                for i, ok in enumerate(fitted)
            ]
        )
        starts, modes = starts.pick(fit), Maxima._make(part[fit] for part in modes)
        masses = self._masses(starts, modes, j, ECLIPSING, repeats[fit])

        own, used = modes.own.copy(), modes.own_prior.transpose(1, 0, 2).copy()
        own[:, SECOND] /= modes.amplitude
        used[:, :, SECOND] /= modes.amplitude
        period = np.where(space.shapes.has_amplitude, space.shapes.field("period"), np.nan)
        sorts, log_mass = narrow.sorts(period, assume), masses.log_mass
        depth = modes.amplitude * space.star.unit * space.star.in_magnitudes
        unlike = (own[:, WIDTH] - np.log(narrow.width[j])) ** 2
        unlike += 4 * (np.clip(own[:, SECOND], 0, 1) - narrow.second[j]) ** 2
        for sort in set(sorts):
            (rows,) = np.nonzero([sorts[each] == sort for each in j])
            log_mass[rows] += eclipses.log_density(
                sort,
                assume,
                modes.frequency[rows],
                depth[rows],
                own[rows],
                modes.own_error[rows],
                used[:, rows],
            )
            share = sort.eccentric * eclipses.wide_share(sort, modes.frequency[rows])
            orbit = np.where(starts.eccentric[rows], share, 1 - share)
            log_mass[rows] += np.log(orbit + 1e-300)
            # A fit's mass is kept, and goes mostly to the templates that look like it.
            whole = log_totals(fit[rows], log_mass[rows])
            log_mass[rows] -= unlike[rows]
            with np.errstate(invalid="ignore"):
                log_mass[rows] += np.nan_to_num(
                    whole - log_totals(fit[rows], log_mass[rows])
                )
        return masses

    def refit(self, form: int, starts: Starts, view: Star) -> Masses:
        return (self.eclipsing if form == ECLIPSING else self.shaped)(starts, view)

    def nulls(self) -> Floats:
        """The log mass of each explanation without a period."""
        space, n = self._space, self._n_templates
        modes, _ = self.fitter.modes(
            Starts.plain([n + CONSTANT, n + APERIODIC]), space.star.points
        )
        colours = space.colours.log_reweight(np.full(2, n), modes.means, modes.covariance)
        found = modes.log_evidence + colours + np.log(null_shares(space.assume.population))
        self.null = found.max()
        return found

    def event(self, nulls: Floats) -> float:
        """The log mass of one brightening, such as microlensing, that does not return."""
        space, n = self._space, self._n_templates
        t, y, *_ = points = space.star.points
        if (
            nulls.argmax() == CONSTANT
            or len(y) < _LEAST_FOR_AN_EVENT
            or np.mean(y**3) > -_LOPSIDED
        ):
            return -np.inf
        # The brightest that two points in a row both reach, which no lone outlier is.
        heights = -np.maximum(y[1:], y[:-1])
        peak, frequency = heights.argmax(), 1 / (2 * space.star.baseline)
        if (height := heights[peak]) <= 0:
            return -np.inf
        low = t[y > -height / 2]
        ends = low[low < t[peak]].max(initial=t[0]), low[low > t[peak]].min(initial=t[-1])
        start = Starts.plain(
            [n + PULSING], [frequency], [frequency * np.mean(ends)], [height]
        )
        start.own[0] = 0, np.log(np.clip(frequency * np.ptp(ends), 1e-4, 0.3)), 0, 0.5, 0.3
        modes, _ = Fitter(space, pinned=True).modes(start, points)
        colours = space.colours.log_reweight(np.full(1, n), modes.means, modes.covariance)
        share = space.assume.nulls.event * null_shares(space.assume.population)[APERIODIC]
        return float(
            np.nan_to_num(modes.log_evidence + colours + np.log(share), nan=-np.inf)[0]
        )

    def irregular(self, found: Oscillation, fit: Masses, aperiodic: float) -> Masses:
        """An oscillation's mass for each irregular template. `fit` follows its phase."""
        space, f = self._space, fit.frequency[0]
        low, high = space.ranges.T
        (j,) = np.nonzero(space.irregular & space.alive & (low <= f) & (f <= high))
        density = space.density(j, np.array(f), np.array(found.amplitude)) * f
        density *= (
            self._shares[SHAPED, 1, j] / null_shares(space.assume.population)[APERIODIC]
        )
        log_mass = aperiodic + found.log_odds + np.log(density + 1e-300)
        masses = fit.pick(0 * j)
        error = np.maximum(masses.frequency_error, found.spread * f)
        return masses._replace(
            template=j, frequency_error=error, wander=np.zeros(len(j)), log_mass=log_mass
        )

    def _modes(self, starts: Starts, view: Star) -> tuple[Maxima, Starts]:
        """The starts of an unwound view change as that does."""
        points = view.points._replace(t=self._space.star.points.t)
        if (late := view.late) is not None:
            starts = starts.changed(
                change or Change(points.t, f * late, np.ones(len(late)))
                for f, change in zip(starts.frequency, starts.change, strict=True)
            )
        return self.fitter.modes(starts, points)

    def _walk(self, starts: Starts) -> Floats:
        """The error that a wandering phase adds to the frequency.

        A random walk's mean rate errs by sqrt(18) times its spread about a line, over the
        span.
        """
        spread = np.array([x.delay.std() if x else 0.0 for x in starts.change])
        if not spread.any():
            return spread
        return np.sqrt(18) * spread / self._space.star.without_gaps[1]

    def _masses(
        self,
        starts: Starts,
        modes: Maxima,
        template: NDArray[np.intp],
        form: int,
        repeats: Floats,
    ) -> Masses:
        space = self._space
        allowed = nearest_allowed(modes.frequency, space.ranges[template], space.excluded)
        valid = np.isfinite(allowed + modes.log_evidence + modes.amplitude_error)
        allowed = np.where(valid, allowed, starts.frequency)
        share = self._shares[form, starts.change.astype(bool).astype(np.intp), template]
        density = space.periods.density(template, allowed) * share
        second = space.shapes.narrow.second[template] * modes.amplitude
        second = modes.own[:, SECOND] if form == ECLIPSING else second
        has_eclipses = space.shapes.role[template] == DIPS
        depths = np.array([modes.amplitude, second]) * space.star.unit * has_eclipses
        density *= visibility(allowed, space.star.step)
        density *= eclipses.light_allows(depths * space.star.in_magnitudes)
        log_mass = (
            modes.log_evidence
            - 0.5 * ((modes.frequency - allowed) / modes.frequency_error) ** 2
            + np.log(density * self._window(template, modes) + 1e-300)
            + space.amplitudes.log_reweight(
                template, allowed, modes.guess, modes.amplitude, modes.amplitude_error
            )
        )
        log_mass[valid] += space.colours.log_reweight(
            self.fitter.priors.shape[modes.hypothesis[valid]],
            modes.means[valid],
            modes.covariance[valid],
        )
        swell = np.array([x.swell.std() if x else 0.0 for x in starts.change])
        return Masses(
            hypothesis=starts.hypothesis,
            frequency=allowed,
            phase=modes.phase,
            amplitude=np.maximum(modes.amplitude, 0.05 * modes.guess),
            own=modes.own,
            eccentric=starts.eccentric,
            change=starts.change,
            template=template,
            form=np.full(len(template), form),
            frequency_error=np.hypot(modes.frequency_error, self._walk(starts)),
            wander=np.hypot(modes.wander, swell * modes.amplitude / np.sqrt(8)),
            repeats=repeats,
            log_mass=np.where(valid, log_mass, -np.inf),
        )

    def _repeats(self, modes: Maxima, i: int, change: Change | None) -> int:
        """The eclipses that have points, if at least one of the two is seen twice."""
        own, counts = modes.own[i], []
        cycles = modes.frequency[i] * self._space.star.points.t - modes.phase[i]
        cycles -= change.delay if change else 0
        has_second = own[SECOND] > _SEEN * modes.own_error[i, SECOND] * modes.amplitude[i]
        for x in [cycles, cycles - own[SEPARATION]][: 1 + has_second]:
            inside = abs(wrap(x, -0.5)) < 0.8 * np.exp(own[WIDTH])
            counts.append(len(np.unique(np.rint(x[inside]))))
        return sum(counts) if max(counts) > 1 else 1

    def _window(self, template: NDArray[np.intp], modes: Maxima) -> Floats:
        """The kernel's width in frequency, less what narrow limits cut off the peak."""
        low, high = self._space.ranges[template].T
        width = np.maximum(high - low, 1e-9 * high) / (
            np.sqrt(2 * np.pi) * modes.frequency_error
        )
        return np.minimum(width, 1) / self._space.star.baseline


def visibility(frequency: Floats, step: float) -> Floats:
    """Exposures that follow each other blur a fast signal, so few such stars are seen."""
    return np.maximum(np.sinc(frequency * step) ** 2, _LEAST_SEEN)


def log_totals(label: NDArray[np.intp], log_mass: Floats) -> Floats:
    """For each mass, the log of the sum of all that have its label."""
    totals = np.full(label.max(initial=0) + 1, -np.inf)
    np.logaddexp.at(totals, label, log_mass)
    return totals[label]
