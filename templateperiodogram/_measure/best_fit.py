"""The star's own curve in the terms of a template's fit, for `best_fit` and its row."""

import dataclasses
import functools

import numpy as np

from .._data.parsing import Floats
from .._data.phases import wrap
from .._leastsquares.model import Model
from .._leastsquares.parameters import BestFits, Fit, StandardErrors
from .._model.fit import EVEN
from .._templates import fourier
from .folding import Fold
from .own import OwnCurve

_PARAMETERS = 3  # the frequency, the phase and the amplitude


@dataclasses.dataclass(frozen=True, eq=False)
class OwnFit(Fit):
    """The amplitude is the factor on the template that gives it the curve's range."""

    own: OwnCurve
    frequency_error: float

    @classmethod
    def of(
        cls,
        own: OwnCurve,
        fold: Fold,
        model: Model,
        power: float,
        frequency_error: float,
    ) -> "OwnFit":
        # A template past the end of the bank is the inverse of one in it.
        inverted, template = divmod(own.template, len(model.templates))
        spans = np.ptp(fourier.on_grid(model.shapes[template], len(EVEN)), axis=-1)
        amplitude = (-1) ** inverted * np.ptp(fold.shapes, axis=1) / spans
        if not model.free_amplitudes:
            amplitude[:] = amplitude[own.main]
        phase = np.full(len(spans), wrap(own.frequency * (own.epoch - own.curve.centre)))
        parts = own.frequency, power, template, phase, amplitude, fold.means
        best = BestFits(*(np.array([part]) for part in parts)).pick(0)
        return cls(fold.curve, model, best, fold.outliers, own, frequency_error)

    @functools.cached_property
    def epochs(self) -> Floats:
        return np.full(self.curve.n_bands, self.own.epoch)

    @property
    def phase_errors(self) -> Floats:
        return np.full(self.curve.n_bands, self.own.phase_error)

    def phases(self, t: Floats) -> Floats:
        return self.own.phases(t)

    def predict(self, t: Floats, band: int) -> Floats:
        return self.own.at(t, band)

    @functools.cached_property
    def errors(self) -> StandardErrors:
        own, n_bands, good = self.own, self.curve.n_bands, ~self.outliers
        shares, offsets = np.empty((2, n_bands))
        for band, values in enumerate(own.fit.shapes):
            ends = own.fit.shape_errors(
                own.fit.grid[[values.argmin(), values.argmax()]], band
            )
            shares[band] = np.linalg.norm(ends[1] - ends[0]) / (np.ptp(values) + 1e-300)
            error = np.linalg.norm(own.fit.shape_errors(EVEN[::8], band).mean(axis=0))
            means = own.magnitudes.restore(own.fit.means[band] + np.array([0, error]), band)
            offsets[band] = np.ptp(means)
        shares = shares if self.model.free_amplitudes else shares[own.main]
        free = np.count_nonzero(good) - _PARAMETERS - n_bands
        chi2 = (self.curve.weight * self.residuals**2)[good].sum()
        return StandardErrors(
            frequency=self.frequency_error,
            phase=np.empty(0),  # `phase_errors` takes long, and a row has no need of it.
            amplitude=shares * abs(self.best.amplitude),
            offset=offsets,
            reduced_chi2=chi2 / free if free > 0 else np.nan,
        )
