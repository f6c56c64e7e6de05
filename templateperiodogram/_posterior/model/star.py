"""A light curve in the form that the posterior's kernels take."""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._data.lightcurve import LightCurve
from ..._data.magnitudes import as_magnitudes
from ..._data.parsing import Floats
from .assumptions import Noise

#: The rows of `Points.soft_variance`: for most shapes, and for those that are dips.
WAVES, DIPS = 0, 1

_SCAN_MISFIT = 0.15  # of the standard deviation
_VISIT = 0.1  # days
_SOFT_EDGE = 2.3  # standard deviations


class Points(NamedTuple):
    """The points in order of time, less each band's median."""

    t: Floats
    y: Floats
    variance: Floats
    band: NDArray[np.intp]
    gain: Floats  # how much of the extra scatter the point's band shows
    soft_variance: Floats  # [WAVES or DIPS, point]: so that no one point can dominate


@dataclasses.dataclass(frozen=True)
class Star:
    points: Points
    order: NDArray[np.intp]  # each point's row in the light curve
    unit: float  # the standard deviation, in magnitudes if `in_magnitudes`
    in_magnitudes: bool
    medians: Floats  # [band]
    signal: Floats  # [WAVES or DIPS]: the root mean square that the errors leave
    signal_error: float  # of its logarithm
    typical_error: float
    has_errors: bool

    @classmethod
    def of(cls, curve: LightCurve, assume: Noise, assumed_scale: str | None) -> "Star":
        y, dy, exact = as_magnitudes(curve, assumed_scale)
        medians = curve.band_medians(y)
        order = np.argsort(curve.t, kind="stable")
        t, band = (curve.t[order] - curve.centre) / curve.day, curve.band[order]
        y = y[order] - medians[band]
        unit = float(abs(y).max() * np.std(y / abs(y).max()))  # Squares could overflow.
        y /= unit
        errors = np.full(len(y), assume.guessed_error) if dy is None else dy[order] / unit
        typical = float(np.clip(np.median(errors), assume.least_error, 1e6))
        least = max(assume.least_error_share * typical, assume.least_error)
        variance = np.clip(errors, least, 1e9) ** 2
        excess = _excess(y, variance)
        # Points in one band that are minutes apart say no more than one of the spread.
        visits = len(
            np.unique(np.rint(t / min(_VISIT, np.ptp(t) / len(t))) * len(medians) + band)
        )
        free = max(visits - len(medians), 0.5)
        spread = (np.mean((abs(y) - excess) ** 2, axis=1) + 1e-4) * min(visits / free, 2)
        points = Points(
            t=t,
            y=y,
            variance=variance,
            band=band,
            gain=_gains(abs(y) - excess[WAVES], variance, band, assume)[band],
            soft_variance=variance + _SCAN_MISFIT**2 * spread[:, None] + excess**2,
        )
        signal = np.sqrt(np.maximum(spread - 0.5 * typical**2, 0.3 * spread))
        return cls(
            points=points,
            order=order,
            unit=unit,
            in_magnitudes=exact,
            medians=medians / unit,
            signal=signal,
            signal_error=0.1 + 0.8 / np.sqrt(free),
            typical_error=typical,
            has_errors=dy is not None,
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


def _gains(size: Floats, variance: Floats, band: NDArray[np.intp], assume: Noise) -> Floats:
    """Each band's variability relative to the whole. A few points move it little."""
    share = 1 / (1 + variance) ** 2
    signal = np.maximum(size**2 - variance, 0.1 * size**2) + 1e-6
    overall = np.average(signal, weights=share)
    own = np.bincount(band, share * signal) + assume.points_for_a_gain * overall
    return np.sqrt(own / (np.bincount(band, share) + assume.points_for_a_gain) / overall)
