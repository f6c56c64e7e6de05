"""A light curve in the form that the posterior's kernels take."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.averages import median, medians_by
from .._data.lightcurve import LightCurve
from .._data.magnitudes import as_magnitudes
from .._data.parsing import BandName, Floats, Mask
from .._engine.simd.references import by_reference
from .._leastsquares.grid import regular_step
from .assumptions import Noise
from .binning import bin_width, bins_of, strays
from .pooling import pooled
from .steps import stretches

#: The rows of `Points.soft_variance`: for most shapes, for dips, and for pulses.
WAVES, DIPS, PULSES = range(3)

_SCAN_MISFIT = 0.15  # of the standard deviation
_VISIT = 0.1  # days
_SOFT_EDGE = 2.3  # standard deviations
_STRAYING, _ONE_SIDED = 4.0, 3.0  # standard deviations: of a point, and of their count
_LONGEST_GAP = 1 / 8  # of the time that has points
_RUN = 8  # points
_DENSE = 0.5  # days
# The median step in rank, over the count, of Gaussian values with a correlation of a half.
_SMOOTH = 0.19
_LEAST_TO_DISPROVE = 12  # points


@by_reference
class Points(NamedTuple):
    """The points in order of time, less the median of each band in each source."""

    t: Floats
    y: Floats
    variance: Floats
    band: NDArray[np.intp]
    group: NDArray[np.intp]  # as in `LightCurve.group`
    gain: Floats  # how much of the extra scatter the point's band shows
    soft_variance: Floats  # [role, point]: so that no one point can dominate a search


@dataclasses.dataclass(frozen=True)
class Star:
    points: Points
    point_of_row: NDArray[np.intp]  # Close rows may have been averaged into one point.
    stray: Mask  # [row]: whether it was left out of that average
    bin_width: float  # in days, or 0
    unit: float  # the standard deviation, in magnitudes if `in_magnitudes`
    in_magnitudes: bool
    bands: tuple[BandName, ...]
    medians: Floats  # [band]
    levels: Floats  # [group]: its median, less that of its band
    stretch: NDArray[np.intp]  # [row]: the number of steps in level before it
    typical_error: float
    has_errors: bool
    signal: Floats  # [role]: the root mean square that the errors leave
    signal_error: float  # of its logarithm
    late: Floats | None = None  # [point]: the days that a view took from its time

    @classmethod
    def of(
        cls,
        curve: LightCurve,
        assume: Noise,
        assumed_scale: str | None,
        widest_bin: float,
        *,
        pool: bool = False,
    ) -> "Star":
        """With `pool`, most of very many bands count as sources of the others."""
        y, dy, exact, *_ = as_magnitudes(curve, assumed_scale)
        if curve.group.max() + 3 >= len(y):  # The points cannot give each source a level.
            curve = dataclasses.replace(curve, source=None)
        curve, is_guest = pooled(curve, y) if pool else (curve, None)
        group, medians, stretch = _groups(curve, y, is_guest)
        band_of = np.zeros(len(medians), np.intp)
        band_of[group] = curve.band
        if not (y := y - medians[group]).any():
            raise ValueError("y is constant in every sector, field or file")
        unit = float(abs(y).max() * np.std(y / abs(y).max()))  # Squares could overflow.
        errors, has_errors = _errors(curve.t, y, dy, unit, assume)
        typical = float(np.clip(median(errors), assume.least_error, 1e6))
        least = max(assume.least_error_share * typical, assume.least_error)
        rows = (
            (curve.t - curve.centre) / curve.day,
            y / unit,
            np.clip(errors, least, 1e9) ** 2,
        )
        (t, y, variance), point_of_row, stray, width = _averaged(*rows, group, widest_bin)
        point_group = np.zeros(len(t), np.intp)
        point_group[point_of_row] = group
        band = band_of[point_group]
        typical *= np.sqrt(len(t) / len(group))
        soft_variance, signal, signal_error = _spreads(t, y, variance, band, typical)
        gain = _gains(abs(y) - _excess(y, variance)[WAVES], variance, band, assume)[band]
        return cls(
            points=Points(t, y, variance, band, point_group, gain, soft_variance),
            point_of_row=point_of_row,
            stray=stray,
            bin_width=width,
            unit=unit,
            in_magnitudes=exact,
            bands=curve.bands,
            medians=medians[: curve.n_bands] / unit,
            levels=(medians - medians[band_of]) / unit,
            stretch=stretch,
            typical_error=typical,
            has_errors=has_errors,
            signal=signal,
            signal_error=signal_error,
        )

    def less(self, trend: Floats) -> "Star":
        """The same star as a search should see it, without a trend."""
        t, y, variance, band, *_ = self.points
        y = y - trend
        soft_variance, signal, _ = _spreads(t, y, variance, band, self.typical_error)
        points = self.points._replace(y=y, soft_variance=soft_variance)
        return dataclasses.replace(self, points=points, signal=signal)

    def averaged(self, width: float) -> "Star":
        """With its points averaged over so many days."""
        t, y, variance, band, group, gain, soft = self.points
        bins, weight = bins_of(t, group, width), 1 / soft[WAVES]
        weight /= np.bincount(bins, weight)[bins]
        sums = [np.bincount(bins, weight * x) for x in (t, y, weight * variance)]
        t, y, variance = np.array(sums, float)
        own = np.unique(bins, return_index=True)[1][order := np.argsort(t, kind="stable")]
        parts = t[order], y[order], variance[order], band[own], group[own], gain[own]
        points = Points(*parts, np.ascontiguousarray(soft[:, own]))
        typical = self.typical_error * np.sqrt(len(own) / self.size)
        return dataclasses.replace(self, points=points, typical_error=typical)

    def unwound(self, late: Floats) -> "Star":
        """The same star as a search should see it, if its signal is so many days late."""
        points = self.points._replace(t=self.points.t - late)
        return dataclasses.replace(self, points=points, late=late)

    @property
    def size(self) -> int:
        return len(self.points.t)

    @property
    def baseline(self) -> float:
        return float(self.points.t[-1] - self.points.t[0])

    @functools.cached_property
    def resolved(self) -> float:
        """The shortest time over which most points have several neighbours, in days."""
        t, run = self.points.t, _RUN * len(self.medians)
        if len(t) <= 3 * run:
            return np.inf
        return float(median(t[run:] - t[:-run])) or np.inf  # Equal times resolve nothing.

    @functools.cached_property
    def without_gaps(self) -> tuple[Floats, float]:
        """The times from 0 to 1 with long gaps shortened, and their span in days."""
        t = self.points.t
        gaps, span = t - np.append(t[0], t[:-1]), float(np.ptp(t))
        for _ in range(3):
            place = np.minimum(gaps, _LONGEST_GAP * span).cumsum()
            span = float(place[-1])
        return place / span, span

    @property
    def is_dense(self) -> bool:
        """Whether the points follow an eclipse from end to end."""
        return self.resolved < _DENSE

    @functools.cached_property
    def step(self) -> float:
        """The days between points that are evenly spaced but for gaps, or else 0."""
        return 0.0 if self.bin_width else regular_step(self.points.t)

    @functools.cached_property
    def unevenness(self) -> float:
        """How far such points lie from their places, as a share of the step."""
        cycles = np.exp(2j * np.pi * self.points.t / self.step)
        late = np.angle(cycles / cycles.mean()) / (2 * np.pi)
        return float(
            np.std(late - np.polyval(np.polyfit(self.points.t, late, 1), self.points.t))
        )

    @functools.cached_property
    def visit(self) -> NDArray[np.intp]:
        """For each point, the number of its run of points in quick succession."""
        t = self.points.t
        usual = min(_VISIT, self.baseline / self.size)
        return np.unique(np.rint(t / usual), return_inverse=True)[1]

    @functools.cached_property
    def is_smooth(self) -> bool:
        """Whether each visit is much like the last."""
        means = np.bincount(self.visit, self.points.y) / np.bincount(self.visit)
        ranks = np.argsort(np.argsort(means)) / len(means)
        return bool(median(abs(np.diff(ranks))) < _SMOOTH)

    @functools.cached_property
    def role(self) -> int:
        """DIPS or PULSES if far more points stray to one side, and otherwise WAVES."""
        y = self.points.y
        z = y / np.maximum(1.48 * median(abs(y)), np.sqrt(self.points.variance) / 2)
        faint, bright = (np.count_nonzero(x > _STRAYING) for x in (z, -z))
        if abs(faint - bright) <= _ONE_SIDED * np.sqrt(faint + bright):
            return WAVES
        return DIPS if faint > bright else PULSES

    @functools.cached_property
    def white_noise(self) -> float:
        """An upper limit from the errors, or from neighbouring points if those say less."""
        steps = 1.05 * median(abs(np.diff(self.points.y)))
        return float(min(steps, self.typical_error) if self.has_errors else steps) + 1e-6


def _groups(
    curve: LightCurve, y: Floats, is_guest: Mask | None
) -> tuple[NDArray[np.intp], Floats, NDArray[np.intp]]:
    """Each row's group, their medians, and each row's stretch between steps."""

    group = curve.group if is_guest is None else curve.groups(curve.group, is_guest)
    usual = medians_by(group, y)
    stretch = stretches(curve.t, y - usual[group])
    if not stretch.any():
        return group, usual, stretch
    source = stretch + (0 if curve.source is None else curve.source * (stretch.max() + 1))
    group = curve.groups(source, is_guest)
    return group, medians_by(group, y), stretch


def _errors(
    t: Floats, y: Floats, dy: Floats | None, unit: float, assume: Noise
) -> tuple[Floats, bool]:
    """In the star's unit, and whether their size means anything."""
    if dy is None:
        return np.full(len(y), assume.guessed_error), False
    order = np.argsort(t, kind="stable")
    steps = abs(np.diff(y[order])) / np.hypot(dy[order][1:], dy[order][:-1])
    # Half of normal deviates are under 0.674.
    if len(y) >= _LEAST_TO_DISPROVE and median(steps) < 0.674 * assume.disproved_errors:
        return assume.guessed_error * dy / median(dy), False
    return dy / unit, True


def _averaged(
    t: Floats, y: Floats, variance: Floats, group: NDArray[np.intp], widest: float
) -> tuple[Floats, NDArray[np.intp], Mask, float]:
    """The points' t, y and variance, each row's point, the strays and the bins' width."""
    order = np.argsort(t, kind="stable")
    point, stray = np.argsort(order), np.zeros(len(t), bool)
    if not (width := bin_width(t[order], y[order], widest)):
        return np.array([t[order], y[order], variance[order]]), point, stray, width
    point[order] = bins_of(t[order], group[order], width)
    stray = strays(y, variance, point)
    weight = ~stray / variance
    total = np.bincount(point, weight)
    points = np.array(
        [np.bincount(point, weight * t), np.bincount(point, weight * y), total**0]
    )
    order = np.argsort(points[0] / total, kind="stable")
    return (
        np.ascontiguousarray((points / total)[:, order]),
        np.argsort(order)[point],
        stray,
        width,
    )


def _spreads(
    t: Floats, y: Floats, variance: Floats, band: NDArray[np.intp], typical_error: float
) -> tuple[Floats, Floats, float]:
    """The soft variances, the signal and the error of its logarithm."""
    excess, n_bands = _excess(y, variance), band.max() + 1
    # Points in one band that are minutes apart say no more than one of the spread.
    visits = len(np.unique(np.rint(t / min(_VISIT, np.ptp(t) / len(t))) * n_bands + band))
    free = max(visits - n_bands, 0.5)
    spread = (np.mean((abs(y) - excess) ** 2, axis=1) + 1e-4) * min(visits / free, 2)
    signal = np.sqrt(np.maximum(spread - 0.5 * typical_error**2, 0.3 * spread))
    soft_variance = variance + _SCAN_MISFIT**2 * spread[:, None] + excess**2
    return soft_variance, signal, 0.1 + 0.8 / np.sqrt(free)


def _excess(y: Floats, variance: Floats) -> Floats:
    """How far each point lies beyond the bulk. Dips or pulses may count as bulk."""
    size = np.sort(abs(y))
    edge = _SOFT_EDGE * np.hypot(
        size[int(0.8 * (len(y) - 1))] / 1.28, np.sqrt(variance) / 2
    )
    wider = [np.where(x > 0, np.maximum(edge, 1.2 * np.sort(x)[-3]), edge) for x in (y, -y)]
    return np.maximum(abs(y) - [edge, *wider], 0)


def _gains(size: Floats, variance: Floats, band: NDArray[np.intp], assume: Noise) -> Floats:
    """Each band's variability relative to the whole. A few points move it little."""
    share = 1 / (1 + variance) ** 2
    signal = np.maximum(size**2 - variance, 0.1 * size**2) + 1e-6
    overall = np.average(signal, weights=share)
    own = np.bincount(band, share * signal) + assume.points_for_a_gain * overall
    return np.sqrt(own / (np.bincount(band, share) + assume.points_for_a_gain) / overall)
