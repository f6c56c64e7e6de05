"""Remove slow changes from a light curve, before its period is searched for."""

import dataclasses

import numpy as np

from .lightcurve import LightCurve
from .parsing import Floats, listing, warn

_LEAST_POINTS = 20  # in a window, which grows until it has them
_NODES_PER_WINDOW = 10
_PASSES = 3
_SOFT_EDGE = 4.5  # median absolute deviations


def require_points(curve: LightCurve) -> None:
    few = np.bincount(curve.band) < _LEAST_POINTS
    if few.all():
        where = " in some band" if curve.n_bands > 1 else ""
        raise ValueError(
            f"too few points to remove a trend: it takes {_LEAST_POINTS}{where}"
        )
    if few.any():
        names = listing([curve.bands[band] for band in np.flatnonzero(few)])
        warn([f"a trend takes {_LEAST_POINTS} points, so none is removed from {names}"], 3)


def detrended(curve: LightCurve, window: float, signal: Floats) -> LightCurve:
    """The light curve without the trend that lies beneath a known `signal`."""
    rest, change = curve.y - signal, np.zeros(len(curve.t))
    if curve.flux_levels is not None:
        # A trend in a star's whole flux scales its signal and its errors too.
        level = curve.band_medians(curve.whole_flux - signal)[curve.band]
        if (level + signal > 0.1 * abs(level)).all():
            rest = curve.whole_flux * level / (level + signal)
    order = np.argsort(curve.t, kind="stable")
    for band in range(curve.n_bands):
        rows = order[curve.band[order] == band]
        if len(rows) >= _LEAST_POINTS:
            trend = _trend(curve.t[rows], rest[rows], curve.weight[rows], window)
            change[rows] = trend - np.median(trend)
    if curve.flux_levels is not None:
        gain = 1 + change / level
        if gain.min() > 0:
            y = curve.y + curve.whole_flux * (1 / gain - 1)
            dy = None if curve.dy is None else curve.dy / gain
            return dataclasses.replace(curve, y=y, dy=dy)
    return dataclasses.replace(curve, y=curve.y - change)


def _trend(t: Floats, y: Floats, weight: Floats, window: float) -> Floats:
    """Robust local lines (LOWESS) through sorted times, which eclipses hardly move."""
    step, span = window / _NODES_PER_WINDOW, _LEAST_POINTS - 1
    first = np.flatnonzero(np.diff((t - t[0]) // step, prepend=-1))
    before_gaps = np.flatnonzero(np.diff(t, append=np.inf) > step)
    nodes = np.union1d(first, before_gaps)
    starts = np.clip(nodes[:, None] - np.arange(_LEAST_POINTS), 0, len(t) - _LEAST_POINTS)
    at = t[nodes]
    needed = np.maximum(at[:, None] - t[starts], t[starts + span] - at[:, None]).min(axis=1)
    reach = np.maximum(window / 2, 1.2 * needed)
    lows, highs = np.searchsorted(t, at - reach), np.searchsorted(t, at + reach, "right")

    # Medians come first, because least squares would follow an eclipse at the data's end.
    y = y - np.median(y)
    trend = np.interp(t, at, [_median_level(t, y, *x) for x in zip(at, reach, strict=True)])
    for _ in range(_PASSES):
        miss = abs(y - trend) * np.sqrt(weight)
        if not (edge := _SOFT_EDGE * (np.median(miss) or miss.mean())):
            break
        trusted = weight * (1 + np.minimum(miss / edge, 1e6) ** 2) ** -2.0
        levels = [
            _level((t[a:b] - centre) / (half or 1), y[a:b], trusted[a:b])
            for centre, half, a, b in zip(at, reach, lows, highs, strict=True)
        ]
        trend = np.interp(t, at, levels)
    return trend


def _median_level(t: Floats, y: Floats, centre: float, reach: float) -> float:
    """The median about `centre`, less a slope, which matters where a window is lopsided."""
    first, low = np.searchsorted(t, [centre - 2 * reach, centre - reach])
    high, last = np.searchsorted(t, [centre + reach, centre + 2 * reach], "right")
    middle = (first + last) // 2
    run, rise = (np.median(x[middle:last]) - np.median(x[first:middle]) for x in (t, y))
    slope = rise / run if run > reach / 4 else 0
    return float(np.median(y[low:high] - slope * (t[low:high] - centre)))


def _level(x: Floats, y: Floats, weight: Floats) -> float:
    """The value at 0 of a line through points between -1 and 1, with tricube weights."""
    weight = weight * np.maximum(1 - abs(x) ** 3, 0) ** 3
    weight /= weight.sum()
    centre = weight @ x
    # The small term keeps one night's points from setting a slope.
    slope = weight @ ((x - centre) * y) / (weight @ (x - centre) ** 2 + 1e-4)
    return float(weight @ y - slope * centre)
