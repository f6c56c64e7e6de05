"""From the arrays of one fit to a `Fit`."""

import functools

import numpy as np
from numpy.typing import NDArray

from ..._data.averages import median
from ..._data.parsing import Floats
from ..._data.phases import rough_waves, wrap
from ..changes import Change
from ..eclipses import SEPARATION, WIDTH, WIDTH_RATIO
from ..fit import ERROR_STEP, EVEN, Background, Fit
from ..hypotheses import Hypotheses
from ..noise import NIGHT
from ..smoothing import shortest_window, smoothed
from ..star import Points
from .fitter import Fitter, Starts
from .workspace import AMPLITUDE, DATA, DRIFT, FREQUENCY, MEANS, PHASE

_VISIT = 0.3  # days
_SHOWING = 0.5  # of the white noise. A smaller trend is not worth removing.
_FOLLOWED = 0.5  # A trend's time scale is at least this share of `Star.resolved`.
_ACROSS_AN_ECLIPSE = np.linspace(-1.3, 1.3, 131)  # half-widths
_STRETCHES = (6, 24)  # in which a change is looked for
_BANDS_AT_ONCE = 8  # Each has a row of every column at every phase.
_HARMONICS = np.arange(1, 9)


class Solution:
    """One explanation of a star, with or without a signal."""

    def __init__(
        self, space: Hypotheses, fitter: Fitter, start: Starts, view: Points
    ) -> None:
        self._star, self._assume, self._fitter = space.star, space.assume, fitter
        self.mode, self._work = fitter.one(start, view)
        self._sign = int(fitter.priors.sign[start.hypothesis[0]])
        self._is_shaped = start.hypothesis[0] < len(space.ranges)

    @property
    def outliers(self) -> Floats:
        """Each row's probability of being one."""
        star, work = self._star, self._work
        # A fit that did not settle has just changed some roles.
        probability = work.odds / (1 + work.odds)
        probability = np.where(
            (probability > 0.5) == work.outlier, probability, 1 - probability
        )
        return np.where(star.stray, 1.0, probability[star.point_of_row])

    @property
    def residuals(self) -> tuple[Floats, Floats]:
        """By point and in the star's unit, and their weights, which are 0 for outliers."""
        work = self._work
        variance = work.variance + (work.gain * self.mode.scatter[0]) ** 2
        return work.residual, ~work.outlier / variance

    @property
    def unsteadiness(self) -> float:
        """In standard deviations, how far the phase or the amplitude differ by stretch."""
        work, found = self._work, []
        place, left = self._star.without_gaps[0], work.whitened @ work.solution[0]
        for count in _STRETCHES:
            cell = np.minimum(place * count, count - 1).astype(np.intp)
            for column in work.whitened[:, [PHASE, AMPLITUDE][: 2 - abs(self._sign)]].T:
                pull, size = (np.bincount(cell, column * x) for x in (left, column))
                seen = size > 0.01 * size.mean()
                chi2, free = np.sum(pull[seen] ** 2 / size[seen]), max(seen.sum() - 1, 1)
                found.append(np.sqrt(2 * chi2) - np.sqrt(2 * free - 1))  # Fisher's
        return float(max(found))

    def _background(self) -> Background:
        star, row = self._star, self._star.point_of_row
        nights = self._noise * (self.mode.time_scale[0] == NIGHT)
        levels = (self._from_main - self._band_levels[star.points.band] + nights)[row]
        steps = np.bincount(star.stretch, levels) / np.bincount(star.stretch)
        steps = steps[star.stretch] * star.stretch.any()
        levels, trend = star.unit * (levels - steps), star.unit * (self._trend[row] + steps)
        return Background(self.outliers, levels, trend, self._error_scales)

    def fit(self) -> Fit:
        star, work, mode = self._star, self._work, self.mode
        own, n_bands, grid, eclipses = (
            mode.own[0],
            len(star.medians),
            EVEN,
            np.empty((2, 0)),
        )
        if self._sign:
            widths = np.exp(own[WIDTH] + np.array([0, own[WIDTH_RATIO]]))
            eclipses = np.array([[0, own[SEPARATION]], widths])
            across = np.outer(widths, _ACROSS_AN_ECLIPSE) + eclipses[0, :, None]
            grid = np.union1d(EVEN, wrap(across))
        (common, own_columns), (averages, of_level) = self._kept, self._level_errors()
        kept = np.hstack([np.tile([DATA, *common], (n_bands, 1)), own_columns])
        design = np.concatenate(
            [
                self._design(grid, part, kept)
                for part in np.array_split(range(n_bands), n_bands // _BANDS_AT_ONCE + 1)
            ]
        )
        solution = work.solution[0, : work.columns].copy()
        solution[PHASE:MEANS] = 0  # The mode has taken the step in phase.
        level = star.medians + self._band_levels + self._slow_level
        shapes = (design @ solution[kept, None])[..., 0] + level[:, None]
        # The level is that of the time of the data, so slow changes add no error.
        roots, averages = self._roots(), np.take_along_axis(averages, kept, axis=1)
        errors = (design[:, ::ERROR_STEP] - averages[:, None])[..., 1:] @ roots
        own_errors = [np.broadcast_to(of_level[:, None, None], (*errors.shape[:2], 1))]
        if (n_bands > 1 or mode.time_scale[0] > _VISIT) and not self._sign:
            differences, more = self._more_harmonics(shapes.std(axis=1))
            shapes += differences @ _waves(grid).T
            own_errors.append(_waves(grid[::ERROR_STEP]) @ more)
        errors = np.concatenate([errors, *own_errors], axis=2)
        rows = np.searchsorted(common, [PHASE, work.variations + SEPARATION])
        phase_errors = np.zeros((2, errors.shape[2]))
        phase_errors[:, : roots.shape[2]] = roots[0, rows] * [
            [1],
            [mode.own_prior[0, 1, SEPARATION]],
        ]
        change = Change(star.points.t, work.delay, work.swell)
        return Fit(
            frequency=float(mode.frequency[0]),
            phase=float(mode.phase[0]),
            change=change.continued() if work.swells > work.delays else Change.none(),
            grid=grid,
            shapes=star.unit * shapes,
            errors=(star.unit * errors).astype(np.float32),
            phase_errors=phase_errors,
            sign=self._sign,
            eclipses=eclipses,
            width_error=float(np.hypot(*mode.own_error[0, [WIDTH, WIDTH_RATIO]])),
            drift=self._drift,
            delay_error=self._delay_error,
            background=self._background(),
        )

    @functools.cached_property
    def _from_main(self) -> Floats:
        """For each point, how far its source lies from its band's main one."""
        star, work = self._star, self._work
        others = work.solution[0, work.levels : work.trend]
        return np.append(np.zeros(len(star.medians)), others)[star.points.group]

    @functools.cached_property
    def _band_levels(self) -> Floats:
        """The mean of the sources' levels, each counted by its points."""
        band = self._star.points.band
        return np.bincount(band, self._from_main) / np.bincount(band)

    @functools.cached_property
    def _slow(self) -> tuple[Floats, Floats]:
        """At each point: the trend's own waves, and the noise that is correlated."""
        work, count = self._work, self._work.delays - self._work.trend
        waves = work.slow[:, :count] @ work.solution[0, work.trend : work.delays]
        return waves, work.residual + work.variance * work.pull

    @property
    def _slow_level(self) -> Floats:
        """What those add to each band's level, beside the trend."""
        band, rest = self._star.points.band, np.add(*self._slow) - self._trend
        return np.bincount(band, rest) / np.bincount(band)

    @property
    def _noise(self) -> Floats:
        return self._slow[1] - self._slow[1].mean()

    @functools.cached_property
    def _trend(self) -> Floats:
        """What the points can follow, and is much slower than a wave or an eclipse."""
        star, t, scale = self._star, self._star.points.t, self.mode.time_scale[0]
        is_followed = scale > _FOLLOWED * star.resolved and scale != NIGHT
        trend = self._slow[0] - self._slow[0].mean() + self._noise * is_followed
        least = _SHOWING * np.sqrt(median(self._work.variance))
        if self._is_shaped and trend.std() > least:
            window = self._assume.changes.trend_cycles / self.mode.frequency[0]
            window = max(window, min(star.resolved, star.baseline), shortest_window(t))
            trend = smoothed(t, trend, np.ones(len(t)), window, 0 * trend)
            trend -= trend.mean()
        return trend * (trend.std() > least and (self._is_shaped or self._sign != 0))

    @property
    def _error_scales(self) -> Floats | None:
        star, factors = self._star, np.sqrt(self._work.source_factor)
        if not star.has_errors or factors.max() < self._assume.noise.unlike_errors * min(
            factors
        ):
            return None
        factors = factors[star.points.group]
        whole = np.sqrt(median(self._work.variance / self._work.stated))
        factors = np.maximum(factors * min(whole, 1 / factors.min()), 1)
        return factors[star.point_of_row] if factors.max() > 1 else None

    @property
    def _drift(self) -> float:
        work, mode, priors = self._work, self.mode, self._fitter.priors
        spread = priors.drift[priors.shape[mode.hypothesis[0]]]
        if self._sign:
            spread = priors.eclipses.drift * np.exp(mode.own[0, WIDTH])
        square = work.solution[0, DRIFT] ** 2 - work.matrix[DRIFT, DRIFT]
        return float(spread * np.sqrt(square))

    @property
    def _delay_error(self) -> float:
        work, own = self._work, slice(self._work.delays, self._work.swells)
        waves = work.slow[:, work.delays - work.trend : work.swells - work.trend]
        return float(
            np.sqrt(median(np.sum(-waves @ work.matrix[own, own] * waves, axis=1)))
        )

    @property
    def _kept(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The columns on which the mean cycle depends: in all bands, and by band."""
        work, bands = self._work, np.arange(len(self._star.medians))
        firsts = [MEANS, *range(work.gains, work.variations, len(bands))]
        common = [*range(AMPLITUDE, MEANS), *range(work.variations, work.columns)]
        return np.array(common), np.add.outer(bands, firsts)

    def _roots(self) -> Floats:
        """For each band, a square root of the covariance of its columns.

        The first numbers are the same draws in every band.
        """
        (common, own), covariance = self._kept, -self._work.matrix
        size, n = np.sqrt(covariance[common, common]), len(common)
        root, inverse = _symmetric_root(
            covariance[np.ix_(common, common)] / np.outer(size, size)
        )
        roots = np.zeros((len(own), n + own.shape[1], n + own.shape[1]))
        roots[:, :n, :n] = size[:, None] * root
        roots[:, n:, :n] = shared = covariance[own[..., None], common] / size @ inverse
        rest = covariance[own[..., None], own[:, None]] - shared @ shared.swapaxes(1, 2)
        roots[:, n:, n:] = _symmetric_root(rest)[0]
        return roots

    def _level_errors(self) -> tuple[Floats, Floats]:
        """Each band's mean row of the design, and the error of the mean of its points."""
        work, (t, _, _, band, *_) = self._work, self._star.points
        own = np.eye(len(self._star.medians))[band].T
        extra = work.gain**2 * self.mode.scatter[0] ** 2
        weight = own / (work.variance + extra)
        weight /= weight.sum(axis=1, keepdims=True)
        averages = weight @ work.design[:, : work.columns]
        averages[:, [FREQUENCY, DRIFT]] = 0
        # The points of a visit share their extra scatter, unless that is white.
        visit = np.cumsum(np.diff(t, prepend=t[0]) >= min(self.mode.time_scale[0], _VISIT))
        extra = extra * (not self._trend.any())
        shared = [np.sum(np.bincount(visit, w * np.sqrt(extra)) ** 2) for w in weight]
        return averages, np.sqrt(weight**2 @ work.variance + shared)

    def _more_harmonics(self, sizes: Floats) -> tuple[Floats, Floats]:
        """Each band's harmonics beyond the common shape, and a root of their covariance.

        They are the band's own differences, and the part of slow noise that happened to
        repeat, which belongs to the mean cycle that was seen. The bands do not mix, so each
        is a small block that is solved by itself.
        """
        work, mode, points = self._work, self.mode, self._star.points
        left = work.residual + self._slow[0] - self._trend - self._slow_level[points.band]
        weight = ~work.outlier / (work.stated + median(work.stated) / 4)
        weight /= (
            weight @ left**2 / max(int(np.sum(weight > 0)) - 4 * len(sizes), 1) + 1e-300
        )
        waves = _waves(mode.frequency[0] * points.t - mode.phase[0] - work.delay)
        means, roots = [], []
        repeating = mode.time_scale[0] * (mode.time_scale[0] > _VISIT) / self._star.baseline
        repeating = np.std(self._slow[1] - self._trend) * np.sqrt(min(4 * repeating, 1))
        for band, size in enumerate(sizes):
            own = points.band == band
            # The common shape is already that of a band which has most of the weight.
            others = np.sqrt(max(1 - weight[own].sum() / weight.sum(), 0))
            spread = np.hypot(self._assume.signal.band_misfit * size * others, repeating)
            prior = spread / np.repeat(_HARMONICS, 2)
            design = waves[own] * prior
            covariance = np.linalg.inv(
                (design.T * weight[own]) @ design + np.eye(len(prior))
            )
            means.append(prior * (covariance @ design.T @ (weight * left)[own]))
            roots.append(prior[:, None] * np.linalg.cholesky(covariance))
        return np.array(means), np.array(roots)

    def _design(
        self, phase: Floats, some: NDArray[np.intp], kept: NDArray[np.intp]
    ) -> Floats:
        """The `kept` columns of some bands, as [band, phase, column]."""
        t = np.tile(wrap(phase + self.mode.phase[0]) / self.mode.frequency[0], len(some))
        bands, zeros = np.repeat(some, len(phase)), np.zeros(len(t))
        points = Points(t, zeros, zeros, bands, bands, zeros, zeros[None])
        design = self._fitter.design(self.mode, self._work, points)
        design[:, [FREQUENCY, DRIFT]] = 0
        by_band = zip(np.split(design, len(some)), kept[some], strict=True)
        return np.array([own[:, columns] for own, columns in by_band])


def _symmetric_root(covariance: Floats) -> tuple[Floats, Floats]:
    """With its inverse. In any other root, rounding would decide the draws' signs."""
    variances, axes = np.linalg.eigh(covariance)
    sizes, back = np.sqrt(np.maximum(variances, 0))[..., None, :], axes.swapaxes(-1, -2)
    return axes * sizes @ back, axes * (sizes / (sizes**2 + 1e-14)) @ back


def _waves(phase: Floats) -> Floats:
    return rough_waves(phase, _HARMONICS).view(float)
