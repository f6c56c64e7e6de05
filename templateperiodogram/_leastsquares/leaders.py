"""Keep the local maxima of a stream of powers that could be the best, and refine them."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._data.parsing import Floats, Mask
from .._engine.inputs import RegularGrid
from .._engine.search import Search
from .._engine.simd.jit import entry, inline

#: The lowest and highest frequencies, and the excluded ones as [range, low or high].
Allowed: TypeAlias = tuple[float, float, Floats]

# Each round of refinement samples this far to each side, then narrows by as much. One
# peak's samples then nearly fill whole tiles.
_OFFSETS = [np.arange(-zoom, zoom + 1) / zoom for zoom in (7, 31)]
_SPARE_PEAKS = 200
_END = np.array([-2]), np.zeros(1)


class Maxima:
    """Of a grid that comes in blocks, with gaps. What is not solved has no power."""

    def __init__(self, grid: RegularGrid, allowed: Allowed) -> None:
        self._given = (float(grid.first), grid.step, *allowed)
        self._last = np.array([-2.0, 0, 0])  # its index and power, and whether it rose

    def among(self, index: NDArray[np.intp], power: Floats, floor: float) -> Floats:
        """Their frequencies and powers. A block's last point waits for the next block."""
        found = np.empty((2, len(index) + 1))
        return found[:, : _maxima(index, power, floor, *self._given, self._last, found)]

    def last(self, floor: float) -> Floats:
        return self.among(*_END, floor)


class Leaders:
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
        self.floor = max(self.floor, self.needed())
        kept = self.power >= self.floor
        self.frequency, self.power = self.frequency[kept], self.power[kept]

    def needed(self) -> float:
        """The power below which a point of the grid cannot lead to one of the best."""
        best, n = self.power[self.distinct()], self.n
        best.sort()
        last = best[-n] * (1 - self.loss) if len(best) >= n else 0
        return float(
            max(last, best[-n - _SPARE_PEAKS - 1] if len(best) > n + _SPARE_PEAKS else 0)
        )

    def distinct(self, margin: float = 0.0) -> Mask:
        """Those that no neighbour beats by more than a share of its power."""
        distinct = np.empty(len(self.power), bool)
        _mark_distinct(self.frequency, self.power, self.resolution, 1.0 - margin, distinct)
        return distinct


def refined(search: Search, leaders: Leaders, step: float, allowed: Allowed) -> Floats:
    """Zoom in on each peak, dropping those that can no longer be among the best."""
    for offsets in _OFFSETS if len(leaders.power) else ():
        # In a bank, a peak can have two tops, and the grid may favour the lower.
        trials = leaders.frequency[leaders.distinct(leaders.loss), None] + step * offsets
        trials = np.minimum(np.maximum(trials, allowed[0]), allowed[1])
        powers, zoom = search.power(trials.ravel()).reshape(trials.shape), len(offsets) // 2
        step, found = step / zoom, np.empty((2, len(trials)))
        _summits(trials, powers, step, *allowed, found)
        leaders = Leaders(leaders.n, leaders.resolution, leaders.loss / zoom)
        leaders.add(*found.take(found[0].argsort(kind="stable"), axis=1))
    distinct = leaders.distinct()
    order = (-leaders.power[distinct]).argsort(kind="stable")
    return leaders.frequency[distinct][order[: leaders.n]]


@inline
def _is_allowed(frequency: float, low: float, high: float, excluded: Floats) -> bool:
    inside = low <= frequency <= high
    for k in range(len(excluded)):
        inside &= frequency < excluded[k, 0] or frequency > excluded[k, 1]
    return inside


@entry
def _maxima(
    index: NDArray[np.intp],
    power: Floats,
    floor: float,
    first: float,
    step: float,
    low: float,
    high: float,
    excluded: Floats,
    last: Floats,
    found: Floats,
) -> int:
    count, place, height, rose = 0, last[0], last[1], last[2] > 0
    for i in range(len(index)):
        own = power[i] * _is_allowed(first + step * index[i], low, high, excluded)
        follows = index[i] == place + 1
        found[0, count], found[1, count] = first + step * place, height
        count += rose & (height >= floor) & (height >= own * follows)
        place, height, rose = float(index[i]), own, own > height * follows
    last[0], last[1], last[2] = place, height, rose
    return count


@entry
def _mark_distinct(
    frequency: Floats, power: Floats, resolution: float, share: float, distinct: Mask
) -> None:
    distinct[:] = True
    for i in range(len(power)):
        later = i + 1
        while later < len(power) and frequency[later] - frequency[i] < resolution:
            distinct[i] &= power[later] * share <= power[i]
            distinct[later] &= power[i] * share < power[later]
            later += 1


@entry
def _summits(
    trials: Floats,
    powers: Floats,
    step: float,
    low: float,
    high: float,
    excluded: Floats,
    found: Floats,
) -> None:
    """Each row's best frequency, moved to the top of a parabola unless it is at an edge."""
    for row in range(len(trials)):
        f, power, best = trials[row], powers[row], 0
        for k in range(len(f)):
            power[k] *= _is_allowed(f[k], low, high, excluded)
            best = k if power[k] > power[best] else best
        i, j = max(best - 1, 0), min(best + 1, len(f) - 1)
        found[0, row], found[1, row] = f[best], power[best]
        if min(power[i], power[j]) > 0 and f[j] - f[i] > (2 - 1e-3) * step:
            bend = max(2 * power[best] - power[i] - power[j], 1e-300)
            found[0, row] += 0.5 * step * (power[j] - power[i]) / bend
