"""A fit's data folded at its period, with the model that is drawn and subtracted."""

import dataclasses
import itertools
from typing import NamedTuple

import numpy as np
from astropy.table import QTable

from .._data.lightcurve import LightCurve
from .._data.parsing import Floats
from .._leastsquares.parameters import Fit, wrap
from .adjusting import GRID, correction, without_ripples


class Removed(NamedTuple):
    """What was taken out of the data before the search, in their units."""

    values: Floats | None = None
    window: float | None = None  # of a trend
    periods: tuple[float, ...] = ()


class Fold:
    """With `adjust`, each band's model leaves the template as far as its data demand."""

    def __init__(self, fit: Fit, *, adjust: bool) -> None:
        curve, best = fit.curve, fit.best
        self.fit, self.curve, self.frequency = fit, curve, float(best.frequency)
        self.phase, self.outliers = fit.phases(curve.t), fit.outliers
        template = fit.model.templates[best.template]
        self.scale = curve.scale or (template.scale if curve.is_unitless else None)
        #: The model to draw, as [band, phase in `GRID`].
        self.shapes = np.empty((curve.n_bands, len(GRID)))
        self.model = curve.y - fit.residuals
        for band, series in enumerate(fit.model.shapes[best.template]):
            shape = without_ripples(series, best.phase[0] - best.phase[band])
            self.shapes[band] = best.offset[band] + best.amplitude[band] * shape
            if adjust:
                own, shape = curve.band == band, self.shapes[band]
                shape += self._correction(band, shape, self.phase, curve.y)
                self.model[own] = np.interp(self.phase[own], GRID, shape, period=1)
        self.residuals = curve.y - self.model

    @property
    def signal(self) -> Floats:
        """The model at each point, less its band's mean."""
        return self.model - self.shapes.mean(axis=1)[self.curve.band]

    @property
    def scatter(self) -> float:
        """The weighted root mean square of the residuals, without the outliers."""
        return self._rms(self.residuals)

    @property
    def excess(self) -> float:
        """The scatter in units of the errors, or NaN if there are none."""
        if self.curve.dy is None:
            return np.nan
        return self.scatter * float(np.sqrt(self.curve.weight[~self.outliers].mean()))

    @property
    def unexplained(self) -> float:
        """The share of the variance that is left in the residuals."""
        left = self.scatter**2
        return left / (left + self._rms(self.signal) ** 2) if left else 0.0

    def prewhitened(self, earlier: tuple[float, ...]) -> LightCurve:
        """The data without the signal. Fluxes need their means, so those stay.

        This signal was noise to the fits at the `earlier` periods, which are now mended.
        """
        curve, left = self.curve, self.residuals.copy()
        for period, band in itertools.product(earlier, range(curve.n_bands)):
            own, phase = curve.band == band, wrap((curve.t - curve.centre) / period)
            shape = self._correction(band, np.zeros(len(GRID)), phase, left)
            left[own] -= np.interp(phase[own], GRID, shape, period=1)
        return dataclasses.replace(curve, y=left + self.model - self.signal)

    def table(self, subtracted: Floats | None = None) -> QTable:
        curve, zeros = self.curve, np.zeros(len(self.phase))
        columns = {
            "time": curve.as_time(curve.t),
            "phase": self.phase,
            "band": np.array(curve.bands or [""])[curve.band],
            "value": curve.as_value(curve.y),
            "error": curve.as_difference(zeros if curve.dy is None else curve.dy),
            "model": curve.as_value(self.model),
            "residual": curve.as_difference(self.residuals),
            "outlier": self.outliers,
            "subtracted": curve.as_difference(zeros if subtracted is None else subtracted),
        }
        return QTable(columns)

    def _correction(self, band: int, shape: Floats, phase: Floats, y: Floats) -> Floats:
        (good,) = np.nonzero((self.curve.band == band) & ~self.outliers)
        good = good[np.argsort(self.curve.t[good], kind="stable")]
        return correction(shape, phase[good], y[good], self.curve.weight[good])

    def _rms(self, values: Floats) -> float:
        good = ~self.outliers
        return float(np.average(values[good] ** 2, weights=self.curve.weight[good]) ** 0.5)
