"""The sums of a block of frequencies (for Eqs. 59-63), each band by its own route."""

import numpy as np

from ..inputs import Floats, Problem
from ..simd.lanes import WIDTH, allocate
from .direct import sum_directly
from .lanewise import sum_by_lanes
from .nufft import NUFFT_ERROR, Transformer
from .routes import Route, choose_routes, lanes_size


class Summer:
    """Computes sums for one thread, reusing its plans and memory between blocks."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._extent = max(abs(band.t).max() for band in problem.bands)
        self._buffer = allocate(0)
        self._transformer = Transformer(self._extent)

    def routes(self, frequency: Floats, method: str) -> list[Route]:
        """How to sum each band."""
        return choose_routes(self._problem, frequency, method, self._extent)

    def sums(self, frequency: Floats, routes: list[Route]) -> tuple[Floats, Floats]:
        """The sums, valid until the next call, and each band's relative error."""
        problem = self._problem
        n_tiles = -(-len(frequency) // WIDTH)
        if len(self._buffer) < n_tiles:
            self._buffer = allocate(n_tiles, len(routes), 3 * problem.n_harmonics, 2)
        out = self._buffer[:n_tiles]
        padded = np.full(n_tiles * WIDTH, frequency[-1])
        padded[: len(frequency)] = frequency
        for index, (band, route) in enumerate(zip(problem.bands, routes, strict=True)):
            if route is Route.DIRECT:
                sum_directly(band.t, band.w, band.y, padded.reshape(-1, WIDTH), index, out)
            elif route is Route.LANES:
                size = lanes_size(len(band.t), len(frequency))
                sum_by_lanes(band, frequency, size, index, out)
            elif route is Route.REGULAR:
                self._transformer.regular(band, frequency, index, out)
            else:
                self._transformer.irregular(band, padded, index, out)
        errors = [0.0 if route is Route.DIRECT else NUFFT_ERROR for route in routes]
        return out, np.array(errors)
