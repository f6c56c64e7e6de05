"""What the single-band and multiband periodograms share: powers, fits and peaks."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.table import QTable

from .._data.lightcurve import LightCurve
from .._data.parsing import Data, Floats, as_count, check_choice, warn
from .._engine.inputs import Problem, RegularGrid
from .._engine.progress import progress_bar
from .._engine.search import Search
from .._leastsquares.analytic import NoiseStatistics
from .._leastsquares.grid import FrequencyRange, given_limits, plan
from .._leastsquares.model import Model, sampling_problem
from .._leastsquares.normalization import NORMALIZATIONS, normalize
from .._leastsquares.options import OPTIONS, SearchOptions
from .._leastsquares.parameters import BestFits, Fit, best_fits
from .._leastsquares.peaks import Allowed, Trace, find, grid_loss
from .._results import state
from .._results.fit import ModelParameters, TemplateFit, plain_parameters
from .._results.peak_table import describe, tabulate
from .._results.posterior import Posterior, posterior_of
from .._templates.multiband import AnyTemplate
from .doubts import doubts
from .lombscargle import LikeLombScargle, own_method
from .significance import Significance


class Periodogram(Significance, LikeLombScargle):
    def __init__(self, curve: LightCurve, model: Model, normalization: str) -> None:
        check_choice(normalization, NORMALIZATIONS, "normalization")
        model.require_signal(curve)
        self._curve, self._model = curve, model
        self.normalization = normalization

    def _warn_of_doubts(self) -> None:
        model = self._model
        found = doubts(
            self._curve, model.templates, model.band_map, positive=model.positive
        )
        warn(found, stacklevel=3)

    @property
    def t(self) -> Data:
        """The times of the rows that are used."""
        return self._curve.as_time(self._curve.t.copy())

    @property
    def y(self) -> Data:
        """The values of the rows that are used."""
        return self._curve.as_value(self._curve.y.copy())

    @property
    def dy(self) -> Data:
        """The errors of the rows that are used, or None for uniform weights."""
        dy = self._curve.dy
        return None if dy is None else self._curve.as_difference(dy.copy())

    @property
    def templates(self) -> tuple[AnyTemplate, ...]:
        """The bank that is fitted, inverted where the unit of `y` needed that."""
        return self._model.templates

    @property
    def reference_time(self) -> Data:
        """The time from which phases count: ``t[0]`` for a Time, and otherwise 0."""
        curve = self._curve
        return curve.as_duration(0.0) if curve.start is None else curve.start

    def autofrequency(
        self,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Data = None,
        maximum_frequency: Data = None,
        return_freq_limits: bool = False,
        *,
        minimum_period: Data = None,
        maximum_period: Data = None,
    ) -> Data:
        """Astropy's grid of frequencies, made finer by the number of harmonics.

        A limit that is not given comes from the templates' ``period_range``, if they
        all have one and it is on the right side of the other limit. A grid of more
        than 1e9 frequencies is refused.

        Parameters
        ----------
        samples_per_peak : float, optional
            The step is ``1 / (baseline * samples_per_peak * n_harmonics)``.
        nyquist_factor : float, optional
            The default highest frequency, as a multiple of the mean Nyquist frequency.
        minimum_frequency, maximum_frequency : float or `~astropy.units.Quantity`, optional
            The limits.
        return_freq_limits : bool, optional
            Whether to return only the first and last frequencies.
        minimum_period, maximum_period : float or `~astropy.units.Quantity`, optional
            The limits as periods, in place of frequencies.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
        """
        limits = (minimum_frequency, maximum_frequency), (minimum_period, maximum_period)
        span = plan(
            self._curve,
            self._model,
            samples_per_peak,
            nyquist_factor,
            given_limits(self._curve, *limits),
        )
        if return_freq_limits:
            return self._curve.as_frequency(span.low), self._curve.as_frequency(span.last)
        return self._curve.as_frequency(span.grid()[:])

    def autopower(
        self,
        method: str = "auto",
        method_kwds: Mapping[str, Any] | None = None,
        normalization: str | None = None,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Data = None,
        maximum_frequency: Data = None,
        *,
        minimum_period: Data = None,
        maximum_period: Data = None,
        sb_method: str = "auto",
        n_threads: int | None = None,
        progress: bool = False,
    ) -> tuple[Data, Data]:
        """The power on the grid of `autofrequency`.

        Parameters
        ----------
        method, method_kwds, normalization, sb_method, n_threads, progress : optional
            As for `power`.
        samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency : optional
            As for `autofrequency`, as are ``minimum_period`` and ``maximum_period``.

        Returns
        -------
        frequency, power : ndarray or `~astropy.units.Quantity`
        """
        method = own_method(method, method_kwds, sb_method)
        limits = (minimum_frequency, maximum_frequency), (minimum_period, maximum_period)
        grid = plan(
            self._curve,
            self._model,
            samples_per_peak,
            nyquist_factor,
            given_limits(self._curve, *limits),
        ).grid()
        power = self._power(grid, normalization, method, n_threads, progress)
        return self._curve.as_frequency(grid[:]), power

    def power(
        self,
        frequency: Data,
        normalization: str | None = None,
        method: str = "auto",
        assume_regular_frequency: bool = False,
        method_kwds: Mapping[str, Any] | None = None,
        *,
        sb_method: str = "auto",
        n_threads: int | None = None,
        progress: bool = False,
    ) -> Data:
        """The power of the best fit at each frequency.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            In cycles per unit of time, in any order and of any shape.
        normalization : {"standard", "model", "log", "psd"}, optional
            By default, the periodogram's own.
        method : {"auto", "fast", "slow", "roots"}, optional
            The quickest, FINUFFT sums, direct sums, or direct sums with the
            eigenvalue solver. All find the standard power to 1e-7. Astropy's other
            names mean ``"auto"``.
        assume_regular_frequency, method_kwds, sb_method : optional
            As in astropy's signatures. They have no effect.
        n_threads : int, optional
            By default, the available cores, up to ``OMP_NUM_THREADS``.
        progress : bool, optional
            Whether to show a progress bar.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            Of the shape of ``frequency``.
        """
        if normalization in ("fast", "flexible"):  # In LombScargleMultiband's order.
            third: Any = assume_regular_frequency or None
            method, sb_method, normalization = normalization, method, third
        method = own_method(method, method_kwds, sb_method)
        values = self._curve.frequencies(frequency)
        power = self._power(values.ravel(), normalization, method, n_threads, progress)
        return power.reshape(values.shape)[()]

    def best_fit(self, frequency: Data) -> TemplateFit:
        """The best fit at one frequency, with its errors and residuals.

        Parameters
        ----------
        frequency : float or `~astropy.units.Quantity`
            In cycles per unit of time.

        Returns
        -------
        TemplateFit
        """
        best = self._solve(np.array([self._curve.one_frequency(frequency)]))
        power = self._normalized(best.power.copy(), self.normalization)
        outliers = np.zeros(len(self._curve.t), bool)
        return TemplateFit(Fit(self._curve, self._model, best.pick(0), outliers), power[0])

    def model_parameters(self, frequency: Data, units: bool = True) -> ModelParameters:
        """The parameters of the best fit at each frequency, as in `TemplateFit`.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            In cycles per unit of time.
        units : bool, optional
            Whether to attach the unit of `y`.

        Returns
        -------
        amplitude, phase, offset : float, ndarray or `~astropy.units.Quantity`
            A named tuple. Each has the shape of ``frequency``, with a last axis of
            sorted bands where it differs between bands.
        """
        curve, values = self._curve, self._curve.frequencies(frequency)
        found = plain_parameters(curve, self._model, self._solve(values.ravel()))
        amplitude, phase, offset = (
            x.reshape(values.shape + x.shape[1:])[()] for x in found
        )
        if units:
            amplitude, offset = curve.as_difference(amplitude), curve.as_value(offset)
        return ModelParameters(amplitude, phase, offset)

    def peaks(
        self,
        n: int = 5,
        *,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Data = None,
        maximum_frequency: Data = None,
        minimum_period: Data = None,
        maximum_period: Data = None,
        exclude_frequencies: Data = None,
        exclude_periods: Data = None,
        method: str = "auto",
        n_threads: int | None = None,
        progress: bool = False,
    ) -> QTable:
        """The best distinct peaks, refined beyond the grid and inside the limits.

        A peak is distinct if no higher one lies within ``1 / baseline``. This is
        much quicker than `autopower`, because it :ref:`screens <screen>` the grid.

        Parameters
        ----------
        n : int, optional
            The most peaks to return.
        samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency : optional
            As for `autofrequency`, as are ``minimum_period`` and ``maximum_period``.
        exclude_frequencies, exclude_periods : sequence of (low, high), optional
            Ranges in which to report no peak.
        method, n_threads, progress : optional
            As for `power`. Only ``method="auto"`` screens the grid.

        Returns
        -------
        `~astropy.table.QTable`
            Best first. ``frequency``, ``period``, ``period_error``, ``power``,
            ``amplitude``, ``amplitude_error``, ``phase``, ``epoch`` and ``offset`` are
            as in `TemplateFit`, with the order of bands in ``meta["bands"]``.
            ``template`` is the best one's name. ``false_alarm_probability`` is the
            analytic one, or NaN in a mode that has none. ``on_edge`` marks a peak at a
            limit. ``harmonic_of`` and ``alias_of`` give the row of a better peak of
            which this is a harmonic, or a daily or yearly alias, and are otherwise -1.
            ``reduced_chi2`` is as in `TemplateFit`.
        """
        curve, model, n = self._curve, self._model, as_count(n, "n")
        method = own_method(method)
        limits = (minimum_frequency, maximum_frequency), (minimum_period, maximum_period)
        span = plan(
            curve,
            model,
            samples_per_peak,
            nyquist_factor,
            given_limits(self._curve, *limits),
        )
        allowed = Allowed.of(curve, span, exclude_frequencies, exclude_periods)
        found = self._peaks(
            n, span, allowed, method, n_threads=n_threads, progress=progress
        )
        return tabulate(
            curve, found | {"power": curve.as_power(found["power"], self.normalization)}
        )

    def _peaks(
        self,
        n: int,
        span: FrequencyRange,
        allowed: Allowed,
        method: str = "auto",
        *,
        n_threads: int | None,
        progress: bool,
        trace: Trace | None = None,
    ) -> dict[str, Any]:
        """The columns of `peaks`, with no units."""
        curve, model = self._curve, self._model
        loss = grid_loss(curve, model.sharpness(curve).max(), span.step)
        with (
            progress_bar(1, show=progress) as report,
            Search(self._problem, method, n_threads) as search,
        ):
            best = self._solve(
                find(search, span, allowed, n, 1 / curve.baseline, loss, report, trace)
            )

        power = normalize(best.power.copy(), self.normalization, self._problem.chi2_0)
        false_alarm = np.nan * power
        if not model.free_amplitudes:
            noise = NoiseStatistics(curve, model, self.normalization)
            false_alarm = noise.probability(power, "baluev", span.bandwidth)
        on_edge = allowed.on_edge(best.frequency, span.step)
        return describe(curve, model, best, power, false_alarm, on_edge)

    def posterior(
        self,
        n: int = 5,
        *,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Data = None,
        maximum_frequency: Data = None,
        minimum_period: Data = None,
        maximum_period: Data = None,
        exclude_frequencies: Data = None,
        exclude_periods: Data = None,
        weights: Mapping[str, float] | None = None,
        distance: Data = None,
        period: Data = None,
        detrend: Data = None,
        error_floor: Data = 0.0,
        n_threads: int | None = None,
        progress: bool = False,
    ) -> Posterior:
        """The most probable periods and kinds, given each template's `Prior`.

        The amplitude, phase, bands' means, shape, noise and outliers are integrated out.
        A template with a prior is searched where its ``period_range`` meets the limits.
        One with neither range nor limits is searched from half a cycle in the baseline
        to at least 24 cycles a day, or to the Nyquist frequency of evenly spaced times.

        Parameters
        ----------
        n : int, optional
            The most candidates to return, up to 500.
        samples_per_peak : float, optional
            How many frequencies are scanned across the width of a peak.
        nyquist_factor, minimum_frequency, maximum_frequency : optional
            As for `autofrequency`, as are ``minimum_period`` and ``maximum_period``. The
            shortest period may repeat up to 1e7 times over the baseline.
        exclude_frequencies, exclude_periods : sequence of (low, high), optional
            Ranges that the period is known not to lie in.
        weights : dict, optional
            A factor on the prior weight of each kind that it names. 0 rules a kind out.
        distance : `~astropy.units.Quantity` or `~astropy.coordinates.Distance`, optional
            With it, the star's :ref:`luminosity <distance>` helps to tell its kind. It
            changes no period.
        period : float or `~astropy.units.Quantity`, optional
            A known period, at which to fit in place of a search. The result's
            ``probability`` and ``period_error`` are then NaN.
        detrend : float or `~astropy.units.Quantity`, optional
            First remove each band's slow changes, with a sliding window this wide. It
            should be several periods. Without a unit, this and ``period`` are in that
            of the times.
        error_floor : float or `~astropy.units.Quantity`, optional
            Magnitudes to add to the errors in quadrature.
        n_threads, progress : optional
            As for `power`. The result does not depend on the number of threads.

        Returns
        -------
        Posterior
        """
        given = locals()
        options = SearchOptions(**{name: given[name] for name in OPTIONS})
        return posterior_of(self._curve, self._model, options, self.normalization)

    def spectral_window(self, frequency: Data) -> Data:
        """The window of the sampling, ``|sum(w exp(2 pi i f t))|**2 / sum(w)**2``.

        A signal has aliases at the distances from it where this is high.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            In cycles per unit of time.

        Returns
        -------
        ndarray
            In [0, 1], with 1 at frequency 0.
        """
        values = self._curve.frequencies(frequency)
        with Search(sampling_problem(self._curve)) as search:
            return search.window(values.ravel()).reshape(values.shape)[()]

    def __repr__(self) -> str:
        n = len(self.templates)
        bank = "1 template" if n == 1 else f"{n} templates"
        return f"<{type(self).__name__} of {len(self._curve.t)} points, {bank}>"

    def __getstate__(self) -> dict[str, Any]:
        return state.pack(self._curve, self._model, **state.public_attributes(vars(self)))

    def __setstate__(self, stored: dict[str, Any]) -> None:
        parts = state.unpack(stored)
        Periodogram.__init__(self, parts["curve"], parts["model"], "standard")
        vars(self).update(parts["attributes"])

    @functools.cached_property
    def _problem(self) -> Problem:
        return self._model.build_problem(self._curve)

    def _power(
        self,
        grid: Floats | RegularGrid,
        normalization: str | None,
        method: str,
        n_threads: int | None,
        progress: bool,
    ) -> Data:
        normalization = self.normalization if normalization is None else normalization
        check_choice(normalization, NORMALIZATIONS, "normalization")
        with (
            progress_bar(len(grid), show=progress) as report,
            Search(self._problem, method, n_threads, report) as search,
        ):
            return self._normalized(search.power(grid), normalization)

    def _normalized(self, power: Floats, normalization: str) -> Data:
        power = normalize(power, normalization, self._problem.chi2_0)
        return self._curve.as_power(power, normalization)

    def _solve(self, frequency: Floats) -> BestFits:
        return best_fits(self._curve, self._model, self._problem, frequency)
