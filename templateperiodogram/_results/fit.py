"""The best fit at one frequency, in the user's units."""

from typing import Any, NamedTuple

import numpy as np
from astropy.table import QTable

from .._data.lightcurve import LightCurve
from .._data.parsing import BandName, Data, Floats
from .._leastsquares import parameters
from .._leastsquares.model import Model
from .._leastsquares.parameters import BestFits, Fit
from .._measure.best_fit import OwnFit
from .._measure.folding import Fold
from .._measure.own import OwnCurve
from .._migrations.pickles import public
from .._report import wording
from .._templates.multiband import AnyTemplate
from . import state


@public
class ModelParameters(NamedTuple):
    """The parameters of ``offset + amplitude * M(frequency * t - phase)``."""

    amplitude: Data
    phase: Data
    offset: Data


def plain_parameters(curve: LightCurve, model: Model, fits: BestFits) -> ModelParameters:
    """Plain parameters. Those that differ between bands have bands as a last axis."""
    phase = parameters.users_phase(curve, fits)
    return ModelParameters(
        amplitude=_per_band(fits.amplitude, differs=model.free_amplitudes),
        phase=_per_band(phase, differs=model.free_phases),
        offset=_per_band(fits.offset, differs=bool(curve.bands)),
    )


def _per_band(values: Floats, *, differs: bool) -> Data:
    return values.copy() if differs else values[..., 0][()]


@public
class TemplateFit:
    """The best fit at one frequency, from `TemplatePeriodogram.best_fit`.

    The model is ``offset + amplitude * template(frequency * (t - reference_time) -
    phase)``. In a multiband fit, what differs between bands is an array over `bands`. For
    `Posterior.best_fit`, the model is the star's own curve, which that formula only nears.

    The errors are one standard deviation, from the covariance of all parameters with
    the frequency free. They assume that the frequency is at the top of the right peak,
    and that the noise is independent. Where `reduced_chi2` is above 1, they are
    multiplied by its square root. Without ``dy``, the residuals give the noise's size.

    Examples
    --------
    >>> import numpy as np
    >>> from templateperiodogram import Template, TemplatePeriodogram
    >>> shape = Template.sawtooth(0.2, n_harmonics=5)
    >>> t = np.random.default_rng(0).uniform(0, 100, 30)
    >>> y = 15 + 0.8 * shape(t / 0.6 - 0.25)
    >>> fit = TemplatePeriodogram(t, y, 0.01, template=shape).best_fit(1 / 0.6)
    >>> print(f"{fit.amplitude:.2f} {fit.phase:.2f} {fit.offset:.2f}")
    0.80 0.25 15.00
    """

    def __init__(self, fit: Fit, power: Data) -> None:
        self._fit, self._power = fit, power

    @property
    def frequency(self) -> Data:
        """The frequency, in cycles per unit of time."""
        return self._curve.as_frequency(self._best.frequency)

    @property
    def period(self) -> Data:
        """The inverse of the frequency."""
        return self._curve.as_duration(self._per_frequency(1.0))

    @property
    def template(self) -> AnyTemplate:
        """The template that fits best, inverted if the data needed that."""
        return self._model.templates[self._best.template]

    @property
    def bands(self) -> tuple[BandName, ...]:
        """The bands in sorted order. It is empty for a single-band fit."""
        return self._curve.bands

    @property
    def amplitude(self) -> Data:
        """The factor on the template: the peak-to-peak amplitude, for built-in ones."""
        return self._curve.as_difference(self._parameters.amplitude)

    @property
    def phase(self) -> Data:
        """The lag of the template in cycles, in [0, 1)."""
        return self._parameters.phase

    @property
    def offset(self) -> Data:
        """The mean of the model over a cycle."""
        return self._curve.as_value(self._parameters.offset)

    @property
    def epoch(self) -> Data:
        """The time of the template's phase 0 that is nearest the data's mean time."""
        epochs = self._fit.epochs
        return self._curve.as_time(_per_band(epochs, differs=self._model.free_phases))

    @property
    def power(self) -> Data:
        """The power, in the periodogram's normalization."""
        return self._power

    @property
    def chi2(self) -> float:
        """The sum of ``(residuals / dy)**2``, with 1 for a missing ``dy``."""
        return float(self._curve.weight @ self._fit.residuals**2)

    @property
    def reduced_chi2(self) -> float:
        """`chi2` for each degree of freedom: near 1 for a good fit, NaN without ``dy``."""
        return self._fit.reduced_chi2

    @property
    def residuals(self) -> Data:
        """The data less the model, for the rows in `TemplatePeriodogram.t`."""
        return self._curve.as_difference(self._fit.residuals.copy())

    @property
    def frequency_error(self) -> Data:
        """The standard error of `frequency`."""
        return self._curve.as_frequency(self._fit.errors.frequency)

    @property
    def period_error(self) -> Data:
        """The standard error of `period`."""
        return self._curve.as_duration(self._per_frequency(self._fit.errors.frequency, 2))

    @property
    def amplitude_error(self) -> Data:
        """The standard error of `amplitude`."""
        errors = _per_band(self._fit.errors.amplitude, differs=self._model.free_amplitudes)
        return self._curve.as_difference(errors)

    @property
    def epoch_error(self) -> Data:
        """The standard error of `epoch`."""
        errors = _per_band(self._fit.phase_errors, differs=self._model.free_phases)
        return self._curve.as_duration(abs(self._per_frequency(errors)))

    @property
    def offset_error(self) -> Data:
        """The standard error of `offset`: 0 where that is not fitted."""
        return self._curve.as_difference(
            _per_band(self._fit.errors.offset, differs=bool(self.bands))
        )

    def model(self, t: Data, bands_fit: Data = None) -> Data:
        """The model at any times.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            The times, of the same kind as the data's.
        bands_fit : band or sequence of bands, optional
            For a multiband fit, the bands to give. By default, all of `bands`.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            Of the shape of ``t``, after a first axis of bands for a multiband fit.
        """
        curve, times = self._curve, self._curve.times(t)
        values = [self._fit.predict(times, i) for i in curve.band_indices(bands_fit)]
        return curve.as_value(values if self.bands else values[0])

    def phases(self, t: Data = None) -> Floats:
        """The phases for folding: the cycles since `epoch`, in [0, 1).

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
            By default, the data's times. Where bands have their own epochs, those of
            the first band are used.

        Returns
        -------
        ndarray
        """
        return self._fit.phases(self._curve.t if t is None else self._curve.times(t))

    def folded(self) -> QTable:
        """The data with their phases, the model and the residuals.

        Returns
        -------
        `~astropy.table.QTable`
            The columns of `Posterior.folded`. ``model`` and ``residual`` are as in
            `model` and `residuals`.
        """
        return self._fold.table()

    def _repr_html_(self) -> str:
        return wording.of_fit(
            self._fold, self._fit.name, self.period, self.period_error, self.power
        ).html()

    def __getstate__(self) -> dict[str, Any]:
        rest = state.public_attributes(vars(self)) | {"outliers": self._fit.outliers}
        if isinstance(fit := self._fit, OwnFit):
            own = {"template": fit.own.template, "given_epoch": fit.own.given_epoch}
            rest["frequency_error"] = fit.frequency_error
            rest |= {"fit": fit.own.fit, "own": own}
            return state.pack(
                fit.own.curve, self._model, best=fit.best, power=self._power, **rest
            )
        return state.pack(
            self._curve, self._model, best=self._best, power=self._power, **rest
        )

    def __setstate__(self, stored: dict[str, Any]) -> None:
        parts = state.unpack(stored)
        vars(self).update(parts.pop("attributes"))
        outliers = parts.get("outliers", np.zeros(len(parts["curve"].t), bool))
        fit = Fit(parts["curve"], parts["model"], parts["best"], outliers)
        if "own" in parts:
            own = OwnCurve(fit.curve, fit.model, fit=parts["fit"], **parts["own"])
            error, fold = parts["frequency_error"], Fold.of_own(own, fit.model)
            fit = OwnFit(fold.curve, fit.model, fit.best, outliers, own, error)
        TemplateFit.__init__(self, fit, parts["power"])

    def __repr__(self) -> str:
        figures = f"period={self.period:.8g} power={self.power:.4f}"
        return f"<TemplateFit {figures} template={self._fit.name!r}>"

    def _per_frequency(self, value: Data, exponent: int = 1) -> Data:
        return (
            value / self._best.frequency**exponent
            if self._best.frequency
            else value + np.inf
        )

    @property
    def _fold(self) -> Fold:
        fit = self._fit
        return (
            Fold.of_own(fit.own, fit.model) if isinstance(fit, OwnFit) else Fold.of_fit(fit)
        )

    @property
    def _parameters(self) -> ModelParameters:
        return plain_parameters(self._curve, self._model, self._best)

    @property
    def _curve(self) -> LightCurve:
        return self._fit.curve

    @property
    def _model(self) -> Model:
        return self._fit.model

    @property
    def _best(self) -> BestFits:
        return self._fit.best
