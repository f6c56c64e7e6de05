"""Find the best distinct peaks while the grid streams past, then refine them."""

from typing import NamedTuple

import numpy as np

from .._engine.search import Search
from .._inputs import Data, Floats, Mask
from .._lightcurve import LightCurve
from .grid import Span

# Each round of refinement samples this far to each side, then narrows by as much.
_ZOOM = 8
_ROUNDS = 6
_SPARE_PEAKS = 200


class Allowed(NamedTuple):
    """The frequencies at which a peak may lie."""

    low: float
    high: float
    excluded: Floats  # [range, low or high]

    @classmethod
    def of(
        cls, curve: LightCurve, span: Span, frequencies: Data, periods: Data
    ) -> "Allowed":
        ranges = [np.empty((0, 2))]
        if frequencies is not None:
            ranges.append(_ranges(curve.frequencies, frequencies, "exclude_frequencies"))
        if periods is not None:
            with np.errstate(divide="ignore"):
                ranges.append(
                    1 / _ranges(curve.durations, periods, "exclude_periods")[:, ::-1]
                )
        return cls(span.low, span.high, np.concatenate(ranges))

    def holds(self, frequency: Floats) -> Mask:
        inside = (frequency >= self.low) & (frequency <= self.high)
        for low, high in self.excluded:
            inside &= (frequency < low) | (frequency > high)
        return inside

    def on_edge(self, frequency: Floats, step: float) -> Mask:
        edges = np.append(self.excluded, [self.low, self.high])
        return abs(frequency[:, None] - edges).min(axis=1) < step / 2


def _ranges(convert: Data, ranges: Data, name: str) -> Floats:
    if not np.iterable(ranges):
        raise ValueError(f"{name} must be (low, high) pairs, not {ranges}")
    parts = [convert(part, name) for part in ranges]
    pairs = np.reshape(parts, (-1, 2)) if _are_pairs(parts) else None
    if pairs is None or not ((pairs[:, 0] >= 0) & (pairs[:, 0] <= pairs[:, 1])).all():
        raise ValueError(f"{name} must be (low, high) pairs in rising order, not {ranges}")
    return pairs


def _are_pairs(parts: list[Floats]) -> bool:
    shapes = [part.shape for part in parts]
    return shapes == [(), ()] or set(shapes) <= {(2,)}


def grid_loss(curve: LightCurve, sharpness: float, step: float) -> float:
    """A generous estimate of the share of a peak's power that the grid can miss."""
    t = curve.t - np.average(curve.t, weights=curve.weight)
    return min(
        4 * sharpness * (np.pi * step) ** 2 * np.average(t**2, weights=curve.weight), 1
    )


def find(
    search: Search, span: Span, allowed: Allowed, n: int, resolution: float, loss: float
) -> Floats:
    """The `n` best peaks with no higher one within `resolution`, best first."""
    grid = span.grid()
    leaders = _Leaders(n, resolution, loss)
    # The last two points wait for the next block, which shows whether they are peaks.
    frequency, power = np.array([grid.first - grid.step]), np.zeros(1)
    for block, fits in search.solve(grid, floor=lambda: leaders.floor):
        frequency = np.concatenate([frequency[-2:], grid[block]])
        power = np.concatenate([power[-2:], fits.power * allowed.holds(grid[block])])
        if block.stop == len(grid):
            frequency, power = np.append(frequency, np.inf), np.append(power, 0)
        middle = power[1:-1]
        tops = (middle >= leaders.floor) & (middle > power[:-2]) & (middle >= power[2:])
        leaders.add(frequency[1:-1][tops], middle[tops])
    return _refine(search, leaders.contenders(), grid.step, allowed, n, loss)


class _Leaders:
    """The local maxima so far that could still matter, in order of frequency."""

    def __init__(self, n: int, resolution: float, loss: float) -> None:
        self.floor = 0.0
        self._n, self._resolution, self._loss = n, resolution, loss
        self._frequency = self._power = np.zeros(0)

    def add(self, frequency: Floats, power: Floats) -> None:
        if not len(frequency):
            return
        self._frequency = np.concatenate([self._frequency, frequency])
        self._power = np.concatenate([self._power, power])
        best = np.sort(self._power[self._distinct()])[::-1]
        if len(best) >= self._n:
            self.floor = max(self.floor, best[self._n - 1] * (1 - self._loss))
        if len(best) > self._n + _SPARE_PEAKS:
            self.floor = max(self.floor, best[self._n + _SPARE_PEAKS])
        kept = self._power >= self.floor
        self._frequency, self._power = self._frequency[kept], self._power[kept]

    def contenders(self) -> Floats:
        return self._frequency[self._distinct()]

    def _distinct(self) -> Mask:
        frequency, power = self._frequency, self._power
        distinct = np.ones(len(power), bool)
        for gap in range(1, len(power)):
            near = frequency[gap:] - frequency[:-gap] < self._resolution
            if not near.any():
                break
            rising = power[gap:] > power[:-gap]
            distinct[:-gap] &= ~(near & rising)
            distinct[gap:] &= ~(near & ~rising)
        return distinct


def _refine(
    search: Search, frequency: Floats, step: float, allowed: Allowed, n: int, loss: float
) -> Floats:
    """Zoom in on each peak, dropping those that can no longer be among the best."""
    for _ in range(_ROUNDS if len(frequency) else 0):
        step, loss = step / _ZOOM, loss / _ZOOM
        trials = frequency[:, None] + step * np.arange(-_ZOOM, _ZOOM + 1)
        trials = np.clip(trials, allowed.low, allowed.high)
        powers = search.power(trials.ravel()).reshape(trials.shape) * allowed.holds(trials)
        power = powers.max(axis=1)
        order = np.argsort(-power, kind="stable")
        order = order[power[order] >= power[order[:n][-1]] * (1 - loss)]
        frequency = trials[order, powers[order].argmax(axis=1)]
    return frequency[:n]
