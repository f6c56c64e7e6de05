"""Find the best distinct peaks while the grid streams past, then refine them."""

from typing import NamedTuple

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.parsing import Data, Floats, Mask
from .._engine.search import Search
from .grid import FrequencyRange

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
        cls, curve: LightCurve, span: FrequencyRange, frequencies: Data, periods: Data
    ) -> "Allowed":
        return cls(span.low, span.high, excluded_ranges(curve, frequencies, periods))

    def holds(self, frequency: Floats) -> Mask:
        inside = (frequency >= self.low) & (frequency <= self.high)
        for low, high in self.excluded:
            inside &= (frequency < low) | (frequency > high)
        return inside

    def on_edge(self, frequency: Floats, step: float) -> Mask:
        edges = np.append(self.excluded, [self.low, self.high])
        return abs(frequency[:, None] - edges).min(axis=1) < step / 2


def excluded_ranges(curve: LightCurve, frequencies: Data, periods: Data) -> Floats:
    """The user's exclusions, as [range, lowest or highest frequency]."""
    ranges = [np.empty((0, 2))]
    if frequencies is not None:
        ranges.append(_ranges(curve.frequencies, frequencies, "exclude_frequencies"))
    if periods is not None:
        with np.errstate(divide="ignore"):
            ranges.append(1 / _ranges(curve.durations, periods, "exclude_periods")[:, ::-1])
    return np.concatenate(ranges)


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
    return min(4 * sharpness * (np.pi * step) ** 2 * curve.time_variance, 1)


def find(
    search: Search,
    span: FrequencyRange,
    allowed: Allowed,
    n: int,
    resolution: float,
    loss: float,
) -> Floats:
    """The `n` best peaks with no higher one within `resolution`, best first."""
    grid = span.grid()
    leaders = _Leaders(n, resolution, loss)
    # The last two points wait for the next block, which shows whether they are peaks.
    frequency, power = np.array([grid.first - grid.step]), np.zeros(1)
    for block, fits in search.solve(grid, floor=lambda: leaders.floor):
        frequency = np.concatenate([frequency[-2:], new := grid[block]])
        power = np.concatenate([power[-2:], fits.power * allowed.holds(new)])
        if block.stop == len(grid):
            frequency, power = np.append(frequency, np.inf), np.append(power, 0)
        middle = power[1:-1]
        tops = (middle >= leaders.floor) & (middle > power[:-2]) & (middle >= power[2:])
        leaders.add(frequency[1:-1][tops], middle[tops])
    return _refine(search, leaders, grid.step, allowed)


class _Leaders:
    """The local maxima so far that could still matter, in order of frequency."""

    def __init__(self, n: int, resolution: float, loss: float) -> None:
        self.n, self.resolution, self.loss = n, resolution, loss
        self.floor = 0.0
        self.frequency = self.power = np.zeros(0)

    def add(self, frequency: Floats, power: Floats) -> None:
        if not len(frequency):
            return
        self.frequency = np.concatenate([self.frequency, frequency])
        self.power = np.concatenate([self.power, power])
        best = np.sort(self.power[self.distinct()])[::-1]
        if len(best) >= self.n:
            self.floor = max(self.floor, best[self.n - 1] * (1 - self.loss))
        if len(best) > self.n + _SPARE_PEAKS:
            self.floor = max(self.floor, best[self.n + _SPARE_PEAKS])
        kept = self.power >= self.floor
        self.frequency, self.power = self.frequency[kept], self.power[kept]

    def distinct(self, margin: float = 0.0) -> Mask:
        """Those that no neighbour beats by more than a share of its power."""
        frequency, power = self.frequency, self.power
        distinct = np.ones(len(power), bool)
        for gap in range(1, len(power)):
            near = frequency[gap:] - frequency[:-gap] < self.resolution
            if not near.any():
                break
            distinct[:-gap] &= ~(near & (power[gap:] * (1 - margin) > power[:-gap]))
            distinct[gap:] &= ~(near & (power[:-gap] * (1 - margin) >= power[gap:]))
        return distinct


def _refine(search: Search, leaders: _Leaders, step: float, allowed: Allowed) -> Floats:
    """Zoom in on each peak, dropping those that can no longer be among the best."""
    for _ in range(_ROUNDS if len(leaders.power) else 0):
        # In a bank, a peak can have two tops, and the grid may favour the lower.
        frequency = leaders.frequency[leaders.distinct(leaders.loss)]
        step /= _ZOOM
        trials = frequency[:, None] + step * np.arange(-_ZOOM, _ZOOM + 1)
        trials = np.clip(trials, allowed.low, allowed.high)
        powers = search.power(trials.ravel()).reshape(trials.shape) * allowed.holds(trials)
        frequency = trials[np.arange(len(trials)), powers.argmax(axis=1)]
        order = np.argsort(frequency, kind="stable")
        leaders = _Leaders(leaders.n, leaders.resolution, leaders.loss / _ZOOM)
        leaders.add(frequency[order], powers.max(axis=1)[order])
    distinct = leaders.distinct()
    order = np.argsort(-leaders.power[distinct], kind="stable")
    return leaders.frequency[distinct][order[: leaders.n]]
