"""A light curve in the form that the posterior's kernels take."""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._data.lightcurve import LightCurve
from ..._data.magnitudes import as_magnitudes
from ..._data.parsing import Floats
from ..._engine.simd.lanes import WIDTH

#: The time scales of the extra scatter, in days. At 0 it is white.
TIME_SCALES = np.array([0, 0.03, 0.3, 3, 20, 120, 1000])
#: The rows of `Points.soft_variance`: for most shapes, and for those that are dips.
WAVES, DIPS = 0, 1

# The factor on the stated errors has a scaled inverse chi-squared prior.
_ERROR_FACTOR, _ERROR_DEGREES = 0.75, 4.0
_GUESSED_ERROR, _GUESSED_DEGREES = 0.003, 0.2
_SCAN_MISFIT = 0.15  # of the standard deviation
_VISIT = 0.1  # days
_SOFT_EDGE = 2.3  # standard deviations


class Points(NamedTuple):
    """The points in order of time, less each band's median, and their noise's prior."""

    t: Floats
    y: Floats
    variance: Floats
    band: NDArray[np.intp]
    gain: Floats  # how much of the extra scatter the point's band shows
    decay: Floats  # [time scale, point]: the scatter's correlation with the last point's
    soft_variance: Floats  # [WAVES or DIPS, point]: so that no one point can dominate
    scatters: Floats  # the extra scatters that are tried, one in each lane
    degrees: float
    error_variance: float
    outlier_variance: float


@dataclasses.dataclass(frozen=True)
class Star:
    points: Points
    order: NDArray[np.intp]  # each point's row in the light curve
    unit: float  # the standard deviation, in magnitudes if `in_magnitudes`
    in_magnitudes: bool
    medians: Floats  # [band]
    signal: Floats  # [WAVES or DIPS]: the root mean square that the errors leave
    signal_error: float  # of its logarithm

    @classmethod
    def of(cls, curve: LightCurve, assumed_scale: str | None = None) -> "Star":
        y, dy, exact = as_magnitudes(curve, assumed_scale)
        medians = curve.band_medians(y)
        order = np.argsort(curve.t, kind="stable")
        t, band = (curve.t[order] - curve.centre) / curve.day, curve.band[order]
        y = y[order] - medians[band]
        unit = float(abs(y).max() * np.std(y / abs(y).max()))  # Squares could overflow.
        y /= unit
        errors = np.full(len(y), _GUESSED_ERROR) if dy is None else dy[order] / unit
        typical = float(np.clip(np.median(errors), 1e-3, 1e6))
        variance = np.clip(errors, max(0.1 * typical, 1e-3), 1e9) ** 2
        excess = _excess(y, variance)
        # Points in one band that are minutes apart say no more than one of the spread.
        visits = len(
            np.unique(np.rint(t / min(_VISIT, np.ptp(t) / len(t))) * len(medians) + band)
        )
        free = max(visits - len(medians), 0.5)
        spread = (np.mean((abs(y) - excess) ** 2, axis=1) + 1e-4) * min(visits / free, 2)
        gaps = np.diff(t, prepend=-np.inf)
        decay = np.exp(-gaps / TIME_SCALES[1:, None])
        least, most = 0.2 * typical, max(4, 8 * typical)
        points = Points(
            t=t,
            y=y,
            variance=variance,
            band=band,
            gain=_gains(abs(y) - excess[WAVES], variance, band)[band],
            decay=np.vstack([np.zeros(len(t)), np.where(decay > 1e-9, decay, 0)]),
            soft_variance=variance + _SCAN_MISFIT**2 * spread[:, None] + excess**2,
            scatters=least * (most / least) ** (np.arange(WIDTH) / (WIDTH - 1)),
            degrees=_GUESSED_DEGREES if dy is None else _ERROR_DEGREES,
            error_variance=_ERROR_FACTOR**2,
            outlier_variance=float(np.ptp(y) / 2.5) ** 2,
        )
        signal = np.sqrt(np.maximum(spread - 0.5 * typical**2, 0.3 * spread))
        return cls(
            points, order, unit, exact, medians / unit, signal, 0.1 + 0.8 / np.sqrt(free)
        )

    @property
    def size(self) -> int:
        return len(self.order)

    @property
    def baseline(self) -> float:
        return float(self.points.t[-1] - self.points.t[0])


def _excess(y: Floats, variance: Floats) -> Floats:
    """How far each point lies beyond the bulk, where dips count as bulk or do not."""
    size = np.sort(abs(y))
    edge = _SOFT_EDGE * np.hypot(
        size[int(0.8 * (len(y) - 1))] / 1.28, np.sqrt(variance) / 2
    )
    third_faintest = np.sort(y)[-3]
    faint_edge = np.where(y > 0, np.maximum(edge, 1.2 * third_faintest), edge)
    return np.maximum(abs(y) - [edge, faint_edge], 0)


def _gains(size: Floats, variance: Floats, band: NDArray[np.intp]) -> Floats:
    """Each band's variability relative to the whole. A few points move it little."""
    share = 1 / (1 + variance) ** 2
    signal = np.maximum(size**2 - variance, 0.1 * size**2) + 1e-6
    overall = np.average(signal, weights=share)
    own = np.bincount(band, share * signal) + 8 * overall
    return np.sqrt(own / (np.bincount(band, share) + 8) / overall)
