"""The sums along some frequencies (for Eqs. 59-63), each band by its cheapest way."""

import operator
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from ..inputs import BandPoints, Floats, RegularGrid
from ..simd.jit import entry
from ..simd.lanes import WIDTH, allocate
from ..workers import Workers
from . import nufft
from .costs import ROUGH_SHARE, direct_cost, irregular_cost
from .direct import sum_directly, sum_roughly
from .even import MOST_POINTS, sum_evenly
from .interpolation import interpolate
from .transforms import CALL_COST, borrowed, in_tiles

# Python only sees Ctrl-C between kernels, so each call is kept about this short.
_NANOSECONDS_PER_CALL = 5e7
_BYTES_PER_CALL = 2**20  # so that a solver finds the sums in the cache
_MOST_BYTES, _LEAST_SPAN = 2**25, 2**12  # of samples, and in frequencies
_KEPT_BYTES = 2**24  # of samples. New pages of memory cost a third as much as their FFTs.


class Piece(NamedTuple):
    """The sums for one call of a solver, and each band's relative error."""

    first_tile: int
    sums: Floats
    errors: Floats


class Sums(NamedTuple):
    """A band that has no samples is summed directly."""

    bands: Sequence[BandPoints]
    n_harmonics: int
    frequency: Floats | RegularGrid
    samples: Sequence[nufft.Samples | None]
    first_tile: int = 0  # in the samples
    is_rough: bool = False  # whether direct sums need only be good enough to rank peaks
    even: RegularGrid | None = None  # that of tile 0 on, if direct sums may count on one

    @classmethod
    def direct(
        cls, bands: Sequence[BandPoints], n_harmonics: int, frequency: Any
    ) -> "Sums":
        return cls(bands, n_harmonics, frequency, [None] * len(bands))

    @property
    def is_direct(self) -> bool:
        return not any(self.samples)

    @property
    def cost(self) -> float:
        """Roughly, the nanoseconds that are still to be spent on each frequency."""
        pairs, h = zip(self.bands, self.samples, strict=True), self.n_harmonics
        return sum([self.direct_cost(x) if own is None else 4 * h for x, own in pairs])

    def direct_cost(self, band: BandPoints) -> float:
        cost = direct_cost(len(band.t), self.n_harmonics, is_even=self.even is not None)
        return cost * (ROUGH_SHARE if self.is_rough else 1)

    def part(self, block: slice) -> "Sums":
        """It must begin at a tile."""
        grid = self.frequency
        frequency = grid.part(block) if isinstance(grid, RegularGrid) else grid[block]
        return self._replace(frequency=frequency, first_tile=block.start // WIDTH)

    def at_any_frequencies(self, method: str) -> "Sums":
        """With FINUFFT's type 3 for the bands where that is quicker. It suits one block."""
        h, n, samples = self.n_harmonics, len(self.frequency), list(self.samples)
        is_regular = (
            isinstance(self.frequency, RegularGrid) or self.even or not self.is_direct
        )
        if is_regular or method not in ("auto", "fast"):
            return self
        for i, band in enumerate(self.bands):
            direct = np.inf if method == "fast" else n * direct_cost(len(band.t), h)
            if direct > 3 * h * CALL_COST:
                cost = irregular_cost(
                    self.frequency[:], h, _extent(self.bands), len(band.t)
                )
                samples[i] = (
                    nufft.irregular(band, self._tiles().ravel(), h)
                    if cost < direct
                    else None
                )
        return self._replace(samples=samples, first_tile=0)

    def pieces(self, cost: float = 0) -> Iterator[Piece]:
        """Each is valid until the next. `cost` is a solver's nanoseconds at a frequency."""
        shape, n_tiles = (
            (len(self.bands), 3 * self.n_harmonics, 2),
            -(-len(self.frequency) // WIDTH),
        )
        errors = np.array([0.0 if x is None else nufft.NUFFT_ERROR for x in self.samples])
        most = min(
            _NANOSECONDS_PER_CALL / (cost + self.cost),
            _BYTES_PER_CALL / (16 * shape[0] * shape[1]),
        )
        step = max(int(most) // WIDTH, 1)
        with borrowed(allocate, _BYTES_PER_CALL // (8 * WIDTH)) as kept:
            size = step * shape[0] * shape[1] * 2
            buffer = (kept[:size] if size <= len(kept) else allocate(size)).reshape(
                step, *shape, WIDTH
            )
            for first in range(0, n_tiles, step):
                self._fill(first, out := buffer[: n_tiles - first])
                yield Piece(first, out, errors)

    def _fill(self, first: int, out: Floats) -> None:
        tiles = None
        for index, (band, own) in enumerate(zip(self.bands, self.samples, strict=True)):
            if own is not None:
                interpolate(*own, self.first_tile + first, index, out)
                continue
            if self.even and len(band.t) <= MOST_POINTS:
                sum_evenly(band, self.even, self.first_tile + first, index, out)
                continue
            if tiles is None:
                tiles = self._tiles(slice(first * WIDTH, (first + len(out)) * WIDTH))
            if self.is_rough:
                table = np.empty((2 * out.shape[2], WIDTH), np.float32)
                sum_roughly(*band, tiles, index, out, table)
            else:
                sum_directly(*band, tiles, index, out)

    def _tiles(self, part: slice = slice(None)) -> Floats:
        values = self.frequency[part]
        return in_tiles(values, values[-1])


@contextmanager
def summed(
    bands: Sequence[BandPoints],
    n_harmonics: int,
    frequency: Floats | RegularGrid,
    method: str,
    workers: Workers,
) -> Iterator[Sums]:
    """With FINUFFT's samples if the frequencies are evenly spaced, and that is quicker.

    The `method` may also be "rough", which is "auto" with less exact direct sums.
    """
    direct = Sums.direct(bands, n_harmonics, frequency)
    if method == "rough":
        direct, method = direct._replace(is_rough=True), "auto"
    direct, grid, tables = _planned(direct, method)
    if grid is None or not any(tables):
        yield direct
        return
    ends = np.cumsum([0, *(sum(table.batch.size for table in own) for own in tables)])
    is_small = 16 * ends[-1] <= _KEPT_BYTES
    room: Any = (
        borrowed(np.empty, _KEPT_BYTES // 16, complex)
        if is_small
        else nullcontext(np.empty(ends[-1], complex))
    )
    with room as values:
        samples, jobs = list(direct.samples), []
        for i, (band, own) in enumerate(zip(bands, tables, strict=True)):
            if own:
                samples[i], more = nufft.regular(
                    band, grid, own, values[ends[i] : ends[i + 1]]
                )
                jobs += more
        workers.map(operator.call, jobs)
        yield direct._replace(samples=samples)


def spans(whole: Sums, span: slice, method: str) -> Iterator[slice]:
    """Halve a span until its samples fit in the memory that they may take."""
    part = whole.part(span)
    n_values = len(part.frequency) * len(part.bands) * 3 * part.n_harmonics
    if 16 * n_values > _MOST_BYTES and len(part.frequency) > _LEAST_SPAN:
        tables = _planned(part, method)[2]
        if 16 * sum(table.batch.size for own in tables for table in own) > _MOST_BYTES:
            middle = span.start + len(part.frequency) // (2 * WIDTH) * WIDTH
            yield from spans(whole, slice(span.start, middle), method)
            yield from spans(whole, slice(middle, span.stop), method)
            return
    yield span


def _planned(
    sums: Sums, method: str
) -> tuple[Sums, RegularGrid | None, list[list[nufft.Table]]]:
    """The direct sums, the grid if it is even, and the tables of bands that need any."""
    bands, h, frequency, *_ = sums
    if method not in ("auto", "fast") or len(frequency) < 2:
        return sums, None, []
    if method == "auto" and len(frequency) * sums.cost < CALL_COST:
        return sums, None, []
    extent = _extent(bands)
    if (grid := _as_grid(frequency, h, extent)) is None:
        return sums, None, []
    sums = sums if sums.is_rough else sums._replace(even=grid)
    # On so few points, the transforms' errors leave many fits to be solved again.
    if method == "auto" and sum(len(band.t) for band in bands) <= 2 * h:
        return sums, None, []

    def tables(band: BandPoints) -> list[nufft.Table]:
        most = np.inf if method == "fast" else len(grid) * sums.direct_cost(band)
        if most < 4 * CALL_COST:
            return []
        cost, own = nufft.tables_for(grid, h, extent, len(band.t))
        return own if cost < most else []

    return sums, grid, list(map(tables, bands))


def _extent(bands: Sequence[BandPoints]) -> float:
    return max([abs(band.t).max() for band in bands])


def _as_grid(
    frequency: Floats | RegularGrid, n_harmonics: int, extent: float
) -> RegularGrid | None:
    """A regular grid that has the same phases, or differs only by rounding."""
    if isinstance(frequency, RegularGrid):
        return frequency
    first, last = frequency[0], frequency[-1]
    grid = RegularGrid(first, (last - first) / (len(frequency) - 1), len(frequency))
    harmless = max(
        1e-11 / (n_harmonics * extent), 4 * np.spacing(max(abs(first), abs(last)))
    )
    return (
        grid
        if _lies_on(np.ascontiguousarray(frequency), first, grid.step, harmless)
        else None
    )


@entry
def _lies_on(frequency: Floats, first: float, step: float, harmless: float) -> bool:
    strays = 0
    for i in range(len(frequency)):
        strays += abs(frequency[i] - (first + step * i)) > harmless
    return strays == 0
