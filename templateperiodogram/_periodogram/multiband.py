"""The periodogram of several bands."""

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn, Self

import numpy as np

from .._data.lightcurve import LightCurve
from .._data.parsing import BandName, Data, check_choice
from .._leastsquares.model import MODES, Model
from .._migrations.pickles import public
from .base import Periodogram
from .lombscargle import either, ignore_shape_options
from .timeseries import arguments_of


@public
class TemplatePeriodogramMultiband(Periodogram):
    """The periodogram of a signal of known shape in several bands.

    The standard power is ``1 - chi2 / chi2_0``, with both summed over all the bands.

    Parameters
    ----------
    t, y, dy : array-like
        As for `TemplatePeriodogram`. There must be three more rows than offsets.
    bands : array-like
        Each row's band, as a string or an integer. Letter case matters.
    template : `MultibandTemplate`, `Template`, str, or a sequence of those
        As for `TemplatePeriodogram`. A plain `Template` serves for every band.
    mode : {"shared", "fixed_offsets", "shared_phase", "independent"}, optional
        With ``"shared"``, the bands share an amplitude and a phase, and each has its
        own offset. ``"fixed_offsets"`` also fixes the differences of the offsets.
        ``"shared_phase"`` gives each band its own amplitude, and ``"independent"`` its
        own phase too.
    offsets : dict, optional
        For ``"fixed_offsets"``: each band's mean, up to a constant. By default, the
        templates' own.
    band_map : dict, optional
        The template's band to use for a band of the data. By default it is the one of
        the same name or, for common survey filters, the nearest of ugriz. Any other band
        gets the nearest shape, with a warning.
    normalization, fit_mean, center_data, allow_negative_amplitudes, scale : optional
        As for `TemplatePeriodogram`.
    **ignored
        Astropy's ``nterms_base``, ``nterms_band``, ``reg_base``, ``reg_band`` and
        ``regularize_by_trace``, which give a warning.

    Examples
    --------
    >>> import numpy as np
    >>> from templateperiodogram import TemplatePeriodogramMultiband, load_templates
    >>> rng = np.random.default_rng(0)
    >>> star = load_templates("rrab")[0]
    >>> t, bands = rng.uniform(0, 300, 24), list("gri" * 8)
    >>> y = [18 + 0.7 * star[band](time / 0.567) for time, band in zip(t, bands)]
    >>> search = TemplatePeriodogramMultiband(t, y, bands, 0.02, template="rrlyrae")
    >>> print(f"{search.peaks(1)['period'][0]:.4f}")
    0.5670
    """

    def __init__(
        self,
        t: Data,
        y: Data,
        bands: Data,
        dy: Data = None,
        normalization: str = "standard",
        *,
        template: Any,
        mode: str = "shared",
        offsets: Data = None,
        band_map: Mapping[Any, Any] | None = None,
        fit_mean: bool = True,
        center_data: bool = True,
        allow_negative_amplitudes: bool = False,
        scale: str | None = None,
        **ignored: Any,
    ) -> None:
        ignore_shape_options(ignored)
        check_choice(mode, MODES, "mode")
        if bands is None:
            raise ValueError("bands is None: for one band, use TemplatePeriodogram")
        curve = LightCurve.parse(t, y, dy, bands, scale)
        model = Model.of(
            curve,
            template,
            fit_mean=fit_mean,
            center_data=center_data,
            allow_negative_amplitudes=allow_negative_amplitudes,
            mode=mode,
            offsets=offsets,
            band_map=band_map,
        )
        super().__init__(curve, model, normalization)
        self._warn_of_doubts()

    @classmethod
    def from_timeseries(
        cls,
        timeseries: Any,
        signal_column_name: str | Sequence[str] | None = None,
        uncertainty: Data = None,
        band_labels: Data = None,
        *,
        bands: Data = None,
        signal_column: Data = None,
        uncertainty_column: Data = None,
        **kwargs: Any,
    ) -> Self:
        """Make the periodogram of a time series with a column of bands, or for each.

        Parameters
        ----------
        timeseries : table
            As for `TemplatePeriodogram.from_timeseries`.
        signal_column_name : str or list of str, optional
            The column of values, or one for each band with NaN or a mask in its gaps. By
            default, columns are found, and bad rows dropped, as by `read_lightcurve`.
        uncertainty : str, list of str, float or `~astropy.units.Quantity`, optional
            The column or columns of errors, or the errors themselves.
        bands : str or array-like, optional
            With one column of values: the column of bands (by default ``"band"``), or
            each row's band. With several: their bands (by default, their names).
        signal_column, uncertainty_column, band_labels : optional
            Astropy's names for the three above.
        **kwargs
            As for `TemplatePeriodogram.from_timeseries`.

        Returns
        -------
        TemplatePeriodogramMultiband
        """
        signal = either(signal_column_name=signal_column_name, signal_column=signal_column)
        errors = either(uncertainty=uncertainty, uncertainty_column=uncertainty_column)
        bands = either(bands=bands, band_labels=band_labels)
        if bands is None and isinstance(signal, str):
            bands = "band"
        t, y, dy, bands = arguments_of(timeseries, signal, errors, bands, kwargs)
        return cls(t, y, bands, dy, **kwargs)

    @property
    def bands(self) -> Data:
        """The band of each row that is used."""
        return np.array(self.unique_bands)[self._curve.band]

    @property
    def unique_bands(self) -> tuple[BandName, ...]:
        """The bands in sorted order, which is that of results by band."""
        return self._curve.bands

    def model(self, t: Data, frequency: Data, bands_fit: Data = None) -> Data:
        """The best-fitting model at one frequency.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            The times, of the same kind as the data's.
        frequency : float or `~astropy.units.Quantity`
            In cycles per unit of time.
        bands_fit : band or sequence of bands, optional
            By default, `unique_bands`.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            Of shape ``(n_bands, n_times)``.
        """
        return self.best_fit(frequency).model(t, bands_fit)

    def offset(self, t_fit: Data = None, bands_fit: Data = None) -> Data:
        """The bands' weighted means that ``center_data`` subtracts, as in astropy.

        Parameters
        ----------
        t_fit : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
            The times. By default, the result has the mean of each row's band.
        bands_fit : band or sequence of bands, optional
            With ``t_fit``, the bands to give. By default, `unique_bands`.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            With ``t_fit``, one band's values after another's, in one dimension.
        """
        rows = self._curve.band
        if t_fit is not None:
            rows = np.repeat(self._curve.band_indices(bands_fit), np.size(t_fit))
        return self._curve.as_value(self._subtracted_means()[rows])

    def design_matrix(
        self, frequency: Data, t_fit: Data = None, bands_fit: Data = None
    ) -> NoReturn:
        """Raise `NotImplementedError`: astropy's matrix is that of another model."""
        raise NotImplementedError(
            "a multiband template has no design matrix, because its fit is not linear "
            "in the phase: use model or best_fit"
        )
