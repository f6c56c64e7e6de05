"""The peaks that may hold some of the posterior, and every template's score at each."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats, Mask
from .._engine.inputs import RegularGrid
from .._engine.workers import Workers
from .._model.hypotheses import Hypotheses
from .._model.limits import is_excluded
from .._model.star import WAVES
from .bounds import LEAST_CYCLES, Spectra
from .scores import Scores

_BUDGET = 8e6  # points times pairs of harmonics, beyond which frequencies are screened
_LEAST_WORK, _LEAST_SCANNED = (
    40_000,
    (20, 150),
)  # for each shape: points times frequencies, and frequencies
_BRIEF_BUDGET, _BRIEF_SAMPLES = 1e6, 0.5  # The second is a share of the usual samples.
_BRIEF_SHARE = 0.002  # the least prior of a shape that a brief search scans
_BRIEF_RATE = 40.0  # a dip's frequency times its sharpness, if it lasts for a quarter hour
_SHARP = 4.0  # Sharper shapes need many more harmonics, and finer steps.
_CHUNK = 2**19
_KNOTS = np.linspace(0, 1, 48)  # at which the prior is found, as shares of a range in logs
_MOST_SEEN = 3000
_LEAST_FOR_OBVIOUS = 40  # points
_NARROW = 10  # cycles over the baseline. So few are quick to scan.
_TWO_FOLD = 12.0  # cycles a day, below which a wave may be half of a binary's cycle
_QUOTA = 2  # Each scanned shape's best peaks are kept, however poor they are.


class Peaks(NamedTuple):
    frequency: Floats
    log_odds: Floats
    reserved: Mask  # whether it is among the best of some scanned shape


class Trials(NamedTuple):
    """By [peak, template]. The odds are minus infinity where a template is not alive."""

    log_odds: Floats
    frequency: Floats
    phase: Floats
    amplitude: Floats


class Shortlist:
    """A brief one shares the work of a `whole` one.

    It scans a few shapes that stand roughly for the rest, at few places.
    """

    def __init__(
        self, space: Hypotheses, workers: Workers, whole: "Shortlist | None" = None
    ) -> None:
        self._space, star, shapes = space, space.star, space.shapes
        brief = whole is not None
        self._scanned_as = shapes.briefly_scanned_as if brief else shapes.scanned_as
        self._brief, self._workers = brief, workers
        samples_per_peak = space.samples_per_peak * (_BRIEF_SAMPLES if brief else 1)
        #: The lowest and highest frequencies of the best peaks that were met.
        self.seen = np.empty(0)
        self._scores: Scores = whole._scores if whole else Scores(space)
        self._spectra: Spectra = whole._spectra if whole else Spectra(star)
        self._everywhere = np.tile([-np.inf, np.inf], (len(shapes.role), 1))
        # Two distant seasons make narrower peaks than the baseline alone implies.
        spread = max(np.sqrt(12) * star.points.t.std(), star.baseline / 2)
        self._step = 1 / (samples_per_peak * spread * space.shapes.fit.sharpness[:-1])

    def peaks(self, count: int) -> tuple[Peaks, float]:
        """The best distinct peaks, best first, and the log odds of all the others."""
        jobs = self._jobs()
        found = self._workers.map(self._scan_function(jobs, count), jobs)
        frequency, odds, reserved = map(
            np.concatenate, zip(*(p for p, _ in found), strict=True)
        )
        order = np.argsort(-odds, kind="stable")
        frequency, odds, reserved = frequency[order], odds[order], reserved[order]
        distinct = _distinct(frequency, self._space.resolution)
        if len(met := frequency[distinct][:_MOST_SEEN]):
            self.seen = np.array([met.min(), met.max()])
        kept = distinct & ((np.cumsum(distinct) <= count) | reserved & (not self._brief))
        rest = [*odds[distinct & ~kept], *(rest for _, rest in found), -np.inf]
        return Peaks(frequency[kept], odds[kept], reserved[kept]), float(
            np.logaddexp.reduce(rest)
        )

    @functools.cached_property
    def obvious(self) -> Floats:
        """Where a strong wave's peaks lead, which makes a scan of every shape needless."""
        space = self._space
        low, high = np.nanmin(space.scanned), np.nanmax(space.scanned)
        cycles = (high - low) * space.star.baseline
        if space.star.size < _LEAST_FOR_OBVIOUS or len(space.excluded) or cycles < _NARROW:
            return np.empty(0)
        top = 2 * high if high < _TWO_FOLD else high
        if high < 4 * low:  # The noise beyond such limits shows whether a peak is strong.
            top = max(top, low + LEAST_CYCLES / space.star.baseline)
        peaks = self._spectra.of(WAVES, top).strong_peaks(low, top)
        self.seen = np.array([low, high])
        found = np.concatenate(
            [np.outer(peaks, [1, 1 / 2]).ravel(), peaks[:2] / 3, peaks[:2] / 4]
        )
        found = found[(low <= found) & (found <= high)]
        # Limits that leave out the strongest peak ask for something else.
        return found if len(found) and found[0] in (peaks[0], peaks[0] / 2) else found[:0]

    def trials(self, frequency: Floats, reach: int) -> Trials:
        """Score every template at `reach` half steps to each side, and keep its best."""
        space = self._space
        low, high = space.ranges.T + np.outer([-0.5, 0.5], self._step)
        alive = space.alive & (low <= frequency[:, None]) & (frequency[:, None] <= high)
        if self._brief:  # Templates that are much alike need not all be tried.
            alive &= space.shapes.scanned_as == np.arange(len(space.alive))
        order, shapes = np.argsort(frequency), space.shapes
        limits, best = np.column_stack([low, high]), np.zeros((4, *alive.shape))

        def score(own: NDArray[np.intp]) -> None:
            """These templates share their sums, so they share their steps too."""
            (peak,) = np.nonzero(alive[order][:, own].any(axis=1))
            peak, usual = order[peak], np.sort(self._step[own])[len(own) // 2]
            trials = frequency[peak, None] + np.arange(-reach, reach + 1) * usual / 2
            trials = trials.clip(space.ranges[own].min(), space.ranges[own].max())
            fits = self._scores.fits(own, trials.ravel(), limits)
            step = fits.gain.reshape(len(own), *trials.shape).argmax(axis=2)
            step += trials.shape[1] * np.arange(len(peak))
            gain, phase, amplitude = (x[np.arange(len(own))[:, None], step] for x in fits)
            found = self._scores.log_odds(own, gain), trials.ravel()[step], phase, amplitude
            best[:, peak, own[:, None]] = found

        group = np.where(
            alive.any(axis=0), 2 * shapes.role + (shapes.fit.sharpness[:-1] > _SHARP), -1
        )
        self._workers.map(score, [np.flatnonzero(group == x) for x in set(group) - {-1}])
        peak, j = np.nonzero(alive)
        odds, f, phase, amplitude = best[:, peak, j]
        f = np.clip(f, *space.ranges[j].T)
        amplitude = np.maximum(amplitude, 0.05 * self._scores.amplitude[j])
        odds += self._log_prior(j, f, amplitude)
        found = np.full((4, *alive.shape), -np.inf)
        found[:, peak, j] = odds, f, phase, amplitude
        return Trials(*found)

    def _log_prior(self, j: NDArray[np.intp], f: Floats, amplitude: Floats) -> Floats:
        density = self._space.density(j, f, amplitude)
        return np.log(density / self._space.shapes.fit.sharpness[j] ** 2 + 1e-300)

    def _members(self, shape: int) -> NDArray[np.intp]:
        space = self._space
        return np.flatnonzero((self._scanned_as == shape) & space.alive)

    def _jobs(self) -> list[tuple[int, RegularGrid]]:
        jobs, space = [], self._space
        for shape in np.unique(self._scanned_as[space.alive]):
            ranges = space.scanned[members := self._members(shape)]
            if self._brief and space.periods.share[members].sum() < _BRIEF_SHARE:
                continue
            if self._brief and space.shapes.role[shape] != WAVES:
                fastest = _BRIEF_RATE / space.shapes.fit.sharpness[shape]
                ranges = np.minimum(ranges, max(fastest, ranges.min()))
            size = int(np.ceil(np.ptp(ranges) / self._step[shape])) + 1
            step = np.ptp(ranges) / max(size - 1, 1) or self._step[shape]
            jobs += [
                (shape, RegularGrid(ranges.min() + step * i, step, min(_CHUNK, size - i)))
                for i in range(0, size, _CHUNK)
            ]
        return jobs

    def _scan_function(
        self, jobs: list[tuple[int, RegularGrid]], count: int
    ) -> Callable[[tuple[int, RegularGrid]], tuple[Peaks, float]]:
        star, shapes = self._space.star, self._space.shapes
        costs = [
            star.size * len(grid) * (shapes.scan.degree[j] + 1) / 2 for j, grid in jobs
        ]
        work = np.bincount([j for j, _ in jobs], costs)
        affordable = (_BRIEF_BUDGET if self._brief else _BUDGET) / work.sum()
        # With more points, the bound is a surer guide.
        share = min(affordable, max((25 / star.size) ** 2.5, 0.1 * affordable))
        least, spectra = int(np.clip(_LEAST_WORK / star.size, *_LEAST_SCANNED)), {}
        if share < 0.5:
            highest: dict[int, float] = {}
            for j, grid in jobs:
                top = shapes.leading[j].numbers[-1] * (grid.first + grid.step * len(grid))
                highest[shapes.role[j]] = max(highest.get(shapes.role[j], 0), top)
            spectra = {role: self._spectra.of(role, top) for role, top in highest.items()}

        def scan(job: tuple[int, RegularGrid]) -> tuple[Peaks, float]:
            j, grid = job
            # Each shape gets the same share of its grid, and as much work again is split
            # by the prior. Otherwise rare, sharp shapes would take nearly all of it.
            common = self._space.periods.share[self._members(j)].sum()
            wanted = share * len(grid) * (1 + common * work.sum() / work[j])
            wanted = max(int(wanted), least)
            if spectra and wanted < len(grid):
                frequency = spectra[shapes.role[j]].select(shapes.leading[j], grid, wanted)
            else:
                frequency = grid[:]
            frequency = frequency[~is_excluded(frequency, self._space.excluded)]
            return self._tops(j, frequency, grid.step, count)

        return scan

    def _tops(
        self, j: int, frequency: Floats, step: float, count: int
    ) -> tuple[Peaks, float]:
        if not len(frequency):
            return Peaks(frequency, frequency, frequency > 0), -np.inf
        own = np.array([j])
        gain = self._scores.fits(own, frequency, self._everywhere).gain[0]
        apart, rising = np.diff(frequency) > 1.5 * step, np.diff(gain) > 0
        top = np.ones(len(gain), bool)
        top[1:] &= rising | apart
        top[:-1] &= ~rising | apart
        frequency, odds = frequency[top], self._scores.log_odds(own, gain[top])[0]
        knots = frequency[0] * (frequency[-1] / frequency[0]) ** _KNOTS
        members = self._members(j)[:, None]
        prior = self._log_prior(members, knots, self._scores.amplitude[members])
        odds += np.interp(frequency, knots, np.logaddexp.reduce(prior, axis=0))
        order = np.argpartition(-odds, min(count, len(odds) - 1))
        best, rest = order[:count], odds[order[count:]]
        best = best[np.argsort(-odds[best], kind="stable")]
        others = np.logaddexp.reduce(rest)
        return Peaks(frequency[best], odds[best], np.arange(len(best)) < _QUOTA), others


def _distinct(frequency: Floats, resolution: float) -> Mask:
    """Of frequencies that are ranked best first, those with no better one close by."""
    order = np.argsort(frequency, kind="stable")
    ordered, distinct = frequency[order], np.ones(len(order), bool)
    for gap in range(1, len(order)):
        (near,) = np.nonzero(ordered[gap:] - ordered[:-gap] < resolution)
        if not len(near):
            break
        distinct[np.maximum(order[near], order[near + gap])] = False
    return distinct
