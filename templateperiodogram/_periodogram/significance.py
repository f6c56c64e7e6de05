"""The periodograms' methods for judging a power."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.parsing import Data, Floats, as_finite, as_numbers, check_choice, convert
from .._leastsquares import analytic
from .._leastsquares.bootstrap import Bootstrap
from .._leastsquares.grid import FrequencyRange, given_limits, plan
from .._leastsquares.model import Model
from .._leastsquares.normalization import NORMALIZATIONS


class Significance:
    _curve: LightCurve
    _model: Model
    normalization: str

    def distribution(self, power: Data, cumulative: bool = False) -> Data:
        """The distribution of the power of Gaussian noise at one frequency.

        It is exact for a sinusoid. For other shapes it holds in the upper tail, and
        is 0 below the power at which that tail's probability would reach 1.

        Parameters
        ----------
        power : array-like or `~astropy.units.Quantity`
            In the periodogram's normalization.
        cumulative : bool, optional
            Whether to give the cumulative distribution, and not the density.

        Returns
        -------
        ndarray
        """
        noise, values = self._noise(), self._powers(power)
        if cumulative:
            return (1 - noise.probability(values, "single", 0))[()]
        return noise.density(values)[()]

    def false_alarm_probability(
        self,
        power: Data,
        method: str = "baluev",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Data = None,
        maximum_frequency: Data = None,
        method_kwds: Mapping[str, Any] | None = None,
        *,
        minimum_period: Data = None,
        maximum_period: Data = None,
        n_threads: int | None = None,
        progress: bool = False,
    ) -> Data:
        """The probability that noise alone gives a peak this high in the search.

        Parameters
        ----------
        power : array-like or `~astropy.units.Quantity`
            In the periodogram's normalization.
        method : {"baluev", "davies", "naive", "single", "bootstrap"}, optional
            ``"baluev"`` is an analytic estimate for white Gaussian noise. ``"davies"``
            is the bound behind it, and can exceed 1. ``"naive"`` counts independent
            frequencies, and is optimistic. ``"single"`` is for one frequency that was
            chosen beforehand. ``"bootstrap"`` repeats the search on data resampled
            within each band, and gives at least ``1 / (n_bootstraps + 1)``.
        samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency : optional
            Those of the search, as are ``minimum_period`` and ``maximum_period``.
        method_kwds : dict, optional
            For the bootstrap: ``n_bootstraps`` (1,000) and ``random_seed``.
        n_threads, progress : optional
            For the bootstrap, as for `power`.

        Returns
        -------
        ndarray
        """
        limits = (minimum_frequency, maximum_frequency), (minimum_period, maximum_period)
        span = plan(
            self._curve,
            self._model,
            samples_per_peak,
            nyquist_factor,
            given_limits(self._curve, *limits),
        )
        values = self._powers(power)
        if _is_bootstrap(method, method_kwds):
            return self._bootstrap(span, method_kwds, n_threads, progress).probability(
                values
            )[()]
        return self._noise().probability(values, method, span.bandwidth)[()]

    def false_alarm_level(
        self,
        false_alarm_probability: Data,
        method: str = "baluev",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Data = None,
        maximum_frequency: Data = None,
        method_kwds: Mapping[str, Any] | None = None,
        *,
        minimum_period: Data = None,
        maximum_period: Data = None,
        n_threads: int | None = None,
        progress: bool = False,
    ) -> Data:
        """The power at which a peak has a given false-alarm probability.

        Parameters
        ----------
        false_alarm_probability : array-like
            From 0 to 1. The other parameters are those of `false_alarm_probability`.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            In the periodogram's normalization.
        """
        limits = (minimum_frequency, maximum_frequency), (minimum_period, maximum_period)
        span = plan(
            self._curve,
            self._model,
            samples_per_peak,
            nyquist_factor,
            given_limits(self._curve, *limits),
        )
        name = "false_alarm_probability"
        values = np.asarray(
            convert(as_finite(false_alarm_probability, name), None, name, "a probability")
        )
        if ((values < 0) | (values > 1)).any():
            raise ValueError(f"{name} must be from 0 to 1, not {false_alarm_probability}")
        if _is_bootstrap(method, method_kwds):
            level = self._bootstrap(span, method_kwds, n_threads, progress).level(values)
        else:
            level = self._noise().level(values, method, span.bandwidth)
        return self._curve.as_power(level, self.normalization)

    def _powers(self, power: Data) -> Floats:
        check_choice(self.normalization, NORMALIZATIONS, "normalization")
        found = as_numbers(power, "power")
        unit = getattr(self._curve.as_power(1.0, self.normalization), "unit", None)
        values = (
            found.values if found.unit is None else convert(found, unit, "power", "a power")
        )
        values = np.where(found.masked, np.nan, values)
        highest = 1 if self.normalization == "standard" else np.inf
        if ((values < 0) | (values > highest)).any():
            raise ValueError(
                f"power must be from 0 to {highest} "
                f"with normalization={self.normalization!r}"
            )
        return values

    def _noise(self) -> analytic.NoiseStatistics:
        return analytic.NoiseStatistics(self._curve, self._model, self.normalization)

    def _bootstrap(
        self,
        span: FrequencyRange,
        options: Mapping[str, Any] | None,
        n_threads: int | None,
        progress: bool,
    ) -> Bootstrap:
        search = self._curve, self._model, self.normalization, span.grid()
        return Bootstrap(*search, options, n_threads, progress)


def _is_bootstrap(method: str, method_kwds: Mapping[str, Any] | None) -> bool:
    check_choice(method, (*analytic.METHODS, "bootstrap"), "method")
    if method_kwds and method != "bootstrap":
        raise ValueError(f"method_kwds is for method='bootstrap', not {method!r}")
    return method == "bootstrap"
