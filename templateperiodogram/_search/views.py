"""The star without its slow changes, so that a search can see what lies beneath them.

A view only suggests where to look. Every fit is of the data as they are.
"""

import numpy as np
from numpy.typing import NDArray

from .._data.averages import median
from .._data.parsing import Floats
from .._model.changes import least_squares
from .._model.hypotheses import Hypotheses
from .._model.smoothing import shortest_window, smoothed
from .._model.star import WAVES, Star

_WINDOWS = (400, 60, 12, 2.5, 0.6)  # days
_WORTHWHILE = 0.8  # the ratio of the scatter after and before
# A filter has two free numbers in a window. So it lowers the scatter of noise in this many
# cells by this ratio, give or take about 1 over the root of their whole number.
_CELLS, _BY_CHANCE, _SIGMAS = 10, np.sqrt(1 - 2 / 10), 1.8
_POINTS_FOR_A_LEVEL = 10
_CYCLES_IN_A_SOURCE = 2


def flattened(space: Hypotheses, shortest: float = 0.0) -> list[Star]:
    """The last two of ever narrower filters that each take away much of the scatter."""
    star, trend = space.star, polynomial(space)
    t, y, variance, *_ = star.points
    views, shortest = [trend] * int(trend.any()), max(shortest, shortest_window(t))
    for window in _WINDOWS:
        if not max(2 * star.resolved, shortest) <= window <= star.baseline:
            continue
        cell = np.unique((t - t[0]) // (window / _CELLS), return_inverse=True)[1]
        found = smoothed(t, y, 1 / (variance + star.typical_error**2), window, trend)
        most = min(_WORTHWHILE, _BY_CHANCE - _SIGMAS / np.sqrt(cell[-1] + 1))
        if _scatter(cell, y - found) < most * _scatter(cell, y - trend):
            trend = found
            views.append(trend)
    return [star.less(trend) for trend in views[-2:]]


def polynomial(space: Hypotheses) -> Floats:
    """The trend's own waves, fitted with no signal."""
    points = space.star.points
    if not space.trend.size:
        return np.zeros(len(points.t))
    waves = np.column_stack([space.trend, np.ones(len(points.t))])
    root = points.soft_variance[WAVES] ** -0.5
    trend = waves @ least_squares(waves * root[:, None], points.y * root)
    return trend + median(points.y - trend)


def with_levels(star: Star, frequency: float) -> Star | None:
    """With its sources at their own levels, if taking those away may have hidden a signal.

    It cannot if they are few, and each spans the data or several cycles of `frequency`.
    """
    t, group, count = star.points.t, star.points.group, len(star.levels)
    if count == len(star.medians):
        return None
    first, last = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(first, group, t)
    np.maximum.at(last, group, t)
    span = median(last - first)
    is_long = span > star.baseline / 2 or frequency * span > _CYCLES_IN_A_SOURCE
    if is_long and (count - len(star.medians)) * _POINTS_FOR_A_LEVEL <= star.size:
        return None
    return star.less(median(star.levels[group]) - star.levels[group])


def _scatter(cell: NDArray[np.intp], y: Floats) -> float:
    """The usual size of the cells' means."""
    return float(median(abs(np.bincount(cell, y) / np.bincount(cell))))
