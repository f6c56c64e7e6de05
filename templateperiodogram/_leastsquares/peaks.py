"""Find the best distinct peaks while the grid streams past, then refine them."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.lightcurve import LightCurve
from .._data.parsing import Data, Floats, Mask
from .._engine.inputs import RegularGrid
from .._engine.search import Search
from .grid import FrequencyRange, Limit, given_limits
from .leaders import Leaders, Maxima, refined
from .options import SearchOptions
from .screen import Run, Screen

_CELLS_PER_PEAK = 12
_TRIES, _LOWERED = 4, 0.7  # of a screen, and of the floor where too few peaks reach it
_TRACE_BINS = 20_000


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

    def on_edge(self, frequency: Floats, step: float) -> Mask:
        edges = np.array([*self.excluded.flat, self.low, self.high])
        return np.asarray((abs(frequency[:, None] - edges) < step / 2).any(axis=1))


def excluded_ranges(curve: LightCurve, frequencies: Data, periods: Data) -> Floats:
    """The user's exclusions, as [range, lowest or highest frequency]."""
    ranges = [np.empty((0, 2))]
    if frequencies is not None:
        ranges.append(_ranges(curve.frequencies, frequencies, "exclude_frequencies"))
    if periods is not None:
        with np.errstate(divide="ignore"):
            ranges.append(1 / _ranges(curve.durations, periods, "exclude_periods")[:, ::-1])
    return np.concatenate(ranges)


def limits_of(
    curve: LightCurve, options: SearchOptions
) -> tuple[tuple[Limit, Limit], Floats]:
    """The lowest and highest frequencies that the user set, and the exclusions."""
    get = options.limits(curve).get
    frequencies = get("minimum_frequency"), get("maximum_frequency")
    ends = given_limits(curve, frequencies, (get("minimum_period"), get("maximum_period")))
    return ends, excluded_ranges(curve, get("exclude_frequencies"), get("exclude_periods"))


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


class Trace:
    """The highest power that a search met in each of many narrow bins, for a plot."""

    def __init__(self, grid: RegularGrid) -> None:
        self._width = -(-len(grid) // _TRACE_BINS)
        self._frequency = grid.first + grid.step * np.arange(0, len(grid), self._width)
        self._power = np.full(len(self._frequency), -np.inf)

    def add(self, index: NDArray[np.intp], power: NDArray[np.floating]) -> None:
        np.maximum.at(self._power, index // self._width, power.astype(float))

    def curve(self) -> tuple[Floats, Floats]:
        """The frequencies and powers of the bins in which the search looked."""
        met = np.isfinite(self._power)
        return self._frequency[met], self._power[met]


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
    report: Callable[[float], None],
    trace: Trace | None = None,
) -> Floats:
    """The `n` best peaks with no higher one within `resolution`, best first.

    `report` is told what share of the work is done.
    """
    grid = span.grid()

    def walk(runs: Iterable[Run], floor: float, start: float | None) -> Leaders:
        """The leaders of some runs. `start` is the share of the work done before."""
        leaders = Leaders(n, resolution, loss)
        leaders.floor = floor
        # Without a screen's estimates, a trace needs the low powers too.
        lowest = (lambda: 0.0) if trace and not screen else (lambda: leaders.floor)
        maxima = Maxima(grid, allowed)
        for index, power in _solved(search, grid, runs, lowest):
            if trace:
                trace.add(index, power)
            leaders.add(*maxima.among(index, power, leaders.floor))
            if start is not None:
                report(start + (1 - start) * index[-1] / len(grid))
        leaders.add(*maxima.last(leaders.floor))
        return leaders

    screen = Screen.of(search, grid, lambda share: report(share / 2))
    leaders = None
    if screen is not None:
        if trace:
            trace.add(np.arange(0, len(grid), screen.stride), screen.estimates)
        # The best cells show how high a peak must be.
        level = screen.ranked(_CELLS_PER_PEAK * (n + 5))
        floor = walk(screen.runs(search, level), 0.0, None).floor * (1 - 1e-6)
        for _ in range(_TRIES):
            found = walk(screen.runs(search, screen.lowest(floor)), floor, 0.5)
            index = np.rint((found.frequency - grid.first) / grid.step).astype(np.intp)
            if not screen.learns(index, found.power) and found.needed() >= floor:
                leaders = found
                break
            # Some of the first leaders were only the flanks of others.
            floor = found.needed() * (1 - 1e-6) or floor * _LOWERED
    leaders = leaders or walk([range(len(grid))], 0.0, 0.0 if screen is None else 0.5)
    report(1)
    return refined(search, leaders, grid.step, allowed)


def _solved(
    search: Search,
    grid: RegularGrid,
    runs: Iterable[Run],
    floor: Callable[[], float],
) -> Iterator[tuple[NDArray[np.intp], Floats]]:
    for run in runs:
        if isinstance(run, range):
            blocks = search.solve(grid.part(slice(run.start, run.stop)), floor)
        else:
            blocks = search.solve(grid.first + grid.step * run, floor)
        for block, fits in blocks:
            own = run[block]
            index = np.arange(own.start, own.stop) if isinstance(own, range) else own
            yield index, fits.power
