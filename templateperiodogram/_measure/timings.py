"""The epoch that each season or cycle shows, and the change of period that those imply."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats
from .._data.phases import wrap
from .ephemeris import Ephemeris
from .folding import Fold
from .own import EVEN, OwnCurve

_SEASON_GAP, _YEAR = 60.0, 365.25  # days
_LEAST_POINTS, _LEAST_PARTS = 6, 5
_WIDEST_PHASE_GAP = 0.25
_SHIFTS = np.arange(-64, 64) / 128
_DISTINCT = 4.0  # in chi-squared: how much worse any other shift must fit
_LARGEST_ERROR = 0.1  # cycles


class Timings(NamedTuple):
    """Times are those of the light curve."""

    cycle: NDArray[np.int64]
    time: Floats
    error: Floats
    late: Floats  # how long after the ephemeris each came, with any change that it follows

    @classmethod
    def of(cls, own: OwnCurve, fold: Fold, ephemeris: Ephemeris) -> "Timings":
        """Each part of the data is fitted with the star's own curve, moved in phase."""
        curve = fold.curve
        order = np.argsort(curve.t, kind="stable")
        order = order[~fold.outliers[order]]
        cycles = own.cycles(curve.t) - np.rint(own.cycles(np.array(own.epoch)))
        parts = _parts(curve.t[order] / curve.day, cycles[order], own)
        found = np.reshape([_shift(fold, cycles, order[part]) for part in parts], (-1, 3))
        cycle, shift, error = found[found[:, 2] < _LARGEST_ERROR].T
        cycle, first = np.unique(cycle.astype(np.int64), return_index=True)
        shift = np.unwrap(shift[first], period=1)
        shift -= np.rint(np.median(shift)) if len(shift) else 0
        time = ephemeris.times(cycle + shift)
        return cls(cycle, time, error[first] * ephemeris.period, shift * ephemeris.period)

    def period_change(self, ephemeris: Ephemeris) -> tuple[float, float]:
        """dP/dt and its error, from a parabola. Scatter about that widens the error."""
        if len(self.cycle) < 3:
            return np.nan, np.nan
        stretch, period = ephemeris.stretch, ephemeris.period
        x = (self.time - stretch.centre) / stretch.half
        design = np.vander(x, 3) / self.error[:, None]
        covariance = np.linalg.inv(design.T @ design)
        solution = covariance @ design.T @ (self.late / self.error)
        miss = self.late / self.error - design @ solution
        excess = max(float(miss @ miss) / max(len(x) - 3, 1), 1.0)
        # Where neighbouring epochs miss together, there are fewer independent ones.
        together = np.clip(miss[1:] @ miss[:-1] / (miss @ miss + 1e-300), 0, 0.9) * (
            1 - 1 / excess
        )
        variance = covariance[0, 0] * excess * (1 + together) / (1 - together)
        ends = stretch.backward(
            stretch.forward(stretch.centre) + period * np.array([-0.5, 0.5])
        )
        factor = 2 * period / stretch.half**2
        return float(stretch.rate * np.ptp(ends) + factor * solution[0]), float(
            factor * np.sqrt(variance)
        )


def _parts(days: Floats, cycles: Floats, own: OwnCurve) -> list[NDArray[np.intp]]:
    """The points of each cycle if many are well covered, or else of each season."""
    number, places = np.rint(cycles), np.arange(len(days))
    if len(days) >= _LEAST_POINTS * np.count_nonzero(np.diff(number)):
        parts = np.split(places, np.flatnonzero(np.diff(number)) + 1)
        covered = [
            x
            for x in parts
            if len(x) >= _LEAST_POINTS and _is_covered(cycles[x] - number[x], own)
        ]
        if len(covered) >= 3 and 2 * sum(map(len, covered)) > len(days):
            return covered
    seasons = np.split(places, np.flatnonzero(np.diff(days) > _SEASON_GAP) + 1)
    longest = max(
        min(_YEAR, np.ptp(days) / _LEAST_PARTS), np.ptp(days) / (np.ptp(cycles) + 1e-9)
    )
    parts = [
        part
        for x in seasons
        for part in np.array_split(x, max(round(np.ptp(days[x]) / longest), 1))
    ]
    # A part with few points joins the next.
    joined, waiting = [], places[:0]
    for part in parts:
        if len(waiting := np.append(waiting, part)) >= _LEAST_POINTS:
            joined.append(waiting)
            waiting = places[:0]
    return joined


def _is_covered(phase: Floats, own: OwnCurve) -> bool:
    if own.dips.size:
        inside = phase[abs(phase) < own.dips[1, 0]]
        return bool((inside < 0).any() and (inside > 0).any())
    return bool(np.diff(phase, append=phase[0] + 1).max() < _WIDEST_PHASE_GAP)


def _shift(
    fold: Fold, cycles: Floats, rows: NDArray[np.intp]
) -> tuple[float, float, float]:
    """The nearest whole cycle, how much later the curve comes, and the error of that."""
    curve = fold.curve
    cycles, y, band, weight = (
        cycles[rows],
        curve.y[rows],
        curve.band[rows],
        curve.weight[rows],
    )
    weight = weight / (np.mean((curve.weight * fold.residuals**2)[~fold.outliers]) + 1e-300)

    def model(phase: Floats) -> Floats:
        values = np.empty(phase.shape)
        for each in np.unique(band):
            values[..., band == each] = fold.at(phase[..., band == each], each)
        return values

    shift, is_distinct = 0.0, True
    if len(fold.grid) == len(EVEN):  # Eclipses are too narrow to have strayed far.
        chi2 = (y - model(cycles - _SHIFTS[:, None])) ** 2 @ weight
        shift = _SHIFTS[chi2.argmin()]
        far = abs(wrap(_SHIFTS - shift, -0.5)) > 0.2
        if chi2[far].min() < chi2.min() + _DISTINCT:  # As for two equal minima.
            shift = _SHIFTS[np.where(abs(_SHIFTS) < 0.25, chi2, np.inf).argmin()]
            is_distinct = abs(shift) < 0.2
    step = float(np.diff(fold.grid).max()) / 8
    for _ in range(6):
        before, at, after = model(cycles - shift + np.array([[-step], [0], [step]]))
        slope = (after - before) / (2 * step)
        slope -= np.average(slope, weights=weight)  # The level may differ a little too.
        information = weight @ slope**2 + 1e-9
        shift -= np.clip(weight @ (slope * (y - at)) / information, -0.02, 0.02)
    miss = y - at - np.average(y - at, weights=weight)
    excess = (
        max(weight @ miss**2 / (len(y) - 2), 1)
        if len(y) < 30
        else weight @ miss**2 / (len(y) - 2)
    )
    cycle = np.rint(np.average(cycles, weights=weight * slope**2 + 1e-300) - shift)
    return cycle, shift, np.sqrt(excess / information) if is_distinct else np.inf
