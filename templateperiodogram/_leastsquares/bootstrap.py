"""False-alarm probabilities from repeating the search on resampled data."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.utils.exceptions import AstropyUserWarning

from .._data.lightcurve import LightCurve
from .._data.parsing import Floats, as_count, listing
from .._engine.inputs import Problem, RegularGrid
from .._engine.progress import progress_bar
from .._engine.search import Search
from .model import Model
from .normalization import normalize


class Bootstrap:
    """The highest powers of searches in which each band's values are drawn anew."""

    def __init__(
        self,
        curve: LightCurve,
        model: Model,
        normalization: str,
        grid: RegularGrid,
        options: Mapping[str, Any] | None,
        n_threads: int | None,
        progress: bool,
    ) -> None:
        settings = {"n_bootstraps": 1000, "random_seed": None}
        if unknown := set(options or ()) - set(settings):
            raise ValueError(
                f"method_kwds takes {listing(settings)}, not {listing(unknown)}"
            )
        settings |= options or {}
        self._maxima = np.empty(as_count(settings["n_bootstraps"], "n_bootstraps"))
        random = np.random.default_rng(settings["random_seed"])
        with progress_bar(len(self._maxima), show=progress) as report:
            for trial in range(len(self._maxima)):
                problem = model.build_problem(_resampled(curve, random))
                highest = np.array(_highest(problem, grid, n_threads))
                self._maxima[trial] = normalize(highest, normalization, problem.chi2_0)
                report(trial + 1)
        self._maxima.sort()

    def probability(self, power: Floats) -> Floats:
        """Counting the data as one of the trials keeps this above 0."""
        n = len(self._maxima)
        above = n - np.searchsorted(self._maxima, power)
        return np.where(np.isnan(power), np.nan, (above + 1) / (n + 1))

    def level(self, probability: Floats) -> Floats:
        """The power above which `probability` gives no more than that."""
        n = len(self._maxima)
        allowed = np.floor(probability * (n + 1) + 1e-9).astype(int)
        if (allowed < 1).any():
            warnings.warn(
                f"{n} bootstraps cannot resolve a probability below {1 / (n + 1):.2g}, "
                "so the level is too low: raise n_bootstraps",
                AstropyUserWarning,
                stacklevel=3,
            )
        return self._maxima[np.clip(n - allowed, 0, n - 1)]


def _resampled(curve: LightCurve, random: np.random.Generator) -> LightCurve:
    rows = np.empty(len(curve.t), np.intp)
    for band in range(curve.n_bands):
        members = np.flatnonzero(curve.band == band)
        rows[members] = members[random.integers(0, len(members), len(members))]
    dy = None if curve.dy is None else curve.dy[rows]
    return dataclasses.replace(curve, y=curve.y[rows], dy=dy)


def _highest(problem: Problem, grid: RegularGrid, n_threads: int | None) -> float:
    best = np.zeros(())
    if problem.chi2_0 > 0:
        with Search(problem, n_threads=n_threads) as search:
            for _, fits in search.solve(grid, floor=best.item):
                np.maximum(best, fits.power.max(), out=best)
    return best.item()
