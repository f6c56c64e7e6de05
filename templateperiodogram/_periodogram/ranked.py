"""The best peaks of least squares, as an answer to print, write and draw."""

from typing import Any, NamedTuple

import numpy as np
from astropy.table import QTable

from .._data.parsing import Floats
from .._leastsquares.analytic import NoiseStatistics
from .._leastsquares.grid import FrequencyRange
from .._leastsquares.peaks import Trace
from .._leastsquares.spectrum import Spectrum
from .._measure.folding import Fold, Removed
from .._report import wording
from .._report.display import Answer
from .._report.plots.summary import Summary
from .._results.peak_table import describe, tabulate
from .base import Periodogram

_PLOTTED_FALSE_ALARMS = 0.01
_COARSE_SHARE = 0.01  # of a trace: its lowest bins are too wide for a period axis


class RankedPeaks(NamedTuple):
    periodogram: Periodogram
    columns: dict[str, Any]  # with no units
    span: FrequencyRange | None = None  # None for a period that was given
    trace: Trace | None = None
    removed: Removed = Removed()

    @classmethod
    def at(cls, periodogram: Periodogram, period: float) -> "RankedPeaks":
        curve, model = periodogram._curve, periodogram._model
        best = periodogram._solve(np.array([1 / period]))
        unknown, on_edge = np.full(1, np.nan), np.zeros(1, bool)
        columns = describe(curve, model, best, best.power, unknown, on_edge)
        return cls(periodogram, columns | {"period_error": unknown})

    @property
    def rows(self) -> QTable:
        curve = self.periodogram._curve
        power = curve.as_power(self.columns["power"], "standard")
        return tabulate(curve, self.columns | {"power": power})

    def without(self, trend: Floats, window: float) -> "RankedPeaks":
        return self._replace(removed=Removed(trend, window))

    def fold(self, row: int = 0) -> Fold:
        fit = self.periodogram.best_fit(self.rows["frequency"][row])
        return Fold.of_fit(fit._fit)

    def folded(self) -> QTable:
        return self.fold().table(self.removed.values)

    def answer(self) -> Answer:
        given = self.span is None
        return wording.of_peaks(self.rows, self.fold(), self.removed.window, given=given)

    def summary(self) -> Summary:
        folds = [self.fold(row) for row in range(min(len(self.rows), 2))]
        if self.span is None or self.trace is None:
            return Summary("folded at a given period", self.rows, folds, None)
        spectrum = _spectrum(self.periodogram, self.span, self.trace)
        return Summary("best fit by least squares", self.rows, folds, spectrum)


def _spectrum(periodogram: Periodogram, span: FrequencyRange, trace: Trace) -> Spectrum:
    curve, model, level = periodogram._curve, periodogram._model, None
    if not model.free_amplitudes:
        noise = NoiseStatistics(curve, model, periodogram.normalization)
        level = float(
            noise.level(np.array(_PLOTTED_FALSE_ALARMS), "baluev", span.bandwidth)
        )
    grid = span.grid()
    slow = grid[: int(_COARSE_SHARE * len(grid)) + 1]
    exact = np.asarray(periodogram.power(curve.as_frequency(slow), n_threads=1))
    frequency, power = trace.curve()
    rest = frequency > slow[-1]
    return Spectrum(
        np.append(slow, frequency[rest]),
        np.append(exact, power[rest]),
        "best template at each period",
        level,
    )
