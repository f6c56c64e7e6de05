"""A fit's data folded at its period, with the model that is drawn and subtracted."""

import dataclasses
import functools
import itertools
from typing import NamedTuple

import numpy as np
from astropy.table import QTable

from .._data.lightcurve import LightCurve
from .._data.parsing import Floats, Mask
from .._leastsquares.model import Model
from .._leastsquares.parameters import Fit, wrap
from .adjusting import GRID, correction, without_ripples
from .own import OwnCurve


class Removed(NamedTuple):
    """What was taken out of the data before the search, in their units."""

    values: Floats | None = None
    window: float | None = None  # of a trend
    periods: tuple[float, ...] = ()


@dataclasses.dataclass(frozen=True, eq=False)
class Fold:
    curve: LightCurve
    frequency: float
    epoch: float
    scale: str | None
    phase: Floats  # [point]
    model: Floats  # [point]
    outliers: Mask
    grid: Floats  # phases, in order
    shapes: Floats  # [band, phase in `grid`]: the model to draw

    @classmethod
    def of_fit(cls, fit: Fit) -> "Fold":
        """With the template as the model."""
        curve, best = fit.curve, fit.best
        shapes = [
            without_ripples(series, best.phase[0] - best.phase[band])
            for band, series in enumerate(fit.model.shapes[best.template])
        ]
        return cls(
            curve=curve,
            frequency=float(best.frequency),
            epoch=float(fit.epochs[0]),
            scale=_scale(curve, fit.model),
            phase=fit.phases(curve.t),
            model=curve.y - fit.residuals,
            outliers=fit.outliers,
            grid=GRID,
            shapes=best.offset[:, None] + best.amplitude[:, None] * shapes,
        )

    @classmethod
    def of_own(
        cls, own: OwnCurve, curve: LightCurve, model: Model, outliers: Mask
    ) -> "Fold":
        """`curve` is the light curve without its levels and its trend."""
        phase = own.phases(curve.t)
        return cls(
            curve=curve,
            frequency=own.frequency,
            epoch=own.epoch,
            scale=_scale(curve, model),
            phase=phase,
            model=own.values(phase, curve.band),
            outliers=outliers,
            grid=own.grid,
            shapes=np.array([own.values(own.grid, band) for band in range(curve.n_bands)]),
        )

    @functools.cached_property
    def residuals(self) -> Floats:
        return self.curve.y - self.model

    @functools.cached_property
    def means(self) -> Floats:
        """Each band's, over a cycle."""
        return np.array([self.at(GRID, band).mean() for band in range(len(self.shapes))])

    @property
    def signal(self) -> Floats:
        """The model at each point, less its band's mean."""
        return self.model - self.means[self.curve.band]

    def at(self, phase: Floats, band: int) -> Floats:
        return np.interp(phase, self.grid, self.shapes[band], period=1)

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

    def prewhitened(self, curve: LightCurve, earlier: tuple[float, ...]) -> LightCurve:
        """A light curve without the signal. Fluxes need their means, so those stay.

        This signal was noise to the fits at the `earlier` periods, which are now mended.
        """
        left = curve.y - self.model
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


def _scale(curve: LightCurve, model: Model) -> str | None:
    return curve.scale or (model.templates[0].scale if curve.is_unitless else None)
